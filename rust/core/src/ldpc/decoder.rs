//! Layered belief propagation. A frame that has converged hands its lanes to the next.

use super::float::Float;
use super::layers::{Graph, LANES, Layer, Layers};
use super::min_sum::FixedMinSum;
use crate::coding::Scale;
use crate::error::{Error, Result};
use crate::simd::vectorized;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Algorithm {
    /// Offset min-sum in 8 bits.
    MinSum,
    /// The same in floating point.
    FloatMinSum,
    SumProduct,
}

#[derive(Debug, Clone, Copy)]
pub struct Decoder {
    pub algorithm: Algorithm,
    pub iterations: usize,
    /// Ends a block once its decisions meet all checks.
    pub early_stop: bool,
}

/// What min-sum takes off its messages, which overrate what the checks know.
#[derive(Debug, Clone, Copy)]
pub(super) enum Correction {
    /// Of 0.5.
    Offset,
    /// This needs no true LLRs, and is for those that seem too small or too large to be such.
    /// It holds the size in 8 bits that a tenth of large LLRs are to lie below.
    Quarter(f32),
}

impl Correction {
    fn choose(graph: &Graph, Scale { gain, .. }: Scale) -> Self {
        // True LLRs that can be decoded are small at a low rate, and large at a high one.
        let (plausible, decile) = match 1.0 - graph.rows.len() as f32 / graph.columns as f32 {
            ..0.4 => (1.0..=3.0, 1.5),
            ..0.7 => (1.0..=1.0, 2.5),
            _ => (0.25..=1.0, 6.0),
        };
        if plausible.contains(&gain) { Self::Offset } else { Self::Quarter(decile) }
    }
}

/// The arithmetic of the checks.
pub(super) trait Checks {
    type Value: Copy + Default + Into<f32>;

    /// Converts a block for the lanes `frame`, `frame + frames`, …, and gives the factor on its
    /// LLRs. None declines the block.
    fn admit(
        &mut self,
        llr: &[f32],
        scale: Scale,
        correction: Correction,
        lanes: (usize, usize),
        values: &mut [Self::Value],
    ) -> Option<f32>;
    fn update(
        &mut self,
        layer: Layer,
        totals: &mut [Self::Value],
        messages: &mut [[Self::Value; LANES]],
    );
    /// A mask of the first `LANES` values that are negative.
    fn negative(&self, values: &[Self::Value]) -> u32;
}

/// A batch of codewords.
pub(super) struct Blocks<'a> {
    pub graph: &'a Graph,
    /// Writes a block's LLRs.
    pub read: &'a mut dyn FnMut(usize, &mut [f32]),
    /// Takes the LLRs that the decoder has found for a block's first `columns`.
    pub write: &'a mut dyn FnMut(usize, &[f32]),
    pub columns: usize,
    /// Whether those leave out each bit's own.
    pub extrinsic: bool,
}

impl Decoder {
    pub(super) fn run(self, count: usize, mut blocks: Blocks) -> Result<()> {
        if self.iterations == 0 {
            return Err(Error::Parameter("iterations = 0 must be at least 1".into()));
        }
        let (mut left, lifting) = (Vec::from_iter(0..count), blocks.graph.lifting);
        // A total that has saturated no longer shows what the checks added.
        if self.algorithm == Algorithm::MinSum && !blocks.extrinsic {
            left = vectorized!(simd => {
                self.iterate(FixedMinSum::new(simd, lifting), &left, &mut blocks)
            })?;
        }
        for exact in [self.algorithm == Algorithm::SumProduct, false] {
            if !left.is_empty() {
                left = vectorized!(simd => {
                    self.iterate(Float::new(simd, exact), &left, &mut blocks)
                })?;
            }
        }
        Ok(())
    }

