//! The QRD-RLS schedule that section III-C of the STBC-SCBT paper counts. Everything is a
//! multiply-accumulate, each stream keeps a triangle of its own, and the angles are free.

use num_complex::Complex64;

use crate::complex::Sample;
use crate::error::{Result, check_shape, rows_of};
use crate::scalar::{Real, Scalar};

/// The sizes of [`update`]'s arrays.
#[derive(Debug, Clone, Copy)]
pub struct Sizes {
    pub spreading: usize,
    pub taps: usize,
    pub streams: usize,
    pub tones: usize,
}

/// `chips` is (steps, spreading, taps, tones). `codes` has a row for the pilot, then one for each
/// unused code, already weighted. `pilot` is (steps, streams, tones), and `weights`, those after the
/// last step, (streams, taps, tones).
pub fn update<C: Sample>(
    chips: &[C],
    codes: &[C],
    pilot: &[C],
    Sizes { spreading, taps, streams, tones }: Sizes,
    forgetting: f64,
    weights: &mut [C],
) -> Result<()> {
    let steps = rows_of("chips", chips, spreading.saturating_mul(taps).saturating_mul(tones))?;
    rows_of("codes", codes, spreading)?;
    check_shape("pilot", pilot, &[steps, streams, tones])?;
    check_shape("weights", weights, &[streams, taps, tones])?;
    let fade = Complex64::from(forgetting.sqrt()).cast();
    for tone in 0..tones {
        let mut triangles = vec![vec![vec![C::ZERO; taps + 1]; taps]; streams];
        for step in 0..steps {
            let despread = |code: &[C], tap: usize| {
                let chip = |n: usize| chips[((step * spreading + n) * taps + tap) * tones + tone];
                (0..spreading).fold(C::ZERO, |sum, n| mac(sum, code[n].conj(), chip(n)))
            };
            let row = |code| (0..taps).map(|tap| despread(code, tap)).collect();
            let rows: Vec<Vec<C>> = codes.chunks_exact(spreading).map(row).collect();
            for (stream, triangle) in triangles.iter_mut().enumerate() {
                for (k, row) in triangle.iter_mut().enumerate() {
                    row[k..].iter_mut().for_each(|entry| *entry = mac(C::ZERO, fade, *entry));
                }
                let mut target = pilot[(step * streams + stream) * tones + tone];
                for row in &rows {
                    rotate(triangle, [&row[..], &[target]].concat());
                    target = C::ZERO;
                }
                for (tap, weight) in solve(triangle).into_iter().enumerate() {
                    weights[(stream * taps + tap) * tones + tone] = weight;
                }
            }
        }
    }
    Ok(())
}

fn mac<C: Sample>(sum: C, a: C, b: C) -> C {
    sum + a * b
}

fn rotate<C: Sample>(triangle: &mut [Vec<C>], mut x: Vec<C>) {
    for (k, row) in triangle.iter_mut().enumerate() {
        let (r, entry): (Complex64, Complex64) = (row[k].cast(), x[k].cast());
        let norm = r.re.hypot(entry.norm());
        let (cos, sin) =
            if norm > 0.0 { (r / norm, entry / norm) } else { (Complex64::ONE, Complex64::ZERO) };
        let (cos, sin): (C, C) = (cos.cast(), sin.cast());
        row[k] = Complex64::from(norm).cast();
        for (kept, x) in row.iter_mut().zip(&mut x).skip(k + 1) {
            (*kept, *x) = (
                mac(mac(C::ZERO, cos, *kept), sin.conj(), *x),
                mac(mac(C::ZERO, cos, *x), -sin, *kept),
            );
        }
    }
}

fn solve<C: Sample>(triangle: &[Vec<C>]) -> Vec<C> {
    let taps = triangle.len();
    let mut weights = vec![C::ZERO; taps];
    for (k, row) in triangle.iter().enumerate().rev() {
        let rest = (k + 1..taps).fold(row[taps], |rest, j| mac(rest, -row[j], weights[j]));
        // The reciprocal came with the angle.
        let inverse = row[k].cast::<f64>().recip_or_zero();
        weights[k] = mac(C::ZERO, rest, inverse.cast());
    }
    weights
}
