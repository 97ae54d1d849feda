use mcbs_core::banded::{BandedModel, Blocks, Prior, lmmse};
use mcbs_core::complex::Sample;
use mcbs_core::scalar::{Real, Scalar};
use num_complex::{Complex32, Complex64};
use proptest::prelude::*;

use crate::{Matrix, gaussian, seeded, zeros};

/// Frames with a set of taps for every chip, in which chip m of each block is in group m.
#[derive(Debug)]
struct Case {
    blocks: Blocks,
    frames: usize,
    rx: usize,
    taps: usize,
    noise: f64,
    with_prior: bool,
}

impl Case {
    fn length(&self) -> usize {
        self.blocks.start + self.blocks.count * (self.blocks.size + self.blocks.guard)
    }

    fn all_taps(&self) -> Vec<Complex64> {
        let taps = gaussian(1, self.frames * (self.length() + 1) * self.rx * self.taps);
        taps.iter().map(|tap| tap / ((self.rx * self.taps) as f64).sqrt()).collect()
    }

    /// A block's channel, and where its rows lie among the frame's chips.
    fn dense(&self, taps: &[Complex64], frame: usize, block: usize) -> (Matrix, Vec<usize>) {
        let Blocks { start, size, guard, cyclic, .. } = self.blocks;
        let first = start + block * (size + guard) + if cyclic { guard } else { 0 };
        let rows = if cyclic { size } else { size + guard };
        let mut h = Matrix::zeros(self.rx * rows, size);
        for (antenna, m, l) in itertools::iproduct!(0..self.rx, 0..size, 0..self.taps) {
            let t = (m + l) % rows;
            let instant = frame * (self.length() + 1) + first + t;
            h[(antenna * rows + t, m)] = taps[(instant * self.rx + antenna) * self.taps + l];
        }
        let at = |row: usize| (frame * self.rx + row / rows) * self.length() + first + row % rows;
        (h, (0..self.rx * rows).map(at).collect())
    }

    /// The largest errors of the kernel's estimates, and relatively of its variances.
    fn errors<C: Sample>(&self) -> (f64, f64) {
        let (Blocks { count, size, .. }, frames) = (self.blocks, self.frames);
        let (taps, sent) = (self.all_taps(), gaussian(2, frames * size * count));
        let noise = gaussian(3, frames * self.rx * self.length());
        let mut chips: Vec<_> = noise.iter().map(|n| n * self.noise.sqrt()).collect();
        let prior = |value: f64, plain: f64| if self.with_prior { value } else { plain };
        let mean: Vec<_> = sent.iter().map(|s| s * prior(0.5, 0.0)).collect();
        let doubt: Vec<_> =
            (0..frames * size).map(|i| prior(0.1 + (i % 7) as f64 / 8.0, 1.0)).collect();
        let (mut estimates, mut variance) = (zeros(sent.len()), vec![0.0; doubt.len()]);
        for (frame, block) in itertools::iproduct!(0..frames, 0..count) {
            let (h, rows) = self.dense(&taps, frame, block);
            let place = |m: usize| (frame * size + m) * count + block;
            let column = |values: &[Complex64]| Matrix::from_fn(size, 1, |m, _| values[place(m)]);
            for (&row, echo) in rows.iter().zip(&(&h * column(&sent))) {
                chips[row] += echo;
            }
            let y = Matrix::from_fn(rows.len(), 1, |row, _| chips[rows[row]]);
            let mut gram = h.adjoint() * &h;
            (0..size).for_each(|m| gram[(m, m)] += self.noise / doubt[frame * size + m]);
            let inverse = gram.try_inverse().unwrap();
            let change = &inverse * h.adjoint() * (y - &h * column(&mean));
            for m in 0..size {
                estimates[place(m)] = change[m];
                variance[frame * size + m] += self.noise * inverse[(m, m)].re / count as f64;
            }
        }
        for (group, variance) in variance.iter_mut().enumerate() {
            let gain = 1.0 - *variance / doubt[group];
            *variance /= gain;
            for i in group * count..(group + 1) * count {
                estimates[i] = mean[i] + estimates[i] / gain;
            }
        }
        let [chips, taps, mean] =
            [chips, taps, mean].map(|all| Vec::<C>::from_iter(all.iter().map(|x| x.cast())));
        let model = BandedModel {
            chips: &chips,
            taps: &taps,
            scale: &vec![1.0; frames],
            noise_variance: &vec![self.noise; frames],
            prefix_phases: &[],
            blocks: self.blocks,
            rx: self.rx,
            length: self.length(),
            instants: self.length() + 1,
            tap_count: self.taps,
        };
        let prior = Prior {
            places: &Vec::from_iter((0..count * size).map(|t| t % size * count + t / size)),
            group: count,
            mean: if self.with_prior { &mean } else { &[] },
            variance: &Vec::from_iter(doubt.iter().map(|&v| C::Real::of(v))),
        };
        let (mut found, mut spread) = (zeros::<C>(sent.len()), zeros::<C::Real>(doubt.len()));
        lmmse(model, prior, &mut found, &mut spread).unwrap();
        let off = found.iter().zip(&estimates).map(|(a, b)| (a.cast::<Complex64>() - b).norm());
        let ratios = spread.iter().zip(&variance).map(|(a, b)| (a.to_f64() / b - 1.0).abs());
        (off.max_by(f64::total_cmp).unwrap(), ratios.max_by(f64::total_cmp).unwrap())
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_band_gives_the_dense_mmse_estimate(
        (taps, more) in (1..8usize, 0..9usize),
        (frames, count, rx, start) in (1..20usize, 2..4usize, 1..4usize, 0..3usize),
        (cyclic, with_prior) in any::<(bool, bool)>(),
    ) {
        let blocks = Blocks { start, count, size: taps + more, guard: taps - 1 + start, cyclic };
        let case = Case { blocks, frames, rx, taps, noise: 0.1, with_prior };
        let (double, single) = (case.errors::<Complex64>(), case.errors::<Complex32>());
        prop_assert!(double.0 < 1e-10 && double.1 < 1e-10, "{double:?}");
        prop_assert!(single.0 < 1e-3 && single.1 < 1e-3, "{single:?}");
    }
}

#[test]
fn single_precision_holds_over_a_long_block_at_40_db() {
    for cyclic in [false, true] {
        let blocks = Blocks { start: 0, count: 1, size: 120, guard: 3, cyclic };
        let case = Case { blocks, frames: 2, rx: 1, taps: 4, noise: 1e-4, with_prior: false };
        let (estimate, variance) = case.errors::<Complex32>();
        // The noise itself is 1e-2.
        assert!(estimate < 3e-3 && variance < 1e-2, "{estimate} {variance}");
    }
}
