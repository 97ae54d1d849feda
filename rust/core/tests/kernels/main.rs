//! Each kernel against a naive twin or nalgebra. One binary keeps the build short.

mod adapt;
mod banded;
mod channel;
mod codes;
mod count;
mod detect;
mod equalize;
mod linalg;
mod modem;
mod space_time;
mod transform;
mod turbo;

use mcbs_core::channel::Noise;
use mcbs_core::scalar::Scalar;
use nalgebra::DMatrix;
use num_complex::{Complex32, Complex64};
use proptest::test_runner::{Config, RngSeed};

type Matrix = DMatrix<Complex64>;

fn seeded() -> Config {
    Config {
        cases: 48,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

fn gaussian(seed: u8, length: usize) -> Vec<Complex64> {
    let mut values = zeros(length);
    Noise::new([seed; 32], 1.0).unwrap().add_to(&mut values);
    values
}

fn zeros<T: Scalar>(length: usize) -> Vec<T> {
    vec![T::ZERO; length]
}

fn single(values: &[Complex64]) -> Vec<Complex32> {
    values.iter().map(|value| value.cast()).collect()
}

fn row_major(matrix: &Matrix) -> Vec<Complex64> {
    matrix.transpose().as_slice().to_vec()
}

/// Holds `found` to `expected` within a thousand roundings of its own precision.
#[track_caller]
fn assert_close<T: Scalar>(found: &[T], expected: &[Complex64]) {
    assert_eq!(found.len(), expected.len());
    let size = expected.iter().fold(1.0, |size: f64, value| size.max(value.norm()));
    let tolerance = 1e3 * <T::Real as mcbs_core::scalar::Real>::EPSILON * size;
    for (i, (found, expected)) in found.iter().zip(expected).enumerate() {
        let error = (found.cast::<Complex64>() - expected).norm();
        assert!(error <= tolerance, "at {i}: {found:?} is not {expected}");
    }
}

fn dft_matrix(size: usize) -> Matrix {
    Matrix::from_fn(size, size, |q, n| {
        Complex64::cis(-std::f64::consts::TAU * (q * n % size) as f64 / size as f64)
            / (size as f64).sqrt()
    })
}

fn dct_matrix(tones: usize, block: usize) -> Matrix {
    Matrix::from_fn(tones, block, |q, b| {
        let weight = (if q == 0 { 1.0 } else { 2.0 } / tones as f64).sqrt();
        (weight * ((b as f64 + 0.5) * q as f64 * std::f64::consts::PI / tones as f64).cos()).into()
    })
}
