//! Feed-forward convolutional codes of rate 1/n, punctured or not.

mod bcjr;
mod code;
mod decoder;
mod trellis;
mod viterbi;

pub use code::Convolutional;
pub use decoder::Algorithm;
