//! What happens between the antennas.

mod fir;
mod moving;
mod noise;
mod overlap_save;
mod quality;
mod rays;

pub use fir::{Antennas, fir, frequency_response};
pub use moving::moving_fir;
pub use noise::{Gaussian, Noise};
pub use quality::{QUALITIES, null_scores, qualities};
pub use rays::Rays;
