//! `mcbs._core`: converts arrays, releases the GIL, calls a kernel and maps its error.
//!
//! Python checks shapes and allocates the outputs, which are the last arguments. The precision of
//! a call is that of its first array.

mod adapt;
mod allocator;
mod arrays;
mod banded;
mod channel;
mod codes;
mod coding;
mod count;
mod equalize;
mod linalg;
mod modem;
mod radio;
mod space_time;
mod transform;

#[pyo3::pymodule]
mod _core {
    #[pymodule_export]
    use super::adapt::{least_squares, textbook_rls};
    #[pymodule_export]
    use super::arrays::all_within;
    #[pymodule_export]
    use super::banded::{banded_lmmse, banded_posterior, banded_update, delay_doppler_rake};
    #[pymodule_export]
    use super::channel::{
        add_noise, draw_model, fir, frequency_response, null_scores, qualities, sum_rays,
    };
    #[pymodule_export]
    use super::codes::{
        correlate, count_single_carrier_demodulate, fingers, single_carrier_demodulate,
        single_carrier_modulate,
    };
    #[pymodule_export]
    use super::coding::{ParityChecks, decode, encode, turbo_permutation};
    #[pymodule_export]
    use super::count::count_kernel;
    #[pymodule_export]
    use super::equalize::{
        block_dfe, block_linear, distance, expectation_propagation, per_tone,
        per_tone_with_noise_variance, prefilter, sphere, sphere_decode, textbook_block,
        textbook_per_tone, tree, viterbi,
    };
    #[pymodule_export]
    use super::linalg::{cholesky, ldl, lu};
    #[pymodule_export]
    use super::modem::{
        count_bit_errors, demodulate, expected_bit_errors, llr, modulate, random_bits, soft_symbols,
    };
    #[pymodule_export]
    use super::radio::{amplify, find_word, imbalance, oscillate, quantise, resample};
    #[pymodule_export]
    use super::space_time::{combine, orthogonal_weights, space_time_encode};
    #[pymodule_export]
    use super::transform::{
        despread, mapped_ofdm, ofdm_demodulate, ofdm_modulate, precode, precode_adjoint, spread,
        spread_ofdm_demodulate, spread_ofdm_modulate,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyo3::pyfunction]
    fn instruction_set() -> &'static str {
        mcbs_core::simd::instruction_set()
    }
}
