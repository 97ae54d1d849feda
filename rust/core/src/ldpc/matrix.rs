//! The code of any parity-check matrix.

use super::decoder::{Blocks, Decoder};
use super::elimination::Elimination;
use super::layers::{Edge, Graph};
use crate::coding::{Decoded, Llrs, planes};
use crate::error::{Error, Result};

/// Of the bits and of the ones. It keeps every place in the decoder's memory within 32 bits.
const LARGEST: usize = 1 << 24;

#[derive(Debug, Clone)]
pub struct Ldpc {
    graph: Graph,
    elimination: Elimination,
}

impl Ldpc {
    /// Each row lists its columns, in rising order.
    pub fn new(columns: usize, mut rows: Vec<Vec<usize>>) -> Result<Self> {
        rows.retain(|row| !row.is_empty());
        let valid =
            |row: &Vec<usize>| row.is_sorted_by(|a, b| a < b) && row[row.len() - 1] < columns;
        let ones: usize = rows.iter().map(Vec::len).sum();
        if ones == 0 || ones.max(columns) > LARGEST || !rows.iter().all(valid) {
            return Err(Error::Parameter(format!(
                "the matrix must have 1 to {LARGEST} ones, in rising columns below {columns}"
            )));
        }
        let edges =
            |row: &Vec<usize>| row.iter().map(|&column| Edge { column, shift: 0 }).collect();
        let graph = Graph { lifting: 1, columns, rows: rows.iter().map(edges).collect() };
        Ok(Self { graph, elimination: Elimination::new(columns, &rows)? })
    }

    /// The places of the message's bits in a codeword. They come as early as they can.
    pub fn message_positions(&self) -> &[usize] {
        &self.elimination.message
    }

    pub fn encode(&self, bits: &[u8], sent: &mut [u8]) -> Result<()> {
        let count = self.message_positions().len();
        planes::encode(bits, count, sent, self.graph.columns, |message, codeword| {
            self.elimination.encode(message, codeword);
        })
    }

    pub fn decode(&self, decoder: Decoder, llr: Llrs, mut out: Decoded) -> Result<()> {
        let (positions, length) = (self.message_positions(), self.graph.columns);
        let (count, extrinsic) = (out.packets(llr, positions.len(), length)?, out.is_extrinsic());
        let (mut room, mut message) = (Vec::new(), vec![0.0; positions.len()]);
        let read = &mut |block: usize, codeword: &mut [f32]| {
            codeword.copy_from_slice(llr.row(block, length, &mut room));
        };
        let write = &mut |block: usize, found: &[f32]| {
            if extrinsic || found.len() == positions.len() {
                return out.put(block * found.len(), found);
            }
            message.iter_mut().zip(positions).for_each(|(llr, &place)| *llr = found[place]);
            out.put(block * positions.len(), &message);
        };
        let columns = positions.last().filter(|_| !extrinsic).map_or(length, |last| last + 1);
        decoder.run(count, Blocks { graph: &self.graph, read, write, columns, extrinsic })
    }
}
