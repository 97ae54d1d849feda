use mcbs_core::equalize::{self, Combiner, Criterion, Estimates, ToneModel};
use mcbs_core::modem::Modulation;
use numpy::Complex64;
use pyo3::prelude::*;

use crate::arrays::{Array, last_axes, refusal, run_in_precision};
use crate::transform::precoder;

/// `y`, `gain`, `noise_variance`, and the precoder's family and matrix.
type Model<'py> = (Array<'py>, Array<'py>, Array<'py>, String, Array<'py>);

/// Runs `$call` with `$model` and `$out` rebound as the core's types.
macro_rules! run_equalizer {
    ($model:ident, $out:ident, $call:expr) => {{
        let ((y, gain, noise_variance, family, matrix), (symbols, variance)) = (&$model, &$out);
        let ([blocks, tones], [block]) = (last_axes(y)?, last_axes(symbols)?);
        run_in_precision!(
            y,
            [y: C, gain: C, noise_variance: f64, matrix: Complex64],
            [symbols: C, variance: R],
            {
                let precoder = precoder(family, matrix, tones, block)?;
                let $model = ToneModel { y, gain, noise_variance, precoder, blocks };
                let $out = Estimates { symbols, variance };
                $call
            }
        )
    }};
}

#[pyfunction]
pub fn per_tone(model: Model, criterion: &str, out: (Array, Array)) -> PyResult<()> {
    let combiner = match criterion {
        "mmse" => Combiner::Mmse,
        "zf" => Combiner::ZeroForcing,
        "mrc" => Combiner::MaximumRatio,
        "egc" => Combiner::EqualGain,
        _ => return Err(refusal(format!("unknown criterion {criterion:?}"))),
    };
    run_equalizer!(model, out, equalize::per_tone(model, combiner, out))
}

fn block_criterion(name: &str) -> PyResult<Criterion> {
    match name {
        "mmse" => Ok(Criterion::Mmse),
        "zf" => Ok(Criterion::ZeroForcing),
        _ => Err(refusal(format!("unknown criterion {name:?}"))),
    }
}

#[pyfunction]
pub fn block_linear(model: Model, criterion: &str, out: (Array, Array)) -> PyResult<()> {
    let criterion = block_criterion(criterion)?;
    run_equalizer!(model, out, equalize::block_linear(model, criterion, out))
}

#[pyfunction]
pub fn block_dfe(
    model: Model,
    criterion: &str,
    bits_per_symbol: usize,
    out: (Array, Array),
) -> PyResult<()> {
    let criterion = block_criterion(criterion)?;
    let modulation = Modulation::with_bits(bits_per_symbol).map_err(refusal)?;
    run_equalizer!(model, out, equalize::block_dfe(model, criterion, modulation, out))
}
