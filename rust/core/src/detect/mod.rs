//! Maximum-likelihood detection: three exact searches for the block of symbols `s` that is nearest
//! to `y = H·s`. They write constellation points. Near ties need double precision.

mod sphere;
mod tree;
mod viterbi;

pub use sphere::{sphere, sphere_decode};
pub use tree::tree;
pub use viterbi::viterbi;

use crate::error::{Error, Result};

/// `points^symbols`, refused if it is beyond what any search could hold or visit.
fn combinations(points: usize, symbols: usize, limit: usize) -> Result<usize> {
    let count = u32::try_from(symbols).ok().and_then(|symbols| points.checked_pow(symbols));
    count.filter(|&count| count <= limit).ok_or_else(|| {
        Error::Parameter(format!("a search over {points}^{symbols} combinations is too large"))
    })
}
