//! The factored Gram matrix Θᴴ·diag(power)·Θ + λ·I, and the feedforward filter that follows.

use super::block::{Attempt, IllConditioned, Workspace, as_entries, headroom};
use super::model::unbiased;
use crate::complex::Sample;
use crate::linalg::Ldl;
use crate::scalar::{Real, Scalar};
use crate::simd::vectorized;

/// The largest condition number that is trusted. The last resort spends nearly all its digits.
pub(super) fn condition_limit<R: Real>(last_resort: bool) -> f64 {
    if last_resort { 1e-3 / R::EPSILON } else { headroom::<R>() }
}

impl<C: Sample> Workspace<'_, C> {
    pub fn factor_gram<E>(&mut self, factors: &mut Ldl<E>, last_resort: bool) -> Attempt
    where
        E: Scalar<Real = C::Real>,
    {
        let power = &self.channel.power[..];
        self.basis.set_weights(|q| power[q]);
        for k in 0..self.precoder.block() {
            let row = &mut factors.row_mut(k)[k..];
            self.basis.gram_row(k, k, row);
            if self.regulariser > C::Real::ZERO {
                row[0] = E::from_real(row[0].re() + self.regulariser);
            }
        }
        let floor = self.energy / condition_limit::<C::Real>(last_resort);
        factors.factor(C::Real::of(floor)).map_err(|_| IllConditioned)
    }

    /// Leaves D⁻¹·U⁻ᴴ·Θᴴ·diag(gain)ᴴ·y in the columns.
    pub fn feed_forward<E: Scalar<Real = C::Real>>(&mut self, factors: &mut Ldl<E>, y: &[C]) {
        self.channel.match_filter();
        self.project(y, self.precoder.block());
        let (x, width) = as_entries(&mut self.columns, self.blocks);
        factors.solve_lower(x, width);
        factors.solve_diagonal(x, width);
    }

    /// Turns the bias, which `inverse_bias` holds on entry, into its inverse, and the diagonal of
    /// the inverse Gram matrix, which `variance` holds on entry, into the variance.
    pub fn unbias(&mut self, variance: &mut [C::Real]) {
        // For MMSE the two are equal. A loaded diagonal leaves interference as noise would.
        let noise = self.channel.noise.max(self.regulariser);
        vectorized!(for (variance, bias) in variance.iter_mut().zip(&mut self.inverse_bias) {
            *bias = bias.recip_or_zero();
            *variance = unbiased(noise * *variance, *bias);
        });
    }

    /// [`Self::unbias`], with the bias found from the same diagonal.
    pub fn unbias_from_diagonal(&mut self, variance: &mut [C::Real]) {
        let rounding = C::Real::of(16.0 * C::Real::EPSILON);
        for (bias, &diagonal) in self.inverse_bias.iter_mut().zip(variance.iter()) {
            let arrived = C::Real::ONE - self.regulariser * diagonal;
            *bias = if arrived > rounding { arrived } else { C::Real::ZERO };
        }
        self.unbias(variance);
    }
}
