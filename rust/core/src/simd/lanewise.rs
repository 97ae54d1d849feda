//! Element-wise loops, written once for whole packs and for the values left over.

use std::ops::Range;

use super::{Pack, Simd};
use crate::scalar::Scalar;

/// An input of `lanewise!`.
pub(crate) trait Source<T: Scalar>: Copy {
    /// The values at `positions`, which are a whole number of packs.
    fn packs<S: Simd, P: Pack<S, T>>(
        self,
        simd: S,
        positions: Range<usize>,
    ) -> impl Iterator<Item = P>;
}

/// A slice from its end to its start.
#[derive(Clone, Copy)]
pub(crate) struct Reversed<'a, T>(pub &'a [T]);

/// Real numbers, for [`Pack::scale`].
#[derive(Clone, Copy)]
pub(crate) struct Reals<'a, R>(pub &'a [R]);

/// One value for every position.
#[derive(Clone, Copy)]
pub(crate) struct Same<T>(pub T);

impl<T: Scalar> Source<T> for &[T] {
    #[inline(always)]
    fn packs<S: Simd, P: Pack<S, T>>(self, simd: S, at: Range<usize>) -> impl Iterator<Item = P> {
        self[at].chunks_exact(P::LEN).map(
            #[inline(always)]
            move |chunk| P::load(simd, chunk),
        )
    }
}

impl<T: Scalar> Source<T> for Reversed<'_, T> {
    #[inline(always)]
    fn packs<S: Simd, P: Pack<S, T>>(self, simd: S, at: Range<usize>) -> impl Iterator<Item = P> {
        let chunks = self.0[self.0.len() - at.end..self.0.len() - at.start].rchunks_exact(P::LEN);
        chunks.map(
            #[inline(always)]
            move |chunk| P::load(simd, chunk).reversed(),
        )
    }
}

impl<T: Scalar> Source<T> for Reals<'_, T::Real> {
    #[inline(always)]
    fn packs<S: Simd, P: Pack<S, T>>(self, simd: S, at: Range<usize>) -> impl Iterator<Item = P> {
        self.0[at].chunks_exact(P::LEN).map(
            #[inline(always)]
            move |chunk| P::load_reals(simd, chunk),
        )
    }
}

impl<T: Scalar> Source<T> for Same<T> {
    #[inline(always)]
    fn packs<S: Simd, P: Pack<S, T>>(self, simd: S, at: Range<usize>) -> impl Iterator<Item = P> {
        let pack = P::splat(simd, self.0);
        (0..at.len() / P::LEN).map(
            #[inline(always)]
            move |_| pack,
        )
    }
}

/// `lanewise!(T, [a = output, ..], [b = source, ..], [result, ..])` sets each position of each
/// output to its result. In the results, `a` and `b` are packs of the output's old values and of
/// the source's values. The first output sets the length. Inside `vectorized!`, write
/// `lanewise!(simd => T, ..)`: on short rows a second dispatch costs more than the work.
macro_rules! lanewise {
    ($simd:ident => $t:ty, [$($out:ident = $output:expr),+], [$($in:ident = $input:expr),*], $results:expr) => {{
        $(let $out: &mut [$t] = $output;)+
        let ($($in,)*) = ($($input,)*);
        let length = [$($out.len()),+][0];
        let whole = length - length % $crate::simd::lanes::<_, $t>($simd);
        $crate::simd::lanewise!(
            @ $simd, 0..whole, $t, <$t as $crate::scalar::Scalar>::Pack<_>, [$($out),+], [$($in),*], $results
        );
        if whole < length {
            $crate::simd::lanewise!(
                @ $simd, whole..length, $t, $crate::simd::Single<_, $t>, [$($out),+], [$($in),*], $results
            );
        }
    }};
    (@ $simd:ident, $at:expr, $t:ty, $pack:ty, [$($out:ident),+], [$($in:ident),*], $results:expr) => {
        // Zipped iterators share one counter, and need no bounds checks.
        for ($($out,)+ $($in,)*) in itertools::izip!(
            $($crate::simd::slots::<_, $t, $pack>($simd, &mut $out[$at]),)+
            $($crate::simd::Source::<$t>::packs::<_, $pack>($in, $simd, $at),)*
        ) {
            let results = {
                $(#[allow(unused_variables)]
                let $out: $pack = $crate::simd::Pack::<_, $t>::load($simd, &*$out);)+
                $results
            };
            let mut results = results.iter();
            $(if let Some(&result) = results.next() {
                $crate::simd::Pack::store(result, $out);
            })+
        }
    };
    ($t:ty, [$($out:ident = $output:expr),+], [$($in:ident = $input:expr),*], $results:expr) => {{
        $(let $out: &mut [$t] = $output;)+
        let ($($in,)*) = ($($input,)*);
        $crate::simd::vectorized!(simd => {
            $crate::simd::lanewise!(simd => $t, [$($out = &mut *$out),+], [$($in = $in),*], $results)
        })
    }};
}
pub(crate) use lanewise;

/// The number of values of `T` in a pack.
#[inline(always)]
pub(crate) fn lanes<S: Simd, T: Scalar>(_simd: S) -> usize {
    <T::Pack<S>>::LEN
}

/// `values` in pieces that each hold a pack.
#[inline(always)]
pub(crate) fn slots<S: Simd, T: Scalar, P: Pack<S, T>>(
    _simd: S,
    values: &mut [T],
) -> impl Iterator<Item = &mut [T]> {
    values.chunks_exact_mut(P::LEN)
}
