//! Constrained zero forcing at the transmitter of multi-antenna MC-CDMA.
//!
//! Row k of A is what mobile k makes of each chip on each antenna, once it has despread. The columns
//! of Aᴴ·(A·Aᴴ)⁻¹ each reach one mobile alone with the least energy, and are scaled to unit norm.

use std::array::from_fn;

use num_complex::{Complex32, Complex64};

use super::gram::condition_limit;
use super::prefilter_abreast::Abreast;
use crate::complex::Sample;
use crate::complex::lane_fft::{Cell, ROWS, cell, lanes_pay};
use crate::error::{Error, Result, check_shape, rows_of};
use crate::linalg::{Ldl, add_rows, dot, scale_row, sum_terms};
use crate::scalar::{Pack, Real, Reals, Scalar, lanewise};
use crate::simd::vectorized;

/// The sizes of one OFDM symbol.
#[derive(Debug, Clone, Copy)]
pub struct Prefilter<'a> {
    pub users: usize,
    pub antennas: usize,
    pub tap_count: usize,
    /// Of the FFT.
    pub tones: usize,
    pub spreading: usize,
    /// The tone of each chip of each block, (blocks, spreading).
    pub chip_tones: &'a [usize],
}

impl Prefilter<'_> {
    /// `taps` is (symbols, users, antennas, tap_count), and `add_errors` adds the errors to the responses
    /// on some tones. `data` is (symbols, blocks, users), `chips` (symbols, antennas, blocks,
    /// spreading), and `amplitudes`, shaped like `data`, what each symbol is meant to arrive with.
    pub fn run<C: Sample>(
        &self,
        taps: &[C],
        mut add_errors: impl FnMut(&mut [C]),
        data: &[C],
        chips: &mut [C],
        amplitudes: &mut [C::Real],
    ) -> Result<()> {
        let Self { users, antennas, tap_count, tones, spreading, chip_tones } = *self;
        let blocks = rows_of("chip_tones", chip_tones, spreading)?;
        let links = users.saturating_mul(antennas);
        let symbols = rows_of("taps", taps, links.saturating_mul(tap_count))?;
        check_shape("data", data, &[symbols, blocks, users])?;
        check_shape("chips", chips, &[symbols, antennas, blocks, spreading])?;
        check_shape("amplitudes", amplitudes, &[symbols, blocks, users])?;
        if users > spreading || tones == 0 || blocks == 0 {
            return Err(Error::Parameter(format!("these sizes do not fit together: {self:?}")));
        }
        let width = antennas * spreading;
        let (mut solver, mut wide) = (Solver::<C>::new(users, width), None);
        let mut responses = Responses::new(tones, [users, antennas]);
        let chip = |user: usize, i: usize| 1.0 - 2.0 * f64::from((user & i).count_ones() % 2);
        let codes: Vec<C::Real> = itertools::iproduct!(0..spreading, 0..antennas, 0..users)
            .map(|(i, _, user)| Real::of(chip(user, i) / (spreading as f64).sqrt()))
            .collect();
        let in_lanes = C::as_single(taps).is_some() && lanes_pay() && 2 * blocks > ROWS;
        let mut lanes =
            in_lanes.then(|| (Abreast::new(users, width), vec![C::ZERO; ROWS * users * width]));
        let (mut fine, unit_norm) = ([false; ROWS], (spreading as f32).sqrt().recip());
        let each = itertools::izip!(
            taps.chunks_exact(links * tap_count),
            data.chunks_exact(blocks * users),
            chips.chunks_exact_mut(blocks * width),
            amplitudes.chunks_exact_mut(blocks * users)
        );
        for (taps, all_data, chips, amplitudes) in each {
            responses.load(taps);
            let outputs = all_data.chunks_exact(users).zip(amplitudes.chunks_exact_mut(users));
            for (block, (data, amplitudes)) in outputs.enumerate() {
                let lane = block % ROWS;
                if let Some((abreast, matrix)) = &mut lanes {
                    if lane == 0 {
                        let group = from_fn(|lane| (block + lane).min(blocks - 1));
                        responses.abreast(chip_tones, group, abreast, cells(matrix));
                        add_errors(matrix);
                        let wanted: Vec<_> = (0..users)
                            .map(|u| cell(|lane| all_data[group[lane] * users + u]))
                            .collect();
                        fine = abreast.solve(cells(matrix), &wanted);
                    }
                    let of = |[re, im]: &Cell| Complex32::new(re[lane], im[lane]).cast::<C>();
                    if fine[lane] {
                        solver
                            .sent
                            .iter_mut()
                            .zip(&abreast.sent)
                            .for_each(|(chip, x)| *chip = of(x));
                        for (amplitude, found) in amplitudes.iter_mut().zip(&abreast.amplitudes) {
                            *amplitude = Real::of((found[lane] * unit_norm).into());
                        }
                    } else {
                        for (i, x) in cells(matrix).iter().enumerate() {
                            solver.transposed[i % width * users + i / width] =
                                of(x).scale(Real::of(unit_norm.into()));
                        }
                    }
                } else {
                    responses
                        .on(&chip_tones[block * spreading..][..spreading], &mut solver.transposed);
                    add_errors(&mut solver.transposed);
                    lanewise!(
                        C,
                        [x = &mut solver.transposed],
                        [chip = Reals(&codes)],
                        [x.scale(chip)]
                    );
                }
                if !fine[lane] && !solver.solve(data, amplitudes, 0.0, false) {
                    let wide = wide.get_or_insert_with(|| Solver::<C::Wide>::new(users, width));
                    solver.solve_in(wide, data, amplitudes);
                }
                for (i, sent) in solver.sent.chunks_exact(antennas).enumerate() {
                    for (antenna, &chip) in sent.iter().enumerate() {
                        chips[(antenna * blocks + block) * spreading + i] = chip;
                    }
                }
            }
        }
        Ok(())
    }
}

