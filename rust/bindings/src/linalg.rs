use mcbs_core::linalg;
use pyo3::prelude::*;

use crate::arrays::{Array, last_axes, run_in_precision};

#[pyfunction]
pub fn cholesky(matrices: &Array) -> PyResult<()> {
    let [size] = last_axes(matrices)?;
    run_in_precision!(matrices, [], [matrices: C], linalg::cholesky(matrices, size))
}

#[pyfunction]
pub fn ldl(matrices: &Array, pivots: &Array) -> PyResult<()> {
    let [size] = last_axes(matrices)?;
    run_in_precision!(matrices, [], [matrices: C, pivots: R], linalg::ldl(matrices, size, pivots))
}

#[pyfunction]
pub fn lu(matrices: &Array, orders: &Array) -> PyResult<()> {
    let [size] = last_axes(matrices)?;
    run_in_precision!(matrices, [], [matrices: C, orders: usize], linalg::lu(matrices, size, orders))
}
