use mcbs_core::channel::{self, Antennas, Noise, Rays};
use mcbs_core::random::Key;
use numpy::Complex64;
use pyo3::prelude::*;

use crate::arrays::{Array, last_axes, run, run_in_precision};
use crate::transform::precoder;

#[pyfunction]
pub fn add_noise(signal: &Array, variance: f64, key: Key) -> PyResult<()> {
    run_in_precision!(signal, [], [signal: C], {
        Noise::new(key, variance).map(|mut noise| noise.add_to(signal))
    })
}

/// `noise` is a variance and a key. With two or more `instants` the taps move.
#[pyfunction]
pub fn fir(
    chips: &Array,
    taps: &Array,
    instants: usize,
    noise: Option<(f64, Key)>,
    out: &Array,
) -> PyResult<()> {
    let ([length], [rx, tx, tap_count]) = (last_axes(chips)?, last_axes(taps)?);
    run_in_precision!(chips, [chips: C, taps: C], [out: C], {
        let mut noise = noise.map(|(variance, key)| Noise::new(key, variance)).transpose()?;
        let finish = |row: &mut [C]| noise.iter_mut().for_each(|noise| noise.add_to(row));
        let antennas = Antennas { tx, rx };
        if instants == 1 {
            channel::fir(chips, length, taps, tap_count, antennas, out, finish)
        } else {
            channel::moving_fir(chips, length, taps, [instants, tap_count], antennas, out, finish)
        }
    })
}

#[pyfunction]
pub fn frequency_response(taps: &Array, gain: &Array) -> PyResult<()> {
    let ([tap_count], [tones]) = (last_axes(taps)?, last_axes(gain)?);
    run_in_precision!(taps, [taps: C], [gain: C], {
        channel::frequency_response(taps, tap_count, tones, gain)
    })
}

#[pyfunction]
pub fn sum_rays(
    departure: &Array,
    arrival: &Array,
    phase: &Array,
    heading: &Array,
    spacings: [f64; 3],
    out: &Array,
) -> PyResult<()> {
    let (py, [instants, rx, tx, _]) = (out.py(), last_axes(out)?);
    run!(py, [departure: f64, arrival: f64, phase: f64, heading: f64], [out: Complex64], {
        Rays { departure, arrival, phase, heading, spacings }.sum([instants, rx, tx], out)
    })
}

#[pyfunction]
pub fn qualities(taps: &Array, tones: usize, snr: f64, out: &Array) -> PyResult<()> {
    let (py, sizes) = (taps.py(), last_axes(taps)?);
    run!(py, [taps: numpy::Complex32], [out: f64], channel::qualities(taps, sizes, tones, snr, out))
}

#[pyfunction]
pub fn null_scores(
    taps: &Array,
    tones: usize,
    nulls: Vec<(usize, f64)>,
    out: &Array,
) -> PyResult<()> {
    let (py, sizes) = (taps.py(), last_axes(taps)?);
    run!(py, [taps: numpy::Complex32], [out: f64], {
        channel::null_scores(taps, sizes, tones, &nulls, out)
    })
}

/// `out = gain·(Θ·symbols)` plus `noise` of a variance and a key.
#[pyfunction]
pub fn draw_model(
    symbols: &Array,
    theta: (String, Array),
    gain: &Array,
    noise: (f64, Key),
    out: &Array,
) -> PyResult<()> {
    let ([block], [tones], (family, matrix)) = (last_axes(symbols)?, last_axes(out)?, &theta);
    run_in_precision!(symbols, [symbols: C, matrix: Complex64, gain: C], [out: C], {
        let mut noise = Noise::new(noise.1, noise.0)?;
        precoder(family, matrix, tones, block)?.apply_with_gain(symbols, gain, out, |y| noise.add_to(y))
    })
}