/// Single-precision values as cells. Errors that are added to them may go to any part.
fn cells<C: Sample>(values: &mut [C]) -> &mut [Cell] {
    bytemuck::cast_slice_mut(C::as_single_mut(values).unwrap_or_default())
}

/// The responses of many links on a few tones at a time. Summing the paths gives them in the order
/// that the Gram matrix wants, and for a sparse profile takes less than an FFT.
struct Responses<C> {
    twiddles: Vec<C>,
    sizes: [usize; 2],
    delays: Vec<usize>,
    /// (delays, antennas, users)
    paths: Vec<C>,
}

impl<C: Sample> Responses<C> {
    fn new(tones: usize, sizes: [usize; 2]) -> Self {
        let twiddle = |k| Complex64::cis(-std::f64::consts::TAU * k as f64 / tones as f64).cast();
        Self { twiddles: (0..tones).map(twiddle).collect(), sizes, delays: vec![], paths: vec![] }
    }

    /// `taps` is (users, antennas, tap_count).
    fn load(&mut self, taps: &[C]) {
        let [users, antennas] = self.sizes;
        let count = taps.len() / (users * antennas);
        let used = |&delay: &usize| {
            taps[delay..].iter().step_by(count).any(|tap| tap.largest_part() != C::Real::ZERO)
        };
        self.delays = std::iter::once(0).chain((1..count).filter(used)).collect();
        let places = itertools::iproduct!(&self.delays, 0..antennas, 0..users);
        self.paths.clear();
        self.paths
            .extend(places.map(|(delay, a, user)| taps[(user * antennas + a) * count + delay]));
    }

    fn phasor(&self, tone: usize, delay: usize) -> C {
        let (k, size) = (tone.wrapping_mul(delay), self.twiddles.len());
        // A division would cost as much as the sum.
        self.twiddles[if size.is_power_of_two() { k & (size - 1) } else { k % size }]
    }

    /// Those of a `group` of blocks side by side, each times its user's code.
    fn abreast(
        &self,
        chip_tones: &[usize],
        group: [usize; ROWS],
        solver: &Abreast,
        out: &mut [Cell],
    ) {
        let (paths, mut phasors) = (C::as_single(&self.paths).unwrap_or_default(), Vec::new());
        let spreading = out.len() / (self.sizes[0] * self.sizes[1]);
        for chip in 0..spreading {
            let tones = group.map(|block| chip_tones[block * spreading + chip]);
            phasors.clear();
            phasors.extend(
                self.delays.iter().map(|&delay| cell(|lane| self.phasor(tones[lane], delay))),
            );
            solver.respond(chip, paths, &phasors, out);
        }
    }

    /// `out` is (tones, antennas, users).
    fn on(&self, tones: &[usize], out: &mut [C]) {
        let links = out.len() / tones.len();
        let mut terms = Vec::with_capacity(self.delays.len());
        for (&tone, out) in tones.iter().zip(out.chunks_exact_mut(links)) {
            let twiddle = |&delay: &usize| [self.phasor(tone, delay)];
            terms.clear();
            terms.extend((0..).step_by(links).zip(self.delays.iter().map(twiddle)));
            sum_terms(out, terms.iter().copied(), &self.paths);
        }
    }
}

struct Solver<C: Sample> {
    /// Aᵀ
    transposed: Vec<C>,
    factors: Ldl<C>,
    weights: Vec<C>,
    inverse: Vec<C>,
    sent: Vec<C>,
}

impl<C: Sample> Solver<C> {
    fn new(users: usize, width: usize) -> Self {
        let zeros = |length| vec![C::ZERO; length];
        Self {
            transposed: zeros(width * users),
            factors: Ldl::new(users, 0),
            weights: zeros(4 * width),
            inverse: zeros(users * users),
            sent: zeros(width),
        }
    }

