use mcbs_core::modem::{Modulation, count_bit_errors};
use proptest::prelude::*;

use super::*;

fn modulations() -> impl Strategy<Value = Modulation<'static>> {
    let named = [1, 2, 3, 4, 6, 8, 10, 12].map(Modulation::with_bits);
    let tables = [2, 32].map(|size| Modulation::with_points(gaussian(7, size).leak()));
    prop::sample::select(named.into_iter().chain(tables).map(Result::unwrap).collect::<Vec<_>>())
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn decisions_pick_the_nearest_point(modulation in modulations(), n in 0..80usize, seed: u8) {
        let (symbols, points) = (gaussian(seed, n), modulation.constellation::<Complex64>());
        let nearest = |y: &Complex64| {
            *points.iter().min_by(|a, b| (*a - y).norm().total_cmp(&(*b - y).norm())).unwrap()
        };
        let expected: Vec<_> = symbols.iter().map(nearest).collect();
        let (mut bits, mut decided) = (vec![0; n * modulation.bits()], symbols.clone());
        modulation.slice(&mut decided);
        assert_close(&decided, &expected);
        modulation.demodulate(&symbols, &mut bits).unwrap();
        let mut remodulated: Vec<Complex32> = zeros(n);
        modulation.modulate(&bits, &mut remodulated).unwrap();
        assert_close(&remodulated, &expected);
    }

    #[test]
    fn llrs_equal_the_sums_over_all_points(modulation in modulations(), n in 0..80usize, seed: u8) {
        let (symbols, points) = (gaussian(seed, n), modulation.constellation::<Complex64>());
        let variance: Vec<f64> = (0..n).map(|i| 0.1 + i as f64 / 20.0).collect();
        let k = modulation.bits();
        let exact = |i: usize| {
            let mut sums = [0.0; 2];
            for (label, point) in points.iter().enumerate() {
                let distance = (symbols[i / k] - point).norm_sqr();
                sums[(label >> (k - 1 - i % k)) & 1] += (-distance / variance[i / k]).exp();
            }
            Complex64::from((sums[0] / sums[1]).ln())
        };
        let mut llr = zeros(n * k);
        modulation.llr(&symbols, &variance, &mut llr).unwrap();
        assert_close(&llr, &(0..n * k).map(exact).collect::<Vec<_>>());
    }
}

#[test]
fn errors_are_counted_row_by_row() {
    let (sent, mut decided, mut errors) = (vec![0; 600], vec![1; 600], [9; 2]);
    decided[301..].fill(0);
    count_bit_errors(&sent, &decided, 300, &mut errors).unwrap();
    assert_eq!(errors, [300, 1]);
    assert!(count_bit_errors(&sent, &decided[1..], 300, &mut errors).is_err());
    assert!(Modulation::with_bits(5).is_err());
    assert!(Modulation::with_points(&gaussian(1, 3)).is_err());
}
