//! From a packet to the bits that are sent, and back: segmentation, fillers and rate matching.

use super::decoder::Output;
use super::interleaver::{LONGEST, SHORTEST, second};
use super::{Decoder, Turbo, lte, umts};
use crate::coding::{CERTAIN, Decoded, Llrs, Selection, planes};
use crate::error::{Error, Result};

/// How a packet of bits becomes a frame of coded ones.
#[derive(Debug, Clone)]
pub struct Framing {
    code: Turbo,
    bits: usize,
    blocks: usize,
    /// Of the coded blocks, joined end to end.
    selection: Selection,
}

impl Framing {
    /// One UMTS block, sent as it is.
    pub fn whole(k: usize) -> Result<Self> {
        let code = Turbo::new(k)?;
        Ok(Self::of(k, 1, (0..code.coded() as u32).collect(), code))
    }

    /// `bits` go into `length` coded ones as in the UMTS downlink, with its second interleaver.
    pub fn umts(bits: usize, length: usize) -> Result<Self> {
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
        let matched = if length <= coded {
            umts::punctured(coded, length)
        } else {
            umts::repeated(coded, length)
        };
        Ok(Self::of(bits, blocks, second(length).map(|i| matched[i]).collect(), code))
    }

    /// One LTE block, from redundancy version `rv` on.
    pub fn lte(bits: usize, length: usize, rv: usize) -> Result<Self> {
        let fits = bits > 0 && (1..=1 << 30).contains(&length) && rv < 4;
        let Some(permutation) = lte::permutation(bits).filter(|_| fits) else {
            return Err(Error::Parameter(format!(
                "LTE has no block of {bits} bits in {length}, with rv = {rv}"
            )));
        };
        let code = Turbo { permutation };
        Ok(Self::of(bits, 1, lte::matched(code.k(), code.k() - bits, rv, length), code))
    }

    fn of(bits: usize, blocks: usize, sources: Vec<u32>, code: Turbo) -> Self {
        Self { selection: Selection::new(sources, blocks * code.coded()), code, bits, blocks }
    }

    /// The zeros in front of the first block that make all blocks one length.
    fn fillers(&self) -> usize {
        self.blocks * self.code.k() - self.bits
    }

    pub fn encode(&self, bits: &[u8], sent: &mut [u8]) -> Result<()> {
        let (k, coded) = (self.code.k(), self.code.coded());
        let (mut filled, mut joined) = (vec![0; self.blocks * k], vec![0; self.blocks * coded]);
        planes::encode(bits, self.bits, sent, self.selection.len(), |message, sent| {
            filled[self.fillers()..].copy_from_slice(message);
            for (bits, coded) in filled.chunks_exact(k).zip(joined.chunks_exact_mut(coded)) {
                self.code.encode(bits, coded);
            }
            self.selection.select(&joined, sent);
        })
    }

    pub fn decode(&self, decoder: Decoder, llr: Llrs, out: Decoded) -> Result<()> {
        let (length, coded) = (self.selection.len(), self.code.coded());
        let blocks = self.blocks * out.packets(llr, self.bits, length)?;
        let (mut joined, mut room) = (vec![0.0; self.blocks * coded], Vec::new());
        let mut read_packet = |packet: usize, joined: &mut [f32]| {
            self.selection.combine(llr.row(packet, length, &mut room), joined);
            let fillers = joined.iter_mut().step_by(3).take(self.fillers());
            fillers.filter(|llr| !llr.is_nan()).for_each(|llr| *llr = CERTAIN);
        };
        let read = &mut |block: usize, out: &mut [f32]| {
            if self.blocks == 1 {
                return read_packet(block, out);
            }
            if block.is_multiple_of(self.blocks) {
                read_packet(block / self.blocks, &mut joined);
            }
            out.copy_from_slice(&joined[block % self.blocks * coded..][..coded]);
        };
        match out {
            Decoded::Bits(out) => {
                let write = &mut |block: usize, bits: &[u8]| self.put(block, bits, out);
                decoder.run(&self.code, blocks, read, Output::Bits(write))
            }
            Decoded::Soft(out) => {
                let write = &mut |block: usize, llr: &[f32]| self.put(block, llr, out);
                decoder.run(&self.code, blocks, read, Output::Soft(write))
            }
            Decoded::Extrinsic(out) => {
                // With early stop a packet's blocks end in any order.
                let mut found = vec![0.0; blocks * coded];
                let write = &mut |block: usize, llr: &[f32]| {
                    found[block * coded..][..coded].copy_from_slice(llr);
                };
                decoder.run(&self.code, blocks, read, Output::Extrinsic(write))?;
                let packets =
                    found.chunks_exact(self.blocks * coded).zip(out.chunks_exact_mut(length));
                for (packet, (found, out)) in packets.enumerate() {
                    self.selection.extrinsic(llr.row(packet, length, &mut room), found, out);
                }
                Ok(())
            }
        }
    }

    /// Writes what a block has of its packet's message.
    fn put<T: Copy>(&self, block: usize, values: &[T], out: &mut [T]) {
        let (packet, first) = (block / self.blocks, block % self.blocks * values.len());
        let data = &values[self.fillers().saturating_sub(first).min(values.len())..];
        let place = packet * self.bits + first.saturating_sub(self.fillers());
        out[place..][..data.len()].copy_from_slice(data);
    }
}
