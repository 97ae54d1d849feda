//! The block linear equalizer.

use super::block::{
    Attempt, Criterion, IllConditioned, Method, Workspace, as_entries, equalize, headroom,
};
use super::gram::condition_limit;
use super::model::{Estimates, ToneModel, reduce};
use crate::complex::Sample;
use crate::error::Result;
use crate::linalg::Ldl;
use crate::scalar::{Real, Scalar};
use crate::simd::vectorized;

pub fn block_linear<C: Sample>(
    model: ToneModel<C>,
    criterion: Criterion,
    out: Estimates<C>,
) -> Result<()> {
    equalize(Linear, model, criterion, out)
}

#[derive(Clone, Copy)]
struct Linear;

impl Method for Linear {
    /// The factors for [`by_complement`] and for [`by_gram`].
    type Memory<C: Sample, E: Scalar<Real = C::Real>> = (Option<Ldl<E>>, Option<Ldl<E>>);

    fn attempt<C: Sample, E: Scalar<Real = C::Real>>(
        self,
        (small, large): &mut Self::Memory<C, E>,
        work: &mut Workspace<C>,
        y: &[C],
        last_resort: bool,
        out: &mut Estimates<C>,
    ) -> Attempt {
        let (tones, block) = (work.precoder.tones(), work.precoder.block());
        let mut solved = Err(IllConditioned);
        if work.precoder.has_small_complement() {
            let factors = small.get_or_insert_with(|| Ldl::new(tones - block, block));
            solved = by_complement(factors, work, y, out.variance);
            // The same method in a wider precision is far cheaper than the Gram matrix in this one.
            if solved.is_err() && !last_resort {
                return solved;
            }
        }
        if solved.is_err() {
            let factors = large.get_or_insert_with(|| Ldl::new(block, 0));
            by_gram(factors, work, y, last_resort, out.variance)?;
        }
        for (index, symbols) in out.symbols.chunks_exact_mut(block).enumerate() {
            let rows = work.columns.chunks_exact(work.blocks).zip(&work.inverse_bias);
            for (symbol, (row, &factor)) in symbols.iter_mut().zip(rows) {
                *symbol = row[index].scale(factor);
            }
        }
        Ok(())
    }
}

/// Equalizes tone by tone as if the unused columns of the unitary matrix A carried data, and then
/// conditions on their being zero. The only factorization is of size `tones - block`.
///
/// With P = Aᴴ·diag(1 / (power + λ))·A split into used (u) and unused (z) parts, the inverse Gram
/// matrix is the Schur complement P_uu - P_uz·P_zz⁻¹·P_zu.
fn by_complement<C: Sample, E: Scalar<Real = C::Real>>(
    factors: &mut Ldl<E>,
    work: &mut Workspace<C>,
    y: &[C],
    variance: &mut [C::Real],
) -> Attempt {
    let (tones, block) = (work.precoder.tones(), work.precoder.block());
    let (power, regulariser) = (&work.channel.power[..], work.regulariser);
    let weakest = reduce(power, Real::min).to_f64() + regulariser.to_f64();
    if weakest * headroom::<C::Real>() < 1.0 {
        return Err(IllConditioned);
    }
    let mut taps = power.to_vec();
    vectorized!(for tap in taps.iter_mut() {
        *tap = C::Real::ONE / (*tap + regulariser);
    });
    // The bias is 1 - λ·(inverse Gram), but summed this way nothing cancels at low SNR.
    work.basis.set_weights(|q| taps[q] * power[q]);
    work.basis.gram_diagonal(&mut work.inverse_bias);
    work.basis.set_weights(|q| taps[q]);
    work.basis.gram_diagonal(variance);
    for k in 0..tones - block {
        let (unused, used) = factors.row_mut(k).split_at_mut(tones - block);
        work.basis.gram_row(block + k, block + k, &mut unused[k..]);
        work.basis.gram_row(block + k, 0, used);
    }
    factors.factor(C::Real::ZERO).map_err(|_| IllConditioned)?;

    let mut explained = vec![C::Real::ZERO; block];
    for (k, &pivot) in factors.pivots().iter().enumerate() {
        add_powers(&factors.row(k)[tones - block..], pivot, &mut explained);
    }
    let symbols = variance.iter_mut().zip(&mut work.inverse_bias).zip(&explained);
    vectorized!(for ((variance, bias), &explained) in symbols {
        *variance = *variance - explained;
        *bias = *bias + regulariser * explained;
    });
    work.unbias(variance);

    work.channel.set_filter(&taps);
    work.project(y, tones);
    let (x, width) = as_entries(&mut work.columns, work.blocks);
    let (used, unused) = x.split_at_mut(block * width);
    factors.solve_lower(unused, width);
    factors.subtract_border(unused, width, used);
    Ok(())
}

/// Solves with the whole Gram matrix, which suits any Θ and survives nulls.
fn by_gram<C: Sample, E: Scalar<Real = C::Real>>(
    factors: &mut Ldl<E>,
    work: &mut Workspace<C>,
    y: &[C],
    last_resort: bool,
    variance: &mut [C::Real],
) -> Attempt {
    let block = work.precoder.block();
    work.factor_gram(factors, last_resort)?;
    let mut inverse = vec![E::ZERO; block * block];
    inverse.iter_mut().step_by(block + 1).for_each(|one| *one = E::from_real(C::Real::ONE));
    factors.solve_lower(&mut inverse, block);
    variance.fill(C::Real::ZERO);
    for (k, (row, &weight)) in inverse.chunks_exact(block).zip(factors.inverse_pivots()).enumerate()
    {
        add_powers(&row[..=k], weight, variance);
    }
    // Healthy pivots can hide a tiny eigenvalue. The inverse's diagonal cannot.
    let limit = C::Real::of(condition_limit::<C::Real>(last_resort) / work.energy);
    if !variance.iter().all(|&diagonal| diagonal <= limit) {
        return Err(IllConditioned);
    }
    work.unbias_from_diagonal(variance);
    work.feed_forward(factors, y);
    let (x, width) = as_entries(&mut work.columns, work.blocks);
    factors.solve_upper(x, width, |_, _| {});
    Ok(())
}

/// `sums += weight · |row|²`.
fn add_powers<E: Scalar>(row: &[E], weight: E::Real, sums: &mut [E::Real]) {
    vectorized!(for (sum, entry) in sums.iter_mut().zip(row) {
        *sum = *sum + weight * entry.norm_sqr();
    });
}
