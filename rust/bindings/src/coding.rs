//! The channel codes. A code is a tuple of its settings, and the arrays give its sizes.

use mcbs_core::coding::{Decoded, Llrs};
use mcbs_core::convolutional::{self, Convolutional};
use mcbs_core::ldpc::{self, Ldpc, NrLdpc};
use mcbs_core::turbo::{self, Framing, Turbo};
use pyo3::prelude::*;

use crate::arrays::{Array, last_axes, refusal, run};

/// A parity-check matrix with its encoder, which takes a while to find.
#[pyclass(frozen)]
pub struct ParityChecks(Ldpc);

#[pymethods]
impl ParityChecks {
    #[new]
    fn new(py: Python, columns: usize, rows: Vec<Vec<usize>>) -> PyResult<Self> {
        py.detach(|| Ldpc::new(columns, rows)).map(Self).map_err(refusal)
    }

    fn message_positions(&self) -> Vec<usize> {
        self.0.message_positions().to_vec()
    }
}

#[derive(FromPyObject)]
pub enum Code {
    Matrix(Py<ParityChecks>),
    /// "umts_block", "umts" or "lte", and the redundancy version.
    Turbo(String, usize),
    /// The base graph, the redundancy version and the bits in a symbol.
    Nr(usize, usize, usize),
    /// The generators, whether it bites its tail, and the outputs that are sent.
    Convolutional(Vec<u32>, bool, Vec<bool>),
}

fn framing(standard: &str, rv: usize, bits: usize, length: usize) -> mcbs_core::Result<Framing> {
    match standard {
        "lte" => Framing::lte(bits, length, rv),
        "umts" => Framing::umts(bits, length),
        _ => Framing::whole(bits),
    }
}

#[pyfunction]
pub fn turbo_permutation(k: usize) -> PyResult<Vec<u32>> {
    Turbo::new(k).map(|code| code.permutation().to_vec()).map_err(refusal)
}

#[pyfunction]
pub fn encode(code: Code, bits: &Array, sent: &Array) -> PyResult<()> {
    let (py, [k], [n]) = (bits.py(), last_axes(bits)?, last_axes(sent)?);
    run!(py, [bits: u8], [sent: u8], match &code {
        Code::Matrix(checks) => checks.get().0.encode(bits, sent),
        Code::Turbo(standard, rv) => framing(standard, *rv, k, n)?.encode(bits, sent),
        &Code::Nr(graph, rv, q) => NrLdpc::new(graph, k, n, rv, q)?.encode(bits, sent),
        Code::Convolutional(generators, biting, pattern) => {
            Convolutional::new(generators, *biting, pattern, k)?.encode(bits, sent)
        }
    })
}

/// The algorithm, the iterations, and whether to stop early.
type Schedule = (String, usize, bool);

/// `out` is bits, or LLRs in single precision: the message's, or `extrinsic` ones.
#[pyfunction]
pub fn decode(
    code: Code,
    schedule: Schedule,
    llr: &Array,
    bits: usize,
    extrinsic: bool,
    out: &Array,
) -> PyResult<()> {
    let (py, [length]) = (llr.py(), last_axes(llr)?);
    let decode = |llr: Llrs, out: Decoded| decoded(&code, &schedule, (bits, length), llr, out);
    macro_rules! from {
        ($real:ty, $llrs:path) => {
            if out.cast::<numpy::PyArrayDyn<u8>>().is_ok() {
                run!(py, [llr: $real], [out: u8], decode($llrs(llr), Decoded::Bits(out)))
            } else {
                let soft = if extrinsic { Decoded::Extrinsic } else { Decoded::Soft };
                run!(py, [llr: $real], [out: f32], decode($llrs(llr), soft(out)))
            }
        };
    }
    if llr.cast::<numpy::PyArrayDyn<f32>>().is_ok() {
        from!(f32, Llrs::Single)
    } else {
        from!(f64, Llrs::Double)
    }
}

fn decoded(
    code: &Code,
    &(ref name, iterations, early_stop): &Schedule,
    (k, n): (usize, usize),
    llr: Llrs,
    out: Decoded,
) -> mcbs_core::Result<()> {
    // Each code has a decoder in whole numbers, its twin in floating point, and an exact one.
    let choice = match name.as_str() {
        "max_log" | "min_sum" | "viterbi" => 0,
        "float_max_log" | "float_min_sum" | "float_viterbi" => 1,
        "log_map" | "sum_product" => 2,
        _ => return Err(mcbs_core::Error::Parameter(format!("unknown algorithm {name:?}"))),
    };
    let layered = {
        use ldpc::Algorithm::*;
        ldpc::Decoder {
            algorithm: [MinSum, FloatMinSum, SumProduct][choice],
            iterations,
            early_stop,
        }
    };
    match code {
        Code::Matrix(checks) => checks.get().0.decode(layered, llr, out),
        &Code::Nr(graph, rv, q) => NrLdpc::new(graph, k, n, rv, q)?.decode(layered, llr, out),
        Code::Turbo(standard, rv) => {
            use turbo::Algorithm::*;
            let algorithm = [MaxLog, FloatMaxLog, LogMap][choice];
            let decoder = turbo::Decoder { algorithm, iterations, early_stop };
            framing(standard, *rv, k, n)?.decode(decoder, llr, out)
        }
        Code::Convolutional(generators, biting, pattern) => {
            use convolutional::Algorithm::*;
            let algorithm = [Viterbi, FloatViterbi, LogMap][choice];
            Convolutional::new(generators, *biting, pattern, k)?.decode(algorithm, llr, out)
        }
    }
}
