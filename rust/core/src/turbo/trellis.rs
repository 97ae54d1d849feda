//! The constituent code's trellis, and the forward-backward pass over it.

use super::metric::TurboMetric;
use crate::coding::metric::Metric;
use crate::simd::ahead::prefetch;

/// The steps that end each encoder in state 0.
pub(super) const TAIL: usize = 3;
/// Forward metrics are kept only at the start of each window, and found again on the way back. That
/// is exact, and keeps them in the first-level cache.
const WINDOW: usize = 32;

/// The next state and the parity, for the feedback 1 + D² + D³ and the parity 1 + D + D³. A
/// state's highest bit is the newest.
#[inline(always)]
const fn step(state: usize, input: usize) -> (usize, usize) {
    let fed = (input ^ state >> 1 ^ state) & 1;
    (fed << 2 | state >> 1, (fed ^ state >> 2 ^ state) & 1)
}

/// The input that feeds a 0 into the cells.
#[inline(always)]
const fn flushing(state: usize) -> usize {
    (state >> 1 ^ state) & 1
}

/// How much likelier a 0 is than a 1, for one step's input, for its parity, and for both.
#[derive(Clone, Copy)]
struct Odds<M>(M, M, M);

impl<M: Metric> Odds<M> {
    #[inline(always)]
    fn new(input: M, parity: M) -> Self {
        Self(input, parity, input.times(parity))
    }

    /// `metric` times the weight of the branch from `state` with this input.
    #[inline(always)]
    fn along(self, metric: M, state: usize, input: usize) -> M {
        match (input, step(state, input).1) {
            (0, 0) => metric.times(self.2),
            (0, _) => metric.times(self.0),
            (_, 0) => metric.times(self.1),
            _ => metric,
        }
    }

    #[inline(always)]
    fn forward(self, metrics: [M; 8]) -> [M; 8] {
        let mut next = metrics;
        for (to, next) in next.iter_mut().enumerate() {
            let (even, odd) = (to << 1 & 7, to << 1 & 7 | 1);
            let from_even = self.along(metrics[even], even, flushing(even) ^ to >> 2);
            *next = from_even.plus(self.along(metrics[odd], odd, flushing(odd) ^ to >> 2));
        }
        next
    }

    /// The earlier step's backward metrics, and the likelihoods of the inputs 0 and 1.
    #[inline(always)]
    fn backward(self, forward: &[M; 8], later: [M; 8]) -> ([M; 8], M, M) {
        let (mut earlier, mut zero, mut one) = (later, later[0], later[0]);
        for (state, earlier) in earlier.iter_mut().enumerate() {
            let with_zero = self.along(later[step(state, 0).0], state, 0);
            let with_one = self.along(later[step(state, 1).0], state, 1);
            *earlier = with_zero.plus(with_one);
            let paths = forward[state].times(with_zero);
            zero = if state == 0 { paths } else { zero.plus(paths) };
            let paths = forward[state].times(with_one);
            one = if state == 0 { paths } else { one.plus(paths) };
        }
        (earlier, zero, one)
    }

    /// The odds of this step's parity, given all steps.
    #[inline(always)]
    fn parity(self, forward: &[M; 8], later: &[M; 8]) -> M {
        // State 0 has a branch of each parity, so both are overwritten.
        let mut sides = [later[0]; 2];
        for (state, &forward) in forward.iter().enumerate() {
            for input in 0..2 {
                let (next, parity) = step(state, input);
                let paths = forward.times(self.along(later[next], state, input));
                sides[parity] = if state == 0 { paths } else { sides[parity].plus(paths) };
            }
        }
        sides[0].over(sides[1])
    }
}

/// What one constituent decoder reads.
pub(super) struct Constituent<'a, M> {
    /// The position in the block of each step's input.
    pub order: &'a [u32],
    pub systematic: &'a [M],
    pub parity: &'a [M],
    /// Input and parity in turn.
    pub tail: &'a [M],
}

/// The odds of each bit of a [`Constituent`], given all of them.
pub(super) struct Posterior<'a, M> {
    pub systematic: &'a mut [M],
    pub parity: &'a mut [M],
    pub tail: &'a mut [M],
}

