//! The counting scalars. Signs, conjugates, quarter turns, slicing and conversions are free.

use std::ops::{Add, Div, Mul, Neg, Sub};

use bytemuck::{Pod, Zeroable};
use num_complex::Complex64;

use super::Operation::{self, *};
use crate::complex::Sample;
use crate::scalar::{Real, Scalar, Single};
use crate::simd::Simd;

#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Counted(pub Complex64);

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Pod, Zeroable)]
#[repr(transparent)]
pub struct CountedReal(pub f64);

fn noted<T>(operation: Operation, result: T) -> T {
    operation.note();
    result
}

macro_rules! arithmetic {
    ($number:ident, $sum:ident, $product:ident) => {
        arithmetic!($number: Add::add = $sum, Sub::sub = $sum, Mul::mul = $product, Div::div = $product);

        impl Neg for $number {
            type Output = Self;
            fn neg(self) -> Self {
                Self(-self.0)
            }
        }
    };
    ($number:ident: $($trait:ident::$method:ident = $operation:ident),*) => {
        $(impl $trait for $number {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                noted($operation, Self(self.0.$method(other.0)))
            }
        })*
    };
}
arithmetic!(Counted, ComplexSum, ComplexProduct);
arithmetic!(CountedReal, RealSum, RealProduct);

/// What the two types' [`Scalar`] implementations share. They go one value at a time.
macro_rules! one_at_a_time {
    () => {
        const COUNTS: bool = true;
        type Real = CountedReal;
        type Pack<S: Simd> = Single<S, Self>;
        #[cfg(target_arch = "x86_64")]
        type WidePack = Single<crate::simd::Avx512, Self>;
        type Sums<S: Simd> = Single<S, Self>;
        #[cfg(target_arch = "x86_64")]
        type WideSums = Single<fearless_simd::Avx2, Self>;

        fn mul_add(self, factor: Self, term: Self, _simd: impl Simd) -> Self {
            self * factor + term
        }
        fn reals(values: &[Self]) -> &[CountedReal] {
            bytemuck::cast_slice(values)
        }
        fn reals_mut(values: &mut [Self]) -> &mut [CountedReal] {
            bytemuck::cast_slice_mut(values)
        }
        fn from_reals_mut(values: &mut [CountedReal]) -> &mut [Self] {
            bytemuck::cast_slice_mut(values)
        }
    };
}

impl Scalar for Counted {
    one_at_a_time!();
    const ZERO: Self = Self(Complex64::ZERO);

    fn from_parts(re: CountedReal, im: CountedReal) -> Self {
        Self(Complex64::new(re.0, im.0))
    }
    fn re(self) -> CountedReal {
        CountedReal(self.0.re)
    }
    fn im(self) -> CountedReal {
        CountedReal(self.0.im)
    }
    fn norm_sqr(self) -> CountedReal {
        noted(Magnitude, CountedReal(self.0.norm_sqr()))
    }
    fn scale(self, factor: CountedReal) -> Self {
        noted(MixedProduct, Self(self.0 * factor.0))
    }
}

impl Sample for Counted {
    type Wide = Self;
    type Lanes<S: Simd> = Self;
}

impl Scalar for CountedReal {
    one_at_a_time!();
    const ZERO: Self = Self(0.0);

    fn from_parts(re: Self, _im: Self) -> Self {
        re
    }
    fn re(self) -> Self {
        self
    }
    fn im(self) -> Self {
        Self::ZERO
    }
    fn norm_sqr(self) -> Self {
        self * self
    }
    fn scale(self, factor: Self) -> Self {
        self * factor
    }
}

impl Real for CountedReal {
    const ONE: Self = Self(1.0);
    const EPSILON: f64 = f64::EPSILON;
    const HUGE: f64 = f64::HUGE;

    fn of(value: f64) -> Self {
        Self(value)
    }
    fn to_f64(self) -> f64 {
        self.0
    }
    fn abs(self) -> Self {
        Self(self.0.abs())
    }
    fn sqrt(self) -> Self {
        noted(RealProduct, Self(self.0.sqrt()))
    }
    fn exp(self, simd: impl Simd) -> Self {
        noted(Exponential, Self(Real::exp(self.0, simd)))
    }
    fn ln(self, simd: impl Simd) -> Self {
        noted(Exponential, Self(Real::ln(self.0, simd)))
    }
    fn fold(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
    fn beats(self, other: Self) -> bool {
        noted(Comparison, self < other)
    }
}
