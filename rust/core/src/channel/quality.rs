//! Cheap measures of how good a channel is, by which importance sampling screens its draws.

use std::array::from_fn;

use crate::complex::{Direction, Sample};
use crate::error::{Error, Result, check_shape, rows_of};
use crate::scalar::{Real, Scalar};
use crate::simd::{vectorized, widest};

/// The measures in a row of [`qualities`].
pub const QUALITIES: usize = 5;
const LANES: usize = 16;

/// The SNR that four ideal receivers reach on each channel: the matched filter, the MMSE decision
/// feedback, the linear MMSE and the linear zero-forcing equalizer. Then that of its weakest tone.
///
/// `taps` is (channels, instants, links, tap_count). The links' powers add on each of `tones`
/// frequencies, times `snr`, and the instants count as further tones.
pub fn qualities<C: Sample>(
    taps: &[C],
    [instants, links, tap_count]: [usize; 3],
    tones: usize,
    snr: f64,
    out: &mut [f64],
) -> Result<()> {
    let size = instants.saturating_mul(links).saturating_mul(tap_count);
    check_shape("out", out, &[rows_of("taps", taps, size)?, QUALITIES])?;
    let tones = tones.max(tap_count).next_multiple_of(LANES);
    let (mut spectrum, snr) = (Spectrum::<C>::new(tones, tap_count), C::Real::of(snr));
    let (one, least) = (C::Real::ONE, C::Real::of(1e-6));
    for (taps, out) in taps.chunks_exact(size).zip(out.as_chunks_mut::<QUALITIES>().0) {
        let mut sums = [[C::Real::ZERO; LANES]; 4];
        let mut weakest = C::Real::of(C::Real::HUGE);
        for taps in taps.chunks_exact(links * tap_count) {
            let power = spectrum.of(taps, snr, least);
            weakest = weakest.min(smallest(power));
            widest!(simd => {
                let [mut mean, mut log, mut error, mut inverse] = sums;
                for powers in power.as_chunks::<LANES>().0 {
                    for (i, &x) in powers.iter().enumerate() {
                        mean[i] = mean[i] + x;
                        log[i] = log[i] + (one + x).ln(simd);
                        error[i] = error[i] + one / (one + x);
                        inverse[i] = inverse[i] + one / x;
                    }
                }
                sums = [mean, log, error, inverse];
            });
        }
        let [mean, log, error, inverse] = sums
            .map(|lanes| lanes.iter().map(|x| x.to_f64()).sum::<f64>() / (instants * tones) as f64);
        *out = [mean, log.exp_m1(), error.recip() - 1.0, inverse.recip(), weakest.to_f64()]
            .map(|x| f64::max(x, 1e-6));
    }
    Ok(())
}

/// For each null `(spacing, depth)`, the logarithm of the mean over `tones` of `exp(-depth·power)`.
/// The power is summed over the links, and is the mean of a tone's and of those `spacing` to either
/// side. `taps` is (channels, links, tap_count), and `out` (channels, nulls).
pub fn null_scores<C: Sample>(
    taps: &[C],
    [links, tap_count]: [usize; 2],
    tones: usize,
    nulls: &[(usize, f64)],
    out: &mut [f64],
) -> Result<()> {
    let size = links.saturating_mul(tap_count);
    check_shape("out", out, &[rows_of("taps", taps, size)?, nulls.len()])?;
    if tones < tap_count || nulls.is_empty() || nulls.iter().any(|null| null.0 > tones) {
        return Err(Error::Parameter(format!(
            "tones = {tones} must be at least the {tap_count} taps and each spacing, and there \
             must be a null"
        )));
    }
    let mut spectrum = Spectrum::<C>::new(tones, tap_count);
    let (mut means, mut thrice) = (spectrum.power.clone(), vec![C::Real::ZERO; 3 * tones]);
    for (taps, out) in taps.chunks_exact(size).zip(out.chunks_exact_mut(nulls.len())) {
        let power = &spectrum.of(taps, C::Real::of(1.0 / 3.0), C::Real::ZERO)[..tones];
        thrice.chunks_exact_mut(tones).for_each(|period| period.copy_from_slice(power));
        let mut out = out.iter_mut();
        for alike in nulls.chunk_by(|a, b| a.0 == b.0) {
            let sides = thrice[tones - alike[0].0..].iter().zip(&thrice[tones + alike[0].0..]);
            vectorized!(simd => {
                for ((mean, &centre), (&below, &above)) in means.iter_mut().zip(power).zip(sides) {
                    *mean = below + centre + above;
                }
                let (rows, least) = (means.as_chunks::<LANES>().0, smallest(&means));
                for (&(_, depth), out) in alike.iter().zip(&mut out) {
                    let mut sums = [C::Real::ZERO; LANES];
                    for row in rows {
                        for (sum, &x) in sums.iter_mut().zip(row) {
                            *sum = *sum + ((least - x) * C::Real::of(depth)).exp(simd);
                        }
                    }
                    let sum: f64 = sums.iter().map(|x| x.to_f64()).sum();
                    *out = (sum / tones as f64).ln() - depth * least.to_f64();
                }
            });
        }
    }
    Ok(())
}

/// Of one or more whole rows of lanes.
#[inline(always)]
fn smallest<R: Real>(values: &[R]) -> R {
    let rows = values.as_chunks::<LANES>().0;
    let lowest = rows.iter().fold(rows[0], |lowest, row| from_fn(|i| lowest[i].min(row[i])));
    lowest.into_iter().fold(lowest[0], Real::min)
}

struct Spectrum<C: Sample> {
    plan: C::Plan,
    tap_count: usize,
    gain: Vec<C>,
    /// Filled up to whole rows of lanes with huge values.
    power: Vec<C::Real>,
}

impl<C: Sample> Spectrum<C> {
    fn new(tones: usize, tap_count: usize) -> Self {
        let power = vec![C::Real::of(C::Real::HUGE); tones.next_multiple_of(LANES)];
        let plan = C::plan(tones, Direction::Forward);
        Self { plan, tap_count, gain: vec![C::ZERO; tones], power }
    }

    /// `floor` plus `scale` times the links' power, on each tone.
    fn of(&mut self, taps: &[C], scale: C::Real, floor: C::Real) -> &[C::Real] {
        let Self { plan, tap_count, gain, power } = self;
        power[..gain.len()].fill(floor);
        for taps in taps.chunks_exact(*tap_count) {
            gain[..*tap_count].copy_from_slice(taps);
            gain[*tap_count..].fill(C::ZERO);
            C::transform(plan, gain);
            widest!(_simd => for (power, gain) in power.iter_mut().zip(gain.iter()) {
                *power = (*power + gain.norm_sqr() * scale).min(C::Real::of(C::Real::HUGE));
            });
        }
        power
    }
}
