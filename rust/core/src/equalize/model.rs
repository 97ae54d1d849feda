//! The equalizers' input and output.

use num_complex::Complex64;

use crate::complex::Sample;
use crate::error::{Result, check_shape, rows_of};
use crate::scalar::{Pack, Real, Reals, Scalar, lanewise, packed};
use crate::simd::vectorized;
use crate::transform::{Basis, Precoder};

/// A batch of channels, each with the same number of received blocks. With none, an equalizer does
/// its set-up alone.
#[derive(Debug, Clone, Copy)]
pub struct ToneModel<'a, C> {
    /// (channels, blocks, tones)
    pub y: &'a [C],
    /// (channels, tones)
    pub gain: &'a [C],
    /// (channels)
    pub noise_variance: &'a [f64],
    pub precoder: Precoder<'a>,
    pub blocks: usize,
}

/// Where an equalizer writes.
#[derive(Debug)]
pub struct Estimates<'a, C: Sample> {
    /// (channels, blocks, block)
    pub symbols: &'a mut [C],
    /// (channels, block), unless the equalizer says otherwise: the blocks of a channel share it.
    pub variance: &'a mut [C::Real],
}

impl<'a, C: Sample> ToneModel<'a, C> {
    /// The number of channels, each of which has this many `variances`.
    pub(super) fn check(&self, out: &Estimates<C>, variances: usize) -> Result<usize> {
        let (tones, block) = (self.precoder.tones(), self.precoder.block());
        let channels = rows_of("gain", self.gain, tones)?;
        check_shape("y", self.y, &[channels, self.blocks, tones])?;
        check_shape("noise_variance", self.noise_variance, &[channels])?;
        check_shape("symbols", out.symbols, &[channels, self.blocks, block])?;
        check_shape("variance", out.variance, &[channels, variances]).map(|()| channels)
    }

    /// Checks all sizes, and splits the batch and its output into single channels, each with this
    /// many `variances`.
    pub(crate) fn channels<'b>(
        self,
        out: Estimates<'b, C>,
        variances: usize,
    ) -> Result<impl Iterator<Item = (Self, Estimates<'b, C>)>> {
        let (tones, block) = (self.precoder.tones(), self.precoder.block());
        let channels = self.check(&out, variances)?;
        let Estimates { mut symbols, mut variance } = out;
        Ok((0..channels).map_while(move |i| {
            let y = &self.y[i * self.blocks * tones..][..self.blocks * tones];
            let (gain, noise_variance) =
                (&self.gain[i * tones..][..tones], &self.noise_variance[i..=i]);
            let symbols = symbols.split_off_mut(..self.blocks * block)?;
            let variance = variance.split_off_mut(..variances)?;
            Some((Self { y, gain, noise_variance, ..self }, Estimates { symbols, variance }))
        }))
    }

    /// The columns of diag(gain)·Θ for a single channel, one after the other.
    pub(crate) fn channel_columns(&self) -> Vec<C> {
        let (tones, block) = (self.precoder.tones(), self.precoder.block());
        // Θ is a constant of the system, so finding it is done apart, on plain numbers.
        let mut basis = Basis::new(&self.precoder);
        let (mut unit, mut column) = (vec![Complex64::ZERO; block], vec![Complex64::ZERO; tones]);
        let mut columns = Vec::with_capacity(block * tones);
        for b in 0..block {
            unit[b] = Complex64::ONE;
            basis.apply(&unit, &mut column);
            unit[b] = Complex64::ZERO;
            columns.extend(column.iter().zip(self.gain).map(|(entry, &gain)| gain * entry.cast()));
        }
        columns
    }
}

/// One channel, rescaled so that its strongest tone is near 1. Thresholds can then be absolute,
/// and no square overflows or underflows, whatever units the caller works in.
pub(crate) struct Channel<C: Sample> {
    /// |gain|².
    pub power: Vec<C::Real>,
    pub noise: C::Real,
    /// The matched filter, for the caller's unscaled `y`.
    matched: Vec<C>,
    pub filter: Vec<C>,
    filtered: Vec<C>,
}

