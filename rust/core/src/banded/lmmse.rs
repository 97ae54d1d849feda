//! The linear MMSE estimate of every block's chips, with a prior, from the band of `HᴴH`.

use super::ldl::{Band, unrolls};
use super::model::BandedModel;
use crate::complex::{Lanes, RealLanes, Sample};
use crate::error::{Error, Result, check_shape, rows_of};
use crate::scalar::Real;
use crate::simd::{Simd, unrolled, vectorized};

/// Beyond this ratio of the noise to the prior's variance, the estimate's gain would drown in
/// rounding. The filter is then as good as a matched one, so a cap changes nothing else.
const MOST_LOADING: f64 = 1e3;

/// What is believed of the chips. They come in groups, within which the transmitter mixes its
/// symbols, so that a group has one variance.
#[derive(Debug, Clone, Copy)]
pub struct Prior<'a, C: Sample> {
    /// For each chip of the blocks in time, its place in an order that keeps groups together.
    pub places: &'a [usize],
    /// The chips in a group.
    pub group: usize,
    /// (frames, places), or empty for zeros.
    pub mean: &'a [C],
    /// (frames, groups), or one for all.
    pub variance: &'a [C::Real],
}

/// Writes unbiased `estimates` (frames, places), and the `variance` of their error in each group,
/// (frames, groups). Both are extrinsic: they leave out what the prior says of the same symbol.
pub fn lmmse<C: Sample>(
    model: BandedModel<C>,
    prior: Prior<C>,
    estimates: &mut [C],
    variance: &mut [C::Real],
) -> Result<()> {
    let (frames, chips) = (model.check()?, model.blocks.count * model.blocks.size);
    check_shape("places", prior.places, &[chips])?;
    let groups = rows_of("places", prior.places, prior.group)?;
    if prior.places.iter().any(|&place| place >= chips) {
        return Err(Error::Parameter(format!("places must be below {chips}")));
    }
    if !prior.mean.is_empty() {
        check_shape("mean", prior.mean, &[frames, chips])?;
    }
    if prior.variance.len() != 1 {
        check_shape("the prior variance", prior.variance, &[frames, groups])?;
    }
    check_shape("estimates", estimates, &[frames, chips])?;
    check_shape("variance", variance, &[frames, groups])?;
    vectorized!(@ C, simd => {
        Equalizer::<_, C, C::Lanes<_>>::new(simd, model, prior).run(estimates, variance)
    });
    Ok(())
}

/// Each lane has the same block of another frame, so all meet the instants at the same chips.
struct Equalizer<'a, S, C: Sample, L: Lanes<S, C>> {
    simd: S,
    model: BandedModel<'a, C>,
    prior: Prior<'a, C>,
    times: Vec<(usize, f64)>,
    /// The row of the band for each chip of a block.
    order: Vec<usize>,
    /// The group of each chip in time.
    groups: Vec<usize>,
    band: Band<S, C, L>,
    chips: Vec<L>,
    taps: Vec<L>,
    mean: Vec<L>,
    /// At one antenna, the taps at each chip of a block's window, and the chips themselves.
    h: Vec<L>,
    y: Vec<L>,
    estimates: Vec<L>,
    /// For each group: what is added to the diagonal, and the sum of the inverse's diagonal.
    loading: Vec<L::Reals>,
    errors: Vec<L::Reals>,
}

impl<'a, S: Simd, C: Sample, L: Lanes<S, C>> Equalizer<'a, S, C, L> {
    #[inline(always)]
    fn new(simd: S, model: BandedModel<'a, C>, prior: Prior<'a, C>) -> Self {
        let (size, memory, cyclic) = (model.blocks.size, model.tap_count - 1, model.blocks.cyclic);
        // In the order 0, size - 1, 1, size - 2, … the corners of a cyclic band join the rest.
        let folded = |m: usize| if 2 * m < size { 2 * m } else { 2 * (size - m) - 1 };
        let zeros = |count: usize| vec![L::splat(simd, C::ZERO); count];
        let by_group = vec![Self::real(simd, 0.0); prior.places.len() / prior.group];
        Self {
            simd,
            times: model.times(),
            order: (0..size).map(|m| if cyclic { folded(m) } else { m }).collect(),
            groups: prior.places.iter().map(|place| place / prior.group).collect(),
            band: Band::new(simd, size, (memory << usize::from(cyclic)).min(size - 1)),
            chips: zeros(model.rx * model.length),
            taps: zeros(model.instants * model.rx * model.tap_count),
            mean: zeros(if prior.mean.is_empty() { 0 } else { prior.places.len() }),
            h: zeros((size + memory) * model.tap_count),
            y: zeros(size + memory),
            estimates: zeros(prior.places.len()),
            loading: by_group.clone(),
            errors: by_group,
            model,
            prior,
        }
    }

