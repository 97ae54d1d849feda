use mcbs_core::transform::{Family, Guard, Precoder, Walsh, ofdm_demodulate, ofdm_modulate};
use proptest::prelude::*;

use super::*;

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn precoders_equal_their_matrices(block in 1..40usize, spare in 0..9usize, seed: u8) {
        let tones = block + spare;
        let entries = gaussian(seed, tones * block);
        for (family, matrix) in [
            (Family::Dct, dct_matrix(tones, block)),
            (Family::Fft, dft_matrix(tones).columns(0, block).into()),
            (Family::Identity, Matrix::identity(tones, block)),
            (Family::Matrix(&entries), Matrix::from_row_slice(tones, block, &entries)),
        ] {
            let precoder = Precoder::new(family, tones, block).unwrap();
            let (s, y) = (gaussian(1, 2 * block), gaussian(2, 2 * tones));
            let precoded = &matrix * Matrix::from_column_slice(block, 2, &s);
            let projected = matrix.adjoint() * Matrix::from_column_slice(tones, 2, &y);

            let (mut out, mut back) = (zeros(2 * tones), zeros(2 * block));
            precoder.apply(&s, &mut out).unwrap();
            precoder.adjoint(&y, &mut back).unwrap();
            assert_close(&out, precoded.as_slice());
            assert_close(&back, projected.as_slice());

            let (mut out, mut back) = (zeros(2 * tones), zeros(2 * block));
            precoder.apply(&single(&s), &mut out).unwrap();
            precoder.adjoint(&single(&y), &mut back).unwrap();
            assert_close(&out, precoded.as_slice());
            assert_close(&back, projected.as_slice());
        }
    }

    #[test]
    fn ofdm_equals_the_guard_matrices(tones in 1..30usize, length in 0..40usize, cyclic: bool) {
        let one = |is: bool| Complex64::from(f64::from(u8::from(is)));
        let total = tones + length;
        let (guard, add, remove) = if cyclic {
            let add = Matrix::from_fn(total, tones, |n, q| one((q + length) % tones == n % tones));
            (Guard::CyclicPrefix(length), add, Matrix::from_fn(tones, total, |q, n| one(n == q + length)))
        } else {
            let remove = Matrix::from_fn(tones, total, |q, n| one(n % tones == q));
            (Guard::ZeroPadding(length), Matrix::identity(total, tones), remove)
        };
        let (x, v) = (gaussian(1, 3 * tones), gaussian(2, 3 * total));
        let (mut chips, mut spectra) = (gaussian(3, 3 * total), gaussian(4, 3 * tones));
        ofdm_modulate(&x, tones, guard, &mut chips).unwrap();
        ofdm_demodulate(&v, tones, guard, &mut spectra).unwrap();
        let f = dft_matrix(tones);
        assert_close(&chips, (add * f.adjoint() * Matrix::from_column_slice(tones, 3, &x)).as_slice());
        assert_close(&spectra, (f * remove * Matrix::from_column_slice(total, 3, &v)).as_slice());
    }

    #[test]
    fn rows_side_by_side_equal_the_matrices(order in 5..8u32, spare in 0..24usize, rows in 7..19usize) {
        let (tones, prefix) = (1usize << order, spare);
        let (block, total) = (tones - spare / 2 * 2, tones + prefix);
        let (s, v) = (gaussian(1, rows * block), gaussian(2, rows * total));
        let (precoder, f) = (Precoder::new(Family::Dct, tones, block).unwrap(), dft_matrix(tones));
        let (mut spectra, mut chips) = (zeros(rows * tones), zeros(rows * total));
        precoder.apply(&single(&s), &mut spectra).unwrap();
        let precoded = dct_matrix(tones, block) * Matrix::from_column_slice(block, rows, &s);
        assert_close(&spectra, precoded.as_slice());
        ofdm_modulate(&spectra, tones, Guard::CyclicPrefix(prefix), &mut chips).unwrap();
        let bodies = f.adjoint() * precoded;
        let sent = Matrix::from_fn(total, rows, |n, row| bodies[((n + tones - prefix) % tones, row)]);
        assert_close(&chips, sent.as_slice());
        ofdm_demodulate(&single(&v), tones, Guard::CyclicPrefix(prefix), &mut spectra).unwrap();
        assert_close(&spectra, (f * Matrix::from_column_slice(total, rows, &v).rows(prefix, tones)).as_slice());
    }

    #[test]
    fn walsh_equals_sylvesters_rows(order in 0..8u32, load in 0.0..1.0f64, length in 1..150usize) {
        let spreading = 1usize << order;
        let users = 1 + (load * spreading as f64) as usize;
        let code = gaussian(1, spreading);
        let codes = Matrix::from_fn(spreading, users, |n, m| {
            code[n] * (-1f64).powi((n & m).count_ones() as i32) / (spreading as f64).sqrt()
        });
        let (x, y) = (gaussian(2, users * length), gaussian(3, spreading * length));
        let walsh = Walsh::new(spreading, users, length).unwrap();
        let (mut chips, mut blocks) = (single(&y), single(&x));
        walsh.spread(&single(&x), &single(&code), &mut chips).unwrap();
        walsh.despread(&single(&y), &single(&code), &mut blocks).unwrap();
        assert_close(&chips, &row_major(&(&codes * Matrix::from_row_slice(users, length, &x))));
        let despread = codes.adjoint() * Matrix::from_row_slice(spreading, length, &y);
        assert_close(&blocks, &row_major(&despread));
    }
}

#[test]
fn sizes_that_do_not_fit_are_errors() {
    let (x, mut out) = (gaussian(1, 12), zeros(12));
    assert!(Walsh::new(12, 4, 1).is_err());
    assert!(Walsh::new(4, 5, 1).is_err());
    assert!(Walsh::new(4, 4, 2).unwrap().spread(&x, &x[..4], &mut out).is_err());
    assert!(Precoder::new(Family::Dct, 4, 5).is_err());
    assert!(Precoder::new(Family::Matrix(&x), 5, 2).is_err());
    assert!(Precoder::new(Family::Dct, 4, 3).unwrap().apply(&x, &mut out).is_err());
    assert!(ofdm_modulate(&x, 0, Guard::CyclicPrefix(1), &mut out).is_err());
    assert!(ofdm_demodulate(&x, 4, Guard::ZeroPadding(usize::MAX), &mut out).is_err());
}
