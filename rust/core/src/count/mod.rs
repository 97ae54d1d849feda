//! Operation counts, tallied while the arithmetic runs.
//!
//! [`Counted`] and [`CountedReal`] are double-precision numbers that note every operation. The
//! kernels run on them unchanged. [`textbook`] has the slow schedules that the paper's tables assume.

mod fft;
mod number;
mod tally;
pub mod textbook;

pub use fft::MixedRadix;
pub use number::{Counted, CountedReal};
pub use tally::{Operation, Tally, tallied};
