//! The forward-backward algorithm (Bahl, Cocke, Jelinek and Raviv, 1974), a window in each lane.

use super::trellis::{Trellis, weigh};
use crate::coding::metric::Metric;

/// `forward` has room for every step's metrics, and begins with the first's. `later` is the end's.
/// `out` gets the odds of each input or, if `extrinsic`, of each output without its own.
#[inline(always)]
pub(super) fn run<M: Metric>(
    token: M::Token,
    trellis: &Trellis,
    odds: &[M],
    (forward, mut later): (&mut [M], Vec<M>),
    extrinsic: bool,
    out: &mut [M],
) {
    let (states, count) = (trellis.states(), trellis.generators.len());
    let (half, even, never) = (states / 2, M::even(token), M::impossible(token));
    let (mut weights, mut by_label) = ([even; 256], [never; 256]);
    for (step, odds) in odds.chunks_exact(count).enumerate() {
        weigh(odds, even, &mut weights);
        let (now, next) = forward[step * states..][..2 * states].split_at_mut(states);
        for (j, labels) in trellis.butterflies.iter().enumerate() {
            for input in 0..2 {
                let from_even = now[2 * j].times(weights[usize::from(labels[2 * input])]);
                let from_odd = now[2 * j + 1].times(weights[usize::from(labels[2 * input + 1])]);
                next[j + input * half] = from_even.plus(from_odd);
            }
        }
        normalise(token, next);
    }
    let mut earlier = later.clone();
    for (step, odds) in odds.chunks_exact(count).enumerate().rev() {
        weigh(odds, even, &mut weights);
        by_label[..1 << count].fill(never);
        let (now, mut by_input) = (&forward[step * states..][..states], [never; 2]);
        for (j, labels) in trellis.butterflies.iter().enumerate() {
            for odd in 0..2 {
                let mut onwards = [never; 2];
                for input in 0..2 {
                    let label = usize::from(labels[2 * input + odd]);
                    onwards[input] = later[j + input * half].times(weights[label]);
                    let paths = now[2 * j + odd].times(onwards[input]);
                    let sum = if extrinsic { &mut by_label[label] } else { &mut by_input[input] };
                    *sum = sum.plus(paths);
                }
                earlier[2 * j + odd] = onwards[0].plus(onwards[1]);
            }
        }
        normalise(token, &mut earlier);
        std::mem::swap(&mut earlier, &mut later);
        if !extrinsic {
            out[step] = by_input[0].over(by_input[1]);
            continue;
        }
        for (output, &own) in odds.iter().enumerate() {
            let mut sides = [never; 2];
            for (label, &paths) in by_label[..1 << count].iter().enumerate() {
                sides[label >> output & 1] = sides[label >> output & 1].plus(paths);
            }
            out[step * count + output] = sides[0].over(sides[1]).over(own);
        }
    }
}

/// No state is left without a chance, so that contradicting certainties cannot end every path.
#[inline(always)]
fn normalise<M: Metric>(token: M::Token, metrics: &mut [M]) {
    let (mut total, floor) = (metrics[0], M::load(token, &[M::UNLIKELY; 32]));
    for &metric in &metrics[1..] {
        total = total.plus(metric);
    }
    let factor = M::even(token).over(total);
    for metric in metrics {
        *metric = metric.times(factor).plus(floor);
    }
}
