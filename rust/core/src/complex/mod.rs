//! Complex samples: the scalars that have an FFT.

mod fft;
#[cfg(target_arch = "x86_64")]
mod wide_fft;

use num_complex::{Complex32, Complex64};

pub use fft::{Direction, Fourier};

use crate::scalar::Scalar;

/// A complex number.
pub trait Sample: Scalar + Fourier {
    /// The type to turn to when this one is too coarse for a problem.
    type Wide: Sample;
}

impl Sample for Complex32 {
    type Wide = Complex64;
}

impl Sample for Complex64 {
    type Wide = Complex64;
}
