//! The steps of expectation propagation between two runs of the linear equalizer.

use crate::complex::Sample;
use crate::error::{Result, check_shape, rows_of};
use crate::modem::Modulation;
use crate::scalar::{Real, Scalar};
use crate::simd::vectorized;

/// The slope of the posterior mean is kept within these, since the update divides by 1 - slope.
const SLOPES: [f64; 2] = [0.001, 0.9];
/// Of a belief's variance. With less, rounding would decide the next estimate.
const LEAST_VARIANCE: f64 = 1e-9;

/// The posterior `means` of groups of `size` symbols, and each group's mean posterior variance.
///
/// `variance` is that of the error in `symbols`: one for each symbol, or one for each group. The
/// second is raised to the group's mean distance from the nearest points where that is larger,
/// which keeps a group that is sure and wrong from dragging the others along. `priors` are the
/// bits' LLRs, or empty.
pub fn posterior<C: Sample>(
    modulation: Modulation,
    symbols: &[C],
    size: usize,
    variance: &mut [C::Real],
    priors: &[C::Real],
    means: &mut [C],
    posterior_variance: &mut [C::Real],
) -> Result<()> {
    let groups = rows_of("symbols", symbols, size)?;
    check_shape("means", means, &[groups, size])?;
    check_shape("posterior_variance", posterior_variance, &[groups])?;
    let each = if variance.len() == symbols.len() { size } else { 1 };
    check_shape("variance", variance, &[groups, each])?;
    let bits = if priors.is_empty() { 0 } else { modulation.bits() };
    check_shape("priors", priors, &[groups, size, bits])?;
    // Enough groups at a time to fill the vectors, and few enough to stay in the cache.
    let (step, share) = (1024_usize.div_ceil(size), C::Real::of(1.0 / size as f64));
    let (mut noise, mut doubts) =
        (vec![C::Real::ZERO; step * size], vec![C::Real::ZERO; step * size]);
    for first in (0..groups).step_by(step) {
        let count = step.min(groups - first);
        let at = |width: usize| first * width..(first + count) * width;
        let (symbols, means, variance) =
            (&symbols[at(size)], &mut means[at(size)], &mut variance[at(each)]);
        let (noise, doubts) = (&mut noise[..count * size], &mut doubts[..count * size]);
        if each == size {
            noise.copy_from_slice(variance);
        } else {
            means.copy_from_slice(symbols);
            modulation.slice(means);
            vectorized!(for ((doubt, &symbol), &nearest) in
                doubts.iter_mut().zip(symbols).zip(&*means)
            {
                *doubt = (symbol - nearest).norm_sqr();
            });
            let rows = noise.chunks_exact_mut(size).zip(doubts.chunks_exact(size));
            for (variance, (noise, distances)) in variance.iter_mut().zip(rows) {
                *variance = variance.max(sum(distances) * share).min(C::Real::of(C::Real::HUGE));
                noise.fill(*variance);
            }
        }
        modulation.soft_symbols(symbols, noise, &priors[at(size * bits)], means, doubts)?;
        for (out, doubts) in posterior_variance[at(1)].iter_mut().zip(doubts.chunks_exact(size)) {
            *out = sum(doubts) * share;
        }
    }
    Ok(())
}

fn sum<R: Real>(values: &[R]) -> R {
    values[1..].iter().fold(values[0], |sum, &value| sum + value)
}

/// Gaussian beliefs about groups of chips.
pub struct Beliefs<'a, C: Sample> {
    /// (groups, chips in a group)
    pub mean: &'a mut [C],
    /// (groups,)
    pub variance: &'a mut [C::Real],
}

impl<C: Sample> Beliefs<'_, C> {
    /// Moves towards the posterior, which has these means and variances. `damping` is the weight
    /// that the old belief keeps. With `observed`, the equalizer's output and its variances, what
    /// that put into the posterior is first divided out.
    pub fn update(
        self,
        (means, variances): (&[C], &[C::Real]),
        observed: Option<(&[C], &[C::Real])>,
        damping: f64,
    ) -> Result<()> {
        let groups = self.variance.len();
        if groups == 0 {
            return Ok(());
        }
        let (size, (z, noise)) =
            (rows_of("mean", self.mean, groups)?, observed.unwrap_or((means, variances)));
        for (chips, variance) in [(means, variances), (z, noise)] {
            check_shape("the chips", chips, &[groups, size])?;
            check_shape("the variances", variance, &[groups])?;
        }
        let [old, new, least, low, high] =
            [damping, 1.0 - damping, LEAST_VARIANCE, SLOPES[0], SLOPES[1]].map(C::Real::of);
        vectorized!(for (group, variance) in self.variance.iter_mut().enumerate() {
            let (posterior, noise) = (variances[group], noise[group].max(least));
            let (weight, leak, fresh) = if observed.is_some() {
                let slope = (posterior / noise).max(low).min(high);
                let weight = new / (C::Real::ONE - slope);
                (weight, weight * slope, noise * slope)
            } else {
                (new, C::Real::ZERO, posterior)
            };
            *variance = (old * *variance + weight * fresh).max(least);
            let at = group * size..(group + 1) * size;
            let terms = means[at.clone()].iter().zip(&z[at.clone()]);
            for (belief, (&mean, &z)) in self.mean[at].iter_mut().zip(terms) {
                *belief = belief.scale(old) + mean.scale(weight) - z.scale(leak);
            }
        });
        Ok(())
    }
}
