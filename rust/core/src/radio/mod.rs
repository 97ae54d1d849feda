//! What lies between the chips and the air: impairments, pulses, and the search for a burst.

mod impairments;
mod polyphase;
mod word_search;

pub use impairments::{amplify, imbalance, oscillate, quantise};
pub use polyphase::{Polyphase, resample};
pub use word_search::find_word;
