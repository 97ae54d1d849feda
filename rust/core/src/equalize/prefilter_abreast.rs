//! The prefilter for eight blocks at a time, one in each SIMD lane. A block's matrices are too
//! small to fill the lanes on their own.

use std::array::from_fn;

use fearless_simd::{SimdBase, SimdFloat, f32x8};
use num_complex::Complex32;

use super::gram::condition_limit;
use crate::complex::lane_fft::{Cell, Column, ROWS};
use crate::scalar::Real;
use crate::simd::{Simd, vectorized};

/// The links whose responses are summed together, so that they share the loads of the phasors.
const LINKS: usize = 4;

/// Its matrix is A times the root of `spreading`, with a row for each user.
pub(super) struct Abreast {
    users: usize,
    width: usize,
    /// The Gram matrix's lower triangle, then its Cholesky factor with inverted diagonal.
    factor: Vec<Cell>,
    /// The columns of that factor's inverse.
    inverse: Vec<Cell>,
    weights: Vec<Cell>,
    /// (users)
    pub amplitudes: Vec<[f32; ROWS]>,
    /// (width)
    pub sent: Vec<Cell>,
}

impl Abreast {
    pub fn new(users: usize, width: usize) -> Self {
        let zeros = |length| vec![Cell::default(); length];
        Self {
            users,
            width,
            factor: zeros(users * users),
            inverse: zeros(users * users),
            weights: zeros(users),
            amplitudes: vec![[0.0; ROWS]; users],
            sent: zeros(width),
        }
    }

    /// Fills the entries of one `chip`. `paths` is (delays, antennas, users), with a phasor for
    /// each delay.
    pub fn respond(&self, chip: usize, paths: &[Complex32], phasors: &[Cell], matrix: &mut [Cell]) {
        let links = paths.len() / phasors.len();
        vectorized!(simd => for first in (0..links).step_by(LINKS) {
            let group: [usize; LINKS] = from_fn(|k| (first + k).min(links - 1));
            let mut sums = [Column::splat(simd, Complex32::ZERO); LINKS];
            for (paths, phasor) in paths.chunks_exact(links).zip(phasors) {
                let phasor = Column::load(simd, phasor);
                for k in 0..LINKS {
                    sums[k] = sums[k].plus_product(Column::splat(simd, paths[group[k]]), phasor);
                }
            }
            for k in 0..LINKS {
                let (antenna, user) = (group[k] as u32 / self.users as u32, group[k] as u32 % self.users as u32);
                let sign = 1.0 - 2.0 * ((user & chip as u32).count_ones() % 2) as f32;
                let column = chip * (links / self.users) + antenna as usize;
                sums[k].scale(sign).store(&mut matrix[user as usize * self.width + column]);
            }
        });
    }

    /// Fills `sent` and `amplitudes`, and says in which lanes single precision was enough.
    pub fn solve(&mut self, matrix: &[Cell], data: &[Cell]) -> [bool; ROWS] {
        let Self { users, width, factor, inverse, weights, amplitudes, sent } = self;
        let (users, width) = (*users, *width);
        vectorized!(simd => {
            let zero = Column::splat(simd, Complex32::ZERO);
            gram(simd, matrix, width, factor, users);
            let diagonal = factor.iter().step_by(users + 1);
            let power = diagonal.fold(zero, |sum, x| sum + Column::load(simd, x)).0 / users as f32;
            for u in 0..users {
                let (above, row) = factor[..(u + 1) * users].split_at_mut(u * users);
                for (v, other) in above.chunks_exact(users).enumerate() {
                    let rest = Column::load(simd, &row[v]) - dot_conj(simd, &row[..v], &other[..v]);
                    rest.scale(Column::load(simd, &other[v]).0).store(&mut row[v]);
                }
                let pivot = Column::load(simd, &row[u]) - dot_conj(simd, &row[..u], &row[..u]);
                Column(f32x8::splat(simd, 1.0) / pivot.0.sqrt(), zero.0).store(&mut row[u]);
            }
            // Conjugated, each column of the inverse is a row that the same product serves.
            let (mut fine, limit) = ([true; ROWS], condition_limit::<f32>(false) as f32);
            for (u, column) in inverse.chunks_exact_mut(users).enumerate() {
                column[u] = factor[u * users + u];
                for (k, row) in factor.chunks_exact(users).enumerate().skip(u + 1) {
                    let sum = dot_conj(simd, &column[u..k], &row[u..k]);
                    sum.scale(-Column::load(simd, &row[k]).0).store(&mut column[k]);
                }
                let norm = dot_conj(simd, &column[u..], &column[u..]).0;
                (f32x8::splat(simd, 1.0) / norm.sqrt()).store_array(&mut amplitudes[u]);
                // A pivot that is not positive leaves NaN, which fails this too.
                for (fine, condition) in fine.iter_mut().zip((norm * power).to_array()) {
                    *fine &= condition < limit;
                }
            }
            let usable = f32::HUGE.powf(-0.6)..f32::HUGE.powf(0.6);
            for (fine, power) in fine.iter_mut().zip(power.to_array()) {
                *fine &= usable.contains(&power.into());
            }
            // The weights hold the conjugate of the factor's inverse times what is wanted.
            weights.fill(Cell::default());
            for (u, column) in inverse.chunks_exact(users).enumerate() {
                let wanted = Column::load(simd, &data[u]).scale(f32x8::load_array_ref(simd, &amplitudes[u]));
                for (weight, x) in weights[u..].iter_mut().zip(&column[u..]) {
                    Column::load(simd, weight).plus_product_conj(Column::load(simd, x), wanted).store(weight);
                }
            }
            sent.fill(Cell::default());
            for (u, (column, row)) in inverse.chunks_exact(users).zip(matrix.chunks_exact(width)).enumerate() {
                let solved = dot_conj(simd, &column[u..], &weights[u..]);
                for (chip, x) in sent.iter_mut().zip(row) {
                    Column::load(simd, chip).plus_product_conj(solved, Column::load(simd, x)).store(chip);
                }
            }
            fine
        })
    }
}

/// The lower triangle of the products of the rows, two by two.
#[inline(always)]
fn gram<S: Simd>(simd: S, matrix: &[Cell], width: usize, out: &mut [Cell], users: usize) {
    let pair = |first: usize| [first, (first + 1).min(users - 1)];
    let row = |user: usize| &matrix[user * width..][..width];
    for [a, b] in (0..users).step_by(2).map(pair) {
        for [c, d] in (0..=a).step_by(2).map(pair) {
            let mut sums = [Column::splat(simd, Complex32::ZERO); 4];
            for (a, b, c, d) in itertools::izip!(row(a), row(b), row(c), row(d)) {
                let (a, b) = (Column::load(simd, a), Column::load(simd, b));
                for (k, other) in [c, d].into_iter().enumerate() {
                    let other = Column::load(simd, other);
                    sums[k] = sums[k].plus_product_conj(a, other);
                    sums[2 + k] = sums[2 + k].plus_product_conj(b, other);
                }
            }
            for (sum, (u, v)) in sums.into_iter().zip([(a, c), (a, d), (b, c), (b, d)]) {
                sum.store(&mut out[u * users + v]);
            }
        }
    }
}

/// `Σ a·conj(b)`
#[inline(always)]
fn dot_conj<S: Simd>(simd: S, a: &[Cell], b: &[Cell]) -> Column<S> {
    let mut sum = Column::splat(simd, Complex32::ZERO);
    for (a, b) in a.iter().zip(b) {
        sum = sum + Column::load(simd, a).times_conj(Column::load(simd, b));
    }
    sum
}
