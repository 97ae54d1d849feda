use mcbs_core::coding::{Decoded, Llrs};
use mcbs_core::random::random_bits;
use mcbs_core::turbo::{Algorithm, Decoder, Framing, Turbo};
use proptest::prelude::*;

use super::*;

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_noisy_packet_comes_back(bits in 1..300usize, stretch in 2.5..5.0f64, packets in 1..20usize) {
        let length = (stretch * (bits.max(40) + 4) as f64) as usize;
        let framing = Framing::umts(bits, length).unwrap();
        let (mut data, mut sent) = (vec![0; packets * bits], vec![0; packets * length]);
        random_bits([1; 32], &mut data);
        framing.encode(&data, &mut sent).unwrap();
        let noisy = sent.iter().zip(gaussian(2, sent.len()));
        let llr: Vec<f64> = noisy.map(|(&bit, z)| 8.0 * (1.0 - 2.0 * f64::from(bit) + 0.7 * z.re)).collect();
        for algorithm in [Algorithm::MaxLog, Algorithm::FloatMaxLog, Algorithm::LogMap] {
            let mut found = vec![2; data.len()];
            let decoder = Decoder { algorithm, iterations: 3, early_stop: false };
            framing.decode(decoder, Llrs::Double(&llr), Decoded::Bits(&mut found)).unwrap();
            prop_assert_eq!(&found, &data);
        }
    }
}

#[test]
fn bad_sizes_are_refused() {
    assert!(Turbo::new(39).is_err() && Turbo::new(5115).is_err());
    assert!(Framing::umts(0, 99).is_err() && Framing::umts(40, 43).is_err());
    assert!(Framing::lte(6145, 9999, 0).is_err() && Framing::lte(40, 99, 4).is_err());
    assert!(Framing::whole(40).unwrap().encode(&[0; 40], &mut [0; 131]).is_err());
}
