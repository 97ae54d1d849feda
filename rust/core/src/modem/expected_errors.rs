//! The mean number of bit errors in Gaussian noise, with no noise drawn.
//!
//! A bit's error probability is a signed sum of Gaussian tails, one for each line on which that bit
//! changes. It is in single precision, with a common factor taken out so that nothing underflows.

use std::f32::consts::FRAC_1_SQRT_2;

use num_complex::Complex32;

use super::Modulation;
use crate::error::{Error, Result, check_shape, rows_of};
use crate::scalar::{Real, Scalar};
use crate::simd::{Simd, vectorized};

/// `Q(x)·exp(x²/2) / t` as a polynomial in `t = 1 / (1 + x/4)`: a least-squares fit on Chebyshev
/// nodes, within 1.4e-6 of the truth for every x from 0 up.
const TAIL: [f32; 8] = [
    0.099_735_58,
    0.099_732_07,
    0.093_652_86,
    0.078_958_98,
    0.076_304_92,
    0.003_055_792,
    0.088_637_35,
    -0.040_078_24,
];
/// In standard deviations. Nothing is left of the tail long before.
const FAR: f32 = 1e4;

impl Modulation<'_> {
    /// For each row of `length` symbols, the bit errors to expect when `sent` arrives as `mean`
    /// plus circular Gaussian noise of `variance`. It is for BPSK, 8-PSK and square QAM.
    pub fn expected_bit_errors(
        self,
        sent: &[Complex32],
        mean: &[Complex32],
        variance: &[f32],
        length: usize,
        errors: &mut [f64],
    ) -> Result<()> {
        check_shape("mean", mean, &[sent.len()])?;
        check_shape("variance", variance, &[sent.len()])?;
        check_shape("errors", errors, &[rows_of("sent", sent, length)?])?;
        if matches!(self, Self::Table(_)) {
            return Err(Error::Parameter("a table of points has no closed form".into()));
        }
        let mut row = Row::new(length);
        let rows =
            itertools::izip!(sent.chunks(length), mean.chunks(length), variance.chunks(length));
        for (errors, (sent, mean, variance)) in errors.iter_mut().zip(rows) {
            row.load(variance);
            let (s, m) = (Complex32::reals(sent), Complex32::reals(mean));
            *errors = match self {
                Self::Bpsk => row.real_signs(s, m),
                Self::Psk8 => row.square(s, m, 1, 1.0) + row.diagonals(sent, mean),
                _ => row.square(
                    s,
                    m,
                    self.bits() / 2,
                    (1.5 / ((1 << self.bits()) - 1) as f32).sqrt(),
                ),
            }
            .max(0.0);
        }
        Ok(())
    }
}

/// Each array has a value for each real and imaginary part.
struct Row {
    inverse_deviations: Vec<f32>,
    tails: Vec<f32>,
    signs: Vec<f32>,
    folded: Vec<f32>,
}

impl Row {
    fn new(length: usize) -> Self {
        let zeros = || vec![0.0; 2 * length];
        Self { inverse_deviations: zeros(), tails: zeros(), signs: zeros(), folded: zeros() }
    }

    fn load(&mut self, variance: &[f32]) {
        let pairs = self.inverse_deviations.as_chunks_mut::<2>().0;
        vectorized!(for (pair, &variance) in pairs.iter_mut().zip(variance) {
            *pair = [(2.0 / Real::max(variance, 1e-36)).sqrt(); 2];
        });
    }

    /// Gray-mapped axes of `bits` bits each, whose levels are the odd multiples of `step`.
    fn square(&mut self, sent: &[f32], mean: &[f32], bits: usize, step: f32) -> f64 {
        self.folded.copy_from_slice(sent);
        let mut errors = 0.0;
        for bit in 0..bits {
            // Each further bit is the sign of the axis folded once more, which doubles its lines.
            let reach = step * (1 << (bits - bit)) as f32;
            if bit > 0 {
                vectorized!(self.folded.iter_mut().for_each(|x| *x = reach - x.abs()));
            }
            for line in 0..1i32 << bit {
                let place = reach * (2 * line + 1 - (1 << bit)) as f32;
                let above = if line % 2 == 0 { 1.0 } else { -1.0 };
                errors += above * self.crossings(sent, mean, place);
            }
        }
        errors
    }

