//! The turbo code of UMTS (3GPP TS 25.212) and LTE (TS 36.212), with the steps that fit it into a frame.

mod decoder;
mod encoder;
mod framing;
mod interleaver;
mod lte;
mod metric;
mod trellis;
mod umts;

pub use decoder::{Algorithm, Decoder};
pub use encoder::Turbo;
pub use framing::Framing;
