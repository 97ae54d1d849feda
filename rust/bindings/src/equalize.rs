use mcbs_core::channel::Noise;
use mcbs_core::count::textbook;
use mcbs_core::detect;
use mcbs_core::equalize::{self, Combiner, Criterion, Estimates, Prefilter, ToneModel};
use mcbs_core::random::Key;
use numpy::Complex64;
use pyo3::prelude::*;

use crate::arrays::{Array, last_axes, refusal, run, run_in_precision};
use crate::count::{Counts, counted};
use crate::modem::Constellation;
use crate::transform::precoder;

/// `y`, `gain`, `noise_variance`, the precoder's family and matrix, and whether to count.
type Model<'py> = (Array<'py>, Array<'py>, Array<'py>, String, Array<'py>, bool);

/// Runs `$call` with `$model` and `$out` rebound as the core's types. `$plain` is the macro that
/// runs it when nothing is to be counted.
macro_rules! run_equalizer {
    ($plain:ident, $model:ident, $out:ident, $call:expr) => {{
        let ((y, gain, noise_variance, family, matrix, count), (symbols, variance)) = (&$model, &$out);
        let ([blocks, tones], [block]) = (last_axes(y)?, last_axes(symbols)?);
        macro_rules! with {
            ($run:ident, $cast:path, $cast_mut:path) => {
                $run!(
                    y,
                    [y: C, gain: C, noise_variance: f64, matrix: Complex64],
                    [symbols: C, variance: R],
                    {
                        let precoder = precoder(family, matrix, tones, block)?;
                        let $model = ToneModel { y: $cast(y), gain: $cast(gain), noise_variance, precoder, blocks };
                        let $out = Estimates { symbols: $cast_mut(symbols), variance: as_reals($model, variance) };
                        counted(#[inline(never)] || $call)
                    }
                )
            };
        }
        if *count {
            with!(in_double, crate::count::cast, crate::count::cast_mut)
        } else {
            with!($plain, std::convert::identity, std::convert::identity)
        }
    }};
}

macro_rules! in_double {
    ($($arguments:tt)*) => { run_in_precision!(@ f64, $($arguments)*) };
}

/// Real numbers in the real type that goes with the model, counted or not.
fn as_reals<'a, C, R>(_model: ToneModel<C>, values: &'a mut [R]) -> &'a mut [C::Real]
where
    C: mcbs_core::complex::Sample<Real: bytemuck::Pod>,
    R: bytemuck::Pod,
{
    bytemuck::cast_slice_mut(values)
}

fn block_criterion(name: &str) -> PyResult<Criterion> {
    match name {
        "mmse" => Ok(Criterion::Mmse),
        "zf" => Ok(Criterion::ZeroForcing),
        _ => Err(refusal(format!("unknown criterion {name:?}"))),
    }
}

fn combiner(name: &str) -> PyResult<Combiner> {
    match name {
        "mmse" => Ok(Combiner::Mmse),
        "zf" => Ok(Combiner::ZeroForcing),
        "mrc" => Ok(Combiner::MaximumRatio),
        "egc" => Ok(Combiner::EqualGain),
        _ => Err(refusal(format!("unknown criterion {name:?}"))),
    }
}

#[pyfunction]
pub fn per_tone(model: Model, criterion: &str, out: (Array, Array)) -> PyResult<Counts> {
    let combiner = combiner(criterion)?;
    run_equalizer!(run_in_precision, model, out, equalize::per_tone(model, combiner, out))
}

#[pyfunction]
pub fn per_tone_with_noise_variance(
    model: Model,
    criterion: &str,
    out: (Array, Array),
) -> PyResult<Counts> {
    let combiner = combiner(criterion)?;
    run_equalizer!(run_in_precision, model, out, {
        equalize::per_tone_with_noise_variance(model, combiner, out)
    })
}

#[pyfunction]
pub fn block_linear(model: Model, criterion: &str, out: (Array, Array)) -> PyResult<Counts> {
    let criterion = block_criterion(criterion)?;
    run_equalizer!(run_in_precision, model, out, equalize::block_linear(model, criterion, out))
}

#[pyfunction]
pub fn block_dfe(
    model: Model,
    criterion: &str,
    points: Constellation,
    out: (Array, Array),
) -> PyResult<Counts> {
    let (criterion, modulation) = (block_criterion(criterion)?, points.modulation()?);
    run_equalizer!(
        run_in_precision,
        model,
        out,
        equalize::block_dfe(model, criterion, modulation, out)
    )
}

