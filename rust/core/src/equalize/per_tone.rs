//! One tap for each tone, then the precoder's adjoint. Θ must have orthonormal columns.

use super::model::{Channel, Estimates, ToneModel, unbiased};
use crate::complex::Sample;
use crate::error::Result;
use crate::scalar::{Real, Scalar};
use crate::simd::ahead::expect_after;
use crate::simd::vectorized;
use crate::transform::{Basis, Precoder};

/// The samples of a few blocks, which fit the first-level cache.
const TILE: usize = 512;

/// The choice of tap. Each is the conjugate gain times a function of the tone's power.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Combiner {
    Mmse,
    ZeroForcing,
    MaximumRatio,
    EqualGain,
}

impl Combiner {
    #[inline(always)]
    pub(super) fn regulariser<R: Real>(self, noise: R, precoder: &Precoder) -> R {
        let redundancy = precoder.tones() as f64 / precoder.block() as f64;
        // Beyond this the tap is the matched filter to rounding error, and would only underflow.
        let largest = R::of(R::EPSILON.recip());
        if self == Self::Mmse { (noise * R::of(redundancy)).min(largest) } else { R::ZERO }
    }

    /// Each tap over the conjugate gain, for powers whose largest is near 1.
    #[inline(always)]
    pub(super) fn fill_taps<R: Real>(
        self,
        powers: &[R],
        regulariser: impl Fn(usize) -> R,
        taps: &mut [R],
    ) {
        // A tone this far below the strongest is a null seen through rounding error.
        let null = R::of(R::EPSILON.powi(2));
        macro_rules! fill {
            (|$i:pat_param, $power:ident| $tap:expr) => {
                for ($i, (tap, &$power)) in taps.iter_mut().zip(powers).enumerate() {
                    let chosen = $tap;
                    *tap = if $power > null { chosen } else { R::ZERO };
                }
            };
        }
        match self {
            Self::Mmse => fill!(|i, power| R::ONE / (power + regulariser(i))),
            Self::ZeroForcing => fill!(|_, power| R::ONE / power),
            Self::MaximumRatio => fill!(|_, power| R::ONE),
            Self::EqualGain => fill!(|_, power| R::ONE / power.sqrt()),
        }
    }
}

/// The variances cost more than the rest of the set-up. Leave `out.variance` empty to skip them.
pub fn per_tone<C: Sample>(
    model: ToneModel<C>,
    combiner: Combiner,
    out: Estimates<C>,
) -> Result<()> {
    let variances = if out.variance.is_empty() { 0 } else { model.precoder.block() };
    if model.precoder.is_walsh() && model.blocks == 1 {
        model.check(&out, variances)?;
        super::per_tone_walsh::run(model, combiner, out);
        return Ok(());
    }
    run(model, combiner, out, variances, true)
}

/// [`per_tone`], whose variances are those of the noise alone. This holds for any Θ.
pub fn per_tone_with_noise_variance<C: Sample>(
    model: ToneModel<C>,
    combiner: Combiner,
    out: Estimates<C>,
) -> Result<()> {
    run(model, combiner, out, model.precoder.block(), false)
}

fn run<C: Sample>(
    model: ToneModel<C>,
    combiner: Combiner,
    out: Estimates<C>,
    variances: usize,
    with_interference: bool,
) -> Result<()> {
    let channels = model.channels(out, variances)?;
    let mut equalizer = PerTone::new(model.precoder, with_interference);
    for (model, out) in channels {
        equalizer.set_up(&model, combiner, out.variance);
        equalizer.run(model.y, out.symbols);
    }
    Ok(())
}

struct PerTone<'a, C: Sample> {
    precoder: Precoder<'a>,
    with_interference: bool,
    basis: Basis<C>,
    channel: Channel<C>,
    /// The tap over the conjugate gain.
    taps: Vec<C::Real>,
    /// The tap times the gain.
    response: Vec<C::Real>,
    inverse_bias: Vec<C::Real>,
    interference: Vec<C::Real>,
    scratch: Vec<C::Real>,
}

impl<'a, C: Sample> PerTone<'a, C> {
    fn new(precoder: Precoder<'a>, with_interference: bool) -> Self {
        let zeros = |length| vec![C::Real::ZERO; length];
        let (tones, block) = (precoder.tones(), precoder.block());
        Self {
            precoder,
            with_interference,
            basis: Basis::new(&precoder),
            channel: Channel::new(tones),
            taps: zeros(tones),
            response: zeros(tones),
            inverse_bias: zeros(block),
            interference: zeros(block),
            scratch: zeros(2 * block),
        }
    }

