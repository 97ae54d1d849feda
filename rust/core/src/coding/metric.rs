//! The three kinds of number that trellis decoders run on. Each value has a lane for each block.

use fearless_simd::{Simd, SimdBase, SimdMask, f32x8, f64x4, i16x16};

use super::scale::CERTAIN;
use crate::scalar::Real;
use crate::simd::{ROUNDER_32, Words};

/// The coded bits that are moved into the lanes at a time.
const TILE: usize = 16;

/// A likelihood, in a form that says how to multiply and add two of them.
pub(crate) trait Metric: Copy {
    /// Proof of the instruction set.
    type Token: Copy;
    type Lane: Copy + Default + PartialOrd;
    const LANES: usize;
    /// A likelihood that no path of a convolutional code falls to.
    const UNLIKELY: Self::Lane;

    /// The odds of a 0, for LLRs times `factor`.
    fn convert(llr: &[f32], factor: f32, out: &mut [Self::Lane], simd: impl Simd);
    fn llr(odds: Self::Lane) -> f32;
    fn load(token: Self::Token, lanes: &[Self::Lane]) -> Self;
    fn lanes(&self) -> &[Self::Lane];
    fn lanes_mut(&mut self) -> &mut [Self::Lane];
    /// The likelihoods 1 and 0.
    fn even(token: Self::Token) -> Self;
    fn impossible(token: Self::Token) -> Self;

    fn times(self, other: Self) -> Self;
    fn over(self, other: Self) -> Self;
    fn plus(self, other: Self) -> Self;
    /// A mask of the lanes in which this is the smaller.
    fn below(self, other: Self) -> u32;

    /// The reverse of `convert`, for one lane.
    #[inline(always)]
    fn llrs(odds: &[Self], lane: usize, factor: f32, out: &mut [f32]) {
        let unit = factor.recip();
        for (out, odds) in out.iter_mut().zip(odds) {
            *out = (Self::llr(odds.lanes()[lane]) * unit).clamp(-CERTAIN, CERTAIN);
        }
    }

    /// From a row for each lane, `stride` apart, to `tile`, (`TILE`, `LANES`).
    #[inline(always)]
    fn transpose(rows: &[Self::Lane], stride: usize, tile: &mut [Self::Lane], _simd: impl Simd) {
        for (i, value) in tile.iter_mut().enumerate() {
            *value = rows[i % Self::LANES * stride + i / Self::LANES];
        }
    }
}

/// A row of odds for each lane, on their way into the lanes.
pub(crate) struct Rows<M: Metric> {
    values: Vec<M::Lane>,
    length: usize,
    stride: usize,
    tile: Vec<M::Lane>,
}

impl<M: Metric> Rows<M> {
    /// They start even, so that idle lanes meet no numbers that would slow the arithmetic down.
    #[inline(always)]
    pub fn new(token: M::Token, length: usize) -> Self {
        // An odd number of cache lines keeps the rows out of each other's cache sets.
        let (stride, even) = (length.next_multiple_of(64) + 32, M::even(token).lanes()[0]);
        let (values, tile) = (vec![even; M::LANES * stride], vec![even; TILE * M::LANES]);
        Self { values, length, stride, tile }
    }

    #[inline(always)]
    pub fn row(&mut self, lane: usize) -> &mut [M::Lane] {
        &mut self.values[lane * self.stride..][..self.length]
    }

    /// Puts value `n` of every row at `place(n)`.
    #[inline(always)]
    pub fn transpose(
        &mut self,
        token: M::Token,
        odds: &mut [M],
        place: impl Fn(usize) -> usize,
        simd: impl Simd,
    ) {
        for start in (0..self.length).step_by(TILE) {
            M::transpose(&self.values[start..], self.stride, &mut self.tile, simd);
            for (n, lanes) in (start..self.length).zip(self.tile.chunks_exact(M::LANES)) {
                odds[place(n)] = M::load(token, lanes);
            }
        }
    }
}

/// The nearest whole number, for sizes that fit.
#[inline(always)]
fn nearest(value: f32) -> i16 {
    (value + ROUNDER_32).to_bits() as i16
}

