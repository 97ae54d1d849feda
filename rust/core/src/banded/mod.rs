//! Receivers for blocks whose channel changes from chip to chip, and so is a band matrix in time.

mod belief;
mod ldl;
mod lmmse;
mod model;
mod rake;

pub use belief::{Beliefs, posterior};
pub use lmmse::{Prior, lmmse};
pub use model::{BandedModel, Blocks};
pub use rake::{Spreading, rake};