    #[inline(always)]
    fn real(simd: S, value: f64) -> L::Reals {
        L::Reals::from_lanes(simd, |_| C::Real::of(value))
    }

    #[inline(always)]
    fn run(&mut self, estimates: &mut [C], variance: &mut [C::Real]) {
        let (simd, model, groups) = (self.simd, self.model, self.loading.len());
        let outputs = estimates
            .chunks_mut(L::LEN * self.estimates.len())
            .zip(variance.chunks_mut(L::LEN * groups));
        for (first, (estimates, variance)) in (0..).step_by(L::LEN).zip(outputs) {
            let last = first + variance.len() / groups - 1;
            let [scale, noise] = [model.scale, model.noise_variance].map(
                #[inline(always)]
                |values| {
                    let capped = |i: usize| values[last.min(first + i)].min(C::Real::HUGE);
                    L::Reals::from_lanes(simd, |i| C::Real::of(capped(i)))
                },
            );
            let floor = self.load(first, last, scale, noise);
            for block in 0..model.blocks.count {
                self.solve(block, scale, floor);
            }
            self.unbias(noise);
            L::scatter(simd, &self.estimates, estimates);
            for (lane, variance) in variance.chunks_exact_mut(groups).enumerate() {
                for (variance, errors) in variance.iter_mut().zip(&self.errors) {
                    *variance = errors.lane(lane);
                }
            }
        }
    }

    /// Deals these frames to the lanes. Gives the least loading.
    #[inline(always)]
    fn load(&mut self, first: usize, last: usize, scale: L::Reals, noise: L::Reals) -> L::Reals {
        let (simd, prior, groups) = (self.simd, self.prior, self.loading.len());
        for (all, lanes) in [
            (self.model.chips, &mut self.chips),
            (self.model.taps, &mut self.taps),
            (prior.mean, &mut self.mean),
        ] {
            if !lanes.is_empty() {
                L::gather(simd, &all[first * lanes.len()..(last + 1) * lanes.len()], lanes);
            }
        }
        for tap in &mut self.taps {
            *tap = tap.scale(scale);
        }
        let (least, most) =
            (Self::real(simd, 16.0 * C::Real::EPSILON), Self::real(simd, MOST_LOADING));
        let mut floor = most;
        for (group, loading) in self.loading.iter_mut().enumerate() {
            let variance = match prior.variance {
                &[one] => L::Reals::from_lanes(simd, |_| one),
                all => L::Reals::from_lanes(simd, |i| all[last.min(first + i) * groups + group]),
            };
            let variance = variance.at_least(Self::real(simd, C::Real::HUGE.recip()));
            *loading = (noise / variance).at_least(least).at_most(most);
            floor = floor.at_most(*loading);
        }
        self.errors.fill(Self::real(simd, 0.0));
        floor
    }

    /// `(HᴴH + loading)⁻¹·Hᴴ·(y - H·mean)` for one block.
    #[inline(always)]
    fn solve(&mut self, block: usize, scale: L::Reals, floor: L::Reals) {
        let (size, zero) = (self.model.blocks.size, L::splat(self.simd, C::ZERO));
        let chips = block * size..(block + 1) * size;
        // Without corners, the first antenna writes all but the last rows afresh.
        let (width, plain) = (self.band.width, !self.model.blocks.cyclic);
        let written = if plain { size - width } else { 0 };
        self.band.below[written * width..].fill(zero);
        self.band.x[written..].fill(zero);
        self.band.diagonal[size..].fill(Self::real(self.simd, 0.0));
        for (&row, &group) in self.order.iter().zip(&self.groups[chips.clone()]) {
            self.band.diagonal[row] = self.loading[group];
        }
        let memory = self.model.tap_count - 1;
        for antenna in 0..self.model.rx {
            unrolled!(memory in 1 2 3 4 where unrolls::<S, C>() => {
                self.read_window(block, antenna, memory, scale);
                if plain && antenna == 0 {
                    self.correlate::<true>(memory);
                } else {
                    self.correlate::<false>(memory);
                }
            });
        }
        self.band.solve(floor);
        let places = self.prior.places[chips.clone()].iter().zip(&self.groups[chips]);
        for (&row, (&place, &group)) in self.order.iter().zip(places) {
            self.estimates[place] = self.band.x[row];
            self.errors[group] = self.errors[group] + self.band.diagonal[row];
        }
    }

