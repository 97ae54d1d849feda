//! The LDLᴴ factorization that the block equalizers run on, and its triangular solves.
//!
//! It is kept as A = Uᴴ·D·U with U = Lᴴ, so that every inner loop runs along rows. Right-hand
//! sides are the columns of a row-major matrix, which puts the SIMD lanes across them.

use std::array::from_fn;
use std::ops::Range;

use super::{add_rows, scale_row};
use crate::error::{Error, Result, check_shape, rows_of};
use crate::scalar::{Real, Scalar, lanes};
use crate::simd::vectorized;

/// Rows updated together, so that each finished row is loaded once for all of them.
const PANEL: usize = 4;

/// Whole panels, then the rows left over one by one.
fn panels(size: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
    let whole = size - size % PANEL;
    (0..whole).step_by(PANEL).map(|k| k..k + PANEL).chain((whole..size).map(|k| k..k + 1))
}

/// Calls a method that is generic over the number of rows in `$panel`.
macro_rules! for_panel {
    ($panel:expr, $self:ident.$method:ident($($argument:expr),*)) => {
        if $panel.len() == PANEL {
            $self.$method::<PANEL>($panel.start, $($argument),*)
        } else {
            $self.$method::<1>($panel.start, $($argument),*)
        }
    };
}

/// The first `R` rows of a matrix `width` wide, from column `first` on.
fn rows_mut<T, const R: usize>(mut matrix: &mut [T], width: usize, first: usize) -> [&mut [T]; R] {
    from_fn(|_| {
        let (row, rest) = std::mem::take(&mut matrix).split_at_mut(width);
        matrix = rest;
        &mut row[first..]
    })
}

/// Room for one factorization, to be used again and again.
pub(crate) struct Ldl<T: Scalar> {
    size: usize,
    columns: usize,
    upper: Vec<T>,
    pivots: Vec<T::Real>,
    inverse_pivots: Vec<T::Real>,
    weights: Vec<T>,
}

impl<T: Scalar> Ldl<T> {
    /// Room for a `size` x `size` matrix A with `border` more columns B on its right. Factoring
    /// turns the border into D⁻¹·U⁻ᴴ·B, which is what a Schur complement needs.
    pub(crate) fn new(size: usize, border: usize) -> Self {
        Self {
            size,
            columns: size + border,
            upper: vec![T::ZERO; size * (size + border)],
            pivots: vec![T::Real::ZERO; size],
            inverse_pivots: vec![T::Real::ZERO; size],
            weights: vec![T::ZERO; size * PANEL],
        }
    }

    /// Row `k` with its border: of A before factoring, of U after. Nothing left of the diagonal
    /// counts.
    pub(crate) fn row(&self, k: usize) -> &[T] {
        &self.upper[k * self.columns..][..self.columns]
    }

    pub(crate) fn row_mut(&mut self, k: usize) -> &mut [T] {
        &mut self.upper[k * self.columns..][..self.columns]
    }

    /// All the rows.
    pub(crate) fn entries_mut(&mut self) -> &mut [T] {
        &mut self.upper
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
        let lanes = vectorized!(simd => lanes::<_, T>(simd));
        let register = if lanes > 1 { 2 * lanes } else { 1 };
        for panel in panels(self.size) {
            // Starting a little left of the diagonal keeps to whole registers of the widest kind.
            let length = (self.columns - panel.start).next_multiple_of(register);
            let first = self.columns.checked_sub(length).unwrap_or(panel.start);
            for_panel!(panel, self.eliminate(first, 0..panel.start));
            for k in panel.clone() {
                self.eliminate::<1>(k, if lanes > 1 { first } else { k }, panel.start..k);
                let pivot = Some(self.row(k)[k].re()).filter(|&pivot| pivot > floor);
                self.pivots[k] = pivot.ok_or(Error::NotPositiveDefinite(k))?;
                let inverse = T::Real::ONE / self.pivots[k];
                self.inverse_pivots[k] = inverse;
                let row = self.row_mut(k);
                scale_row(&mut row[if lanes > 1 { first } else { k + 1 }..], inverse);
                row[first..k].fill(T::ZERO);
                row[k] = T::from_real(T::Real::ONE);
            }
        }
        Ok(())
    }

