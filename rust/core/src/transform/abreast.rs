//! The DCT and OFDM of eight rows at a time, in single precision.
//!
//! Each method does as many whole groups of eight as there are, and gives the number of rows done.
//! In another precision, or at a size that does not suit, that is 0.

use std::f64::consts::PI;

use num_complex::{Complex32, Complex64};

use crate::complex::Sample;
use crate::complex::lane_fft::{Cell, Column, LaneFft, ROWS, cell, fill_columns, for_columns};
use crate::scalar::{Real, Scalar};
use crate::simd::ahead::expect_after;
use crate::simd::vectorized;

pub(crate) struct Abreast {
    tones: usize,
    /// Made when first needed, since many callers have only a few rows.
    plan: Option<Option<Plan>>,
}

struct Plan {
    fft: LaneFft,
    /// `exp(-jπk / 2N) / √(2N)`, as in the DCT of one row.
    twiddles: Vec<Complex32>,
}

impl Abreast {
    pub fn new(tones: usize) -> Self {
        Self { tones, plan: None }
    }

    /// Calls `step` for each group of rows of these lengths, with its number.
    fn groups<C: Sample>(
        &mut self,
        input: &[C],
        out: &mut [C],
        lengths: [usize; 2],
        mut step: impl FnMut(&mut Plan, usize, &[Complex32], &mut [Complex32]),
    ) -> usize {
        let (count, n) = (input.len() / lengths[0] / ROWS, self.tones as f64);
        let (Some(input), Some(out), 1..) = (C::as_single(input), C::as_single_mut(out), count)
        else {
            return 0;
        };
        let turn = |k| (Complex64::cis(-PI * k as f64 / (2.0 * n)) / (2.0 * n).sqrt()).cast();
        let plan = || {
            let fft = LaneFft::new(self.tones)?;
            Some(Plan { fft, twiddles: (0..self.tones).map(turn).collect() })
        };
        let Some(plan) = self.plan.get_or_insert_with(plan) else { return 0 };
        let groups = input.chunks_exact(ROWS * lengths[0]).zip(out.chunks_mut(ROWS * lengths[1]));
        for (group, (input, out)) in groups.enumerate() {
            expect_after(input, out);
            step(plan, group, input, out);
        }
        count * ROWS
    }

