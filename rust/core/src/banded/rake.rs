//! The iterative rake of Thaj and Viterbo (IEEE TVT, 2020), for zero-padded blocks that are spread
//! along time. Row m is chip m of every block of a codeword.

use std::ops::Range;

use super::model::BandedModel;
use crate::complex::{Direction, Sample};
use crate::error::{Error, Result, check_shape};
use crate::modem::Modulation;
use crate::scalar::{Real, Scalar};
use crate::simd::vectorized;
use crate::transform::{Codes, Mixer};

/// How a row's symbols become its chips.
#[derive(Debug, Clone)]
pub struct Spreading<'a, C> {
    pub codes: Codes<'a>,
    /// The codes that carry data.
    pub used: Range<usize>,
    /// A factor for each block: (frames, blocks).
    pub scrambling: &'a [C],
    pub modulation: Modulation<'a>,
}

/// Improves the `estimates` of the chips, (frames, codewords, rows, code length), in this many
/// sweeps over the rows. Writes the `variance` of each row's error.
pub fn rake<C: Sample>(
    model: BandedModel<C>,
    spreading: Spreading<C>,
    sweeps: usize,
    estimates: &mut [C],
    variance: &mut [C::Real],
) -> Result<()> {
    let (frames, n, size) = (model.check()?, spreading.codes.length(), model.blocks.size);
    spreading.codes.check(spreading.used.end)?;
    if model.blocks.cyclic || !model.blocks.count.is_multiple_of(n) || spreading.used.is_empty() {
        return Err(Error::Parameter(
            "the rake takes whole codewords of zero-padded blocks".into(),
        ));
    }
    let codewords = model.blocks.count / n;
    check_shape("scrambling", spreading.scrambling, &[frames, codewords, n])?;
    check_shape("estimates", estimates, &[frames, codewords, size, n])?;
    check_shape("variance", variance, &[frames, codewords, size])?;
    let (times, mut slicer) = (model.times(), Slicer::new(&spreading));
    let mut rows = Rows::new(&model, n);
    let (mut decided, mut change) = (vec![C::ZERO; size * n], vec![C::ZERO; n]);
    let outputs = estimates.chunks_exact_mut(size * n).zip(variance.chunks_exact_mut(size));
    for (i, (estimates, variance)) in outputs.enumerate() {
        let (frame, scrambling) = (i / codewords, &spreading.scrambling[i * n..][..n]);
        rows.read(&model, &times, frame, i % codewords * n);
        decided.fill(C::ZERO);
        vectorized!(for sweep in 0..=sweeps {
            let each = estimates.chunks_exact_mut(n).zip(decided.chunks_exact_mut(n));
            for (m, (estimates, decided)) in each.enumerate() {
                if sweep > 0 {
                    rows.combine(m, decided, estimates);
                }
                slicer.decide(estimates, scrambling, &mut change);
                let mut changed = false;
                for (change, old) in change.iter_mut().zip(decided) {
                    (*change, *old) = (*change - *old, *change);
                    changed |= change.largest_part() > C::Real::ZERO;
                }
                if changed {
                    rows.subtract(m, &change);
                }
            }
        });
        let each = estimates.chunks_exact(n).zip(decided.chunks_exact(n));
        for ((variance, (estimates, decided)), inverses) in
            variance.iter_mut().zip(each).zip(rows.inverse_energies.chunks_exact(n))
        {
            // Wrong decisions in other rows add to the noise, and show in the distance.
            let noise =
                inverses.iter().map(|x| x.to_f64()).sum::<f64>() * model.noise_variance[frame];
            let distance =
                estimates.iter().zip(decided).map(|(&c, &s)| (c - s).norm_sqr().to_f64());
            *variance = C::Real::of((noise.max(distance.sum()) / n as f64).min(C::Real::HUGE));
        }
    }
    Ok(())
}

/// A codeword's channel and residual, with the blocks along the last axis.
struct Rows<C: Sample> {
    /// What row m meets at each antenna and delay: (rows, rx, taps, blocks).
    gains: Vec<C>,
    /// (rows, blocks)
    inverse_energies: Vec<C::Real>,
    /// What the decisions leave of the chips: (rx, rows + memory, blocks).
    residual: Vec<C>,
    /// The last three axes of the gains.
    shape: [usize; 3],
}

impl<C: Sample> Rows<C> {
    fn new(model: &BandedModel<C>, n: usize) -> Self {
        let (size, rx, count) = (model.blocks.size, model.rx, model.tap_count);
        Self {
            gains: vec![C::ZERO; size * rx * count * n],
            inverse_energies: vec![C::Real::ZERO; size * n],
            residual: vec![C::ZERO; rx * (size + count - 1) * n],
            shape: [rx, count, n],
        }
    }

