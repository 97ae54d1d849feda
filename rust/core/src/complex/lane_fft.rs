//! Single-precision FFTs of eight rows at once, one row in each SIMD lane.
//!
//! Along a row, the butterflies need shuffles at every pass. Across rows they need none, any
//! permutation is free, and the steps on either side can ride on the two transpositions.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::ops::{Add, Sub};

use fearless_simd::{SimdBase, SimdFloat, SimdInto, f32x8};
use num_complex::{Complex32, Complex64};

use crate::scalar::Scalar;
use crate::simd::{Simd, ahead, transposed, vectorized};

pub(crate) const ROWS: usize = 8;

/// One position of each row: the real parts, then the imaginary ones.
pub(crate) type Cell = [[f32; ROWS]; 2];

/// A cell from a value for each row.
pub(crate) fn cell<T: Scalar>(value: impl Fn(usize) -> T) -> Cell {
    let values: [Complex32; ROWS] = from_fn(|row| value(row).cast());
    [values.map(|x| x.re), values.map(|x| x.im)]
}

/// AVX-512 has kernels of its own, whose wider registers run along a row.
pub(crate) fn lanes_pay() -> bool {
    crate::simd::instruction_set() != "avx512"
}

/// A [`Cell`] in registers.
#[derive(Clone, Copy)]
pub(crate) struct Column<S: Simd>(pub f32x8<S>, pub f32x8<S>);

impl<S: Simd> Column<S> {
    #[inline(always)]
    pub fn load(simd: S, [re, im]: &Cell) -> Self {
        Self(f32x8::load_array_ref(simd, re), f32x8::load_array_ref(simd, im))
    }

    #[inline(always)]
    pub fn store(self, [re, im]: &mut Cell) {
        self.0.store_array(re);
        self.1.store_array(im);
    }

    #[inline(always)]
    pub fn splat(simd: S, value: Complex32) -> Self {
        Self(f32x8::splat(simd, value.re), f32x8::splat(simd, value.im))
    }

    #[inline(always)]
    pub fn scale(self, factor: impl SimdInto<f32x8<S>, S>) -> Self {
        let factor = factor.simd_into(self.0.simd);
        Self(self.0 * factor, self.1 * factor)
    }

    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self(self.0.mul_sub(other.0, self.1 * other.1), self.0.mul_add(other.1, self.1 * other.0))
    }

    #[inline(always)]
    pub fn times_conj(self, other: Self) -> Self {
        Self(self.0.mul_add(other.0, self.1 * other.1), self.1.mul_sub(other.0, self.0 * other.1))
    }

    /// `self + a·b`
    #[inline(always)]
    pub fn plus_product(self, a: Self, b: Self) -> Self {
        Self(
            (-a.1).mul_add(b.1, a.0.mul_add(b.0, self.0)),
            a.1.mul_add(b.0, a.0.mul_add(b.1, self.1)),
        )
    }

    /// `self + a·conj(b)`
    #[inline(always)]
    pub fn plus_product_conj(self, a: Self, b: Self) -> Self {
        self.plus_product(a, Self(b.0, -b.1))
    }

    #[inline(always)]
    pub fn plus_j(self, other: Self) -> Self {
        Self(self.0 - other.1, self.1 + other.0)
    }

    #[inline(always)]
    pub fn minus_j(self, other: Self) -> Self {
        Self(self.0 + other.1, self.1 - other.0)
    }
}

impl<S: Simd> Add for Column<S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }
}

impl<S: Simd> Sub for Column<S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }
}

/// Both directions work in place. In between, tone k is in cell `places[k]`.
pub(crate) struct LaneFft {
    pub cells: Vec<Cell>,
    pub places: Vec<u16>,
    /// For each pass of radix 4, from the longest down.
    twiddles: Vec<Vec<[Complex32; 3]>>,
}

impl LaneFft {
    /// None where the transform along a row is as quick.
    pub fn new(length: usize) -> Option<Self> {
        // Longer rows outgrow the first-level cache.
        if !(lanes_pay() && length.is_power_of_two() && (32..=512).contains(&length)) {
            return None;
        }
        let spans = || (0..length.ilog2() / 2).map(move |pass| length >> (2 * pass));
        let place = |tone: usize| {
            let digits = spans().enumerate().map(|(i, span)| (tone >> (2 * i)) % 4 * span / 4);
            (digits.sum::<usize>() + (tone >> (2 * spans().len()))) as u16
        };
        let turns = |i: usize, span: usize| {
            let turn = Complex64::cis(-TAU * i as f64 / span as f64);
            [turn, turn * turn, turn * turn * turn].map(Scalar::cast)
        };
        Some(Self {
            cells: vec![[[0.0; ROWS]; 2]; length],
            places: (0..length).map(place).collect(),
            twiddles: spans().map(|span| (0..span / 4).map(|i| turns(i, span)).collect()).collect(),
        })
    }

