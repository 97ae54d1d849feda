//! The UMTS turbo code (3GPP TS 25.212), with the steps that fit it into a frame.

mod decoder;
mod encoder;
mod framing;
mod interleaver;
mod metric;
mod trellis;

pub use decoder::{Algorithm, Decoder};
pub use encoder::Turbo;
pub use framing::Framing;
