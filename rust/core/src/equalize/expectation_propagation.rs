//! Expectation propagation with one variance a block, also known as VAMP.
//!
//! It alternates between a per-tone MMSE estimate given a Gaussian belief about the symbols, and
//! the symbols' posterior under the constellation. Each side is told only what the other added.
//!
//! The columns that would complete Θ to a unitary matrix carry known zeros, which take part. The
//! belief is kept on the tones, so those columns are never needed.

use super::model::{Channel, Estimates, ToneModel, energy, reduce};
use crate::complex::Sample;
use crate::error::{Error, Result, check_shape};
use crate::modem::{Modulation, Posterior};
use crate::scalar::{Pack, Real, Reals, Same, Scalar, lanewise};
use crate::simd::vectorized;
use crate::transform::Basis;

/// Θ must have orthonormal columns that spread over the tones. `damping` is the weight that the old
/// belief keeps. `out.variance` is (channels, blocks): the symbols of a block share it.
/// `priors` are a decoder's LLRs of the symbols' bits, or empty.
pub fn expectation_propagation<C: Sample>(
    model: ToneModel<C>,
    modulation: Modulation,
    priors: &[C::Real],
    iterations: usize,
    damping: f64,
    out: Estimates<C>,
) -> Result<()> {
    if iterations == 0 || !(0.0..1.0).contains(&damping) {
        return Err(Error::Parameter(format!(
            "iterations = {iterations} must be at least 1, and damping = {damping} from 0 to below 1"
        )));
    }
    let (tones, block) = (model.precoder.tones(), model.precoder.block());
    if !priors.is_empty() {
        check_shape("priors", priors, &[out.symbols.len(), modulation.bits()])?;
    }
    let mut priors = priors.chunks_exact(block * modulation.bits());
    let mut detector = Detector {
        basis: Basis::new(&model.precoder),
        channel: Channel::new(tones),
        posterior: Posterior::new(modulation, block),
        modulation,
        belief: vec![C::ZERO; tones],
        variance: C::Real::ONE,
        means: vec![C::ZERO; block],
        doubts: vec![C::Real::ZERO; 2 * block],
        estimate: vec![C::ZERO; tones],
        spread: vec![C::ZERO; tones],
        squares: vec![C::Real::ZERO; 2 * tones],
        taps: vec![C::Real::ZERO; tones],
        response: vec![C::Real::ZERO; tones],
    };
    let mut matched = vec![C::ZERO; tones];
    for (model, out) in model.channels(out, model.blocks)? {
        detector.channel.load(&model);
        detector.channel.match_filter();
        let outputs = out.symbols.chunks_exact_mut(block).zip(out.variance);
        for (y, (x, variance)) in model.y.chunks_exact(tones).zip(outputs) {
            matched.copy_from_slice(detector.channel.filter(y));
            let priors = priors.next().unwrap_or(&[]);
            detector.start_from(priors)?;
            *variance = detector.equalize(&matched, priors.is_empty(), x);
            for _ in 1..iterations {
                detector.revise_belief(x, *variance, priors, damping)?;
                *variance = detector.equalize(&matched, false, x);
            }
        }
    }
    Ok(())
}

struct Detector<'a, C: Sample> {
    modulation: Modulation<'a>,
    basis: Basis<C>,
    channel: Channel<C>,
    posterior: Posterior<C>,
    /// The Gaussian belief about the symbols, on the tones.
    belief: Vec<C>,
    variance: C::Real,
    means: Vec<C>,
    /// With priors, the symbols' variances, and then that of the look at each.
    doubts: Vec<C::Real>,
    /// The unbiased estimate, on the tones.
    estimate: Vec<C>,
    spread: Vec<C>,
    squares: Vec<C::Real>,
    taps: Vec<C::Real>,
    response: Vec<C::Real>,
}

