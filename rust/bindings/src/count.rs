use mcbs_core::complex::{Direction, Fourier};
use mcbs_core::count::{Counted, CountedReal, Operation, tallied, textbook};
use mcbs_core::scalar::Scalar;
use mcbs_core::transform::{Guard, Walsh, ofdm_demodulate};
use mcbs_core::{Error, Result, linalg};
use numpy::Complex64;
use pyo3::prelude::*;

use crate::arrays::{Array, last_axes, run};

/// In the order of [`Operation::ALL`]. All are 0 unless the call ran on counted numbers.
pub type Counts = [u64; Operation::ALL.len()];

pub fn counted(work: impl FnOnce() -> Result<()>) -> Result<Counts> {
    let (result, tally) = tallied(work);
    result.map(|()| Operation::ALL.map(|operation| tally[operation]))
}

pub fn cast(values: &[Complex64]) -> &[Counted] {
    bytemuck::cast_slice(values)
}

pub fn cast_mut(values: &mut [Complex64]) -> &mut [Counted] {
    bytemuck::cast_slice_mut(values)
}

/// `run_in_precision!` that gives [`Counts`]. If `$count`, the outputs and the inputs before the
/// semicolon are in double precision, and the call sees them as counted numbers.
macro_rules! run_or_count {
    (
        $count:expr, $leader:expr,
        [$($input:ident: $read:ident),*; $($plain:ident: $kept:ty),*],
        [$($output:ident: $write:ident),*], $call:expr
    ) => {
        if $count {
            $crate::arrays::run_in_precision!(
                @ f64, $leader, [$($input: $read),* $(, $plain: $kept)*], [$($output: $write),*], {
                    type C = mcbs_core::count::Counted;
                    type R = mcbs_core::count::CountedReal;
                    $(let $input: &[$read] = bytemuck::cast_slice($input);)*
                    $(let $output: &mut [$write] = bytemuck::cast_slice_mut($output);)*
                    $crate::count::counted(#[inline(never)] || $call)
                }
            )
        } else {
            $crate::arrays::run_in_precision!(
                $leader, [$($input: $read),* $(, $plain: $kept)*], [$($output: $write),*],
                $crate::count::counted(#[inline(never)] || $call)
            )
        }
    };
}
pub(crate) use run_or_count;

/// Runs a transform or a factorization in place, on counted numbers.
#[pyfunction]
pub fn count_kernel(py: Python, name: &str, matrix: &Array) -> PyResult<Counts> {
    let [rows, columns] = last_axes(matrix)?;
    run!(py, [], [matrix: Complex64], counted(|| {
        let (x, reals) = (cast_mut(matrix), &mut vec![CountedReal::ZERO; columns]);
        match name {
            "fft" if !x.is_empty() => {
                Counted::transform(&mut Counted::plan(x.len(), Direction::Forward), x);
                Ok(())
            }
            "ofdm_demodulate" => { let chips = x.to_vec(); ofdm_demodulate(&chips, columns, Guard::ZeroPadding(0), x) }
            "textbook_fft" => textbook::radix_2_fft(x, Direction::Forward),
            "walsh" => {
                let (chips, scrambling) = (x.to_vec(), vec![Counted(Complex64::ONE); rows]);
                Walsh::new(rows, rows, columns)?.despread(&chips, &scrambling, x)
            }
            "cholesky" => linalg::cholesky(x, columns),
            "ldl" => linalg::ldl(x, columns, reals),
            "textbook_ldl" => textbook::ldl(x, columns, reals),
            "lu" => linalg::lu(x, columns, &mut vec![0; columns]),
            _ => Err(Error::Parameter(format!("no kernel {name:?} for this array"))),
        }
    }))
}
