//! Rate matching: which bits of a codeword are sent, how often and in what order.

use std::ops::Range;

use super::scale::CERTAIN;
use crate::simd::vectorized;

#[derive(Debug, Clone)]
pub(crate) struct Selection {
    /// For each bit that is sent, its place in the codeword.
    sources: Vec<u32>,
    /// The same as stretches of neighbours, if those are long enough to vectorise; else empty.
    stretches: Vec<Range<usize>>,
    repeats: bool,
}

impl Selection {
    pub fn new(sources: Vec<u32>, codeword: usize) -> Self {
        let mut sent = vec![false; codeword];
        let repeats = sources.iter().any(|&at| std::mem::replace(&mut sent[at as usize], true));
        let mut stretches: Vec<_> = sources
            .chunk_by(|a, b| a + 1 == *b)
            .map(|run| run[0] as usize..run[0] as usize + run.len())
            .take(sources.len() / 16 + 1)
            .collect();
        if stretches.len() > sources.len() / 16 {
            stretches.clear();
        }
        Self { sources, stretches, repeats }
    }

    pub fn len(&self) -> usize {
        self.sources.len()
    }

    pub fn select<T: Copy>(&self, codeword: &[T], mut sent: &mut [T]) {
        if self.stretches.is_empty() {
            for (sent, &source) in sent.iter_mut().zip(&self.sources) {
                *sent = codeword[source as usize];
            }
        }
        for stretch in &self.stretches {
            let (first, rest) = sent.split_at_mut(stretch.len());
            first.copy_from_slice(&codeword[stretch.clone()]);
            sent = rest;
        }
    }

    /// The codeword's LLRs: 0 for a bit that was not sent, and the sum for one that was repeated.
    pub fn combine(&self, mut llr: &[f32], codeword: &mut [f32]) {
        if self.stretches.is_empty() || self.repeats || self.len() < codeword.len() {
            codeword.fill(0.0);
        }
        if self.stretches.is_empty() {
            for (&llr, &source) in llr.iter().zip(&self.sources) {
                codeword[source as usize] += if self.repeats { finite(llr) } else { llr };
            }
        }
        for stretch in &self.stretches {
            let (first, rest) = llr.split_at(stretch.len());
            if self.repeats {
                vectorized!(for (sum, &llr) in codeword[stretch.clone()].iter_mut().zip(first) {
                    *sum += finite(llr);
                });
            } else {
                codeword[stretch.clone()].copy_from_slice(first);
            }
            llr = rest;
        }
    }

    /// From the codeword's extrinsic LLRs to those of the bits sent. A bit's other copies count.
    pub fn extrinsic(&self, llr: &[f32], codeword: &[f32], sent: &mut [f32]) {
        self.select(codeword, sent);
        if !self.repeats {
            return;
        }
        // The copies before and after are summed apart: a sum less a huge term would keep no digits.
        let mut sums = vec![0.0; codeword.len()];
        for backwards in [false, true] {
            sums.fill(0.0);
            for i in 0..sent.len() {
                let i = if backwards { sent.len() - 1 - i } else { i };
                let sum = &mut sums[self.sources[i] as usize];
                sent[i] += *sum;
                *sum = finite(*sum + finite(llr[i]));
            }
        }
    }
}

/// Certainties that contradict each other then cancel, where infinities would not.
#[inline(always)]
fn finite(llr: f32) -> f32 {
    llr.clamp(-CERTAIN, CERTAIN)
}
