//! Registers of 16-bit whole numbers.

use fearless_simd::{Simd, SimdBase, SimdMask, i16x16};

/// Operations work lane by lane, and sums wrap.
pub(crate) trait Words: Copy {
    /// Proof of the instruction set.
    type Token: Copy;
    const LANES: usize;

    /// The first `LANES` values.
    fn load(token: Self::Token, values: &[i16]) -> Self;
    fn lanes(&self) -> &[i16];
    fn lanes_mut(&mut self) -> &mut [i16];
    /// `value` in every lane.
    fn all(self, value: i16) -> Self;
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn larger(self, other: Self) -> Self;
    fn smaller(self, other: Self) -> Self;
    /// `self·count/16`, rounded, as long as `self·count` fits.
    fn sixteenths(self, count: i16) -> Self;
    /// A mask of the lanes in which this is the smaller.
    fn below(self, other: Self) -> u32;

    /// 1 more in the lanes where `a` is below `b`, as long as their difference fits.
    #[inline(always)]
    fn plus_where_below(self, a: Self, b: Self) -> Self {
        self.plus(a.larger(b).minus(a).smaller(self.all(1)))
    }
}

impl<S: Simd> Words for i16x16<S> {
    type Token = S;
    const LANES: usize = 16;

    #[inline(always)]
    fn load(simd: S, values: &[i16]) -> Self {
        Self::from_slice(simd, &values[..16])
    }
    #[inline(always)]
    fn lanes(&self) -> &[i16] {
        self.as_slice()
    }
    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [i16] {
        self.as_mut_slice()
    }
    #[inline(always)]
    fn all(self, value: i16) -> Self {
        Self::splat(self.simd, value)
    }
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self + other
    }
    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self - other
    }
    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        self.max(other)
    }
    #[inline(always)]
    fn smaller(self, other: Self) -> Self {
        self.min(other)
    }
    #[inline(always)]
    fn sixteenths(self, count: i16) -> Self {
        (self * count + 8) >> 4
    }
    #[inline(always)]
    fn below(self, other: Self) -> u32 {
        self.simd_lt(other).to_bitmask() as u32
    }
    #[inline(always)]
    fn plus_where_below(self, a: Self, b: Self) -> Self {
        self - a.simd_lt(b).to_vector()
    }
}
