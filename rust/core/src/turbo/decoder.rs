//! Iterative decoding, with one block in each SIMD lane.

use fearless_simd::i16x16;

use super::Turbo;
use super::metric::{Fixed, MaxLog, Metric, Probability, TILE};
use super::trellis::{Constituent, TAIL, Trellis};
use crate::error::{Error, Result, check_shape, rows_of};
use crate::scalar::Real;
use crate::simd::{Simd, vectorized};

/// An LLR of this size or more is a certainty, and says nothing of the others' scale.
pub(super) const CERTAIN: f32 = 1e35;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Algorithm {
    /// Scaled max-log-MAP in 16 bits.
    MaxLog,
    /// The same in floating point.
    FloatMaxLog,
    LogMap,
}

#[derive(Debug, Clone, Copy)]
pub struct Decoder {
    pub algorithm: Algorithm,
    pub iterations: usize,
    /// Ends a block once both constituent decoders make the same decisions.
    pub early_stop: bool,
}

/// Writes a block's LLRs. The blocks are asked for in order.
type Read<'a> = &'a mut dyn FnMut(usize, &mut [f32]);
/// Takes a block's decisions: for each bit a mask, of which it has this lane.
type Write<'a> = &'a mut dyn FnMut(usize, &[u32], usize);

impl Decoder {
    /// From log P(0)/P(1) for each coded bit to each block's bits. Infinities are certainties.
    pub fn decode<R: Real>(self, code: &Turbo, llr: &[R], bits: &mut [u8]) -> Result<()> {
        let (k, coded) = (code.k(), code.coded());
        let blocks = rows_of("llr", llr, coded)?;
        check_shape("bits", bits, &[blocks, k])?;
        let mut read = |block: usize, out: &mut [f32]| {
            vectorized!(for (out, llr) in out.iter_mut().zip(&llr[block * coded..]) {
                *out = llr.to_f64() as f32;
            });
        };
        self.run(code, blocks, &mut read, &mut |block, ones, lane| {
            extract(ones, lane, &mut bits[block * k..][..k]);
        })
    }

    pub(super) fn run(self, code: &Turbo, blocks: usize, read: Read, write: Write) -> Result<()> {
        if self.iterations == 0 {
            return Err(Error::Parameter("iterations = 0 must be at least 1".into()));
        }
        let job = Job { decoder: self, code, blocks, read, write };
        match self.algorithm {
            Algorithm::MaxLog => {
                #[cfg(target_arch = "x86_64")]
                if let Some(wide) = crate::simd::Avx512::detect().filter(|_| blocks > 16) {
                    return wide.vectorize(
                        #[inline(always)]
                        || job.run::<Fixed<crate::simd::WideWords>>(wide, wide.0),
                    );
                }
                vectorized!(simd => job.run::<Fixed<i16x16<_>>>(simd, simd))
            }
            Algorithm::FloatMaxLog => vectorized!(simd => job.run::<MaxLog<_>>(simd, simd)),
            Algorithm::LogMap => vectorized!(simd => job.run::<Probability<_>>(simd, simd)),
        }
    }
}

pub(super) fn extract(ones: &[u32], lane: usize, bits: &mut [u8]) {
    vectorized!(for (bit, mask) in bits.iter_mut().zip(ones) {
        *bit = (mask >> lane & 1) as u8;
    });
}

struct Job<'a, 'b> {
    decoder: Decoder,
    code: &'a Turbo,
    blocks: usize,
    read: Read<'a>,
    write: Write<'b>,
}

impl Job<'_, '_> {
    #[inline(always)]
    fn run<M: Metric>(self, token: M::Token, simd: impl Simd) -> Result<()> {
        let Self { decoder, code, blocks, read, write } = self;
        let (k, coded) = (code.k(), code.coded());
        // An odd number of cache lines keeps the rows out of each other's cache sets.
        let stride = coded.next_multiple_of(64) + 32;
        let (mut llr, mut rows) = (vec![0.0; coded], vec![M::Lane::default(); M::LANES * stride]);
        let mut tile = vec![M::Lane::default(); TILE * M::LANES];
        // The systematic bits, the two parities, and the tails.
        let mut odds = vec![M::even(token); coded];
        let mut beliefs = odds[..k].to_vec();
        let (mut trellis, in_order) = (Trellis::new(token, k), Vec::from_iter(0..k as u32));
        let mut ones = [vec![0; k], vec![0; k]];
        for first in (0..blocks).step_by(M::LANES) {
            let count = M::LANES.min(blocks - first);
            for lane in 0..count {
                read(first + lane, &mut llr);
                let mut nan = 0;
                for llr in &llr {
                    nan |= u32::from(llr.is_nan());
                }
                if nan != 0 {
                    return Err(Error::Parameter(
                        "llr holds NaN; give 0 for a bit of which nothing is known".into(),
                    ));
                }
                M::convert(&llr, &mut rows[lane * stride..][..coded], simd);
            }
            // Spare lanes get work too, lest stale or empty ones slow the arithmetic down.
            for lane in count..M::LANES {
                rows.copy_within(..coded, lane * stride);
            }
            for start in (0..coded).step_by(TILE) {
                M::transpose(&rows[start..], stride, &mut tile, simd);
                for n in start..coded.min(start + TILE) {
                    let place = if n < 3 * k { n % 3 * k + n / 3 } else { n };
                    odds[place] = M::load(token, &tile[(n - start) * M::LANES..][..M::LANES]);
                }
            }
            let systematic = &odds[..k];
            beliefs.copy_from_slice(systematic);
            let mut open = u32::MAX >> (32 - count);
            for iteration in 1..=decoder.iterations {
                for (half, order) in [&in_order[..], code.permutation()].into_iter().enumerate() {
                    let (parity, tail) =
                        (&odds[(1 + half) * k..], &odds[3 * k + half * 2 * TAIL..]);
                    let constituent =
                        Constituent { order, systematic, parity, tail: &tail[..2 * TAIL] };
                    trellis.run(&constituent, &mut beliefs, &mut ones[half]);
                }
                let undecided = match (iteration < decoder.iterations, decoder.early_stop) {
                    (false, _) => 0,
                    (true, false) => u32::MAX,
                    (true, true) => {
                        ones[0].iter().zip(&ones[1]).fold(0, |any, (a, b)| any | (a ^ b))
                    }
                };
                for lane in (0..count).filter(|lane| (open & !undecided) >> lane & 1 == 1) {
                    write(first + lane, &ones[1], lane);
                }
                open &= undecided;
                if open == 0 {
                    break;
                }
            }
        }
        Ok(())
    }
}
