//! The means and variances of symbols, given a noisy look at each and the LLRs of its bits.

use super::Modulation;
use super::llr::real_axis;
use crate::complex::Sample;
use crate::error::{Result, check_shape};
use crate::scalar::{Real, Scalar};
use crate::simd::{Simd, vectorized};

/// Values that are worked on side by side.
const TILE: usize = 64;
/// No LLR is surer than this, so that sums of them keep their digits.
const SURE: f64 = 1e4;

impl Modulation<'_> {
    /// `symbols` are seen in noise of the variances `noise`; both are empty if only the priors
    /// are known. `priors` are the bits' LLRs, or empty.
    pub fn soft_symbols<C: Sample>(
        self,
        symbols: &[C],
        noise: &[C::Real],
        priors: &[C::Real],
        means: &mut [C],
        variances: &mut [C::Real],
    ) -> Result<()> {
        check_shape("variances", variances, &[means.len()])?;
        check_shape("noise", noise, &[symbols.len()])?;
        if !symbols.is_empty() {
            check_shape("symbols", symbols, &[means.len()])?;
        }
        if !priors.is_empty() {
            check_shape("priors", priors, &[means.len(), self.bits()])?;
        }
        let points = self.constellation::<C>();
        if self.is_square() {
            // The two axes are independent.
            let (levels, x) = (real_axis(&points, self.bits() / 2), C::reals(symbols));
            let means = C::reals_mut(means);
            vectorized!(simd => moments::<_, 2>(&levels, x, noise, priors, means, variances, simd));
        } else {
            vectorized!(simd => moments::<_, 1>(&points, symbols, noise, priors, means, variances, simd));
        }
        Ok(())
    }
}

/// A symbol has `AXES` values, and its bits go to them in turn.
#[inline(always)]
fn moments<T: Scalar, const AXES: usize>(
    points: &[T],
    x: &[T],
    noise: &[T::Real],
    priors: &[T::Real],
    means: &mut [T],
    variances: &mut [T::Real],
    simd: impl Simd,
) {
    let (bits, zeros) = (points.len().ilog2() as usize, [T::Real::ZERO; TILE]);
    let [huge, tiny, sure] = [T::Real::HUGE, T::Real::HUGE.recip().sqrt(), SURE].map(T::Real::of);
    let mut weights = vec![zeros; points.len()];
    for (tile, means) in means.chunks_mut(TILE).enumerate() {
        let (count, first) = (means.len(), tile * TILE / AXES);
        // First the weights are costs: the negative logarithms of the points' probabilities.
        if x.is_empty() {
            weights.fill(zeros);
        } else {
            let mut precision = zeros;
            for (precision, &noise) in
                precision.as_chunks_mut::<AXES>().0.iter_mut().zip(&noise[first..])
            {
                *precision = [T::Real::ONE / noise.max(tiny); AXES];
            }
            for (costs, &point) in weights.iter_mut().zip(points) {
                for ((cost, &x), &precision) in
                    costs.iter_mut().zip(&x[tile * TILE..]).zip(&precision)
                {
                    *cost = ((x - point).norm_sqr() * precision).min(huge);
                }
            }
        }
        for bit in 0..if priors.is_empty() { 0 } else { bits } {
            let mut llr = zeros;
            for (i, llr) in llr[..count].iter_mut().enumerate() {
                *llr = priors[((first + i / AXES) * bits + bit) * AXES + i % AXES]
                    .min(sure)
                    .max(-sure);
            }
            let mask = points.len() >> (bit + 1);
            for (_, costs) in weights.iter_mut().enumerate().filter(|(label, _)| label & mask != 0)
            {
                for (cost, &llr) in costs[..count].iter_mut().zip(&llr) {
                    *cost = *cost + llr;
                }
            }
        }
        let (mut least, mut totals, mut spread) = (weights[0], zeros, zeros);
        for costs in &weights[1..] {
            for (least, &cost) in least.iter_mut().zip(costs) {
                *least = least.min(cost);
            }
        }
        means.fill(T::ZERO);
        for (weights, &point) in weights.iter_mut().zip(points) {
            for i in 0..count.min(TILE) {
                weights[i] = (least[i] - weights[i]).exp(simd);
                (totals[i], means[i]) =
                    (totals[i] + weights[i], means[i] + point.scale(weights[i]));
            }
        }
        for (total, mean) in totals.iter_mut().zip(means.iter_mut()) {
            *total = T::Real::ONE / *total;
            *mean = mean.scale(*total);
        }
        for (weights, &point) in weights.iter().zip(points) {
            for i in 0..count.min(TILE) {
                spread[i] = spread[i] + weights[i] * (point - means[i]).norm_sqr();
            }
        }
        for (i, variance) in variances[first..][..count / AXES].iter_mut().enumerate() {
            let axis = |axis: usize| spread[AXES * i + axis] * totals[AXES * i + axis];
            *variance = (1..AXES).fold(axis(0), |sum, other| sum + axis(other));
        }
    }
}
