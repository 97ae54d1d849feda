//! What a kernel can refuse, and the size checks that all kernels share.

use std::fmt;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Error {
    Length { name: &'static str, found: usize, expected: usize },
    Rows { name: &'static str, found: usize, width: usize },
    Parameter(String),
    NotPositiveDefinite(usize),
    Singular(usize),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const FIX: &str = "add a little to its diagonal";
        match self {
            Self::Length { name, found, expected } => {
                write!(
                    f,
                    "{name} holds {found} values, but the other arguments call for {expected}"
                )
            }
            Self::Rows { name, found, width } => {
                write!(
                    f,
                    "{name} holds {found} values, which is not a whole number of rows of {width}"
                )
            }
            Self::Parameter(message) => f.write_str(message),
            Self::NotPositiveDefinite(pivot) => {
                write!(f, "matrix is not positive definite (pivot {pivot}); {FIX}")
            }
            Self::Singular(pivot) => write!(f, "matrix is singular (pivot {pivot}); {FIX}"),
        }
    }
}

impl std::error::Error for Error {}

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
    check_length(name, values.len(), shape)
}

/// Not generic and not inlined, so that it is compiled once and not for every check.
#[inline(never)]
fn check_length(name: &'static str, found: usize, shape: &[usize]) -> Result<()> {
    let expected = shape.iter().fold(1, |size: usize, &axis| size.saturating_mul(axis));
    if found != expected {
        return Err(Error::Length { name, found, expected });
    }
    Ok(())
}
