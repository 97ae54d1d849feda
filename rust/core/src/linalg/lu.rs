//! The LU factorization with partial pivoting, in the textbook schedule.

use super::add_rows;
use crate::error::{Error, Result, check_shape, rows_of};
use crate::scalar::Scalar;

/// Replaces each `size` x `size` matrix A by L (below the diagonal; its own diagonal is 1) and U.
/// Row `i` of L·U is row `orders[i]` of A.
pub fn lu<T: Scalar>(matrices: &mut [T], size: usize, orders: &mut [usize]) -> Result<()> {
    let count = rows_of("matrices", matrices, size.saturating_mul(size))?;
    check_shape("orders", orders, &[count, size])?;
    for (matrix, order) in matrices.chunks_exact_mut(size * size).zip(orders.chunks_mut(size)) {
        order.iter_mut().enumerate().for_each(|(i, row)| *row = i);
        for k in 0..size {
            let best = largest_in_column(matrix, size, k).ok_or(Error::Singular(k))?;
            order.swap(k, best);
            for column in 0..size {
                matrix.swap(k * size + column, best * size + column);
            }
            let (pivot_row, below) = matrix[k * size..].split_at_mut(size);
            for row in below.chunks_exact_mut(size) {
                let multiplier = row[k] / pivot_row[k];
                row[k] = multiplier;
                add_rows([&mut row[k + 1..]], &[[-multiplier]], &pivot_row[k + 1..], size);
            }
        }
    }
    Ok(())
}

/// The row, from `k` on, with the largest entry in column `k`; none if all are zero.
fn largest_in_column<T: Scalar>(matrix: &[T], size: usize, k: usize) -> Option<usize> {
    let (mut best, mut largest) = (None, T::Real::ZERO);
    for row in k..size {
        let entry = matrix[row * size + k].largest_part();
        if entry > largest {
            (best, largest) = (Some(row), entry);
        }
    }
    best
}
