//! Element-wise loops, written once for whole packs and for the values left over.

use std::marker::PhantomData;
use std::ops::Range;

use super::{Pack, Scalar, Single};
use crate::simd::Simd;

/// A proof of the CPU's features, and the pack that they allow.
pub(crate) trait Token<T: Scalar>: Copy {
    type Pack: Pack<Self, T>;
}

impl<S: Simd, T: Scalar> Token<T> for S {
    type Pack = T::Pack<S>;
}

#[cfg(target_arch = "x86_64")]
impl<T: Scalar> Token<T> for crate::simd::Avx512 {
    type Pack = T::WidePack;
}

/// A token with the type of a pack, which a macro cannot name.
pub(crate) type Witness<S, P> = (S, PhantomData<P>);

#[inline(always)]
pub(crate) fn witness<S: Token<T>, T: Scalar>(simd: S) -> Witness<S, S::Pack> {
    (simd, PhantomData)
}

#[inline(always)]
pub(crate) fn single<S, T>(simd: S) -> Witness<S, Single<S, T>> {
    (simd, PhantomData)
}

/// `packed!(T, length, simd => body)` is `vectorized!` for a body that works on packs of `T`, in
/// rows about `length` long. Long rows get AVX-512.
macro_rules! packed {
    ($t:ty, $length:expr, $simd:ident => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let wide = const { size_of::<<$t as $crate::scalar::Scalar>::WidePack>() == 64 };
        match $length >= 48 {
            #[cfg(target_arch = "x86_64")]
            true if wide && $crate::simd::Avx512::detect().is_some() => {
                let $simd = $crate::simd::Avx512::detect().expect("it was just found");
                $simd.vectorize(#[inline(always)] || $body)
            }
            _ => $crate::simd::vectorized!($simd => $body),
        }
    }};
}
pub(crate) use packed;

/// An input of `lanewise!`.
pub(crate) trait Source<T: Scalar>: Copy {
    /// The values at `positions`, which are a whole number of packs.
    fn packs<S: Copy, P: Pack<S, T>>(
        self,
        witness: Witness<S, P>,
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
    fn packs<S: Copy, P: Pack<S, T>>(
        self,
        (simd, _): Witness<S, P>,
        at: Range<usize>,
    ) -> impl Iterator<Item = P> {
        self[at].chunks_exact(P::LEN).map(
            #[inline(always)]
            move |chunk| P::load(simd, chunk),
        )
    }
}

impl<T: Scalar> Source<T> for Reversed<'_, T> {
    #[inline(always)]
    fn packs<S: Copy, P: Pack<S, T>>(
        self,
        (simd, _): Witness<S, P>,
        at: Range<usize>,
    ) -> impl Iterator<Item = P> {
        let chunks = self.0[self.0.len() - at.end..self.0.len() - at.start].rchunks_exact(P::LEN);
        chunks.map(
            #[inline(always)]
            move |chunk| P::load(simd, chunk).reversed(),
        )
    }
}

impl<T: Scalar> Source<T> for Reals<'_, T::Real> {
    #[inline(always)]
    fn packs<S: Copy, P: Pack<S, T>>(
        self,
        (simd, _): Witness<S, P>,
        at: Range<usize>,
    ) -> impl Iterator<Item = P> {
        self.0[at].chunks_exact(P::LEN).map(
            #[inline(always)]
            move |chunk| P::load_reals(simd, chunk),
        )
    }
}

impl<T: Scalar> Source<T> for Same<T> {
    #[inline(always)]
    fn packs<S: Copy, P: Pack<S, T>>(
        self,
        (simd, _): Witness<S, P>,
        at: Range<usize>,
    ) -> impl Iterator<Item = P> {
        let pack = P::splat(simd, self.0);
        (0..at.len() / P::LEN).map(
            #[inline(always)]
            move |_| pack,
        )
    }
}

/// `lanewise!(T, [a = output, ..], [b = source, ..], [result, ..])` sets each position of each
/// output to its result. In the results, `a` and `b` are packs of the output's old values and of
/// the source's values. The first output sets the length. Inside `packed!`, write
/// `lanewise!(simd => T, ..)`: on short rows a second dispatch costs more than the work.
macro_rules! lanewise {
    ($simd:ident => $t:ty, [$($out:ident = $output:expr),+], [$($in:ident = $input:expr),*], $results:expr) => {{
        $(let $out: &mut [$t] = $output;)+
        let ($($in,)*) = ($($input,)*);
        let length = [$($out.len()),+][0];
        let whole = length - length % $crate::scalar::lanes::<_, $t>($simd);
        $crate::scalar::lanewise!(
            @ $crate::scalar::witness::<_, $t>($simd), 0..whole, $t, [$($out),+], [$($in),*], $results
        );
        if whole < length {
            $crate::scalar::lanewise!(
                @ $crate::scalar::single::<_, $t>($simd), whole..length, $t, [$($out),+], [$($in),*], $results
            );
        }
    }};
    (@ $witness:expr, $at:expr, $t:ty, [$($out:ident),+], [$($in:ident),*], $results:expr) => {
        // Zipped iterators share one counter, and need no bounds checks.
        for ($($out,)+ $($in,)*) in itertools::izip!(
            $($crate::scalar::slots::<_, $t, _>($witness, &mut $out[$at]),)+
            $($crate::scalar::Source::<$t>::packs($in, $witness, $at),)*
        ) {
            let results = {
                $(#[allow(unused_variables)]
                let $out = $out.0;)+
                $results
            };
            let mut results = results.iter();
            $(if let Some(&result) = results.next() {
                $crate::scalar::Pack::store(result, $out.1);
            })+
        }
    };
    ($t:ty, [$($out:ident = $output:expr),+], [$($in:ident = $input:expr),*], $results:expr) => {{
        $(let $out: &mut [$t] = $output;)+
        let ($($in,)*) = ($($input,)*);
        $crate::scalar::packed!($t, [$($out.len()),+][0], simd => {
            $crate::scalar::lanewise!(simd => $t, [$($out = &mut *$out),+], [$($in = $in),*], $results)
        })
    }};
}
pub(crate) use lanewise;

/// The number of values of `T` in a pack.
#[inline(always)]
pub(crate) fn lanes<S: Token<T>, T: Scalar>(_simd: S) -> usize {
    S::Pack::LEN
}

/// `values` in pieces that each hold a pack, with that pack.
#[inline(always)]
pub(crate) fn slots<S: Copy, T: Scalar, P: Pack<S, T>>(
    (simd, _): Witness<S, P>,
    values: &mut [T],
) -> impl Iterator<Item = (P, &mut [T])> {
    values.chunks_exact_mut(P::LEN).map(
        #[inline(always)]
        move |slot| (P::load(simd, slot), slot),
    )
}
