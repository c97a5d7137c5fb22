use faer_0_24::dyn_stack::{MemBuffer, MemStack};
use faer_0_24::linalg::qr::col_pivoting::{reconstruct, solve};
use faer_0_24::traits::ComplexField;
use faer_0_24::{Mat, Par};
use rqrcp::interop::faer_0_24::{Householder, ToFaer, view_mut};
use rqrcp::{Error, Method, Options, Scalar, Workspace, c64};

use crate::support::*;

#[test]
fn every_layout_gives_the_same_bits() {
    let (mut a, mut transposed) =
        (Mat::from_fn(ROWS, COLS, entry), Mat::from_fn(COLS, ROWS, |j, i| entry(i, j)));
    let flipped = Mat::from_fn(ROWS, COLS, |i, j| entry(ROWS - 1 - i, COLS - 1 - j));
    assert_same(&a, Some(a.as_ptr()));
    assert_same(transposed.transpose(), None);
    assert_same(flipped.as_ref().reverse_rows_and_cols(), None);

    let r = options().qr_in_place(view_mut(a.as_mut()).unwrap(), &mut Workspace::new()).unwrap().r().unwrap();
    assert!(r == expected_r() && r.to_faer()[(3, 7)] == a[(3, 7)]);
    assert_eq!(view_mut(transposed.as_mut().transpose_mut()).unwrap_err(), Error::NotColumnMajor);
}

fn assert_faer_accepts<T: Scalar + ComplexField<Real = f64>>() {
    let full = Mat::from_fn(ROWS, COLS, |i, j| T::from_parts(entry(i, j), entry(j + 3, i)));
    // Already triangular, so that classical pivoting leaves every τ zero.
    let diagonal = Mat::from_fn(ROWS, COLS, |i, j| {
        T::from_real(if i <= j { f64::from(i == j) * 9.0 + 1.0 } else { 0.0 } * 0.5f64.powf(j as f64 / 2.0))
    });
    let mut memory = MemBuffer::new(faer_0_24::linalg::temp_mat_scratch::<T>(ROWS, ROWS));
    for (a, method) in
        [(&full, Method::Rqrcp), (&full, Method::Trqrcp), (&full, Method::Qrcp), (&diagonal, Method::Qrcp)]
    {
        let qr = Options::new().method(method).block(16).qr(a).unwrap();
        assert_eq!(qr.tau().contains(&T::ZERO), a == &diagonal);
        let Householder { basis, coefficients, r, permutation, .. } = Householder::new(&qr).unwrap();
        let (basis, coefficients, r, permutation) =
            (basis.as_ref(), coefficients.as_ref(), r.as_ref(), permutation.as_ref());

        let mut rebuilt = Mat::<T>::zeros(ROWS, COLS);
        reconstruct::reconstruct(
            rebuilt.as_mut(),
            basis,
            coefficients,
            r,
            permutation,
            Par::Seq,
            MemStack::new(&mut memory),
        );
        assert!((&rebuilt - a).norm_l2() < 1e-14 * a.norm_l2(), "{method}");

        let x = Mat::from_fn(COLS, 2, |i, j| T::from_parts(i as f64, j as f64));
        let mut b = a * &x;
        solve::solve_lstsq_in_place(
            basis,
            coefficients,
            r,
            permutation,
            b.as_mut(),
            Par::Seq,
            MemStack::new(&mut memory),
        );
        assert!((b.subrows(0, COLS) - &x).norm_l2() < 1e-12 * x.norm_l2(), "{method}");
    }
}

#[test]
fn faers_own_functions_accept_our_factors() {
    assert_faer_accepts::<f64>();
    assert_faer_accepts::<c64>();
}

#[test]
fn sparse_columns_and_rows_give_the_same_matrix() {
    use faer_0_24::sparse::{SparseColMat, SparseRowMat, Triplet};

    let z = c64::new;
    let triplets = [(2u32, 0, z(1.0, 2.0)), (0, 1, z(3.0, -1.0)), (2, 1, z(0.0, 4.0))]
        .map(|(i, j, x)| Triplet::new(i, j, x));
    let expected =
        rqrcp::Sparse::from_columns((3, 2), &[0, 1, 3], &[2, 0, 2], &triplets.map(|entry| entry.val));
    assert_eq!(SparseColMat::try_new_from_triplets(3, 2, &triplets).unwrap().as_ref().try_into(), expected);
    assert_eq!(SparseRowMat::try_new_from_triplets(3, 2, &triplets).unwrap().as_ref().try_into(), expected);
}
