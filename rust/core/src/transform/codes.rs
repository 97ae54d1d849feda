//! Sets of spreading codes, applied down the columns of a matrix with a row for each chip.

use num_complex::Complex64;

use super::walsh::hadamard;
use crate::complex::{Direction, Sample};
use crate::error::{Error, Result, check_shape, rows_of};
use crate::linalg::{scale_into, sum_terms};
use crate::scalar::{Real, Scalar};

/// Codes of `length` chips. The first two kinds separate all users by one fast transform.
#[derive(Debug, Clone, Copy)]
pub enum Codes<'a> {
    /// The rows of Sylvester's Hadamard matrix, with unit norm.
    Walsh { length: usize },
    /// The rows of the unitary DFT.
    Dft { length: usize },
    /// One code a row, as it is.
    Matrix { length: usize, rows: &'a [Complex64] },
}

impl Codes<'_> {
    pub fn length(&self) -> usize {
        let (Self::Walsh { length } | Self::Dft { length } | Self::Matrix { length, .. }) = *self;
        length
    }

    /// Checks that the set has at least `used` codes, and that they are some.
    pub(crate) fn check(&self, used: usize) -> Result<()> {
        let count = match *self {
            Self::Walsh { length } if !length.is_power_of_two() => 0,
            Self::Matrix { length, rows } => rows_of("codes", rows, length)?.min(length),
            _ => self.length(),
        };
        if used == 0 || used > count {
            return Err(Error::Parameter(format!("{used} codes asked for, out of {count}")));
        }
        Ok(())
    }

    /// Correlates `chips` (groups, length, width) with the first codes: `out` is (groups, used,
    /// width).
    pub fn despread<C: Sample>(
        &self,
        chips: &[C],
        [used, width]: [usize; 2],
        out: &mut [C],
    ) -> Result<()> {
        self.check(used)?;
        let size = self.length().saturating_mul(width);
        check_shape("out", out, &[rows_of("chips", chips, size)?, used, width])?;
        let mut mixer = Mixer::new(*self, Direction::Inverse, used, width);
        for (chips, out) in chips.chunks_exact(size).zip(out.chunks_exact_mut(used * width)) {
            mixer.rows().copy_from_slice(chips);
            match (*self, mixer.scale()) {
                (Self::Matrix { .. }, _) => out.copy_from_slice(mixer.run()),
                (_, scale) => scale_into(mixer.run(), scale, out),
            }
        }
        Ok(())
    }
}

/// Spreads (forward) or despreads (inverse) one group of rows at a time, short of a factor that
/// the caller merges with one of its own.
pub(crate) struct Mixer<C: Sample> {
    form: Form<C>,
    width: usize,
    inputs: usize,
    outputs: usize,
    scale: C::Real,
    rows: Vec<C>,
    work: Vec<C>,
}

enum Form<C: Sample> {
    Walsh,
    Dft(C::Plan),
    /// (outputs, inputs)
    Matrix(Vec<C>),
}

impl<C: Sample> Mixer<C> {
    /// For codes that were checked to number `used` or more.
    pub fn new(codes: Codes, direction: Direction, used: usize, width: usize) -> Self {
        let (length, spreads) = (codes.length(), direction == Direction::Forward);
        let (inputs, outputs) = if spreads { (used, length) } else { (length, used) };
        let unitary = (length as f64).sqrt().recip();
        let (form, scale) = match codes {
            Codes::Walsh { .. } => (Form::Walsh, unitary),
            Codes::Dft { .. } => (Form::Dft(C::plan(length, direction)), unitary),
            Codes::Matrix { rows, .. } => {
                let entry = |(output, input): (usize, usize)| match spreads {
                    true => rows[input * length + output].cast(),
                    false => rows[output * length + input].conj().cast(),
                };
                let entries = itertools::iproduct!(0..outputs, 0..inputs).map(entry);
                (Form::Matrix(entries.collect()), 1.0)
            }
        };
        let rows = vec![C::ZERO; length * width];
        Self { form, width, inputs, outputs, scale: C::Real::of(scale), work: rows.clone(), rows }
    }

    /// The factor that [`Self::run`] leaves out.
    pub fn scale(&self) -> C::Real {
        self.scale
    }

    /// The input rows, to be filled before each run.
    pub fn rows(&mut self) -> &mut [C] {
        &mut self.rows[..self.inputs * self.width]
    }

    /// The output rows.
    pub fn run(&mut self) -> &mut [C] {
        let Self { form, width, inputs, outputs, rows, work, .. } = self;
        let (width, length) = (*width, *inputs.max(outputs));
        rows[*inputs * width..].fill(C::ZERO);
        match form {
            Form::Walsh => hadamard(rows, width),
            Form::Dft(plan) => {
                transpose(rows, width, work);
                C::transform(plan, work);
                transpose(work, length, rows);
            }
            Form::Matrix(matrix) => {
                for (out, weights) in work.chunks_exact_mut(width).zip(matrix.chunks(*inputs)) {
                    let terms = weights.iter().enumerate().map(|(j, &w)| (j * width, [w]));
                    sum_terms(out, terms, rows);
                }
                std::mem::swap(rows, work);
            }
        }
        &mut rows[..*outputs * width]
    }
}

fn transpose<T: Scalar>(matrix: &[T], width: usize, out: &mut [T]) {
    for (column, out) in out.chunks_exact_mut(matrix.len() / width).enumerate() {
        for (out, &value) in out.iter_mut().zip(matrix[column..].iter().step_by(width)) {
            *out = value;
        }
    }
}
