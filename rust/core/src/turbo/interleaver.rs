//! The code's internal interleaver, and the second one that follows rate matching.

use crate::error::{Error, Result};

pub(super) const SHORTEST: usize = 40;
pub(super) const LONGEST: usize = 5114;

/// The input position of each output of the internal interleaver.
pub(super) fn internal(k: usize) -> Result<Vec<u32>> {
    if !(SHORTEST..=LONGEST).contains(&k) {
        return Err(Error::Parameter(format!("k = {k} must be from {SHORTEST} to {LONGEST}")));
    }
    let order: &[usize] = match k {
        40..=159 => &[4, 3, 2, 1, 0],
        160..=200 | 481..=530 => &[9, 8, 7, 6, 5, 4, 3, 2, 1, 0],
        2281..=2480 | 3161..=3210 => {
            &[19, 9, 14, 4, 0, 2, 5, 7, 12, 18, 16, 13, 17, 15, 3, 1, 6, 11, 8, 10]
        }
        _ => &[19, 9, 14, 4, 0, 2, 5, 7, 12, 18, 10, 8, 13, 17, 3, 1, 16, 6, 15, 11],
    };
    let rows = order.len();
    let (prime, columns) = if (481..=530).contains(&k) {
        (53, 53)
    } else {
        let prime = primes().find(|prime| k <= rows * (prime + 1)).unwrap_or_default();
        (prime, k.div_ceil(rows).max(prime - 1))
    };
    let base = powers_of_least_root(prime);
    let multipliers = std::iter::once(1).chain(primes().filter(|q| (prime - 1) % q != 0));
    let within_rows: Vec<Vec<usize>> = (order.iter().zip(multipliers))
        .map(|(&row, multiplier)| {
            let shift = usize::from(columns < prime);
            let powers = (0..prime - 1).map(|j| base[j * multiplier % (prime - 1)] - shift);
            let mut columns_in: Vec<_> = powers.chain([0, prime]).take(columns).collect();
            if columns > prime && k == rows * columns && row == rows - 1 {
                columns_in.swap(0, prime);
            }
            columns_in
        })
        .collect();
    let cells = itertools::iproduct!(0..columns, order.iter().zip(&within_rows));
    let positions = cells.map(|(j, (row, columns_in))| row * columns + columns_in[j]);
    Ok(positions.filter(|&position| position < k).map(|position| position as u32).collect())
}

/// From 7 up.
fn primes() -> impl Iterator<Item = usize> {
    (7..).filter(|n| (2..).take_while(|d| d * d <= *n).all(|d| n % d != 0))
}

/// The `prime - 1` powers of the smallest number that has so many, from 1 on.
fn powers_of_least_root(prime: usize) -> Vec<usize> {
    let cycle = |root: usize| -> Vec<usize> {
        std::iter::successors(Some(1), |power| Some(power * root % prime).filter(|&p| p != 1))
            .collect()
    };
    (2..prime).map(cycle).find(|powers| powers.len() == prime - 1).unwrap_or_default()
}

/// The input position of each output of the second interleaver.
pub(super) fn second(length: usize) -> impl Iterator<Item = usize> {
    const COLUMNS: [usize; 30] = [
        0, 20, 10, 5, 15, 25, 3, 13, 23, 8, 18, 28, 1, 11, 21, 6, 16, 26, 4, 14, 24, 19, 9, 29, 12,
        2, 7, 22, 27, 17,
    ];
    COLUMNS.into_iter().flat_map(move |column| (column..length).step_by(COLUMNS.len()))
}
