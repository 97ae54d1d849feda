//! Exact log-likelihood ratios, log P(0)/P(1), in complex Gaussian noise.

use super::Modulation;
use crate::complex::Sample;
use crate::error::{Result, check_shape};
use crate::scalar::{Real, Scalar};
use crate::simd::{Simd, vectorized};

impl Modulation<'_> {
    /// The LLRs of each symbol, given its noise variance. They are finite even if that is 0.
    pub fn llr<C: Sample>(
        self,
        symbols: &[C],
        variance: &[C::Real],
        llr: &mut [C::Real],
    ) -> Result<()> {
        self.extrinsic_llr(symbols, variance, &[], llr)
    }

    /// The same, helped by the `priors` of a symbol's other bits, if those are not empty.
    pub fn extrinsic_llr<C: Sample>(
        self,
        symbols: &[C],
        variance: &[C::Real],
        priors: &[C::Real],
        llr: &mut [C::Real],
    ) -> Result<()> {
        if !priors.is_empty() {
            check_shape("priors", priors, &[llr.len()])?;
        }
        check_shape("variance", variance, &[symbols.len()])?;
        check_shape("llr", llr, &[symbols.len(), self.bits()])?;
        let points = self.constellation::<C>();
        let slope = points[0].re() * C::Real::of(4.0);
        let inputs = symbols.iter().zip(variance);
        match self {
            Self::Bpsk => {
                vectorized!(for (llr, (symbol, &variance)) in llr.iter_mut().zip(inputs) {
                    *llr = ratio(slope * symbol.re(), variance);
                })
            }
            Self::Qpsk => {
                let pairs = llr.as_chunks_mut::<2>().0.iter_mut().zip(inputs);
                vectorized!(for (llr, (symbol, &variance)) in pairs {
                    *llr = [
                        ratio(slope * symbol.re(), variance),
                        ratio(slope * symbol.im(), variance),
                    ];
                });
            }
            // The two axes of square QAM are independent, so each sums over its own levels.
            _ if self.is_square() => {
                log_sum_exp(
                    &real_axis(&points, self.bits() / 2),
                    C::reals(symbols),
                    variance,
                    priors,
                    llr,
                );
            }
            _ => log_sum_exp(&points, symbols, variance, priors, llr),
        }
        Ok(())
    }
}

/// The levels of one axis, in the order of that axis's labels.
pub(super) fn real_axis<C: Sample>(points: &[C], bits: usize) -> Vec<C::Real> {
    let spread_out =
        |label: usize| (0..bits).map(|i| ((label >> i) & 1) << (2 * i + 1)).sum::<usize>();
    (0..1 << bits).map(|label| points[spread_out(label)].re()).collect()
}

/// `value / variance`, kept finite.
#[inline(always)]
fn ratio<R: Real>(value: R, variance: R) -> R {
    finite(value / variance.max(R::of(R::HUGE.recip())))
}

#[inline(always)]
fn finite<R: Real>(value: R) -> R {
    value.min(R::of(R::HUGE)).max(R::of(-R::HUGE))
}

/// Values that are worked on side by side.
const TILE: usize = 64;

