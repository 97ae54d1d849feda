//! AVX-512, for the few loops that gain from it.

// The unsafe calls need CPU features which a token has proved.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::sync::LazyLock;

use fearless_simd::Avx2;

use super::{CEILING, Words, level};

/// Proof that the CPU has AVX-512. The library's own token asks for Ice Lake's extensions, which
/// would leave out the many servers that have only the core of it.
#[derive(Clone, Copy)]
pub struct Avx512(pub(crate) Avx2);

impl Avx512 {
    #[inline]
    pub(crate) fn detect() -> Option<Self> {
        static PRESENT: LazyLock<bool> = LazyLock::new(|| {
            *CEILING != "avx2"
                && is_x86_feature_detected!("avx512f")
                && is_x86_feature_detected!("avx512vl")
                && is_x86_feature_detected!("avx512dq")
                && is_x86_feature_detected!("avx512bw")
        });
        level().as_avx2().filter(|_| *PRESENT).map(Self)
    }

    #[inline(always)]
    pub(crate) fn vectorize<R>(self, body: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx512f,avx512vl,avx512dq,avx512bw")]
        #[target_feature(
            enable = "avx2,bmi1,bmi2,cmpxchg16b,f16c,fma,fxsr,lzcnt,movbe,popcnt,xsave"
        )]
        fn with_avx512<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        // SAFETY: `detect` found the first list of features, and the AVX2 token proves the second.
        unsafe { with_avx512(body) }
    }
}

/// Only an [`Avx512`] token makes one, so having one proves the CPU's features too.
#[derive(Clone, Copy)]
pub(crate) struct WideWords(__m512i);

macro_rules! binary {
    ($($method:ident = $intrinsic:ident),*) => {
        $(#[inline(always)]
        fn $method(self, other: Self) -> Self {
            Self(unsafe { $intrinsic(self.0, other.0) })
        })*
    };
}

// SAFETY, for every block: see `WideWords`.
impl Words for WideWords {
    type Token = Avx512;
    const LANES: usize = 32;

    binary!(
        plus = _mm512_add_epi16,
        minus = _mm512_sub_epi16,
        larger = _mm512_max_epi16,
        smaller = _mm512_min_epi16
    );

    #[inline(always)]
    fn load(_: Avx512, values: &[i16]) -> Self {
        Self(bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..32])))
    }

    #[inline(always)]
    fn lanes(&self) -> &[i16] {
        bytemuck::cast_ref::<_, [i16; 32]>(&self.0)
    }

    #[inline(always)]
    fn lanes_mut(&mut self) -> &mut [i16] {
        bytemuck::cast_mut::<_, [i16; 32]>(&mut self.0)
    }

    #[inline(always)]
    fn all(self, value: i16) -> Self {
        Self(unsafe { _mm512_set1_epi16(value) })
    }

    #[inline(always)]
    fn sixteenths(self, count: i16) -> Self {
        Self(unsafe { _mm512_mulhrs_epi16(self.0, _mm512_set1_epi16(count << 11)) })
    }

    #[inline(always)]
    fn below(self, other: Self) -> u32 {
        unsafe { _mm512_cmplt_epi16_mask(self.0, other.0) }
    }
}
