//! Maximum-ratio combining of receive antennas, tone by tone.

use crate::error::{Result, check_shape, rows_of};
use crate::scalar::{Real, Sample, Scalar};
use crate::simd::lanewise;

/// Combines `y` (frames, rx, blocks, tones) with `gain` (frames, rx, tones) into `combined`
/// (frames, blocks, tones), whose `combined_gain` (frames, tones) is the root of the summed powers.
/// The weights have unit norm, so white noise keeps its variance.
pub fn combine_antennas<C: Sample>(
    y: &[C],
    gain: &[C],
    [rx, blocks, tones]: [usize; 3],
    combined: &mut [C],
    combined_gain: &mut [C],
) -> Result<()> {
    let frames = rows_of("y", y, rx.saturating_mul(blocks).saturating_mul(tones))?;
    check_shape("gain", gain, &[frames, rx, tones])?;
    check_shape("combined", combined, &[frames, blocks, tones])?;
    check_shape("combined_gain", combined_gain, &[frames, tones])?;
    let inputs = y.chunks_exact(rx * blocks * tones).zip(gain.chunks_exact(rx * tones));
    let outputs = combined.chunks_exact_mut(blocks * tones).zip(combined_gain.chunks_mut(tones));
    let mut weights = vec![C::ZERO; gain.len().min(rx * tones)];
    for ((y, gain), (combined, combined_gain)) in inputs.zip(outputs) {
        for (q, combined_gain) in combined_gain.iter_mut().enumerate() {
            // In double precision the squares of single-precision gains cannot underflow.
            let wide = |antenna: usize| gain[antenna * tones + q].cast::<C::Wide>();
            let power = (1..rx).fold(wide(0).norm_sqr(), |sum, i| sum + wide(i).norm_sqr());
            let root = power.sqrt();
            let inverse = root.recip_or_zero();
            for antenna in 0..rx {
                weights[antenna * tones + q] = wide(antenna).conj().scale(inverse).cast();
            }
            *combined_gain = root.cast();
        }
        combined.fill(C::ZERO);
        for (y, weights) in y.chunks_exact(blocks * tones).zip(weights.chunks_exact(tones)) {
            for (y, sums) in y.chunks_exact(tones).zip(combined.chunks_exact_mut(tones)) {
                lanewise!(C, [sum = &mut *sums], [y = y, weight = weights], [sum + y * weight]);
            }
        }
    }
    Ok(())
}
