//! What a noisy look at symbols says about them: their posterior means and variances.

use super::Modulation;
use super::llr::real_axis;
use crate::complex::Sample;
use crate::scalar::{Real, Scalar};
use crate::simd::{Simd, vectorized, widest};

/// Values that are worked on side by side.
const TILE: usize = 64;

pub(crate) struct Posterior<C: Sample> {
    points: Vec<C>,
    /// Of one axis of square QAM; else empty.
    levels: Vec<C::Real>,
    metrics: Vec<[C::Real; TILE]>,
    variances: Vec<C::Real>,
}

impl<C: Sample> Posterior<C> {
    pub(crate) fn new(modulation: Modulation, symbols: usize) -> Self {
        let points: Vec<C> = modulation.constellation();
        let square = modulation.is_square();
        let levels = if square { real_axis(&points, modulation.bits() / 2) } else { Vec::new() };
        Self {
            metrics: vec![[C::Real::ZERO; TILE]; if square { levels.len() } else { points.len() }],
            levels,
            points,
            variances: vec![C::Real::ZERO; 2 * symbols],
        }
    }

    /// Writes the means of symbols seen as `x` in noise of variance `1 / precision`. Gives terms
    /// whose sum is that of the symbols' variances.
    pub(crate) fn update(&mut self, x: &[C], precision: C::Real, means: &mut [C]) -> &[C::Real] {
        let Self { points, levels, metrics, variances } = self;
        if levels.is_empty() {
            let variances = &mut variances[..x.len()];
            vectorized!(@ C, simd => moments(points, x, precision, means, variances, metrics, simd));
            return variances;
        }
        // The axes of square QAM are independent.
        let (x, means) = (C::reals(x), C::reals_mut(means));
        if levels.len() == 2 {
            widest!(@ C, simd => two_levels(levels[0], x, precision, means, variances, simd));
        } else {
            widest!(@ C, simd => moments(levels, x, precision, means, variances, metrics, simd));
        }
        variances
    }
}

/// For the levels ±`level`: the mean is `level·tanh(2·level·x·precision)`.
#[inline(always)]
fn two_levels<R: Real>(
    level: R,
    x: &[R],
    precision: R,
    means: &mut [R],
    variances: &mut [R],
    simd: impl Simd,
) {
    let slope = R::of(-4.0) * level * precision;
    for ((&x, mean), variance) in x.iter().zip(means).zip(variances) {
        let odds = (slope * x.abs()).exp(simd);
        // The distance from the nearer level, which unlike the mean does not round to its limit.
        let doubt = (level + level) * odds / (R::ONE + odds);
        let size = level - doubt;
        *mean = if x < R::ZERO { -size } else { size };
        *variance = doubt * (level + size);
    }
}

#[inline(always)]
fn moments<T: Scalar>(
    points: &[T],
    x: &[T],
    precision: T::Real,
    means: &mut [T],
    variances: &mut [T::Real],
    weights: &mut [[T::Real; TILE]],
    simd: impl Simd,
) {
    let tiles = x.chunks(TILE).zip(means.chunks_mut(TILE)).zip(variances.chunks_mut(TILE));
    for ((x, means), variances) in tiles {
        let mut nearest = [T::Real::of(T::Real::HUGE); TILE];
        for (distances, &point) in weights.iter_mut().zip(points) {
            for ((distance, nearest), &x) in distances.iter_mut().zip(&mut nearest).zip(x) {
                *distance = (x - point).norm_sqr().min(T::Real::of(T::Real::HUGE));
                *nearest = nearest.min(*distance);
            }
        }
        let mut totals = [T::Real::ZERO; TILE];
        means.fill(T::ZERO);
        for (weights, &point) in weights.iter_mut().zip(points) {
            let sums = totals.iter_mut().zip(means.iter_mut());
            for ((weight, &nearest), (total, mean)) in weights.iter_mut().zip(&nearest).zip(sums) {
                *weight = ((nearest - *weight) * precision).exp(simd);
                (*total, *mean) = (*total + *weight, *mean + point.scale(*weight));
            }
        }
        for (total, mean) in totals.iter_mut().zip(means.iter_mut()) {
            *total = T::Real::ONE / *total;
            *mean = mean.scale(*total);
        }
        // Summed about the mean, since a small variance would cancel out of E|s|² - |mean|².
        variances.fill(T::Real::ZERO);
        for (weights, &point) in weights.iter().zip(points) {
            for ((variance, &mean), &weight) in variances.iter_mut().zip(means.iter()).zip(weights)
            {
                *variance = *variance + weight * (point - mean).norm_sqr();
            }
        }
        for (variance, &inverse_total) in variances.iter_mut().zip(&totals) {
            *variance = *variance * inverse_total;
        }
    }
}
