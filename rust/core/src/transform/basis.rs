//! A precoder's fast transforms, and the structure of its weighted Gram matrices.

use super::abreast::Abreast;
use super::dct::Dct;
use super::walsh::hadamard;
use super::{Family, Precoder};
use crate::complex::{Direction, Sample};
use crate::linalg::{add_rows, scale_into};
use crate::scalar::{Pack, Real, Reals, Same, Scalar, lanewise};
use crate::simd::ahead::expect_after;
use crate::simd::vectorized;

/// A precoder made ready to run in one precision. With A for the matrix of its [`Family`], it
/// applies A and Aᴴ, and gives entries of Aᴴ·diag(w)·A for the weights last set.
pub(crate) struct Basis<C: Sample> {
    tones: usize,
    form: Form<C>,
    weights: Vec<C::Real>,
    work: Vec<C>,
}

enum Form<C: Sample> {
    Identity,
    /// The Gram matrix is Toeplitz plus Hankel: entry (a, b) is `t[b - a] + t[a + b + 1]`, where
    /// t is the spectrum of the mirrored weights. `table[tones + m]` holds `t[m]`.
    Dct {
        dct: Dct<C>,
        abreast: Abreast,
        mirrored: C::Plan,
        table: Vec<C::Real>,
    },
    /// The Gram matrix is circulant. `table[tones + b - a]` holds entry (a, b).
    Fft {
        forward: C::Plan,
        inverse: C::Plan,
        table: Vec<C>,
    },
    /// `table[a ^ b]` holds entry (a, b) of the Gram matrix.
    Walsh {
        table: Vec<C::Real>,
    },
    Matrix {
        by_tone: Vec<C>,
        by_column: Vec<C>,
        columns: usize,
    },
}

impl<C: Sample> Basis<C> {
    pub(crate) fn new(precoder: &Precoder) -> Self {
        let tones = precoder.tones();
        let form = match precoder.family {
            Family::Identity => Form::Identity,
            Family::Dct => Form::Dct {
                dct: Dct::new(tones),
                abreast: Abreast::new(tones),
                mirrored: C::plan(2 * tones, Direction::Forward),
                table: vec![C::Real::ZERO; 3 * tones],
            },
            Family::Fft => Form::Fft {
                forward: C::plan(tones, Direction::Forward),
                inverse: C::plan(tones, Direction::Inverse),
                table: vec![C::ZERO; 2 * tones],
            },
            Family::Walsh => Form::Walsh { table: vec![C::Real::ZERO; tones] },
            Family::Matrix(matrix) => {
                let columns = matrix.len() / tones;
                let by_tone: Vec<C> = matrix.iter().map(|value| value.cast()).collect();
                let column = |b| by_tone[b..].iter().step_by(columns).copied();
                let by_column = (0..columns).flat_map(column).collect();
                Form::Matrix { by_tone, by_column, columns }
            }
        };
        Self { tones, form, weights: vec![C::Real::ZERO; tones], work: vec![C::ZERO; 2 * tones] }
    }

    fn unitary(&self) -> C::Real {
        C::Real::of((self.tones as f64).sqrt().recip())
    }

    /// `out = A·symbols`, with zeros for the symbols beyond those given.
    pub(crate) fn apply(&mut self, symbols: &[C], out: &mut [C]) {
        let unitary = self.unitary();
        match &mut self.form {
            Form::Identity => {
                out[..symbols.len()].copy_from_slice(symbols);
                out[symbols.len()..].fill(C::ZERO);
            }
            Form::Dct { dct, .. } => dct.forward(symbols, out),
            Form::Fft { forward, .. } => {
                scale_into(symbols, unitary, out);
                out[symbols.len()..].fill(C::ZERO);
                C::transform(forward, out);
            }
            Form::Walsh { .. } => {
                scale_into(symbols, unitary, out);
                out[symbols.len()..].fill(C::ZERO);
                hadamard(out, 1);
            }
            Form::Matrix { by_column, .. } => combine(symbols, by_column, self.tones, out),
        }
    }

