use mcbs_core::adapt::{self, Training};
use mcbs_core::count::textbook_rls::{Sizes, update};
use numpy::Complex64;
use pyo3::prelude::*;

use crate::arrays::{Array, last_axes, run, run_in_precision};
use crate::count::{Counts, cast, cast_mut, counted};

#[pyfunction]
pub fn least_squares(
    inputs: &Array,
    targets: &Array,
    row_weights: Vec<f64>,
    forgetting: f64,
    count: bool,
    weights: &Array,
) -> PyResult<Counts> {
    let ([steps, targeted, _, _], [kept, outputs, taps, tones]) =
        (last_axes(targets)?, last_axes(weights)?);
    let (py, row_weights) = (inputs.py(), &row_weights[..]);
    macro_rules! solve {
        ($inputs:expr, $targets:expr, $weights:expr) => {{
            let (inputs, targets) = ($inputs, $targets);
            let training = Training {
                inputs,
                targets,
                row_weights,
                targeted,
                steps,
                taps,
                outputs,
                tones,
                forgetting,
            };
            counted(|| adapt::least_squares(training, kept, $weights))
        }};
    }
    if count {
        return run!(py, [inputs: Complex64, targets: Complex64], [weights: Complex64], {
            solve!(cast(inputs), cast(targets), cast_mut(weights))
        });
    }
    run_in_precision!(inputs, [inputs: C, targets: C], [weights: C], solve!(inputs, targets, weights))
}

#[pyfunction]
pub fn textbook_rls(
    chips: &Array,
    codes: &Array,
    pilot: &Array,
    forgetting: f64,
    weights: &Array,
) -> PyResult<Counts> {
    let ([spreading], [streams, taps, tones]) = (last_axes(codes)?, last_axes(weights)?);
    let (py, sizes) = (chips.py(), Sizes { spreading, taps, streams, tones });
    run!(py, [chips: Complex64, codes: Complex64, pilot: Complex64], [weights: Complex64], {
        counted(|| update(cast(chips), cast(codes), cast(pilot), sizes, forgetting, cast_mut(weights)))
    })
}
