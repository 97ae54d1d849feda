use mcbs_core::modem::{self, Modulation};
use mcbs_core::random::{self, Key};
use numpy::{Complex32, Complex64, PyUntypedArray};
use pyo3::prelude::*;

use crate::arrays::{Array, last_axes, read, refusal, run, run_in_precision};

/// A constellation as Python names it: by its bits in a symbol, or by its points.
pub enum Constellation {
    Bits(usize),
    Points(Vec<Complex64>),
}

impl Constellation {
    pub fn modulation(&self) -> PyResult<Modulation<'_>> {
        match self {
            Self::Bits(bits) => Modulation::with_bits(*bits),
            Self::Points(points) => Modulation::with_points(points),
        }
        .map_err(refusal)
    }
}

impl<'py> FromPyObject<'_, 'py> for Constellation {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        match value.cast::<PyUntypedArray>() {
            Ok(points) => Ok(Self::Points(read::<Complex64>(&points)?.as_slice()?.to_vec())),
            Err(_) => value.extract().map(Self::Bits),
        }
    }
}

#[pyfunction]
pub fn random_bits(py: Python, key: Key, bits: &Array) -> PyResult<()> {
    run!(py, [], [bits: u8], {
        random::random_bits(key, bits);
        Ok(())
    })
}

#[pyfunction]
pub fn modulate(bits: &Array, points: Constellation, symbols: &Array) -> PyResult<()> {
    let modulation = points.modulation()?;
    run_in_precision!(symbols, [bits: u8], [symbols: C], modulation.modulate(bits, symbols))
}

#[pyfunction]
pub fn demodulate(symbols: &Array, points: Constellation, bits: &Array) -> PyResult<bool> {
    let modulation = points.modulation()?;
    run_in_precision!(symbols, [symbols: C], [bits: u8], modulation.demodulate(symbols, bits))
}

#[pyfunction]
pub fn llr(
    symbols: &Array,
    variance: &Array,
    priors: &Array,
    points: Constellation,
    out: &Array,
) -> PyResult<()> {
    let modulation = points.modulation()?;
    run_in_precision!(symbols, [symbols: C, variance: R, priors: R], [out: R], {
        modulation.extrinsic_llr(symbols, variance, priors, out)
    })
}

/// From the bits' LLRs alone. `out` is the symbols' means and variances.
#[pyfunction]
pub fn soft_symbols(llr: &Array, points: Constellation, out: [Array; 2]) -> PyResult<()> {
    let (modulation, [means, variances]) = (points.modulation()?, &out);
    run_in_precision!(means, [llr: R], [means: C, variances: R], {
        modulation.soft_symbols(&[], &[], llr, means, variances)
    })
}

#[pyfunction]
pub fn count_bit_errors(py: Python, sent: &Array, decided: &Array, errors: &Array) -> PyResult<()> {
    let [length] = last_axes(sent)?;
    run!(py, [sent: u8, decided: u8], [errors: i64], {
        modem::count_bit_errors(sent, decided, length, errors)
    })
}

#[pyfunction]
pub fn expected_bit_errors(
    sent: &Array,
    mean: &Array,
    variance: &Array,
    points: Constellation,
    errors: &Array,
) -> PyResult<()> {
    let (py, modulation, [length]) = (sent.py(), points.modulation()?, last_axes(sent)?);
    run!(py, [sent: Complex32, mean: Complex32, variance: f32], [errors: f64], {
        modulation.expected_bit_errors(sent, mean, variance, length, errors)
    })
}
