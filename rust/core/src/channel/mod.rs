//! What happens between the antennas, and the combining that undoes their number.

mod combine;
mod fir;
mod noise;

pub use combine::combine_antennas;
pub use fir::{Antennas, fir, frequency_response};
pub use noise::{Gaussian, Noise};
