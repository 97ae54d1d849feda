//! The scalar twin of the library's SIMD FFT, which cannot run on a counting scalar.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::Counted;
use crate::complex::{Direction, Fourier};
use crate::scalar::Scalar;

/// Above this a prime factor's direct DFT costs more than Bluestein's algorithm.
const LARGEST_RADIX: usize = 31;

/// A mixed-radix Cooley-Tukey FFT that prefers radix 4 and skips products with powers of j.
pub struct MixedRadix<T> {
    /// `exp(∓j2πk/N)`.
    twiddles: Vec<T>,
    inverse: bool,
    input: Vec<T>,
    column: Vec<T>,
    chirp: Option<Box<Bluestein<T>>>,
}

impl<T: Scalar> MixedRadix<T> {
    pub fn new(length: usize, direction: Direction) -> Self {
        let inverse = direction == Direction::Inverse;
        let turn = if inverse { TAU } else { -TAU } / length as f64;
        let twiddles = (0..length).map(|k| Complex64::cis(turn * k as f64).cast()).collect();
        let rough = (2..=LARGEST_RADIX).fold(length.max(1), |mut rest, factor| {
            while rest.is_multiple_of(factor) {
                rest /= factor;
            }
            rest
        });
        let chirp = (rough > 1).then(|| Box::new(Bluestein::new(length, turn)));
        Self { twiddles, inverse, input: vec![T::ZERO; length], column: Vec::new(), chirp }
    }

    /// Transforms one row in place, without scaling.
    pub fn run(&mut self, row: &mut [T]) {
        if let Some(chirp) = &mut self.chirp {
            return chirp.run(row);
        }
        self.input.copy_from_slice(row);
        self.part(0, 1, row);
    }

    /// `value` times twiddle `k`.
    fn turned(&self, value: T, k: usize) -> T {
        let (length, k) = (self.twiddles.len(), k % self.twiddles.len());
        if !(4 * k).is_multiple_of(length) {
            return value * self.twiddles[k];
        }
        let quarters = if self.inverse { 4 * k / length } else { 4 - 4 * k / length };
        (0..quarters).fold(value, |value, _| value.times_j())
    }

    /// The transform of every `stride`th input from `first` on.
    fn part(&mut self, first: usize, stride: usize, out: &mut [T]) {
        let length = out.len();
        let Some(radix) = [4].into_iter().chain(2..=length).find(|&r| length.is_multiple_of(r))
        else {
            out[0] = self.input[first];
            return;
        };
        let rest = length / radix;
        for (r, out) in out.chunks_exact_mut(rest).enumerate() {
            self.part(first + r * stride, stride * radix, out);
        }
        let mut column = std::mem::take(&mut self.column);
        for k in 0..rest {
            column.clear();
            column.extend((0..radix).map(|r| self.turned(out[r * rest + k], r * k * stride)));
            if let [a, b, c, d] = column[..] {
                let (p, q, r, s) = (a + c, a - c, b + d, self.turned(b - d, rest * stride));
                for (i, value) in [p + r, q + s, p - r, q - s].into_iter().enumerate() {
                    out[i * rest + k] = value;
                }
                continue;
            }
            for i in 0..radix {
                let term = |r: usize| self.turned(column[r], r * i % radix * rest * stride);
                out[i * rest + k] = (1..radix).fold(column[0], |sum, r| sum + term(r));
            }
        }
        self.column = column;
    }
}

/// A DFT of any length as a convolution with a chirp, done by FFTs of a power of two.
struct Bluestein<T> {
    chirp: Vec<T>,
    spectrum: Vec<T>,
    fft: MixedRadix<T>,
}

impl<T: Scalar> Bluestein<T> {
    fn new(length: usize, turn: f64) -> Self {
        let size = (2 * length).next_power_of_two();
        let chirp = |k: usize| Complex64::cis(0.5 * turn * (k * k % (2 * length)) as f64);
        // A constant of the plan, so it is found on plain numbers.
        let mut spectrum: Vec<_> =
            (0..size).map(|k| chirp(k.min(size - k)).conj() / size as f64).collect();
        Complex64::transform(&mut Complex64::plan(size, Direction::Forward), &mut spectrum);
        Self {
            chirp: (0..length).map(|k| chirp(k).cast()).collect(),
            spectrum: spectrum.into_iter().map(Scalar::cast).collect(),
            fft: MixedRadix::new(size, Direction::Forward),
        }
    }

    fn run(&mut self, row: &mut [T]) {
        let mut work: Vec<T> = row.iter().zip(&self.chirp).map(|(&x, &chirp)| x * chirp).collect();
        work.resize(self.spectrum.len(), T::ZERO);
        self.fft.run(&mut work);
        // Conjugates on both sides make the forward transform the inverse one.
        work.iter_mut().zip(&self.spectrum).for_each(|(x, &weight)| *x = (*x * weight).conj());
        self.fft.run(&mut work);
        for ((out, x), &chirp) in row.iter_mut().zip(work).zip(&self.chirp) {
            *out = x.conj() * chirp;
        }
    }
}

impl Fourier for Counted {
    type Plan = MixedRadix<Self>;

    fn plan(length: usize, direction: Direction) -> Self::Plan {
        MixedRadix::new(length, direction)
    }

    fn transform(plan: &mut Self::Plan, rows: &mut [Self]) {
        rows.chunks_exact_mut(plan.twiddles.len()).for_each(|row| plan.run(row));
    }
}
