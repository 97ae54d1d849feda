//! Cuts packets into windows of one length, and deals those to the SIMD lanes.

use std::ops::Range;

use fearless_simd::i16x16;

use super::code::Convolutional;
use super::viterbi::{GROUP, PathMetric};
use super::{bcjr, viterbi};
use crate::coding::metric::{Fixed, MaxLog, Metric, Probability, Rows};
use crate::coding::{Decoded, Llrs, Scale};
use crate::error::Result;
use crate::simd::{Simd, vectorized};

/// The most steps that are decoded at once, which bounds the memory.
const WINDOW: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Algorithm {
    /// In 16 bits. Its soft output is that of max-log BCJR, in floating point.
    Viterbi,
    FloatViterbi,
    /// Exact BCJR.
    LogMap,
}

/// A stretch of a packet's steps, which goes round if the code bites its tail.
#[derive(Clone)]
struct Window {
    first: isize,
    /// The packet's steps that it decides. The others lead in and out.
    kept: Range<usize>,
    /// Whether it starts, and whether it ends, in state 0.
    known: [bool; 2],
}

impl Convolutional {
    pub fn decode(&self, algorithm: Algorithm, llr: Llrs, mut out: Decoded) -> Result<()> {
        let packets = out.packets(llr, self.bits, self.selection.len())?;
        let ((length, windows), room) = (self.windows(), Vec::new());
        let codeword = vec![0.0; self.steps() * self.trellis.generators.len()];
        let mut job =
            Job { code: self, llr, packets, length, windows, codeword, factor: 1.0, room };
        // Beyond this the metrics of two states could differ by more than 16 bits hold.
        let fits = self.trellis.generators.len() * (self.trellis.memory + 1) <= 32;
        match (algorithm, &mut out) {
            // An equalizer takes extrinsic LLRs at their word, and max-log overrates them.
            (Algorithm::LogMap, _) | (_, Decoded::Extrinsic(_)) => {
                vectorized!(simd => job.soft::<Probability<_>>(simd, simd, false, out))
            }
            (Algorithm::Viterbi, Decoded::Bits(bits)) if fits => {
                #[cfg(target_arch = "x86_64")]
                if let Some(wide) = crate::simd::Avx512::detect().filter(|_| job.count() > 16) {
                    return wide.vectorize(
                        #[inline(always)]
                        || job.hard::<Fixed<crate::simd::WideWords>>(wide, wide.0, bits),
                    );
                }
                vectorized!(simd => job.hard::<Fixed<i16x16<_>>>(simd, simd, bits))
            }
            (_, Decoded::Bits(bits)) => {
                vectorized!(simd => job.hard::<MaxLog<_>>(simd, simd, bits))
            }
            _ => vectorized!(simd => job.soft::<MaxLog<_>>(simd, simd, true, out)),
        }
    }

    /// A packet's windows, and the steps in each.
    fn windows(&self) -> (usize, Vec<Window>) {
        let (steps, sent) = (self.steps(), self.selection.len());
        // Paths merge within a few constraint lengths, and later the less redundancy there is.
        let spread = (3 * sent).div_ceil(sent.saturating_sub(steps).max(1)).max(6);
        let depth = (spread * (self.trellis.memory + 1)).min(WINDOW / 4);
        let margin = if self.tail_biting { depth } else { 0 };
        if steps + 2 * margin <= WINDOW {
            let (first, known) = (-(margin as isize), [!self.tail_biting; 2]);
            return (steps + 2 * margin, vec![Window { first, kept: 0..steps, known }]);
        }
        let margin = (4 * depth).min(WINDOW / 4);
        let (hop, last) = (WINDOW - 2 * margin, steps as isize - WINDOW as isize);
        let window = |start: usize| {
            let first = start as isize - margin as isize;
            let first = if self.tail_biting { first } else { first.clamp(0, last) };
            let known = [first == 0, first == last].map(|end| end && !self.tail_biting);
            Window { first, kept: start..steps.min(start + hop), known }
        };
        (WINDOW, (0..steps).step_by(hop).map(window).collect())
    }
}

struct Job<'a> {
    code: &'a Convolutional,
    llr: Llrs<'a>,
    packets: usize,
    length: usize,
    windows: Vec<Window>,
    /// The packet last read, and the factor on its LLRs.
    codeword: Vec<f32>,
    factor: f32,
    room: Vec<f32>,
}

