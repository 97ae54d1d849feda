//! The numbers that kernels are written over, alone and in packs that fill a SIMD register.
//!
//! All arithmetic goes through these traits, so a type that tallies its operations can stand in
//! for the floating-point ones.

mod float;
mod lanewise;
mod pack;
mod series;
mod sums;
#[cfg(target_arch = "x86_64")]
mod wide_pack;
#[cfg(target_arch = "x86_64")]
mod wide_sums;

use std::fmt::Debug;
use std::ops::{Add, Div, Mul, Neg, Sub};

pub(crate) use lanewise::{
    Reals, Reversed, Same, Source, Token, lanes, lanewise, pack_length, packed, single, witness,
};
pub use pack::{ComplexPack, Pack, RealPack, Single};
pub use series::Float;
pub(crate) use series::{cos_sin, ln};
pub use sums::{RegisterSums, Sums};
#[cfg(target_arch = "x86_64")]
pub use wide_pack::WidePack;
#[cfg(target_arch = "x86_64")]
pub use wide_sums::Wide;

use crate::simd::{Simd, vectorized};

/// A real or complex number.
pub trait Scalar:
    Copy
    + Debug
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    type Real: Real;
    /// As many of these as a SIMD register holds.
    type Pack<S: Simd>: Pack<S, Self>;
    /// Likewise in the widest register; a pack of one for types that do not use it.
    #[cfg(target_arch = "x86_64")]
    type WidePack: Pack<crate::simd::Avx512, Self>;
    /// Running sums in those two registers.
    type Sums<S: Simd>: Sums<S, Self>;
    #[cfg(target_arch = "x86_64")]
    type WideSums: Sums<crate::simd::Avx512, Self>;
    const ZERO: Self;
    /// Whether it tallies its operations, and so gains nothing from SIMD or unrolling.
    const COUNTS: bool = false;

    /// The number with these parts. A real type drops `im`.
    fn from_parts(re: Self::Real, im: Self::Real) -> Self;
    fn re(self) -> Self::Real;
    fn im(self) -> Self::Real;
    fn norm_sqr(self) -> Self::Real;
    fn scale(self, factor: Self::Real) -> Self;
    /// `self * factor + term`.
    fn mul_add(self, factor: Self, term: Self, simd: impl Simd) -> Self;
    /// The same memory as real numbers.
    fn reals(values: &[Self]) -> &[Self::Real];
    fn reals_mut(values: &mut [Self]) -> &mut [Self::Real];
    /// Real numbers seen as `Self`: pairs of them, for a complex type.
    fn from_reals_mut(values: &mut [Self::Real]) -> &mut [Self];

    #[inline(always)]
    fn from_real(re: Self::Real) -> Self {
        Self::from_parts(re, Self::Real::ZERO)
    }

    #[inline(always)]
    fn conj(self) -> Self {
        Self::from_parts(self.re(), -self.im())
    }

    #[inline(always)]
    fn times_j(self) -> Self {
        Self::from_parts(-self.im(), self.re())
    }

    /// The nearest value of another type.
    #[inline(always)]
    fn cast<T: Scalar>(self) -> T {
        T::from_parts(T::Real::of(self.re().to_f64()), T::Real::of(self.im().to_f64()))
    }

    /// The larger of the parts' sizes: a measure of size that cannot overflow.
    #[inline(always)]
    fn largest_part(self) -> Self::Real {
        self.re().abs().max(self.im().abs())
    }
}

/// A real number.
pub trait Real: Scalar<Real = Self> + PartialOrd {
    const ONE: Self;
    /// The gap between 1 and the next number.
    const EPSILON: f64;
    /// Stands for infinity in results, with room left to add many of them up.
    const HUGE: f64;

    fn of(value: f64) -> Self;
    fn to_f64(self) -> f64;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    /// For numbers up to 0. Far below that the result is tiny, but not exact.
    fn exp(self, simd: impl Simd) -> Self;
    /// For positive normal numbers.
    fn ln(self, simd: impl Simd) -> Self;

    /// Whether this is the smaller of two metrics. Of all comparisons, only these are counted.
    #[inline(always)]
    fn beats(self, other: Self) -> bool {
        self < other
    }

    /// `self - other` as a step of slicing, which the paper's counts take to be free.
    #[inline(always)]
    fn fold(self, other: Self) -> Self {
        self - other
    }

    /// `1 / self` for a positive number, and 0 where that would be beyond [`Self::HUGE`].
    #[inline(always)]
    fn recip_or_zero(self) -> Self {
        if self > Self::of(Self::HUGE.recip()) { Self::ONE / self } else { Self::ZERO }
    }

    /// The larger number; `other` if either is NaN. One instruction, unlike the standard `max`.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        if self > other { self } else { other }
    }

    /// The smaller number; `other` if either is NaN.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        if self < other { self } else { other }
    }
}

/// Whether every value is a number whose parts lie within `±limit`.
pub fn all_within<T: Scalar>(values: &[T], limit: f64) -> bool {
    let limit = T::Real::of(limit);
    vectorized!(T::reals(values).iter().map(|x| u32::from(x.abs() <= limit)).fold(1, |a, b| a & b))
        == 1
}
