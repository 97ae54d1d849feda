//! A decoder's input and output.

use crate::error::{Result, check_shape, rows_of};
use crate::simd::vectorized;

/// log P(0)/P(1) for each bit that was sent, packet after packet. Infinities are certainties.
#[derive(Debug, Clone, Copy)]
pub enum Llrs<'a> {
    Single(&'a [f32]),
    Double(&'a [f64]),
}

impl<'a> Llrs<'a> {
    /// One packet in single precision, for which it may need the `room`.
    pub(crate) fn row(self, row: usize, length: usize, room: &'a mut Vec<f32>) -> &'a [f32] {
        match self {
            Self::Single(llr) => &llr[row * length..][..length],
            Self::Double(llr) => {
                room.resize(length, 0.0);
                vectorized!(for (out, &llr) in room.iter_mut().zip(&llr[row * length..]) {
                    *out = llr as f32;
                });
                room
            }
        }
    }
}

/// What a decoder is asked for, and where it goes.
#[derive(Debug)]
pub enum Decoded<'a> {
    /// (packets, bits)
    Bits(&'a mut [u8]),
    /// The message's LLRs: (packets, bits).
    Soft(&'a mut [f32]),
    /// What the other bits say of each that was sent: (packets, length).
    Extrinsic(&'a mut [f32]),
}

impl Decoded<'_> {
    /// The number of packets, if the sizes fit together.
    pub(crate) fn packets(&self, llr: Llrs, bits: usize, length: usize) -> Result<usize> {
        let packets = match llr {
            Llrs::Single(llr) => rows_of("llr", llr, length),
            Llrs::Double(llr) => rows_of("llr", llr, length),
        }?;
        match self {
            Self::Bits(out) => check_shape("bits", out, &[packets, bits]),
            Self::Soft(out) => check_shape("soft", out, &[packets, bits]),
            Self::Extrinsic(out) => check_shape("extrinsic", out, &[packets, length]),
        }
        .map(|()| packets)
    }

    pub(crate) fn is_extrinsic(&self) -> bool {
        matches!(self, Self::Extrinsic(_))
    }

    /// Writes these LLRs, or their decisions, from `place` on.
    pub(crate) fn put(&mut self, place: usize, llr: &[f32]) {
        match self {
            Self::Bits(out) => vectorized!(for (bit, &llr) in out[place..].iter_mut().zip(llr) {
                *bit = u8::from(llr < 0.0);
            }),
            Self::Soft(out) | Self::Extrinsic(out) => {
                out[place..][..llr.len()].copy_from_slice(llr);
            }
        }
    }
}
