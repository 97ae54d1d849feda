use mcbs_core::complex::{Direction, Fourier};
use mcbs_core::count::{Counted, MixedRadix, Operation::*, tallied, textbook};
use mcbs_core::equalize::{Criterion, ToneModel};
use mcbs_core::modem::Modulation;
use mcbs_core::transform::{Family, Precoder};
use proptest::prelude::*;

use super::*;

fn counted(values: &[Complex64]) -> Vec<Counted> {
    values.iter().copied().map(Counted).collect()
}

#[test]
fn each_operation_is_tallied_once_under_its_own_name() {
    let (a, b) = (Counted(Complex64::new(1.0, 2.0)), Counted(Complex64::new(3.0, -1.0)));
    let (result, tally) = tallied(|| ((a * b - a.conj()) / -b).scale(a.norm_sqr() + b.re()));
    assert_eq!(result.0, (a.0 * b.0 - a.0.conj()) / -b.0 * 8.0);
    let kinds = [ComplexProduct, ComplexSum, MixedProduct, Magnitude, RealSum, RealProduct];
    assert_eq!(kinds.map(|kind| tally[kind]), [2, 1, 1, 1, 1, 0]);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_scalar_ffts_equal_the_simd_one(length in 1..300usize, inverse: bool) {
        let direction = if inverse { Direction::Inverse } else { Direction::Forward };
        for length in [length, length.next_power_of_two()] {
            let mut expected = gaussian(1, length);
            let (mut plain, mut tallying, mut radix_2) = (expected.clone(), counted(&expected), expected.clone());
            Complex64::transform(&mut Complex64::plan(length, direction), &mut expected);
            MixedRadix::new(length, direction).run(&mut plain);
            Counted::transform(&mut Counted::plan(length, direction), &mut tallying);
            assert_close(&plain, &expected);
            assert_close(&tallying, &expected);
            match textbook::radix_2_fft(&mut radix_2, direction) {
                Ok(()) => assert_close(&radix_2, &expected),
                Err(_) => prop_assert!(!length.is_power_of_two()),
            }
        }
    }

    #[test]
    fn the_textbook_equalizers_undo_a_channel_on_either_scalar(block in 1..9usize, feedback: bool) {
        let (tones, feedback) = (block + 3, feedback.then_some(Modulation::Qam16));
        let (mut sent, gain) = (gaussian(1, block), gaussian(2, tones));
        Modulation::Qam16.slice(&mut sent);
        let channel = Matrix::from_diagonal(&gain.clone().into()) * dct_matrix(tones, block);
        let y = channel * Matrix::from_column_slice(block, 1, &sent);
        let (precoder, noise_variance) = (Precoder::new(Family::Dct, tones, block).unwrap(), &[0.0]);
        for criterion in [Criterion::Mmse, Criterion::ZeroForcing] {
            let (mut plain, mut tallying) = (zeros(block), zeros(block));
            let model = ToneModel { y: y.as_slice(), gain: &gain, noise_variance, precoder, blocks: 1 };
            textbook::block(model, criterion, feedback, &mut plain).unwrap();
            let (y, gain) = (&counted(y.as_slice()), &counted(&gain));
            let model = ToneModel { y, gain, noise_variance, precoder, blocks: 1 };
            textbook::block(model, criterion, feedback, &mut tallying).unwrap();
            assert_close(&plain, &sent);
            assert_close(&tallying, &sent);
        }
    }
}
