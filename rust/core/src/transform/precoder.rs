//! The precoder Θ, and its product with blocks of symbols.

use num_complex::Complex64;

use super::Basis;
use crate::complex::Sample;
use crate::error::{Error, Result, check_shape, rows_of};
use crate::scalar::lanewise;

/// The matrix whose first `block` columns are Θ.
#[derive(Debug, Clone, Copy)]
pub enum Family<'a> {
    Identity,
    Dct,
    Fft,
    /// Sylvester's Hadamard matrix, scaled to be unitary.
    Walsh,
    /// `tones` rows. Columns beyond `block` say that the matrix is square and unitary, which lets
    /// the equalizers work with the few columns that Θ leaves out.
    Matrix(&'a [Complex64]),
}

/// A `tones` x `block` precoder.
#[derive(Debug, Clone, Copy)]
pub struct Precoder<'a> {
    pub(super) family: Family<'a>,
    tones: usize,
    block: usize,
}

impl<'a> Precoder<'a> {
    pub fn new(family: Family<'a>, tones: usize, block: usize) -> Result<Self> {
        if block == 0 || block > tones {
            return Err(Error::Parameter(format!(
                "block = {block} must be from 1 to tones = {tones}"
            )));
        }
        if matches!(family, Family::Walsh) && !tones.is_power_of_two() {
            return Err(Error::Parameter(format!("tones = {tones} must be a power of two")));
        }
        if let Family::Matrix(matrix) = family {
            check_shape("matrix", matrix, &[tones, tones])
                .or_else(|_| check_shape("matrix", matrix, &[tones, block]))?;
        }
        Ok(Self { family, tones, block })
    }

    pub fn tones(&self) -> usize {
        self.tones
    }

    pub fn block(&self) -> usize {
        self.block
    }

    /// The mean energy of Θ's columns.
    pub(crate) fn column_energy(&self) -> f64 {
        match self.family {
            Family::Matrix(matrix) => {
                let energy: f64 = matrix.iter().map(Complex64::norm_sqr).sum();
                energy / (matrix.len() / self.tones) as f64
            }
            _ => 1.0,
        }
    }

    /// Whether each symbol has a tone to itself, so that symbols cannot interfere.
    pub(crate) fn is_identity(&self) -> bool {
        matches!(self.family, Family::Identity)
    }

    pub(crate) fn is_walsh(&self) -> bool {
        matches!(self.family, Family::Walsh)
    }

    pub(crate) fn is_fft(&self) -> bool {
        matches!(self.family, Family::Fft)
    }

    /// Whether Θᴴ·diag(w)·Θ is real for every real w.
    pub(crate) fn has_real_gram(&self) -> bool {
        matches!(self.family, Family::Identity | Family::Dct | Family::Walsh)
    }

    /// Whether Θ is known to be the larger part of a unitary matrix.
    pub(crate) fn has_small_complement(&self) -> bool {
        let unitary = match self.family {
            Family::Matrix(matrix) => matrix.len() > self.tones * self.block,
            _ => true,
        };
        unitary && self.tones - self.block < self.block
    }

    /// `out = Θ·s` for each row `s` of `symbols`.
    pub fn apply<C: Sample>(&self, symbols: &[C], out: &mut [C]) -> Result<()> {
        check_shape("out", out, &[rows_of("symbols", symbols, self.block)?, self.tones])?;
        Basis::new(self).apply_to_rows(symbols, self.block, out);
        Ok(())
    }

    /// `out = gain·(Θ·s)`, with a row of `gain` for each equal run of the rows of `symbols`.
    /// `finish` gets each run of `out` while it is still in the cache, to add the noise.
    pub fn apply_with_gain<C: Sample>(
        &self,
        symbols: &[C],
        gain: &[C],
        out: &mut [C],
        mut finish: impl FnMut(&mut [C]),
    ) -> Result<()> {
        let (rows, gains) =
            (rows_of("symbols", symbols, self.block)?, rows_of("gain", gain, self.tones)?);
        let run = rows.checked_div(gains).unwrap_or(0);
        check_shape("symbols", symbols, &[gains, run, self.block])?;
        check_shape("out", out, &[rows, self.tones])?;
        let (mut basis, run) = (Basis::new(self), run.max(1));
        let runs =
            symbols.chunks_exact(run * self.block).zip(out.chunks_exact_mut(run * self.tones));
        for (gain, (symbols, out)) in gain.chunks_exact(self.tones).zip(runs) {
            basis.apply_to_rows(symbols, self.block, out);
            for row in out.chunks_exact_mut(self.tones) {
                lanewise!(C, [x = row], [gain = gain], [x * gain]);
            }
            finish(out);
        }
        Ok(())
    }

    /// `out = Θᴴ·y` for each row `y` of `spectra`.
    pub fn adjoint<C: Sample>(&self, spectra: &[C], out: &mut [C]) -> Result<()> {
        check_shape("out", out, &[rows_of("spectra", spectra, self.tones)?, self.block])?;
        let mut basis = Basis::new(self);
        for (y, out) in spectra.chunks_exact(self.tones).zip(out.chunks_exact_mut(self.block)) {
            basis.adjoint(y, out);
        }
        Ok(())
    }
}
