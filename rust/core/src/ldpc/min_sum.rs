//! Offset min-sum in 8 bits.
//!
//! Totals saturate. A check remembers only the part of its message that the total had room for, so
//! it never takes back more than it gave. Without that, a block that has converged falls apart.

use fearless_simd::{Bytes, Simd, SimdBase, SimdInt, SimdMask, i8x32, u8x32};

use super::decoder::{Checks, Correction};
use super::layers::{LANES, Layer};
use crate::coding::Scale;
use crate::simd::{is_fallback, quantise, unrolled, with_signs};

/// Above this, two wrong messages can overturn a certain bit. Below it, error floors rise.
const MESSAGE_LIMIT: u8 = 47;

pub(super) struct FixedMinSum<S: Simd> {
    simd: S,
    offsets: [u8; LANES],
    /// All ones where a quarter is taken off.
    quarters: [u8; LANES],
    /// For each vector of a layer: the least size, the next, and the product of the signs.
    found: Vec<[u8x32<S>; 3]>,
}

impl<S: Simd> FixedMinSum<S> {
    #[inline(always)]
    pub fn new(simd: S, lifting: usize) -> Self {
        let found = vec![[u8x32::splat(simd, 0); 3]; lifting];
        Self { simd, offsets: [0; LANES], quarters: [0; LANES], found }
    }

    #[inline(always)]
    fn update_checks(
        &mut self,
        layer: &Layer,
        degree: usize,
        totals: &mut [i8],
        messages: &mut [[i8; LANES]],
    ) {
        let (simd, found) = (self.simd, &mut self.found[..layer.vectors]);
        for (vector, found) in found.iter_mut().enumerate() {
            let first = vector * degree;
            let most = u8x32::splat(simd, 127);
            let (mut least, mut next, mut signs) = (most, most, i8x32::splat(simd, 0));
            for (&source, message) in
                layer.sources[first..][..degree].iter().zip(&mut messages[first..][..degree])
            {
                let total =
                    i8x32::from_slice(simd, &totals[source as usize..source as usize + LANES]);
                let input = total.saturating_sub(i8x32::load_array_ref(simd, message));
                input.store_array(message);
                let size = input.unsigned_abs();
                (least, next, signs) = (least.min(size), next.min(least.max(size)), signs ^ input);
            }
            *found = [least, next, signs.bitcast()];
        }
        let offsets = u8x32::load_array_ref(simd, &self.offsets);
        let quarters = u8x32::load_array_ref(simd, &self.quarters);
        let totals = totals.as_chunks_mut::<LANES>().0;
        for (vector, &[least, next, signs]) in found.iter().enumerate() {
            let (first, signs) = (vector * degree, signs.cast_signed());
            let low = corrected(least, offsets, quarters);
            let high = corrected(next, offsets, quarters) + least;
            for (&target, message) in
                layer.targets[first..][..degree].iter().zip(&mut messages[first..][..degree])
            {
                let input = i8x32::load_array_ref(simd, message);
                // The least input is sent the next one's size, and all others the least one's.
                let size = high.saturating_sub(input.unsigned_abs()).max(low).cast_signed();
                let total = input.saturating_add(with_signs(simd, size, (input ^ signs) | 1));
                (total - input).store_array(message);
                total.store_array(&mut totals[target as usize]);
            }
        }
    }
}

impl<S: Simd> Checks for FixedMinSum<S> {
    type Value = i8;

    #[inline(always)]
    fn admit(
        &mut self,
        llr: &[f32],
        Scale { gain, wide }: Scale,
        correction: Correction,
        (frame, frames): (usize, usize),
        values: &mut [i8],
    ) -> Option<f32> {
        // The offset must be a whole number, and large LLRs need range more than resolution.
        let (factor, offset, quarter) = match correction {
            Correction::Offset if !wide => (4.0, 2, 0),
            Correction::Offset => (2.0, 1, 0),
            Correction::Quarter(_) if gain > 1.0 => (8.0 * gain, 0, u8::MAX),
            Correction::Quarter(decile) => (decile / 2.0 * gain, 0, u8::MAX),
        };
        for lane in (frame..LANES).step_by(frames) {
            (self.offsets[lane], self.quarters[lane]) = (offset, quarter);
        }
        quantise(self.simd, llr, factor, values);
        Some(factor)
    }

    #[inline(always)]
    fn update(&mut self, layer: Layer, totals: &mut [i8], messages: &mut [[i8; LANES]]) {
        let degree = layer.degree;
        // As a function of its own, it has the registers to itself.
        self.simd.vectorize(
            #[inline(always)]
            || {
                unrolled!(degree in 3 4 5 6 7 8 9 10 19 where !is_fallback::<S>() => {
                    self.update_checks(&layer, degree, totals, messages)
                })
            },
        );
    }

    #[inline(always)]
    fn negative(&self, values: &[i8]) -> u32 {
        i8x32::from_slice(self.simd, &values[..LANES]).simd_lt(0).to_bitmask() as u32
    }
}

#[inline(always)]
fn corrected<S: Simd>(size: u8x32<S>, offsets: u8x32<S>, quarters: u8x32<S>) -> u8x32<S> {
    size.saturating_sub(((size + 1) >> 2) & quarters | offsets).min(MESSAGE_LIMIT)
}