/// The LLRs of the labels of `points`. `received` has a value for each axis of each symbol, and a
/// symbol's bits go to its axes in turn.
fn log_sum_exp<T: Scalar>(
    points: &[T],
    received: &[T],
    variance: &[T::Real],
    priors: &[T::Real],
    llr: &mut [T::Real],
) {
    let Some(axes) = received.len().checked_div(variance.len()) else { return };
    let bits = points.len().ilog2() as usize;
    let mut metrics = vec![[T::Real::ZERO; TILE]; points.len()];
    let mut precision = [T::Real::ZERO; TILE];
    let helped = !priors.is_empty();
    let (mut priors, mut own) = (priors.chunks(TILE * bits), vec![[T::Real::ZERO; TILE]; bits]);
    let tiles = received.chunks(TILE).zip(variance.chunks(TILE / axes));
    for ((received, variance), llr) in tiles.zip(llr.chunks_mut(TILE * bits)) {
        for (precision, &variance) in precision.chunks_mut(axes).zip(variance) {
            precision.fill(ratio(T::Real::ONE, variance));
        }
        // -|received - point|² less its common term, which far from the points would swamp the rest.
        vectorized!(for (metrics, &point) in metrics.iter_mut().zip(points) {
            let (twice, energy) = ((point + point).conj(), point.norm_sqr());
            for (metric, &value) in metrics.iter_mut().zip(received) {
                *metric = (twice * value).re() - energy;
            }
        });
        if let Some(priors) = priors.next() {
            for (symbol, priors) in priors.chunks_exact(axes * bits).enumerate() {
                for (own, priors) in own.iter_mut().zip(priors.chunks_exact(axes)) {
                    own[symbol * axes..][..axes].copy_from_slice(priors);
                }
            }
            vectorized!(add_priors(&mut metrics, &precision, &mut own));
            precision.fill(T::Real::ONE);
        }
        for (bit, own) in own.iter().enumerate() {
            let mask = points.len() >> (bit + 1);
            let mut ratios = vectorized!(simd => one_bit(&metrics, mask, &precision, simd));
            if helped {
                ratios.iter_mut().zip(own).for_each(|(ratio, &own)| *ratio = *ratio - own);
            }
            for (llr, ratios) in llr.chunks_exact_mut(axes * bits).zip(ratios.chunks_exact(axes)) {
                llr[bit * axes] = ratios[0];
                llr[bit * axes + axes - 1] = ratios[axes - 1];
            }
        }
    }
}

/// Makes the metrics logarithms of the labels' probabilities. The priors are cut off, so that each
/// can be taken out again without loss.
#[inline(always)]
fn add_priors<R: Real>(metrics: &mut [[R; TILE]], precision: &[R; TILE], priors: &mut [[R; TILE]]) {
    let (mut best, sure, bits) = (metrics[0], R::of(100.0), priors.len());
    for prior in priors.as_flattened_mut() {
        *prior = prior.min(sure).max(-sure);
    }
    for metrics in metrics.iter() {
        best.iter_mut().zip(metrics).for_each(|(best, &metric)| *best = best.max(metric));
    }
    for (label, metrics) in metrics.iter_mut().enumerate() {
        for i in 0..TILE {
            metrics[i] = finite((metrics[i] - best[i]) * precision[i]);
        }
        for (_, priors) in
            priors.iter().enumerate().filter(|(bit, _)| label >> (bits - 1 - bit) & 1 == 1)
        {
            metrics.iter_mut().zip(priors).for_each(|(metric, &prior)| *metric = *metric - prior);
        }
    }
}

/// The LLRs of the bit that `mask` picks out of the labels.
#[inline(always)]
fn one_bit<R: Real>(
    metrics: &[[R; TILE]],
    mask: usize,
    precision: &[R; TILE],
    simd: impl Simd,
) -> [R; TILE] {
    // Each side is summed relative to its own largest term, so neither sum can underflow.
    let (mut best, mut sums) = ([metrics[0], metrics[mask]], [[R::ZERO; TILE]; 2]);
    for (label, metrics) in metrics.iter().enumerate() {
        for (best, &metric) in best[usize::from(label & mask != 0)].iter_mut().zip(metrics) {
            *best = best.max(metric);
        }
    }
    for (label, metrics) in metrics.iter().enumerate() {
        let side = usize::from(label & mask != 0);
        for i in 0..TILE {
            sums[side][i] = sums[side][i] + ((metrics[i] - best[side][i]) * precision[i]).exp(simd);
        }
    }
    let mut ratios = [R::ZERO; TILE];
    for i in 0..TILE {
        let max_log = finite((best[0][i] - best[1][i]) * precision[i]);
        ratios[i] = max_log + (sums[0][i] / sums[1][i]).ln(simd);
    }
    ratios
}
