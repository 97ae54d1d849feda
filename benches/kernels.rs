//! Single-precision timings of each kernel, swept over size. `cargo bench -- fir` picks some.

mod counts;
mod harness;

use criterion::{Criterion, criterion_group, criterion_main};
use harness::{gaussian, time};
use mcbs_core::channel::{Antennas, Noise, fir};
use mcbs_core::modem::Modulation;
use mcbs_core::transform::{Family, Guard, Precoder, Walsh, ofdm_demodulate, ofdm_modulate};

const TONES: [usize; 3] = [64, 256, 1024];
const USERS: usize = 16;
const FRAMES: usize = 4;
const ROWS: usize = FRAMES * USERS;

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

criterion_group! {
    name = benches;
    config = harness::quick();
    targets = transforms, channels, modems, counts::kernels, counts::receivers
}
criterion_main!(benches);
