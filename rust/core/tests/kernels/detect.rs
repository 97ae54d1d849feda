use mcbs_core::channel::frequency_response;
use mcbs_core::detect::{sphere, sphere_decode, tree, viterbi};
use mcbs_core::equalize::ToneModel;
use mcbs_core::modem::Modulation;
use mcbs_core::transform::{Family, Precoder};
use proptest::prelude::*;

use super::*;

fn brute_force(channel: &Matrix, y: &[Complex64], modulation: Modulation) -> Vec<Complex64> {
    let (points, y) =
        (modulation.constellation::<Complex64>(), Matrix::from_column_slice(y.len(), 1, y));
    let block = |index: usize| {
        Matrix::from_fn(channel.ncols(), 1, |b, _| {
            points[(index >> (b * modulation.bits())) % points.len()]
        })
    };
    let distance = |s: &Matrix| (&y - channel * s).norm();
    let blocks = (0..1 << (modulation.bits() * channel.ncols())).map(block);
    blocks.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap().as_slice().to_vec()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_search_agrees_with_brute_force(bits in 1..5usize, block in 1..7usize, memory in 0..4usize, seed: u8) {
        let (modulation, block) = (Modulation::with_bits(bits).unwrap(), block.min(8 / bits));
        let tones = block + memory;
        let (y, mut gain) = (gaussian(seed, tones), zeros(tones));
        frequency_response(&gaussian(!seed, memory + 1), memory + 1, tones, &mut gain).unwrap();
        let channel = Matrix::from_diagonal(&gain.clone().into()) * dft_matrix(tones).columns(0, block);
        let expected = brute_force(&channel, &y, modulation);

        let precoder = Precoder::new(Family::Fft, tones, block).unwrap();
        let model = ToneModel { y: &y, gain: &gain, noise_variance: &[0.7], precoder, blocks: 1 };
        for search in 0..4 {
            let (mut found, mut cut_short) = (zeros(block), [false]);
            let (matrix, sizes) = (row_major(&channel), [tones, block]);
            match search {
                0 => tree(model, modulation, &mut found),
                1 => viterbi(model, modulation, memory, &mut found),
                2 => sphere(model, modulation, u64::MAX, &mut found, &mut cut_short),
                _ => sphere_decode(&matrix, &y, sizes, modulation, u64::MAX, &mut found, &mut cut_short),
            }
            .unwrap();
            assert_close(&found, &expected);
            prop_assert!(!cut_short[0]);
        }
    }
}

#[test]
fn searches_beyond_reach_are_errors() {
    let (y, precoder) = (gaussian(1, 256), Precoder::new(Family::Fft, 256, 224).unwrap());
    let model = ToneModel { y: &y, gain: &y, noise_variance: &[1.0], precoder, blocks: 1 };
    assert!(tree(model, Modulation::Qpsk, &mut zeros(224)).is_err());
    assert!(viterbi(model, Modulation::Qpsk, 32, &mut zeros(224)).is_err());
    assert!(viterbi(model, Modulation::Qpsk, 2, &mut zeros(224)).is_err());
}
