//! `exp`, `ln`, `sin` and `cos` as series without branches, so that loops over them vectorise.
//!
//! A series is one long chain of dependent steps. Taking `N` values through it abreast gives the
//! CPU something to do while it waits.

use std::array::from_fn;
use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use super::Real;
use crate::simd::Simd;

/// An IEEE 754 number.
pub trait Float: Real {
    /// Terms that take the series for `ln` to this precision. The others' lengths follow from it.
    const TERMS: usize;
    /// `exp` of anything below this is as good as 0.
    const LOWEST_LOG: f64;

    /// `(m, e)` with `self = m · 2^e` and m in [√½, √2), for a positive normal number.
    fn split_exponent(self) -> (Self, Self);
    /// `(n, 2^n)` for the whole number n nearest to `self`, which must be a valid exponent.
    fn nearest_power(self) -> (Self, Self);
}

impl Float for f32 {
    const TERMS: usize = 5;
    const LOWEST_LOG: f64 = -60.0;

    #[inline(always)]
    fn split_exponent(self) -> (f32, f32) {
        let bits = self.to_bits() as i32;
        let exponent = bits.wrapping_sub((FRAC_1_SQRT_2 as f32).to_bits() as i32) >> 23;
        (f32::from_bits(bits.wrapping_sub(exponent << 23) as u32), exponent as f32)
    }

    #[inline(always)]
    fn nearest_power(self) -> (f32, f32) {
        // Adding this pushes the fraction out, and leaves the biased exponent in the lowest bits.
        const SHIFT: f32 = ((3 << 22) + 127) as f32;
        let shifted = self + SHIFT;
        (shifted - SHIFT, f32::from_bits(shifted.to_bits() << 23))
    }
}

impl Float for f64 {
    const TERMS: usize = 10;
    const LOWEST_LOG: f64 = -600.0;

    #[inline(always)]
    fn split_exponent(self) -> (f64, f64) {
        let bits = self.to_bits() as i64;
        let exponent = (bits.wrapping_sub(FRAC_1_SQRT_2.to_bits() as i64) >> 32) as i32 >> 20;
        (f64::from_bits(bits.wrapping_sub(i64::from(exponent) << 52) as u64), exponent.into())
    }

    #[inline(always)]
    fn nearest_power(self) -> (f64, f64) {
        const SHIFT: f64 = ((3i64 << 51) + 1023) as f64;
        let shifted = self + SHIFT;
        (shifted - SHIFT, f64::from_bits(shifted.to_bits() << 52))
    }
}

/// `1 / n!`.
const INVERSE_FACTORIALS: [f64; 24] = {
    let (mut table, mut n) = ([1.0; 24], 1);
    while n < 24 {
        table[n] = table[n - 1] / n as f64;
        n += 1;
    }
    table
};

#[inline(always)]
fn horner<F: Float, const N: usize>(
    x: [F; N],
    terms: usize,
    coefficient: impl Fn(usize) -> f64,
    simd: impl Simd,
) -> [F; N] {
    let mut sums = [F::of(coefficient(terms - 1)); N];
    for k in (0..terms - 1).rev() {
        for (sum, &x) in sums.iter_mut().zip(&x) {
            *sum = sum.mul_add(x, F::of(coefficient(k)), simd);
        }
    }
    sums
}

/// `e^x` for `x <= 0`. It levels off above the subnormal numbers, which are slow to work with.
#[inline(always)]
pub(super) fn exp<F: Float>(x: F, simd: impl Simd) -> F {
    let x = x.max(F::of(F::LOWEST_LOG));
    let (whole, power) = (x * F::of(LOG2_E)).nearest_power();
    let rest = whole.mul_add(F::of(-LN_2), x, simd);
    power * horner([rest], F::TERMS * 3 / 2, |k| INVERSE_FACTORIALS[k], simd)[0]
}

/// `ln x` for positive normal numbers, from `ln m = 2·atanh((m - 1) / (m + 1))`.
#[inline(always)]
pub(crate) fn ln<F: Float, const N: usize>(x: [F; N], simd: impl Simd) -> [F; N] {
    let split: [_; N] = from_fn(|i| x[i].split_exponent());
    let t: [F; N] = from_fn(|i| (split[i].0 - F::ONE) / (split[i].0 + F::ONE));
    let mut sums =
        horner::<F, N>(from_fn(|i| t[i] * t[i]), F::TERMS, |k| 2.0 / (2 * k + 1) as f64, simd);
    for i in 0..N {
        sums[i] = t[i].mul_add(sums[i], split[i].1 * F::of(LN_2), simd);
    }
    sums
}

/// `cos x` and `sin x` for `|x| <= π/2`.
#[inline(always)]
pub(crate) fn cos_sin<F: Float, const N: usize>(x: [F; N], simd: impl Simd) -> [[F; N]; 2] {
    let square: [F; N] = from_fn(|i| x[i] * x[i]);
    let term = |n: usize| if n % 4 < 2 { INVERSE_FACTORIALS[n] } else { -INVERSE_FACTORIALS[n] };
    let cos = horner(square, F::TERMS + 2, |k| term(2 * k), simd);
    let sinc = horner(square, F::TERMS + 1, |k| term(2 * k + 1), simd);
    [cos, from_fn(|i| x[i] * sinc[i])]
}
