//! The three kinds of number that the decoder runs on. Each value has a lane for each block.

use fearless_simd::{Simd, SimdBase, SimdMask, f32x8, f64x4, i16x16};

use super::decoder::CERTAIN;
use crate::scalar::Real;
use crate::simd::Words;

/// The coded bits that are moved into the lanes at a time.
pub(super) const TILE: usize = 16;

/// A likelihood, in a form that says how to multiply and add two of them.
pub(super) trait Metric: Copy {
    /// Proof of the instruction set.
    type Token: Copy;
    type Lane: Copy + Default;
    const LANES: usize;

    /// The odds of a 0 for each of one block's LLRs.
    fn convert(llr: &[f32], out: &mut [Self::Lane], simd: impl Simd);
    fn load(token: Self::Token, lanes: &[Self::Lane]) -> Self;
    /// The likelihoods 1 and 0.
    fn even(token: Self::Token) -> Self;
    fn impossible(token: Self::Token) -> Self;

    fn times(self, other: Self) -> Self;
    fn plus(self, other: Self) -> Self;
    /// The same ratios, at a size that is safe for two more steps.
    fn normalised(states: [Self; 8]) -> [Self; 8];
    /// What the likelihoods of 0 and 1 say beyond the belief that went into them.
    fn extrinsic(zero: Self, one: Self, belief: Self) -> Self;
    /// A mask of the lanes in which this is the smaller.
    fn below(self, other: Self) -> u32;

    /// From a row for each lane, `stride` apart, to `tile`, (`TILE`, `LANES`).
    #[inline(always)]
    fn transpose(rows: &[Self::Lane], stride: usize, tile: &mut [Self::Lane], _simd: impl Simd) {
        for (i, value) in tile.iter_mut().enumerate() {
            *value = rows[i % Self::LANES * stride + i / Self::LANES];
        }
    }
}

/// The usual size of a block's LLRs, from a sample that leaves out erasures and certainties, and
/// with outliers cut down. Max-log decoding does not depend on scale, so this may set it.
fn typical_size(llr: &[f32]) -> f32 {
    let sample = |stride: usize| -> Vec<f32> {
        let sizes = llr.iter().step_by(stride).map(|llr| llr.abs());
        sizes.filter(|&size| size > 1e-30 && size < CERTAIN).collect()
    };
    // A stride that is no multiple of 3 visits all three streams.
    let mut sizes = sample(llr.len() / 288 * 3 + 1);
    if sizes.len() < 16 {
        sizes = sample(1);
    }
    let middle = sizes.len() / 2;
    if sizes.is_empty() {
        return 1.0;
    }
    let median = *sizes.select_nth_unstable_by_key(middle, |size| size.to_bits()).1;
    // No true LLR below 32 is an outlier, however many others are near 0.
    let (limit, share) = (f32::max(8.0 * median, 32.0), 1.0 / sizes.len() as f32);
    sizes.iter().map(|size| f32::min(*size, limit) * share).sum()
}

/// Max-log in 16 bits. Sums wrap, and the limits below keep them from doing so: with G for the
/// largest weight of a branch, states differ by at most 3G, and no sum exceeds 12G.
#[derive(Clone, Copy)]
pub(super) struct Fixed<W>(W);

const TYPICAL: f32 = 48.0;
const CHANNEL_LIMIT: i16 = 511;
const EXTRINSIC_LIMIT: i16 = 1535;
const BRANCH_LIMIT: i16 = 2 * CHANNEL_LIMIT + EXTRINSIC_LIMIT;
const _: () = assert!(BRANCH_LIMIT < i16::MAX / 12);

impl<W: Words> Metric for Fixed<W> {
    type Token = W::Token;
    type Lane = i16;
    const LANES: usize = W::LANES;

