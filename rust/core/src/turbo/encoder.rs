//! One code block: its interleaver and its encoder.

use super::interleaver;
use super::trellis::TAIL;
use crate::error::Result;

/// The turbo code for blocks of one length.
#[derive(Debug, Clone)]
pub struct Turbo {
    pub(super) permutation: Vec<u32>,
}

impl Turbo {
    pub fn new(k: usize) -> Result<Self> {
        interleaver::internal(k).map(|permutation| Self { permutation })
    }

    /// The second encoder's input `i` is bit `permutation[i]`.
    pub fn permutation(&self) -> &[u32] {
        &self.permutation
    }

    pub fn k(&self) -> usize {
        self.permutation.len()
    }

    /// The bits of a coded block, with its tails.
    pub fn coded(&self) -> usize {
        3 * self.k() + 4 * TAIL
    }

    /// Each bit with its two parities, then the first encoder's tail and the second's. A word holds
    /// one bit of 32 blocks.
    pub(super) fn encode(&self, bits: &[u32], coded: &mut [u32]) {
        let (body, tails) = coded.split_at_mut(3 * self.k());
        let mut encoders = [Cells::default(); 2];
        let inputs = bits.iter().zip(&self.permutation);
        for (out, (&bit, &other)) in body.as_chunks_mut::<3>().0.iter_mut().zip(inputs) {
            *out = [bit, encoders[0].parity(bit), encoders[1].parity(bits[other as usize])];
        }
        for (mut cells, tail) in encoders.into_iter().zip(tails.chunks_exact_mut(2 * TAIL)) {
            for pair in tail.as_chunks_mut::<2>().0 {
                *pair = [cells.feedback(), cells.parity(cells.feedback())];
            }
        }
    }
}

/// A constituent encoder, with its newest cell first.
#[derive(Clone, Copy, Default)]
struct Cells([u32; 3]);

impl Cells {
    fn feedback(self) -> u32 {
        self.0[1] ^ self.0[2]
    }

    /// Takes a step.
    fn parity(&mut self, input: u32) -> u32 {
        let (fed, [first, second, third]) = (input ^ self.feedback(), self.0);
        self.0 = [fed, first, second];
        fed ^ first ^ third
    }
}
