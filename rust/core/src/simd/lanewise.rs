//! Element-wise loops, written once for whole packs and for the values left over.

use super::{Pack, Simd};
use crate::scalar::Scalar;

/// An input of `lanewise!`.
pub(crate) trait Source<T: Scalar>: Copy {
    /// The first `length` values. Cutting all inputs to one length spares the loop its checks.
    fn cut(self, length: usize) -> Self;
    fn pack<S: Simd, P: Pack<S, T>>(self, simd: S, at: usize) -> P;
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
    fn cut(self, length: usize) -> Self {
        &self[..length]
    }
    #[inline(always)]
    fn pack<S: Simd, P: Pack<S, T>>(self, simd: S, at: usize) -> P {
        P::load(simd, &self[at..at + P::LEN])
    }
}

impl<T: Scalar> Source<T> for Reversed<'_, T> {
    #[inline(always)]
    fn cut(self, length: usize) -> Self {
        Self(&self.0[self.0.len() - length..][..length])
    }
    #[inline(always)]
    fn pack<S: Simd, P: Pack<S, T>>(self, simd: S, at: usize) -> P {
        P::load(simd, &self.0[self.0.len() - at - P::LEN..]).reversed()
    }
}

impl<T: Scalar> Source<T> for Reals<'_, T::Real> {
    #[inline(always)]
    fn cut(self, length: usize) -> Self {
        Self(&self.0[..length])
    }
    #[inline(always)]
    fn pack<S: Simd, P: Pack<S, T>>(self, simd: S, at: usize) -> P {
        let reals = &self.0[at..at + P::LEN];
        P::from_fn(
            simd,
            #[inline(always)]
            |i| T::from_real(reals[i]),
        )
    }
}

impl<T: Scalar> Source<T> for Same<T> {
    #[inline(always)]
    fn cut(self, _length: usize) -> Self {
        self
    }
    #[inline(always)]
    fn pack<S: Simd, P: Pack<S, T>>(self, simd: S, _at: usize) -> P {
        P::from_fn(
            simd,
            #[inline(always)]
            |_| self.0,
        )
    }
}

/// `lanewise!(T, [a = outputs..], [b = sources..], [results..])` sets each position of each output
/// to its result. In the results, `a` and `b` are packs: the outputs' old values and the inputs.
/// The first output sets the length. With `simd;` in front, it runs inside `vectorized!`.
macro_rules! lanewise {
    ($simd:ident; $t:ty, [$($out:ident = $output:expr),+], [$($in:ident = $input:expr),*], $results:expr) => {{
        $(let $out: &mut [$t] = $output;)+
        let length = [$($out.len()),+][0];
        $(let $out = &mut $out[..length];)+
        $(let $in = $crate::simd::Source::<$t>::cut($input, length);)*
        let lanes = $crate::simd::lanes::<_, $t>($simd);
        let whole = length - length % lanes;
        for index in 0..whole / lanes {
            let at = index * lanes;
            $crate::simd::lanewise!(@ $simd, at, $t, <$t as $crate::scalar::Scalar>::Pack<_>, [$($out),+], [$($in),*], $results);
        }
        for at in whole..length {
            $crate::simd::lanewise!(@ $simd, at, $t, $crate::simd::Single<_, $t>, [$($out),+], [$($in),*], $results);
        }
    }};
    (@ $simd:ident, $at:ident, $t:ty, $pack:ty, [$($out:ident),+], [$($in:ident),*], $results:expr) => {
        let results = {
            $(#[allow(unused_variables)]
            let $out: $pack = $crate::simd::Source::<$t>::pack(&*$out, $simd, $at);)+
            $(let $in: $pack = $crate::simd::Source::<$t>::pack($in, $simd, $at);)*
            $results
        };
        for (result, output) in results.into_iter().zip([$(&mut $out[$at..]),+]) {
            $crate::simd::Pack::store(result, output);
        }
    };
    ($t:ty, $($rest:tt)*) => {
        $crate::simd::vectorized!(simd => $crate::simd::lanewise!(simd; $t, $($rest)*))
    };
}
pub(crate) use lanewise;

/// The number of values of `T` in a pack.
#[inline(always)]
pub(crate) fn lanes<S: Simd, T: Scalar>(_simd: S) -> usize {
    <T::Pack<S>>::LEN
}
