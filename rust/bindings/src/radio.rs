use mcbs_core::radio::{self, Polyphase};
use mcbs_core::random::Key;
use numpy::Complex32;
use pyo3::prelude::*;

use crate::arrays::{Array, run, run_in_precision};

#[pyfunction]
pub fn amplify(limit: f64, smoothness: f64, gain: f64, signal: &Array) -> PyResult<()> {
    run_in_precision!(signal, [], [signal: C], {
        radio::amplify(signal, limit, smoothness, gain);
        Ok(())
    })
}

/// `noise` is the variance of a step of the phase, and a key.
#[pyfunction]
pub fn oscillate(
    frequencies: &Array,
    noise: (f64, Key),
    start: usize,
    signal: &Array,
    phasors: &Array,
) -> PyResult<()> {
    run_in_precision!(signal, [frequencies: f64], [signal: C, phasors: C], {
        radio::oscillate(signal, frequencies, noise, start, phasors)
    })
}

#[pyfunction]
pub fn imbalance(matrix: [f64; 4], signal: &Array) -> PyResult<()> {
    run_in_precision!(signal, [], [signal: C], {
        radio::imbalance(signal, matrix);
        Ok(())
    })
}

#[pyfunction]
pub fn quantise(steps: &Array, bits: u8, signal: &Array) -> PyResult<()> {
    run_in_precision!(signal, [steps: f64], [signal: C], radio::quantise(signal, steps, bits))
}

#[pyfunction]
pub fn resample(
    signal: &Array,
    taps: &Array,
    phases: usize,
    starts: &Array,
    steps: &Array,
    out: &Array,
) -> PyResult<()> {
    run_in_precision!(signal, [signal: C, taps: f64, starts: f64, steps: f64], [out: C], {
        radio::resample(signal, Polyphase { taps, phases }, starts, steps, out)
    })
}

#[pyfunction]
pub fn find_word(
    chips: &Array,
    word: &Array,
    reach: f64,
    scores: &Array,
    frequencies: &Array,
) -> PyResult<()> {
    let py = chips.py();
    run!(py, [chips: Complex32, word: Complex32], [scores: f32, frequencies: f32], {
        radio::find_word(chips, word, reach, scores, frequencies)
    })
}
