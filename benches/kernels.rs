//! Single-precision timings of each kernel, swept over size. `cargo bench -- fir` picks some.

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use mcbs_core::channel::{Antennas, Noise, fir, frequency_response};
use mcbs_core::equalize::{self, Combiner, Estimates, ToneModel};
use mcbs_core::modem::Modulation;
use mcbs_core::transform::{Family, Guard, Precoder, Walsh, ofdm_demodulate, ofdm_modulate};
use mcbs_core::{Result, linalg};
use num_complex::Complex32;

const TONES: [usize; 3] = [64, 256, 1024];
const USERS: usize = 16;
const FRAMES: usize = 4;
const ROWS: usize = FRAMES * USERS;

fn gaussian(length: usize) -> Vec<Complex32> {
    let mut values = vec![Complex32::ZERO; length];
    Noise::new([1; 32], 1.0).unwrap().add_to(&mut values);
    values
}

/// Times `kernel`, which handles `items` samples or frames in a call.
fn time(
    c: &mut Criterion,
    name: &str,
    size: usize,
    items: usize,
    mut kernel: impl FnMut() -> Result<()>,
) {
    c.benchmark_group(name)
        .throughput(Throughput::Elements(items as u64))
        .bench_function(BenchmarkId::from_parameter(size), |b| b.iter(|| kernel().unwrap()));
}

fn transforms(c: &mut Criterion) {
    for tones in TONES {
        let (block, guard, n) = (tones * 7 / 8, Guard::CyclicPrefix(tones / 8), ROWS * tones);
        let (x, mut y) = (gaussian(n), gaussian(n));
        let (mut symbols, mut chips) = (gaussian(ROWS * block), gaussian(n + n / 8));
        time(c, "ofdm_modulate", tones, n, || ofdm_modulate(&x, tones, guard, &mut chips));
        time(c, "ofdm_demodulate", tones, n, || ofdm_demodulate(&chips, tones, guard, &mut y));
        let dct = Precoder::new(Family::Dct, tones, block).unwrap();
        time(c, "dct", tones, n, || dct.apply(&symbols, &mut y));
        time(c, "inverse_dct", tones, n, || dct.adjoint(&x, &mut symbols));
        let (walsh, code) = (Walsh::new(USERS, USERS, tones).unwrap(), gaussian(ROWS));
        time(c, "spread", tones, n, || walsh.spread(&x, &code, &mut y));
        time(c, "despread", tones, n, || walsh.despread(&x, &code, &mut y));
    }
}

fn channels(c: &mut Criterion) {
    let length = 4608;
    let (x, mut y) = (gaussian(FRAMES * length), gaussian(FRAMES * length));
    time(c, "noise", x.len(), x.len(), || {
        Noise::new([2; 32], 1.0).map(|mut noise| noise.add_to(&mut y))
    });
    for count in [2, 17, 170] {
        let (taps, antennas) = (gaussian(FRAMES * count), Antennas { tx: 1, rx: 1 });
        time(c, "fir", count, x.len(), || fir(&x, length, &taps, count, antennas, &mut y, |_| {}));
    }
}

fn modems(c: &mut Criterion) {
    let n = 16384;
    for k in [2, 3, 4, 8] {
        let modulation = Modulation::with_bits(k).unwrap();
        let (x, mut y, variance) = (gaussian(n), gaussian(n), vec![0.1; n]);
        let (mut bits, mut llr) = (vec![0; n * k], vec![0.0; n * k]);
        time(c, "demodulate", k, n, || modulation.demodulate(&x, &mut bits).map(drop));
        time(c, "modulate", k, n, || modulation.modulate(&bits, &mut y));
        time(c, "llr", k, n, || modulation.llr(&x, &variance, &mut llr));
    }
}

fn factorizations(c: &mut Criterion) {
    for size in [32, 224] {
        let entry = |i: usize| 0.5f32.powi((i / size).abs_diff(i % size).min(20) as i32);
        let matrix: Vec<f32> = (0..size * size).map(entry).collect();
        let (mut pivots, mut order) = (vec![0.0; size], vec![0; size]);
        time(c, "cholesky", size, 1, || linalg::cholesky(&mut matrix.clone(), size));
        time(c, "ldl", size, 1, || linalg::ldl(&mut matrix.clone(), size, &mut pivots));
        time(c, "lu", size, 1, || linalg::lu(&mut matrix.clone(), size, &mut order));
    }
}

fn equalizers(c: &mut Criterion) {
    type Equalizer = fn(ToneModel<Complex32>, Estimates<Complex32>) -> Result<()>;
    const MMSE: equalize::Criterion = equalize::Criterion::Mmse;
    let equalizers: [(&str, Equalizer); 3] = [
        ("per_tone", |model, out| equalize::per_tone(model, Combiner::Mmse, out)),
        ("block_linear", |model, out| equalize::block_linear(model, MMSE, out)),
        ("block_dfe", |model, out| equalize::block_dfe(model, MMSE, Modulation::Qpsk, out)),
    ];
    for (family_name, family) in [("dct", Family::Dct), ("fft", Family::Fft)] {
        for tones in TONES {
            let block = tones * 7 / 8;
            let (y, mut gain) = (gaussian(ROWS * tones), gaussian(FRAMES * tones));
            frequency_response(&gaussian(FRAMES * 6), 6, tones, &mut gain).unwrap();
            let precoder = Precoder::new(family, tones, block).unwrap();
            let noise_variance = &[0.5; FRAMES];
            let model = ToneModel { y: &y, gain: &gain, noise_variance, precoder, blocks: USERS };
            let (mut symbols, mut variance) = (gaussian(ROWS * block), vec![0.0; FRAMES * block]);
            for (name, equalizer) in equalizers {
                time(c, &format!("{name}_{family_name}"), tones, FRAMES, || {
                    equalizer(model, Estimates { symbols: &mut symbols, variance: &mut variance })
                });
            }
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(400))
        .sample_size(10)
        .nresamples(2000);
    targets = transforms, channels, modems, factorizations, equalizers
}
criterion_main!(benches);
