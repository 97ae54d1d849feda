use mcbs_core::equalize::{Combiner, Criterion, Estimates, Prefilter, ToneModel};
use mcbs_core::equalize::{block_dfe, block_linear, per_tone};
use mcbs_core::modem::Modulation;
use mcbs_core::transform::{Family, Precoder};
use proptest::prelude::*;

use super::*;

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn block_mmse_equals_the_dense_solve(block in 1..24usize, spare in 0..12usize, seed: u8) {
        let (tones, blocks, n0) = (block + spare, 3, 0.2);
        let (y, gain) = (gaussian(seed, blocks * tones), gaussian(!seed, tones));
        let channel = Matrix::from_diagonal(&gain.clone().into()) * dct_matrix(tones, block);
        let gram = channel.adjoint() * &channel + Matrix::identity(block, block).scale(n0);
        let filter = gram.try_inverse().unwrap() * channel.adjoint();
        let bias = (&filter * channel).diagonal();
        let estimate = Matrix::from_diagonal(&bias.map(|b| 1.0 / b))
            * filter
            * Matrix::from_column_slice(tones, blocks, &y);

        let precoder = Precoder::new(Family::Dct, tones, block).unwrap();
        let model = ToneModel { y: &y, gain: &gain, noise_variance: &[n0], precoder, blocks };
        let (mut symbols, mut variance) = (zeros(blocks * block), zeros(block));
        block_linear(model, Criterion::Mmse, Estimates { symbols: &mut symbols, variance: &mut variance })
            .unwrap();
        assert_close(&symbols, estimate.as_slice());
        assert_close(&variance, bias.map(|b| 1.0 / b - 1.0).as_slice());
    }

    #[test]
    fn blocks_side_by_side_equal_those_in_double_precision(order in 5..10u32, spare in 0..5usize, blocks in 7..19usize) {
        let (tones, block) = (1usize << order, (1 << order) - 4 * spare);
        let (y, gain) = (gaussian(1, blocks * tones), gaussian(2, tones));
        let (precoder, noise_variance) = (Precoder::new(Family::Dct, tones, block).unwrap(), &[0.2]);
        let (mut exact, mut found) = (zeros(blocks * block), zeros(blocks * block));
        let model = ToneModel { y: &y, gain: &gain, noise_variance, precoder, blocks };
        per_tone(model, Combiner::Mmse, Estimates { symbols: &mut exact, variance: &mut [] }).unwrap();
        let model = ToneModel { y: &single(&y), gain: &single(&gain), noise_variance, precoder, blocks };
        per_tone(model, Combiner::Mmse, Estimates { symbols: &mut found, variance: &mut [] }).unwrap();
        assert_close(&found, &exact);
    }

    #[test]
    fn the_prefilter_side_by_side_equals_that_in_double_precision(
        users in 1..8usize, antennas in 3..6usize, blocks in 4..20usize, faint: bool,
    ) {
        let (spreading, tap_count, tones) = (8, 5, 8 * blocks);
        let chip_tones: Vec<_> = (0..tones).map(|i| i % 8 * blocks + i / 8).collect();
        let prefilter = Prefilter { users, antennas, tap_count, tones, spreading, chip_tones: &chip_tones };
        let (mut taps, data) = (gaussian(1, 2 * users * antennas * tap_count), gaussian(2, 2 * blocks * users));
        // So faint a user is beyond single precision, and takes the lanes' way out.
        taps[..antennas * tap_count].iter_mut().for_each(|tap| *tap *= if faint { 1e-3 } else { 1.0 });
        let (mut chips, mut amplitudes) = (zeros(2 * antennas * tones), zeros(data.len()));
        prefilter.run(&taps, |_| {}, &data, &mut chips, &mut amplitudes).unwrap();
        let (mut found, mut gains) = (zeros(chips.len()), zeros(data.len()));
        prefilter.run(&single(&taps), |_| {}, &single(&data), &mut found, &mut gains).unwrap();
        assert_close(&found, &chips);
        assert_close(&gains, &amplitudes.into_iter().map(Complex64::from).collect::<Vec<_>>());
    }

    #[test]
    fn any_number_of_nulls_leaves_the_output_finite(
        block in 1..24usize, spare in 0..12usize, nulls in 0..36usize, fft: bool, noisy: bool,
    ) {
        let tones = block + spare;
        let (y, mut gain) = (single(&gaussian(1, 2 * tones)), single(&gaussian(2, tones)));
        gain[..nulls.min(tones)].fill(0.0.into());
        let precoder = Precoder::new(if fft { Family::Fft } else { Family::Dct }, tones, block).unwrap();
        let noise_variance = &[if noisy { 1e-10 } else { 0.0 }];
        let model = ToneModel { y: &y, gain: &gain, noise_variance, precoder, blocks: 2 };
        for choice in 0..6 {
            let (mut symbols, mut variance) = (zeros(2 * block), zeros(block));
            let out = Estimates { symbols: &mut symbols, variance: &mut variance };
            let criterion = [Criterion::Mmse, Criterion::ZeroForcing][choice % 2];
            match choice / 2 {
                0 => per_tone(model, [Combiner::Mmse, Combiner::ZeroForcing][choice], out),
                1 => block_linear(model, criterion, out),
                _ => block_dfe(model, criterion, Modulation::Qam16, out),
            }
            .unwrap();
            prop_assert!(symbols.iter().all(|symbol| symbol.is_finite()));
            prop_assert!(variance.iter().all(|&v| v.is_finite() && v >= 0.0));
        }
    }
}

#[test]
fn a_gain_of_the_wrong_length_is_an_error() {
    let (y, precoder) = (gaussian(1, 8), Precoder::new(Family::Dct, 4, 3).unwrap());
    let model = ToneModel { y: &y, gain: &y[..3], noise_variance: &[1.0], precoder, blocks: 2 };
    let out = Estimates { symbols: &mut zeros(6), variance: &mut zeros(3) };
    assert!(block_linear(model, Criterion::Mmse, out).is_err());
}
