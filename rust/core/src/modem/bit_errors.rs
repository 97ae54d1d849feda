//! Error counting.

use crate::error::{Result, check_shape, rows_of};
use crate::simd::vectorized;

/// Counts the positions at which each row of `length` bits differs between `sent` and `decided`.
pub fn count_bit_errors(
    sent: &[u8],
    decided: &[u8],
    length: usize,
    errors: &mut [i64],
) -> Result<()> {
    check_shape("decided", decided, &[sent.len()])?;
    check_shape("errors", errors, &[rows_of("sent", sent, length)?])?;
    let rows = sent.chunks_exact(length).zip(decided.chunks_exact(length));
    vectorized!(for (errors, (sent, decided)) in errors.iter_mut().zip(rows) {
        *errors = 0;
        // A byte cannot overflow on 128 bits, and sums of bytes use every SIMD lane.
        for (sent, decided) in sent.chunks(128).zip(decided.chunks(128)) {
            let wrong: u8 = sent.iter().zip(decided).map(|(a, b)| u8::from(a != b)).sum();
            *errors += i64::from(wrong);
        }
    });
    Ok(())
}
