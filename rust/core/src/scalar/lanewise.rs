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
        let result = if const { size_of::<<$t as $crate::scalar::Scalar>::WidePack>() == 64 }
            && $length >= 48
            && let Some($simd) = $crate::simd::Avx512::detect()
        {
            $simd.vectorize(#[inline(always)] || $body)
        } else {
            $crate::simd::vectorized!(@if !<$t as $crate::scalar::Scalar>::COUNTS, $simd => $body)
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = {
            let _ = $length;
            $crate::simd::vectorized!($simd => $body)
        };
        result
    }};
}
pub(crate) use packed;

/// An input of `lanewise!`. Its iterator only cuts: the compiler may decline to inline an iterator
/// that holds SIMD instructions, and they would then be calls.
pub(crate) trait Source<T: Scalar>: Copy {
    /// The values `at` these positions, which are a whole number of pieces of this `length`.
    fn pieces(self, length: usize, at: Range<usize>) -> impl Iterator<Item = Self>;
    /// One such piece as a pack.
    fn load<S: Copy, P: Pack<S, T>>(self, witness: Witness<S, P>) -> P;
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
    fn pieces(self, length: usize, at: Range<usize>) -> impl Iterator<Item = Self> {
        self[at].chunks_exact(length)
    }
    #[inline(always)]
    fn load<S: Copy, P: Pack<S, T>>(self, (simd, _): Witness<S, P>) -> P {
        P::load(simd, self)
    }
}

impl<T: Scalar> Source<T> for Reversed<'_, T> {
    #[inline(always)]
    fn pieces(self, length: usize, at: Range<usize>) -> impl Iterator<Item = Self> {
        self.0[self.0.len() - at.end..self.0.len() - at.start].rchunks_exact(length).map(Self)
    }
    #[inline(always)]
    fn load<S: Copy, P: Pack<S, T>>(self, (simd, _): Witness<S, P>) -> P {
        P::load(simd, self.0).reversed()
    }
}

impl<T: Scalar> Source<T> for Reals<'_, T::Real> {
    #[inline(always)]
    fn pieces(self, length: usize, at: Range<usize>) -> impl Iterator<Item = Self> {
        self.0[at].chunks_exact(length).map(Self)
    }
    #[inline(always)]
    fn load<S: Copy, P: Pack<S, T>>(self, (simd, _): Witness<S, P>) -> P {
        P::load_reals(simd, self.0)
    }
}

impl<T: Scalar> Source<T> for Same<T> {
    #[inline(always)]
    fn pieces(self, length: usize, at: Range<usize>) -> impl Iterator<Item = Self> {
        (0..at.len() / length).map(move |_| self)
    }
    #[inline(always)]
    fn load<S: Copy, P: Pack<S, T>>(self, (simd, _): Witness<S, P>) -> P {
        P::splat(simd, self.0)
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
        let witness = $witness;
        let step = $crate::scalar::pack_length::<_, $t, _>(witness);
        // Zipped iterators share one counter, and need no bounds checks.
        for ($($out,)+ $($in,)*) in itertools::izip!(
            $($out[$at].chunks_exact_mut(step),)+
            $($crate::scalar::Source::<$t>::pieces($in, step, $at),)*
        ) {
            let results = {
                $(#[allow(unused_variables)]
                let $out = $crate::scalar::Source::<$t>::load(&*$out, witness);)+
                $(let $in = $crate::scalar::Source::<$t>::load($in, witness);)*
                $results
            };
            let mut results = results.iter();
            $(if let Some(&result) = results.next() {
                $crate::scalar::Pack::store(result, $out);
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

#[inline(always)]
pub(crate) fn pack_length<S: Copy, T: Scalar, P: Pack<S, T>>(_witness: Witness<S, P>) -> usize {
    P::LEN
}
