use mcbs_core::transform::{self, Family, Guard, MappedOfdm, Precoder, SpreadOfdm, Walsh};
use mcbs_core::{Error, Result};
use numpy::Complex64;
use pyo3::prelude::*;

use crate::arrays::{Array, last_axes, refusal, run_in_precision};

/// A precoder from its family's name, and the matrix that only the family "matrix" reads.
pub fn precoder<'a>(
    family: &str,
    matrix: &'a [Complex64],
    tones: usize,
    block: usize,
) -> Result<Precoder<'a>> {
    let family = match family {
        "identity" => Family::Identity,
        "dct" => Family::Dct,
        "fft" => Family::Fft,
        "walsh" => Family::Walsh,
        "matrix" => Family::Matrix(matrix),
        _ => return Err(Error::Parameter(format!("unknown precoder family {family:?}"))),
    };
    Precoder::new(family, tones, block)
}

#[pyfunction]
pub fn precode(symbols: &Array, family: &str, matrix: &Array, out: &Array) -> PyResult<()> {
    let ([block], [tones]) = (last_axes(symbols)?, last_axes(out)?);
    run_in_precision!(symbols, [symbols: C, matrix: Complex64], [out: C], {
        precoder(family, matrix, tones, block)?.apply(symbols, out)
    })
}

#[pyfunction]
pub fn precode_adjoint(spectra: &Array, family: &str, matrix: &Array, out: &Array) -> PyResult<()> {
    let ([tones], [block]) = (last_axes(spectra)?, last_axes(out)?);
    run_in_precision!(spectra, [spectra: C, matrix: Complex64], [out: C], {
        precoder(family, matrix, tones, block)?.adjoint(spectra, out)
    })
}

#[pyfunction]
pub fn spread(blocks: &Array, scrambling: &Array, chips: &Array) -> PyResult<()> {
    let ([users, _], [spreading, length]) = (last_axes(blocks)?, last_axes(chips)?);
    run_in_precision!(blocks, [blocks: C, scrambling: C], [chips: C], {
        Walsh::new(spreading, users, length)?.spread(blocks, scrambling, chips)
    })
}

#[pyfunction]
pub fn despread(chips: &Array, scrambling: &Array, blocks: &Array) -> PyResult<()> {
    let ([users, _], [spreading, length]) = (last_axes(blocks)?, last_axes(chips)?);
    run_in_precision!(chips, [chips: C, scrambling: C], [blocks: C], {
        Walsh::new(spreading, users, length)?.despread(chips, scrambling, blocks)
    })
}

/// From whether the guard is cyclic, and its length.
fn to_guard((cyclic, length): (bool, usize)) -> Guard {
    if cyclic { Guard::CyclicPrefix(length) } else { Guard::ZeroPadding(length) }
}

#[pyfunction]
pub fn ofdm_modulate(spectra: &Array, guard: (bool, usize), chips: &Array) -> PyResult<()> {
    let [tones] = last_axes(spectra)?;
    run_in_precision!(spectra, [spectra: C], [chips: C], {
        transform::ofdm_modulate(spectra, tones, to_guard(guard), chips)
    })
}

#[pyfunction]
pub fn ofdm_demodulate(chips: &Array, guard: (bool, usize), spectra: &Array) -> PyResult<()> {
    let [tones] = last_axes(spectra)?;
    run_in_precision!(chips, [chips: C], [spectra: C], {
        transform::ofdm_demodulate(chips, tones, to_guard(guard), spectra)
    })
}

/// From `values` to `chips` with a cyclic prefix, or `back`.
#[pyfunction]
pub fn mapped_ofdm(
    values: &Array,
    order: &Array,
    prefix: usize,
    back: bool,
    chips: &Array,
) -> PyResult<()> {
    let [length] = last_axes(chips)?;
    let (tones, guard) = (length.saturating_sub(prefix), Guard::CyclicPrefix(prefix));
    if back {
        return run_in_precision!(chips, [chips: C, order: usize], [values: C], {
            MappedOfdm { tones, order, guard }.demodulate(chips, values)
        });
    }
    run_in_precision!(values, [values: C, order: usize], [chips: C], {
        MappedOfdm { tones, order, guard }.modulate(values, chips)
    })
}

fn spread_ofdm(users: usize, chips: &Array, guard: (bool, usize)) -> PyResult<SpreadOfdm> {
    let [spreading, total] = last_axes(chips)?;
    let walsh = Walsh::new(spreading, users, total.saturating_sub(guard.1)).map_err(refusal)?;
    Ok(SpreadOfdm { walsh, guard: to_guard(guard) })
}

#[pyfunction]
pub fn spread_ofdm_modulate(
    symbols: &Array,
    theta: (String, Array),
    order: &Array,
    scrambling: &Array,
    guard: (bool, usize),
    chips: &Array,
) -> PyResult<()> {
    let ([users, block], [total], (family, matrix)) =
        (last_axes(symbols)?, last_axes(chips)?, &theta);
    let stage = spread_ofdm(users, chips, guard)?;
    run_in_precision!(symbols, [symbols: C, matrix: Complex64, order: usize, scrambling: C], [chips: C], {
        let precoder = precoder(family, matrix, total - guard.1, block)?;
        stage.modulate(symbols, &precoder, order, scrambling, chips)
    })
}

#[pyfunction]
pub fn spread_ofdm_demodulate(
    chips: &Array,
    scrambling: &Array,
    guard: (bool, usize),
    spectra: &Array,
) -> PyResult<()> {
    let [users, _] = last_axes(spectra)?;
    let stage = spread_ofdm(users, chips, guard)?;
    run_in_precision!(chips, [chips: C, scrambling: C], [spectra: C], {
        stage.demodulate(chips, scrambling, spectra)
    })
}
