//! The orthonormal DCT-II of complex rows, through one FFT of the same length (Makhoul, 1980).

use std::f64::consts::PI;
use std::ops::Range;

use num_complex::Complex64;

use crate::complex::{Direction, Sample};
use crate::scalar::{Pack, Real, Reversed, Scalar, Single, Token, lanes, lanewise, packed};

pub(super) struct Dct<C: Sample> {
    forward: C::Plan,
    inverse: C::Plan,
    /// `exp(-jπk / 2N) / √(2N)` for `k = 1 .. N`.
    twiddles: Vec<C>,
    /// `1 / √N`, the weight of the constant term.
    first: C::Real,
    work: Vec<C>,
}

impl<C: Sample> Dct<C> {
    pub(super) fn new(length: usize) -> Self {
        let n = length as f64;
        let turn = |k: usize| Complex64::cis(-PI * k as f64 / (2.0 * n));
        // Products of a coarse and a fine turn need few sines, and no error builds up.
        let fine: [_; 16] = std::array::from_fn(|k| turn(k) / (2.0 * n).sqrt());
        let twiddles =
            (0..length).step_by(16).map(turn).flat_map(|coarse| fine.map(|f| f * coarse));
        Self {
            forward: C::plan(length, Direction::Forward),
            inverse: C::plan(length, Direction::Inverse),
            twiddles: twiddles.take(length).skip(1).map(Scalar::cast).collect(),
            first: C::Real::of(n.sqrt().recip()),
            work: vec![C::ZERO; length],
        }
    }

    /// The DCT of `input` followed by zeros.
    pub(super) fn forward(&mut self, input: &[C], out: &mut [C]) {
        packed!(C, out.len(), simd => fold(input, &mut self.work, simd));
        C::transform(&mut self.forward, &mut self.work);
        out[0] = self.work[0].scale(self.first);
        let (spectrum, out, twiddles) = (&self.work[1..], &mut out[1..], &self.twiddles);
        packed!(C, out.len(), simd => for (part, back) in parts(out.len(), lanes::<_, C>(simd)) {
            let (x, mirror) = (&spectrum[part.clone()], Reversed(&spectrum[back]));
            lanewise!(
                simd => C,
                [out = &mut out[part.clone()]],
                [x = x, mirror = mirror, twiddle = &twiddles[part]],
                [(x + mirror).scale(twiddle) + (mirror - x).times_j().scale(twiddle.times_j())]
            );
        });
    }

    /// The first `out.len()` values of the inverse DCT.
    pub(super) fn inverse(&mut self, input: &[C], out: &mut [C]) {
        self.work[0] = input[0].scale(self.first);
        let (input, work, twiddles) = (&input[1..], &mut self.work[1..], &self.twiddles);
        packed!(C, work.len(), simd => for (part, back) in parts(work.len(), lanes::<_, C>(simd)) {
            let (x, mirror) = (&input[part.clone()], Reversed(&input[back]));
            lanewise!(
                simd => C,
                [out = &mut work[part.clone()]],
                [x = x, mirror = mirror, twiddle = &twiddles[part]],
                [(x - mirror.times_j()) * twiddle.conj()]
            );
        });
        C::transform(&mut self.inverse, &mut self.work);
        packed!(C, out.len(), simd => unfold(&self.work, out, simd));
    }
}

/// Ranges that cover `length` in whole packs, with their mirror images. Doing some values twice
/// costs less than doing the odd ones alone.
#[inline(always)]
fn parts(length: usize, lanes: usize) -> [(Range<usize>, Range<usize>); 2] {
    let (rest, first) = (length % lanes, if lanes > 1 { lanes.min(length) } else { 0 });
    [(0..first, length - first..length), (rest..length, 0..length - rest)]
}

/// Even positions ascending, the zeros, then odd positions descending.
#[inline(always)]
fn fold<S: Token<C>, C: Sample>(input: &[C], work: &mut [C], simd: S) {
    let (even, rest) = work.split_at_mut(input.len() / 2);
    let (middle, odd) = rest.split_at_mut(rest.len() - even.len());
    let done = split::<S, C, S::Pack>(input, even, odd, simd);
    let left = odd.len() - done;
    split::<S, C, Single<S, C>>(&input[2 * done..], &mut even[done..], &mut odd[..left], simd);
    middle.fill(C::ZERO);
    middle[..input.len() % 2].copy_from_slice(&input[2 * even.len()..]);
}

/// Deals out as many pairs as whole packs cover, and says how many.
#[inline(always)]
fn split<S: Copy, C: Sample, P: Pack<S, C>>(
    pairs: &[C],
    even: &mut [C],
    odd: &mut [C],
    simd: S,
) -> usize {
    let halves = even.chunks_exact_mut(P::LEN).zip(odd.rchunks_exact_mut(P::LEN));
    for ((even, odd), pairs) in halves.zip(pairs.chunks_exact(2 * P::LEN)) {
        let (first, second) = P::load(simd, pairs).deinterleave(P::load(simd, &pairs[P::LEN..]));
        first.store(even);
        second.reversed().store(odd);
    }
    even.len() - even.len() % P::LEN
}

#[inline(always)]
fn unfold<S: Token<C>, C: Sample>(work: &[C], out: &mut [C], simd: S) {
    let done = merge::<S, C, S::Pack>(work, out, simd);
    merge::<S, C, Single<S, C>>(&work[done..work.len() - done], &mut out[2 * done..], simd);
    if !out.len().is_multiple_of(2) {
        out[out.len() - 1] = work[out.len() / 2];
    }
}

/// Joins as many pairs as whole packs cover, and says how many.
#[inline(always)]
fn merge<S: Copy, C: Sample, P: Pack<S, C>>(work: &[C], pairs: &mut [C], simd: S) -> usize {
    let halves = work.chunks_exact(P::LEN).zip(work.rchunks_exact(P::LEN));
    for ((even, odd), pairs) in halves.zip(pairs.chunks_exact_mut(2 * P::LEN)) {
        let (low, high) = P::load(simd, even).interleave(P::load(simd, odd).reversed());
        low.store(pairs);
        high.store(&mut pairs[P::LEN..]);
    }
    pairs.len() / (2 * P::LEN) * P::LEN
}