    #[inline(always)]
    fn convert(llr: &[f32], out: &mut [i16], _simd: impl Simd) {
        // Adding this leaves the nearest whole number in the low bits.
        const ROUNDER: f32 = (3 << 22) as f32;
        let (scale, limit) = (TYPICAL / typical_size(llr), f32::from(CHANNEL_LIMIT));
        for (out, &llr) in out.iter_mut().zip(llr) {
            *out = (Real::max(Real::min(llr * scale, limit), -limit) + ROUNDER).to_bits() as i16;
        }
    }
    #[inline(always)]
    fn load(token: W::Token, lanes: &[i16]) -> Self {
        Self(W::load(token, lanes))
    }
    #[inline(always)]
    fn even(token: W::Token) -> Self {
        Self(W::load(token, &[0; 32]))
    }
    #[inline(always)]
    fn impossible(token: W::Token) -> Self {
        Self(W::load(token, &[-3 * BRANCH_LIMIT; 32]))
    }
    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self(self.0.plus(other.0))
    }
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self(self.0.larger(other.0))
    }
    #[inline(always)]
    fn normalised(mut states: [Self; 8]) -> [Self; 8] {
        let first = states[0].0;
        for state in &mut states {
            state.0 = state.0.minus(first);
        }
        states
    }
    /// Max-log overrates it, so it is scaled by 11/16.
    #[inline(always)]
    fn extrinsic(zero: Self, one: Self, belief: Self) -> Self {
        const LIMIT: i16 = (EXTRINSIC_LIMIT as i32 * 16 / 11) as i16;
        let x = zero.0.minus(one.0).minus(belief.0);
        Self(x.larger(x.all(-LIMIT)).smaller(x.all(LIMIT)).sixteenths(11))
    }
    #[inline(always)]
    fn below(self, other: Self) -> u32 {
        self.0.below(other.0)
    }
    #[inline(always)]
    fn transpose(rows: &[i16], stride: usize, tile: &mut [i16], simd: impl Simd) {
        for first in (0..Self::LANES).step_by(TILE) {
            let mut square = [i16x16::splat(simd, 0); TILE];
            for (lane, row) in square.iter_mut().enumerate() {
                *row = i16x16::from_slice(simd, &rows[(first + lane) * stride..][..TILE]);
            }
            // Four perfect shuffles of 256 values exchange the two halves of their indices.
            for _ in 0..4 {
                let old = square;
                for i in 0..TILE / 2 {
                    (square[2 * i], square[2 * i + 1]) = old[i].interleave(old[i + TILE / 2]);
                }
            }
            for (i, row) in square.into_iter().enumerate() {
                row.store_slice(&mut tile[i * Self::LANES + first..][..TILE]);
            }
        }
    }
}

/// Max-log in floating point, scaled by 0.7: the reference for [`Fixed`].
#[derive(Clone, Copy)]
pub(super) struct MaxLog<S: Simd>(f32x8<S>);

impl<S: Simd> Metric for MaxLog<S> {
    type Token = S;
    type Lane = f32;
    const LANES: usize = 8;

    #[inline(always)]
    fn convert(llr: &[f32], out: &mut [f32], _simd: impl Simd) {
        let scale = typical_size(llr).recip();
        for (out, &llr) in out.iter_mut().zip(llr) {
            *out = (llr * scale).clamp(-1e3, 1e3);
        }
    }
    #[inline(always)]
    fn load(simd: S, lanes: &[f32]) -> Self {
        Self(f32x8::from_slice(simd, lanes))
    }
    #[inline(always)]
    fn even(simd: S) -> Self {
        Self(f32x8::splat(simd, 0.0))
    }
    #[inline(always)]
    fn impossible(simd: S) -> Self {
        Self(f32x8::splat(simd, -1e30))
    }
    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }
    #[inline(always)]
    fn normalised(mut states: [Self; 8]) -> [Self; 8] {
        let first = states[0].0;
        for state in &mut states {
            state.0 -= first;
        }
        states
    }
    #[inline(always)]
    fn extrinsic(zero: Self, one: Self, belief: Self) -> Self {
        Self(((zero.0 - one.0 - belief.0) * 0.7).max(-1e4).min(1e4))
    }
    #[inline(always)]
    fn below(self, other: Self) -> u32 {
        self.0.simd_lt(other.0).to_bitmask() as u32
    }
}

/// Log-MAP, computed on the probabilities themselves, where its sums need no logarithms. LLRs are
/// cut off at 30 and extrinsic ones at 40, which keeps every product within double precision.
#[derive(Clone, Copy)]
pub(super) struct Probability<S: Simd>(f64x4<S>);

impl<S: Simd> Metric for Probability<S> {
    type Token = S;
    type Lane = f64;
    const LANES: usize = 4;

    #[inline(always)]
    fn convert(llr: &[f32], out: &mut [f64], simd: impl Simd) {
        for (out, &llr) in out.iter_mut().zip(llr) {
            let odds = Real::exp(Real::max(-llr.abs(), -30.0), simd);
            *out = f64::from(if llr > 0.0 { 1.0 / odds } else { odds });
        }
    }
    #[inline(always)]
    fn load(simd: S, lanes: &[f64]) -> Self {
        Self(f64x4::from_slice(simd, lanes))
    }
    #[inline(always)]
    fn even(simd: S) -> Self {
        Self(f64x4::splat(simd, 1.0))
    }
    #[inline(always)]
    fn impossible(simd: S) -> Self {
        Self(f64x4::splat(simd, 0.0))
    }
    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self(self.0 * other.0)
    }
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
    #[inline(always)]
    fn normalised(mut states: [Self; 8]) -> [Self; 8] {
        let [a, b, c, d, e, f, g, h] = states;
        let sum = a.plus(b).plus(c.plus(d)).plus(e.plus(f).plus(g.plus(h)));
        let factor = f64x4::splat(sum.0.simd, 1.0) / sum.0;
        for state in &mut states {
            state.0 *= factor;
        }
        states
    }
    #[inline(always)]
    fn extrinsic(zero: Self, one: Self, belief: Self) -> Self {
        const LIMIT: f64 = 2.35e17;
        Self((zero.0 / (one.0 * belief.0)).max(1.0 / LIMIT).min(LIMIT))
    }
    #[inline(always)]
    fn below(self, other: Self) -> u32 {
        self.0.simd_lt(other.0).to_bitmask() as u32
    }
}
