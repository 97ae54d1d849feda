//! Taps that move along straight lines, applied by FFT. It is for many paths and antennas.
//!
//! With t(n) for the time, tap l is `a + t(n)·d`, and `t(n) = t(n - l) + l·slope`. So the output is
//! the chips filtered by `a + l·slope·d`, plus the chips times t filtered by d. Neither filter moves.

use crate::complex::{Direction, Sample};
use crate::scalar::{Real, lanewise};

pub(super) struct OverlapSave<C: Sample> {
    tx: usize,
    memory: usize,
    /// Of t, for each chip.
    slope: f64,
    /// Of the FFT.
    size: usize,
    plans: Option<[C::Plan; 2]>,
    /// (blocks, tx, 2, size): of the chips, and of the chips times t.
    spectra: Vec<C>,
    /// (tx, 2, size)
    responses: Vec<C>,
    sum: Vec<C>,
}

impl<C: Sample> OverlapSave<C> {
    pub fn new(tx: usize, tap_count: usize, slope: f64) -> Self {
        let (memory, size) = (tap_count - 1, (4 * tap_count).next_power_of_two().max(128));
        Self {
            tx,
            memory,
            slope,
            size,
            plans: None,
            spectra: vec![],
            responses: vec![],
            sum: vec![],
        }
    }

    fn blocks(&self, length: usize) -> usize {
        length.div_ceil(self.size - self.memory)
    }

    /// Whether it beats summing `paths` for each of `rx` antennas, over `length` chips.
    pub fn pays(&self, paths: usize, length: usize, rx: usize) -> bool {
        let (blocks, inputs, size) =
            (self.blocks(length) as f64, 2.0 * self.tx as f64, self.size as f64);
        let transforms = inputs + blocks + inputs * blocks / rx as f64;
        // In the time that one path takes for one chip, as measured with AVX2.
        let cost = size * (0.7 * size.log2() * transforms + 1.2 * inputs * blocks);
        // Any more spectra would not stay in the cache.
        cost < (paths * length) as f64 && blocks * inputs * size < 2e6
    }

    /// Each antenna's chips lie `stride` apart, after `memory` earlier ones. `ramp` is their t.
    pub fn load(&mut self, source: &[C], stride: usize, ramp: &[C::Real]) {
        let (size, memory, hop) = (self.size, self.memory, self.size - self.memory);
        self.spectra.resize(self.blocks(ramp.len()) * self.tx * 2 * size, C::ZERO);
        let [forward, _] = self.plans.get_or_insert_with(|| {
            [Direction::Forward, Direction::Inverse].map(|to| C::plan(size, to))
        });
        let slope = C::Real::of(self.slope);
        for (i, rows) in self.spectra.chunks_exact_mut(2 * size).enumerate() {
            let (first, antenna) = (i / self.tx * hop, i % self.tx);
            let chips = &source[antenna * stride + first..][..memory + hop.min(ramp.len() - first)];
            let start = ramp[first] - slope * C::Real::of(memory as f64);
            let (plain, timed) = rows.split_at_mut(size);
            plain[..chips.len()].copy_from_slice(chips);
            for ((timed, chip), n) in timed.iter_mut().zip(chips).zip(0..i32::MAX) {
                *timed = chip.scale(start + slope * C::Real::of(n.into()));
            }
            plain[chips.len()..].fill(C::ZERO);
            timed[chips.len()..].fill(C::ZERO);
            C::transform(forward, rows);
        }
    }

    /// One antenna's output for the loaded chips, as its taps (tx, tap_count) go `from` and `to`.
    pub fn filter(&mut self, from: &[C], to: &[C], out: &mut [C]) {
        let (size, count) = (self.size, self.memory + 1);
        let Some([forward, inverse]) = &mut self.plans else { return };
        self.responses.clear();
        self.responses.resize(self.tx * 2 * size, C::ZERO);
        let scale = C::Real::of(1.0 / size as f64);
        for (rows, from, to) in itertools::izip!(
            self.responses.chunks_mut(2 * size),
            from.chunks(count),
            to.chunks(count)
        ) {
            for (delay, (&from, &to)) in from.iter().zip(to).enumerate() {
                let change = (to - from).scale(scale);
                rows[delay] = from.scale(scale) + change.scale(Real::of(delay as f64 * self.slope));
                rows[size + delay] = change;
            }
            C::transform(forward, rows);
        }
        for (out, spectra) in
            out.chunks_mut(size - self.memory).zip(self.spectra.chunks(self.responses.len()))
        {
            self.sum.clear();
            self.sum.resize(size, C::ZERO);
            for (x, h) in spectra.chunks(2 * size).zip(self.responses.chunks(2 * size)) {
                let ((x, u), (a, d)) = (x.split_at(size), h.split_at(size));
                lanewise!(
                    C,
                    [y = &mut self.sum],
                    [x = x, u = u, a = a, d = d],
                    [y + x * a + u * d]
                );
            }
            C::transform(inverse, &mut self.sum);
            out.copy_from_slice(&self.sum[self.memory..][..out.len()]);
        }
    }
}
