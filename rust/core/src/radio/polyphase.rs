//! A filtered signal at any times. It shapes pulses, matches them, and changes the sample rate.

use crate::complex::Sample;
use crate::error::{Error, Result, check_shape, rows_of};
use crate::scalar::{Real, Scalar};
use crate::simd::{ROUNDER_64, vectorized};

/// The reals that are summed side by side.
const LANES: usize = 8;
/// The outputs that are worked on together, since each sum must wait for its last term.
const GROUP: usize = 4;

/// Row p of the (`phases` + 1, width) `taps` is the filter for a time p/`phases` after a sample.
#[derive(Debug, Clone, Copy)]
pub struct Polyphase<'a> {
    pub taps: &'a [f64],
    pub phases: usize,
}

/// For each row, output k is the filter's window from the time `start + k·step` on, in samples.
/// Beyond its ends a row is silent.
pub fn resample<C: Sample>(
    signal: &[C],
    filter: Polyphase,
    starts: &[f64],
    steps: &[f64],
    out: &mut [C],
) -> Result<()> {
    if out.is_empty() {
        return Ok(());
    }
    check_shape("steps", steps, &[starts.len()])?;
    let (length, count) =
        (rows_of("signal", signal, starts.len())?, rows_of("out", out, starts.len())?);
    let width = rows_of("taps", filter.taps, filter.phases.saturating_add(1))?;
    if width == 0 || starts.iter().chain(steps).any(|time| !time.is_finite() || time.abs() > 1e12) {
        return Err(Error::Parameter("a filter needs taps, and finite times".into()));
    }
    // Each tap twice, for I and Q, and zeros to fill the last vector.
    let vectors = (2 * width).div_ceil(LANES);
    let mut taps = vec![[C::Real::ZERO; LANES]; (filter.phases + 1) * vectors];
    for (row, given) in taps.chunks_exact_mut(vectors).zip(filter.taps.chunks_exact(width)) {
        let pairs = row.as_flattened_mut().as_chunks_mut::<2>().0;
        pairs.iter_mut().zip(given).for_each(|(pair, &tap)| *pair = [C::Real::of(tap); 2]);
    }
    let (window, phases) = (vectors * LANES / 2, filter.phases as f64);
    let mut padded = vec![C::ZERO; length + 2 * window];
    for (row, (out, (&start, &step))) in
        out.chunks_exact_mut(count).zip(starts.iter().zip(steps)).enumerate()
    {
        padded[window..][..length].copy_from_slice(&signal[row * length..][..length]);
        let (first, last) = (start + window as f64, (length + window) as f64);
        vectorized!(simd => for (group, out) in out.chunks_mut(GROUP).enumerate() {
            let (mut wholes, mut rows) = ([0; GROUP], [0; GROUP]);
            for i in 0..GROUP {
                let time = first + ((GROUP * group) as f64 + i as f64) * step;
                let time = Real::min(Real::max(time, 0.0), last);
                let whole = (time - 0.5 + ROUNDER_64) - ROUNDER_64;
                wholes[i] = (whole + ROUNDER_64).to_bits() as u32 as usize;
                rows[i] = ((time - whole) * phases + ROUNDER_64).to_bits() as u32 as usize;
            }
            let mut samples = [&taps[..0]; GROUP];
            let mut filters = samples;
            for i in 0..GROUP {
                samples[i] = &C::reals(&padded[wholes[i]..]).as_chunks::<LANES>().0[..vectors];
                filters[i] = &taps[rows[i] * vectors..][..vectors];
            }
            let mut sums = [[C::Real::ZERO; LANES]; GROUP];
            for vector in 0..vectors {
                for i in 0..GROUP {
                    let (x, h) = (samples[i][vector], filters[i][vector]);
                    for lane in 0..LANES {
                        sums[i][lane] = x[lane].mul_add(h[lane], sums[i][lane], simd);
                    }
                }
            }
            // Keeps the compiler from spreading the sums over the lanes another way.
            for (out, [a, b, c, d, e, f, g, h]) in out.iter_mut().zip(*std::hint::black_box(&sums)) {
                *out = C::from_parts((a + e) + (c + g), (b + f) + (d + h));
            }
        });
    }
    Ok(())
}
