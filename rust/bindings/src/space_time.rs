use mcbs_core::space_time::{self, Combining, Design};
use pyo3::prelude::*;

use crate::arrays::{Array, last_axes, refusal, run_in_precision};

/// A design's entries, and whether each slot is conjugated.
pub type Table = (Vec<i8>, Vec<bool>);

pub fn design((entries, conjugated): &Table) -> PyResult<Design<'_>> {
    Design::new(entries, conjugated).map_err(refusal)
}

#[pyfunction]
pub fn space_time_encode(blocks: &Array, table: Table, reverse: bool, out: &Array) -> PyResult<()> {
    let ([codewords, _, length], [padded]) = (last_axes(blocks)?, last_axes(out)?);
    let design = design(&table)?;
    run_in_precision!(blocks, [blocks: C], [out: C], {
        design.encode(blocks, [codewords, length, padded], reverse, out)
    })
}

#[pyfunction]
pub fn orthogonal_weights(
    gain: &Array,
    table: Table,
    weights: &Array,
    combined: &Array,
) -> PyResult<()> {
    let ([rx, _, tones], design) = (last_axes(gain)?, design(&table)?);
    run_in_precision!(gain, [gain: C], [weights: C, combined: C], {
        space_time::orthogonal_weights(gain, &design, [rx, tones], weights, combined)
    })
}

/// For this many `codes` in the input.
pub fn combining(
    codes: usize,
    weights: &Array,
    first_code: usize,
    out: &Array,
) -> PyResult<Combining> {
    let [owners, sets, streams, branches, tones] = last_axes(weights)?;
    let [users, steps, _, _] = last_axes(out)?;
    let (input, weights) = ([steps, codes, branches, tones], [owners, sets, streams]);
    Ok(Combining { input, weights, users, first_code })
}

#[pyfunction]
pub fn combine(input: &Array, weights: &Array, first_code: usize, out: &Array) -> PyResult<()> {
    let [codes, _, _] = last_axes(input)?;
    let combining = combining(codes, weights, first_code, out)?;
    run_in_precision!(input, [input: C, weights: C], [out: C], combining.run(input, weights, out))
}