/// Working memory.
pub(super) struct Trellis<M> {
    start: [M; 8],
    checkpoints: Vec<[M; 8]>,
    window: Vec<[M; 8]>,
}

impl<M: TurboMetric> Trellis<M> {
    #[inline(always)]
    pub fn new(token: M::Token, k: usize) -> Self {
        let mut start = [M::impossible(token); 8];
        start[0] = M::even(token);
        Self { start, checkpoints: vec![start; k.div_ceil(WINDOW)], window: vec![start; WINDOW] }
    }

    /// `beliefs` holds the channel's and the other decoder's odds for each bit, and is left with
    /// the channel's and this one's. `ones` gets a mask of the lanes that decide for a 1.
    /// `posterior` is written only if `SOFT`.
    #[inline(always)]
    pub fn run<const SOFT: bool>(
        &mut self,
        code: &Constituent<M>,
        beliefs: &mut [M],
        ones: &mut [u32],
        posterior: Posterior<M>,
    ) {
        let k = code.order.len();
        let (order, parity) = (code.order, &code.parity[..k]);
        let (systematic, ones) = (&code.systematic[..beliefs.len()], &mut ones[..beliefs.len()]);
        let (mut metrics, windows) = (self.start, self.checkpoints.len());
        for window in 1..windows {
            for i in (window - 1) * WINDOW / 2..window * WINDOW / 2 {
                for &later in order.get(2 * i + WINDOW..2 * i + WINDOW + 2).unwrap_or(&[]) {
                    prefetch(beliefs.as_ptr().wrapping_add(later as usize));
                }
                metrics = Odds::new(beliefs[order[2 * i] as usize], parity[2 * i]).forward(metrics);
                let odds = Odds::new(beliefs[order[2 * i + 1] as usize], parity[2 * i + 1]);
                metrics = M::normalised(odds.forward(metrics));
            }
            self.checkpoints[window] = metrics;
        }
        let (mut later, mut after_tail) = (self.start, [self.start; TAIL]);
        for (pair, after) in code.tail.chunks_exact(2).zip(&mut after_tail).rev() {
            *after = later;
            later = M::normalised(Odds::new(pair[0], pair[1]).backward(&self.start, later).0);
        }
        for window in (0..windows).rev() {
            let steps = window * WINDOW..k.min((window + 1) * WINDOW);
            let next = &order[steps.start.saturating_sub(WINDOW)..][..steps.len()];
            let (order, parity) = (&order[steps.clone()], &parity[steps]);
            let (kept, mut metrics) = (&mut self.window[..order.len()], self.checkpoints[window]);
            for i in 0..order.len() {
                kept[i] = metrics;
                prefetch(systematic.as_ptr().wrapping_add(order[i] as usize));
                metrics = Odds::new(beliefs[order[i] as usize], parity[i]).forward(metrics);
                if i % 2 == 1 {
                    metrics = M::normalised(metrics);
                }
            }
            if SOFT && window + 1 == windows {
                for (i, (pair, after)) in code.tail.chunks_exact(2).zip(&after_tail).enumerate() {
                    let (odds, before) = (Odds::new(pair[0], pair[1]), M::normalised(metrics));
                    let (_, zero, one) = odds.backward(&before, *after);
                    posterior.tail[2 * i] = zero.over(one);
                    posterior.tail[2 * i + 1] = odds.parity(&before, after);
                    metrics = odds.forward(before);
                }
            }
            for i in (0..order.len()).rev() {
                // A long block outgrows the cache, and the CPU cannot foresee the interleaver.
                prefetch(beliefs.as_ptr().wrapping_add(next[i] as usize));
                prefetch(parity.as_ptr().wrapping_add(i).wrapping_sub(WINDOW));
                let position = order[i] as usize;
                let belief = beliefs[position];
                let odds = Odds::new(belief, parity[i]);
                let (earlier, zero, one) = odds.backward(&kept[i], later);
                if SOFT {
                    posterior.systematic[position] = zero.over(one);
                    posterior.parity[window * WINDOW + i] = odds.parity(&kept[i], &later);
                }
                later = if i % 2 == 0 { M::normalised(earlier) } else { earlier };
                beliefs[position] = systematic[position].times(M::extrinsic(zero, one, belief));
                ones[position] = zero.below(one);
            }
        }
    }
}