    /// Fills `h` and `y`. After a prefix, their first rows come again at the end.
    #[inline(always)]
    fn read_window(&mut self, block: usize, antenna: usize, memory: usize, scale: L::Reals) {
        let (simd, model, count) = (self.simd, &self.model, memory + 1);
        let ((first, length), size) = (model.window(block), model.blocks.size);
        let chips = &self.chips[antenna * model.length + first..][..length];
        let (taps, step) = (&self.taps[antenna * count..], model.rx * count);
        let rows = self.h.chunks_exact_mut(count).zip(&mut self.y).zip(chips);
        for (((h, y), chip), &(instant, share)) in rows.zip(&self.times[first..]) {
            *y = chip.scale(scale);
            let from = &taps[instant * step..][..count];
            if share == 0.0 {
                h.copy_from_slice(from);
                continue;
            }
            let (to, share) = (&taps[(instant + 1) * step..][..count], Self::real(simd, share));
            for ((h, &from), &to) in h.iter_mut().zip(from).zip(to) {
                *h = from + (to - from).scale(share);
            }
        }
        for t in 0..model.prefix_phases.len() {
            for (h, phase) in self.h[t * count..][t + 1..count].iter_mut().zip(model.prefix_phases)
            {
                *h = h.times(L::splat(simd, crate::scalar::Scalar::cast(*phase)));
            }
        }
        if model.blocks.cyclic {
            self.h.copy_within(..memory * count, size * count);
        }
        if !self.mean.is_empty() {
            for (m, &place) in self.prior.places[block * size..][..size].iter().enumerate() {
                let (mean, h) = (self.mean[place], &self.h[m * count..][..count * count]);
                for l in 0..count {
                    let t = if model.blocks.cyclic && m + l >= size { m + l - size } else { m + l };
                    self.y[t] = self.y[t].minus(h[l * count + l], mean);
                }
            }
        }
        if model.blocks.cyclic {
            self.y.copy_within(..memory, size);
        }
    }

    /// Adds one antenna's `HᴴH` and `Hᴴy` to the band, or writes them `AFRESH`.
    #[inline(always)]
    fn correlate<const AFRESH: bool>(&mut self, memory: usize) {
        let zero = L::splat(self.simd, C::ZERO);
        let (size, count, width) = (self.model.blocks.size, memory + 1, self.band.width);
        let Band { diagonal, below, x, .. } = &mut self.band;
        for (m, &row) in self.order.iter().enumerate() {
            // Chip m meets tap l in row l of these.
            let (h, y) = (&self.h[m * count..][..count * count], &self.y[m..][..count]);
            let (mut energy, mut sum) = (diagonal[row], if AFRESH { zero } else { x[row] });
            for l in 0..count {
                energy = energy + h[l * count + l].norm_sqr();
                sum = sum.plus_conj(h[l * count + l], y[l]);
            }
            (diagonal[row], x[row]) = (energy, sum);
            for lag in 1..count {
                let other = match m + lag {
                    later if AFRESH && later < size => later,
                    later if later < size => self.order[later],
                    later if self.model.blocks.cyclic => self.order[later - size],
                    _ => break,
                };
                let row = if AFRESH { m } else { row };
                let entry = &mut below[row.min(other) * width + row.abs_diff(other) - 1];
                let earlier = if other > row { *entry } else { entry.conj() };
                let mut sum = if AFRESH { zero } else { earlier };
                for l in lag..count {
                    sum = sum.plus_conj(h[l * count + l - lag], h[l * count + l]);
                }
                *entry = if other > row { sum } else { sum.conj() };
            }
        }
    }

    /// Divides each group by its gain, and turns `errors` into variances.
    #[inline(always)]
    fn unbias(&mut self, noise: L::Reals) {
        let (simd, group) = (self.simd, self.prior.group);
        let [one, share, rounding, huge] =
            [1.0, 1.0 / group as f64, 4.0 * C::Real::EPSILON, C::Real::HUGE].map(
                #[inline(always)]
                |value| Self::real(simd, value),
            );
        let groups = self.estimates.chunks_exact_mut(group).zip(&mut self.errors);
        for ((estimates, errors), &loading) in groups.zip(&self.loading) {
            let error = *errors * share;
            let inverse_gain = one / (one - loading * error).at_least(rounding);
            *errors = (noise * error * inverse_gain).at_most(huge);
            for estimate in estimates {
                *estimate = estimate.scale(inverse_gain);
            }
        }
        for (estimate, &mean) in self.estimates.iter_mut().zip(&self.mean) {
            *estimate = *estimate + mean;
        }
    }
}
