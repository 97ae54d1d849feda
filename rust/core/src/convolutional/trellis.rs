//! The states and branches. A state's highest bit is the newest input.

use crate::coding::metric::Metric;
use crate::error::{Error, Result};

#[derive(Debug, Clone)]
pub(super) struct Trellis {
    pub generators: Vec<u32>,
    pub memory: usize,
    /// Butterfly j leads from the states 2j and 2j + 1 to j with input 0, and to j + states/2 with
    /// input 1. These are its outputs in that order, with generator i's in bit i.
    pub butterflies: Vec<[u8; 4]>,
}

impl Trellis {
    pub fn new(generators: &[u32]) -> Result<Self> {
        let memory = generators.iter().max().and_then(|g| g.checked_ilog2()).unwrap_or(0) as usize;
        if !(1..=11).contains(&memory) || generators.len() > 8 {
            return Err(Error::Parameter("give up to 8 generators of 2 to 12 bits".into()));
        }
        let outputs = |cells: u32| {
            let bits =
                generators.iter().map(|generator| (generator & cells).count_ones() as u8 & 1);
            bits.rev().fold(0, |label, bit| label << 1 | bit)
        };
        let butterflies = (0..1 << (memory - 1))
            .map(|j| [0, 1, 1 << memory, 1 << memory | 1].map(|ends| outputs(2 * j + ends)))
            .collect();
        Ok(Self { generators: generators.to_vec(), memory, butterflies })
    }

    pub fn states(&self) -> usize {
        1 << self.memory
    }

    /// Whether every generator taps both ends, so that a butterfly has two outputs, crosswise.
    pub fn is_symmetric(&self) -> bool {
        self.butterflies.iter().all(|&[a, b, c, d]| a == d && b == c)
    }
}

/// The weight of each combination of outputs, from their odds of being 0. All ones get `base`.
#[inline(always)]
pub(super) fn weigh<M: Metric>(odds: &[M], base: M, weights: &mut [M; 256]) {
    weights[0] = base;
    for (output, &odds) in odds.iter().enumerate() {
        for label in 0..1 << output {
            weights[(label | 1 << output) % 256] = weights[label % 256];
            weights[label % 256] = weights[label % 256].times(odds);
        }
    }
}
