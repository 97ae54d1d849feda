//! The LDLᴴ factorization that the block equalizers run on, and its triangular solves.
//!
//! It is kept as A = Uᴴ·D·U with U = Lᴴ, so that every inner loop runs along rows. Right-hand
//! sides are the columns of a row-major matrix, which puts the SIMD lanes across them.

use std::ops::Range;

use super::{add_rows, scale_row};
use crate::error::{Error, Result, check_shape, rows_of};
use crate::scalar::{Real, Scalar};

/// Rows updated together, so that each earlier row is loaded once for all of them.
const PANEL: usize = 4;

/// Room for one factorization, to be used again and again.
pub(crate) struct Ldl<T: Scalar> {
    size: usize,
    columns: usize,
    upper: Vec<T>,
    pivots: Vec<T::Real>,
    inverse_pivots: Vec<T::Real>,
}

impl<T: Scalar> Ldl<T> {
    /// Room for a `size` x `size` matrix A with `border` more columns B on its right. Factoring
    /// turns the border into D⁻¹·U⁻ᴴ·B, which is what a Schur complement needs.
    pub(crate) fn new(size: usize, border: usize) -> Self {
        let columns = size + border;
        let (upper, pivots) = (vec![T::ZERO; size * columns], vec![T::Real::ZERO; size]);
        Self { size, columns, upper, inverse_pivots: pivots.clone(), pivots }
    }

    /// Row `k` with its border: of A before factoring, of U after. Nothing left of the diagonal
    /// counts.
    pub(crate) fn row(&self, k: usize) -> &[T] {
        &self.upper[k * self.columns..][..self.columns]
    }

    pub(crate) fn row_mut(&mut self, k: usize) -> &mut [T] {
        &mut self.upper[k * self.columns..][..self.columns]
    }

    /// The diagonal of D.
    pub(crate) fn pivots(&self) -> &[T::Real] {
        &self.pivots
    }

    /// The diagonal of D⁻¹.
    pub(crate) fn inverse_pivots(&self) -> &[T::Real] {
        &self.inverse_pivots
    }

    /// Factors in place. Fails at the first pivot that is not above `floor`.
    pub(crate) fn factor(&mut self, floor: T::Real) -> Result<()> {
        let Self { size, columns, upper, pivots, inverse_pivots } = self;
        let mut weights = Vec::new();
        for panel in panels(*size) {
            let mut eliminate =
                |upper: &mut [T], pivots: &[T::Real], rows: Range<usize>, earlier| {
                    let (above, targets) = upper.split_at_mut(rows.start * *columns);
                    let step =
                        Step { earlier, rows: rows.clone(), first: rows.start, width: *columns };
                    let above = &above[step.earlier.start * *columns..];
                    let offset = step.earlier.start;
                    step.subtract(targets, above, &mut weights, |j, k| {
                        above[(j - offset) * *columns + k].conj().scale(pivots[j])
                    });
                };
            eliminate(upper, pivots, panel.clone(), 0..panel.start);
            for k in panel.clone() {
                eliminate(upper, pivots, k..k + 1, panel.start..k);
                let row = &mut upper[k * *columns..][k..*columns];
                let pivot = Some(row[0].re()).filter(|&pivot| pivot > floor);
                pivots[k] = pivot.ok_or(Error::NotPositiveDefinite(k))?;
                inverse_pivots[k] = T::Real::ONE / pivots[k];
                row[0] = T::from_real(T::Real::ONE);
                scale_row(&mut row[1..], inverse_pivots[k]);
            }
        }
        Ok(())
    }

    /// Replaces the `size` x `width` matrix X by U⁻ᴴ·X.
    pub(crate) fn solve_lower(&self, x: &mut [T], width: usize) {
        let mut weights = Vec::new();
        let mut eliminate = |rows: Range<usize>, earlier: Range<usize>| {
            let (above, targets) = x.split_at_mut(rows.start * width);
            let above = &above[earlier.start * width..];
            let step = Step { earlier, rows, first: 0, width };
            step.subtract(targets, above, &mut weights, |j, k| self.row(j)[k].conj());
        };
        for panel in panels(self.size) {
            eliminate(panel.clone(), 0..panel.start);
            for k in panel.start + 1..panel.end {
                eliminate(k..k + 1, panel.start..k);
            }
        }
    }

    /// Replaces X by D⁻¹·X.
    pub(crate) fn solve_diagonal(&self, x: &mut [T], width: usize) {
        for (row, &inverse) in x.chunks_exact_mut(width).zip(&self.inverse_pivots) {
            scale_row(row, inverse);
        }
    }

