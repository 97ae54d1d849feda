//! One complex number from each of several independent problems.
//!
//! A recursion cannot be vectorised along its own axis, so it runs on several problems at once.
//! Real and imaginary parts have a register each, and so products need no shuffles.

use std::ops::{Add, Div, Mul, Sub};

use fearless_simd::{SimdBase, SimdCombine, SimdFloat, SimdSplit, f32x8, f32x16, f64x4};
use num_complex::Complex;

use super::Sample;
use crate::scalar::Scalar;
use crate::simd::{Simd, has_fma, transposed};

/// The real numbers that go with [`Lanes`].
pub trait RealLanes<S, R>:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    fn from_lanes(simd: S, value: impl FnMut(usize) -> R) -> Self;
    fn lane(self, lane: usize) -> R;
    fn at_least(self, floor: Self) -> Self;
    fn at_most(self, ceiling: Self) -> Self;
}

/// [`Self::LEN`] values of `C`. Everything works lane by lane.
pub trait Lanes<S, C: Sample>: Copy + Add<Output = Self> + Sub<Output = Self> {
    type Reals: RealLanes<S, C::Real>;
    const LEN: usize;

    fn splat(simd: S, value: C) -> Self;
    fn conj(self) -> Self;
    fn scale(self, factor: Self::Reals) -> Self;
    fn norm_sqr(self) -> Self::Reals;
    /// `Re(conj(self)·other)`
    fn real_dot(self, other: Self) -> Self::Reals;
    fn times(self, factor: Self) -> Self;
    /// `self + conj(a)·b`
    fn plus_conj(self, a: Self, b: Self) -> Self;
    /// `self - a·b`
    fn minus(self, a: Self, b: Self) -> Self;
    /// `self - conj(a)·b`
    fn minus_conj(self, a: Self, b: Self) -> Self;

    /// Deals up to `LEN` rows, each as long as `out`, to the lanes. Spare lanes repeat the last.
    fn gather(simd: S, rows: &[C], out: &mut [Self]);
    /// The inverse of [`Self::gather`].
    fn scatter(simd: S, values: &[Self], rows: &mut [C]);
}

#[derive(Clone, Copy)]
pub struct Split<V> {
    re: V,
    im: V,
}

impl<V: Add<Output = V>> Add for Split<V> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<V: Sub<Output = V>> Sub for Split<V> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

/// `a·b + c`
macro_rules! fused {
    ($a:expr, $b:expr, $c:expr) => {
        if has_fma($b.simd) { $a.mul_add($b, $c) } else { $a * $b + $c }
    };
}

