use mcbs_core::turbo::{Algorithm, Decoder, Framing, Turbo};
use pyo3::prelude::*;

use crate::arrays::{Array, last_axes, refusal, run};

#[pyfunction]
pub fn turbo_permutation(k: usize) -> PyResult<Vec<u32>> {
    Turbo::new(k).map(|code| code.permutation().to_vec()).map_err(refusal)
}

/// A `framed` row is a packet, which fills a row of `coded`. Otherwise it is one code block.
#[pyfunction]
pub fn turbo_encode(bits: &Array, framed: bool, coded: &Array) -> PyResult<()> {
    let (py, [k], [length]) = (bits.py(), last_axes(bits)?, last_axes(coded)?);
    run!(py, [bits: u8], [coded: u8], {
        if framed { Framing::new(k, length)?.encode(bits, coded) } else { Turbo::new(k)?.encode(bits, coded) }
    })
}

#[pyfunction]
pub fn turbo_decode(
    llr: &Array,
    framed: bool,
    algorithm: &str,
    iterations: usize,
    early_stop: bool,
    bits: &Array,
) -> PyResult<()> {
    let (py, [length], [k]) = (llr.py(), last_axes(llr)?, last_axes(bits)?);
    let algorithm = match algorithm {
        "max_log" => Algorithm::MaxLog,
        "float_max_log" => Algorithm::FloatMaxLog,
        "log_map" => Algorithm::LogMap,
        _ => return Err(refusal(format!("unknown algorithm {algorithm:?}"))),
    };
    let decoder = Decoder { algorithm, iterations, early_stop };
    macro_rules! decode {
        ($real:ty) => {
            run!(py, [llr: $real], [bits: u8], {
                if framed {
                    Framing::new(k, length)?.decode(decoder, llr, bits)
                } else {
                    decoder.decode(&Turbo::new(k)?, llr, bits)
                }
            })
        };
    }
    if llr.cast::<numpy::PyArrayDyn<f32>>().is_ok() { decode!(f32) } else { decode!(f64) }
}
