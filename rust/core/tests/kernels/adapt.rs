use mcbs_core::adapt::{Training, least_squares};
use proptest::prelude::*;

use super::*;

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn rotations_solve_the_weighted_normal_equations(
        taps in 1..5usize, tones in 1..23usize, forgetting in 0.7..1.0f64,
    ) {
        let (steps, row_weights) = (taps + 3, [1.0, 0.0, 0.25]);
        let (inputs, targets) = (gaussian(1, steps * 3 * taps * tones), gaussian(2, steps * tones));
        let training = Training {
            inputs: &inputs, targets: &targets, row_weights: &row_weights,
            targeted: 1, steps, taps, outputs: 1, tones, forgetting,
        };
        let mut weights = zeros(taps * tones);
        least_squares(training, 1, &mut weights).unwrap();
        let root = |row: usize| {
            (row_weights[row % 3] * forgetting.powi((steps - 1 - row / 3) as i32)).sqrt()
        };
        for q in 0..tones {
            let x = Matrix::from_fn(3 * steps, taps, |r, t| inputs[(r * taps + t) * tones + q] * root(r));
            let d = Matrix::from_fn(3 * steps, 1, |r, _| {
                if r % 3 == 0 { targets[r / 3 * tones + q] * root(r) } else { Complex64::ZERO }
            });
            let expected = (x.adjoint() * &x).lu().solve(&(x.adjoint() * d)).unwrap();
            let found: Vec<_> = weights[q..].iter().step_by(tones).copied().collect();
            assert_close(&found, expected.as_slice());
        }
        let refused = Training { forgetting: f64::NAN, ..training };
        prop_assert!(least_squares(refused, 1, &mut weights).is_err());
    }
}
