//! QRD-RLS: exponentially weighted least squares, updated row by row.

use std::array::from_fn;
use std::ops::Range;

use super::triangle::{Lanes, Triangle};
use crate::complex::Sample;
use crate::error::{Error, Result, check_shape, rows_of};
use crate::scalar::{Real, Scalar};
use crate::simd::widest;

/// Problems solved side by side: as many as the widest register holds.
const ABREAST: usize = 16;
/// The most that the rounding errors of all the rows in memory may add up to, at worst.
const DRIFT: f64 = 1e-3;

/// One least-squares problem for each group and tone. Each step brings some rows.
#[derive(Debug, Clone, Copy)]
pub struct Training<'a, C> {
    /// (groups, steps, rows, taps, tones)
    pub inputs: &'a [C],
    /// (groups, steps, targeted, outputs, tones)
    pub targets: &'a [C],
    /// The weight of each row's squared error. Rows of weight 0 are skipped.
    pub row_weights: &'a [f64],
    /// The rows that have targets. The rest should come out as 0.
    pub targeted: usize,
    pub steps: usize,
    pub taps: usize,
    pub outputs: usize,
    pub tones: usize,
    /// What each step leaves of the weight of the earlier ones.
    pub forgetting: f64,
}

/// The `weights` (groups, kept, outputs, taps, tones) whose sum with the inputs comes nearest to the
/// targets, after each of the last `kept` steps.
/// Problems that are too long, too large or too small for their own precision get the wide one.
pub fn least_squares<C: Sample>(
    training: Training<C>,
    kept: usize,
    weights: &mut [C],
) -> Result<()> {
    let Training { row_weights, targeted, steps, taps, outputs, tones, forgetting, .. } = training;
    let size = [steps, row_weights.len(), taps, tones].into_iter().fold(1, usize::saturating_mul);
    let groups = rows_of("inputs", training.inputs, size)?;
    check_shape("targets", training.targets, &[groups, steps, targeted, outputs, tones])?;
    check_shape("weights", weights, &[groups, kept, outputs, taps, tones])?;
    let weighted = row_weights.iter().all(|weight| (0.0..f64::INFINITY).contains(weight));
    if !(weighted && forgetting > 0.0 && forgetting <= 1.0 && kept <= steps) {
        return Err(Error::Parameter(format!(
            "forgetting = {forgetting} must be above 0 and at most 1, no row's weight negative, \
             and kept = {kept} at most steps = {steps}"
        )));
    }
    let problems = groups * tones;
    let memory = (steps as f64).min((1.0 - forgetting).recip()) * row_weights.len() as f64;
    let (mut rest, mut few) = (Vec::new(), 0);
    if const { !C::COUNTS } && memory * C::Real::EPSILON < DRIFT {
        let mut many = 0;
        few = problems - problems % 4;
        // In double precision, four fill a register already.
        if const { size_of::<C::Real>() == 4 } {
            many = problems - problems % ABREAST;
            rest = run::<C, C::Real, ABREAST>(&training, 0..many, kept, weights);
        }
        rest.extend(run::<C, C::Real, 4>(&training, many..few, kept, weights));
    }
    for problems in rest.into_iter().chain(std::iter::once(few..problems)) {
        run::<C, <C::Wide as Scalar>::Real, 1>(&training, problems, kept, weights);
    }
    Ok(())
}

/// Solves in the precision `R`, and returns the problems whose sizes were beyond it.
fn run<C: Sample, R: Real, const W: usize>(
    training: &Training<C>,
    problems: Range<usize>,
    kept: usize,
    weights: &mut [C],
) -> Vec<Range<usize>> {
    let Training { inputs, targets, targeted, steps, taps, outputs, tones, .. } = *training;
    let mut unsolved = Vec::new();
    if problems.is_empty() {
        return unsolved;
    }
    let root = |weight: f64| (weight != 1.0).then(|| Real::of(weight.sqrt()));
    let weighted = training.row_weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0);
    let used: Vec<_> = weighted.map(|(row, &weight)| (row, root(weight))).collect();
    let (rows, fade) = (training.row_weights.len(), root(training.forgetting));
    let mut triangle = Triangle::<R, W>::new(taps, outputs, C::Real::EPSILON);
    let mut solution = triangle.weights();
    for first in problems.step_by(W) {
        // Where each problem begins in an array that has `size` rows of tones for each group.
        let origins = |size: usize| -> [usize; W] {
            from_fn(|i| (first + i) / tones * size * tones + (first + i) % tones)
        };
        let (input, target) = (origins(steps * rows * taps), origins(steps * targeted * outputs));
        let output = origins(kept * outputs * taps);
        let mut in_range = true;
        triangle.clear();
        widest!(@ C, simd => for step in 0..steps {
            if let Some(factor) = fade {
                triangle.fade(factor);
            }
            for &(row, weight) in &used {
                let (x, d) = triangle.row.split_at_mut(taps);
                gather(&inputs[(step * rows + row) * taps * tones..], input, tones, x);
                if row < targeted {
                    gather(&targets[(step * targeted + row) * outputs * tones..], target, tones, d);
                } else {
                    d.fill(Lanes::ZERO);
                }
                triangle.absorb(weight, simd);
            }
            if let Some(index) = (step + kept).checked_sub(steps) {
                in_range &= triangle.solve(&mut solution, simd);
                let weights = &mut weights[index * outputs * taps * tones..];
                for (j, lanes) in solution.iter().enumerate() {
                    for (i, origin) in output.iter().enumerate() {
                        weights[origin + j * tones] =
                            C::from_parts(lanes.re[i].cast(), lanes.im[i].cast());
                    }
                }
            }
        });
        if !in_range && R::EPSILON > <C::Wide as Scalar>::Real::EPSILON {
            unsolved.push(first..first + W);
        }
    }
    unsolved
}

#[inline(always)]
fn gather<C: Sample, R: Real, const W: usize>(
    values: &[C],
    origins: [usize; W],
    stride: usize,
    out: &mut [Lanes<R, W>],
) {
    let adjacent = origins[W - 1] - origins[0] == W - 1;
    for (j, lanes) in out.iter_mut().enumerate() {
        let row = &values[j * stride..];
        let values: [C; W] = match row[origins[0]..].first_chunk() {
            Some(chunk) if adjacent => *chunk,
            _ => origins.map(|origin| row[origin]),
        };
        for (i, value) in values.iter().enumerate() {
            (lanes.re[i], lanes.im[i]) = (value.re().cast(), value.im().cast());
        }
    }
}
