//! The schedules that Tables 2 to 7 of the MCBS-CDMA paper assume. They waste work on purpose, and
//! do no unbiasing. Each takes one channel with any number of blocks, and writes its `symbols`.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::complex::{Direction, Sample};
use crate::equalize::{Criterion, ToneModel};
use crate::error::{Error, Result, check_shape, rows_of};
use crate::linalg::{cholesky, lu};
use crate::modem::Modulation;
use crate::scalar::{Real, Scalar};

/// Equations (17) and (18), or with a `feedback` modulation (19) to (23).
pub fn block<C: Sample>(
    model: ToneModel<C>,
    criterion: Criterion,
    feedback: Option<Modulation>,
    symbols: &mut [C],
) -> Result<()> {
    let (tones, block) = check(&model, symbols)?;
    let columns = model.channel_columns();
    let adjoint: Vec<C> = columns.iter().map(|entry| entry.conj()).collect();
    let mut gram = product(&adjoint, &columns, tones);
    if criterion == Criterion::Mmse {
        let ratio = noise_ratio(&model, 1.0);
        gram.iter_mut().step_by(block + 1).for_each(|entry| *entry = *entry + ratio);
    }
    // The filter's transpose, a row for each tone. Each is solved for from scratch.
    let mut filter = transposed(&adjoint, tones);
    for column in filter.chunks_exact_mut(block) {
        solve(gram.clone(), criterion, column)?;
    }
    let Some(modulation) = feedback else {
        symbols.copy_from_slice(&product(model.y, &transposed(&filter, block), tones));
        return Ok(());
    };
    ldl(&mut gram, block, &mut vec![C::Real::ZERO; block])?;
    let forward = product(&gram, &filter, block);
    let one = C::from_real(C::Real::ONE);
    gram.iter_mut().step_by(block + 1).for_each(|entry| *entry = *entry - one);
    symbols.copy_from_slice(&product(model.y, &forward, tones));
    for symbols in symbols.chunks_exact_mut(block) {
        let mut decided = vec![C::ZERO; block];
        for (k, row) in gram.chunks_exact(block).enumerate().rev() {
            symbols[k] = symbols[k] - dot(row, &decided);
            decided[k] = symbols[k];
            modulation.slice(&mut decided[k..=k]);
        }
    }
    Ok(())
}

/// Equations (24) to (26) for the FFT precoder. The FFT is unscaled, so the symbols come out
/// `√tones` times too large.
pub fn per_tone<C: Sample>(
    model: ToneModel<C>,
    criterion: Criterion,
    symbols: &mut [C],
) -> Result<()> {
    let (tones, block) = check(&model, symbols)?;
    let ratio =
        (criterion == Criterion::Mmse).then(|| noise_ratio(&model, block as f64 / tones as f64));
    let tap = |&gain: &C| {
        let power = gain.conj() * gain;
        gain.conj() / ratio.map_or(power, |ratio| power + ratio)
    };
    let taps: Vec<C> = model.gain.iter().map(tap).collect();
    for (y, symbols) in model.y.chunks_exact(tones).zip(symbols.chunks_exact_mut(block)) {
        let mut row: Vec<C> = y.iter().zip(&taps).map(|(&y, &tap)| y * tap).collect();
        radix_2_fft(&mut row, Direction::Inverse)?;
        symbols.copy_from_slice(&row[..block]);
    }
    Ok(())
}

/// An unscaled FFT that multiplies by every twiddle, even 1.
pub fn radix_2_fft<C: Sample>(row: &mut [C], direction: Direction) -> Result<()> {
    let length = row.len();
    if !length.is_power_of_two() {
        return Err(Error::Parameter(format!(
            "tones = {length} must be a power of two for the paper's radix-2 FFT; \
             use one, or the fast schedule"
        )));
    }
    if length == 1 {
        return Ok(());
    }
    let mut halves =
        [0, 1].map(|first| row[first..].iter().step_by(2).copied().collect::<Vec<C>>());
    halves.iter_mut().try_for_each(|half| radix_2_fft(half, direction))?;
    let turn = if direction == Direction::Inverse { TAU } else { -TAU } / length as f64;
    for (k, (&even, &odd)) in halves[0].iter().zip(&halves[1]).enumerate() {
        let odd = odd * Complex64::cis(turn * k as f64).cast();
        (row[k], row[k + length / 2]) = (even + odd, even - odd);
    }
    Ok(())
}

