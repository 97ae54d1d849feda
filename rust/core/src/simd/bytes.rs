//! Registers of 8-bit whole numbers.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::{__m256i, _mm256_sign_epi8};

use fearless_simd::{Select, Simd, SimdBase, f32x8, i8x32, i32x8};

use super::ROUNDER_32;

/// `sizes` with the signs of `signs`, none of which may be 0.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
pub(crate) fn with_signs<S: Simd>(simd: S, sizes: i8x32<S>, signs: i8x32<S>) -> i8x32<S> {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = simd.level().as_avx2() {
        let (sizes, signs) = (bytemuck::cast(sizes.to_array()), bytemuck::cast(signs.to_array()));
        return i8x32::load_array(simd, bytemuck::cast(signed(avx2, sizes, signs)));
    }
    signs.simd_lt(0).select(-sizes, sizes)
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn signed(_avx2: Avx2, sizes: __m256i, signs: __m256i) -> __m256i {
        _mm256_sign_epi8(sizes, signs)
    }
);

/// The nearest whole numbers to `values·factor`, within ±127.
#[inline(always)]
pub(crate) fn quantise<S: Simd>(simd: S, values: &[f32], factor: f32, out: &mut [i8]) {
    let ((chunks, rest), (whole, last)) = (values.as_chunks::<32>(), out.as_chunks_mut::<32>());
    for (values, out) in chunks.iter().zip(whole) {
        let mut ints = [i32x8::splat(simd, 0); 4];
        for (ints, values) in ints.iter_mut().zip(values.as_chunks::<8>().0) {
            let scaled = (f32x8::load_array_ref(simd, values) * factor).max(-127.0).min(127.0);
            let rounded = fearless_simd::Bytes::bitcast::<i32x8<S>>(scaled + ROUNDER_32);
            *ints = rounded - ROUNDER_32.to_bits() as i32;
        }
        let low = simd.saturating_narrow_i32x8(ints[0], ints[1]);
        let high = simd.saturating_narrow_i32x8(ints[2], ints[3]);
        simd.saturating_narrow_i16x16(low, high).store_array(out);
    }
    for (value, out) in rest.iter().zip(last) {
        *out = ((value * factor).clamp(-127.0, 127.0) + ROUNDER_32).to_bits() as i8;
    }
}
