//! What the channel codes share.

mod decoded;
pub(crate) mod metric;
pub(crate) mod planes;
mod scale;
mod selection;

pub use decoded::{Decoded, Llrs};
pub(crate) use scale::{CERTAIN, Scale, refuse_nan};
pub(crate) use selection::Selection;
