//! Sum-product and min-sum in plain floating point.

use super::decoder::{Checks, Correction};
use super::layers::{LANES, Layer};
use crate::coding::Scale;
use crate::scalar::Real;
use crate::simd::Simd;

type Vector = [f32; LANES];

/// Beyond this an input or a message of min-sum would swamp the digits of the others.
const LIMIT: f32 = 1e4;
/// Of sum-product's messages. The product of two such odds is still a normal number.
const SUREST: f32 = 40.0;

pub(super) struct Float<S> {
    simd: S,
    /// Sum-product.
    exact: bool,
    offsets: Vector,
    factors: Vector,
    /// For each edge of a check: its doubt, and that of the edges before it together.
    doubts: Vec<[Vector; 2]>,
}

impl<S: Simd> Float<S> {
    #[inline(always)]
    pub fn new(simd: S, exact: bool) -> Self {
        Self { simd, exact, offsets: [0.0; LANES], factors: [1.0; LANES], doubts: Vec::new() }
    }

    /// Leaves the size of each edge's message in the first of its `doubts`.
    #[inline(always)]
    fn sizes(&mut self, inputs: &[Vector]) {
        let (simd, least_odds) = (self.simd, f32::exp(-SUREST));
        if self.exact {
            // The odds against a sum of two bits, from the odds against each.
            let both = |a: f32, b: f32| (a + b) / (1.0 + a * b);
            let odds = |size: f32| Real::exp(-Real::min(size, SUREST), simd);
            let size = |odds: f32, _| Real::max(-Real::ln(Real::max(odds, least_odds), simd), 0.0);
            leave_one_out(inputs, &mut self.doubts, 0.0, odds, both, size);
        } else {
            let (factors, offsets) = (self.factors, self.offsets);
            let less =
                |size: f32, lane: usize| Real::max(size * factors[lane] - offsets[lane], 0.0);
            leave_one_out(inputs, &mut self.doubts, LIMIT, |size| size, Real::min, less);
        }
    }
}

/// For each edge, `join`s the doubts of all others, from both ends so that nothing is divided out.
#[inline(always)]
fn leave_one_out(
    inputs: &[Vector],
    doubts: &mut Vec<[Vector; 2]>,
    none: f32,
    doubt: impl Fn(f32) -> f32,
    join: impl Fn(f32, f32) -> f32,
    size: impl Fn(f32, usize) -> f32,
) {
    doubts.resize(inputs.len(), [[none; LANES]; 2]);
    let (mut before, mut after) = ([none; LANES], [none; LANES]);
    for (input, [own, earlier]) in inputs.iter().zip(doubts.iter_mut()) {
        *earlier = before;
        for lane in 0..LANES {
            own[lane] = doubt(input[lane].abs());
            before[lane] = join(before[lane], own[lane]);
        }
    }
    for [own, earlier] in doubts.iter_mut().rev() {
        for lane in 0..LANES {
            let others = join(earlier[lane], after[lane]);
            after[lane] = join(after[lane], own[lane]);
            own[lane] = size(others, lane);
        }
    }
}

impl<S: Simd> Checks for Float<S> {
    type Value = f32;

    #[inline(always)]
    fn admit(
        &mut self,
        llr: &[f32],
        scale: Scale,
        correction: Correction,
        (frame, frames): (usize, usize),
        values: &mut [f32],
    ) -> Option<f32> {
        // Sum-product's range has no room for these, and they can hardly be true.
        if self.exact && !(0.05..=50.0).contains(&scale.gain) {
            return None;
        }
        for lane in (frame..LANES).step_by(frames) {
            (self.offsets[lane], self.factors[lane]) = match correction {
                Correction::Offset => (0.5 * scale.gain, 1.0),
                Correction::Quarter(_) => (0.0, 0.75),
            };
        }
        let factor = if self.exact { 1.0 } else { scale.gain };
        for (value, &llr) in values.iter_mut().zip(llr) {
            *value = Real::max(Real::min(llr * factor, LIMIT), -LIMIT);
        }
        Some(factor)
    }

    #[inline(always)]
    fn update(&mut self, layer: Layer, totals: &mut [f32], messages: &mut [Vector]) {
        for (&source, message) in layer.sources.iter().zip(messages.iter_mut()) {
            for (message, total) in message.iter_mut().zip(&totals[source as usize..][..LANES]) {
                *message = total - *message;
            }
        }
        let vectors = messages.chunks_exact_mut(layer.degree);
        for (inputs, targets) in vectors.zip(layer.targets.chunks_exact(layer.degree)) {
            self.sizes(inputs);
            let mut signs = [0; LANES];
            for input in inputs.iter() {
                signs.iter_mut().zip(input).for_each(|(signs, input)| *signs ^= input.to_bits());
            }
            for ((input, &target), [sizes, _]) in inputs.iter_mut().zip(targets).zip(&self.doubts) {
                let totals = &mut totals[target as usize * LANES..][..LANES];
                for lane in 0..LANES {
                    let others = f32::from_bits(signs[lane] ^ input[lane].to_bits());
                    let message = sizes[lane].copysign(others);
                    (totals[lane], input[lane]) = (input[lane] + message, message);
                }
            }
        }
    }

    #[inline(always)]
    fn negative(&self, values: &[f32]) -> u32 {
        let mut mask = 0;
        for (lane, &value) in values[..LANES].iter().enumerate() {
            mask |= u32::from(value < 0.0) << lane;
        }
        mask
    }
}
