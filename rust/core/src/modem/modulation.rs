//! Constellations of unit mean energy, and hard decisions on them.
//!
//! Square QAM is labelled as in 3GPP TS 36.211: bits alternate between the real and the imaginary
//! axis, and the first bit of an axis is its sign. 8-PSK lies on the odd multiples of π/8: two
//! signs, then a bit that is 1 nearer the imaginary axis.

use std::f64::consts::FRAC_PI_8;

use num_complex::Complex64;

use super::table;
use crate::complex::Sample;
use crate::error::{Error, Result, check_shape};
use crate::scalar::{Real, Scalar, all_within};
use crate::simd::ahead::fetch_beyond;
use crate::simd::{vectorized, widest};

/// The symbols between prefetches.
const TILE: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Modulation<'a> {
    Bpsk,
    Qpsk,
    Psk8,
    Qam16,
    Qam64,
    Qam256,
    Qam1024,
    Qam4096,
    /// Any points, from [`Modulation::with_points`].
    #[non_exhaustive]
    Table(&'a [Complex64]),
}

/// Runs `$body` with `$map` bound to the [`Mapping`] of `$modulation`, or `$other` for a table.
macro_rules! with_mapping {
    ($modulation:expr, $map:ident => $body:expr, $points:ident => $other:expr) => {
        with_mapping!(@ $modulation, $map, $body, $points, $other, Bpsk: Bpsk, Psk8: Psk8,
            Qpsk: Square::<2>, Qam16: Square::<4>, Qam64: Square::<6>, Qam256: Square::<8>,
            Qam1024: Square::<10>, Qam4096: Square::<12>)
    };
    (@ $modulation:expr, $map:ident, $body:expr, $points:ident, $other:expr,
        $($variant:ident: $mapping:expr),*) => {
        match $modulation {
            $(Modulation::$variant => {
                let $map = $mapping;
                $body
            })*
            Modulation::Table($points) => $other,
        }
    };
}

impl<'a> Modulation<'a> {
    /// BPSK, 8-PSK or square QAM.
    pub fn with_bits(bits_per_symbol: usize) -> Result<Self> {
        let square =
            [Self::Qpsk, Self::Qam16, Self::Qam64, Self::Qam256, Self::Qam1024, Self::Qam4096];
        square
            .into_iter()
            .chain([Self::Bpsk, Self::Psk8])
            .find(|modulation| modulation.bits() == bits_per_symbol)
            .ok_or_else(|| {
                Error::Parameter(format!(
                    "bits_per_symbol = {bits_per_symbol}: use 1, 2, 3, 4, 6, 8, 10 or 12"
                ))
            })
    }

    /// Point `i` carries the bits of `i`, with the first bit as the highest.
    pub fn with_points(points: &'a [Complex64]) -> Result<Self> {
        if points.len().is_power_of_two() && (2..=4096).contains(&points.len()) {
            return Ok(Self::Table(points));
        }
        Err(Error::Parameter(format!("{} points: use a power of two from 2 to 4096", points.len())))
    }

    /// Bits in a symbol.
    pub fn bits(self) -> usize {
        match self {
            Self::Bpsk => 1,
            Self::Qpsk => 2,
            Self::Psk8 => 3,
            Self::Qam16 => 4,
            Self::Qam64 => 6,
            Self::Qam256 => 8,
            Self::Qam1024 => 10,
            Self::Qam4096 => 12,
            Self::Table(points) => points.len().ilog2() as usize,
        }
    }

    /// Whether the real and the imaginary axis carry bits of their own.
    pub(super) fn is_square(self) -> bool {
        !matches!(self, Self::Bpsk | Self::Psk8 | Self::Table(_))
    }

    /// The points, in the order of their labels read with the first bit as the highest.
    pub fn constellation<C: Sample>(self) -> Vec<C> {
        let bit = |label: usize, position| (label >> (self.bits() - 1 - position)) & 1 == 1;
        let point = |label: usize| -> Complex64 {
            with_mapping!(
                self,
                map => map.point(std::array::from_fn(|i| bit(label, i))),
                points => points[label]
            )
        };
        (0..1 << self.bits()).map(|label| point(label).cast()).collect()
    }

    /// Maps bits (one a byte; anything but 0 is a 1) to symbols.
    pub fn modulate<C: Sample>(self, bits: &[u8], symbols: &mut [C]) -> Result<()> {
        check_shape("bits", bits, &[symbols.len(), self.bits()])?;
        for (symbols, bits) in symbols.chunks_mut(TILE).zip(bits.chunks(TILE * self.bits())) {
            fetch_beyond(symbols);
            with_mapping!(
                self,
                map => map.modulate(bits, symbols),
                points => table::modulate(points, bits, symbols)
            );
        }
        Ok(())
    }

