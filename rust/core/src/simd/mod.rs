//! Run-time choice of the instruction set, and the two ways to write an inner loop.
//!
//! Loops on real numbers are plain Rust inside `vectorized!`, which the compiler vectorises. It
//! does that badly for interleaved complex numbers, so those loops use `lanewise!` and [`Pack`].
//! Whatever a loop calls must be `#[inline(always)]`, or it is compiled for the baseline alone.

mod lanewise;
mod pack;

use std::sync::LazyLock;

use fearless_simd::Level;
pub use fearless_simd::Simd;

pub(crate) use lanewise::{Reals, Reversed, Same, Source, lanes, lanewise, slots};
pub use pack::{ComplexPack, Pack, RealPack, Single};

static BASELINE_FORCED: LazyLock<bool> =
    LazyLock::new(|| std::env::var_os("MCBS_SIMD").is_some_and(|value| value == "baseline"));

static LEVEL: LazyLock<Level> =
    LazyLock::new(|| if *BASELINE_FORCED { Level::baseline() } else { Level::new() });

/// Whether `MCBS_SIMD=baseline` confines the kernels to what every CPU of this kind has.
pub(crate) fn baseline_forced() -> bool {
    *BASELINE_FORCED
}

#[inline]
pub(crate) fn level() -> Level {
    *LEVEL
}

/// "avx2" (with FMA) or "baseline" (SSE2 on x86-64, NEON on AArch64).
pub fn instruction_set() -> &'static str {
    #[cfg(target_arch = "x86_64")]
    if level().as_avx2().is_some() {
        return "avx2";
    }
    "baseline"
}

/// Whether the code being compiled has a fused multiply-add. Without one, `mul_add` is a library
/// call that is some thirty times slower than a product and a sum.
#[inline(always)]
pub(crate) fn has_fma(simd: impl Simd) -> bool {
    #[cfg(target_arch = "x86_64")]
    return simd.level().as_avx2().is_some();
    #[cfg(not(target_arch = "x86_64"))]
    return cfg!(target_arch = "aarch64") && !simd.level().is_fallback();
}

/// Compiles `body` for each instruction set and runs the best that the CPU has. Write
/// `vectorized!(simd => body)` where the body needs the token that proves it.
macro_rules! vectorized {
    ($simd:ident => $body:expr) => {{
        // The library's own dispatch has four x86 levels. Two give the speed in half the build time.
        #[cfg(target_arch = "x86_64")]
        let result = match $crate::simd::level().as_avx2() {
            Some($simd) => $crate::simd::Simd::vectorize($simd, #[inline(always)] || $body),
            None => {
                let $simd = fearless_simd::Level::baseline().as_sse2().expect("x86-64 has SSE2");
                $body
            }
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!($crate::simd::level(), $simd => $body);
        result
    }};
    ($body:expr) => {
        $crate::simd::vectorized!(_simd => $body)
    };
}
pub(crate) use vectorized;
