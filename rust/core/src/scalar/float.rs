//! The scalar traits for single and double precision.

use fearless_simd::{f32x8, f64x4};
use num_complex::Complex;

use super::{ComplexPack, Real, RealPack, RegisterSums, Scalar, series};
#[cfg(target_arch = "x86_64")]
use super::{Single, Wide, WidePack};
#[cfg(target_arch = "x86_64")]
use crate::simd::Avx512;
use crate::simd::{Simd, has_fma};

macro_rules! floating_point {
    ($real:ty, $vector:ident, $wide:ty, huge = $huge:expr) => {
        impl Scalar for $real {
            type Real = Self;
            type Pack<S: Simd> = RealPack<$vector<S>>;
            #[cfg(target_arch = "x86_64")]
            type WidePack = Single<Avx512, Self>;
            type Sums<S: Simd> = RegisterSums<S, RealPack<$vector<S>>, 1>;
            #[cfg(target_arch = "x86_64")]
            type WideSums = RegisterSums<Avx512, <$real as Wide>::Register, 1>;
            const ZERO: Self = 0.0;

            #[inline(always)]
            fn from_parts(re: Self, _im: Self) -> Self {
                re
            }
            #[inline(always)]
            fn re(self) -> Self {
                self
            }
            #[inline(always)]
            fn im(self) -> Self {
                0.0
            }
            #[inline(always)]
            fn norm_sqr(self) -> Self {
                self * self
            }
            #[inline(always)]
            fn scale(self, factor: Self) -> Self {
                self * factor
            }
            #[inline(always)]
            fn mul_add(self, factor: Self, term: Self, simd: impl Simd) -> Self {
                if has_fma(simd) {
                    <$real>::mul_add(self, factor, term)
                } else {
                    self * factor + term
                }
            }
            #[inline(always)]
            fn reals(values: &[Self]) -> &[Self] {
                values
            }
            #[inline(always)]
            fn reals_mut(values: &mut [Self]) -> &mut [Self] {
                values
            }
            #[inline(always)]
            fn from_reals_mut(values: &mut [Self]) -> &mut [Self] {
                values
            }
        }

        impl Real for $real {
            const ONE: Self = 1.0;
            const EPSILON: f64 = <$real>::EPSILON as f64;
            const HUGE: f64 = $huge;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn to_f64(self) -> f64 {
                self.into()
            }
            #[inline(always)]
            fn abs(self) -> Self {
                <$real>::abs(self)
            }
            #[inline(always)]
            fn sqrt(self) -> Self {
                <$real>::sqrt(self)
            }
            #[inline(always)]
            fn exp(self, simd: impl Simd) -> Self {
                series::exp(self, simd)
            }
            #[inline(always)]
            fn ln(self, simd: impl Simd) -> Self {
                series::ln([self], simd)[0]
            }
        }

        impl Scalar for Complex<$real> {
            type Real = $real;
            type Pack<S: Simd> = ComplexPack<$vector<S>>;
            #[cfg(target_arch = "x86_64")]
            type WidePack = $wide;
            type Sums<S: Simd> = RegisterSums<S, RealPack<$vector<S>>, 2>;
            #[cfg(target_arch = "x86_64")]
            type WideSums = RegisterSums<Avx512, <$real as Wide>::Register, 2>;
            const ZERO: Self = Complex::new(0.0, 0.0);

            #[inline(always)]
            fn from_parts(re: $real, im: $real) -> Self {
                Complex::new(re, im)
            }
            #[inline(always)]
            fn re(self) -> $real {
                self.re
            }
            #[inline(always)]
            fn im(self) -> $real {
                self.im
            }
            #[inline(always)]
            fn norm_sqr(self) -> $real {
                self.re * self.re + self.im * self.im
            }
            #[inline(always)]
            fn scale(self, factor: $real) -> Self {
                self * factor
            }
            #[inline(always)]
            fn mul_add(self, factor: Self, term: Self, simd: impl Simd) -> Self {
                let fma = |a: $real, b, c| Scalar::mul_add(a, b, c, simd);
                Complex::new(
                    fma(-self.im, factor.im, fma(self.re, factor.re, term.re)),
                    fma(self.im, factor.re, fma(self.re, factor.im, term.im)),
                )
            }
            #[inline(always)]
            fn reals(values: &[Self]) -> &[$real] {
                bytemuck::cast_slice(values)
            }
            #[inline(always)]
            fn reals_mut(values: &mut [Self]) -> &mut [$real] {
                bytemuck::cast_slice_mut(values)
            }
            #[inline(always)]
            fn from_reals_mut(values: &mut [$real]) -> &mut [Self] {
                bytemuck::cast_slice_mut(values)
            }
        }
    };
}

floating_point!(f32, f32x8, WidePack, huge = 1e30);
floating_point!(f64, f64x4, Single<Avx512, Self>, huge = 1e300);
