//! The unitary IFFT and FFT of OFDM, with a cyclic prefix or zero padding.

use super::Direction;
use super::fft::scale_into;
use crate::error::{Result, check_shape, rows_of};
use crate::scalar::{Real, Sample};

/// The chips between blocks, and how many there are. A guard may be longer than its block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Guard {
    CyclicPrefix(usize),
    ZeroPadding(usize),
}

impl Guard {
    /// The length of a block of `tones` chips with this guard.
    fn extend(self, tones: usize) -> usize {
        let (Self::CyclicPrefix(length) | Self::ZeroPadding(length)) = self;
        tones.saturating_add(length)
    }
}

/// Turns each row of `tones` values into `tones + guard` chips.
pub fn ofdm_modulate<C: Sample>(
    spectra: &[C],
    tones: usize,
    guard: Guard,
    chips: &mut [C],
) -> Result<()> {
    let length = guard.extend(tones);
    check_shape("chips", chips, &[rows_of("spectra", spectra, tones)?, length])?;
    let mut plan = C::plan(tones, Direction::Inverse);
    let unitary = C::Real::of((tones as f64).sqrt().recip());
    for (spectrum, chips) in spectra.chunks_exact(tones).zip(chips.chunks_exact_mut(length)) {
        let mut fill = |body: &mut [C]| {
            scale_into(spectrum, unitary, body);
            C::transform(&mut plan, body);
        };
        match guard {
            Guard::CyclicPrefix(prefix) => {
                let (prefix, body) = chips.split_at_mut(prefix);
                fill(body);
                for piece in prefix.rchunks_mut(tones) {
                    piece.copy_from_slice(&body[tones - piece.len()..]);
                }
            }
            Guard::ZeroPadding(_) => {
                let (body, padding) = chips.split_at_mut(tones);
                fill(body);
                padding.fill(C::ZERO);
            }
        }
    }
    Ok(())
}

/// Turns each row of `tones + guard` chips into `tones` values. A prefix is dropped; padding is
/// added onto the start of its block (overlap-add).
pub fn ofdm_demodulate<C: Sample>(
    chips: &[C],
    tones: usize,
    guard: Guard,
    spectra: &mut [C],
) -> Result<()> {
    let length = guard.extend(tones);
    check_shape("chips", chips, &[rows_of("spectra", spectra, tones)?, length])?;
    let mut plan = C::plan(tones, Direction::Forward);
    let unitary = C::Real::of((tones as f64).sqrt().recip());
    for (chips, spectrum) in chips.chunks_exact(length).zip(spectra.chunks_exact_mut(tones)) {
        let (body, overlap) = match guard {
            Guard::CyclicPrefix(prefix) => (&chips[prefix..], &[][..]),
            Guard::ZeroPadding(_) => chips.split_at(tones),
        };
        scale_into(body, unitary, spectrum);
        for piece in overlap.chunks(tones) {
            for (sum, &chip) in spectrum.iter_mut().zip(piece) {
                *sum = *sum + chip.scale(unitary);
            }
        }
        C::transform(&mut plan, spectrum);
    }
    Ok(())
}
