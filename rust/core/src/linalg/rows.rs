//! The inner loop of every factorization, triangular solve and FIR filter.

use crate::scalar::Scalar;
use crate::simd::{Pack, Simd, Single, vectorized};

/// `targets[r][c] += Σ weights[j][r] · source[j·stride + c]`, for targets of one length.
pub(crate) fn add_rows<T: Scalar, const R: usize>(
    targets: [&mut [T]; R],
    weights: &[[T; R]],
    source: &[T],
    stride: usize,
) {
    if !weights.is_empty() {
        add_terms(targets, weights.iter().enumerate().map(move |(j, w)| (j * stride, w)), source);
    }
}

/// `targets[r][c] += Σ weights[r] · source[offset + c]` over the terms `(offset, weights)`.
pub(crate) fn add_terms<'a, T: Scalar, const R: usize>(
    targets: [&mut [T]; R],
    terms: impl Iterator<Item = (usize, &'a [T; R])> + Clone,
    source: &[T],
) {
    vectorized!(simd => {
        let mut sum = Sum { targets, terms, source, done: 0 };
        sum.tiles::<_, T::Pack<_>, 8>(simd);
        sum.tiles::<_, T::Pack<_>, 4>(simd);
        sum.tiles::<_, T::Pack<_>, 2>(simd);
        sum.tiles::<_, T::Pack<_>, 1>(simd);
        sum.tiles::<_, Single<_, T>, 4>(simd);
        sum.tiles::<_, Single<_, T>, 2>(simd);
        sum.tiles::<_, Single<_, T>, 1>(simd);
    });
}

/// Enough running sums to hide the latency of a multiply-add, and few enough for the registers.
const SUMS: usize = 8;

struct Sum<'a, T, I, const R: usize> {
    targets: [&'a mut [T]; R],
    terms: I,
    source: &'a [T],
    done: usize,
}

impl<'a, T: Scalar, I, const R: usize> Sum<'_, T, I, R>
where
    I: Iterator<Item = (usize, &'a [T; R])> + Clone,
{
    /// Does as many of the remaining columns as tiles of `W` packs can cover.
    #[inline(always)]
    fn tiles<S: Simd, P: Pack<S, T>, const W: usize>(&mut self, simd: S) {
        if const { R * W > SUMS } {
            return;
        }
        let width = W * P::LEN;
        while self.done + width <= self.targets[0].len() {
            let mut tile = [[P::from_fn(simd, |_| T::ZERO); W]; R];
            for (sums, target) in tile.iter_mut().zip(&self.targets) {
                let target = &target[self.done..][..width];
                for (i, sum) in sums.iter_mut().enumerate() {
                    *sum = P::load(simd, &target[i * P::LEN..]);
                }
            }
            // One comparison with this proves a whole row of the tile to be in bounds.
            let source = &self.source[self.done..];
            let last = source.len().checked_sub(width).expect("the source covers the targets");
            for (offset, weights) in self.terms.clone() {
                assert!(offset <= last);
                let row = &source[offset..offset + width];
                for (sums, &weight) in tile.iter_mut().zip(weights) {
                    for (i, sum) in sums.iter_mut().enumerate() {
                        *sum = P::load(simd, &row[i * P::LEN..]).mul_add(weight, *sum);
                    }
                }
            }
            for (sums, target) in tile.iter().zip(&mut self.targets) {
                let target = &mut target[self.done..][..width];
                for (i, sum) in sums.iter().enumerate() {
                    sum.store(&mut target[i * P::LEN..]);
                }
            }
            self.done += width;
        }
    }
}

/// `row *= factor`.
pub(crate) fn scale_row<T: Scalar>(row: &mut [T], factor: T::Real) {
    vectorized!(for value in T::reals_mut(row) {
        *value = *value * factor;
    });
}
