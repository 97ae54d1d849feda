//! Bits to symbols and back.

mod bit_errors;
mod expected_errors;
mod llr;
mod modulation;
mod posterior;
mod soft_symbols;
mod table;

pub use bit_errors::count_bit_errors;
pub use modulation::Modulation;
pub(crate) use posterior::Posterior;
