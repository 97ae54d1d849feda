use mcbs_core::count::textbook;
use mcbs_core::transform::{Codes, Fingers, SingleCarrier};
use mcbs_core::{Error, Result};
use numpy::Complex64;
use pyo3::prelude::*;

use crate::arrays::{Array, last_axes, run, run_in_precision};
use crate::count::{Counts, cast, cast_mut, counted};
use crate::space_time::{Table, combining, design};

/// A family's name, and the rows that only the family "matrix" reads.
pub type Set<'py> = (String, Array<'py>);

pub fn codes<'a>(family: &str, rows: &'a [Complex64], length: usize) -> Result<Codes<'a>> {
    match family {
        "walsh" => Ok(Codes::Walsh { length }),
        "dft" => Ok(Codes::Dft { length }),
        "matrix" => Ok(Codes::Matrix { length, rows }),
        _ => Err(Error::Parameter(format!("unknown family of codes {family:?}"))),
    }
}

/// With a `schedule`, "fast" or "paper", it runs on counted numbers.
#[pyfunction]
pub fn correlate(chips: &Array, set: Set, schedule: Option<&str>, out: &Array) -> PyResult<Counts> {
    let ([length, width], [used, _], (family, rows)) = (last_axes(chips)?, last_axes(out)?, &set);
    let Some(schedule) = schedule else {
        return run_in_precision!(chips, [chips: C, rows: Complex64], [out: C], {
            counted(|| codes(family, rows, length)?.despread(chips, [used, width], out))
        });
    };
    run!(set.1.py(), [chips: Complex64, rows: Complex64], [out: Complex64], counted(|| {
        if schedule == "paper" {
            return textbook::correlate(cast(rows), cast(chips), width, cast_mut(out));
        }
        codes(family, rows, length)?.despread(cast(chips), [used, width], cast_mut(out))
    }))
}

#[pyfunction]
pub fn single_carrier_modulate(
    symbols: &Array,
    set: Set,
    scrambling: &Array,
    table: Table,
    chips: &Array,
) -> PyResult<()> {
    let ([used, codewords, _, block], [length, _, padded]) =
        (last_axes(symbols)?, last_axes(chips)?);
    let ((family, rows), design) = (&set, design(&table)?);
    run_in_precision!(symbols, [symbols: C, rows: Complex64, scrambling: C], [chips: C], {
        let codes = codes(family, rows, length)?;
        SingleCarrier { codes, used, design, codewords, block, padded }
            .modulate(symbols, scrambling, chips)
    })
}

/// `out` gets the branches or, with `weights` and the first code that they are for, their sums.
#[pyfunction]
pub fn single_carrier_demodulate(
    chips: &Array,
    set: Set,
    scrambling: &Array,
    table: Table,
    block: usize,
    weights: Option<(Array, usize)>,
    out: &Array,
) -> PyResult<()> {
    let ([rx, codewords, length, _, padded], design) = (last_axes(chips)?, design(&table)?);
    let (family, rows) = &set;
    let Some((weights, first_code)) = &weights else {
        let [used, _, tones] = last_axes(out)?;
        return run_in_precision!(chips, [chips: C, rows: Complex64, scrambling: C], [out: C], {
            let codes = codes(family, rows, length)?;
            SingleCarrier { codes, used, design, codewords, block, padded }
                .demodulate(chips, scrambling, [rx, tones], out)
        });
    };
    let [users, _, _, _] = last_axes(out)?;
    let used = first_code.saturating_add(users);
    let combining = combining(used, weights, *first_code, out)?;
    run_in_precision!(chips, [chips: C, rows: Complex64, scrambling: C, weights: C], [out: C], {
        let codes = codes(family, rows, length)?;
        SingleCarrier { codes, used, design, codewords, block, padded }
            .demodulate_and_combine(chips, scrambling, combining, weights, out)
    })
}

/// The branches of [`single_carrier_demodulate`], on counted numbers.
#[pyfunction]
pub fn count_single_carrier_demodulate(
    chips: &Array,
    set: Set,
    scrambling: &Array,
    table: Table,
    block: usize,
    out: &Array,
) -> PyResult<Counts> {
    let ([rx, codewords, length, _, padded], design) = (last_axes(chips)?, design(&table)?);
    let ([used, _, tones], (family, rows)) = (last_axes(out)?, &set);
    run!(set.1.py(), [chips: Complex64, rows: Complex64, scrambling: Complex64], [out: Complex64], counted(|| {
        let codes = codes(family, rows, length)?;
        SingleCarrier { codes, used, design, codewords, block, padded }
            .demodulate(cast(chips), cast(scrambling), [rx, tones], cast_mut(out))
    }))
}

/// With Walsh codes.
#[pyfunction]
pub fn fingers(
    chips: &Array,
    starts: &Array,
    delays: Vec<usize>,
    scrambling: &Array,
    out: &Array,
) -> PyResult<()> {
    let ([branches, length], [periods, spreading]) = (last_axes(chips)?, last_axes(scrambling)?);
    let ([used, _], codes) = (last_axes(out)?, Codes::Walsh { length: spreading });
    let fingers = Fingers { codes, used, periods, branches, length, delays: &delays };
    run_in_precision!(chips, [chips: C, starts: usize, scrambling: C], [out: C], {
        fingers.despread(chips, starts, scrambling, out)
    })
}
