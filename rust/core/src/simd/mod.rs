//! Run-time choice of the instruction set.
//!
//! Loops on real numbers are plain Rust inside `vectorized!`, which the compiler vectorises. It
//! does that badly for interleaved complex numbers, so those loops use the packs in `scalar`.
//! Whatever a loop calls must be `#[inline(always)]`, or it is compiled for the baseline alone.

pub(crate) mod ahead;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod bytes;
mod transpose;
mod words;

use std::sync::LazyLock;

use fearless_simd::Level;
pub use fearless_simd::Simd;

#[cfg(target_arch = "x86_64")]
pub use avx512::Avx512;
#[cfg(target_arch = "x86_64")]
pub(crate) use avx512::WideWords;
pub(crate) use bytes::{quantise, with_signs};
pub(crate) use transpose::transposed;
pub(crate) use words::Words;

/// Adding one of these rounds to the nearest whole number, which is then in the sum's low bits.
/// Unlike `round` and casts, that vectorises on every instruction set.
pub(crate) const ROUNDER_32: f32 = (3 << 22) as f32;
pub(crate) const ROUNDER_64: f64 = (3u64 << 51) as f64;

/// What `MCBS_SIMD` confines the kernels to: "baseline" or "avx2".
static CEILING: LazyLock<String> = LazyLock::new(|| std::env::var("MCBS_SIMD").unwrap_or_default());

static LEVEL: LazyLock<Level> =
    LazyLock::new(|| if baseline_forced() { Level::baseline() } else { Level::new() });

pub(crate) fn baseline_forced() -> bool {
    *CEILING == "baseline"
}

#[inline]
pub(crate) fn level() -> Level {
    *LEVEL
}

/// "avx512", "avx2" (with FMA) or "baseline" (SSE2 on x86-64, NEON on AArch64).
pub fn instruction_set() -> &'static str {
    #[cfg(target_arch = "x86_64")]
    if level().as_avx2().is_some() {
        return if Avx512::detect().is_some() { "avx512" } else { "avx2" };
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

/// `vectorized!(simd => body)`, with AVX-512 too. It is for long loops that arithmetic bounds:
/// short ones do not repay the lower clock.
macro_rules! widest {
    ($simd:ident => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let result = match $crate::simd::Avx512::detect() {
            Some(wide @ $crate::simd::Avx512($simd)) => wide.vectorize(#[inline(always)] || $body),
            None => $crate::simd::vectorized!($simd => $body),
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = $crate::simd::vectorized!($simd => $body);
        result
    }};
}
pub(crate) use widest;

/// Runs `body` with `size` as a constant where it is one of those listed, so that its loops unroll.
macro_rules! unrolled {
    ($size:ident in $($usual:literal)* => $body:expr) => {
        match $size {
            $($usual => {
                let $size = $usual;
                $body
            })*
            _ => $body,
        }
    };
}
pub(crate) use unrolled;