    /// The bits of the nearest point to each symbol. Says whether all symbols were finite, since
    /// this is the last place where a NaN could be noticed.
    pub fn demodulate<C: Sample>(self, symbols: &[C], bits: &mut [u8]) -> Result<bool> {
        check_shape("bits", bits, &[symbols.len(), self.bits()])?;
        let mut finite = true;
        for (symbols, bits) in symbols.chunks(TILE).zip(bits.chunks_mut(TILE * self.bits())) {
            fetch_beyond(symbols);
            with_mapping!(
                self,
                map => map.demodulate(symbols, bits),
                points => table::demodulate(points, symbols, bits)
            );
            finite &= all_within(symbols, C::Real::HUGE);
        }
        Ok(finite)
    }

    /// Replaces each symbol by the nearest point.
    pub fn slice<C: Sample>(self, symbols: &mut [C]) {
        with_mapping!(
            self,
            map => vectorized!(@ C, _simd => for symbol in symbols.iter_mut() {
                *symbol = map.point(map.label(*symbol));
            }),
            points => table::slice(points, symbols)
        );
    }
}

/// A constellation of `K` bits, in a form without tables or branches.
trait Mapping<const K: usize>: Copy {
    fn point<C: Sample>(self, label: [bool; K]) -> C;
    fn label<C: Sample>(self, symbol: C) -> [bool; K];

    fn modulate<C: Sample>(self, bits: &[u8], symbols: &mut [C]) {
        widest!(@if is_usual::<C>(K), !C::COUNTS, _simd => {
            for (symbol, bits) in symbols.iter_mut().zip(bits.as_chunks::<K>().0) {
                *symbol = self.point(std::array::from_fn(|i| bits[i] != 0));
            }
        });
    }

    fn demodulate<C: Sample>(self, symbols: &[C], bits: &mut [u8]) {
        widest!(@if is_usual::<C>(K), !C::COUNTS, _simd => {
            for (&symbol, bits) in symbols.iter().zip(bits.as_chunks_mut::<K>().0) {
                for (bit, set) in bits.iter_mut().zip(self.label(symbol)) {
                    *bit = u8::from(set);
                }
            }
        });
    }
}

/// What most simulations run, and so is worth compiling for AVX-512 too.
const fn is_usual<C: Sample>(bits: usize) -> bool {
    size_of::<C::Real>() == 4 && matches!(bits, 2 | 4 | 6)
}

#[inline(always)]
fn signed<R: Real>(negative: bool, value: R) -> R {
    if negative { -value } else { value }
}

#[derive(Clone, Copy)]
struct Bpsk;

impl Mapping<1> for Bpsk {
    #[inline(always)]
    fn point<C: Sample>(self, [negative]: [bool; 1]) -> C {
        C::from_real(signed(negative, C::Real::ONE))
    }

    #[inline(always)]
    fn label<C: Sample>(self, symbol: C) -> [bool; 1] {
        [symbol.re() < C::Real::ZERO]
    }
}

#[derive(Clone, Copy)]
struct Psk8;

impl Mapping<3> for Psk8 {
    #[inline(always)]
    fn point<C: Sample>(self, [left, down, steep]: [bool; 3]) -> C {
        let (long, short) = (C::Real::of(FRAC_PI_8.cos()), C::Real::of(FRAC_PI_8.sin()));
        let (re, im) = if steep { (short, long) } else { (long, short) };
        C::from_parts(signed(left, re), signed(down, im))
    }

    #[inline(always)]
    fn label<C: Sample>(self, symbol: C) -> [bool; 3] {
        let (re, im) = (symbol.re(), symbol.im());
        [re < C::Real::ZERO, im < C::Real::ZERO, im.abs() > re.abs()]
    }
}

/// Square QAM. Each further bit of an axis folds it in half, which is what makes it Gray.
#[derive(Clone, Copy)]
struct Square<const K: usize>;

impl<const K: usize> Square<K> {
    /// `2^power` times the smallest level.
    #[inline(always)]
    fn level<R: Real>(power: usize) -> R {
        R::of(f64::from(1 << power) * (1.5 / f64::from((1 << K) - 1)).sqrt())
    }

    #[inline(always)]
    fn axis<R: Real>(label: &[bool; K], axis: usize) -> R {
        let mut value = signed(label[K - 2 + axis], Self::level(0));
        for fold in 1..K / 2 {
            value = signed(label[K - 2 - 2 * fold + axis], Self::level::<R>(fold).fold(value));
        }
        value
    }
}

impl<const K: usize> Mapping<K> for Square<K> {
    #[inline(always)]
    fn point<C: Sample>(self, label: [bool; K]) -> C {
        C::from_parts(Self::axis(&label, 0), Self::axis(&label, 1))
    }

    #[inline(always)]
    fn label<C: Sample>(self, symbol: C) -> [bool; K] {
        let mut values = [symbol.re(), symbol.im()];
        let mut label = [false; K];
        for (position, bit) in label.iter_mut().enumerate() {
            let value = &mut values[position % 2];
            if position >= 2 {
                *value = Self::level::<C::Real>(K / 2 - position / 2).fold(value.abs());
            }
            *bit = *value < C::Real::ZERO;
        }
        label
    }
}
