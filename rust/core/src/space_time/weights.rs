//! The weights that separate an orthogonal design's streams and gather all their energy.

use super::Design;
use crate::complex::Sample;
use crate::error::{Result, check_shape, rows_of};
use crate::scalar::{Real, Scalar};
use crate::simd::vectorized;

/// From `gain` (channels, rx, antennas, tones) to `weights` (channels, streams, rx, slots, tones)
/// for the branches, and the `combined` gain (channels, tones) that each stream then sees. The
/// weights are orthonormal, so white noise stays white and keeps its variance.
pub fn orthogonal_weights<C: Sample>(
    gain: &[C],
    design: &Design,
    [rx, tones]: [usize; 2],
    weights: &mut [C],
    combined: &mut [C],
) -> Result<()> {
    let (tx, slots, streams) = (design.antennas(), design.slots(), design.streams());
    let channels = rows_of("gain", gain, rx.saturating_mul(tx).saturating_mul(tones))?;
    check_shape("weights", weights, &[channels, streams, rx, slots, tones])?;
    check_shape("combined", combined, &[channels, tones])?;
    let entries: Vec<_> = itertools::iproduct!(0..rx, 0..slots, 0..tx)
        .map(|(r, slot, antenna)| {
            let (stream, factor) = design.entry(slot, antenna);
            let row = (stream * rx + r) * slots + slot;
            (r * tx + antenna, row, Real::of(factor), design.is_conjugated(slot))
        })
        .collect();
    // In double precision the squares of single-precision gains cannot underflow.
    let mut inverse = vec![<C::Wide as Scalar>::Real::ZERO; tones];
    let outputs = weights.chunks_exact_mut(streams * rx * slots * tones);
    let outputs = outputs.zip(combined.chunks_exact_mut(tones));
    vectorized!(
        for (gain, (weights, combined)) in gain.chunks_exact(rx * tx * tones).zip(outputs) {
            inverse.fill(Scalar::ZERO);
            for link in gain.chunks_exact(tones) {
                for (power, value) in inverse.iter_mut().zip(link) {
                    *power = *power + value.cast::<C::Wide>().norm_sqr();
                }
            }
            for (power, combined) in inverse.iter_mut().zip(combined) {
                let root = power.scale(Real::of(1.0 / tx as f64)).sqrt();
                (*combined, *power) = (root.cast(), root.recip_or_zero());
            }
            // With three antennas each stream is silent in some slots.
            weights.fill(C::ZERO);
            for &(link, row, factor, conjugated) in &entries {
                let (link, row) = (&gain[link * tones..][..tones], &mut weights[row * tones..]);
                for ((weight, &value), &inverse) in row.iter_mut().zip(link).zip(&inverse) {
                    let value = if conjugated { value } else { value.conj() };
                    *weight = value.cast::<C::Wide>().scale(inverse * factor).cast();
                }
            }
        }
    );
    Ok(())
}
