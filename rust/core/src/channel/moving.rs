//! The FIR channel whose taps change from chip to chip.

use super::Antennas;
use super::overlap_save::OverlapSave;
use crate::complex::Sample;
use crate::error::{Error, Result, check_shape, rows_of};
use crate::linalg::sum_terms_for;
use crate::scalar::{Pack, Real, Reals, Scalar, lanewise};

/// [`fir`](super::fir) with `taps` (frames, instants, rx, tx, tap_count). The instants are evenly
/// spaced from chip 0 to chip `length`, and between them the taps move along straight lines.
pub fn moving_fir<C: Sample>(
    chips: &[C],
    length: usize,
    taps: &[C],
    [instants, tap_count]: [usize; 2],
    Antennas { tx, rx }: Antennas,
    out: &mut [C],
    mut finish: impl FnMut(&mut [C]),
) -> Result<()> {
    let frames = rows_of("chips", chips, tx.saturating_mul(length))?;
    check_shape("taps", taps, &[frames, instants, rx, tx, tap_count])?;
    check_shape("out", out, &[frames, rx, length])?;
    if instants < 2 || tap_count == 0 {
        return Err(Error::Parameter("moving taps need two instants and a tap".into()));
    }
    if frames == 0 || rx == 0 {
        return Ok(());
    }
    let (memory, link, pieces) = (tap_count - 1, tx * tap_count, instants - 1);
    let stride = memory + length;
    let mut padded = vec![C::ZERO; tx * stride];
    let (mut drift, mut ramp) = (vec![C::ZERO; length], vec![C::Real::ZERO; length]);
    let edge = |piece: usize| (piece as u128 * length as u128).div_ceil(pieces as u128) as usize;
    for piece in 0..pieces {
        for (n, ramp) in (edge(piece)..).zip(&mut ramp[edge(piece)..edge(piece + 1)]) {
            *ramp = C::Real::of(n as f64 * pieces as f64 / length as f64 - piece as f64);
        }
    }
    let mut paths = Vec::new();
    let mut overlap_save = OverlapSave::new(tx, tap_count, pieces as f64 / length as f64);
    let frames = chips.chunks_exact(tx * length).zip(out.chunks_exact_mut(rx * length));
    for (frame, (chips, out)) in frames.enumerate() {
        for (padded, antenna) in padded.chunks_exact_mut(stride).zip(chips.chunks_exact(length)) {
            padded[memory..].copy_from_slice(antenna);
        }
        // All receive antennas take a piece's chips while those are in the cache.
        for piece in 0..pieces {
            let at = |instant, r| &taps[((frame * instants + instant) * rx + r) * link..][..link];
            let span = edge(piece)..edge(piece + 1);
            let (source, ramp) = (&padded[span.start..], &ramp[span.clone()]);
            let moving =
                |(from, to): &(&C, &C)| from.largest_part().max(to.largest_part()) != C::Real::ZERO;
            let count = at(piece, 0).iter().zip(at(piece + 1, 0)).filter(moving).count();
            let by_fft = overlap_save.pays(count, span.len(), rx);
            if by_fft {
                overlap_save.load(source, stride, ramp);
            }
            for (r, out) in out.chunks_exact_mut(length).enumerate() {
                let (from, to, out) = (at(piece, r), at(piece + 1, r), &mut out[span.clone()]);
                if by_fft {
                    overlap_save.filter(from, to, out);
                } else {
                    paths.clear();
                    for (antenna, (from, to)) in
                        from.chunks(tap_count).zip(to.chunks(tap_count)).enumerate()
                    {
                        let taps = from.iter().zip(to).enumerate().filter(|(_, pair)| moving(pair));
                        let end = antenna * stride + memory;
                        paths.extend(
                            taps.map(|(delay, (&from, &to))| (end - delay, [from, to - from])),
                        );
                    }
                    let drift = &mut drift[..span.len()];
                    sum_terms_for([&mut *out, &mut *drift], paths.iter().copied(), source);
                    lanewise!(C, [y = &mut *out], [d = &*drift, t = Reals(ramp)], [y + d.scale(t)]);
                }
                finish(out);
            }
        }
    }
    Ok(())
}
