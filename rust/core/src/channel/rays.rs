//! Sums of plane waves between two linear arrays, as in 3GPP TR 25.996.

use num_complex::Complex64;

use crate::error::{Result, check_shape, rows_of};
use crate::linalg::add_rows;
use crate::scalar::{cos_sin, lanewise};
use crate::simd::{ROUNDER_64, Simd, widest};

/// Paths that are worked on side by side.
const TILE: usize = 32;

/// Paths of equally many rays. Angles are from an array's broadside, and like phases in turns.
#[derive(Debug, Clone, Copy)]
pub struct Rays<'a> {
    /// (paths, rays)
    pub departure: &'a [f64],
    pub arrival: &'a [f64],
    pub phase: &'a [f64],
    /// The direction in which the mobile moves, measured like `arrival`: (paths).
    pub heading: &'a [f64],
    /// In wavelengths: between the base's antennas, between the mobile's, and how far it moves
    /// from one instant to the next.
    pub spacings: [f64; 3],
}

impl Rays<'_> {
    /// The sum of each path's rays: `out` is (instants, rx, tx, paths).
    pub fn sum(&self, [instants, rx, tx]: [usize; 3], out: &mut [Complex64]) -> Result<()> {
        let paths = self.heading.len();
        check_shape("out", out, &[instants, rx, tx, paths])?;
        if paths == 0 {
            return Ok(());
        }
        let rays = rows_of("departure", self.departure, paths)?;
        check_shape("arrival", self.arrival, &[paths, rays])?;
        check_shape("phase", self.phase, &[paths, rays])?;
        let [along_tx, along_rx, in_time] = self.spacings;
        let zeros = || vec![Complex64::ZERO; rays * TILE];
        let (mut steps, mut now, mut at_rx, mut at_tx) =
            ([zeros(), zeros(), zeros()], zeros(), zeros(), zeros());
        let (mut turns, ones) = (vec![0.0; rays * TILE], vec![[1.0]; rays]);
        for first in (0..paths).step_by(TILE) {
            let count = TILE.min(paths - first);
            let mut phasors = |angles: &[f64],
                               spacing: Option<f64>,
                               heading: bool,
                               out: &mut [Complex64]| {
                for path in 0..count {
                    // A quarter turn makes the sine below the cosine of the angle to the heading.
                    let shift = if heading { 0.25 - self.heading[first + path] } else { 0.0 };
                    for (ray, angle) in angles[(first + path) * rays..][..rays].iter().enumerate() {
                        turns[ray * TILE + path] = angle + shift;
                    }
                }
                widest!(simd => for (out, &angle) in out.iter_mut().zip(&turns) {
                    *out = phasor(angle, simd);
                });
                if let Some(spacing) = spacing {
                    widest!(simd => for out in out.iter_mut() {
                        *out = phasor(spacing * out.im, simd);
                    });
                }
            };
            phasors(self.phase, None, false, &mut now);
            let axes = [
                (tx, self.departure, along_tx),
                (rx, self.arrival, along_rx),
                (instants, self.arrival, in_time),
            ];
            for (axis, ((size, angles, spacing), step)) in
                axes.into_iter().zip(&mut steps).enumerate()
            {
                if size > 1 {
                    phasors(angles, Some(spacing), axis == 2, step);
                }
            }
            let mut rows = out.chunks_exact_mut(paths);
            for _ in 0..instants {
                at_rx.copy_from_slice(&now);
                for _ in 0..rx {
                    at_tx.copy_from_slice(&at_rx);
                    for row in rows.by_ref().take(tx) {
                        let sums = bytemuck::cast_slice_mut(&mut row[first..first + count]);
                        sums.fill(0.0);
                        add_rows::<f64, 1>([sums], &ones, bytemuck::cast_slice(&at_tx), 2 * TILE);
                        advance(&mut at_tx, &steps[0], tx);
                    }
                    advance(&mut at_rx, &steps[1], rx);
                }
                advance(&mut now, &steps[2], instants);
            }
        }
        Ok(())
    }
}

/// One step along an axis of this size.
fn advance(waves: &mut [Complex64], step: &[Complex64], size: usize) {
    if size > 1 {
        lanewise!(Complex64, [wave = waves], [step = step], [wave * step]);
    }
}

/// `exp(j·2π·turns)`.
#[inline(always)]
fn phasor(turns: f64, simd: impl Simd) -> Complex64 {
    let half = (turns - ((turns + ROUNDER_64) - ROUNDER_64)) * std::f64::consts::PI;
    let [[cos], [sin]] = cos_sin([half], simd);
    Complex64::new(cos * cos - sin * sin, 2.0 * cos * sin)
}
