use mcbs_core::channel::{Antennas, Gaussian, fir, frequency_response, moving_fir};
use mcbs_core::random::random_bits;
use proptest::prelude::*;

use super::*;

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn fir_equals_the_convolution_sum(
        length in 1..120usize, count in 1..20usize, tx in 1..4usize, rx in 1..4usize,
    ) {
        let (chips, mut taps) = (gaussian(1, 2 * tx * length), gaussian(2, 2 * rx * tx * count));
        taps.iter_mut().skip(1).step_by(3).for_each(|tap| *tap = 0.0.into());
        let mut expected: Vec<Complex64> = zeros(2 * rx * length);
        for (i, sum) in expected.iter_mut().enumerate() {
            let (link, n) = (i / length, i % length);
            for t in 0..tx {
                for l in 0..count.min(n + 1) {
                    *sum += taps[(link * tx + t) * count + l] * chips[(link / rx * tx + t) * length + n - l];
                }
            }
        }
        let mut out = gaussian(3, expected.len());
        fir(&chips, length, &taps, count, Antennas { tx, rx }, &mut out, |_| {}).unwrap();
        assert_close(&out, &expected);
        let mut out = single(&out);
        fir(&single(&chips), length, &single(&taps), count, Antennas { tx, rx }, &mut out, |_| {}).unwrap();
        assert_close(&out, &expected);
    }

    #[test]
    fn moving_taps_equal_the_sum_whether_few_or_many(
        length in 1..900usize, count in prop::sample::select(vec![1, 3, 60, 90]), tx in 1..3usize, instants in 2..4usize,
    ) {
        let (rx, link) = (3, tx * count);
        let (chips, taps) = (gaussian(1, tx * length), gaussian(2, instants * rx * link));
        let mut expected: Vec<Complex64> = zeros(rx * length);
        for (i, sum) in expected.iter_mut().enumerate() {
            let (r, n) = (i / length, i % length);
            let time = (n * (instants - 1)) as f64 / length as f64;
            for (t, l) in (0..tx).flat_map(|t| (0..count.min(n + 1)).map(move |l| (t, l))) {
                let tap = |later| taps[((time as usize + later) * rx + r) * link + t * count + l];
                *sum += (tap(0) + (tap(1) - tap(0)) * time.fract()) * chips[t * length + n - l];
            }
        }
        let (mut out, sizes, antennas) = (zeros(expected.len()), [instants, count], Antennas { tx, rx });
        moving_fir(&chips, length, &taps, sizes, antennas, &mut out, |_| {}).unwrap();
        assert_close(&out, &expected);
        let mut out = zeros(expected.len());
        moving_fir(&single(&chips), length, &single(&taps), sizes, antennas, &mut out, |_| {}).unwrap();
        assert_close(&out, &expected);
    }

    #[test]
    fn frequency_response_equals_the_z_transform(count in 1..30usize, tones in 1..30usize) {
        let (taps, mut gain) = (gaussian(1, count), zeros(tones));
        frequency_response(&taps, count, tones, &mut gain).unwrap();
        let at = |q: usize| {
            let z = Complex64::cis(-std::f64::consts::TAU * q as f64 / tones as f64);
            taps.iter().rev().fold(Complex64::ZERO, |sum, tap| sum * z + tap)
        };
        assert_close(&gain, &(0..tones).map(at).collect::<Vec<_>>());
    }
}

#[test]
fn the_smallest_uniforms_reach_far_into_the_tail() {
    let sigmas = |uniform: f64| (-2.0 * uniform.ln()).sqrt();
    assert!((7.4..7.5).contains(&sigmas(f32::unit(0, 0).into())));
    assert!((8.4..8.5).contains(&sigmas(f64::unit(u64::MAX, 0))));
    assert!(f32::unit(u32::MAX, u32::MAX) <= 1.0 && f64::unit(0, 0) <= 1.0);
}

#[test]
fn noise_handed_out_in_short_rows_never_repeats() {
    let (mut noise, mut values) = (Noise::new([3; 32], 2.0).unwrap(), zeros::<Complex64>(30_000));
    values.chunks_mut(37).for_each(|row| noise.add_to(row));
    let power = values.iter().map(Complex64::norm_sqr).sum::<f64>() / 30_000.0;
    assert!((power - 2.0).abs() < 4.0 * 2.0 / 30_000f64.sqrt());
    let distinct: std::collections::HashSet<_> = values.iter().map(|z| z.re.to_bits()).collect();
    assert_eq!(distinct.len(), values.len());
}

#[test]
fn random_bits_are_fair_and_uncorrelated() {
    let mut bits = vec![2; 100_001];
    random_bits([7; 32], &mut bits);
    assert!(bits.iter().all(|&bit| bit <= 1));
    let signs: Vec<f64> = bits.iter().map(|&bit| 1.0 - 2.0 * f64::from(bit)).collect();
    let limit = 4.0 * (signs.len() as f64).sqrt();
    assert!(signs.iter().sum::<f64>().abs() < limit);
    for lag in [1, 8, 64, 2048, 16384] {
        assert!(signs.iter().zip(&signs[lag..]).map(|(a, b)| a * b).sum::<f64>().abs() < limit);
    }
}

#[test]
fn bad_input_is_an_error() {
    let (x, mut out) = (gaussian(1, 8), zeros(8));
    assert!(Noise::<f64>::new([0; 32], -1.0).is_err());
    assert!(Noise::<f32>::new([0; 32], f64::NAN).is_err());
    assert!(fir(&x, 4, &[], 0, Antennas { tx: 1, rx: 1 }, &mut out, |_| {}).is_err());
    assert!(fir(&x, 4, &x[..3], 3, Antennas { tx: 1, rx: 1 }, &mut out, |_| {}).is_err());
}
