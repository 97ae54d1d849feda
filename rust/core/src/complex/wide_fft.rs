//! The single-precision FFT of a power of two in AVX-512, which RustFFT has no code for.
//!
//! A row is a column of packs of eight. Stockham passes transform down that column, all lanes at
//! once, and a last pass transforms across the lanes. All sizes are constants, since working out
//! addresses at run time costs more than the butterflies.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use num_complex::{Complex32, Complex64};

use super::Direction;
use crate::scalar::{Pack, Scalar, WidePack};
use crate::simd::{Avx512, ahead};

type Cell = [Complex32; 8];

pub struct WideFft {
    wide: Avx512,
    inverse: bool,
    /// For each pass, the twiddles of each butterfly's outputs but the first.
    passes: Vec<Vec<WidePack>>,
    /// One for each pack.
    across: Vec<WidePack>,
}

/// Working memory, aligned so that no access straddles two cache lines.
pub struct Scratch(Vec<std::arch::x86_64::__m512>);

impl WideFft {
    pub(super) fn new(length: usize, direction: Direction) -> Option<Self> {
        // Longer rows and their twiddles outgrow the first-level cache, and gain little.
        let suits = length.is_power_of_two() && (128..=1024).contains(&length);
        let (wide, inverse) =
            (Avx512::detect().filter(|_| suits)?, direction == Direction::Inverse);
        let sign = if inverse { TAU } else { -TAU };
        let turn = |k: usize, n: usize| Complex64::cis(sign * k as f64 / n as f64).cast();
        let (mut left, mut passes) = (length / 8, Vec::new());
        while left > 1 {
            let radix = radix(left);
            let places = itertools::iproduct!(0..left / radix, 1..radix);
            passes.push(places.map(|(p, k)| Pack::splat(wide, turn(p * k, left))).collect());
            left /= radix;
        }
        let lanes = |k: usize| -> Cell { std::array::from_fn(|lane| turn(lane * k, length)) };
        let across = (0..length / 8).map(|k| Pack::load(wide, &lanes(k))).collect();
        Some(Self { wide, inverse, passes, across })
    }

    pub(super) fn scratch(&self) -> Scratch {
        Scratch(vec![bytemuck::Zeroable::zeroed(); 2 * self.across.len()])
    }

    pub(super) fn transform(&self, rows: &mut [Complex32], Scratch(scratch): &mut Scratch) {
        let (rows, scratch) = (rows.as_chunks_mut().0, bytemuck::cast_slice_mut(scratch));
        macro_rules! sizes {
            ($($packs:literal),*) => {
                match (self.across.len(), self.inverse) {
                    $(($packs, true) => self.run::<$packs, true>(rows, scratch),
                    ($packs, false) => self.run::<$packs, false>(rows, scratch),)*
                    _ => unreachable!("`new` plans no other length"),
                }
            };
        }
        sizes!(16, 32, 64, 128);
    }

    fn run<const N: usize, const INVERSE: bool>(&self, rows: &mut [Cell], scratch: &mut [Cell]) {
        let [a, b] = scratch.as_chunks_mut::<N>().0 else { return };
        self.wide.vectorize(
            #[inline(always)]
            || {
                for row in rows.as_chunks_mut::<N>().0 {
                    let next = ahead::next_wanted(size_of_val(row));
                    let [input, output] = next.unwrap_or([row.as_ptr().cast(); 2]);
                    self.pass::<N, INVERSE>(0, 1, row, a, Some(input));
                    self.pass::<N, INVERSE>(1, radix(N), a, b, None);
                    if N > 64 {
                        self.pass::<N, INVERSE>(2, 16, b, a, None);
                    }
                    self.last_pass::<N, INVERSE>(if N > 64 { a } else { b }, row, output);
                }
            },
        );
    }

    #[inline(always)]
    fn pass<const N: usize, const INVERSE: bool>(
        &self,
        index: usize,
        stride: usize,
        from: &[Cell; N],
        to: &mut [Cell; N],
        next: Option<*const u8>,
    ) {
        let radix = radix(N / stride);
        let twiddles = &self.passes[index][..N / stride / radix * (radix - 1)];
        for i in 0..N / radix {
            let (p, q) = (i / stride, i % stride);
            let mut x = [twiddles[0]; 8];
            for k in 0..radix {
                x[k] = WidePack::load(self.wide, &from[i + k * N / radix]);
                if let Some(next) = next {
                    ahead::prefetch(next.wrapping_add(64 * (radix * i + k)));
                }
            }
            self.butterfly::<INVERSE>(&mut x[..radix]);
            for k in 0..radix {
                let turned = k > 0 && radix * stride < N;
                let x = if turned { x[k] * twiddles[p * (radix - 1) + k - 1] } else { x[k] };
                x.store(&mut to[(radix * p + k) * stride + q]);
            }
        }
    }

    #[inline(always)]
    fn last_pass<const N: usize, const INVERSE: bool>(
        &self,
        from: &[Cell; N],
        to: &mut [Cell; N],
        next: *const u8,
    ) {
        let twiddles = &self.across[..N];
        for group in 0..N / 8 {
            let mut x = [twiddles[0]; 8];
            for (k, x) in x.iter_mut().enumerate() {
                *x = WidePack::load(self.wide, &from[8 * group + k]) * twiddles[8 * group + k];
            }
            // Three perfect shuffles transpose.
            for _ in 0..3 {
                let before = x;
                for k in 0..4 {
                    (x[2 * k], x[2 * k + 1]) = before[k].interleave(before[k + 4]);
                }
            }
            self.butterfly::<INVERSE>(&mut x);
            for k in 0..8 {
                ahead::prefetch(next.wrapping_add(64 * (8 * group + k)));
                x[k].store(&mut to[group + k * N / 8]);
            }
        }
    }

    /// The DFT of four or of eight.
    #[inline(always)]
    fn butterfly<const INVERSE: bool>(&self, x: &mut [WidePack]) {
        if let [a, b, c, d] = *x {
            return x.copy_from_slice(&four::<INVERSE>([a, b, c, d]));
        }
        let even = four::<INVERSE>([x[0], x[2], x[4], x[6]]);
        let [a, b, c, d] = four::<INVERSE>([x[1], x[3], x[5], x[7]]);
        let half = WidePack::splat(self.wide, Complex32::from(FRAC_1_SQRT_2 as f32));
        let odd = [
            a,
            (b + quarter::<INVERSE>(b)).scale(half),
            quarter::<INVERSE>(c),
            (quarter::<INVERSE>(d) - d).scale(half),
        ];
        for k in 0..4 {
            (x[k], x[k + 4]) = (even[k] + odd[k], even[k] - odd[k]);
        }
    }
}

/// Of the next pass, where transforms of this length are left to do.
#[inline(always)]
const fn radix(left: usize) -> usize {
    if left.ilog2().is_multiple_of(3) { 8 } else { 4 }
}

#[inline(always)]
fn four<const INVERSE: bool>([a, b, c, d]: [WidePack; 4]) -> [WidePack; 4] {
    let (p, q, r, s) = (a + c, a - c, b + d, quarter::<INVERSE>(b - d));
    [p + r, q + s, p - r, q - s]
}

/// A quarter turn in the transform's direction.
#[inline(always)]
fn quarter<const INVERSE: bool>(x: WidePack) -> WidePack {
    if INVERSE { x.times_j() } else { x.conj().times_j().conj() }
}
