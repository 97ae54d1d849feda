//! Segmentation, rate matching and the second interleaver, as in the downlink.

use super::decoder::CERTAIN;
use super::interleaver::{LONGEST, SHORTEST, second};
use super::{Decoder, Turbo};
use crate::error::{Error, Result, check_shape, rows_of};
use crate::scalar::Real;

/// How a packet of bits becomes a frame of coded ones.
#[derive(Debug, Clone)]
pub struct Framing {
    code: Turbo,
    bits: usize,
    blocks: usize,
    /// For each bit that is sent, its place in the coded blocks joined end to end.
    sources: Vec<u32>,
}

impl Framing {
    /// `bits` go into `length` coded ones.
    pub fn new(bits: usize, length: usize) -> Result<Self> {
        if bits == 0 || bits.max(length) > 1 << 30 {
            return Err(Error::Parameter(format!("{bits} and {length} bits must be 1 to 2^30")));
        }
        let blocks = bits.div_ceil(LONGEST);
        let code = Turbo::new(bits.div_ceil(blocks).max(SHORTEST))?;
        let coded = blocks * code.coded();
        if length < coded / 3 {
            return Err(Error::Parameter(format!(
                "{length} bits cannot hold the {} that are never punctured",
                coded / 3
            )));
        }
        let matched =
            if length <= coded { punctured(coded, length) } else { repeated(coded, length) };
        Ok(Self { code, bits, blocks, sources: second(length).map(|i| matched[i]).collect() })
    }

    /// The zeros in front of the first block that make all blocks one length.
    fn fillers(&self) -> usize {
        self.blocks * self.code.k() - self.bits
    }

    pub fn encode(&self, bits: &[u8], sent: &mut [u8]) -> Result<()> {
        let length = self.sources.len();
        check_shape("sent", sent, &[rows_of("bits", bits, self.bits)?, length])?;
        let mut filled = vec![0; self.blocks * self.code.k()];
        let mut coded = vec![0; self.blocks * self.code.coded()];
        for (bits, sent) in bits.chunks_exact(self.bits).zip(sent.chunks_exact_mut(length)) {
            filled[self.fillers()..].copy_from_slice(bits);
            self.code.encode(&filled, &mut coded)?;
            for (sent, &source) in sent.iter_mut().zip(&self.sources) {
                *sent = coded[source as usize];
            }
        }
        Ok(())
    }

    pub fn decode<R: Real>(&self, decoder: Decoder, llr: &[R], bits: &mut [u8]) -> Result<()> {
        let (length, coded, k) = (self.sources.len(), self.code.coded(), self.code.k());
        let packets = rows_of("llr", llr, length)?;
        check_shape("bits", bits, &[packets, self.bits])?;
        let (mut joined, mut decided) = (vec![0.0; self.blocks * coded], vec![0; k]);
        let repeats = length > joined.len();
        let mut read = |block: usize, out: &mut [f32]| {
            if block.is_multiple_of(self.blocks) {
                let sent = llr[block / self.blocks * length..].iter().zip(&self.sources);
                joined.fill(0.0);
                for (&llr, &source) in sent {
                    let llr = llr.to_f64() as f32;
                    // Certainties that contradict each other cancel, where infinities would not.
                    joined[source as usize] +=
                        if repeats { llr.clamp(-CERTAIN, CERTAIN) } else { llr };
                }
                let fillers = joined.iter_mut().step_by(3).take(self.fillers());
                fillers.filter(|llr| !llr.is_nan()).for_each(|llr| *llr = CERTAIN);
            }
            out.copy_from_slice(&joined[block % self.blocks * coded..][..coded]);
        };
        let mut write = |block: usize, ones: &[u32], lane: usize| {
            super::decoder::extract(ones, lane, &mut decided);
            let (packet, first) = (block / self.blocks, block % self.blocks * k);
            let data = &decided[self.fillers().saturating_sub(first).min(k)..];
            let place = packet * self.bits + first.saturating_sub(self.fillers());
            bits[place..][..data.len()].copy_from_slice(data);
        };
        decoder.run(&self.code, packets * self.blocks, &mut read, &mut write)
    }
}

/// The bits that stay when each parity stream is thinned evenly. The systematic one is left whole.
fn punctured(coded: usize, length: usize) -> Vec<u32> {
    let (stream, removed) = ((coded / 3) as i64, (coded - length) as i64);
    let steps = [(0, 0), (2 * stream, (removed + 1) / 2 * 2), (stream, removed / 2)];
    let mut errors = [stream; 3];
    let mut stays = |n: usize| {
        let ((plus, minus), error) = (steps[n % 3], &mut errors[n % 3]);
        *error -= minus;
        let stays = *error > 0;
        *error += if stays { 0 } else { plus };
        stays
    };
    (0..coded).filter(|&n| stays(n)).map(|n| n as u32).collect()
}

fn repeated(coded: usize, length: usize) -> Vec<u32> {
    let (mut matched, mut error) = (Vec::with_capacity(length), 1);
    for n in 0..coded as u32 {
        matched.push(n);
        error -= 2 * (length - coded) as i64;
        while error <= 0 {
            matched.push(n);
            error += 2 * coded as i64;
        }
    }
    matched
}
