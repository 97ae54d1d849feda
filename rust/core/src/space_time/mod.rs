//! Orthogonal space-time block codes on whole blocks, and the combining of what arrives.
//!
//! A receiver sees *branches*: one row of tones for each receive antenna and slot, with the
//! conjugated slots conjugated back. Each branch is then linear in the streams.

mod combine;
mod design;
mod weights;

pub use combine::Combining;
pub use design::Design;
pub use weights::orthogonal_weights;