    /// Replaces X by U⁻¹·X, last row first. `settle(k, row)` sees each row when it is final, and
    /// may change what the rows above it are solved with: that is decision feedback.
    pub(crate) fn solve_upper(
        &self,
        x: &mut [T],
        width: usize,
        mut settle: impl FnMut(usize, &mut [T]),
    ) {
        let mut weights = Vec::new();
        let mut eliminate = |x: &mut [T], rows: Range<usize>, earlier: Range<usize>| {
            let (targets, below) = x.split_at_mut(earlier.start * width);
            let targets = &mut targets[rows.start * width..];
            let step = Step { earlier, rows, first: 0, width };
            step.subtract(targets, below, &mut weights, |j, k| self.row(k)[j]);
        };
        for panel in panels(self.size).rev() {
            eliminate(x, panel.clone(), panel.end..self.size);
            for k in panel.clone().rev() {
                eliminate(x, k..k + 1, k + 1..panel.end);
                settle(k, &mut x[k * width..][..width]);
            }
        }
    }

    /// Subtracts (border)ᴴ·X from Y, where X has `size` rows and Y one for each border column.
    pub(crate) fn subtract_border(&self, x: &[T], width: usize, y: &mut [T]) {
        let mut weights = Vec::new();
        for rows in panels(self.columns - self.size) {
            let targets = &mut y[rows.start * width..];
            let step = Step { earlier: 0..self.size, rows, first: 0, width };
            step.subtract(targets, x, &mut weights, |j, k| self.row(j)[self.size + k].conj());
        }
    }
}

fn panels(size: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
    (0..size).step_by(PANEL).map(move |start| start..size.min(start + PANEL))
}

/// One step of elimination in matrices `width` wide, on the columns from `first` on.
struct Step {
    rows: Range<usize>,
    earlier: Range<usize>,
    first: usize,
    width: usize,
}

impl Step {
    /// Subtracts `weight(j, k)` times row `j` from row `k`, for all `j` in `earlier` and `k` in
    /// `rows`. `targets` and `sources` begin with the first of their rows.
    #[inline(always)]
    fn subtract<T: Scalar>(
        &self,
        targets: &mut [T],
        sources: &[T],
        weights: &mut Vec<T>,
        weight: impl Fn(usize, usize) -> T,
    ) {
        if self.earlier.is_empty() {
            return;
        }
        if self.rows.len() == PANEL {
            return self.subtract_from::<T, PANEL>(
                self.rows.start,
                targets,
                sources,
                weights,
                &weight,
            );
        }
        for (k, target) in self.rows.clone().zip(targets.chunks_mut(self.width)) {
            self.subtract_from::<T, 1>(k, target, sources, weights, &weight);
        }
    }

    #[inline(always)]
    fn subtract_from<T: Scalar, const R: usize>(
        &self,
        k: usize,
        mut targets: &mut [T],
        sources: &[T],
        weights: &mut Vec<T>,
        weight: &impl Fn(usize, usize) -> T,
    ) {
        if weights.len() < R * self.earlier.len() {
            weights.resize(2 * R * self.earlier.len(), T::ZERO);
        }
        let weights = &mut weights.as_chunks_mut::<R>().0[..self.earlier.len()];
        for (j, weights) in self.earlier.clone().zip(weights.iter_mut()) {
            *weights = std::array::from_fn(|r| -weight(j, k + r));
        }
        let targets = std::array::from_fn(|_| {
            let (row, rest) = std::mem::take(&mut targets).split_at_mut(self.width);
            targets = rest;
            &mut row[self.first..]
        });
        add_rows(targets, weights, &sources[self.first..], self.width);
    }
}

/// Replaces each Hermitian positive definite `size` x `size` matrix A by the unit upper triangular
/// U with A = Uᴴ·D·U, and writes D's diagonal to `pivots`. Only the upper triangle is read.
pub fn ldl<T: Scalar>(matrices: &mut [T], size: usize, pivots: &mut [T::Real]) -> Result<()> {
    let count = rows_of("matrices", matrices, size.saturating_mul(size))?;
    check_shape("pivots", pivots, &[count, size])?;
    for (matrix, pivots) in matrices.chunks_exact_mut(size * size).zip(pivots.chunks_mut(size)) {
        let mut factors = Ldl::new(size, 0);
        factors.upper.copy_from_slice(matrix);
        factors.factor(T::Real::ZERO)?;
        pivots.copy_from_slice(factors.pivots());
        for (k, row) in matrix.chunks_exact_mut(size).enumerate() {
            row[..k].fill(T::ZERO);
            row[k..].copy_from_slice(&factors.row(k)[k..]);
        }
    }
    Ok(())
}
