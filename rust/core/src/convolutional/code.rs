//! A packet's code, and its encoder.

use super::trellis::Trellis;
use crate::coding::{Selection, planes};
use crate::error::{Error, Result};

#[derive(Debug, Clone)]
pub struct Convolutional {
    pub(super) trellis: Trellis,
    pub(super) bits: usize,
    pub(super) tail_biting: bool,
    /// Of the outputs, step after step.
    pub(super) selection: Selection,
}

impl Convolutional {
    /// The top bit of the longest generator taps the newest input. `pattern` says which outputs are
    /// sent, and repeats over them in order.
    pub fn new(
        generators: &[u32],
        tail_biting: bool,
        pattern: &[bool],
        bits: usize,
    ) -> Result<Self> {
        let trellis = Trellis::new(generators)?;
        let steps = bits.saturating_add(if tail_biting { 0 } else { trellis.memory });
        let outputs = steps.saturating_mul(generators.len());
        if bits == 0 || outputs > 1 << 31 || !pattern.iter().take(outputs).any(|&sent| sent) {
            return Err(Error::Parameter(format!("{bits} bits must give 1 to 2^31 to send")));
        }
        let sent = (0..outputs as u32).zip(pattern.iter().cycle()).filter(|(_, sent)| **sent);
        let selection = Selection::new(sent.map(|(place, _)| place).collect(), outputs);
        Ok(Self { trellis, bits, tail_biting, selection })
    }

    pub(super) fn steps(&self) -> usize {
        self.bits + if self.tail_biting { 0 } else { self.trellis.memory }
    }

    pub fn encode(&self, bits: &[u8], sent: &mut [u8]) -> Result<()> {
        let Trellis { generators, memory, .. } = &self.trellis;
        let (steps, count) = (self.steps(), generators.len());
        let (mut inputs, mut stream) = (vec![0; memory + steps], vec![0; steps]);
        let mut codeword = vec![0; steps * count];
        planes::encode(bits, self.bits, sent, self.selection.len(), |message, sent| {
            inputs[*memory..][..self.bits].copy_from_slice(message);
            if self.tail_biting {
                let cells = inputs[..*memory].iter_mut().rev();
                cells.zip(message.iter().rev().cycle()).for_each(|(cell, &bit)| *cell = bit);
            }
            for (output, generator) in generators.iter().enumerate() {
                stream.fill(0);
                for tap in (0..=*memory).filter(|tap| generator >> tap & 1 == 1) {
                    planes::add(&mut stream, &inputs[tap..]);
                }
                let places = codeword.chunks_exact_mut(count);
                places.zip(&stream).for_each(|(step, &bit)| step[output] = bit);
            }
            self.selection.select(&codeword, sent);
        })
    }
}