    /// [`Self::apply`] to each row of `block` symbols.
    pub(crate) fn apply_to_rows(&mut self, symbols: &[C], block: usize, out: &mut [C]) {
        let done = match &mut self.form {
            Form::Dct { abreast, .. } => abreast.dct(symbols, block, out),
            _ => 0,
        };
        for (row, out) in
            symbols.chunks_exact(block).zip(out.chunks_exact_mut(self.tones)).skip(done)
        {
            expect_after(row, out);
            self.apply(row, out);
        }
    }

    /// [`Self::scaled_adjoint`] of `spectra` times `filter`, for as many rows as can be done side
    /// by side. Gives their number.
    pub(crate) fn adjoint_abreast(
        &mut self,
        spectra: &[C],
        filter: &[C],
        factors: &[C::Real],
        out: &mut [C],
    ) -> usize {
        match &mut self.form {
            Form::Dct { abreast, .. } => abreast.inverse_dct(spectra, filter, factors, out),
            _ => 0,
        }
    }

    /// The first `out.len()` values of `Aᴴ·spectrum`.
    pub(crate) fn adjoint(&mut self, spectrum: &[C], out: &mut [C]) {
        let unitary = self.unitary();
        let work = &mut self.work[..self.tones];
        match &mut self.form {
            Form::Identity => out.copy_from_slice(&spectrum[..out.len()]),
            Form::Dct { dct, .. } => dct.inverse(spectrum, out),
            Form::Fft { inverse, .. } => {
                work.copy_from_slice(spectrum);
                C::transform(inverse, work);
                scale_into(work, unitary, out);
            }
            Form::Walsh { .. } => {
                work.copy_from_slice(spectrum);
                hadamard(work, 1);
                scale_into(work, unitary, out);
            }
            Form::Matrix { by_tone, columns, .. } => {
                for (conjugate, value) in work.iter_mut().zip(spectrum) {
                    *conjugate = value.conj();
                }
                combine(work, by_tone, *columns, out);
                out.iter_mut().for_each(|value| *value = value.conj());
            }
        }
    }

    /// [`Self::adjoint`] of each row of `spectra`, which are used up, times a factor for each value.
    pub(crate) fn scaled_adjoint(&mut self, spectra: &mut [C], factors: &[C::Real], out: &mut [C]) {
        let (tones, block, unitary) =
            (self.tones, factors.len(), Same(C::from_real(self.unitary())));
        let (factors, out) = (Reals(factors), out.chunks_exact_mut(block));
        let Form::Fft { inverse, .. } = &mut self.form else {
            for (spectrum, out) in spectra.chunks_exact(tones).zip(out) {
                self.adjoint(spectrum, out);
                lanewise!(C, [x = out], [factor = factors], [x.scale(factor)]);
            }
            return;
        };
        C::transform(inverse, spectra);
        vectorized!(simd => for (row, out) in spectra.chunks_exact(tones).zip(out) {
            let x = &row[..block];
            lanewise!(simd => C, [y = out], [x = x, a = unitary, b = factors], [x.scale(a).scale(b)]);
        });
    }

    /// Sets w, at the cost of one transform where the Gram matrix has structure.
    pub(crate) fn set_weights(&mut self, weight: impl Fn(usize) -> C::Real) {
        let tones = self.tones;
        let weights = &mut self.weights;
        vectorized!(for (q, out) in weights.iter_mut().enumerate() {
            *out = weight(q);
        });
        match &mut self.form {
            Form::Dct { mirrored, table, .. } => {
                let (first, second) = self.work.split_at_mut(tones);
                lift(weights.iter(), first);
                second[0] = C::ZERO;
                lift(weights.iter().rev(), &mut second[1..]);
                C::transform(mirrored, &mut self.work);
                let mean = C::Real::of(0.5 / tones as f64);
                vectorized!(for (entry, value) in table[tones..].iter_mut().zip(&self.work) {
                    *entry = value.re() * mean;
                });
                table.copy_within(2 * tones.., 0);
            }
            Form::Fft { forward, table, .. } => {
                let work = &mut self.work[..tones];
                lift(weights.iter(), work);
                C::transform(forward, work);
                scale_into(work, C::Real::of(1.0 / tones as f64), table);
                table.copy_within(..tones, tones);
            }
            Form::Walsh { table } => {
                scale_into(weights, C::Real::of(1.0 / tones as f64), table);
                hadamard(table, 1);
            }
            Form::Identity | Form::Matrix { .. } => {}
        }
    }

