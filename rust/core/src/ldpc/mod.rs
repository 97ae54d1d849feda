//! Low-density parity-check codes: those of 5G NR, and those of any matrix.

mod decoder;
mod elimination;
mod float;
mod layers;
mod matrix;
mod min_sum;
mod nr;

pub use decoder::{Algorithm, Decoder};
pub use matrix::Ldpc;
pub use nr::NrLdpc;
