//! Timings with the operations of the same call beside them, tallied on the counting scalar.

use criterion::Criterion;
use mcbs_core::channel::{Noise, frequency_response};
use mcbs_core::complex::{Direction, Sample};
use mcbs_core::count::{Counted, Operation, tallied};
use mcbs_core::equalize::{self, Combiner, Criterion::*, Estimates, ToneModel};
use mcbs_core::modem::Modulation::Qpsk;
use mcbs_core::scalar::Scalar;
use mcbs_core::transform::{Family, Precoder, Walsh};
use mcbs_core::{Result, detect, linalg};
use num_complex::{Complex32, Complex64};

use crate::harness::{gaussian, time};

const BLOCKS: usize = 16;
const TAPS: usize = 3;
/// Eb/N0 = 10 dB.
const NOISE: f64 = 0.05;

type Call = Box<dyn FnMut() -> Result<()>>;

fn time_and_count(c: &mut Criterion, name: &str, size: usize, plain: Call, counted: Call) {
    if time(c, name, size, 1, plain) {
        let (result, tally) = tallied(counted);
        result.unwrap();
        let done = Operation::ALL.into_iter().filter(|&operation| tally[operation] > 0);
        let counts: Vec<_> = done.map(|op| format!("{} {op:?}", tally[op])).collect();
        println!("{:24}counts: {}\n", "", counts.join(", "));
    }
}

fn cast<C: Sample>(values: &[Complex32]) -> Vec<C> {
    values.iter().map(|value| value.cast()).collect()
}

fn kernel<C: Sample<Plan: 'static>>(name: &'static str, size: usize) -> Call {
    let (mut plan, x) = (C::plan(size, Direction::Forward), cast::<C>(&gaussian(16 * size)));
    let entry = |i: usize| 0.5f32.powi((i / size).abs_diff(i % size).min(20) as i32).into();
    let matrix = cast::<C>(&(0..size * size).map(entry).collect::<Vec<_>>());
    let mut out = x.clone();
    Box::new(move || match name {
        "fft" => {
            out[..size].copy_from_slice(&x[..size]);
            C::transform(&mut plan, &mut out[..size]);
            Ok(())
        }
        "walsh" => Walsh::new(16, 16, size)?.despread(&x, &x[..16], &mut out),
        "cholesky" => linalg::cholesky(&mut matrix.clone(), size),
        "ldl" => linalg::ldl(&mut matrix.clone(), size, &mut vec![C::Real::ZERO; size]),
        _ => linalg::lu(&mut matrix.clone(), size, &mut vec![0; size]),
    })
}

pub fn kernels(c: &mut Criterion) {
    for name in ["fft", "walsh", "cholesky", "ldl", "lu"] {
        for size in [16, 64, 256] {
            time_and_count(
                c,
                name,
                size,
                kernel::<Complex32>(name, size),
                kernel::<Counted>(name, size),
            );
        }
    }
}

/// One channel's set-up and sixteen blocks of QPSK.
fn receiver<C: Sample>(name: &'static str, block: usize) -> Call {
    let tones = block + (block / 7).max(TAPS - 1);
    let family = if name == "viterbi" { Family::Fft } else { Family::Dct };
    let precoder = Precoder::new(family, tones, block).unwrap();
    let (mut sent, mut y, mut gain) =
        (gaussian(BLOCKS * block), gaussian(BLOCKS * tones), gaussian(tones));
    Qpsk.slice(&mut sent);
    precoder.apply(&sent, &mut y).unwrap();
    let taps: [_; TAPS] =
        [(0.7, 0.0), (0.3, 0.5), (0.0, -0.4)].map(|(re, im)| Complex32::new(re, im));
    frequency_response(&taps, TAPS, tones, &mut gain).unwrap();
    y.iter_mut().zip(gain.iter().cycle()).for_each(|(y, gain)| *y *= gain);
    Noise::new([2; 32], NOISE).unwrap().add_to(&mut y);

    let (y, gain, mut symbols) = (cast::<C>(&y), cast::<C>(&gain), cast::<C>(&sent));
    let variances = match name {
        "ep" => BLOCKS,
        "zf_pt_le" | "mmse_pt_le" => 0,
        _ => block,
    };
    let mut variance = vec![C::Real::ZERO; variances];
    Box::new(move || {
        let model =
            ToneModel { y: &y, gain: &gain, noise_variance: &[NOISE], precoder, blocks: BLOCKS };
        let out = Estimates { symbols: &mut symbols, variance: &mut variance };
        match name {
            "zf_pt_le" => equalize::per_tone(model, Combiner::ZeroForcing, out),
            "mmse_pt_le" => equalize::per_tone(model, Combiner::Mmse, out),
            "zf_ble" => equalize::block_linear(model, ZeroForcing, out),
            "mmse_ble" => equalize::block_linear(model, Mmse, out),
            "zf_bdfe" => equalize::block_dfe(model, ZeroForcing, Qpsk, out),
            "mmse_bdfe" => equalize::block_dfe(model, Mmse, Qpsk, out),
            "ep" => equalize::expectation_propagation(model, Qpsk, &[], 10, 0.3, out),
            "tree" => detect::tree(model, Qpsk, out.symbols),
            "sphere" => detect::sphere(model, Qpsk, u64::MAX, out.symbols, &mut [false; BLOCKS]),
            _ => detect::viterbi(model, Qpsk, TAPS - 1, out.symbols),
        }
    })
}

pub fn receivers(c: &mut Criterion) {
    for name in ["zf_pt_le", "mmse_pt_le", "zf_ble", "mmse_ble", "zf_bdfe", "mmse_bdfe", "ep"] {
        for block in [14, 56, 224, 448] {
            time_and_count(
                c,
                name,
                block,
                receiver::<Complex32>(name, block),
                receiver::<Counted>(name, block),
            );
        }
    }
    for (name, blocks) in [("tree", [2, 4, 6]), ("sphere", [6, 14, 28]), ("viterbi", [14, 56, 224])]
    {
        for block in blocks {
            time_and_count(
                c,
                name,
                block,
                receiver::<Complex64>(name, block),
                receiver::<Counted>(name, block),
            );
        }
    }
}
