use mcbs_core::coding::{Decoded, Llrs};
use mcbs_core::convolutional::{self, Convolutional};
use mcbs_core::ldpc::{Algorithm, Decoder, Ldpc, NrLdpc};
use mcbs_core::random::random_bits;
use proptest::prelude::*;

use super::*;

fn message(count: usize) -> Vec<u8> {
    let mut bits = vec![0; count];
    random_bits([1; 32], &mut bits);
    bits
}

fn received(sent: &[u8]) -> Vec<f64> {
    let noisy = sent.iter().zip(gaussian(2, sent.len()));
    noisy.map(|(&bit, z)| 8.0 * (1.0 - 2.0 * f64::from(bit) + 0.5 * z.re)).collect()
}

// These run with overflow checks, which the release build of the Python tests lacks.
proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn an_nr_block_comes_back(graph in 1..=2usize, k in 30..900usize, packets in 1..9usize, q in 1..5usize) {
        let (code, data) = (NrLdpc::new(graph, k, 12 * (k / 4), 0, q).unwrap(), message(packets * k));
        let mut sent = vec![0; packets * 12 * (k / 4)];
        code.encode(&data, &mut sent).unwrap();
        for algorithm in [Algorithm::MinSum, Algorithm::SumProduct] {
            let (decoder, mut found) = (Decoder { algorithm, iterations: 9, early_stop: true }, vec![2; data.len()]);
            code.decode(decoder, Llrs::Double(&received(&sent)), Decoded::Bits(&mut found)).unwrap();
            prop_assert_eq!(&found, &data);
        }
    }

    #[test]
    fn any_matrix_is_met_by_its_codewords(
        rows in prop::collection::vec(prop::collection::btree_set(0..90usize, 1..12), 1..80),
    ) {
        let rows: Vec<Vec<usize>> = rows.into_iter().map(Vec::from_iter).collect();
        let code = Ldpc::new(90, rows.clone()).unwrap();
        let (data, mut sent) = (message(3 * code.message_positions().len()), [0; 3 * 90]);
        code.encode(&data, &mut sent).unwrap();
        for (word, row) in itertools::iproduct!(sent.chunks(90), &rows) {
            prop_assert_eq!(row.iter().fold(0, |sum, &column| sum ^ word[column]), 0);
        }
    }

    #[test]
    fn a_convolutional_packet_comes_back(k in 20..200usize, packets in 1..40usize, bites in any::<bool>()) {
        let (code, data) = (Convolutional::new(&[0o23, 0o35], bites, &[true], k).unwrap(), message(packets * k));
        let (mut sent, mut found) = (vec![0; packets * 2 * if bites { k } else { k + 4 }], vec![2; data.len()]);
        code.encode(&data, &mut sent).unwrap();
        code.decode(convolutional::Algorithm::Viterbi, Llrs::Double(&received(&sent)), Decoded::Bits(&mut found)).unwrap();
        prop_assert_eq!(found, data);
    }
}

#[test]
fn bad_sizes_are_refused() {
    for (graph, k, n, rv, q) in
        [(3, 9, 30, 0, 1), (2, 3841, 9999, 0, 1), (1, 9, 30, 4, 1), (1, 9, 30, 0, 0)]
    {
        assert!(NrLdpc::new(graph, k, n, rv, q).is_err());
    }
    assert!(Ldpc::new(4, vec![vec![1, 1]]).is_err() && Ldpc::new(4, vec![vec![4]]).is_err());
    assert!(Convolutional::new(&[1, 1], false, &[true], 9).is_err());
    assert!(Convolutional::new(&[5, 7], false, &[], 9).is_err());
}
