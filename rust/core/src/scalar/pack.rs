//! Several scalars that are worked on at once.

use std::ops::{Add, Mul, Sub};

use fearless_simd::{Simd, SimdBase, SimdCombine, SimdFloat, f32x4, f32x8, f64x2, f64x4, u8x32};
use num_complex::Complex;

use super::Scalar;
use super::sums::Register;

/// [`Self::LEN`] values of `T`. Operators work lane by lane.
pub trait Pack<S, T: Scalar>:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    const LEN: usize;

    fn splat(simd: S, value: T) -> Self;
    /// The first `LEN` values, as factors for [`Self::scale`].
    fn load_reals(simd: S, values: &[T::Real]) -> Self;
    /// The first `LEN` values.
    fn load(simd: S, values: &[T]) -> Self;
    fn store(self, values: &mut [T]);
    fn reversed(self) -> Self;
    /// Each lane times the real part of the same lane of `factors`.
    fn scale(self, factors: Self) -> Self;
    fn conj(self) -> Self;
    fn times_j(self) -> Self;

    /// The even and the odd positions of `self` followed by `other`.
    fn deinterleave(self, other: Self) -> (Self, Self);
    /// The inverse of [`Self::deinterleave`].
    fn interleave(self, other: Self) -> (Self, Self);
}

/// A pack of one: for the ends of rows, and for types that have no SIMD form.
#[derive(Clone, Copy)]
pub struct Single<S, T>(pub(super) S, pub(super) T);

#[derive(Clone, Copy)]
pub struct RealPack<V>(V);

/// Complex numbers as they lie in memory, real and imaginary parts in turn.
#[derive(Clone, Copy)]
pub struct ComplexPack<V>(V);

macro_rules! operator {
    ($trait:ident::$method:ident for $($pack:ident),*) => {
        impl<S, T: Scalar> $trait for Single<S, T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.1.$method(other.1))
            }
        }
        $(impl<V: $trait<Output = V>> $trait for $pack<V> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        })*
    };
}
operator!(Add::add for RealPack, ComplexPack);
operator!(Sub::sub for RealPack, ComplexPack);
operator!(Mul::mul for RealPack);

impl<S: Copy, T: Scalar> Pack<S, T> for Single<S, T> {
    const LEN: usize = 1;

    #[inline(always)]
    fn splat(simd: S, value: T) -> Self {
        Self(simd, value)
    }
    #[inline(always)]
    fn load_reals(simd: S, values: &[T::Real]) -> Self {
        Self(simd, T::from_real(values[0]))
    }
    #[inline(always)]
    fn load(simd: S, values: &[T]) -> Self {
        Self(simd, values[0])
    }
    #[inline(always)]
    fn store(self, values: &mut [T]) {
        values[0] = self.1;
    }
    #[inline(always)]
    fn reversed(self) -> Self {
        self
    }
    #[inline(always)]
    fn scale(self, factors: Self) -> Self {
        Self(self.0, self.1.scale(factors.1.re()))
    }
    #[inline(always)]
    fn conj(self) -> Self {
        Self(self.0, self.1.conj())
    }
    #[inline(always)]
    fn times_j(self) -> Self {
        Self(self.0, self.1.times_j())
    }
    #[inline(always)]
    fn deinterleave(self, other: Self) -> (Self, Self) {
        (self, other)
    }
    #[inline(always)]
    fn interleave(self, other: Self) -> (Self, Self) {
        (self, other)
    }
}