    /// The chances of crossing a line, above which the bit is 0. A crossing that leads back to the
    /// bit that was sent counts negatively.
    fn crossings(&mut self, sent: &[f32], mean: &[f32], place: f32) -> f64 {
        let Self { inverse_deviations, tails, signs, folded } = self;
        let parts =
            itertools::izip!(&mut *tails, &mut *signs, sent, mean, &*inverse_deviations, &*folded);
        vectorized!(for (margin, sign, &sent, &mean, &inverse, &folded) in parts {
            let side = 1f32.copysign(sent - place);
            (*margin, *sign) = (side * (mean - place) * inverse, side * 1f32.copysign(folded));
        });
        scaled_tails(tails) * fold(tails, signs, 0.0, |sum, tail, sign| sum + tail * sign, add)
    }

    fn real_signs(&mut self, sent: &[f32], mean: &[f32]) -> f64 {
        let (sent, mean) = (sent.as_chunks::<2>().0, mean.as_chunks::<2>().0);
        let (tails, inverses) =
            (&mut self.tails[..sent.len()], self.inverse_deviations.as_chunks::<2>().0);
        vectorized!(for (margin, sent, mean, inverse) in
            itertools::izip!(&mut *tails, sent, mean, inverses)
        {
            *margin = sent[0] * mean[0] * inverse[0];
        });
        scaled_tails(tails) * sum(tails)
    }

    /// The third bit of 8-PSK is wrong when exactly one of the two diagonals is crossed.
    fn diagonals(&mut self, sent: &[Complex32], mean: &[Complex32]) -> f64 {
        let (first, second) = self.tails.split_at_mut(sent.len());
        let inverses = self.inverse_deviations.as_chunks::<2>().0;
        vectorized!(for (a, b, s, m, inverse) in
            itertools::izip!(first, second, sent, mean, inverses)
        {
            let inverse = FRAC_1_SQRT_2 * inverse[0];
            *a = inverse.copysign(s.re + s.im) * (m.re + m.im);
            *b = inverse.copysign(s.re - s.im) * (m.re - m.im);
        });
        let scale = scaled_tails(&mut self.tails);
        let (first, second) = self.tails.split_at(sent.len());
        let both = fold(first, second, 0.0, |sum, a, b| sum + a * b, add);
        scale * (sum(&self.tails) - 2.0 * scale * both)
    }
}

/// Replaces each x by Q(x) over a common factor, which it gives.
fn scaled_tails(margins: &mut [f32]) -> f64 {
    let least = fold(margins, margins, FAR, |least, x, _| Real::min(x, least), f64::min).max(0.0);
    let shift = least as f32;
    vectorized!(simd => for margin in margins.iter_mut() {
        let tail = scaled_tail(Real::min(margin.abs(), FAR), shift, simd);
        *margin = if *margin < 0.0 { 1.0 - tail } else { tail };
    });
    (-0.5 * least * least).exp()
}

/// `Q(x)·exp(shift²/2)`, for x from `shift` up.
#[inline(always)]
fn scaled_tail(x: f32, shift: f32, simd: impl Simd) -> f32 {
    let t = 4.0 / (4.0 + x);
    let series = TAIL.iter().rev().fold(0.0, |sum, &term| Scalar::mul_add(sum, t, term, simd));
    t * series * Real::exp(0.5 * (shift - x) * (shift + x), simd)
}

fn add(a: f64, b: f64) -> f64 {
    a + b
}

fn sum(values: &[f32]) -> f64 {
    fold(values, values, 0.0, |sum, x, _| sum + x, add)
}

/// Folds pairs in lanes, so that it vectorises, and then joins the lanes.
#[inline(always)]
fn fold(
    a: &[f32],
    b: &[f32],
    start: f32,
    step: impl Fn(f32, f32, f32) -> f32,
    join: impl Fn(f64, f64) -> f64,
) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let lanes =
        vectorized!(a.iter().zip(b).fold([start; 8], |lanes, (a, b)| {
            std::array::from_fn(|i| step(lanes[i], a[i], b[i]))
        }));
    let rest = a_rest.iter().zip(b_rest).fold(start, |lane, (&a, &b)| step(lane, a, b));
    lanes.into_iter().map(f64::from).fold(rest.into(), join)
}