    /// The DCT of rows of `block` symbols followed by zeros.
    pub fn dct<C: Sample>(&mut self, symbols: &[C], block: usize, out: &mut [C]) -> usize {
        let n = self.tones;
        if !block.is_multiple_of(4) {
            return 0;
        }
        self.groups(symbols, out, [block, n], |Plan { fft, twiddles }, _, symbols, out| {
            let cells = &mut fft.cells[..n];
            cells[block / 2..n - block / 2].fill(Cell::default());
            vectorized!(simd => for_columns(simd, symbols, [block, block], #[inline(always)] |b, x| {
                x.store(&mut cells[folded(b, n)]);
            }));
            fft.forward();
            let (cells, places, twiddles) = (&mut fft.cells[..n], &fft.places[..n], &twiddles[..n]);
            cells[0] = cells[0].map(|parts| parts.map(|x| x * 0.5f32.sqrt()));
            vectorized!(simd => fill_columns(simd, out, [n, n], #[inline(always)] |k| {
                let x = Column::load(simd, &cells[usize::from(places[k])]);
                let mirror = Column::load(simd, &cells[usize::from(places[(n - k) & (n - 1)])]);
                (x + mirror).scale(twiddles[k].re).plus_j((x - mirror).scale(twiddles[k].im))
            }));
        })
    }

    /// The first values of the inverse DCT of rows times `filter`, each times its factor.
    pub fn inverse_dct<C: Sample>(
        &mut self,
        spectra: &[C],
        filter: &[C],
        factors: &[C::Real],
        out: &mut [C],
    ) -> usize {
        let (n, block) = (self.tones, factors.len());
        let (Some(filter), 0) = (C::as_single(filter), block % 4) else { return 0 };
        self.groups(spectra, out, [n, block], |Plan { fft, twiddles }, _, spectra, out| {
            let (cells, places, twiddles) = (&mut fft.cells[..n], &fft.places[..n], &twiddles[..n]);
            vectorized!(simd => {
                for_columns(simd, spectra, [n, n], #[inline(always)] |k, y| {
                    y.times(Column::splat(simd, filter[k])).store(&mut cells[usize::from(places[k])]);
                });
                Column::load(simd, &cells[0]).scale((n as f32).sqrt().recip()).store(&mut cells[0]);
                for k in 1..n / 2 + 1 {
                    let (up, down) = (usize::from(places[k]), usize::from(places[n - k]));
                    let (x, mirror) = (Column::load(simd, &cells[up]), Column::load(simd, &cells[down]));
                    x.minus_j(mirror).times_conj(Column::splat(simd, twiddles[k])).store(&mut cells[up]);
                    mirror.minus_j(x).times_conj(Column::splat(simd, twiddles[n - k])).store(&mut cells[down]);
                }
            });
            fft.inverse();
            let cells = &fft.cells[..n];
            vectorized!(simd => fill_columns(simd, out, [block, block], #[inline(always)] |b| {
                Column::load(simd, &cells[folded(b, n)]).scale(factors[b].to_f64() as f32)
            }));
        })
    }

    /// The unscaled IFFT of each row times its factor, after `prefix` copied chips.
    pub fn modulate<C: Sample>(
        &mut self,
        spectra: &[C],
        factor: impl Fn(usize) -> C,
        prefix: usize,
        chips: &mut [C],
    ) -> usize {
        let (n, length) = (self.tones, self.tones + prefix);
        if prefix > n {
            return 0;
        }
        self.groups(spectra, chips, [n, length], |Plan { fft, .. }, group, spectra, chips| {
            let (cells, places, factors) = (&mut fft.cells[..n], &fft.places[..n], cell(|row| factor(group * ROWS + row)));
            vectorized!(simd => for_columns(simd, spectra, [n, n], #[inline(always)] |k, x| {
                x.times(Column::load(simd, &factors)).store(&mut cells[usize::from(places[k])]);
            }));
            fft.inverse();
            let cells = &fft.cells[..n];
            vectorized!(simd => fill_columns(simd, &mut chips[prefix..], [length, n], #[inline(always)] |i| {
                Column::load(simd, &cells[i])
            }));
            chips.chunks_exact_mut(length).for_each(|row| row.copy_within(n.., 0));
        })
    }

    /// The unscaled FFT of each row without its `prefix`, times its factor.
    pub fn demodulate<C: Sample>(
        &mut self,
        chips: &[C],
        factor: impl Fn(usize) -> C,
        prefix: usize,
        spectra: &mut [C],
    ) -> usize {
        let (n, length) = (self.tones, self.tones + prefix);
        self.groups(chips, spectra, [length, n], |Plan { fft, .. }, group, chips, spectra| {
            let (cells, factors) = (&mut fft.cells[..n], cell(|row| factor(group * ROWS + row)));
            vectorized!(simd => for_columns(simd, &chips[prefix..], [length, n], #[inline(always)] |i, x| {
                x.times(Column::load(simd, &factors)).store(&mut cells[i]);
            }));
            fft.forward();
            let (cells, places) = (&fft.cells[..n], &fft.places[..n]);
            vectorized!(simd => fill_columns(simd, spectra, [n, n], #[inline(always)] |k| {
                Column::load(simd, &cells[usize::from(places[k])])
            }));
        })
    }
}

/// Makhoul's order: even positions ascending, then odd ones descending.
#[inline(always)]
fn folded(position: usize, length: usize) -> usize {
    if position.is_multiple_of(2) { position / 2 } else { length - 1 - position / 2 }
}
