//! The square-root form of `W` least-squares problems side by side, kept by Givens rotations.
//!
//! Every loop over the lanes loads, computes and stores one lane at a time. The compiler turns that
//! form into whole registers, where it mangles arrays that are passed by value.

use crate::scalar::Real;
use crate::simd::Simd;

/// One complex number of each problem. With the parts apart, the lanes need no shuffles.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Lanes<R, const W: usize> {
    pub re: [R; W],
    pub im: [R; W],
}

impl<R: Real, const W: usize> Lanes<R, W> {
    pub const ZERO: Self = Self { re: [R::ZERO; W], im: [R::ZERO; W] };

    #[inline(always)]
    fn get(&self, i: usize) -> (R, R) {
        (self.re[i], self.im[i])
    }

    #[inline(always)]
    fn scale(&mut self, factor: R) {
        for i in 0..W {
            (self.re[i], self.im[i]) = (self.re[i] * factor, self.im[i] * factor);
        }
    }
}

/// `sum + a·b`.
#[inline(always)]
fn plus_product<R: Real>(sum: (R, R), a: (R, R), b: (R, R), simd: impl Simd) -> (R, R) {
    (
        (-a.1).mul_add(b.1, a.0.mul_add(b.0, sum.0, simd), simd),
        a.1.mul_add(b.0, a.0.mul_add(b.1, sum.1, simd), simd),
    )
}

/// R and Qᴴ·D of the QR factorization of the rows so far. All outputs share the one triangle.
pub(super) struct Triangle<R, const W: usize> {
    taps: usize,
    /// (taps, taps + outputs). The diagonal is real, so its imaginary parts hold the size of each
    /// input so far: a pivot far below that is rounding error.
    rows: Vec<Lanes<R, W>>,
    tolerance: R,
    /// The next row: its inputs, then its targets.
    pub row: Vec<Lanes<R, W>>,
}

impl<R: Real, const W: usize> Triangle<R, W> {
    /// `epsilon` is the precision of the data.
    pub fn new(taps: usize, outputs: usize, epsilon: f64) -> Self {
        Self {
            taps,
            rows: vec![Lanes::ZERO; taps * (taps + outputs)],
            tolerance: R::of(16.0 * epsilon),
            row: vec![Lanes::ZERO; taps + outputs],
        }
    }

    pub fn clear(&mut self) {
        self.rows.fill(Lanes::ZERO);
    }

    /// Multiplies all rows so far by `factor`.
    #[inline(always)]
    pub fn fade(&mut self, factor: R) {
        let columns = self.row.len();
        for k in 0..self.taps {
            for entry in &mut self.rows[k * columns..][k..columns] {
                entry.scale(factor);
            }
        }
    }

    /// Rotates [`Self::row`], times `weight`, into the triangle.
    #[inline(always)]
    pub fn absorb(&mut self, weight: Option<R>, simd: impl Simd) {
        let (row, columns) = (&mut self.row[..], self.rows.len() / self.taps);
        if let Some(weight) = weight {
            for x in row.iter_mut() {
                x.scale(weight);
            }
        }
        for (k, x) in row[..self.taps].iter().enumerate() {
            let (x, peaks) = (*x, &mut self.rows[k * columns + k].im);
            for (i, peak) in peaks.iter_mut().enumerate() {
                *peak = peak.max(x.re[i].abs().max(x.im[i].abs()));
            }
        }
        for k in 0..self.taps {
            let (kept, mut sin) = (&mut self.rows[k * columns..][k..columns], row[k]);
            let (mut pivot, mut cos) = (kept[0], [R::ONE; W]);
            for (i, cos) in cos.iter_mut().enumerate() {
                let ((r, peak), (re, im)) = (pivot.get(i), sin.get(i));
                let norm = r.mul_add(r, re.mul_add(re, im * im, simd), simd).sqrt();
                let (inverse, usable) = (R::ONE / norm, is_pivot(norm, peak, self.tolerance));
                let inverse = if usable { inverse } else { R::ZERO };
                (*cos, pivot.re[i]) = if usable { (r * inverse, norm) } else { (R::ONE, r) };
                (sin.re[i], sin.im[i]) = (re * inverse, im * inverse);
            }
            kept[0] = pivot;
            for (kept, x) in kept[1..].iter_mut().zip(&mut row[k + 1..]) {
                rotate(&cos, &sin, kept, x, simd);
            }
        }
    }

    /// Back-substitution, into `weights` (outputs, taps). A tap that the rows leave open gets 0.
    /// Says whether all sizes were well within the range of `R`.
    #[inline(always)]
    pub fn solve(&self, weights: &mut [Lanes<R, W>], simd: impl Simd) -> bool {
        let (taps, columns, mut in_range) = (self.taps, self.row.len(), true);
        let (low, high) = (R::of(R::HUGE.powf(-0.3)), R::of(R::HUGE.sqrt()));
        for k in (0..taps).rev() {
            let (row, mut inverse) = (&self.rows[k * columns..][..columns], [R::ZERO; W]);
            for (i, inverse) in inverse.iter_mut().enumerate() {
                let (pivot, peak) = row[k].get(i);
                in_range &= (pivot < high) & ((peak > low) | (peak == R::ZERO));
                let quotient = R::ONE / pivot;
                *inverse = if is_pivot(pivot, peak, self.tolerance) { quotient } else { R::ZERO };
            }
            for (output, target) in row[taps..].iter().enumerate() {
                let (weights, mut rest) = (&mut weights[output * taps..][..taps], *target);
                for (entry, weight) in row[k + 1..taps].iter().zip(&weights[k + 1..]) {
                    for i in 0..W {
                        let factor = (-entry.re[i], -entry.im[i]);
                        (rest.re[i], rest.im[i]) =
                            plus_product(rest.get(i), factor, weight.get(i), simd);
                    }
                }
                for (i, &inverse) in inverse.iter().enumerate() {
                    (rest.re[i], rest.im[i]) = (rest.re[i] * inverse, rest.im[i] * inverse);
                }
                weights[k] = rest;
            }
        }
        in_range
    }

    /// Room for [`Self::solve`].
    pub fn weights(&self) -> Vec<Lanes<R, W>> {
        vec![Lanes::ZERO; self.taps * (self.row.len() - self.taps)]
    }
}

#[inline(always)]
fn rotate<R: Real, const W: usize>(
    cos: &[R; W],
    sin: &Lanes<R, W>,
    kept: &mut Lanes<R, W>,
    x: &mut Lanes<R, W>,
    simd: impl Simd,
) {
    let (old, new) = (*kept, *x);
    for (i, &c) in cos.iter().enumerate() {
        let (a, b, (re, im)) = (old.get(i), new.get(i), sin.get(i));
        (kept.re[i], kept.im[i]) = plus_product((c * a.0, c * a.1), (re, -im), b, simd);
        (x.re[i], x.im[i]) = plus_product((c * b.0, c * b.1), (-re, -im), a, simd);
    }
}

/// Whether a pivot is more than rounding error, and large enough to be squared.
#[inline(always)]
fn is_pivot<R: Real>(pivot: R, peak: R, tolerance: R) -> bool {
    pivot > (peak * tolerance).max(R::of(R::HUGE.sqrt().recip()))
}
