//! One code block: its interleaver and its encoder.

use super::interleaver;
use super::trellis::{TAIL, flushing, step};
use crate::error::{Result, check_shape, rows_of};

/// The turbo code for blocks of one length.
#[derive(Debug, Clone)]
pub struct Turbo {
    permutation: Vec<u32>,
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

    /// Each bit with its two parities, then the first encoder's tail and the second's.
    pub fn encode(&self, bits: &[u8], coded: &mut [u8]) -> Result<()> {
        check_shape("coded", coded, &[rows_of("bits", bits, self.k())?, self.coded()])?;
        for (bits, coded) in bits.chunks_exact(self.k()).zip(coded.chunks_exact_mut(self.coded())) {
            let (body, tails) = coded.split_at_mut(3 * self.k());
            let mut states = [0; 2];
            let inputs = bits.iter().zip(&self.permutation);
            for (out, (&bit, &other)) in body.as_chunks_mut::<3>().0.iter_mut().zip(inputs) {
                let first = step(states[0], usize::from(bit));
                let second = step(states[1], usize::from(bits[other as usize]));
                (states, *out) = ([first.0, second.0], [bit & 1, first.1 as u8, second.1 as u8]);
            }
            for (mut state, tail) in states.into_iter().zip(tails.chunks_exact_mut(2 * TAIL)) {
                for pair in tail.as_chunks_mut::<2>().0 {
                    let (next, parity) = step(state, flushing(state));
                    (*pair, state) = ([flushing(state) as u8, parity as u8], next);
                }
            }
        }
        Ok(())
    }
}
