//! The unitary IFFT and FFT of OFDM, with a cyclic prefix or zero padding.

use crate::complex::{Direction, Sample};
use crate::error::{Error, Result, check_shape, rows_of};
use crate::linalg::multiply;
use crate::scalar::Real;

/// The chips between blocks, and how many there are. A guard may be longer than its block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Guard {
    CyclicPrefix(usize),
    ZeroPadding(usize),
}

impl Guard {
    /// The length of a block of `tones` chips with this guard.
    pub(super) fn extend(self, tones: usize) -> usize {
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
    let mut modulate = modulator(tones, guard);
    for (spectrum, chips) in spectra.chunks_exact(tones).zip(chips.chunks_exact_mut(length)) {
        modulate(spectrum, C::from_real(C::Real::ONE), chips);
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
    let mut demodulate = demodulator(tones, guard);
    for (chips, spectrum) in chips.chunks_exact(length).zip(spectra.chunks_exact_mut(tones)) {
        demodulate(chips, C::from_real(C::Real::ONE), spectrum);
    }
    Ok(())
}

/// OFDM in which value `i` of a row goes on tone `order[i]`, and the other tones stay empty.
#[derive(Debug, Clone, Copy)]
pub struct MappedOfdm<'a> {
    pub tones: usize,
    pub order: &'a [usize],
    pub guard: Guard,
}

impl MappedOfdm<'_> {
    pub fn modulate<C: Sample>(&self, values: &[C], chips: &mut [C]) -> Result<()> {
        let length = self.check(values, chips)?;
        let mut modulate = modulator(self.tones, self.guard);
        let mut spectrum = vec![C::ZERO; self.tones];
        for (values, chips) in
            values.chunks_exact(self.order.len()).zip(chips.chunks_exact_mut(length))
        {
            for (&value, &tone) in values.iter().zip(self.order) {
                spectrum[tone] = value;
            }
            modulate(&spectrum, C::from_real(C::Real::ONE), chips);
        }
        Ok(())
    }

    pub fn demodulate<C: Sample>(&self, chips: &[C], values: &mut [C]) -> Result<()> {
        let length = self.check(values, chips)?;
        let mut demodulate = demodulator(self.tones, self.guard);
        let mut spectrum = vec![C::ZERO; self.tones];
        for (values, chips) in
            values.chunks_exact_mut(self.order.len()).zip(chips.chunks_exact(length))
        {
            demodulate(chips, C::from_real(C::Real::ONE), &mut spectrum);
            for (value, &tone) in values.iter_mut().zip(self.order) {
                *value = spectrum[tone];
            }
        }
        Ok(())
    }

    /// The length of a row of chips.
    fn check<C>(&self, values: &[C], chips: &[C]) -> Result<usize> {
        if self.order.iter().any(|&tone| tone >= self.tones) {
            return Err(Error::Parameter(format!("order must lie within {} tones", self.tones)));
        }
        let (rows, length) =
            (rows_of("values", values, self.order.len())?, self.guard.extend(self.tones));
        check_shape("chips", chips, &[rows, length]).map(|()| length)
    }
}

/// Modulates one row times a factor, which rides free on the scaling that makes the FFT unitary.
pub(super) fn modulator<C: Sample>(tones: usize, guard: Guard) -> impl FnMut(&[C], C, &mut [C]) {
    let mut plan = C::plan(tones, Direction::Inverse);
    let unitary = C::Real::of((tones as f64).sqrt().recip());
    move |spectrum, factor, chips| {
        let mut fill = |body: &mut [C]| {
            multiply(spectrum, factor.scale(unitary), body);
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
}

/// Demodulates one row times a factor.
pub(super) fn demodulator<C: Sample>(tones: usize, guard: Guard) -> impl FnMut(&[C], C, &mut [C]) {
    let mut plan = C::plan(tones, Direction::Forward);
    let unitary = C::Real::of((tones as f64).sqrt().recip());
    move |chips, factor, spectrum| {
        let factor = factor.scale(unitary);
        let (body, overlap) = match guard {
            Guard::CyclicPrefix(prefix) => (&chips[prefix..], &[][..]),
            Guard::ZeroPadding(_) => chips.split_at(tones),
        };
        multiply(body, factor, spectrum);
        for piece in overlap.chunks(tones) {
            for (sum, &chip) in spectrum.iter_mut().zip(piece) {
                *sum = *sum + chip * factor;
            }
        }
        C::transform(&mut plan, spectrum);
    }
}
