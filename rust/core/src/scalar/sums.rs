//! Running sums of products, in registers of any width.

use super::{Scalar, Single};
use crate::simd::Simd;

/// [`Self::LEN`] running sums of `T`, for a CPU that the token `S` describes.
pub trait Sums<S, T: Scalar>: Copy {
    const LEN: usize;
    /// The registers that they take.
    const REGISTERS: usize;

    fn zero(simd: S) -> Self;
    /// Sums that begin at the first `LEN` values.
    fn start(simd: S, values: &[T]) -> Self;
    fn add_products(&mut self, values: &[T], factor: T);
    fn finish(self, out: &mut [T]);
}

impl<S: Simd, T: Scalar> Sums<S, T> for Single<S, T> {
    const LEN: usize = 1;
    const REGISTERS: usize = 1;

    #[inline(always)]
    fn zero(simd: S) -> Self {
        Self(simd, T::ZERO)
    }

    #[inline(always)]
    fn start(simd: S, values: &[T]) -> Self {
        Self(simd, values[0])
    }

    #[inline(always)]
    fn add_products(&mut self, values: &[T], factor: T) {
        self.1 = values[0].mul_add(factor, self.1, self.0);
    }

    #[inline(always)]
    fn finish(self, out: &mut [T]) {
        out[0] = self.1;
    }
}

/// A SIMD register of real numbers.
pub trait Register<S, R>: Copy {
    const LEN: usize;

    fn zero(simd: S) -> Self;
    fn load(simd: S, values: &[R]) -> Self;
    fn store(self, out: &mut [R]);
    /// `self · factor + term`.
    fn mul_add(self, factor: R, term: Self) -> Self;
    /// `self + j·other`, reading both as complex numbers.
    fn plus_j_times(self, other: Self) -> Self;
}

/// For complex numbers `PARTS` is 2: the products with the factors' real and imaginary parts stay
/// apart, which leaves one shuffle at the end instead of one for each product.
#[derive(Clone, Copy)]
pub struct RegisterSums<S, V, const PARTS: usize>(S, [V; PARTS]);

impl<S: Copy, T: Scalar, V: Register<S, T::Real>, const PARTS: usize> Sums<S, T>
    for RegisterSums<S, V, PARTS>
{
    const LEN: usize = V::LEN / PARTS;
    const REGISTERS: usize = PARTS;

    #[inline(always)]
    fn zero(simd: S) -> Self {
        Self(simd, [V::zero(simd); PARTS])
    }

    #[inline(always)]
    fn start(simd: S, values: &[T]) -> Self {
        let mut parts = [V::zero(simd); PARTS];
        parts[0] = V::load(simd, T::reals(values));
        Self(simd, parts)
    }

    #[inline(always)]
    fn add_products(&mut self, values: &[T], factor: T) {
        let values = V::load(self.0, T::reals(values));
        self.1[0] = values.mul_add(factor.re(), self.1[0]);
        if PARTS == 2 {
            self.1[PARTS - 1] = values.mul_add(factor.im(), self.1[PARTS - 1]);
        }
    }

    #[inline(always)]
    fn finish(self, out: &mut [T]) {
        let sums = if PARTS == 2 { self.1[0].plus_j_times(self.1[PARTS - 1]) } else { self.1[0] };
        sums.store(T::reals_mut(out));
    }
}
