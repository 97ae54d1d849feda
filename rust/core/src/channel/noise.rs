//! Gaussian noise, by the Box-Muller transform.

use std::f64::consts::FRAC_PI_4;

use crate::error::{Error, Result};
use crate::random::{Key, Stream, WORDS};
use crate::scalar::{Float, Real, Sample, cos_sin};
use crate::simd::{Simd, vectorized};

/// A real type that can be made from random words.
pub trait Gaussian: Float {
    type Word: bytemuck::Pod;

    /// A uniform number in (0, 1]. It may borrow bits that [`Self::angle`] leaves in `other`.
    fn unit(word: Self::Word, other: Self::Word) -> Self;
    /// A uniform number in [-π/4, π/4).
    fn angle(word: Self::Word) -> Self;
}

impl Gaussian for f32 {
    type Word = u32;

    /// 39 bits, which carry the tail out to 7.4 standard deviations.
    #[inline(always)]
    fn unit(word: u32, other: u32) -> f32 {
        let fine = ((other & 0xff) as i32 as f32 + 0.5) / 256.0;
        ((word >> 1) as i32 as f32 + fine) / (1u32 << 31) as f32
    }

    #[inline(always)]
    fn angle(word: u32) -> f32 {
        (word as i32 >> 8) as f32 * (FRAC_PI_4 / f64::from(1 << 23)) as f32
    }
}

impl Gaussian for f64 {
    type Word = u64;

    /// 52 bits, which carry the tail out to 8.5 standard deviations.
    #[inline(always)]
    fn unit(word: u64, _other: u64) -> f64 {
        2.0 - f64::from_bits(word >> 12 | 1f64.to_bits())
    }

    #[inline(always)]
    fn angle(word: u64) -> f64 {
        (0.5 - Self::unit(word, 0)) * (2.0 * FRAC_PI_4)
    }
}

/// Adds circular complex Gaussian noise of the given variance to `signal`.
pub fn add_noise<C: Sample<Real: Gaussian>>(
    key: Key,
    variance: f64,
    signal: &mut [C],
) -> Result<()> {
    if !(0.0..=C::Real::HUGE).contains(&variance) {
        let largest = C::Real::HUGE;
        return Err(Error::Parameter(format!(
            "variance = {variance} must be from 0 to {largest:e}"
        )));
    }
    let deviation = C::Real::of(variance.sqrt());
    let mut stream = Stream::new(key);
    for reals in C::reals_mut(signal).chunks_mut(WORDS * size_of::<u64>() / size_of::<C::Real>()) {
        let words = bytemuck::cast_slice(stream.next_words());
        vectorized!(simd => add_pairs(words, deviation, reals, simd));
    }
    Ok(())
}

/// The two numbers of a pair are independent, so they need not go to one complex sample. Sending
/// them to the two halves of `reals` takes no shuffles.
#[inline(always)]
fn add_pairs<R: Gaussian>(words: &[R::Word], deviation: R, reals: &mut [R], simd: impl Simd) {
    let (for_radius, for_angle) = words.split_at(words.len() / 2);
    let (first, second) = reals.split_at_mut(reals.len() / 2);
    // Two short loops overlap their iterations better than one long chain does.
    let mut radii = [R::ZERO; WORDS];
    let radii = &mut radii[..first.len()];
    for ((radius, &word), &other) in radii.iter_mut().zip(for_radius).zip(for_angle) {
        *radius = R::unit(word, other).ln(simd).abs().sqrt() * deviation;
    }
    let pairs = first.iter_mut().zip(second);
    for ((first, second), (&radius, &word)) in pairs.zip(radii.iter().zip(for_angle)) {
        // Doubling the angle twice spreads a quarter turn, where series are short, over the circle.
        let double = |(cos, sin): (R, R)| (cos.mul_add(cos, -(sin * sin), simd), cos * (sin + sin));
        let (cos, sin) = double(double(cos_sin(R::angle(word), simd)));
        *first = radius.mul_add(cos, *first, simd);
        *second = radius.mul_add(sin, *second, simd);
    }
}
