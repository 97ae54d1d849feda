//! Complex samples: the scalars that have an FFT.

mod fft;
pub(crate) mod lane_fft;
mod lanes;
#[cfg(target_arch = "x86_64")]
mod wide_fft;

use fearless_simd::{f32x16, f64x4};
use num_complex::{Complex32, Complex64};

pub use fft::{Direction, Fourier};
pub use lanes::{Lanes, RealLanes, Split};

use crate::scalar::Scalar;
use crate::simd::Simd;

/// A complex number.
pub trait Sample: Scalar + Fourier {
    /// The type to turn to when this one is too coarse for a problem.
    type Wide: Sample;
    /// One of these from each of as many problems as a register has lanes.
    type Lanes<S: Simd>: Lanes<S, Self>;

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
    type Lanes<S: Simd> = Split<f32x16<S>>;

    fn as_single(values: &[Self]) -> Option<&[Self]> {
        Some(values)
    }

    fn as_single_mut(values: &mut [Self]) -> Option<&mut [Self]> {
        Some(values)
    }
}

impl Sample for Complex64 {
    type Wide = Complex64;
    type Lanes<S: Simd> = Split<f64x4<S>>;
}