    /// Gives the blocks that the checks declined.
    #[inline(always)]
    fn iterate<C: Checks>(
        self,
        mut checks: C,
        queue: &[usize],
        blocks: &mut Blocks,
    ) -> Result<Vec<usize>> {
        let (graph, zero) = (blocks.graph, C::Value::default());
        let (layers, length) = (Layers::new(graph, queue.len()), graph.columns * graph.lifting);
        let mut totals = vec![zero; graph.columns * layers.stride];
        let mut messages = vec![[zero; LANES]; layers.sources.len()];
        let (mut llr, mut values) = (vec![0.0; length], vec![zero; length]);
        let mut inputs = vec![Vec::new(); layers.frames];
        let mut frames: Vec<Option<Frame>> = vec![None; layers.frames];
        let (mut queue, mut declined) = (queue.iter(), Vec::new());
        loop {
            let (mut fresh, mut busy) = (0u32, 0u32);
            for (place, frame) in frames.iter_mut().enumerate() {
                while frame.is_none()
                    && let Some(&block) = queue.next()
                {
                    (blocks.read)(block, &mut llr);
                    let (scale, lanes) = (Scale::of(&llr)?, (place, layers.frames));
                    let correction = Correction::choose(graph, scale);
                    let Some(factor) = checks.admit(&llr, scale, correction, lanes, &mut values)
                    else {
                        declined.push(block);
                        continue;
                    };
                    layers.load(&values, place, &mut totals);
                    if blocks.extrinsic {
                        inputs[place].clone_from(&values);
                    }
                    *frame = Some(Frame { block, factor, iterations: 0 });
                    fresh |= 1 << place;
                }
                busy |= u32::from(frame.is_some()) << place;
            }
            if busy == 0 {
                return Ok(declined);
            }
            forget(&mut messages, fresh, layers.frames);
            sweep(&mut checks, &layers, &mut totals, &mut messages);
            let open =
                if self.early_stop { failing(&checks, &layers, &totals, busy) } else { busy };
            for (place, slot) in frames.iter_mut().enumerate() {
                let Some(frame) = slot else { continue };
                frame.iterations += 1;
                if frame.iterations < self.iterations && open >> place & 1 == 1 {
                    continue;
                }
                let (wanted, unit) = (blocks.columns * graph.lifting, frame.factor.recip());
                layers.unload(&totals, place, &mut values[..wanted]);
                for (llr, &total) in llr.iter_mut().zip(&values[..wanted]) {
                    *llr = total.into() * unit;
                }
                for ((llr, &total), &input) in llr.iter_mut().zip(&values).zip(&inputs[place]) {
                    *llr = (total.into() - input.into()) * unit;
                }
                (blocks.write)(frame.block, &llr[..wanted]);
                *slot = None;
            }
        }
    }
}

#[derive(Clone, Copy)]
struct Frame {
    block: usize,
    factor: f32,
    iterations: usize,
}

/// Clears the messages of the frames in the mask.
#[inline(always)]
fn forget<T: Copy + Default>(messages: &mut [[T; LANES]], fresh: u32, frames: usize) {
    if fresh.count_ones() as usize == frames {
        messages.as_flattened_mut().fill(T::default());
    } else if fresh != 0 {
        let kept: [bool; LANES] = std::array::from_fn(|lane| fresh >> (lane % frames) & 1 == 0);
        for vector in messages {
            let old = *vector;
            for lane in 0..LANES {
                vector[lane] = if kept[lane] { old[lane] } else { T::default() };
            }
        }
    }
}

/// One iteration.
#[inline(always)]
fn sweep<C: Checks>(
    checks: &mut C,
    layers: &Layers,
    totals: &mut [C::Value],
    messages: &mut [[C::Value; LANES]],
) {
    let mut first = 0;
    for &degree in &layers.degrees {
        let edges = first..first + degree * layers.vectors();
        let (sources, targets) = (&layers.sources[edges.clone()], &layers.targets[edges.clone()]);
        first = edges.end;
        checks.update(
            Layer { degree, vectors: layers.vectors(), sources, targets },
            totals,
            &mut messages[edges],
        );
        for &start in &targets[..degree] {
            layers.close(totals, start as usize * LANES);
        }
    }
}

/// Those of the `busy` frames whose decisions fail a check.
#[inline(always)]
fn failing<C: Checks>(checks: &C, layers: &Layers, totals: &[C::Value], busy: u32) -> u32 {
    let (mut failed, mut places) = (0, layers.at_rest.iter());
    for &degree in &layers.degrees {
        for _ in 0..layers.vectors() {
            let mut parity = 0;
            for &place in places.by_ref().take(degree) {
                parity ^= checks.negative(&totals[place as usize..]);
            }
            failed |= parity;
        }
        for half in [16, 8, 4, 2, 1] {
            failed |= if half >= layers.frames { failed >> half } else { 0 };
        }
        if failed & busy == busy {
            break;
        }
    }
    failed & busy
}
