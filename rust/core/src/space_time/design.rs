//! A space-time block code, and its encoder.

use crate::complex::Sample;
use crate::error::{Error, Result, check_shape, rows_of};
use crate::scalar::{Pack, Real, Reversed, Same, lanewise};
use crate::simd::vectorized;

/// Which stream each antenna sends in each slot.
#[derive(Debug, Clone, Copy)]
pub struct Design<'a> {
    entries: &'a [i8],
    conjugated: &'a [bool],
    streams: usize,
}

impl<'a> Design<'a> {
    /// `entries` is (slots, antennas): streams numbered from 1, with their signs. A slot is
    /// `conjugated` as a whole, or not at all.
    pub fn new(entries: &'a [i8], conjugated: &'a [bool]) -> Result<Self> {
        if rows_of("entries", entries, conjugated.len())? == 0 || entries.contains(&0) {
            return Err(Error::Parameter("each antenna needs a stream in each slot".into()));
        }
        let streams = entries.iter().fold(0, |most, entry| most.max(entry.unsigned_abs()));
        Ok(Self { entries, conjugated, streams: streams.into() })
    }

    pub fn slots(&self) -> usize {
        self.conjugated.len()
    }

    pub fn antennas(&self) -> usize {
        self.entries.len() / self.slots()
    }

    pub fn streams(&self) -> usize {
        self.streams
    }

    pub(crate) fn is_conjugated(&self, slot: usize) -> bool {
        self.conjugated[slot]
    }

    /// The stream, from 0, and its factor. The factors give each stream unit energy in all.
    pub(crate) fn entry(&self, slot: usize, antenna: usize) -> (usize, f64) {
        let entry = self.entries[slot * self.antennas() + antenna];
        let size = (self.streams as f64 / self.entries.len() as f64).sqrt();
        (usize::from(entry.unsigned_abs()) - 1, size.copysign(entry.into()))
    }

    /// `blocks` is (frames, codewords, streams, length) and `out` (frames, antennas, codewords,
    /// slots, padded), where zeros follow each block. With `reverse` the conjugated blocks also run
    /// backwards, which is what conjugating their spectra does in time.
    pub fn encode<C: Sample>(
        &self,
        blocks: &[C],
        [codewords, length, padded]: [usize; 3],
        reverse: bool,
        out: &mut [C],
    ) -> Result<()> {
        let codeword = self.streams.saturating_mul(length);
        let frames = rows_of("blocks", blocks, codewords.saturating_mul(codeword))?;
        if padded < length {
            return Err(Error::Parameter(format!("{padded} chips cannot hold {length}")));
        }
        check_shape("out", out, &[frames, self.antennas(), codewords, self.slots(), padded])?;
        let senders = self.senders(C::Real::ONE, reverse);
        let mut out = out.chunks_exact_mut(codewords * self.slots() * padded);
        for frame in blocks.chunks_exact(codewords * codeword) {
            for (sender, out) in senders.iter().zip(&mut out) {
                sender.send(
                    frame,
                    std::iter::repeat(C::from_real(C::Real::ONE)),
                    [length, padded],
                    out,
                );
            }
        }
        Ok(())
    }

    /// One for each antenna, whose output is `scale` times the design's.
    pub(crate) fn senders<C: Sample>(&self, scale: C::Real, reverse: bool) -> Vec<Sender<C>> {
        let sender = |antenna| {
            let slot = |slot| {
                let (stream, factor) = self.entry(slot, antenna);
                (stream, C::Real::of(factor) * scale, self.conjugated[slot])
            };
            Sender { slots: (0..self.slots()).map(slot).collect(), streams: self.streams, reverse }
        };
        (0..self.antennas()).map(sender).collect()
    }
}

/// One antenna's column of a design.
pub(crate) struct Sender<C: Sample> {
    /// The stream, its factor, and whether it is conjugated.
    slots: Vec<(usize, C::Real, bool)>,
    streams: usize,
    reverse: bool,
}

impl<C: Sample> Sender<C> {
    /// From `blocks` (codewords, streams, length), each codeword times one of `factors`, to `out`
    /// (codewords, slots, padded).
    pub fn send(
        &self,
        blocks: &[C],
        factors: impl Iterator<Item = C>,
        [length, padded]: [usize; 2],
        out: &mut [C],
    ) {
        if padded > length {
            out.fill(C::ZERO);
        }
        let mut out = out.chunks_exact_mut(padded);
        let codewords = blocks.chunks_exact(self.streams * length).zip(factors);
        vectorized!(simd => for (streams, chip) in codewords {
            for (&(stream, factor, conjugated), out) in self.slots.iter().zip(&mut out) {
                let (x, y) = (&streams[stream * length..][..length], &mut out[..length]);
                let k = Same(chip.scale(factor));
                if !conjugated {
                    lanewise!(simd => C, [y = y], [x = x, k = k], [x * k]);
                } else if self.reverse {
                    lanewise!(simd => C, [y = y], [x = Reversed(x), k = k], [(x * k).conj()]);
                } else {
                    lanewise!(simd => C, [y = y], [x = x, k = k], [(x * k).conj()]);
                }
            }
        });
    }
}
