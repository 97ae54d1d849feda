//! What the turbo decoder needs of each kind of likelihood, beyond its arithmetic.

use fearless_simd::{Simd, SimdBase, f64x4};

use crate::coding::CERTAIN;
use crate::coding::metric::{BRANCH_LIMIT, CHANNEL_LIMIT, Fixed, MaxLog, Metric, Probability};
use crate::simd::Words;

pub(super) trait TurboMetric: Metric {
    /// The factor on a block's LLRs.
    fn factor(llr: &[f32]) -> f32;
    /// What the likelihoods of 0 and 1 say beyond the belief that went into them.
    fn extrinsic(zero: Self, one: Self, belief: Self) -> Self;

    /// The same ratios, at a size that is safe for two more steps.
    #[inline(always)]
    fn normalised(mut states: [Self; 8]) -> [Self; 8] {
        let first = states[0];
        for state in &mut states {
            *state = state.over(first);
        }
        states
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

// With G for the largest weight of a branch, states differ by at most 3G, and no sum exceeds 12G.
const EXTRINSIC_LIMIT: i16 = BRANCH_LIMIT - 2 * CHANNEL_LIMIT;
const _: () = assert!(BRANCH_LIMIT < i16::MAX / 12);

impl<W: Words> TurboMetric for Fixed<W> {
    #[inline(always)]
    fn factor(llr: &[f32]) -> f32 {
        48.0 / typical_size(llr)
    }
    /// Max-log overrates it, so it is scaled by 11/16.
    #[inline(always)]
    fn extrinsic(zero: Self, one: Self, belief: Self) -> Self {
        const LIMIT: i16 = (EXTRINSIC_LIMIT as i32 * 16 / 11) as i16;
        let x = zero.0.minus(one.0).minus(belief.0);
        Self(x.larger(x.all(-LIMIT)).smaller(x.all(LIMIT)).sixteenths(11))
    }
}

impl<S: Simd> TurboMetric for MaxLog<S> {
    #[inline(always)]
    fn factor(llr: &[f32]) -> f32 {
        typical_size(llr).recip()
    }
    #[inline(always)]
    fn extrinsic(zero: Self, one: Self, belief: Self) -> Self {
        Self(((zero.0 - one.0 - belief.0) * 0.7).max(-1e4).min(1e4))
    }
}

impl<S: Simd> TurboMetric for Probability<S> {
    #[inline(always)]
    fn factor(_llr: &[f32]) -> f32 {
        1.0
    }
    /// It is cut off at an LLR of 40.
    #[inline(always)]
    fn extrinsic(zero: Self, one: Self, belief: Self) -> Self {
        const LIMIT: f64 = 2.35e17;
        Self((zero.0 / (one.0 * belief.0)).max(1.0 / LIMIT).min(LIMIT))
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
}
