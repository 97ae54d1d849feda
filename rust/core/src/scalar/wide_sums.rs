//! Running sums in AVX-512 registers.

#![allow(unsafe_code)]

use std::arch::x86_64::*;

use fearless_simd::Avx2;

use super::sums::Register;
use super::{Real, Scalar, Single, Sums};
use crate::simd::Avx512;

/// For types that have no SIMD form.
impl<T: Scalar> Sums<Avx512, T> for Single<Avx2, T> {
    const LEN: usize = 1;
    const REGISTERS: usize = 1;

    fn zero(wide: Avx512) -> Self {
        Sums::zero(wide.0)
    }

    fn start(wide: Avx512, values: &[T]) -> Self {
        Sums::start(wide.0, values)
    }

    fn add_products(&mut self, values: &[T], factor: T) {
        Sums::<Avx2, T>::add_products(self, values, factor);
    }

    fn finish(self, out: &mut [T]) {
        Sums::<Avx2, T>::finish(self, out);
    }
}

/// A real type that has a 512-bit register.
pub trait Wide: Real {
    type Register: Register<Avx512, Self>;
}

/// Only an [`Avx512`] token makes one, so having one proves the CPU's features too.
#[derive(Clone, Copy)]
pub struct Zmm<V>(V);

macro_rules! register {
    ($real:ty, $vector:ty, $splat:ident, $fma:ident, $fma_alternating:ident, $swap:expr) => {
        impl Wide for $real {
            type Register = Zmm<$vector>;
        }

        // SAFETY, for every block: see `Zmm`.
        impl Register<Avx512, $real> for Zmm<$vector> {
            const LEN: usize = 64 / size_of::<$real>();

            #[inline(always)]
            fn zero(_: Avx512) -> Self {
                Self(bytemuck::Zeroable::zeroed())
            }

            #[inline(always)]
            fn load(_: Avx512, values: &[$real]) -> Self {
                Self(bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..Self::LEN])))
            }

            #[inline(always)]
            fn store(self, out: &mut [$real]) {
                out[..Self::LEN].copy_from_slice(bytemuck::cast_slice(&[self.0]));
            }

            #[inline(always)]
            fn mul_add(self, factor: $real, term: Self) -> Self {
                Self(unsafe { $fma(self.0, $splat(factor), term.0) })
            }

            #[inline(always)]
            fn plus_j_times(self, other: Self) -> Self {
                Self(unsafe { $fma_alternating(self.0, $splat(1.0), $swap(other.0)) })
            }
        }
    };
}
register!(
    f32,
    __m512,
    _mm512_set1_ps,
    _mm512_fmadd_ps,
    _mm512_fmaddsub_ps,
    _mm512_permute_ps::<0xb1>
);
register!(
    f64,
    __m512d,
    _mm512_set1_pd,
    _mm512_fmadd_pd,
    _mm512_fmaddsub_pd,
    _mm512_permute_pd::<0x55>
);
