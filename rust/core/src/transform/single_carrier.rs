//! Zero-padded block spreading with time-reversal space-time coding, and its front end.

use super::Codes;
use super::codes::Mixer;
use crate::complex::{Direction, Sample};
use crate::error::{Error, Result, check_shape, rows_of};
use crate::scalar::{Pack, Real, Reversed, Same, lanewise};
use crate::simd::{Simd, vectorized};
use crate::space_time::{Combining, Design};

/// A frame's chips are (antennas, codewords, code length, slots, padded).
#[derive(Debug, Clone, Copy)]
pub struct SingleCarrier<'a> {
    pub codes: Codes<'a>,
    /// The codes to spread with, or to correlate with.
    pub used: usize,
    pub design: Design<'a>,
    pub codewords: usize,
    pub block: usize,
    /// The block with its guard.
    pub padded: usize,
}

impl SingleCarrier<'_> {
    /// `symbols` is (frames, used, codewords, streams, block), and `scrambling` (frames, codewords,
    /// code length).
    pub fn modulate<C: Sample>(
        &self,
        symbols: &[C],
        scrambling: &[C],
        chips: &mut [C],
    ) -> Result<()> {
        let Self { used, design, codewords, block, padded, .. } = *self;
        let (length, antennas) = (self.codes.length(), design.antennas());
        let frames = self.check(scrambling, chips, antennas)?;
        check_shape("symbols", symbols, &[frames, used, codewords, design.streams(), block])?;
        let (width, span) = (design.streams() * block, design.slots() * padded);
        let mut mixer = Mixer::new(self.codes, Direction::Forward, used, width);
        let senders = design.senders(mixer.scale(), true);
        for (index, code) in scrambling.chunks_exact(length).enumerate() {
            let (frame, i) = (index / codewords, index % codewords);
            for (user, row) in mixer.rows().chunks_exact_mut(width).enumerate() {
                let first = ((frame * used + user) * codewords + i) * width;
                row.copy_from_slice(&symbols[first..][..width]);
            }
            let rows = mixer.run();
            for (antenna, sender) in senders.iter().enumerate() {
                let first = ((frame * antennas + antenna) * codewords + i) * length * span;
                let out = &mut chips[first..][..length * span];
                sender.send(rows, code.iter().copied(), [block, padded], out);
            }
        }
        Ok(())
    }

    /// Gives `finish` the spectra of each codeword's branches in turn, (used, rx, slots, tones),
    /// while they are in the cache. With fewer `tones` than `padded`, the rest of each block is
    /// added onto its start.
    fn demodulate_with<C: Sample>(
        &self,
        chips: &[C],
        scrambling: &[C],
        [rx, tones]: [usize; 2],
        mut finish: impl FnMut(usize, &[C]),
    ) -> Result<()> {
        let Self { used, design, codewords, block, padded, .. } = *self;
        if rx == 0 || !(block..=padded).contains(&tones) {
            return Err(Error::Parameter(format!("tones = {tones} must be {block} to {padded}")));
        }
        let (length, slots) = (self.codes.length(), design.slots());
        let (width, span) = (rx * slots * tones, length * slots * padded);
        let mut mixer = Mixer::<C>::new(self.codes, Direction::Inverse, used, width);
        let scale = mixer.scale() * C::Real::of((tones as f64).sqrt().recip());
        let (mut plan, mut folded) = (C::plan(tones, Direction::Forward), vec![C::ZERO; tones]);
        for (index, code) in scrambling.chunks_exact(length).enumerate() {
            let (frame, i, rows) = (index / codewords, index % codewords, mixer.rows());
            vectorized!(simd => for r in 0..rx {
                let mut blocks = &chips[((frame * rx + r) * codewords + i) * span..][..span];
                for (n, chip) in code.iter().enumerate() {
                    let k = Same(chip.conj().scale(scale));
                    for slot in 0..slots {
                        let y = fold(&blocks[..padded], &mut folded);
                        let row = &mut rows[n * width + (r * slots + slot) * tones..][..tones];
                        if design.is_conjugated(slot) {
                            reverse(simd, &y[..block], k, &mut row[..block]);
                            reverse(simd, &y[block..], k, &mut row[block..]);
                        } else {
                            lanewise!(simd => C, [row = row], [y = y, k = k], [y * k]);
                        }
                        blocks = &blocks[padded..];
                    }
                }
            });
            let branches = mixer.run();
            C::transform(&mut plan, branches);
            finish(index, branches);
        }
        Ok(())
    }

    /// The spectra of each code's `branches`: (frames, codewords, used, rx, slots, tones).
    pub fn demodulate<C: Sample>(
        &self,
        chips: &[C],
        scrambling: &[C],
        [rx, tones]: [usize; 2],
        branches: &mut [C],
    ) -> Result<()> {
        let frames = self.check(scrambling, chips, rx)?;
        let shape = [frames, self.codewords, self.used, rx, self.design.slots(), tones];
        check_shape("branches", branches, &shape)?;
        self.demodulate_with(chips, scrambling, [rx, tones], |index, spectra| {
            branches[index * spectra.len()..][..spectra.len()].copy_from_slice(spectra);
        })
    }

    /// [`Self::demodulate`] and then [`Combining::run`], without the array between them.
    pub fn demodulate_and_combine<C: Sample>(
        &self,
        chips: &[C],
        scrambling: &[C],
        combining: Combining,
        weights: &[C],
        out: &mut [C],
    ) -> Result<()> {
        let ([_, _, branches, tones], slots) = (combining.input, self.design.slots());
        let rx = branches / slots;
        if combining.input != [self.codewords, self.used, rx * slots, tones] {
            return Err(Error::Parameter(format!("{combining:?} is not for these branches")));
        }
        combining.check(self.check(scrambling, chips, rx)?, weights, out)?;
        self.demodulate_with(chips, scrambling, [rx, tones], |index, spectra| {
            combining.step(index, spectra, weights, out);
        })
    }

    /// The number of frames.
    fn check<C>(&self, scrambling: &[C], chips: &[C], antennas: usize) -> Result<usize> {
        let Self { codewords, block, padded, .. } = *self;
        self.codes.check(self.used)?;
        if !(1..=padded).contains(&block) {
            return Err(Error::Parameter(format!("block = {block} must be from 1 to {padded}")));
        }
        let length = self.codes.length();
        let frames = rows_of("scrambling", scrambling, codewords.saturating_mul(length))?;
        let shape = [frames, antennas, codewords, length, self.design.slots(), padded];
        check_shape("chips", chips, &shape).map(|()| frames)
    }
}

/// `chips` wrapped onto the length of `room`.
#[inline(always)]
fn fold<'a, C: Sample>(chips: &'a [C], room: &'a mut [C]) -> &'a [C] {
    let (body, rest) = chips.split_at(room.len());
    if rest.is_empty() {
        return body;
    }
    room.copy_from_slice(body);
    for piece in rest.chunks(body.len()) {
        room.iter_mut().zip(piece).for_each(|(sum, &chip)| *sum = *sum + chip);
    }
    room
}

/// `out` is `k·conj(y)`, backwards.
#[inline(always)]
fn reverse<S: Simd, C: Sample>(simd: S, y: &[C], k: Same<C>, out: &mut [C]) {
    lanewise!(simd => C, [out = out], [y = Reversed(y), k = k], [y.conj() * k]);
}
