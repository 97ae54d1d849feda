//! A constellation that is only a list of points, in the order of their labels.

use num_complex::Complex64;

use crate::complex::Sample;
use crate::scalar::Real;
use crate::simd::vectorized;

/// Symbols that are worked on side by side.
const TILE: usize = 64;

pub(super) fn modulate<C: Sample>(points: &[Complex64], bits: &[u8], symbols: &mut [C]) {
    for (symbol, bits) in symbols.iter_mut().zip(bits.chunks_exact(points.len().ilog2() as usize)) {
        let label = bits.iter().fold(0, |label, &bit| 2 * label + usize::from(bit != 0));
        *symbol = cast(points[label]);
    }
}

pub(super) fn demodulate<C: Sample>(points: &[Complex64], symbols: &[C], bits: &mut [u8]) {
    let count = points.len().ilog2() as usize;
    for (symbols, bits) in symbols.chunks(TILE).zip(bits.chunks_mut(TILE * count)) {
        for (label, bits) in nearest(points, symbols).iter().zip(bits.chunks_exact_mut(count)) {
            for (position, bit) in bits.iter_mut().rev().enumerate() {
                *bit = u8::from((label >> position) & 1 == 1);
            }
        }
    }
}

pub(super) fn slice<C: Sample>(points: &[Complex64], symbols: &mut [C]) {
    for symbols in symbols.chunks_mut(TILE) {
        for (label, symbol) in nearest(points, symbols).into_iter().zip(symbols) {
            *symbol = cast(points[label as usize]);
        }
    }
}

#[inline(always)]
fn cast<C: Sample>(point: Complex64) -> C {
    C::from_parts(C::Real::of(point.re), C::Real::of(point.im))
}

/// The labels of up to a tile of symbols.
fn nearest<C: Sample>(points: &[Complex64], symbols: &[C]) -> [u32; TILE] {
    let (mut re, mut im) = ([C::Real::of(0.0); TILE], [C::Real::of(0.0); TILE]);
    for ((re, im), symbol) in re.iter_mut().zip(&mut im).zip(symbols) {
        (*re, *im) = (symbol.re(), symbol.im());
    }
    let (mut labels, mut best) = ([0; TILE], [C::Real::of(f64::INFINITY); TILE]);
    // |symbol - point|² less its common term, which far from the points would swamp the rest.
    vectorized!(for (label, point) in (0..).zip(points) {
        let [x, y, energy] = [2.0 * point.re, 2.0 * point.im, point.norm_sqr()].map(C::Real::of);
        for i in 0..symbols.len().min(TILE) {
            let metric = energy - x * re[i] - y * im[i];
            labels[i] = if metric < best[i] { label } else { labels[i] };
            best[i] = metric.min(best[i]);
        }
    });
    labels
}
