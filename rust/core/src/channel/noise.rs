//! Gaussian noise, by the Box-Muller transform.

use std::array::from_fn;
use std::f64::consts::FRAC_PI_2;

use crate::complex::Sample;
use crate::error::{Error, Result};
use crate::random::{Key, Stream, WORDS};
use crate::scalar::{Float, cos_sin, ln};
use crate::simd::{Simd, ahead, widest};

/// A real type that can be made from random words.
pub trait Gaussian: Float {
    type Word: bytemuck::Pod;

    /// A uniform number in (0, 1]. It may borrow bits that [`Self::angle`] leaves in `other`.
    fn unit(word: Self::Word, other: Self::Word) -> Self;
    /// A uniform number in [-π/2, π/2).
    fn angle(word: Self::Word) -> Self;
    /// `self` with a random sign, from a bit that [`Self::unit`] leaves in `word`.
    fn with_sign(self, word: Self::Word) -> Self;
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
        (word as i32 >> 8) as f32 * (FRAC_PI_2 / f64::from(1 << 23)) as f32
    }

    #[inline(always)]
    fn with_sign(self, word: u32) -> f32 {
        f32::from_bits(self.to_bits() ^ word << 31)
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
        (0.5 - Self::unit(word, 0)) * (2.0 * FRAC_PI_2)
    }

    #[inline(always)]
    fn with_sign(self, word: u64) -> f64 {
        f64::from_bits(self.to_bits() ^ word << 63)
    }
}

/// An endless supply of circular complex Gaussian noise.
pub struct Noise<R> {
    stream: Stream,
    deviation: R,
    /// Noise is made a piece at a time. This is what earlier calls left of the last one.
    spare: Vec<R>,
}

impl<R: Gaussian> Noise<R> {
    /// One real number takes one word of its own size.
    const PIECE: usize = WORDS * size_of::<u64>() / size_of::<R>();

    pub fn new(key: Key, variance: f64) -> Result<Self> {
        if !(0.0..=R::HUGE).contains(&variance) {
            let problem = format!("variance = {variance} must be from 0 to {:e}", R::HUGE);
            return Err(Error::Parameter(problem));
        }
        Ok(Self { stream: Stream::new(key), deviation: R::of(variance.sqrt()), spare: Vec::new() })
    }

    pub fn add_to<C: Sample<Real = R>>(&mut self, signal: &mut [C]) {
        let Self { stream, deviation, spare } = self;
        if *deviation == R::ZERO {
            return;
        }
        let mut add = |piece: &mut [R]| {
            let words = bytemuck::cast_slice(stream.next_words());
            widest!(simd => add_pairs(words, *deviation, piece, simd));
        };
        let mut pieces = C::reals_mut(signal).chunks_exact_mut(Self::PIECE);
        pieces.by_ref().for_each(&mut add);
        let rest = pieces.into_remainder();
        if spare.len() < rest.len() {
            let kept = spare.len();
            spare.resize(kept + Self::PIECE, R::ZERO);
            add(&mut spare[kept..]);
        }
        let unused = spare.len() - rest.len();
        for (value, noise) in rest.iter_mut().zip(spare.drain(unused..)) {
            *value = *value + noise;
        }
    }
}

/// Pairs that go through the series together.
const ABREAST: usize = 2;

/// The two numbers of a pair are independent, so they need not go to one complex sample. Sending
/// them to the two halves of `reals` takes no shuffles.
#[inline(always)]
fn add_pairs<R: Gaussian>(words: &[R::Word], deviation: R, reals: &mut [R], simd: impl Simd) {
    let pairs = Noise::<R>::PIECE / 2;
    let (words, reals, step) = (&words[..2 * pairs], &mut reals[..2 * pairs], pairs / ABREAST);
    let mut radii = [R::ZERO; WORDS];
    let next = ahead::next_wanted(size_of_val(reals)).unwrap_or([reals.as_ptr().cast(); 2]);
    let lanes = 64 / size_of::<R>();
    let fetch = |place: *const u8, first: usize| {
        for line in 0..2 * ABREAST {
            ahead::prefetch(place.wrapping_add(64 * (2 * ABREAST * first / lanes + line)));
        }
    };
    for first in (0..step).step_by(lanes) {
        fetch(next[0], first);
        for i in first..first + lanes {
            let units: [R; ABREAST] =
                from_fn(|k| R::unit(words[i + k * step], words[pairs + i + k * step]));
            for (k, log) in ln(units, simd).into_iter().enumerate() {
                radii[i + k * step] = log.abs().sqrt() * deviation;
            }
        }
    }
    for first in (0..step).step_by(lanes) {
        fetch(next[1], first);
        for i in first..first + lanes {
            // Half a turn keeps the series short, and a random sign supplies the other half.
            let [cos, sin] =
                cos_sin::<R, ABREAST>(from_fn(|k| R::angle(words[pairs + i + k * step])), simd);
            for k in 0..ABREAST {
                let (at, radius) = (i + k * step, radii[i + k * step]);
                reals[at] = radius.with_sign(words[at]).mul_add(cos[k], reals[at], simd);
                reals[pairs + at] = radius.mul_add(sin[k], reals[pairs + at], simd);
            }
        }
    }
}