    /// Fills `sent`, unless A is too badly conditioned. `loading` is relative to A's power.
    fn solve(&mut self, data: &[C], amplitudes: &mut [C::Real], loading: f64, last: bool) -> bool {
        let users = data.len();
        self.fill_gram(users);
        let power =
            (0..users).map(|k| self.factors.row(k)[k].re().to_f64()).sum::<f64>() / users as f64;
        if !(C::Real::HUGE.powf(-0.6)..C::Real::HUGE.powf(0.6)).contains(&power) {
            return false;
        }
        for k in (0..users).filter(|_| loading > 0.0) {
            let entry = &mut self.factors.row_mut(k)[k];
            *entry = *entry + C::from_real(Real::of(loading * power));
        }
        let limit = condition_limit::<C::Real>(last) / power;
        if self.factors.factor(Real::of(limit.recip())).is_err() {
            return false;
        }
        // The factors are of conj(A·Aᴴ) = Uᴴ·D·U, whose inverse is Xᴴ·D⁻¹·X for X = U⁻ᴴ.
        self.inverse.fill(C::ZERO);
        self.inverse.iter_mut().step_by(users + 1).for_each(|x| *x = C::from_real(Real::ONE));
        self.factors.solve_lower(&mut self.inverse, users);
        amplitudes.fill(Scalar::ZERO);
        let pivots = self.factors.inverse_pivots();
        vectorized!(for (row, &pivot) in self.inverse.chunks_exact(users).zip(pivots) {
            for (sum, x) in amplitudes.iter_mut().zip(row) {
                *sum = *sum + x.norm_sqr() * pivot;
            }
        });
        if !amplitudes.iter().all(|norm| norm.to_f64() < limit) {
            return false;
        }
        amplitudes.iter_mut().for_each(|norm| *norm = C::Real::ONE / norm.sqrt());
        let (wanted, rest) = self.weights.split_at_mut(users);
        let (middle, solved) = rest[..2 * users].split_at_mut(users);
        for ((wanted, symbol), &amplitude) in wanted.iter_mut().zip(data).zip(&*amplitudes) {
            *wanted = symbol.conj().scale(amplitude);
        }
        products(&self.inverse, wanted, middle);
        // Working on the conjugate from here on needs rows of X, and no columns.
        let terms = middle.iter().zip(pivots).enumerate();
        sum_terms(
            solved,
            terms.map(|(k, (x, &pivot))| (k * users, [x.conj().scale(pivot)])),
            &self.inverse,
        );
        solved.iter_mut().for_each(|x| *x = x.conj());
        products(&self.transposed, solved, &mut self.sent);
        self.sent.iter_mut().for_each(|x| *x = x.conj());
        true
    }

    /// The upper triangle of conj(A)·Aᵀ, four rows at a time.
    fn fill_gram(&mut self, users: usize) {
        let matrix = self.factors.entries_mut();
        matrix.fill(C::ZERO);
        let mut k = 0;
        for panel in matrix.chunks_exact_mut(4 * users) {
            gram_rows::<C, 4>(&self.transposed, k, &mut self.weights, panel);
            k += 4;
        }
        for row in matrix[k * users..].chunks_exact_mut(users) {
            gram_rows::<C, 1>(&self.transposed, k, &mut self.weights, row);
            k += 1;
        }
    }

    /// [`Self::solve`] in the wide precision, at a safe scale, and with loading if need be. Where
    /// there is no channel at all, nothing is sent.
    fn solve_in(&mut self, wide: &mut Solver<C::Wide>, data: &[C], amplitudes: &mut [C::Real]) {
        let largest =
            self.transposed.iter().fold(0.0, |most, x| f64::max(most, x.largest_part().to_f64()));
        wide.transposed.iter_mut().zip(&self.transposed).for_each(|(wide, x)| *wide = x.cast());
        scale_row(&mut wide.transposed, Real::of(largest.recip_or_zero()));
        let data: Vec<C::Wide> = data.iter().map(|symbol| symbol.cast()).collect();
        let mut found = vec![Scalar::ZERO; data.len()];
        let solved = [0.0, 1e-11, 1e-8].into_iter().any(|x| wide.solve(&data, &mut found, x, true));
        for (sent, wide) in self.sent.iter_mut().zip(&wide.sent) {
            *sent = if solved { wide.cast() } else { C::ZERO };
        }
        for (amplitude, found) in amplitudes.iter_mut().zip(found) {
            *amplitude = Real::of(if solved { found.to_f64() * largest } else { 0.0 });
        }
    }
}

/// Adds the `R` rows from `k` on into `rows`.
fn gram_rows<C: Sample, const R: usize>(
    transposed: &[C],
    k: usize,
    room: &mut [C],
    rows: &mut [C],
) {
    let users = rows.len() / R;
    let weights = &mut room.as_chunks_mut::<R>().0[..transposed.len() / users];
    for (weights, row) in weights.iter_mut().zip(transposed.chunks_exact(users)) {
        *weights = from_fn(|r| row[k + r].conj());
    }
    // Starting a little left of the diagonal keeps to whole registers.
    let (first, mut rows) = (k - k % 8, rows.chunks_exact_mut(users));
    let targets = from_fn(|_| rows.next().map_or(&mut [][..], |row| &mut row[first..]));
    add_rows::<C, R>(targets, weights, &transposed[first..], users);
}

/// `out = matrix·x`.
fn products<C: Sample>(matrix: &[C], x: &[C], out: &mut [C]) {
    vectorized!(simd => for (out, row) in out.iter_mut().zip(matrix.chunks_exact(x.len())) {
        *out = dot(simd, row, x);
    });
}