    /// Takes the finished rows `above` out of the `R` rows from `k` on, from column `first` on.
    fn eliminate<const R: usize>(&mut self, k: usize, first: usize, above: Range<usize>) {
        if above.is_empty() {
            return;
        }
        let (finished, rest) = self.upper.split_at_mut(k * self.columns);
        let finished = &finished[above.start * self.columns + first..];
        let weights = &mut self.weights.as_chunks_mut::<R>().0[..above.len()];
        let rows = finished.chunks(self.columns).zip(&self.pivots[above]);
        for (weights, (row, &pivot)) in weights.iter_mut().zip(rows) {
            let row = &row[k - first..][..R];
            *weights = from_fn(|r| row[r].conj().scale(-pivot));
        }
        add_rows(rows_mut(rest, self.columns, first), weights, finished, self.columns);
    }

    /// Replaces the `size` x `width` matrix X by U⁻ᴴ·X.
    pub(crate) fn solve_lower(&mut self, x: &mut [T], width: usize) {
        for panel in panels(self.size) {
            let (solved, rest) = x.split_at_mut(panel.start * width);
            for_panel!(panel, self.subtract_down(0..panel.start, solved, rest, width));
            for k in panel.start + 1..panel.end {
                let (solved, rest) = x.split_at_mut(k * width);
                self.subtract_down::<1>(k, panel.start..k, solved, rest, width);
            }
        }
    }

    /// Subtracts (border)ᴴ·X from Y, where X has `size` rows and Y one for each border column.
    pub(crate) fn subtract_border(&mut self, x: &[T], width: usize, y: &mut [T]) {
        for rows in panels(self.columns - self.size) {
            let columns = self.size + rows.start..self.size + rows.end;
            for_panel!(
                columns,
                self.subtract_down(0..self.size, x, &mut y[rows.start * width..], width)
            );
        }
    }

    /// Subtracts `conj(U[j, k + r])` times row `j` of X from row `r` of `targets`.
    fn subtract_down<const R: usize>(
        &mut self,
        k: usize,
        j: Range<usize>,
        x: &[T],
        targets: &mut [T],
        width: usize,
    ) {
        let weights = &mut self.weights.as_chunks_mut::<R>().0[..j.len()];
        let rows = self.upper[j.start * self.columns..].chunks_exact(self.columns);
        for (weights, row) in weights.iter_mut().zip(rows) {
            let row = &row[k..k + R];
            *weights = from_fn(|r| -row[r].conj());
        }
        add_rows(rows_mut(targets, width, 0), weights, &x[j.start * width..], width);
    }

    /// Replaces X by D⁻¹·X.
    pub(crate) fn solve_diagonal(&self, x: &mut [T], width: usize) {
        for (row, &inverse) in x.chunks_exact_mut(width.max(1)).zip(&self.inverse_pivots) {
            scale_row(row, inverse);
        }
    }

    /// Replaces X by U⁻¹·X, last row first. `settle(k, row)` sees each row when it is final, and
    /// may change what the rows above it are solved with: that is decision feedback.
    pub(crate) fn solve_upper(
        &mut self,
        x: &mut [T],
        width: usize,
        mut settle: impl FnMut(usize, &mut [T]),
    ) {
        for panel in panels(self.size).rev() {
            for_panel!(panel, self.subtract_up(panel.end..self.size, x, width));
            for k in panel.clone().rev() {
                self.subtract_up::<1>(k, k + 1..panel.end, x, width);
                settle(k, &mut x[k * width..][..width]);
            }
        }
    }

    /// Subtracts `U[k + r, j]` times row `j` of X from its row `k + r`.
    fn subtract_up<const R: usize>(
        &mut self,
        k: usize,
        j: Range<usize>,
        x: &mut [T],
        width: usize,
    ) {
        let (open, solved) = x.split_at_mut(j.start * width);
        let rows: [&[T]; R] = from_fn(|r| &self.upper[(k + r) * self.columns..][j.clone()]);
        let weights = &mut self.weights.as_chunks_mut::<R>().0[..j.len()];
        for (j, weights) in weights.iter_mut().enumerate() {
            *weights = from_fn(|r| -rows[r][j]);
        }
        add_rows(rows_mut(&mut open[k * width..], width, 0), weights, solved, width);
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