macro_rules! packs {
    ($real:ty, $vector:ident, $half:ident, $lanes:literal) => {
        impl<S: Simd> Pack<S, $real> for RealPack<$vector<S>> {
            const LEN: usize = $lanes;

            #[inline(always)]
            fn splat(simd: S, value: $real) -> Self {
                Self($vector::splat(simd, value))
            }
            #[inline(always)]
            fn load_reals(simd: S, values: &[$real]) -> Self {
                Pack::load(simd, values)
            }
            #[inline(always)]
            fn load(simd: S, values: &[$real]) -> Self {
                Self($vector::from_slice(simd, &values[..$lanes]))
            }
            #[inline(always)]
            fn store(self, values: &mut [$real]) {
                self.0.store_slice(&mut values[..$lanes]);
            }
            #[inline(always)]
            fn reversed(self) -> Self {
                Self(self.0.reverse())
            }
            #[inline(always)]
            fn scale(self, factors: Self) -> Self {
                self * factors
            }
            #[inline(always)]
            fn conj(self) -> Self {
                self
            }
            #[inline(always)]
            fn times_j(self) -> Self {
                Self::splat(self.0.simd, 0.0)
            }
            #[inline(always)]
            fn deinterleave(self, other: Self) -> (Self, Self) {
                let (even, odd) = self.0.deinterleave(other.0);
                (Self(even), Self(odd))
            }
            #[inline(always)]
            fn interleave(self, other: Self) -> (Self, Self) {
                let (low, high) = self.0.interleave(other.0);
                (Self(low), Self(high))
            }
        }

        impl<S: Simd> Register<S, $real> for RealPack<$vector<S>> {
            const LEN: usize = $lanes;

            #[inline(always)]
            fn zero(simd: S) -> Self {
                Self::splat(simd, 0.0)
            }
            #[inline(always)]
            fn load(simd: S, values: &[$real]) -> Self {
                Pack::load(simd, values)
            }
            #[inline(always)]
            fn store(self, out: &mut [$real]) {
                Pack::store(self, out);
            }
            #[inline(always)]
            fn mul_add(self, factor: $real, term: Self) -> Self {
                Self(self.0.mul_add(factor, term.0))
            }
            #[inline(always)]
            fn plus_j_times(self, other: Self) -> Self {
                Self(self.0 + ComplexPack(other.0).times_j().0)
            }
        }

        impl<S: Simd> ComplexPack<$vector<S>> {
            /// Each number's parts replaced by its parts `from`: `[1, 0]` swaps them.
            #[inline(always)]
            fn shuffled(self, from: [usize; 2]) -> $vector<S> {
                const SIZE: usize = size_of::<$real>();
                let bytes = u8x32::from_fn(
                    self.0.simd,
                    #[inline(always)]
                    |i| {
                        let (part, byte) = (i % 16 / SIZE, i % SIZE);
                        ((part - part % 2 + from[part % 2]) * SIZE + byte) as u8
                    },
                );
                self.0.swizzle_dyn_within_blocks(bytes)
            }

            /// Lane `i` of the result is lane `from(i)` of `self` followed by `other`.
            #[inline(always)]
            fn picked(self, other: Self, from: impl Fn(usize) -> usize) -> Self {
                Self($vector::from_fn(
                    self.0.simd,
                    #[inline(always)]
                    |i| {
                        let part = 2 * from(i / 2) + i % 2;
                        if part < $lanes { self.0[part] } else { other.0[part - $lanes] }
                    },
                ))
            }

            #[inline(always)]
            fn alternating(self, even: $real, odd: $real) -> $vector<S> {
                $vector::from_fn(
                    self.0.simd,
                    #[inline(always)]
                    |i| [even, odd][i % 2],
                )
            }
        }

        impl<S: Simd> Mul for ComplexPack<$vector<S>> {
            type Output = Self;
            #[inline(always)]
            fn mul(self, other: Self) -> Self {
                let by_im =
                    self.shuffled([1, 0]) * (other.shuffled([1, 1]) * self.alternating(-1.0, 1.0));
                Self(self.0.mul_add(other.shuffled([0, 0]), by_im))
            }
        }

        impl<S: Simd> Pack<S, Complex<$real>> for ComplexPack<$vector<S>> {
            const LEN: usize = $lanes / 2;

            #[inline(always)]
            fn splat(simd: S, value: Complex<$real>) -> Self {
                Self($vector::from_fn(
                    simd,
                    #[inline(always)]
                    |i| [value.re, value.im][i % 2],
                ))
            }
            #[inline(always)]
            fn load_reals(simd: S, values: &[$real]) -> Self {
                let half = $half::from_slice(simd, &values[..$lanes / 2]);
                Self(half.zip_low(half).combine(half.zip_high(half)))
            }
            #[inline(always)]
            fn load(simd: S, values: &[Complex<$real>]) -> Self {
                Self($vector::from_slice(simd, Scalar::reals(&values[..$lanes / 2])))
            }
            #[inline(always)]
            fn store(self, values: &mut [Complex<$real>]) {
                self.0.store_slice(Scalar::reals_mut(&mut values[..$lanes / 2]));
            }
            #[inline(always)]
            fn reversed(self) -> Self {
                self.picked(self, |i| Self::LEN - 1 - i)
            }
            #[inline(always)]
            fn scale(self, factors: Self) -> Self {
                Self(self.0 * factors.shuffled([0, 0]))
            }
            #[inline(always)]
            fn conj(self) -> Self {
                Self(self.0 * self.alternating(1.0, -1.0))
            }
            #[inline(always)]
            fn times_j(self) -> Self {
                Self(self.shuffled([1, 0]) * self.alternating(-1.0, 1.0))
            }
            #[inline(always)]
            fn deinterleave(self, other: Self) -> (Self, Self) {
                (self.picked(other, |i| 2 * i), self.picked(other, |i| 2 * i + 1))
            }
            #[inline(always)]
            fn interleave(self, other: Self) -> (Self, Self) {
                let source = |i: usize| i / 2 + i % 2 * Self::LEN;
                (self.picked(other, source), self.picked(other, |i| source(i + Self::LEN)))
            }
        }
    };
}
packs!(f32, f32x8, f32x4, 8);
packs!(f64, f64x4, f64x2, 4);
