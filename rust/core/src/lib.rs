//! The per-sample work of the `mcbs` link simulator.
//!
//! Kernels take flat, row-major slices that hold a whole batch, and write into slices that the
//! caller owns. They are generic over the traits in [`scalar`], and choose their instruction set
//! at run time (see [`simd`]). Sizes that do not fit together give an [`Error`], never a panic.

pub mod adapt;
pub mod banded;
pub mod channel;
pub mod coding;
pub mod complex;
pub mod convolutional;
pub mod count;
pub mod detect;
pub mod equalize;
mod error;
pub mod ldpc;
pub mod linalg;
pub mod modem;
pub mod radio;
pub mod random;
pub mod scalar;
pub mod simd;
pub mod space_time;
pub mod transform;
pub mod turbo;

pub use error::{Error, Result};