    pub fn forward(&mut self) {
        let Self { cells, twiddles, .. } = self;
        vectorized!(simd => {
            for twiddles in twiddles.iter() {
                radix_4::<_, false>(simd, cells, twiddles);
            }
            radix_2(simd, cells);
        });
    }

    /// Without scaling.
    pub fn inverse(&mut self) {
        let Self { cells, twiddles, .. } = self;
        vectorized!(simd => {
            radix_2(simd, cells);
            for twiddles in twiddles.iter().rev() {
                radix_4::<_, true>(simd, cells, twiddles);
            }
        });
    }
}

/// The pass that is left over, for an odd power of two.
#[inline(always)]
fn radix_2<S: Simd>(simd: S, cells: &mut [Cell]) {
    if cells.len().ilog2() % 2 == 1 {
        for [a, b] in cells.as_chunks_mut().0 {
            let (x, y) = (Column::load(simd, a), Column::load(simd, b));
            (x + y).store(a);
            (x - y).store(b);
        }
    }
}

/// Decimation in frequency; or its adjoint, which is decimation in time.
#[inline(always)]
fn radix_4<S: Simd, const INVERSE: bool>(simd: S, cells: &mut [Cell], twiddles: &[[Complex32; 3]]) {
    let quarter = twiddles.len();
    let mut next = ahead::next_wanted(16 * cells.len()).unwrap_or([cells.as_ptr().cast(); 2]);
    let mut fetch = || {
        next.into_iter().for_each(ahead::prefetch);
        next = next.map(|place| place.wrapping_add(64));
    };
    if quarter == 1 {
        for [a, b, c, d] in cells.as_chunks_mut().0 {
            fetch();
            butterfly::<S, INVERSE>(simd, [a, b, c, d], None);
        }
        return;
    }
    for group in cells.chunks_exact_mut(4 * quarter) {
        let (upper, lower) = group.split_at_mut(2 * quarter);
        let ((a, b), (c, d)) = (upper.split_at_mut(quarter), lower.split_at_mut(quarter));
        for i in 0..quarter {
            fetch();
            let cells = [&mut a[i], &mut b[i], &mut c[i], &mut d[i]];
            butterfly::<S, INVERSE>(simd, cells, Some(&twiddles[i]));
        }
    }
}

#[inline(always)]
fn butterfly<S: Simd, const INVERSE: bool>(
    simd: S,
    cells: [&mut Cell; 4],
    twiddles: Option<&[Complex32; 3]>,
) {
    let mut x = [Column::load(simd, cells[0]); 4];
    for k in 1..4 {
        x[k] = Column::load(simd, cells[k]);
        if let (true, Some(twiddles)) = (INVERSE, twiddles) {
            x[k] = x[k].times_conj(Column::splat(simd, twiddles[k - 1]));
        }
    }
    let (p, q, r, s) = (x[0] + x[2], x[0] - x[2], x[1] + x[3], x[1] - x[3]);
    x = [p + r, q.minus_j(s), p - r, q.plus_j(s)];
    if INVERSE {
        x.swap(1, 3);
    }
    for k in 0..4 {
        if let (false, true, Some(twiddles)) = (INVERSE, k > 0, twiddles) {
            x[k] = x[k].times(Column::splat(simd, twiddles[k - 1]));
        }
        x[k].store(cells[k]);
    }
}

/// Hands over each of the first `length` columns, a multiple of 4, of rows that are `stride` apart.
#[inline(always)]
pub(crate) fn for_columns<S: Simd>(
    simd: S,
    rows: &[Complex32],
    [stride, length]: [usize; 2],
    mut take: impl FnMut(usize, Column<S>),
) {
    let rows: [&[[f32; 8]]; ROWS] =
        from_fn(|r| &Complex32::reals(&rows[r * stride..]).as_chunks().0[..length / 4]);
    for i in 0..length / 4 {
        let mut square = [f32x8::splat(simd, 0.0); ROWS];
        for (vector, row) in square.iter_mut().zip(rows) {
            *vector = f32x8::load_array_ref(simd, &row[i]);
        }
        let parts = transposed(simd, square);
        for k in 0..4 {
            take(4 * i + k, Column(parts[2 * k], parts[2 * k + 1]));
        }
    }
}

/// The reverse of [`for_columns`].
#[inline(always)]
pub(crate) fn fill_columns<S: Simd>(
    simd: S,
    rows: &mut [Complex32],
    [stride, length]: [usize; 2],
    mut give: impl FnMut(usize) -> Column<S>,
) {
    let mut rows = rows.chunks_mut(stride);
    let mut rows: [&mut [[f32; 8]]; ROWS] = from_fn(|_| {
        &mut Complex32::reals_mut(rows.next().unwrap_or_default()).as_chunks_mut().0[..length / 4]
    });
    for i in 0..length / 4 {
        let mut square = [f32x8::splat(simd, 0.0); ROWS];
        for k in 0..4 {
            Column(square[2 * k], square[2 * k + 1]) = give(4 * i + k);
        }
        for (vector, row) in transposed(simd, square).into_iter().zip(&mut rows) {
            vector.store_array(&mut row[i]);
        }
    }
}
