//! The transpose of eight vectors of eight numbers.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

use fearless_simd::{Simd, SimdBase, f32x8};

#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))]
pub(crate) fn transposed<S: Simd>(simd: S, mut x: [f32x8<S>; 8]) -> [f32x8<S>; 8] {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = simd.level().as_avx2() {
        let mut rows = [[0.0; 8]; 8];
        for (row, vector) in rows.iter_mut().zip(x) {
            vector.store_array(row);
        }
        rows = bytemuck::cast(within_halves(avx2, bytemuck::cast(rows)));
        for (vector, row) in x.iter_mut().zip(&rows) {
            *vector = f32x8::load_array_ref(simd, row);
        }
        return x;
    }
    // Three perfect shuffles.
    for _ in 0..3 {
        let before = x;
        for k in 0..4 {
            (x[2 * k], x[2 * k + 1]) = before[k].interleave(before[k + 4]);
        }
    }
    x
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    /// AVX2 shuffles cheaply only within each half of a register, so only the last round crosses.
    #[inline(always)]
    fn within_halves(_avx2: Avx2, x: [__m256; 8]) -> [__m256; 8] {
        let (mut pairs, mut fours, mut out) = (x, x, x);
        for k in [0, 2, 4, 6] {
            pairs[k] = _mm256_unpacklo_ps(x[k], x[k + 1]);
            pairs[k + 1] = _mm256_unpackhi_ps(x[k], x[k + 1]);
        }
        for (k, to) in [(0, 0), (1, 2), (4, 4), (5, 6)] {
            fours[to] = _mm256_shuffle_ps::<0x44>(pairs[k], pairs[k + 2]);
            fours[to + 1] = _mm256_shuffle_ps::<0xee>(pairs[k], pairs[k + 2]);
        }
        for k in 0..4 {
            out[k] = _mm256_permute2f128_ps::<0x20>(fours[k], fours[k + 4]);
            out[k + 4] = _mm256_permute2f128_ps::<0x31>(fours[k], fours[k + 4]);
        }
        out
    }
);
