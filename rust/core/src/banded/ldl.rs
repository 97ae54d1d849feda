//! A Hermitian band matrix: its LDLᴴ factors, a solution, and the diagonal of its inverse.

use crate::complex::{Lanes, RealLanes, Sample};
use crate::scalar::{Real, Scalar};
use crate::simd::{Simd, is_fallback, unrolled};

/// Whether short bands get loops of their own. Simulations run in single precision.
pub(super) const fn unrolls<S: Simd, C>() -> bool {
    size_of::<C>() == size_of::<[f32; 2]>() && !is_fallback::<S>()
}

/// `A·x = b`. Each array runs on for `width` rows of zeros, so no loop needs a case for the end.
pub(super) struct Band<S, C: Sample, L: Lanes<S, C>> {
    pub diagonal: Vec<L::Reals>,
    /// `below[m·width + i]` is `A[m + 1 + i, m]`.
    pub below: Vec<L>,
    /// `b`, and then `x`.
    pub x: Vec<L>,
    pub width: usize,
    size: usize,
    column: Vec<L>,
    zero: L,
    one: L::Reals,
}

impl<S: Simd, C: Sample, L: Lanes<S, C>> Band<S, C, L> {
    #[inline(always)]
    pub fn new(simd: S, size: usize, width: usize) -> Self {
        let (zero, rows) = (L::splat(simd, C::ZERO), size + width);
        Self {
            diagonal: vec![L::Reals::from_lanes(simd, |_| C::Real::ZERO); rows],
            below: vec![zero; rows * width],
            x: vec![zero; rows],
            width,
            size,
            column: vec![zero; width],
            zero,
            one: L::Reals::from_lanes(simd, |_| C::Real::ONE),
        }
    }

    /// Leaves `x`, and the band of the inverse in place of the matrix's. No pivot may fall below
    /// `floor`, which is at most the smallest eigenvalue: rounding could otherwise make it negative.
    #[inline(always)]
    pub fn solve(&mut self, floor: L::Reals) {
        let width = self.width;
        unrolled!(width in 1 2 3 4 where unrolls::<S, C>() => {
            self.factor(width, floor);
            self.invert(width);
        });
    }

    /// Leaves L, the reciprocals of D, and `L⁻¹·b`.
    #[inline(always)]
    fn factor(&mut self, width: usize, floor: L::Reals) {
        for m in 0..self.size {
            let (diagonal, x) = (&mut self.diagonal[m..][..=width], &mut self.x[m..][..=width]);
            let (column, later) =
                self.below[m * width..][..(width + 1) * width].split_at_mut(width);
            diagonal[0] = self.one / diagonal[0].at_least(floor);
            for j in 0..width {
                let l = column[j].scale(diagonal[0]);
                diagonal[j + 1] = diagonal[j + 1] - l.real_dot(column[j]);
                x[j + 1] = x[j + 1].minus(l, x[0]);
                let entries = &mut later[j * width..][..width - j - 1];
                for (entry, &u) in entries.iter_mut().zip(&column[j + 1..]) {
                    *entry = entry.minus_conj(l, u);
                }
                column[j] = l;
            }
        }
    }

    /// Back substitution, and the recursion of Takahashi, Fagan and Chen (1973) for `Z = A⁻¹`.
    /// Z's diagonal has a real type: a stray imaginary part would grow from row to row.
    #[inline(always)]
    fn invert(&mut self, width: usize) {
        let l = &mut self.column[..width];
        for m in (0..self.size).rev() {
            let (diagonal, x) = (&mut self.diagonal[m..][..=width], &mut self.x[m..][..=width]);
            let (z, later) = self.below[m * width..][..(width + 1) * width].split_at_mut(width);
            l.copy_from_slice(z);
            let mut solution = x[0].scale(diagonal[0]);
            for j in (0..width).rev() {
                solution = solution.minus_conj(l[j], x[j + 1]);
                z[j] = self.zero - l[j].scale(diagonal[j + 1]);
            }
            x[0] = solution;
            for j in 0..width {
                let (mut own, factor) = (z[j], l[j]);
                for ((z, &l), &entry) in
                    z[j + 1..].iter_mut().zip(&l[j + 1..]).zip(&later[j * width..])
                {
                    *z = z.minus(entry, factor);
                    own = own.minus_conj(entry, l);
                }
                z[j] = own;
                diagonal[0] = diagonal[0] - factor.real_dot(own);
            }
        }
    }
}