impl Job<'_> {
    fn count(&self) -> usize {
        self.packets * self.windows.len()
    }

    /// A window's packet, and the window.
    fn window(&self, index: usize) -> (usize, &Window) {
        (index / self.windows.len(), &self.windows[index % self.windows.len()])
    }

    /// Converts a window's LLRs, and gives the factor on them. The windows are read in order.
    #[inline(always)]
    fn read<M: Metric>(
        &mut self,
        index: usize,
        unit: Option<f32>,
        mut row: &mut [M::Lane],
        simd: impl Simd,
    ) -> Result<f32> {
        let (code, (packet, &Window { first, .. })) = (self.code, self.window(index));
        let (mut codeword, length) = (&self.codeword[..], code.selection.len());
        if index.is_multiple_of(self.windows.len()) {
            let llr = self.llr.row(packet, length, &mut self.room);
            codeword = if length == self.codeword.len() && self.windows.len() == 1 {
                llr
            } else {
                code.selection.combine(llr, &mut self.codeword);
                &self.codeword
            };
            let Scale { gain, .. } = Scale::of(codeword)?;
            self.factor = unit.map_or(1.0, |unit| unit * gain);
        }
        let mut at =
            first.rem_euclid(code.steps() as isize) as usize * code.trellis.generators.len();
        while !row.is_empty() {
            let (piece, rest) = row.split_at_mut(row.len().min(codeword.len() - at));
            M::convert(&codeword[at..], self.factor, piece, simd);
            (row, at) = (rest, 0);
        }
        Ok(self.factor)
    }

    /// The states' metrics at the start (0) or the end (1) of the windows from `first` on.
    #[inline(always)]
    fn boundary<M: Metric>(&self, token: M::Token, first: usize, end: usize) -> Vec<M> {
        let mut others = M::even(token);
        for (index, lane) in (first..self.count()).zip(others.lanes_mut()) {
            *lane = if self.window(index).1.known[end] { M::UNLIKELY } else { *lane };
        }
        let mut metrics = vec![others; self.code.trellis.states()];
        metrics[0] = M::even(token);
        metrics
    }

    #[inline(always)]
    fn hard<M: PathMetric>(
        &mut self,
        token: M::Token,
        simd: impl Simd,
        out: &mut [u8],
    ) -> Result<()> {
        let (trellis, bits, length) = (&self.code.trellis, self.code.bits, self.length);
        let mut rows = Rows::<M>::new(token, length * trellis.generators.len());
        let mut odds = vec![M::even(token); length * trellis.generators.len()];
        let (mut decisions, mut inputs) =
            (vec![M::even(token); length * viterbi::words(trellis)], vec![0; GROUP * length]);
        for first in (0..self.count()).step_by(M::LANES) {
            let count = M::LANES.min(self.count() - first);
            for lane in 0..count {
                self.read::<M>(first + lane, Some(16.0), rows.row(lane), simd)?;
            }
            rows.transpose(token, &mut odds, |place| place, simd);
            let mut metrics = self.boundary::<M>(token, first, 0);
            if trellis.is_symmetric() {
                viterbi::forward::<M, true>(token, trellis, &odds, &mut metrics, &mut decisions);
            } else {
                viterbi::forward::<M, false>(token, trellis, &odds, &mut metrics, &mut decisions);
            }
            for group in (0..count).step_by(GROUP) {
                let (lanes, mut ends) = (group..count.min(group + GROUP), [0; GROUP]);
                for lane in lanes.clone().filter(|lane| !self.window(first + lane).1.known[1]) {
                    let best = &mut ends[lane - group];
                    for (state, metric) in metrics.iter().enumerate() {
                        if metric.lanes()[lane] > metrics[*best].lanes()[lane] {
                            *best = state;
                        }
                    }
                }
                viterbi::trace_back(trellis, &decisions, group, ends, &mut inputs);
                for (lane, inputs) in lanes.zip(inputs.chunks_exact(length)) {
                    let (packet, window) = self.window(first + lane);
                    let out = &mut out[packet * bits..][window.within(bits)];
                    out.copy_from_slice(&inputs[window.lead()..][..out.len()]);
                }
            }
        }
        Ok(())
    }

    /// Max-log is `scaled`, since it does not depend on the LLRs' size.
    #[inline(always)]
    fn soft<M: Metric>(
        &mut self,
        token: M::Token,
        simd: impl Simd,
        scaled: bool,
        mut out: Decoded,
    ) -> Result<()> {
        let (code, length, extrinsic) = (self.code, self.length, out.is_extrinsic());
        let (trellis, outputs, even) =
            (&code.trellis, code.trellis.generators.len(), M::even(token));
        let (mut rows, mut odds) =
            (Rows::<M>::new(token, length * outputs), vec![even; length * outputs]);
        let (mut forward, mut found) = (vec![even; (length + 1) << trellis.memory], odds.clone());
        let (each, steps) = if extrinsic { (outputs, code.steps()) } else { (1, code.bits) };
        let (mut packet_llr, mut factors) = (vec![0.0; each * steps], vec![1.0; M::LANES]);
        for first in (0..self.count()).step_by(M::LANES) {
            let count = M::LANES.min(self.count() - first);
            for (lane, factor) in factors[..count].iter_mut().enumerate() {
                *factor =
                    self.read::<M>(first + lane, scaled.then_some(1.0), rows.row(lane), simd)?;
            }
            rows.transpose(token, &mut odds, |place| place, simd);
            forward[..trellis.states()].copy_from_slice(&self.boundary::<M>(token, first, 0));
            let ends = (&mut forward[..], self.boundary::<M>(token, first, 1));
            bcjr::run(token, trellis, &odds, ends, extrinsic, &mut found);
            for (lane, factor) in factors[..count].iter().enumerate() {
                let (packet, window) = self.window(first + lane);
                let kept = window.within(steps);
                let llr = &mut packet_llr[each * kept.start..each * kept.end];
                M::llrs(&found[each * window.lead()..], lane, *factor, llr);
                if window.kept.end < code.steps() {
                    continue;
                }
                match &mut out {
                    Decoded::Extrinsic(out) => {
                        let sent = code.selection.len();
                        code.selection.select(&packet_llr, &mut out[packet * sent..][..sent]);
                    }
                    out => out.put(packet * steps, &packet_llr),
                }
            }
        }
        Ok(())
    }
}

impl Window {
    /// The steps before the first that it keeps.
    fn lead(&self) -> usize {
        (self.kept.start as isize - self.first) as usize
    }

    fn within(&self, steps: usize) -> Range<usize> {
        self.kept.start.min(steps)..self.kept.end.min(steps)
    }
}
