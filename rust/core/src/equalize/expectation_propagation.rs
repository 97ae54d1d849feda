//! Expectation propagation with one variance a block, also known as VAMP.
//!
//! It alternates between a per-tone MMSE estimate given a Gaussian belief about the symbols, and
//! the symbols' posterior under the constellation. Each side is told only what the other added.

use super::model::{Channel, Estimates, ToneModel, reduce};
use crate::complex::Sample;
use crate::error::{Error, Result};
use crate::linalg::scale_row;
use crate::modem::{Modulation, Posterior};
use crate::scalar::{Pack, Real, Reals, Same, Scalar, lanewise};
use crate::simd::vectorized;
use crate::transform::Basis;

/// Θ must have orthonormal columns that spread over the tones. `damping` is the weight that the old
/// belief keeps. `out.variance` is (channels, blocks): the symbols of a block share it.
pub fn expectation_propagation<C: Sample>(
    model: ToneModel<C>,
    modulation: Modulation,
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
    let mut detector = Detector {
        basis: Basis::new(&model.precoder),
        channel: Channel::new(tones),
        posterior: Posterior::new(modulation, block),
        belief: vec![C::ZERO; block],
        variance: C::Real::ONE,
        means: vec![C::ZERO; block],
        residual: vec![C::ZERO; tones],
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
            detector.belief.fill(C::ZERO);
            detector.variance = C::Real::ONE;
            *variance = detector.equalize(&matched, true, x);
            for _ in 1..iterations {
                detector.revise_belief(x, *variance, damping);
                *variance = detector.equalize(&matched, false, x);
            }
        }
    }
    Ok(())
}

struct Detector<C: Sample> {
    basis: Basis<C>,
    channel: Channel<C>,
    posterior: Posterior<C>,
    /// The Gaussian belief about the symbols.
    belief: Vec<C>,
    variance: C::Real,
    means: Vec<C>,
    residual: Vec<C>,
    taps: Vec<C::Real>,
    response: Vec<C::Real>,
}

impl<C: Sample> Detector<C> {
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

        let (taps, residual) = (Reals(&self.taps), &mut self.residual[..]);
        if first {
            lanewise!(C, [out = residual], [y = matched, tap = taps], [y.scale(tap)]);
        } else {
            self.basis.apply(&self.belief, residual);
            let response = Reals(&self.response);
            lanewise!(
                C,
                [r = residual],
                [y = matched, tap = taps, a = response],
                [y.scale(tap) - r.scale(a)]
            );
        }
        self.basis.adjoint(&self.residual, x);
        let unbias = Same(C::from_real(C::Real::of(power.len() as f64) * inverse_response));
        lanewise!(C, [x = x], [r = &self.belief[..], unbias = unbias], [r + x.scale(unbias)]);
        if inverse_response > C::Real::ZERO { variance.min(huge) } else { huge }
    }

    /// Takes out of the posterior what `x`, of variance `u`, already said.
    fn revise_belief(&mut self, x: &[C], u: C::Real, damping: f64) {
        let of = C::Real::of;
        let precision = C::Real::ONE / u.max(of(C::Real::HUGE.recip()));
        let total = reduce(self.posterior.update(x, precision, &mut self.means), |a, b| a + b);
        let ratio = (total * precision * of(1.0 / x.len() as f64)).max(of(1e-6)).min(of(0.95));
        let fresh = of(1.0 - damping) / (C::Real::ONE - ratio);
        // The cap acts only where the noise is a million times the signal.
        let variance = of(damping) * self.variance + fresh * ratio * u;
        self.variance = variance.max(of(1e-20)).min(of(100.0));

        scale_row(&mut self.belief, of(damping));
        let (weight, discount) = (Same(C::from_real(fresh)), Same(C::from_real(fresh * ratio)));
        lanewise!(
            C,
            [r = &mut self.belief],
            [mean = &self.means[..], x = x, weight = weight, discount = discount],
            [r + mean.scale(weight) - x.scale(discount)]
        );
    }
}