#[pyfunction]
pub fn expectation_propagation(
    model: Model,
    points: Constellation,
    priors: &Array,
    iterations: usize,
    damping: f64,
    out: (Array, Array),
) -> PyResult<Counts> {
    let modulation = points.modulation()?;
    // As bytes, they serve every precision.
    let priors = crate::arrays::read::<u8>(priors)?;
    let priors = priors.as_slice()?;
    run_equalizer!(run_in_precision, model, out, {
        let misfit = |_| mcbs_core::Error::Parameter("priors must be real numbers".into());
        let priors = if priors.is_empty() {
            &[]
        } else {
            bytemuck::try_cast_slice(priors).map_err(misfit)?
        };
        equalize::expectation_propagation(model, modulation, priors, iterations, damping, out)
    })
}

#[pyfunction]
pub fn distance(model: Model, points: Constellation, out: (Array, Array)) -> PyResult<Counts> {
    let modulation = points.modulation()?;
    run_equalizer!(run_in_precision, model, out, equalize::distance(model, modulation, out))
}

#[pyfunction]
pub fn tree(model: Model, points: Constellation, out: (Array, Array)) -> PyResult<Counts> {
    let modulation = points.modulation()?;
    run_equalizer!(in_double, model, out, detect::tree(model, modulation, out.symbols))
}

#[pyfunction]
pub fn viterbi(
    model: Model,
    points: Constellation,
    memory: usize,
    out: (Array, Array),
) -> PyResult<Counts> {
    let modulation = points.modulation()?;
    run_equalizer!(in_double, model, out, detect::viterbi(model, modulation, memory, out.symbols))
}

#[pyfunction]
pub fn sphere(
    model: Model,
    points: Constellation,
    budget: u64,
    out: (Array, Array),
    cut_short: &Array,
) -> PyResult<Counts> {
    let (modulation, mut flags) = (points.modulation()?, crate::arrays::write(cut_short)?);
    let flags = flags.as_slice_mut()?;
    run_equalizer!(
        in_double,
        model,
        out,
        detect::sphere(model, modulation, budget, out.symbols, flags)
    )
}

#[pyfunction]
pub fn sphere_decode(
    matrices: &Array,
    y: &Array,
    points: Constellation,
    budget: u64,
    symbols: &Array,
    cut_short: &Array,
) -> PyResult<()> {
    let (py, sizes, modulation) = (y.py(), last_axes(matrices)?, points.modulation()?);
    run!(py, [matrices: Complex64, y: Complex64], [symbols: Complex64, cut_short: bool], {
        detect::sphere_decode(matrices, y, sizes, modulation, budget, symbols, cut_short)
    })
}

/// `feedback` is the constellation, for decision feedback.
#[pyfunction]
pub fn textbook_block(
    model: Model,
    criterion: &str,
    feedback: Option<Constellation>,
    out: (Array, Array),
) -> PyResult<Counts> {
    let (criterion, feedback) = (
        block_criterion(criterion)?,
        feedback.as_ref().map(Constellation::modulation).transpose()?,
    );
    run_equalizer!(in_double, model, out, textbook::block(model, criterion, feedback, out.symbols))
}

#[pyfunction]
pub fn textbook_per_tone(model: Model, criterion: &str, out: (Array, Array)) -> PyResult<Counts> {
    let criterion = block_criterion(criterion)?;
    run_equalizer!(in_double, model, out, textbook::per_tone(model, criterion, out.symbols))
}

/// `grid` is the size of the FFT and each chip's tone. `errors` is a variance and a key.
#[pyfunction]
pub fn prefilter(
    taps: &Array,
    errors: Option<(f64, Key)>,
    data: &Array,
    grid: (usize, Array),
    chips: &Array,
    amplitudes: &Array,
) -> PyResult<()> {
    let (tones, chip_tones) = (grid.0, &grid.1);
    let ([users, antennas, tap_count], [spreading]) = (last_axes(taps)?, last_axes(chip_tones)?);
    run_in_precision!(taps, [taps: C, data: C, chip_tones: usize], [chips: C, amplitudes: R], {
        let mut noise = errors.map(|(variance, key)| Noise::new(key, variance)).transpose()?;
        let add_errors = |gains: &mut [C]| noise.iter_mut().for_each(|noise| noise.add_to(gains));
        Prefilter { users, antennas, tap_count, tones, spreading, chip_tones }
            .run(taps, add_errors, data, chips, amplitudes)
    })
}
