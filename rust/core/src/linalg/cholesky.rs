//! The Cholesky factorization, in the textbook schedule.

use super::add_rows;
use crate::error::{Error, Result, rows_of};
use crate::scalar::{Real, Scalar};

/// Replaces each Hermitian `size` x `size` matrix A by the upper triangular U with A = Uᴴ·U.
/// Only the upper triangle is read.
pub fn cholesky<T: Scalar>(matrices: &mut [T], size: usize) -> Result<()> {
    rows_of("matrices", matrices, size.saturating_mul(size))?;
    let mut weights = Vec::new();
    for matrix in matrices.chunks_exact_mut(size * size) {
        for k in 0..size {
            let (above, rest) = matrix.split_at_mut(k * size);
            let (left, row) = rest[..size].split_at_mut(k);
            left.fill(T::ZERO);
            weights.clear();
            weights.extend(above.chunks_exact(size).map(|earlier| [-earlier[k].conj()]));
            add_rows([&mut *row], &weights, &above[k..], size);
            let pivot = Some(row[0].re()).filter(|&pivot| pivot > T::Real::ZERO);
            let root = T::from_real(pivot.ok_or(Error::NotPositiveDefinite(k))?.sqrt());
            row[0] = root;
            for value in &mut row[1..] {
                *value = *value / root;
            }
        }
    }
    Ok(())
}
