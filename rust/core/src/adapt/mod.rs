//! Equalizers that learn their weights from known symbols.

mod least_squares;
mod triangle;

pub use least_squares::{Training, least_squares};
