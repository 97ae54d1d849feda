//! The likeliest path, with one window in each SIMD lane.

use fearless_simd::{Select, Simd, SimdBase};

use super::trellis::{Trellis, weigh};
use crate::coding::metric::{Fixed, MaxLog, Metric};
use crate::simd::{Words, unrolled};

/// A lane can also hold the decisions of 16 states, which then never leave the registers.
pub(super) trait PathMetric: Metric {
    /// These decisions moved up a bit, with a 1 in the lanes where `odd` beats `even`.
    fn with_decision(self, even: Self, odd: Self) -> Self;
    fn decisions(lane: Self::Lane) -> u64;
}

impl<W: Words> PathMetric for Fixed<W> {
    #[inline(always)]
    fn with_decision(self, even: Self, odd: Self) -> Self {
        Self(self.0.plus(self.0).plus_where_below(even.0, odd.0))
    }
    #[inline(always)]
    fn decisions(lane: i16) -> u64 {
        u64::from(lane as u16)
    }
}

impl<S: Simd> PathMetric for MaxLog<S> {
    #[inline(always)]
    fn with_decision(self, even: Self, odd: Self) -> Self {
        let moved = self.0 + self.0;
        Self(even.0.simd_lt(odd.0).select(moved + 1.0, moved))
    }
    #[inline(always)]
    fn decisions(lane: f32) -> u64 {
        u64::from(lane as u16)
    }
}

/// The words of decisions in a step.
pub(super) fn words(trellis: &Trellis) -> usize {
    (trellis.states() / 16).max(2)
}

/// Leaves the final `metrics`, and for each step and state whether it came from the odd state.
#[inline(always)]
pub(super) fn forward<M: PathMetric, const SYMMETRIC: bool>(
    token: M::Token,
    trellis: &Trellis,
    odds: &[M],
    metrics: &mut Vec<M>,
    decisions: &mut [M],
) {
    let (half, words, even) = (trellis.states() / 2, words(trellis), M::even(token));
    let (mut next, mut weights, each) = (metrics.clone(), [even; 256], half.min(16));
    let steps = odds.chunks_exact(trellis.generators.len());
    for (odds, decisions) in steps.zip(decisions.chunks_exact_mut(words)) {
        // This keeps the metrics relative to state 0's.
        weigh(odds, even.over(metrics[0]), &mut weights);
        let (zeros, ones) = next.split_at_mut(half);
        for word in 0..words / 2 {
            let first = word * each;
            let after = unrolled!(each in 16 => {
                let (zeros, ones) = (&mut zeros[first..][..each], &mut ones[first..][..each]);
                let (from, labels) = (&metrics[2 * first..], &trellis.butterflies[first..]);
                butterflies::<M, SYMMETRIC>(from, labels, &weights, even, zeros, ones)
            });
            (decisions[word], decisions[words / 2 + word]) = (after[0], after[1]);
        }
        std::mem::swap(metrics, &mut next);
    }
}

/// Add, compare and select. It gives the decisions of `zeros` and of `ones`.
#[inline(always)]
fn butterflies<M: PathMetric, const SYMMETRIC: bool>(
    from: &[M],
    labels: &[[u8; 4]],
    weights: &[M; 256],
    none: M,
    zeros: &mut [M],
    ones: &mut [M],
) -> [M; 2] {
    let (each, mut after) = (zeros.len(), [none; 2]);
    let (pairs, labels) = (&from.as_chunks::<2>().0[..each], &labels[..each]);
    for j in (0..each).rev() {
        let ([from_even, from_odd], labels) = (pairs[j], &labels[j]);
        let (a, b) = (weights[usize::from(labels[0])], weights[usize::from(labels[1])]);
        let (c, d) = if SYMMETRIC {
            (b, a)
        } else {
            (weights[usize::from(labels[2])], weights[usize::from(labels[3])])
        };
        let (a, b) = (from_even.times(a), from_odd.times(b));
        let (c, d) = (from_even.times(c), from_odd.times(d));
        (zeros[j], ones[j]) = (a.plus(b), c.plus(d));
        after = [after[0].with_decision(a, b), after[1].with_decision(c, d)];
    }
    after
}

/// The lanes that are traced back side by side.
pub(super) const GROUP: usize = 8;

/// From the final `states` of the lanes from `first` on, to their `inputs`: (`GROUP`, steps).
#[inline(always)]
pub(super) fn trace_back<M: PathMetric>(
    trellis: &Trellis,
    decisions: &[M],
    first: usize,
    states: [usize; GROUP],
    inputs: &mut [u8],
) {
    let (words, steps, shift) = (words(trellis), inputs.len() / GROUP, (trellis.memory - 1).min(4));
    // The cells keep the bits that have left the state, and so hold the inputs, newest highest.
    let mut cells = states.map(|state| state as u64);
    let (mut end, first) = (steps, first.min(M::LANES - GROUP));
    for chunk in decisions.rchunks(32 * words) {
        for decisions in chunk.rchunks_exact(words) {
            for (lane, cells) in cells.iter_mut().enumerate() {
                let word = decisions[*cells as usize >> shift & (words - 1)].lanes()[first + lane];
                *cells = *cells << 1 | (M::decisions(word) >> (*cells & ((1 << shift) - 1)) & 1);
            }
        }
        let count = chunk.len() / words;
        end -= count;
        for (row, cells) in inputs.chunks_exact_mut(steps).zip(cells) {
            let bytes = ((cells >> trellis.memory) as u32).to_le_bytes().map(spread);
            match row[end..].first_chunk_mut::<32>().filter(|_| count == 32) {
                Some(whole) => whole.copy_from_slice(bytes.as_flattened()),
                None => row[end..][..count].copy_from_slice(&bytes.as_flattened()[..count]),
            }
        }
    }
}

/// A byte for each bit, lowest first.
#[inline(always)]
fn spread(bits: u8) -> [u8; 8] {
    const ONES: u64 = u64::MAX / 255;
    ((((u64::from(bits) * ONES) & 0x8040_2010_0804_0201) + 127 * ONES) >> 7 & ONES).to_le_bytes()
}
