//! The size of a block's LLRs, which a decoder in whole numbers must fit into its range.

use crate::error::{Error, Result};
use crate::simd::vectorized;

/// An LLR of this size or more is a certainty, and says nothing of the others' scale.
pub(crate) const CERTAIN: f32 = 1e35;
/// And one of this size or less is an erasure.
const ERASED: f32 = 1e-35;

/// Of true LLRs that leave a decoder work to do, a tenth are below the first and above the second.
const WEAK: f32 = 2.0;
const STRONG: f32 = 3.0;
const LARGE: f32 = 10.0;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Scale {
    /// The factor that makes the LLRs look like such. It is 1 if they already do.
    pub gain: f32,
    /// Whether a tenth of them are large, as at a high rate, with dense QAM or in fading.
    pub wide: bool,
}

impl Scale {
    /// It goes by deciles, since a mean would let the strong bits of a faded block drown the weak.
    pub fn of(llr: &[f32]) -> Result<Self> {
        let [nan, known, weak, strong, large] = vectorized!({
            let (mut nan, mut known, mut weak, mut strong, mut large) =
                (0u32, 0u32, 0u32, 0u32, 0u32);
            for llr in llr {
                let counts = informs(llr.abs());
                nan |= u32::from(llr.is_nan());
                known += u32::from(counts);
                weak += u32::from(counts & (llr.abs() < WEAK));
                strong += u32::from(counts & (llr.abs() > STRONG));
                large += u32::from(counts & (llr.abs() > LARGE));
            }
            [nan, known, weak, strong, large]
        });
        if nan != 0 {
            refuse_nan(llr)?;
        }
        let gain = if weak < known.div_ceil(10) {
            (WEAK / decile(llr, 1)).min(1.0)
        } else if strong < known.div_ceil(10) {
            (STRONG / decile(llr, 9)).max(1.0)
        } else {
            1.0
        };
        Ok(Self { gain, wide: large > known / 10 })
    }
}

#[inline(always)]
fn informs(size: f32) -> bool {
    (size > ERASED) & (size < CERTAIN)
}

/// Of the sizes that inform, of which there must be one.
fn decile(llr: &[f32], tenths: usize) -> f32 {
    // Steps of the golden ratio meet every bit of a symbol, whatever the modulation.
    let place = |i: u32| (u64::from(i.wrapping_mul(0x9e37_79b9)) * llr.len() as u64) >> 32;
    let mut sizes = Vec::with_capacity(96);
    sizes.extend((0..96).map(|i| llr[place(i) as usize].abs()).filter(|&size| informs(size)));
    if sizes.len() < 24 {
        sizes = llr.iter().map(|llr| llr.abs()).filter(|&size| informs(size)).collect();
    }
    let rank = sizes.len() * tenths / 10;
    *sizes.select_nth_unstable_by_key(rank, |size| size.to_bits()).1
}

pub(crate) fn refuse_nan(llr: &[f32]) -> Result<()> {
    let nan = vectorized!(llr.iter().fold(0, |any, llr| any | u32::from(llr.is_nan())));
    if nan != 0 {
        return Err(Error::Parameter(
            "llr holds NaN; give 0 for a bit of which nothing is known".into(),
        ));
    }
    Ok(())
}
