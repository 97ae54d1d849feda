//! The amplifier, the oscillator, the mixer and the converter. Each works in place.

use crate::channel::{Gaussian, Noise};
use crate::complex::Sample;
use crate::error::{Result, check_shape, rows_of};
use crate::random::Key;
use crate::scalar::{Real, Scalar};
use crate::simd::{ROUNDER_64, Simd, vectorized};

/// Rapp's curve, which saturates at the power `limit`, times `gain`. An infinite `smoothness` clips.
pub fn amplify<C: Sample>(signal: &mut [C], limit: f64, smoothness: f64, gain: f64) {
    let (of, one, zero) = (C::Real::of, C::Real::ONE, C::Real::ZERO);
    let (unit, gain, huge) = (of(limit.recip().min(C::Real::HUGE)), of(gain), of(C::Real::HUGE));
    macro_rules! compress {
        (|$drive:ident, $simd:ident| $factor:expr) => {
            vectorized!($simd => for x in signal.iter_mut() {
                let $drive = (x.norm_sqr() * unit).min(huge);
                *x = x.scale(gain * $factor);
            })
        };
    }
    if smoothness.is_infinite() {
        compress!(|drive, _simd| one / drive.max(one).sqrt());
    } else if smoothness == 2.0 {
        // Far above the limit the square would overflow, and the curve is flat.
        let flat = of(1e9);
        compress!(|drive, _simd| {
            let near = drive.min(flat);
            one / (one + near * near).sqrt().max(drive).sqrt()
        });
    } else {
        let (power, root, tiny) = (of(smoothness), of(-0.5 / smoothness), one / huge);
        compress!(|drive, simd| {
            let exponent = power * drive.max(tiny).ln(simd);
            (root * (exponent.max(zero) + (one + (-exponent.abs()).exp(simd)).ln(simd))).exp(simd)
        });
    }
}

/// Writes the `phasors` (frames, samples) and turns all of a frame's antennas by them. The phase is 0
/// at `start`, and grows by a frame's frequency in turns and a Gaussian step of `variance` in radians.
pub fn oscillate<C: Sample<Real: Gaussian>>(
    signal: &mut [C],
    frequencies: &[f64],
    (variance, key): (f64, Key),
    start: usize,
    phasors: &mut [C],
) -> Result<()> {
    if phasors.is_empty() {
        return check_shape("signal", signal, &[0]);
    }
    let samples = rows_of("phasors", phasors, frequencies.len())?;
    let antennas = rows_of("signal", signal, phasors.len())?;
    let mut noise = Noise::new(key, 2.0 * variance / std::f64::consts::TAU.powi(2))?;
    let padded = samples.next_multiple_of(8);
    let (mut steps, mut walk) = (vec![C::ZERO; padded / 2], vec![0.0; padded]);
    let times = Vec::from_iter((0..samples).map(|t| t as f64 - start as f64));
    let mut angles = vec![C::Real::ZERO; samples];
    for (frame, (phasors, &frequency)) in
        phasors.chunks_exact_mut(samples).zip(frequencies).enumerate()
    {
        if variance > 0.0 {
            steps.fill(C::ZERO);
            noise.add_to(&mut steps);
            // Only every eighth sum waits for the one before.
            let mut phase = 0.0;
            for (walk, steps) in
                walk.as_chunks_mut::<8>().0.iter_mut().zip(C::reals(&steps).as_chunks::<8>().0)
            {
                let mut within = C::Real::ZERO;
                for (walk, &step) in walk.iter_mut().zip(steps) {
                    (*walk, within) = (phase + within.to_f64(), within + step);
                }
                phase += within.to_f64();
            }
        }
        let origin = walk[start.min(samples - 1)];
        vectorized!(simd => {
            for ((angle, &walk), &time) in angles.iter_mut().zip(&walk).zip(&times) {
                let turns = frequency * time + (walk - origin);
                *angle =
                    C::Real::of((turns - ((turns + ROUNDER_64) - ROUNDER_64)) * std::f64::consts::PI);
            }
            for (phasor, &half) in phasors.iter_mut().zip(&angles) {
                let (cos, sin) = cos_sin(half, simd);
                *phasor = C::from_parts(cos * cos - sin * sin, (cos + cos) * sin);
            }
            for row in signal[frame * antennas * samples..].chunks_exact_mut(samples).take(antennas)
            {
                row.iter_mut().zip(&*phasors).for_each(|(x, &phasor)| *x = *x * phasor);
            }
        });
    }
    Ok(())
}

/// By Taylor's series, within ±π/2.
#[inline(always)]
fn cos_sin<R: Real>(x: R, simd: impl Simd) -> (R, R) {
    let (terms, square) = (if R::EPSILON > 1e-10 { 7 } else { 11 }, -(x * x));
    const INVERSE_FACTORIALS: [f64; 22] = {
        let (mut table, mut n) = ([1.0; 22], 1);
        while n < table.len() {
            (table[n], n) = (table[n - 1] / n as f64, n + 1);
        }
        table
    };
    let coefficient = |power: usize| R::of(INVERSE_FACTORIALS[power]);
    let (mut cos, mut sin) = (coefficient(2 * terms - 2), coefficient(2 * terms - 1));
    for term in (0..terms - 1).rev() {
        cos = cos.mul_add(square, coefficient(2 * term), simd);
        sin = sin.mul_add(square, coefficient(2 * term + 1), simd);
    }
    (cos, x * sin)
}

/// Multiplies each pair of I and Q by a real matrix.
pub fn imbalance<C: Sample>(signal: &mut [C], matrix: [f64; 4]) {
    let [a, b, c, d] = matrix.map(C::Real::of);
    vectorized!(for x in signal {
        *x = C::from_parts(a * x.re() + b * x.im(), c * x.re() + d * x.im());
    });
}

/// On I and Q, 2^`bits` levels at odd multiples of half of each row's step.
pub fn quantise<C: Sample>(signal: &mut [C], steps: &[f64], bits: u8) -> Result<()> {
    if signal.is_empty() {
        return Ok(());
    }
    let (of, samples) = (C::Real::of, rows_of("signal", signal, steps.len())?);
    let (half, outermost) = (of(0.5), f64::from(bits).exp2() / 2.0);
    let (low, high, rounder) = (of(-outermost), of(outermost - 1.0), of(1.5 / C::Real::EPSILON));
    for (row, &step) in signal.chunks_exact_mut(samples).zip(steps) {
        let (step, inverse) = (of(step), of(step).recip_or_zero());
        vectorized!(for x in C::reals_mut(row) {
            let level = (*x * inverse - half).max(low).min(high);
            *x = ((level + rounder) - rounder + half) * step;
        });
    }
    Ok(())
}
