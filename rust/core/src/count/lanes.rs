//! The counting scalars as lanes of one.

use super::{Counted, CountedReal};
use crate::complex::{Lanes, RealLanes};
use crate::scalar::{Real, Scalar};

impl<S> RealLanes<S, Self> for CountedReal {
    fn from_lanes(_simd: S, mut value: impl FnMut(usize) -> Self) -> Self {
        value(0)
    }
    fn lane(self, _lane: usize) -> Self {
        self
    }
    fn at_least(self, floor: Self) -> Self {
        Real::max(self, floor)
    }
    fn at_most(self, ceiling: Self) -> Self {
        Real::min(self, ceiling)
    }
}

impl<S> Lanes<S, Self> for Counted {
    type Reals = CountedReal;
    const LEN: usize = 1;

    fn splat(_simd: S, value: Self) -> Self {
        value
    }
    fn conj(self) -> Self {
        Scalar::conj(self)
    }
    fn scale(self, factor: CountedReal) -> Self {
        Scalar::scale(self, factor)
    }
    fn norm_sqr(self) -> CountedReal {
        Scalar::norm_sqr(self)
    }
    fn real_dot(self, other: Self) -> CountedReal {
        self.re() * other.re() + self.im() * other.im()
    }
    fn times(self, factor: Self) -> Self {
        self * factor
    }
    fn plus_conj(self, a: Self, b: Self) -> Self {
        self + Scalar::conj(a) * b
    }
    fn minus(self, a: Self, b: Self) -> Self {
        self - a * b
    }
    fn minus_conj(self, a: Self, b: Self) -> Self {
        self - Scalar::conj(a) * b
    }
    fn gather(_simd: S, rows: &[Self], out: &mut [Self]) {
        out.copy_from_slice(rows);
    }
    fn scatter(_simd: S, values: &[Self], rows: &mut [Self]) {
        rows.copy_from_slice(values);
    }
}