    /// The first `out.len()` entries on the Gram matrix's diagonal.
    pub(crate) fn gram_diagonal(&self, out: &mut [C::Real]) {
        let tones = self.tones;
        match &self.form {
            Form::Identity => out.copy_from_slice(&self.weights[..out.len()]),
            Form::Dct { table, .. } => {
                let (toeplitz, hankel) = (table[tones], table[tones..].as_chunks::<2>().0);
                vectorized!(for (out, pair) in out.iter_mut().zip(hankel) {
                    *out = toeplitz + pair[1];
                });
            }
            Form::Fft { table, .. } => out.fill(table[0].re()),
            Form::Walsh { table } => out.fill(table[0]),
            Form::Matrix { by_tone, columns, .. } => {
                out.fill(C::Real::ZERO);
                for (row, &weight) in by_tone.chunks_exact(*columns).zip(&self.weights) {
                    vectorized!(for (sum, value) in out.iter_mut().zip(row) {
                        *sum = *sum + value.norm_sqr() * weight;
                    });
                }
            }
        }
    }

    /// Part of a row of the Gram matrix, from column `first` on. `E` may be real if the matrix is.
    pub(crate) fn gram_row<E>(&mut self, row: usize, first: usize, out: &mut [E])
    where
        E: Scalar<Real = C::Real>,
    {
        let tones = self.tones;
        let copy = |entries: &[C], out: &mut [E]| {
            for (out, entry) in out.iter_mut().zip(entries) {
                *out = E::from_parts(entry.re(), entry.im());
            }
        };
        match &self.form {
            Form::Identity => {
                for (column, out) in (first..).zip(out) {
                    *out = if column == row { E::from_real(self.weights[row]) } else { E::ZERO };
                }
            }
            Form::Dct { table, .. } => {
                let parts =
                    table[tones + first - row..].iter().zip(&table[tones + first + row + 1..]);
                vectorized!(for (out, (&toeplitz, &hankel)) in out.iter_mut().zip(parts) {
                    *out = E::from_real(toeplitz + hankel);
                });
            }
            Form::Fft { table, .. } => copy(&table[tones + first - row..], out),
            Form::Walsh { table } => {
                for (column, out) in (first..).zip(out) {
                    *out = E::from_real(table[row ^ column]);
                }
            }
            Form::Matrix { by_tone, by_column, columns } => {
                let (weighted, entries) = self.work.split_at_mut(tones);
                let column = by_column[row * tones..].iter().zip(&self.weights);
                for (out, (value, &weight)) in weighted.iter_mut().zip(column) {
                    *out = value.conj().scale(weight);
                }
                combine(weighted, &by_tone[first..], *columns, &mut entries[..out.len()]);
                copy(entries, out);
            }
        }
    }
}

fn lift<'a, C: Sample>(reals: impl Iterator<Item = &'a C::Real>, out: &mut [C]) {
    vectorized!(for (out, &real) in out.iter_mut().zip(reals) {
        *out = C::from_real(real);
    });
}

/// `out = Σ weights[j] · (row j of matrix)`.
fn combine<C: Sample>(weights: &[C], matrix: &[C], stride: usize, out: &mut [C]) {
    out.fill(C::ZERO);
    add_rows([out], weights.as_chunks().0, matrix, stride);
}
