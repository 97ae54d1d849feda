//! Received blocks with their moving channel: `y[t] = Σ h_l[t]·x[t - l] + white noise`.

use num_complex::Complex64;

use crate::error::{Error, Result, check_shape};

/// Where the blocks lie in a row of received chips.
#[derive(Debug, Clone, Copy)]
pub struct Blocks {
    /// The first chip of the frame.
    pub start: usize,
    pub count: usize,
    /// The chips of a block without its guard.
    pub size: usize,
    pub guard: usize,
    /// Whether the guard is a prefix. If not, it is zeros that follow the block.
    pub cyclic: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct BandedModel<'a, C> {
    /// (frames, rx, length)
    pub chips: &'a [C],
    /// (frames, instants, rx, tap_count). The instants are evenly spaced from chip 0 to chip
    /// `length`, with straight lines between them. One instant is a channel that stands still.
    pub taps: &'a [C],
    /// For each frame, a factor on the chips and the taps that gives the taps about unit energy.
    pub scale: &'a [f64],
    /// For each frame, the noise variance after that factor.
    pub noise_variance: &'a [f64],
    /// The chip `i + 1` before a block is the one `i + 1` before its end, times phase `i`. It is
    /// empty for a plain cyclic prefix.
    pub prefix_phases: &'a [Complex64],
    pub blocks: Blocks,
    pub rx: usize,
    pub length: usize,
    pub instants: usize,
    pub tap_count: usize,
}

impl<C> BandedModel<'_, C> {
    /// Gives the number of frames.
    pub(super) fn check(&self) -> Result<usize> {
        let (frames, Blocks { start, count, size, guard, cyclic }) =
            (self.scale.len(), self.blocks);
        check_shape("chips", self.chips, &[frames, self.rx, self.length])?;
        check_shape("taps", self.taps, &[frames, self.instants, self.rx, self.tap_count])?;
        check_shape("noise_variance", self.noise_variance, &[frames])?;
        let end = size.saturating_add(guard).saturating_mul(count).saturating_add(start);
        if [self.rx, self.instants, self.tap_count, count, size].contains(&0) || end > self.length {
            return Err(Error::Parameter(format!(
                "{:?} need an antenna, a tap and {end} chips",
                self.blocks
            )));
        }
        if cyclic && self.tap_count > size {
            return Err(Error::Parameter(format!("{} taps outlast a block", self.tap_count)));
        }
        if !self.prefix_phases.is_empty() {
            check_shape("prefix_phases", self.prefix_phases, &[self.tap_count - 1])?;
        }
        Ok(frames)
    }

    /// The first chip that is read of a block, and how many are.
    pub(super) fn window(&self, block: usize) -> (usize, usize) {
        let Blocks { start, size, guard, cyclic, .. } = self.blocks;
        let first = start + block * (size + guard);
        if cyclic { (first + guard, size) } else { (first, size + guard.min(self.tap_count - 1)) }
    }

    /// For each chip, the instant before it and the share of the way to the next.
    pub(super) fn times(&self) -> Vec<(usize, f64)> {
        let step = (self.instants - 1) as f64 / self.length as f64;
        let place = |chip: usize| chip as f64 * step;
        (0..self.length).map(place).map(|at| (at as usize, at - (at as usize) as f64)).collect()
    }
}