impl<C: Sample> Channel<C> {
    pub fn new(tones: usize) -> Self {
        let (power, zeros) = (vec![C::Real::ZERO; tones], vec![C::ZERO; tones]);
        Self {
            power,
            noise: C::Real::ZERO,
            matched: zeros.clone(),
            filter: zeros.clone(),
            filtered: zeros,
        }
    }

    pub fn load(&mut self, model: &ToneModel<C>) {
        let scale = reduce(C::reals(model.gain), |a, b| a.abs().max(b.abs())).recip_or_zero();
        let tones = self.matched.iter_mut().zip(&mut self.power).zip(model.gain);
        vectorized!(for ((matched, power), gain) in tones {
            let gain = gain.scale(scale);
            *power = gain.norm_sqr();
            *matched = gain.conj().scale(scale);
        });
        let noise = model.noise_variance[0] * scale.to_f64() * scale.to_f64();
        self.noise = C::Real::of(noise.min(C::Real::HUGE));
    }

    /// Sets the filter to the matched filter times a weight for each tone.
    pub fn set_filter(&mut self, weights: &[C::Real]) {
        let (filter, matched) = (&mut self.filter, &self.matched[..]);
        lanewise!(C, [out = filter], [tap = matched, weight = Reals(weights)], [tap.scale(weight)]);
    }

    /// Sets the filter to the matched filter.
    pub fn match_filter(&mut self) {
        self.filter.copy_from_slice(&self.matched);
    }

    /// Blocks times the filter.
    pub fn filter(&mut self, y: &[C]) -> &mut [C] {
        self.filtered.resize(y.len(), C::ZERO);
        let (taps, filtered) = (&self.filter[..], &mut self.filtered[..]);
        packed!(C, taps.len(), simd => {
            let mut at = 0;
            while at < y.len() {
                let (y, out) = (&y[at..][..taps.len()], &mut filtered[at..][..taps.len()]);
                lanewise!(simd => C, [out = out], [y = y, tap = taps], [y * tap]);
                at += taps.len();
            }
        });
        &mut self.filtered
    }
}

/// Reduces values, at least one, by an operation such as `max`, in lanes so that it vectorises.
pub(super) fn reduce<R: Real>(values: &[R], join: impl Fn(R, R) -> R) -> R {
    let (chunks, rest) = values.as_chunks::<16>();
    let Some((first, chunks)) = chunks.split_first() else {
        return rest.iter().copied().reduce(join).unwrap_or(R::ZERO);
    };
    let lanes = vectorized!({
        let mut lanes = *first;
        for chunk in chunks {
            for (lane, &value) in lanes.iter_mut().zip(chunk) {
                *lane = join(*lane, value);
            }
        }
        lanes
    });
    let four: [R; 4] = std::array::from_fn(|i| {
        join(join(lanes[i], lanes[i + 4]), join(lanes[i + 8], lanes[i + 12]))
    });
    rest.iter().copied().fold(join(join(four[0], four[1]), join(four[2], four[3])), &join)
}

/// `Σ|value|²`, at most [`Real::HUGE`] for each part. `room` holds two numbers for each value.
pub(super) fn energy<C: Sample>(values: &[C], room: &mut [C::Real]) -> C::Real {
    let (parts, huge) = (C::reals(values), C::Real::of(C::Real::HUGE));
    let squares = &mut room[..parts.len()];
    vectorized!(for (square, &part) in squares.iter_mut().zip(parts) {
        *square = (part * part).min(huge);
    });
    reduce(squares, |a, b| a + b)
}

/// `error / bias`, or [`Real::HUGE`] for a symbol of which nothing arrives.
#[inline(always)]
pub(super) fn unbiased<R: Real>(error: R, inverse_bias: R) -> R {
    let huge = R::of(R::HUGE);
    if inverse_bias > R::ZERO { (error.max(R::ZERO) * inverse_bias).min(huge) } else { huge }
}
