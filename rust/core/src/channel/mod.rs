//! What happens between the antennas.

mod fir;
mod moving;
mod noise;

pub use fir::{Antennas, fir, frequency_response};
pub use moving::moving_fir;
pub use noise::{Gaussian, Noise};
