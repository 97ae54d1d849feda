//! Viterbi detection of zero-padded single-carrier blocks, with Ungerboeck's metric.
//!
//! The metric needs only z = Θᴴ·diag(gain)ᴴ·y and the Gram matrix, which here is a short
//! autocorrelation r. So it also serves gains, combined over antennas, that are no FIR response:
//!
//! ```text
//! ‖y - H·s‖² = constant + Σ_k Re(conj(s_k)·(r_0·s_k + 2·Σ_l r_l·s_(k-l) - 2·z_k))
//! ```

use super::combinations;
use crate::complex::Sample;
use crate::equalize::{Channel, Estimates, ToneModel};
use crate::error::{Error, Result};
use crate::modem::Modulation;
use crate::scalar::{Real, Scalar};
use crate::transform::Basis;

/// The precoder must be the FFT's, and symbols more than `memory` apart must not interfere.
pub fn viterbi<C: Sample>(
    model: ToneModel<C>,
    modulation: Modulation,
    memory: usize,
    symbols: &mut [C],
) -> Result<()> {
    let (tones, block) = (model.precoder.tones(), model.precoder.block());
    if !model.precoder.is_fft() {
        return Err(Error::Parameter("Viterbi detection needs the FFT precoder".into()));
    }
    // A state always holds the latest symbol, even where nothing interferes.
    let mut trellis = Trellis::new(modulation, memory.min(block - 1).max(1), block)?;
    let (mut basis, mut channel) = (Basis::new(&model.precoder), Channel::new(tones));
    let mut row = vec![C::ZERO; block + 1];
    for (model, out) in model.channels(Estimates { symbols, variance: &mut [] }, 0)? {
        channel.load(&model);
        channel.match_filter();
        basis.set_weights(|q| channel.power[q]);
        basis.gram_row(0, 0, &mut row[..block]);
        // Single-precision gains leave about this much rounding error beyond the memory.
        let negligible = 1e-5 * row[0].re().to_f64();
        let reach = row.iter().rposition(|entry| entry.largest_part().to_f64() > negligible);
        if let Some(reach) = reach.filter(|&reach| reach > memory) {
            return Err(Error::Parameter(format!(
                "memory = {memory}, but gain makes symbols {reach} apart interfere; raise memory, \
                 and keep tones at least block + memory"
            )));
        }
        trellis.set_up(&row);
        for (y, symbols) in model.y.chunks_exact(tones).zip(out.symbols.chunks_exact_mut(block)) {
            basis.adjoint(channel.filter(y), symbols);
            trellis.search(symbols);
        }
    }
    Ok(())
}

/// A state is the latest symbols as the digits of a number, the latest lowest. A branch is a state
/// with one more digit below.
struct Trellis<C: Sample> {
    points: Vec<C>,
    states: usize,
    /// Half the metric's part that does not depend on `y`, for each branch after 0, 1, 2, ..
    /// symbols. The last table serves once the memory is full.
    branches: Vec<Vec<C::Real>>,
    /// The oldest digit of the best branch into each state, for each symbol.
    survivors: Vec<u16>,
}

impl<C: Sample> Trellis<C> {
    fn new(modulation: Modulation, memory: usize, block: usize) -> Result<Self> {
        let points = modulation.constellation();
        let states = combinations(points.len(), memory + 1, 1 << 22)? / points.len();
        combinations(states * block, 1, 1 << 28)?;
        let (branches, survivors) = (vec![Vec::new(); memory + 1], vec![0; states * block]);
        Ok(Self { points, states, branches, survivors })
    }

    /// From the first row of the Gram matrix, which is conj(r).
    fn set_up(&mut self, row: &[C]) {
        let half = row[0].re() * C::Real::of(0.5);
        let own: Vec<C::Real> = self.points.iter().map(|point| point.norm_sqr() * half).collect();
        let mut interference = vec![C::ZERO];
        for (lag, branches) in self.branches.iter_mut().enumerate() {
            if lag > 0 {
                let echoes = self.points.iter().map(|&point| row[lag].conj() * point);
                let recent = &interference;
                interference =
                    echoes.flat_map(|echo| recent.iter().map(move |&sum| sum + echo)).collect();
            }
            branches.clear();
            for &sum in &interference {
                branches.extend(self.points.iter().zip(&own).map(|(&p, &own)| own + along(p, sum)));
            }
        }
    }

    /// Replaces z by the best symbols.
    fn search(&mut self, symbols: &mut [C]) {
        let count = self.points.len();
        let (mut metrics, mut next, mut rewards) = (vec![C::Real::ZERO], Vec::new(), Vec::new());
        let survivors = self.survivors.chunks_exact_mut(self.states);
        for (k, (&z, survivors)) in symbols.iter().zip(survivors).enumerate() {
            let branches = &self.branches[k.min(self.branches.len() - 1)];
            rewards.clear();
            rewards.extend(self.points.iter().map(|&point| along(point, z)));
            next.clear();
            for (state, survivor) in survivors.iter_mut().enumerate().take(branches.len()) {
                let through = |branch: usize| metrics[branch >> count.ilog2()] + branches[branch];
                let mut best = (through(state), 0);
                for (digit, branch) in
                    (state..branches.len()).step_by(self.states).enumerate().skip(1)
                {
                    let metric = through(branch);
                    if metric.beats(best.0) {
                        best = (metric, digit);
                    }
                }
                next.push(best.0 - rewards[state & (count - 1)]);
                *survivor = best.1 as u16;
            }
            std::mem::swap(&mut metrics, &mut next);
        }
        let better = |best: usize, i: usize| if metrics[i].beats(metrics[best]) { i } else { best };
        let mut state = (1..metrics.len()).fold(0, better);
        for (symbol, survivors) in
            symbols.iter_mut().zip(self.survivors.chunks_exact(self.states)).rev()
        {
            *symbol = self.points[state % count];
            state = (usize::from(survivors[state]) * self.states + state) / count;
        }
    }
}

/// `Re(conj(a)·b)`.
fn along<C: Sample>(a: C, b: C) -> C::Real {
    a.re() * b.re() + a.im() * b.im()
}
