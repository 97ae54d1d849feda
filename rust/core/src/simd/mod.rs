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

/// Whether `S` is the set of instructions for processors that lack AVX2. They are rare, so a kernel
/// may leave out its special cases there, and with them most of its build time.
pub(crate) const fn is_fallback<S: Simd>() -> bool {
    cfg!(target_arch = "x86_64") && <S::f32s as fearless_simd::SimdBase<S>>::LEN < 8
}

/// Runs `body` as a function of its own. Inlined, it would be optimised anew with each caller.
#[cfg(target_arch = "x86_64")]
#[inline(never)]
pub(crate) fn on_baseline<R>(body: impl FnOnce(fearless_simd::Sse2) -> R) -> R {
    body(Level::baseline().as_sse2().expect("x86-64 has SSE2"))
}

/// Compiles `body` for each instruction set and runs the best that the CPU has. Write
/// `vectorized!(simd => body)` where the body needs the token that proves it, and
/// `vectorized!(@ T, simd => body)` to compile it just once for a `T` that counts its operations.
macro_rules! vectorized {
    (@if $wanted:expr, $simd:ident => $body:expr) => {{
        // The library's own dispatch has four x86 levels. Two give the speed in half the build time.
        #[cfg(target_arch = "x86_64")]
        let result = if const { $wanted } && let Some($simd) = $crate::simd::level().as_avx2() {
            $crate::simd::Simd::vectorize($simd, #[inline(always)] || $body)
        } else {
            $crate::simd::on_baseline(#[inline(always)] |$simd| $body)
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!($crate::simd::level(), $simd => $body);
        result
    }};
    (@ $t:ty, $simd:ident => $body:expr) => {
        $crate::simd::vectorized!(@if !<$t>::COUNTS, $simd => $body)
    };
    ($simd:ident => $body:expr) => {
        $crate::simd::vectorized!(@if true, $simd => $body)
    };
    ($body:expr) => {
        $crate::simd::vectorized!(_simd => $body)
    };
}
pub(crate) use vectorized;

/// `vectorized!`, with AVX-512 too. It is for long loops that arithmetic bounds: short ones do not
/// repay the lower clock. With `@ T`, only single precision gets it, in which simulations run.
macro_rules! widest {
    (@if $wide:expr, $wanted:expr, $simd:ident => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let result = if const { $wide }
            && let Some(wide @ $crate::simd::Avx512($simd)) = $crate::simd::Avx512::detect()
        {
            wide.vectorize(#[inline(always)] || $body)
        } else {
            $crate::simd::vectorized!(@if $wanted, $simd => $body)
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = {
            let _ = $wide;
            $crate::simd::vectorized!($simd => $body)
        };
        result
    }};
    (@ $t:ty, $simd:ident => $body:expr) => {
        $crate::simd::widest!(@if size_of::<<$t>::Real>() == 4, !<$t>::COUNTS, $simd => $body)
    };
    ($simd:ident => $body:expr) => {
        $crate::simd::widest!(@if true, true, $simd => $body)
    };
}
pub(crate) use widest;

/// Runs `body` with `size` as a constant where it is one of those listed, so that its loops unroll.
/// Each is a copy to compile, so a constant condition after `where` can leave them all out.
macro_rules! unrolled {
    ($size:ident in $($usual:literal)* => $body:expr) => {
        $crate::simd::unrolled!($size in $($usual)* where true => $body)
    };
    ($size:ident in $($usual:literal)* where $wanted:expr => $body:expr) => {
        $(if const { $wanted } && $size == $usual {
            let $size = $usual;
            $body
        } else)* {
            $body
        }
    };
}
pub(crate) use unrolled;
