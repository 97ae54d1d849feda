//! Multiples and sums of rows: the inner loops of the factorizations, solves and FIR filter.

use crate::scalar::Scalar;
use crate::simd::{Pack, Same, Simd, Single, lanewise, vectorized};

/// `targets[r][c] += Σ weights[j][r] · source[j·stride + c]`, for targets of one length.
pub(crate) fn add_rows<T: Scalar, const R: usize>(
    targets: [&mut [T]; R],
    weights: &[[T; R]],
    source: &[T],
    stride: usize,
) {
    add_terms(targets, weights.iter().enumerate().map(move |(j, w)| (j * stride, *w)), source);
}

/// `targets[r][c] += Σ weights[r] · source[offset + c]` over the terms `(offset, weights)`.
pub(crate) fn add_terms<T: Scalar, const R: usize>(
    targets: [&mut [T]; R],
    terms: impl ExactSizeIterator<Item = (usize, [T; R])> + Clone,
    source: &[T],
) {
    if terms.len() > 0 {
        Sum { targets, terms, source, overwrite: false, done: 0 }.run();
    }
}

/// [`add_terms`] for one target, whose old values are ignored.
pub(crate) fn sum_terms<T: Scalar>(
    target: &mut [T],
    terms: impl Iterator<Item = (usize, [T; 1])> + Clone,
    source: &[T],
) {
    Sum { targets: [target], terms, source, overwrite: true, done: 0 }.run();
}

/// The running sums' share of AVX2's sixteen registers.
const REGISTERS: usize = 12;

struct Sum<'a, T, I, const R: usize> {
    targets: [&'a mut [T]; R],
    terms: I,
    source: &'a [T],
    overwrite: bool,
    done: usize,
}

impl<T: Scalar, I, const R: usize> Sum<'_, T, I, R>
where
    I: Iterator<Item = (usize, [T; R])> + Clone,
{
    fn run(self) {
        vectorized!(simd => {
            // A local copy can live in registers.
            let mut sum = self;
            sum.tiles::<_, T::Pack<_>, 8>(simd);
            sum.tiles::<_, T::Pack<_>, 6>(simd);
            sum.tiles::<_, T::Pack<_>, 4>(simd);
            sum.tiles::<_, T::Pack<_>, 2>(simd);
            sum.tiles::<_, T::Pack<_>, 1>(simd);
            sum.tiles::<_, Single<_, T>, 2>(simd);
            sum.tiles::<_, Single<_, T>, 1>(simd);
        });
    }

    /// Does as many of the remaining columns as tiles of `W` packs can cover.
    #[inline(always)]
    fn tiles<S: Simd, P: Pack<S, T>, const W: usize>(&mut self, simd: S) {
        if const { R * W * P::REGISTERS > REGISTERS } {
            return;
        }
        let width = W * P::LEN;
        while self.done + width <= self.targets[0].len() {
            let mut tile = [[P::splat(simd, T::ZERO).start_sum(); W]; R];
            for (sums, target) in tile.iter_mut().zip(&self.targets).filter(|_| !self.overwrite) {
                let target = &target[self.done..][..width];
                for (i, sum) in sums.iter_mut().enumerate() {
                    *sum = P::load(simd, &target[i * P::LEN..]).start_sum();
                }
            }
            // One comparison with this proves a whole row of the tile to be in bounds.
            let source = &self.source[self.done..];
            let last = source.len().checked_sub(width).expect("the source covers the targets");
            for (offset, weights) in self.terms.clone() {
                assert!(offset <= last);
                let row = &source[offset..offset + width];
                for (sums, &weight) in tile.iter_mut().zip(&weights) {
                    for (i, sum) in sums.iter_mut().enumerate() {
                        *sum = P::load(simd, &row[i * P::LEN..]).add_product(weight, *sum);
                    }
                }
            }
            for (sums, target) in tile.iter().zip(&mut self.targets) {
                let target = &mut target[self.done..][..width];
                for (i, sum) in sums.iter().enumerate() {
                    P::finish_sum(*sum).store(&mut target[i * P::LEN..]);
                }
            }
            self.done += width;
        }
    }
}

/// `row *= factor`.
pub(crate) fn scale_row<T: Scalar>(row: &mut [T], factor: T::Real) {
    lanewise!(T, [x = &mut *row], [factor = Same(T::from_real(factor))], [x.scale(factor)]);
}

/// `out = factor · values` for a real factor, as far as the shorter of the two reaches.
pub(crate) fn scale_into<T: Scalar>(values: &[T], factor: T::Real, out: &mut [T]) {
    let (length, factor) = (values.len().min(out.len()), Same(T::from_real(factor)));
    lanewise!(T, [out = &mut out[..length]], [x = values, factor = factor], [x.scale(factor)]);
}

/// `out = factor · values`.
pub(crate) fn multiply<T: Scalar>(values: &[T], factor: T, out: &mut [T]) {
    lanewise!(T, [out = &mut *out], [x = values, factor = Same(factor)], [x * factor]);
}
