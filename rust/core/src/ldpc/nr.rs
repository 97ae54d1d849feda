//! One code block of 5G NR (3GPP TS 38.212, 5.2.2, 5.3.2 and 5.4.2), without CRC.

use super::decoder::{Blocks, Decoder};
use super::layers::{Edge, Graph};
use crate::coding::{CERTAIN, Decoded, Llrs, Selection, planes};
use crate::error::{Error, Result};

/// Tables 5.3.2-2 and 5.3.2-3.
const BASE_GRAPHS: [&[Entry]; 2] = include!("nr_base_graphs.in");
/// A row, a column, and the shift for each set of lifting sizes.
type Entry = (u8, u8, [u16; 8]);

/// The rows that every codeword needs. Each later one adds a parity column of its own.
const CORE: usize = 4;

#[derive(Debug, Clone)]
pub struct NrLdpc {
    bits: usize,
    /// The columns of the message and its fillers.
    systematic: usize,
    /// The core row whose shift in the first parity column no other cancels.
    odd_row: usize,
    /// Without the rows whose parity is not sent.
    graph: Graph,
    selection: Selection,
}

impl NrLdpc {
    /// `bits` go into `length`, from redundancy version `rv` on, interleaved for symbols of `q` bits.
    pub fn new(base_graph: usize, bits: usize, length: usize, rv: usize, q: usize) -> Result<Self> {
        let (systematic, columns, starts, used) = match (base_graph, bits) {
            (1, _) => (22, 68, [0, 17, 33, 56], 22),
            (_, 0..=192) => (10, 52, [0, 13, 25, 43], 6),
            (_, 193..=560) => (10, 52, [0, 13, 25, 43], 8),
            (_, 561..=640) => (10, 52, [0, 13, 25, 43], 9),
            _ => (10, 52, [0, 13, 25, 43], 10),
        };
        let sizes = [2, 3, 5, 7, 9, 11, 13, 15].into_iter().enumerate();
        let sizes = sizes.flat_map(|(set, a)| (0..8).map(move |j| (a << j, set)));
        let least = sizes.filter(|&(z, _)| z <= 384 && used * z >= bits).min();
        let fits = (1..=2).contains(&base_graph) && bits > 0 && (1..=1 << 30).contains(&length);
        let Some((z, set)) = least.filter(|_| fits && rv < 4 && length.is_multiple_of(q)) else {
            return Err(Error::Parameter(format!(
                "base graph {base_graph} has no block of {bits} bits in {length}, with rv = {rv} \
                 and {q} bits a symbol"
            )));
        };
        // The first two columns are never sent, and nor are the fillers.
        let ring = (2 * z..columns * z).cycle().skip(starts[rv] * z);
        let read = ring.filter(|at| !(bits..systematic * z).contains(at)).take(length);
        let read: Vec<u32> = read.map(|at| at as u32).collect();
        let mut sent = vec![false; columns];
        read.iter().for_each(|&at| sent[(at / z as u32) as usize] = true);
        let mut rows = vec![Vec::new(); columns - systematic];
        for &(row, column, shifts) in BASE_GRAPHS[base_graph - 1] {
            let (row, column) = (usize::from(row), usize::from(column));
            if row < CORE || sent[systematic + row] {
                rows[row].push(Edge { column, shift: usize::from(shifts[set]) % z });
            }
        }
        rows.retain(|row| !row.is_empty());
        let columns = rows.iter().flatten().fold(0, |most, edge| most.max(edge.column + 1));
        let (symbols, read) = (length / q, &read);
        let sources = (0..symbols).flat_map(|j| (0..q).map(move |i| read[i * symbols + j]));
        Ok(Self {
            bits,
            systematic,
            odd_row: base_graph,
            graph: Graph { lifting: z, columns, rows },
            selection: Selection::new(sources.collect(), columns * z),
        })
    }

    pub fn encode(&self, bits: &[u8], sent: &mut [u8]) -> Result<()> {
        let (z, rows) = (self.graph.lifting, &self.graph.rows);
        let mut codeword = vec![0; self.graph.columns * z];
        let add = |sum: &mut [u32], known: &[u32], &Edge { column, shift }: &Edge| {
            let (before, after) = known[column * z..][..z].split_at(shift);
            planes::add(&mut sum[..z - shift], after);
            planes::add(&mut sum[z - shift..z], before);
        };
        planes::encode(bits, self.bits, sent, self.selection.len(), |message, sent| {
            codeword[..self.bits].copy_from_slice(message);
            codeword[self.bits..].fill(0);
            // In the sum of the core's rows, all parity cancels but one shift of the first column.
            let (known, parity) = codeword.split_at_mut(self.systematic * z);
            for edge in rows[..CORE].iter().flatten().filter(|edge| edge.column < self.systematic) {
                add(parity, known, edge);
            }
            for edge in rows[self.odd_row].iter().filter(|edge| edge.column == self.systematic) {
                parity[..z].rotate_right(edge.shift);
            }
            // Every other row but the core's last ends in a new column, with no shift.
            for row in rows[..CORE - 1].iter().chain(&rows[CORE..]) {
                let (known, parity) = codeword.split_at_mut(row[row.len() - 1].column * z);
                row[..row.len() - 1].iter().for_each(|edge| add(parity, known, edge));
            }
            self.selection.select(&codeword, sent);
        })
    }

    pub fn decode(&self, decoder: Decoder, llr: Llrs, mut out: Decoded) -> Result<()> {
        let (length, z) = (self.selection.len(), self.graph.lifting);
        let (count, extrinsic) = (out.packets(llr, self.bits, length)?, out.is_extrinsic());
        let mut rooms = (Vec::new(), Vec::new());
        let read = &mut |block: usize, codeword: &mut [f32]| {
            self.selection.combine(llr.row(block, length, &mut rooms.0), codeword);
            codeword[self.bits..self.systematic * z].fill(CERTAIN);
        };
        let write = &mut |block: usize, found: &[f32]| match &mut out {
            Decoded::Extrinsic(out) => {
                let llr = llr.row(block, length, &mut rooms.1);
                self.selection.extrinsic(llr, found, &mut out[block * length..][..length]);
            }
            out => out.put(block * self.bits, &found[..self.bits]),
        };
        let columns = if extrinsic { self.graph.columns } else { self.bits.div_ceil(z) };
        decoder.run(count, Blocks { graph: &self.graph, read, write, columns, extrinsic })
    }
}