/// Equation (20): replaces A by the unit upper triangular U with A = (Σ·U)ᴴ·Σ·U.
pub fn ldl<C: Sample>(matrix: &mut [C], size: usize, sigma: &mut [C::Real]) -> Result<()> {
    check_shape("matrix", matrix, &[size, size])?;
    check_shape("sigma", sigma, &[size])?;
    for (k, sigma) in sigma.iter_mut().enumerate() {
        let pivot = Some(matrix[k * size + k].re()).filter(|&pivot| pivot > C::Real::ZERO);
        let pivot = pivot.ok_or(Error::NotPositiveDefinite(k))?;
        *sigma = pivot.sqrt();
        for i in k + 1..size {
            let entry = matrix[k * size + i] / C::from_real(pivot);
            for j in i..size {
                matrix[i * size + j] = matrix[i * size + j] - entry.conj() * matrix[k * size + j];
            }
            (matrix[k * size + i], matrix[i * size + k]) = (entry, C::ZERO);
        }
        matrix[k * size + k] = C::from_real(C::Real::ONE);
    }
    Ok(())
}

/// Section III-B of the CIBS-CDMA paper: an inner product for each of the `codes`, (count,
/// length), and each column of `chips`, (length, width). `out` is (count, width).
pub fn correlate<C: Sample>(codes: &[C], chips: &[C], width: usize, out: &mut [C]) -> Result<()> {
    let length = rows_of("chips", chips, width)?;
    check_shape("out", out, &[rows_of("codes", codes, length)?, width])?;
    let conjugates: Vec<C> = codes.iter().map(|chip| chip.conj()).collect();
    out.copy_from_slice(&product(&conjugates, &transposed(chips, width), length));
    Ok(())
}

fn check<C>(model: &ToneModel<C>, symbols: &[C]) -> Result<(usize, usize)> {
    let (tones, block) = (model.precoder.tones(), model.precoder.block());
    check_shape("gain", model.gain, &[tones])?;
    check_shape("noise_variance", model.noise_variance, &[1])?;
    check_shape("y", model.y, &[model.blocks, tones])?;
    check_shape("symbols", symbols, &[model.blocks, block])?;
    Ok((tones, block))
}

fn noise_ratio<C: Sample>(model: &ToneModel<C>, signal_power: f64) -> C {
    C::from_real(C::Real::of(model.noise_variance[0]) / C::Real::of(signal_power))
}

/// Replaces `x` by `matrix⁻¹·x`: by LU for zero forcing, and by Cholesky for MMSE.
fn solve<C: Sample>(mut matrix: Vec<C>, criterion: Criterion, x: &mut [C]) -> Result<()> {
    let size = x.len();
    if criterion == Criterion::Mmse {
        cholesky(&mut matrix, size)?;
        for i in 0..size {
            let rest = (0..i).fold(x[i], |rest, j| rest - matrix[j * size + i].conj() * x[j]);
            x[i] = rest / matrix[i * size + i];
        }
    } else {
        let (mut order, given) = (vec![0; size], x.to_vec());
        lu(&mut matrix, size, &mut order)?;
        for (i, row) in order.into_iter().enumerate() {
            x[i] = (0..i).fold(given[row], |rest, j| rest - matrix[i * size + j] * x[j]);
        }
    }
    for i in (0..size).rev() {
        let rest = (i + 1..size).fold(x[i], |rest, j| rest - matrix[i * size + j] * x[j]);
        x[i] = rest / matrix[i * size + i];
    }
    Ok(())
}

fn dot<C: Sample>(a: &[C], b: &[C]) -> C {
    a.iter().zip(b).map(|(&a, &b)| a * b).reduce(|sum, term| sum + term).unwrap_or(C::ZERO)
}

/// `A·Bᵀ`, where both have rows of `width`.
fn product<C: Sample>(a: &[C], b: &[C], width: usize) -> Vec<C> {
    a.chunks_exact(width).flat_map(|a| b.chunks_exact(width).map(|b| dot(a, b))).collect()
}

fn transposed<C: Copy>(matrix: &[C], width: usize) -> Vec<C> {
    (0..width).flat_map(|column| matrix[column..].iter().step_by(width).copied()).collect()
}
