//! Eight single-precision complex numbers in an AVX-512 register.

#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::ops::{Add, Mul, Sub};

use num_complex::Complex32;

use super::Pack;
use crate::simd::Avx512;

/// Only an [`Avx512`] token makes one, so having one proves the CPU's features too.
#[derive(Clone, Copy)]
pub struct WidePack(__m512);

// SAFETY, for every block in this file: see `WidePack`. No block touches memory.
impl WidePack {
    /// Number `i` of the result is number `from(i)` of `self` followed by `other`.
    #[inline(always)]
    fn picked(self, other: Self, from: impl Fn(i64) -> i64) -> Self {
        let places = [from(0), from(1), from(2), from(3), from(4), from(5), from(6), from(7)];
        let (a, b) = (bytemuck::cast(self.0), bytemuck::cast(other.0));
        Self(bytemuck::cast(unsafe { _mm512_permutex2var_pd(a, bytemuck::cast(places), b) }))
    }

    #[inline(always)]
    fn swapped(self) -> __m512 {
        unsafe { _mm512_permute_ps::<0xb1>(self.0) }
    }

    #[inline(always)]
    fn signed(parts: __m512, signs: [f32; 2]) -> Self {
        Self(unsafe { _mm512_xor_ps(parts, bytemuck::cast([signs; 8])) })
    }
}

impl Add for WidePack {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(unsafe { _mm512_add_ps(self.0, other.0) })
    }
}

impl Sub for WidePack {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(unsafe { _mm512_sub_ps(self.0, other.0) })
    }
}

impl Mul for WidePack {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self(unsafe {
            let by_im = _mm512_mul_ps(self.swapped(), _mm512_movehdup_ps(other.0));
            _mm512_fmaddsub_ps(self.0, _mm512_moveldup_ps(other.0), by_im)
        })
    }
}

impl Pack<Avx512, Complex32> for WidePack {
    const LEN: usize = 8;

    #[inline(always)]
    fn splat(_: Avx512, value: Complex32) -> Self {
        Self(bytemuck::cast([value; 8]))
    }
    #[inline(always)]
    fn load_reals(_: Avx512, values: &[f32]) -> Self {
        let half = bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..8]));
        // Widening the bits leaves zeros in the imaginary parts.
        Self(bytemuck::cast(unsafe { _mm512_cvtepu32_epi64(half) }))
    }
    #[inline(always)]
    fn load(_: Avx512, values: &[Complex32]) -> Self {
        Self(bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..8])))
    }
    #[inline(always)]
    fn store(self, values: &mut [Complex32]) {
        values[..8].copy_from_slice(bytemuck::cast_slice(&[self.0]));
    }
    #[inline(always)]
    fn reversed(self) -> Self {
        self.picked(self, |i| 7 - i)
    }
    #[inline(always)]
    fn scale(self, factors: Self) -> Self {
        Self(unsafe { _mm512_mul_ps(self.0, _mm512_moveldup_ps(factors.0)) })
    }
    #[inline(always)]
    fn conj(self) -> Self {
        Self::signed(self.0, [0.0, -0.0])
    }
    #[inline(always)]
    fn times_j(self) -> Self {
        Self::signed(self.swapped(), [-0.0, 0.0])
    }
    #[inline(always)]
    fn deinterleave(self, other: Self) -> (Self, Self) {
        (self.picked(other, |i| 2 * i), self.picked(other, |i| 2 * i + 1))
    }
    #[inline(always)]
    fn interleave(self, other: Self) -> (Self, Self) {
        let source = |i| i / 2 + i % 2 * 8;
        (self.picked(other, source), self.picked(other, |i| source(i + 8)))
    }
}
