//! Complex samples: the scalars that have an FFT.

mod fft;
pub(crate) mod lane_fft;
#[cfg(target_arch = "x86_64")]
mod wide_fft;

use num_complex::{Complex32, Complex64};

pub use fft::{Direction, Fourier};

use crate::scalar::Scalar;

/// A complex number.
pub trait Sample: Scalar + Fourier {
    /// The type to turn to when this one is too coarse for a problem.
    type Wide: Sample;

    /// The same values, if this is single precision.
    fn as_single(_values: &[Self]) -> Option<&[Complex32]> {
        None
    }

    fn as_single_mut(_values: &mut [Self]) -> Option<&mut [Complex32]> {
        None
    }
}

impl Sample for Complex32 {
    type Wide = Complex64;

    fn as_single(values: &[Self]) -> Option<&[Self]> {
        Some(values)
    }

    fn as_single_mut(values: &mut [Self]) -> Option<&mut [Self]> {
        Some(values)
    }
}

impl Sample for Complex64 {
    type Wide = Complex64;
}
