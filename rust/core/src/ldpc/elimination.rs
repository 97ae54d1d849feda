//! An encoder for a parity-check matrix of any rank, after Richardson and Urbanke (2001).
//!
//! Most parity bits follow from a check in which they are the last unknown. The few checks that are
//! left over, the gap, go through dense Gaussian elimination.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::coding::planes;
use crate::error::{Error, Result};

/// Of the dense part: its bits, and those times its rows.
const MOST_BITS: u64 = 1 << 30;
const MOST_WORK: u64 = 1 << 42;

/// Lists of places, stored end to end.
#[derive(Debug, Clone, Default)]
struct Lists {
    places: Vec<u32>,
    ends: Vec<usize>,
}

impl Lists {
    fn push(&mut self, list: impl Iterator<Item = usize>) {
        self.places.extend(list.map(|place| place as u32));
        self.ends.push(self.places.len());
    }

    fn get(&self, index: usize) -> &[u32] {
        &self.places[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }

    fn sum(&self, index: usize, words: &[u32]) -> u32 {
        self.get(index).iter().fold(0, |sum, &place| sum ^ words[place as usize])
    }
}

#[derive(Debug, Clone)]
pub(super) struct Elimination {
    pub message: Vec<usize>,
    /// In order, the bits that one check gives, and that check's other bits.
    solved: Vec<usize>,
    terms: Lists,
    gap: Lists,
    /// The other parity bits, each with a bit set of the gap's checks whose sum it is.
    pivots: Vec<(usize, Vec<u32>)>,
}

impl Elimination {
    pub fn new(columns: usize, rows: &[Vec<usize>]) -> Result<Self> {
        let mut this = Self::triangulated(columns, rows);
        let (gap, free) = (this.gap.ends.len(), this.message.len());
        let bits = gap as u64 * (free + gap) as u64;
        if bits > MOST_BITS || bits * gap as u64 > MOST_WORK {
            return Err(Error::Parameter(format!(
                "the matrix is too large and dense to encode: {gap} of its checks are left for \
                 Gaussian elimination over {free} bits; use a shorter or a sparser code"
            )));
        }
        // Each row has a bit for each free column, and then one for each check that went into it.
        let (mut dense, left) = (this.gap_over_free_columns(columns), free.div_ceil(32));
        let mut pivots = Vec::new();
        for at in (0..free).rev() {
            let (has, rank) = (|row: &Vec<u32>| row[at / 32] >> (at % 32) & 1 == 1, pivots.len());
            let Some(found) = dense[rank..].iter().position(has) else { continue };
            dense.swap(rank, rank + found);
            let pivot = dense[rank].clone();
            for (_, row) in dense.iter_mut().enumerate().filter(|(i, row)| *i != rank && has(row)) {
                planes::add(row, &pivot);
            }
            pivots.push(this.message.remove(at));
        }
        this.pivots =
            pivots.into_iter().zip(dense.iter().map(|row| row[left..].to_vec())).collect();
        Ok(this)
    }

    /// Takes the check with the fewest unknowns, and lets all of them but the last be free.
    fn triangulated(columns: usize, rows: &[Vec<usize>]) -> Self {
        let mut checks_of = vec![Vec::new(); columns];
        for (check, row) in rows.iter().enumerate() {
            row.iter().for_each(|&column| checks_of[column].push(check));
        }
        // The first columns are free from the start, to be the message if the rank allows.
        let first = columns.saturating_sub(rows.len());
        let mut known = Vec::from_iter((0..columns).map(|column| column < first));
        let mut unknowns: Vec<_> =
            rows.iter().map(|row| row.iter().filter(|&&column| !known[column]).count()).collect();
        let mut queue: BinaryHeap<_> = unknowns.iter().copied().zip(0..).map(Reverse).collect();
        let (mut taken, mut is_solved) = (vec![false; rows.len()], vec![false; columns]);
        let (mut solved, mut terms, mut gap) = (Vec::new(), Lists::default(), Lists::default());
        while let Some(Reverse((_, check))) = queue.pop() {
            if std::mem::replace(&mut taken[check], true) {
                continue;
            }
            let (row, mut last) = (&rows[check], None);
            for &column in row {
                if !std::mem::replace(&mut known[column], true) {
                    last = Some(column);
                    for &other in checks_of[column].iter().filter(|&&other| !taken[other]) {
                        unknowns[other] -= 1;
                        queue.push(Reverse((unknowns[other], other)));
                    }
                }
            }
            let others = row.iter().copied().filter(|&column| Some(column) != last);
            let Some(last) = last else {
                gap.push(others);
                continue;
            };
            terms.push(others);
            solved.push(last);
            is_solved[last] = true;
        }
        let message = (0..columns).filter(|&column| !is_solved[column]).collect();
        Self { message, solved, terms, gap, pivots: Vec::new() }
    }

    /// The gap's checks with the solved bits substituted, as bit sets, beside a unit matrix.
    fn gap_over_free_columns(&self, columns: usize) -> Vec<Vec<u32>> {
        let (gap, left) = (self.gap.ends.len(), self.message.len().div_ceil(32));
        let mut dense = vec![vec![0; left + gap.div_ceil(32)]; gap];
        for (word, rows) in dense.chunks_mut(32).enumerate() {
            let mut checks = vec![0u32; columns];
            for (bit, row) in rows.iter_mut().enumerate() {
                row[left + word] = 1 << bit;
                self.gap
                    .get(32 * word + bit)
                    .iter()
                    .for_each(|&at| checks[at as usize] ^= 1 << bit);
            }
            for (index, &column) in self.solved.iter().enumerate().rev() {
                let mask = checks[column];
                self.terms.get(index).iter().for_each(|&at| checks[at as usize] ^= mask);
            }
            for (bit, row) in rows.iter_mut().enumerate() {
                for (word, free) in row.iter_mut().zip(self.message.chunks(32)) {
                    *word =
                        free.iter().rev().fold(0, |word, &at| word << 1 | checks[at] >> bit & 1);
                }
            }
        }
        dense
    }

    /// A word holds one bit of 32 codewords.
    pub fn encode(&self, message: &[u32], codeword: &mut [u32]) {
        codeword.fill(0);
        self.message.iter().zip(message).for_each(|(&place, &bit)| codeword[place] = bit);
        self.substitute(codeword);
        if self.pivots.is_empty() {
            return;
        }
        // The sums of every subset of eight checks, so that a pivot takes one look-up for a byte.
        let gap = self.gap.ends.len();
        let mut subsets = vec![[0; 256]; gap.div_ceil(8)];
        for check in 0..gap {
            let (sums, failed) = (&mut subsets[check / 8], self.gap.sum(check, codeword));
            let (without, with) = sums.split_at_mut(1 << (check % 8));
            with.iter_mut().zip(without).for_each(|(with, without)| *with = *without ^ failed);
        }
        for (word, subsets) in subsets.chunks(4).enumerate() {
            for (column, checks) in &self.pivots {
                for (sums, byte) in subsets.iter().zip(checks[word].to_le_bytes()) {
                    codeword[*column] ^= sums[usize::from(byte)];
                }
            }
        }
        self.substitute(codeword);
    }

    fn substitute(&self, codeword: &mut [u32]) {
        for (index, &column) in self.solved.iter().enumerate() {
            codeword[column] = self.terms.sum(index, codeword);
        }
    }
}
