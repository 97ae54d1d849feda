//! Unitary transforms along rows: FFT with a guard, DCT, spreading codes, and the precoders and
//! modulators built on them.

mod abreast;
mod basis;
mod codes;
mod dct;
mod fingers;
mod ofdm;
mod precoder;
mod single_carrier;
mod spread_ofdm;
mod walsh;

pub(crate) use basis::Basis;
pub use codes::Codes;
pub(crate) use codes::Mixer;
pub use fingers::Fingers;
pub use ofdm::{Guard, MappedOfdm, ofdm_demodulate, ofdm_modulate};
pub use precoder::{Family, Precoder};
pub use single_carrier::SingleCarrier;
pub use spread_ofdm::SpreadOfdm;
pub use walsh::Walsh;
pub(crate) use walsh::hadamard;