    fn set_up(&mut self, model: &ToneModel<C>, combiner: Combiner, variance: &mut [C::Real]) {
        self.channel.load(model);
        self.choose_taps(combiner);
        let (taps, response) = (&self.taps[..], &self.response[..]);
        self.channel.set_filter(taps);
        self.basis.set_weights(|q| response[q]);
        self.basis.gram_diagonal(&mut self.inverse_bias);
        if !variance.is_empty() {
            self.find_error(variance);
        }
        vectorized!(for bias in self.inverse_bias.iter_mut() {
            *bias = bias.recip_or_zero();
        });
        vectorized!(for (error, &inverse) in variance.iter_mut().zip(&self.inverse_bias) {
            *error = unbiased(*error * inverse, inverse);
        });
    }

    /// The power of noise and interference in each symbol, before unbiasing.
    fn find_error(&mut self, error: &mut [C::Real]) {
        if self.precoder.has_real_gram() {
            self.find_interference::<C::Real>();
        } else {
            self.find_interference::<C>();
        }
        let (taps, response, noise) = (&self.taps[..], &self.response[..], self.channel.noise);
        self.basis.set_weights(|q| taps[q] * response[q]);
        self.basis.gram_diagonal(error);
        vectorized!(for (error, &interference) in error.iter_mut().zip(&self.interference) {
            *error = noise * *error + interference.max(C::Real::ZERO);
        });
    }

    fn choose_taps(&mut self, combiner: Combiner) {
        let regulariser = combiner.regulariser(self.channel.noise, &self.precoder);
        let (powers, taps) = (&self.channel.power[..], &mut self.taps[..]);
        vectorized!({
            combiner.fill_taps(powers, |_| regulariser, taps);
            for ((response, &tap), &power) in self.response.iter_mut().zip(&*taps).zip(powers) {
                *response = tap * power;
            }
        });
    }

    /// The power that each symbol gets from the others: the off-diagonal entries of
    /// Θᴴ·diag(response)·Θ, squared and summed. The basis holds the weights `response`, and
    /// `inverse_bias` still the bias.
    fn find_interference<E: Scalar<Real = C::Real>>(&mut self) {
        let (tones, block) = (self.precoder.tones(), self.precoder.block());
        if self.precoder.is_identity() || !self.with_interference {
            return;
        }
        let by_complement = self.precoder.has_small_complement();
        let row = &mut E::from_reals_mut(&mut self.scratch)[..block];
        self.interference.fill(C::Real::ZERO);
        for index in if by_complement { block..tones } else { 0..block } {
            self.basis.gram_row(index, 0, row);
            if let Some(diagonal) = row.get_mut(index) {
                *diagonal = E::ZERO;
            }
            vectorized!(for (sum, entry) in self.interference.iter_mut().zip(row.iter()) {
                *sum = *sum + entry.norm_sqr();
            });
        }
        if by_complement {
            // A whole row of the square matrix has a known energy, so the sum is what the few
            // unused columns leave of it. Shifting the response changes only the diagonal, and
            // keeps the difference from cancelling.
            let (response, shift) = (&self.response[..], self.inverse_bias[0]);
            self.basis.set_weights(|q| (response[q] - shift).norm_sqr());
            self.basis.gram_diagonal(&mut self.scratch[..block]);
            let symbols = self.interference.iter_mut().zip(&self.scratch).zip(&self.inverse_bias);
            vectorized!(for ((unused, &whole), &bias) in symbols {
                *unused = whole - (bias - shift).norm_sqr() - *unused;
            });
        }
    }

    fn run(&mut self, y: &[C], symbols: &mut [C]) {
        let (tones, block) = (self.precoder.tones(), self.precoder.block());
        let done = self.basis.adjoint_abreast(y, &self.channel.filter, &self.inverse_bias, symbols);
        let (y, symbols) = (&y[done * tones..], &mut symbols[done * block..]);
        // Several short blocks go through each step together, which spreads the cost of a call.
        let count = (TILE / tones).max(1);
        for (y, symbols) in y.chunks(count * tones).zip(symbols.chunks_mut(count * block)) {
            expect_after(y, symbols);
            self.basis.scaled_adjoint(self.channel.filter(y), &self.inverse_bias, symbols);
        }
    }
}
