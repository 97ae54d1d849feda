//! Equalizers for the per-tone model `y = diag(gain)·Θ·s + white noise`.
//!
//! Each does its set-up once for a channel and then runs all the blocks that share it. Each
//! writes unbiased estimates of unit-energy symbols, with the variance of their error.

mod block;
mod block_dfe;
mod block_linear;
mod distance;
mod expectation_propagation;
mod gram;
mod model;
mod per_tone;
mod per_tone_walsh;
mod prefilter;
mod prefilter_abreast;

pub use block::Criterion;
pub use block_dfe::block_dfe;
pub use block_linear::block_linear;
pub use distance::distance;
pub use expectation_propagation::expectation_propagation;
pub(crate) use model::Channel;
pub use model::{Estimates, ToneModel};
pub use per_tone::{Combiner, per_tone, per_tone_with_noise_variance};
pub use prefilter::Prefilter;
