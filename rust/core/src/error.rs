//! What a kernel can refuse, and the size checks that all kernels share.

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("{name} holds {found} values, but the other arguments call for {expected}")]
    Length { name: &'static str, found: usize, expected: usize },
    #[error("{name} holds {found} values, which is not a whole number of rows of {width}")]
    Rows { name: &'static str, found: usize, width: usize },
    #[error("{0}")]
    Parameter(String),
    #[error("matrix is not positive definite (pivot {0}); add a little to its diagonal")]
    NotPositiveDefinite(usize),
    #[error("matrix is singular (pivot {0}); add a little to its diagonal")]
    Singular(usize),
}

pub type Result<T> = std::result::Result<T, Error>;

/// The number of rows of `width` values in `values`.
pub(crate) fn rows_of<T>(name: &'static str, values: &[T], width: usize) -> Result<usize> {
    if width == 0 || !values.len().is_multiple_of(width) {
        return Err(Error::Rows { name, found: values.len(), width });
    }
    Ok(values.len() / width)
}

/// Checks that `values` is an array of the given shape.
pub(crate) fn check_shape<T>(name: &'static str, values: &[T], shape: &[usize]) -> Result<()> {
    let expected = shape.iter().fold(1, |size: usize, &axis| size.saturating_mul(axis));
    if values.len() != expected {
        return Err(Error::Length { name, found: values.len(), expected });
    }
    Ok(())
}