/// Max-log in 16 bits. Sums wrap, so each decoder must show that its own do not.
#[derive(Clone, Copy)]
pub(crate) struct Fixed<W>(pub W);

pub(crate) const CHANNEL_LIMIT: i16 = 511;
/// The largest weight of a branch of the turbo code, extrinsic information included.
pub(crate) const BRANCH_LIMIT: i16 = 2557;

impl<W: Words> Metric for Fixed<W> {
    type Token = W::Token;
    type Lane = i16;
    const LANES: usize = W::LANES;
    const UNLIKELY: i16 = i16::MIN / 2;

    #[inline(always)]
    fn convert(llr: &[f32], factor: f32, out: &mut [i16], _simd: impl Simd) {
        let limit = f32::from(CHANNEL_LIMIT);
        for (out, &llr) in out.iter_mut().zip(llr) {
            *out = nearest(Real::max(Real::min(llr * factor, limit), -limit));
        }
    }
    #[inline(always)]
    fn llr(odds: i16) -> f32 {
        odds.into()
    }
    #[inline(always)]
    fn load(token: W::Token, lanes: &[i16]) -> Self {
        Self(W::load(token, lanes))
    }
    #[inline(always)]
    fn lanes(&self) -> &[i16] {
        self.0.lanes()
    }
    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [i16] {
        self.0.lanes_mut()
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
    fn over(self, other: Self) -> Self {
        Self(self.0.minus(other.0))
    }
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self(self.0.larger(other.0))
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

/// Max-log in floating point: the reference for [`Fixed`].
#[derive(Clone, Copy)]
pub(crate) struct MaxLog<S: Simd>(pub f32x8<S>);

impl<S: Simd> Metric for MaxLog<S> {
    type Token = S;
    type Lane = f32;
    const LANES: usize = 8;
    const UNLIKELY: f32 = -1e6;

    #[inline(always)]
    fn convert(llr: &[f32], factor: f32, out: &mut [f32], _simd: impl Simd) {
        for (out, &llr) in out.iter_mut().zip(llr) {
            *out = (llr * factor).clamp(-1e3, 1e3);
        }
    }
    #[inline(always)]
    fn llr(odds: f32) -> f32 {
        odds
    }
    #[inline(always)]
    fn load(simd: S, lanes: &[f32]) -> Self {
        Self(f32x8::from_slice(simd, &lanes[..8]))
    }
    #[inline(always)]
    fn lanes(&self) -> &[f32] {
        self.0.as_slice()
    }
    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f32] {
        self.0.as_mut_slice()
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
    fn over(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }
    #[inline(always)]
    fn below(self, other: Self) -> u32 {
        self.0.simd_lt(other.0).to_bitmask() as u32
    }
}

/// Log-MAP, computed on the probabilities themselves, where its sums need no logarithms. LLRs are
/// cut off at 30, which keeps every product within double precision.
#[derive(Clone, Copy)]
pub(crate) struct Probability<S: Simd>(pub f64x4<S>);

impl<S: Simd> Metric for Probability<S> {
    type Token = S;
    type Lane = f64;
    const LANES: usize = 4;
    const UNLIKELY: f64 = 1e-120;

    #[inline(always)]
    fn convert(llr: &[f32], factor: f32, out: &mut [f64], simd: impl Simd) {
        for (out, &llr) in out.iter_mut().zip(llr) {
            let odds = Real::exp(Real::max(-llr.abs() * factor, -30.0), simd);
            *out = f64::from(if llr > 0.0 { 1.0 / odds } else { odds });
        }
    }
    #[inline(always)]
    fn llr(odds: f64) -> f32 {
        odds.ln().clamp(-300.0, 300.0) as f32
    }
    #[inline(always)]
    fn load(simd: S, lanes: &[f64]) -> Self {
        Self(f64x4::from_slice(simd, &lanes[..4]))
    }
    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        self.0.as_slice()
    }
    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [f64] {
        self.0.as_mut_slice()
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
    fn over(self, other: Self) -> Self {
        Self(self.0 / other.0)
    }
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
    #[inline(always)]
    fn below(self, other: Self) -> u32 {
        self.0.simd_lt(other.0).to_bitmask() as u32
    }
}
