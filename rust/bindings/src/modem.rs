use mcbs_core::modem::{self, Modulation};
use mcbs_core::random::{self, Key};
use pyo3::prelude::*;

use crate::arrays::{Array, last_axes, run, run_in_precision};

#[pyfunction]
pub fn random_bits(py: Python, key: Key, bits: &Array) -> PyResult<()> {
    run!(py, [], [bits: u8], {
        random::random_bits(key, bits);
        Ok(())
    })
}

#[pyfunction]
pub fn modulate(bits: &Array, bits_per_symbol: usize, symbols: &Array) -> PyResult<()> {
    run_in_precision!(symbols, [bits: u8], [symbols: C], {
        Modulation::with_bits(bits_per_symbol)?.modulate(bits, symbols)
    })
}

#[pyfunction]
pub fn demodulate(symbols: &Array, bits_per_symbol: usize, bits: &Array) -> PyResult<bool> {
    run_in_precision!(symbols, [symbols: C], [bits: u8], {
        Modulation::with_bits(bits_per_symbol)?.demodulate(symbols, bits)
    })
}

#[pyfunction]
pub fn llr(symbols: &Array, variance: &Array, bits_per_symbol: usize, out: &Array) -> PyResult<()> {
    run_in_precision!(symbols, [symbols: C, variance: R], [out: R], {
        Modulation::with_bits(bits_per_symbol)?.llr(symbols, variance, out)
    })
}

#[pyfunction]
pub fn count_bit_errors(py: Python, sent: &Array, decided: &Array, errors: &Array) -> PyResult<()> {
    let [length] = last_axes(sent)?;
    run!(py, [sent: u8, decided: u8], [errors: i64], {
        modem::count_bit_errors(sent, decided, length, errors)
    })
}
