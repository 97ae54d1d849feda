//! Factorizations of row-major matrices, over any [`Scalar`](crate::scalar::Scalar).

mod cholesky;
mod ldl;
mod lu;
mod rows;

pub use cholesky::cholesky;
pub(crate) use ldl::Ldl;
pub use ldl::ldl;
pub use lu::lu;
pub(crate) use rows::{add_rows, dot, multiply, scale_into, scale_row, sum_terms, sum_terms_for};