macro_rules! lanes {
    ($real:ty, $vector:ident, $lanes:literal, $gather:expr, $scatter:expr) => {
        impl<S: Simd> RealLanes<S, $real> for $vector<S> {
            #[inline(always)]
            fn from_lanes(simd: S, value: impl FnMut(usize) -> $real) -> Self {
                Self::load_array_ref(simd, &std::array::from_fn(value))
            }
            #[inline(always)]
            fn lane(self, lane: usize) -> $real {
                self[lane]
            }
            #[inline(always)]
            fn at_least(self, floor: Self) -> Self {
                self.max(floor)
            }
            #[inline(always)]
            fn at_most(self, ceiling: Self) -> Self {
                self.min(ceiling)
            }
        }

        impl<S: Simd> Lanes<S, Complex<$real>> for Split<$vector<S>> {
            type Reals = $vector<S>;
            const LEN: usize = $lanes;

            #[inline(always)]
            fn splat(simd: S, value: Complex<$real>) -> Self {
                Self { re: $vector::splat(simd, value.re), im: $vector::splat(simd, value.im) }
            }
            #[inline(always)]
            fn conj(self) -> Self {
                Self { re: self.re, im: -self.im }
            }
            #[inline(always)]
            fn scale(self, factor: Self::Reals) -> Self {
                Self { re: self.re * factor, im: self.im * factor }
            }
            #[inline(always)]
            fn norm_sqr(self) -> Self::Reals {
                self.real_dot(self)
            }
            #[inline(always)]
            fn real_dot(self, other: Self) -> Self::Reals {
                fused!(self.re, other.re, self.im * other.im)
            }
            #[inline(always)]
            fn times(self, b: Self) -> Self {
                Self {
                    re: fused!(-self.im, b.im, self.re * b.re),
                    im: fused!(self.im, b.re, self.re * b.im),
                }
            }
            #[inline(always)]
            fn plus_conj(self, a: Self, b: Self) -> Self {
                Self {
                    re: fused!(a.im, b.im, fused!(a.re, b.re, self.re)),
                    im: fused!(-a.im, b.re, fused!(a.re, b.im, self.im)),
                }
            }
            #[inline(always)]
            fn minus(self, a: Self, b: Self) -> Self {
                self.plus_conj(Self { re: -a.re, im: a.im }, b)
            }
            #[inline(always)]
            fn minus_conj(self, a: Self, b: Self) -> Self {
                self.plus_conj(Self { re: -a.re, im: -a.im }, b)
            }

            #[inline(always)]
            fn gather(simd: S, rows: &[Complex<$real>], out: &mut [Self]) {
                let (length, last) = (out.len(), rows.len() - out.len());
                let starts: [usize; $lanes] = std::array::from_fn(|i| (i * length).min(last));
                let done = $gather(simd, rows, starts, out);
                for (t, out) in out.iter_mut().enumerate().skip(done) {
                    out.re = $vector::from_lanes(simd, |i| rows[starts[i] + t].re);
                    out.im = $vector::from_lanes(simd, |i| rows[starts[i] + t].im);
                }
            }

            #[inline(always)]
            fn scatter(simd: S, values: &[Self], rows: &mut [Complex<$real>]) {
                let done = $scatter(simd, values, rows);
                for (i, row) in rows.chunks_exact_mut(values.len()).enumerate() {
                    for (out, value) in row.iter_mut().zip(values).skip(done) {
                        *out = Complex::new(value.re[i], value.im[i]);
                    }
                }
            }
        }
    };
}
// Two registers, since with one the recursions would wait for their own results.
lanes!(f32, f32x16, 16, gather_in_fours, scatter_in_fours);
lanes!(f64, f64x4, 4, |_, _, _, _: &mut _| 0, |_, _, _: &mut _| 0);

/// Gives the number of values that it has dealt.
#[inline(always)]
fn gather_in_fours<S: Simd>(
    simd: S,
    rows: &[Complex<f32>],
    starts: [usize; 16],
    out: &mut [Split<f32x16<S>>],
) -> usize {
    let fours = out.as_chunks_mut::<4>().0;
    for (k, out) in fours.iter_mut().enumerate() {
        let mut parts = [[f32x8::splat(simd, 0.0); 8]; 2];
        for (part, start) in parts.as_flattened_mut().iter_mut().zip(starts) {
            *part = f32x8::from_slice(simd, Scalar::reals(&rows[start + 4 * k..][..4]));
        }
        let (low, high) = (transposed(simd, parts[0]), transposed(simd, parts[1]));
        for (i, out) in out.iter_mut().enumerate() {
            out.re = low[2 * i].combine(high[2 * i]);
            out.im = low[2 * i + 1].combine(high[2 * i + 1]);
        }
    }
    4 * fours.len()
}

#[inline(always)]
fn scatter_in_fours<S: Simd>(
    simd: S,
    values: &[Split<f32x16<S>>],
    rows: &mut [Complex<f32>],
) -> usize {
    let (fours, count) = (values.as_chunks::<4>().0, rows.len() / values.len());
    for (k, four) in fours.iter().enumerate() {
        let [mut low, mut high] = [[f32x8::splat(simd, 0.0); 8]; 2];
        for (i, value) in four.iter().enumerate() {
            (low[2 * i], high[2 * i]) = value.re.split();
            (low[2 * i + 1], high[2 * i + 1]) = value.im.split();
        }
        let parts = [transposed(simd, low), transposed(simd, high)];
        for (i, part) in parts.as_flattened().iter().enumerate().take(count) {
            part.store_slice(Scalar::reals_mut(&mut rows[i * values.len() + 4 * k..][..4]));
        }
    }
    4 * fours.len()
}
