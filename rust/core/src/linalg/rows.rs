//! Multiples and sums of rows: the inner loops of the factorizations, solves and FIR filter.

use crate::scalar::{Pack, Same, Scalar, Single, Sums, lanewise};
use crate::simd::{Simd, is_fallback, vectorized};

/// `targets[r][c] += Σ weights[j][r] · source[j·stride + c]`, for targets of one length.
pub(crate) fn add_rows<T: Scalar, const R: usize>(
    targets: [&mut [T]; R],
    weights: &[[T; R]],
    source: &[T],
    stride: usize,
) {
    if !weights.is_empty() {
        let terms = weights.iter().enumerate().map(move |(j, w)| (j * stride, *w));
        Sum { targets, terms, source, overwrite: false, done: 0 }.run();
    }
}

/// `target[c] = Σ weight · source[offset + c]` over the terms `(offset, [weight])`.
pub(crate) fn sum_terms<T: Scalar>(
    target: &mut [T],
    terms: impl Iterator<Item = (usize, [T; 1])> + Clone,
    source: &[T],
) {
    sum_terms_for([target], terms, source);
}

/// [`sum_terms`] for several targets, which share the loads.
pub(crate) fn sum_terms_for<T: Scalar, const R: usize>(
    targets: [&mut [T]; R],
    terms: impl Iterator<Item = (usize, [T; R])> + Clone,
    source: &[T],
) {
    Sum { targets, terms, source, overwrite: true, done: 0 }.run();
}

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
        // The local copies can live in registers.
        #[cfg(target_arch = "x86_64")]
        if const { !T::COUNTS }
            && let Some(wide) = crate::simd::Avx512::detect()
        {
            return wide.vectorize(
                #[inline(always)]
                || {
                    let mut sum = self;
                    sum.cover::<_, T::WideSums, 24>(wide);
                    sum.tiles::<_, T::Sums<_>, 1>(wide.0);
                    sum.finish(wide.0);
                },
            );
        }
        vectorized!(@ T, simd => self.run_on(simd));
    }

    #[inline(always)]
    fn run_on<S: Simd>(mut self, simd: S) {
        if const { T::COUNTS } {
            self.tiles::<S, Single<S, T>, 1>(simd);
        } else if const { is_fallback::<S>() } {
            self.tiles::<S, T::Sums<S>, 1>(simd);
            self.tiles::<S, Single<S, T>, 1>(simd);
        } else {
            self.cover::<S, T::Sums<S>, 12>(simd);
            self.finish(simd);
        }
    }

    /// Covers columns with ever narrower tiles, whose sums take at most `REGISTERS` registers.
    #[inline(always)]
    fn cover<S: Copy, P: Sums<S, T>, const REGISTERS: usize>(&mut self, simd: S) {
        if const { R == 1 } {
            self.tiles::<S, P, 6>(simd);
        }
        if const { R * 4 * P::REGISTERS <= REGISTERS } {
            self.tiles::<S, P, 4>(simd);
        }
        if const { R * 2 * P::REGISTERS <= REGISTERS } {
            self.tiles::<S, P, 2>(simd);
        }
        self.tiles::<S, P, 1>(simd);
    }

    /// The columns that fill no register.
    #[inline(always)]
    fn finish<S: Simd>(&mut self, simd: S) {
        self.tiles::<S, Single<S, T>, 2>(simd);
        self.tiles::<S, Single<S, T>, 1>(simd);
    }

    /// Does as many of the remaining columns as tiles of `W` packs can cover.
    #[inline(always)]
    fn tiles<S: Copy, P: Sums<S, T>, const W: usize>(&mut self, simd: S) {
        let width = W * P::LEN;
        while self.done + width <= self.targets[0].len() {
            let mut tile = [[P::zero(simd); W]; R];
            if !self.overwrite {
                for (sums, target) in tile.iter_mut().zip(&self.targets) {
                    let target = &target[self.done..][..width];
                    for (i, sum) in sums.iter_mut().enumerate() {
                        *sum = P::start(simd, &target[i * P::LEN..]);
                    }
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
                        sum.add_products(&row[i * P::LEN..], weight);
                    }
                }
            }
            for (sums, target) in tile.iter().zip(&mut self.targets) {
                let target = &mut target[self.done..][..width];
                for (i, sum) in sums.iter().enumerate() {
                    sum.finish(&mut target[i * P::LEN..]);
                }
            }
            self.done += width;
        }
    }
}

/// `Σ a·b`.
#[inline(always)]
pub(crate) fn dot<S: Simd, T: Scalar>(simd: S, a: &[T], b: &[T]) -> T {
    let length = <T::Pack<S>>::LEN;
    let (mut sums, mut at) = (<T::Pack<S>>::splat(simd, T::ZERO), 0);
    while at + length <= a.len() {
        sums = sums + <T::Pack<S>>::load(simd, &a[at..]) * <T::Pack<S>>::load(simd, &b[at..]);
        at += length;
    }
    let (mut lanes, mut sum) = ([T::ZERO; 8], T::ZERO);
    sums.store(&mut lanes);
    for &lane in &lanes[..length] {
        sum = sum + lane;
    }
    for (&a, &b) in a[at..].iter().zip(&b[at..]) {
        sum = sum + a * b;
    }
    sum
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
