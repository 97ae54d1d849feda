//! Unitary transforms along rows: FFT with a guard, DCT, Walsh, and the precoders built on them.

mod basis;
mod dct;
mod fft;
mod ofdm;
mod precoder;
mod spread_ofdm;
mod walsh;

pub(crate) use basis::Basis;
pub use fft::{Direction, Fourier};
pub use ofdm::{Guard, ofdm_demodulate, ofdm_modulate};
pub use precoder::{Family, Precoder};
pub use spread_ofdm::SpreadOfdm;
pub use walsh::Walsh;
