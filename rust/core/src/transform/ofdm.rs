//! The unitary IFFT and FFT of OFDM, with a cyclic prefix or zero padding.

use super::abreast::Abreast;
use crate::complex::{Direction, Sample};
use crate::error::{Error, Result, check_shape, rows_of};
use crate::linalg::multiply;
use crate::scalar::Real;
use crate::simd::ahead::expect_after;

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
    if length == tones && tones <= SHORT {
        short_rows(spectra, tones, Direction::Inverse, chips);
    } else {
        Ofdm::new(tones, guard, Direction::Inverse).modulate(spectra, one, chips);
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
    if length == tones && tones <= SHORT {
        short_rows(chips, tones, Direction::Forward, spectra);
    } else {
        Ofdm::new(tones, guard, Direction::Forward).demodulate(chips, one, spectra);
    }
    Ok(())
}

/// Up to this length, a call for each row would cost more than its FFT.
const SHORT: usize = 32;

/// The unitary transform of rows without a guard, many at a time.
fn short_rows<C: Sample>(rows: &[C], tones: usize, direction: Direction, out: &mut [C]) {
    let (mut plan, factor) = (C::plan(tones, direction), unitary::<C>(tones, one)(0));
    for (rows, out) in rows.chunks(64 * tones).zip(out.chunks_mut(64 * tones)) {
        multiply(rows, factor, out);
        C::transform(&mut plan, out);
    }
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
        let mut ofdm = Ofdm::new(self.tones, self.guard, Direction::Inverse);
        let mut spectrum = vec![C::ZERO; self.tones];
        for (values, chips) in
            values.chunks_exact(self.order.len()).zip(chips.chunks_exact_mut(length))
        {
            for (&value, &tone) in values.iter().zip(self.order) {
                spectrum[tone] = value;
            }
            ofdm.modulate(&spectrum, one, chips);
        }
        Ok(())
    }

    pub fn demodulate<C: Sample>(&self, chips: &[C], values: &mut [C]) -> Result<()> {
        let length = self.check(values, chips)?;
        let mut ofdm = Ofdm::new(self.tones, self.guard, Direction::Forward);
        let mut spectrum = vec![C::ZERO; self.tones];
        for (values, chips) in
            values.chunks_exact_mut(self.order.len()).zip(chips.chunks_exact(length))
        {
            ofdm.demodulate(chips, one, &mut spectrum);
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

/// One direction of OFDM, ready to run. Each row has a factor, which rides free on the scaling
/// that makes the FFT unitary.
pub(super) struct Ofdm<C: Sample> {
    tones: usize,
    guard: Guard,
    plan: C::Plan,
    abreast: Abreast,
}

impl<C: Sample> Ofdm<C> {
    pub fn new(tones: usize, guard: Guard, direction: Direction) -> Self {
        Self { tones, guard, plan: C::plan(tones, direction), abreast: Abreast::new(tones) }
    }

    /// For the inverse direction.
    pub fn modulate(&mut self, spectra: &[C], factor: impl Fn(usize) -> C, chips: &mut [C]) {
        let (tones, factor) = (self.tones, unitary(self.tones, factor));
        let done = match self.guard {
            Guard::CyclicPrefix(prefix) => self.abreast.modulate(spectra, &factor, prefix, chips),
            Guard::ZeroPadding(_) => 0,
        };
        let rows =
            spectra.chunks_exact(tones).zip(chips.chunks_exact_mut(self.guard.extend(tones)));
        for (row, (spectrum, chips)) in rows.enumerate().skip(done) {
            expect_after(spectrum, chips);
            let mut fill = |body: &mut [C]| {
                multiply(spectrum, factor(row), body);
                C::transform(&mut self.plan, body);
            };
            match self.guard {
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

    /// For the forward direction.
    pub fn demodulate(&mut self, chips: &[C], factor: impl Fn(usize) -> C, spectra: &mut [C]) {
        let (tones, factor) = (self.tones, unitary(self.tones, factor));
        let done = match self.guard {
            Guard::CyclicPrefix(prefix) => self.abreast.demodulate(chips, &factor, prefix, spectra),
            Guard::ZeroPadding(_) => 0,
        };
        let rows =
            chips.chunks_exact(self.guard.extend(tones)).zip(spectra.chunks_exact_mut(tones));
        for (row, (chips, spectrum)) in rows.enumerate().skip(done) {
            expect_after(chips, spectrum);
            let (body, overlap) = match self.guard {
                Guard::CyclicPrefix(prefix) => (&chips[prefix..], &[][..]),
                Guard::ZeroPadding(_) => chips.split_at(tones),
            };
            let factor = factor(row);
            multiply(body, factor, spectrum);
            for piece in overlap.chunks(tones) {
                for (sum, &chip) in spectrum.iter_mut().zip(piece) {
                    *sum = *sum + chip * factor;
                }
            }
            C::transform(&mut self.plan, spectrum);
        }
    }
}

fn unitary<C: Sample>(tones: usize, factor: impl Fn(usize) -> C) -> impl Fn(usize) -> C {
    let scale = C::Real::of((tones as f64).sqrt().recip());
    move |row| factor(row).scale(scale)
}

fn one<C: Sample>(_row: usize) -> C {
    C::from_real(C::Real::ONE)
}
