use mcbs_core::space_time::{Combining, Design, orthogonal_weights};
use mcbs_core::transform::{Codes, SingleCarrier};
use proptest::prelude::*;

use super::*;

fn alamouti() -> Design<'static> {
    Design::new(&[1, 2, -2, 1], &[false, true]).unwrap()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_fused_front_end_equals_its_two_steps(
        length in 1..7usize, block in 1..20usize, guard in 0..4usize, rx in 1..3usize,
    ) {
        let (padded, codes) = (block + guard, Codes::Dft { length });
        let stage = SingleCarrier { codes, used: length, design: alamouti(), codewords: 2, block, padded };
        let (chips, scrambling) = (gaussian(1, rx * 4 * length * padded), gaussian(2, 2 * length));
        let (weights, mut branches) = (gaussian(3, 8 * rx * padded), zeros(chips.len()));
        stage.demodulate(&chips, &scrambling, [rx, padded], &mut branches).unwrap();
        let (input, first_code) = ([2, length, 2 * rx, padded], length - 1);
        let combining = Combining { input, weights: [1, 2, 2], users: 1, first_code };
        let sum = |i: usize| {
            let (step, stream, q) = (i / padded / 2, i / padded % 2, i % padded);
            let product = |b| {
                branches[((step * length + first_code) * 2 * rx + b) * padded + q]
                    * weights[((step * 2 + stream) * 2 * rx + b) * padded + q]
            };
            (0..2 * rx).map(product).sum()
        };
        let expected: Vec<Complex64> = (0..4 * padded).map(sum).collect();
        let (mut apart, mut fused) = (zeros(expected.len()), zeros(expected.len()));
        combining.run(&branches, &weights, &mut apart).unwrap();
        stage.demodulate_and_combine(&chips, &scrambling, combining, &weights, &mut fused).unwrap();
        assert_close(&apart, &expected);
        assert_close(&fused, &expected);
        let too_many = Combining { users: 2, ..combining };
        prop_assert!(too_many.run(&branches, &weights, &mut apart).is_err());
    }
}

#[test]
fn weights_follow_the_gains_and_survive_a_common_null() {
    let (c, zero) = (Complex64::new, Complex64::ZERO);
    let (mut weights, mut combined) = (zeros(8), zeros(2));
    let gain = [c(3.0, 0.0), zero, c(0.0, 4.0), zero];
    orthogonal_weights(&gain, &alamouti(), [1, 2], &mut weights, &mut combined).unwrap();
    assert_close(&combined, &[c(12.5f64.sqrt(), 0.0), zero]);
    let first_tone = [c(0.6, 0.0), c(0.0, 0.8), c(0.0, -0.8), c(-0.6, 0.0)];
    assert_close(&weights, first_tone.map(|weight| [weight, zero]).as_flattened());
}

#[test]
fn a_design_needs_a_stream_in_every_place() {
    assert!(Design::new(&[1, 0], &[false]).is_err());
    assert!(Design::new(&[1, 2, 3], &[false, true]).is_err());
    assert!(Design::new(&[], &[false]).is_err());
}