    fn read(&mut self, model: &BandedModel<C>, times: &[(usize, f64)], frame: usize, first: usize) {
        let ([rx, count, n], size) = (self.shape, model.blocks.size);
        let scale = C::Real::of(model.scale[frame].min(C::Real::HUGE));
        for (block, antenna) in itertools::iproduct!(0..n, 0..rx) {
            let (start, length) = model.window(first + block);
            let chips = &model.chips[(frame * rx + antenna) * model.length + start..][..length];
            let at = |instant: usize| {
                let row = frame * model.instants + instant.min(model.instants - 1);
                &model.taps[(row * rx + antenna) * count..][..count]
            };
            for (t, (chip, &(instant, share))) in chips.iter().zip(&times[start..]).enumerate() {
                self.residual[(antenna * (size + count - 1) + t) * n + block] = chip.scale(scale);
                let (from, to) = (at(instant), at(instant + 1));
                for l in (t + 1).saturating_sub(size)..count.min(t + 1) {
                    let tap = from[l] + (to[l] - from[l]).scale(C::Real::of(share));
                    self.gains[(((t - l) * rx + antenna) * count + l) * n + block] =
                        tap.scale(scale);
                }
            }
        }
        let rows = self.inverse_energies.chunks_exact_mut(n).zip(self.gains.chunks(rx * count * n));
        for (inverses, gains) in rows {
            for (block, inverse) in inverses.iter_mut().enumerate() {
                let terms = gains[block..].iter().step_by(n).map(|gain| gain.norm_sqr());
                *inverse = C::Real::ONE / terms.fold(C::Real::of(1e-12), |sum, term| sum + term);
            }
        }
    }

    /// Maximum-ratio combining of row m's echoes, with all other rows cancelled.
    #[inline(always)]
    fn combine(&self, m: usize, decided: &[C], out: &mut [C]) {
        let [rx, count, n] = self.shape;
        out.fill(C::ZERO);
        let gains = self.gains[m * rx * count * n..].chunks_exact(count * n);
        for (gains, residual) in gains.zip(self.residual.chunks_exact(self.residual.len() / rx)) {
            for (gains, residual) in gains.chunks_exact(n).zip(residual[m * n..].chunks_exact(n)) {
                for ((out, &gain), &residual) in out.iter_mut().zip(gains).zip(residual) {
                    *out = *out + gain.conj() * residual;
                }
            }
        }
        for ((out, &old), &inverse) in
            out.iter_mut().zip(decided).zip(&self.inverse_energies[m * n..])
        {
            *out = old + out.scale(inverse);
        }
    }

    #[inline(always)]
    fn subtract(&mut self, m: usize, change: &[C]) {
        let ([rx, count, n], length) = (self.shape, self.residual.len());
        let gains = self.gains[m * rx * count * n..].chunks_exact(count * n);
        for (gains, residual) in gains.zip(self.residual.chunks_exact_mut(length / rx)) {
            for (gains, residual) in
                gains.chunks_exact(n).zip(residual[m * n..].chunks_exact_mut(n))
            {
                for ((residual, &gain), &change) in residual.iter_mut().zip(gains).zip(change) {
                    *residual = *residual - gain * change;
                }
            }
        }
    }
}

/// From a row's chips to those of the nearest symbols.
struct Slicer<'a, C: Sample> {
    despreader: Mixer<C>,
    spreader: Mixer<C>,
    /// The codes before those that carry data.
    unused: usize,
    modulation: Modulation<'a>,
}

impl<'a, C: Sample> Slicer<'a, C> {
    fn new(Spreading { codes, used, modulation, .. }: &Spreading<'a, C>) -> Self {
        Self {
            despreader: Mixer::new(*codes, Direction::Inverse, used.end, 1),
            spreader: Mixer::new(*codes, Direction::Forward, used.end, 1),
            unused: used.start,
            modulation: *modulation,
        }
    }

    #[inline(always)]
    fn decide(&mut self, chips: &[C], scrambling: &[C], out: &mut [C]) {
        let scale = self.spreader.scale();
        for ((row, &chip), code) in self.despreader.rows().iter_mut().zip(chips).zip(scrambling) {
            *row = (chip * code.conj()).scale(scale);
        }
        let symbols = self.spreader.rows();
        symbols.copy_from_slice(self.despreader.run());
        self.modulation.slice(symbols);
        symbols[..self.unused].fill(C::ZERO);
        for ((out, &chip), &code) in out.iter_mut().zip(&*self.spreader.run()).zip(scrambling) {
            *out = (chip * code).scale(scale);
        }
    }
}
