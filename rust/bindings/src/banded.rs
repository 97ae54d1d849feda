use mcbs_core::banded::{self, BandedModel, Beliefs, Blocks, Prior, Spreading};
use numpy::Complex64;
use pyo3::prelude::*;

use crate::arrays::{Array, last_axes, run_in_precision};
use crate::codes::{Set, codes};
use crate::count::{Counts, run_or_count};
use crate::modem::Constellation;

/// The chips, the taps, each frame's scale and noise variance, the prefix's phases, and the blocks.
type Model<'py> = ([Array<'py>; 5], (usize, usize, usize, usize, bool));

#[derive(Clone, Copy)]
struct Shape {
    blocks: Blocks,
    rx: usize,
    length: usize,
    instants: usize,
    tap_count: usize,
}

impl Shape {
    fn of(([chips, taps, ..], (start, count, size, guard, cyclic)): &Model) -> PyResult<Self> {
        let ([rx, length], [instants, _, tap_count]) = (last_axes(chips)?, last_axes(taps)?);
        let blocks =
            Blocks { start: *start, count: *count, size: *size, guard: *guard, cyclic: *cyclic };
        Ok(Self { blocks, rx, length, instants, tap_count })
    }

    fn model<'a, C>(
        self,
        [chips, taps]: [&'a [C]; 2],
        [scale, noise_variance]: [&'a [f64]; 2],
        prefix_phases: &'a [Complex64],
    ) -> BandedModel<'a, C> {
        let Self { blocks, rx, length, instants, tap_count } = self;
        BandedModel {
            chips,
            taps,
            scale,
            noise_variance,
            prefix_phases,
            blocks,
            rx,
            length,
            instants,
            tap_count,
        }
    }
}

/// `prior` is the places, the mean and the variance.
#[pyfunction]
pub fn banded_lmmse(
    model: Model,
    prior: [Array; 3],
    count: bool,
    out: [Array; 2],
) -> PyResult<Counts> {
    let (shape, [chips, taps, scale, noise, phases]) = (Shape::of(&model)?, &model.0);
    let ([places, mean, variance], [estimates, errors]) = (&prior, &out);
    let [group] = last_axes(estimates)?;
    run_or_count!(
        count,
        chips,
        [chips: C, taps: C, mean: C, variance: R; scale: f64, noise: f64, phases: Complex64, places: usize],
        [estimates: C, errors: R],
        {
            let model = shape.model([chips, taps], [scale, noise], phases);
            banded::lmmse(model, Prior { places, group, mean, variance }, estimates, errors)
        }
    )
}

/// `out` is the symbols' variance, which may be raised, and the posterior's means and variances.
#[pyfunction]
pub fn banded_posterior(
    symbols: &Array,
    points: Constellation,
    priors: &Array,
    count: bool,
    out: [Array; 3],
) -> PyResult<Counts> {
    let (modulation, [size], [noise, means, variance]) =
        (points.modulation()?, last_axes(symbols)?, &out);
    run_or_count!(count, symbols, [symbols: C, priors: R;], [noise: R, means: C, variance: R], {
        banded::posterior(modulation, symbols, size, noise, priors, means, variance)
    })
}

/// Each pair is chips and their groups' variances. `observed` may be empty.
#[pyfunction]
pub fn banded_update(
    posterior: [Array; 2],
    observed: [Array; 2],
    damping: f64,
    count: bool,
    beliefs: [Array; 2],
) -> PyResult<Counts> {
    let ([means, variances], [z, noise], [mean, variance]) = (&posterior, &observed, &beliefs);
    run_or_count!(count, mean, [means: C, variances: R, z: C, noise: R;], [mean: C, variance: R], {
        let observed = (!z.is_empty()).then_some((z, noise));
        Beliefs { mean, variance }.update((means, variances), observed, damping)
    })
}

#[pyfunction]
pub fn delay_doppler_rake(
    model: Model,
    set: Set,
    used: [usize; 2],
    scrambling: &Array,
    points: Constellation,
    sweeps: usize,
    out: [Array; 2],
) -> PyResult<()> {
    let (shape, [chips, taps, scale, noise, _]) = (Shape::of(&model)?, &model.0);
    let (modulation, (family, rows), [estimates, variance]) = (points.modulation()?, &set, &out);
    let [length] = last_axes(estimates)?;
    run_in_precision!(
        chips,
        [chips: C, taps: C, scale: f64, noise: f64, rows: Complex64, scrambling: C],
        [estimates: C, variance: R],
        {
            let (codes, used) = (codes(family, rows, length)?, used[0]..used[1]);
            let model = shape.model([chips, taps], [scale, noise], &[]);
            banded::rake(model, Spreading { codes, used, scrambling, modulation }, sweeps, estimates, variance)
        }
    )
}
