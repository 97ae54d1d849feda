//! The multi-antenna FIR channel.

use crate::complex::{Direction, Sample};
use crate::error::{Result, check_shape, rows_of};
use crate::linalg::sum_terms;
use crate::scalar::Scalar;
use crate::simd::ahead::expect_after;

#[derive(Debug, Clone, Copy)]
pub struct Antennas {
    pub tx: usize,
    pub rx: usize,
}

/// Convolves, starting from silence and cutting off the tail. `chips` is (frames, tx, length),
/// `taps` (frames, rx, tx, tap_count) and `out` (frames, rx, length). Zero taps cost nothing.
/// `finish` gets each row of `out` while it is still in the cache, to add the noise.
pub fn fir<C: Sample>(
    chips: &[C],
    length: usize,
    taps: &[C],
    tap_count: usize,
    Antennas { tx, rx }: Antennas,
    out: &mut [C],
    mut finish: impl FnMut(&mut [C]),
) -> Result<()> {
    let frames = rows_of("chips", chips, tx.saturating_mul(length))?;
    rows_of("taps", taps, rx.saturating_mul(tap_count))?;
    check_shape("taps", taps, &[frames, rx, tx, tap_count])?;
    check_shape("out", out, &[frames, rx, length])?;
    if frames == 0 {
        return Ok(());
    }
    // Only the first outputs reach back before the start. They get a copy with silence in front,
    // and the rest read the chips where they lie.
    let memory = tap_count - 1;
    let head = memory.next_multiple_of(48).min(length);
    let mut padded = vec![C::ZERO; tx * (memory + head)];
    let mut paths = Vec::new();
    let mut links = taps.chunks_exact(tx * tap_count).zip(out.chunks_exact_mut(length));
    for chips in chips.chunks_exact(tx * length) {
        for (row, antenna) in (0..tx).zip(chips.chunks_exact(length)) {
            padded[row * (memory + head) + memory..][..head].copy_from_slice(&antenna[..head]);
        }
        for (taps, out) in links.by_ref().take(rx) {
            let mut filter = |out: &mut [C], source: &[C], stride: usize| {
                paths.clear();
                for (antenna, taps) in taps.chunks_exact(tap_count).enumerate() {
                    for (delay, &tap) in taps.iter().enumerate() {
                        if tap.largest_part() != C::Real::ZERO {
                            paths.push((antenna * stride + memory - delay, [tap]));
                        }
                    }
                }
                sum_terms(out, paths.iter().copied(), source);
            };
            filter(&mut out[..head], &padded, memory + head);
            if head < length {
                filter(&mut out[head..], &chips[head - memory..], length);
            }
            expect_after(&chips[chips.len() - length..], out);
            finish(out);
        }
    }
    Ok(())
}

/// The response of each row of `tap_count` taps on a grid of `tones` frequencies.
pub fn frequency_response<C: Sample>(
    taps: &[C],
    tap_count: usize,
    tones: usize,
    gain: &mut [C],
) -> Result<()> {
    check_shape("taps", taps, &[rows_of("gain", gain, tones)?, tap_count])?;
    rows_of("taps", taps, tap_count)?;
    let mut plan = C::plan(tones, Direction::Forward);
    for (taps, gain) in taps.chunks_exact(tap_count).zip(gain.chunks_exact_mut(tones)) {
        gain.fill(C::ZERO);
        // On the grid, delays that differ by `tones` look the same.
        for period in taps.chunks(tones) {
            for (sum, &tap) in gain.iter_mut().zip(period) {
                *sum = *sum + tap;
            }
        }
        C::transform(&mut plan, gain);
    }
    Ok(())
}