impl<C: Sample> Detector<'_, C> {
    fn start_from(&mut self, priors: &[C::Real]) -> Result<()> {
        let (block, share) = (self.means.len(), 1.0 / self.belief.len() as f64);
        if priors.is_empty() {
            self.belief.fill(C::ZERO);
            self.variance = C::Real::of(block as f64 / self.belief.len() as f64);
            return Ok(());
        }
        let variances = &mut self.doubts[..block];
        self.modulation.soft_symbols(&[], &[], priors, &mut self.means, variances)?;
        let variance = reduce(variances, |a, b| a + b) * C::Real::of(share);
        self.variance = variance.max(C::Real::of(1e-6));
        self.basis.apply(&self.means, &mut self.belief);
        Ok(())
    }

    /// Writes the unbiased estimate `x` from `conj(gain)·y`, and gives its variance.
    fn equalize(&mut self, matched: &[C], first: bool, x: &mut [C]) -> C::Real {
        let (power, huge) = (&self.channel.power[..], C::Real::of(C::Real::HUGE));
        // Below this the noise is rounding error, and a null would divide by zero.
        let noise = self.channel.noise.max(C::Real::of(C::Real::EPSILON.powi(2)));
        let floor = C::Real::of(1e-3 * C::Real::EPSILON.powi(2));
        let regulariser = (noise / self.variance).max(floor).min(huge);
        let tones = self.taps.iter_mut().zip(&mut self.response).zip(power);
        vectorized!(for ((tap, response), &power) in tones {
            *tap = C::Real::ONE / (power + regulariser);
            *response = *tap * power;
        });
        let inverse_response = reduce(&self.response, |a, b| a + b).recip_or_zero();
        // This is v·(1/a - 1) for the mean response a, with 1 - a summed rather than subtracted.
        let variance = noise * reduce(&self.taps, |a, b| a + b) * inverse_response;

        let unbias = Same(C::from_real(C::Real::of(power.len() as f64) * inverse_response));
        let (taps, response) = (Reals(&self.taps), Reals(&self.response));
        let (estimate, belief) = (&mut self.estimate[..], &self.belief[..]);
        if first {
            lanewise!(
                C,
                [x = estimate],
                [y = matched, tap = taps, k = unbias],
                [y.scale(tap).scale(k)]
            );
        } else {
            lanewise!(
                C,
                [x = estimate],
                [y = matched, tap = taps, a = response, r = belief, k = unbias],
                [r + (y.scale(tap) - r.scale(a)).scale(k)]
            );
        }
        self.basis.adjoint(&self.estimate, x);
        // A wrong belief makes the variance too small, which the distance from the points betrays.
        let variance = variance.max(self.mean_squared_distance(x));
        if inverse_response > C::Real::ZERO { variance.min(huge) } else { huge }
    }

    /// From the nearest allowed points, the known zeros included.
    fn mean_squared_distance(&mut self, x: &[C]) -> C::Real {
        let (nearest, squares) = (&mut self.means[..], &mut self.squares[..]);
        nearest.copy_from_slice(x);
        self.modulation.slice(nearest);
        lanewise!(C, [point = &mut *nearest], [x = x], [x - point]);
        let mut total = energy(nearest, squares);
        if self.estimate.len() > x.len() {
            let on_zeros = energy(&self.estimate, squares) - energy(x, squares);
            total = total + on_zeros.max(C::Real::ZERO);
        }
        total * C::Real::of(1.0 / self.estimate.len() as f64)
    }

    /// Takes out of the posterior what `x`, of variance `u`, already said.
    fn revise_belief(
        &mut self,
        x: &[C],
        u: C::Real,
        priors: &[C::Real],
        damping: f64,
    ) -> Result<()> {
        let of = C::Real::of;
        let precision = C::Real::ONE / u.max(of(C::Real::HUGE.recip()));
        let variances = if priors.is_empty() {
            self.posterior.update(x, precision, &mut self.means)
        } else {
            let (variances, noise) = self.doubts.split_at_mut(x.len());
            noise.fill(u);
            self.modulation.soft_symbols(x, noise, priors, &mut self.means, variances)?;
            variances
        };
        let total = reduce(variances, |a, b| a + b);
        let ratio =
            (total * precision * of(1.0 / self.belief.len() as f64)).max(of(1e-6)).min(of(0.95));
        let fresh = of(1.0 - damping) / (C::Real::ONE - ratio);
        // The cap acts only where the noise is a million times the signal.
        let variance = of(damping) * self.variance + fresh * ratio * u;
        self.variance = variance.max(of(1e-20)).min(of(100.0));

        self.basis.apply(&self.means, &mut self.spread);
        let kept = Same(C::from_real(of(damping)));
        let (weight, discount) = (Same(C::from_real(fresh)), Same(C::from_real(fresh * ratio)));
        lanewise!(
            C,
            [r = &mut self.belief],
            [
                mean = &self.spread[..],
                x = &self.estimate[..],
                kept = kept,
                weight = weight,
                discount = discount
            ],
            [r.scale(kept) + mean.scale(weight) - x.scale(discount)]
        );
        Ok(())
    }
}
