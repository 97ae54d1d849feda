use mcbs_core::Error;
use mcbs_core::linalg::{cholesky, ldl, lu};
use proptest::prelude::*;

use super::*;

fn positive_definite(seed: u8, size: usize) -> Matrix {
    let tall = Matrix::from_vec(2 * size + 4, size, gaussian(seed, (2 * size + 4) * size));
    tall.adjoint() * tall
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn cholesky_equals_nalgebras(size in 1..40usize, seed: u8) {
        let matrix = positive_definite(seed, size);
        let mut factor = row_major(&matrix);
        cholesky(&mut factor, size).unwrap();
        assert_close(&factor, &row_major(&matrix.cholesky().unwrap().l().adjoint()));
    }

    #[test]
    fn ldl_is_cholesky_without_the_roots(size in 1..40usize, seed: u8) {
        let matrix = positive_definite(seed, size);
        let (mut factor, mut pivots) = (single(&row_major(&matrix)), zeros(size));
        ldl(&mut factor, size, &mut pivots).unwrap();
        let upper = matrix.cholesky().unwrap().l().adjoint();
        let unit = Matrix::from_fn(size, size, |i, j| upper[(i, j)] / upper[(i, i)]);
        assert_close(&factor, &row_major(&unit));
        assert_close(&pivots, upper.diagonal().map(|root| root * root).as_slice());
    }

    #[test]
    fn ldl_takes_real_matrices(size in 1..70usize, seed: u8) {
        let matrix = positive_definite(seed, size).map(|entry| entry.re);
        let (mut factor, mut pivots) = (matrix.as_slice().to_vec(), zeros(size));
        ldl(&mut factor, size, &mut pivots).unwrap();
        let lower = DMatrix::from_vec(size, size, factor);
        let product = &lower * DMatrix::from_diagonal(&pivots.into()) * lower.transpose();
        assert_close(product.as_slice(), matrix.map(Complex64::from).as_slice());
    }

    #[test]
    fn lu_multiplies_back_and_pivots(size in 1..30usize, seed: u8) {
        let entries = gaussian(seed, size * size);
        let (mut factors, mut order) = (entries.clone(), vec![0; size]);
        lu(&mut factors, size, &mut order).unwrap();
        let factors = Matrix::from_row_slice(size, size, &factors);
        let mut lower = factors.lower_triangle();
        lower.fill_diagonal(1.0.into());
        prop_assert!(lower.iter().all(|multiplier| multiplier.norm() <= 2f64.sqrt()));
        let permuted = Matrix::from_row_slice(size, size, &entries).select_rows(&order);
        assert_close((lower * factors.upper_triangle()).as_slice(), permuted.as_slice());
    }
}

#[test]
fn unfit_matrices_are_errors() {
    assert_eq!(cholesky(&mut [-1.0, 0.0, 0.0, -1.0], 2), Err(Error::NotPositiveDefinite(0)));
    assert_eq!(
        ldl(&mut [1.0, 2.0, 2.0, 1.0], 2, &mut [0.0; 2]),
        Err(Error::NotPositiveDefinite(1))
    );
    assert_eq!(cholesky(&mut [f64::NAN], 1), Err(Error::NotPositiveDefinite(0)));
    assert_eq!(lu(&mut [1.0, 2.0, 2.0, 4.0], 2, &mut [0; 2]), Err(Error::Singular(1)));
    assert!(cholesky(&mut [1.0; 3], 2).is_err());
    assert!(lu::<f64>(&mut [], 0, &mut []).is_err());
}
