//! Operation counts, tallied while the arithmetic runs.
//!
//! [`Counted`] and [`CountedReal`] are double-precision numbers that note every operation. The
//! kernels run on them unchanged. [`textbook`] and [`textbook_rls`] have the slow schedules that the
//! papers' formulas assume.

mod fft;
mod lanes;
mod number;
mod tally;
pub mod textbook;
pub mod textbook_rls;

pub use fft::MixedRadix;
pub use number::{Counted, CountedReal};
pub use tally::{Operation, Tally, tallied};
