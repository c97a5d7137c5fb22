//! Sparse matrices, judged against their dense copies.

use rqrcp::{Error, Mat, Method, Operator, Options, Scalar, Sparse, Team, c64};

use crate::awkward::rise;
use crate::support::*;

in_every_type!(
    a_truncated_qr_is_stable_and_reports_its_error,
    low_rank_meets_a_fine_tolerance,
    both_products_agree_with_dense_ones,
    columns_and_rows_rebuild_the_matrix,
);

/// One entry in eleven, but for a full row and a full column.
fn scattered<T: Scalar>(rows: usize, cols: usize) -> Mat<T> {
    let full = gaussian::<T>(rows, cols, 3);
    Mat::from_fn(rows, cols, |i, j| {
        if i == 5 || j == 2 || (i * i + 3 * j + i * j) % 11 == 0 { full[(i, j)] } else { T::ZERO }
    })
}

/// Three full rows and three full columns, which has rank 6, and faint entries along the diagonal.
fn arrow<T: Scalar>(faint: f64) -> Mat<T> {
    let full = gaussian::<T>(500, 400, 4);
    Mat::from_fn(500, 400, |i, j| {
        full[(i, j)].scaled(if i < 3 || j < 3 { 1.0 } else { faint * f64::from(i == j) })
    })
}

fn a_truncated_qr_is_stable_and_reports_its_error<T: Scalar>() {
    let graded = scale_rows(&scattered::<T>(150, 260), |i| 0.8f64.powi(i as i32));
    let extreme =
        [T::MAX / 1e3, T::MIN_POSITIVE * 1e3].map(|size| scale_rows(&scattered::<T>(90, 70), |_| size));
    for a in [scattered::<T>(1300, 120), scattered(60, 1200), graded].into_iter().chain(extreme) {
        for options in [Options::new(), Options::new().keep(2), method(Method::Ssrqrcp)] {
            let qr = options.rank(45).qr(&compress(&a)).unwrap();
            assert_stable(&a, &qr);
            let size = a.as_slice().iter().map(|x| x.modulus()).fold(0.0, f64::max);
            if (1e-10..1e10).contains(&size) {
                let error = true_error(&a, &qr);
                assert!(
                    (qr.error() - error).abs() <= 0.01 * error + 30.0 * T::EPSILON,
                    "{} {error}",
                    qr.error()
                );
            }
            assert!(qr.method() == Method::Ssrqrcp || rise::<T>(&qr.diagonal()[2..]) <= 10.0);
        }
    }
}

fn low_rank_meets_a_fine_tolerance<T: Scalar>() {
    for faint in [0.0, 1e4 * T::EPSILON] {
        let a = arrow::<T>(faint);
        let qr = Options::new().rank(20).qr(&compress(&a)).unwrap();
        let error = true_error(&a, &qr);
        assert!((qr.error() - error).abs() <= 0.02 * error + 30.0 * T::EPSILON, "{} {error}", qr.error());
        assert!(rise::<T>(qr.diagonal()) <= 10.0 && (faint > 0.0 || qr.rank() == 6));

        let tolerance = 300.0 * T::EPSILON + 2.0 * faint;
        let qr = Options::new().tolerance(tolerance).qr(&compress(&a)).unwrap();
        assert!(qr.factored() == 6 && true_error(&a, &qr) <= tolerance && qr.warnings().is_empty());
    }
}

fn both_products_agree_with_dense_ones<T: Scalar>() {
    let a = scattered::<T>(2500, 30);
    let (x, y) = (gaussian::<T>(30, 5, 1), gaussian::<T>(2500, 5, 2));
    let (mut forward, mut back) = (y.clone(), x.clone());
    compress(&a).multiply(x.as_ref(), forward.as_mut()).unwrap();
    compress(&a).multiply_adjoint(y.as_ref(), back.as_mut()).unwrap();
    assert!(relative_error(&widen(&forward), &widen(&times(&a, &x))) < 10.0 * T::EPSILON);
    assert!(relative_error(&widen(&back), &widen(&times(&adjoint(&a), &y))) < 10.0 * T::EPSILON);
    assert!(compress(&a).multiply(y.as_ref(), forward.as_mut()).is_err());
}

fn columns_and_rows_rebuild_the_matrix<T: Scalar>() {
    let a = scale_columns(&scattered::<T>(200, 300), |j| 1.0 / (1 + j % 50) as f64);
    let (sparse, options) = (compress(&a), Options::new().rank(12));
    let agrees = |rebuilt: Mat<T>, error: f64| {
        (relative_error(&widen(&rebuilt), &widen(&a)) / error - 1.0).abs() < 0.01
    };
    for options in [options.clone(), options.clone().refine(true), options.clone().keep(3)] {
        let id = options.id(&sparse).unwrap();
        assert!(agrees(times(&columns(&a, &id.columns), &id.coefficients), id.error));
    }
    let cur = options.cur(&sparse).unwrap();
    assert!(agrees(times(&times(&columns(&a, &cur.columns), &cur.core), &rows(&a, &cur.rows)), cur.error));
    let tuxv = options.iterations(2).tuxv(&sparse).unwrap();
    assert!(agrees(times(&times(&tuxv.u, &tuxv.x), &adjoint(&tuxv.v)), tuxv.error));
}

#[cfg(feature = "svd")]
#[test]
fn singular_values_are_those_of_the_dense_copy() {
    for a in [scattered::<c64>(400, 150), scattered(150, 400), arrow(1e-3)] {
        let (exact, found) =
            (Options::new().svd(&a).unwrap(), Options::new().rank(9).svd(&compress(&a)).unwrap());
        assert!(found.s.iter().zip(&exact.s).all(|(found, exact)| (found / exact - 1.0).abs() < 0.01));
        assert!(orthogonality(&found.u) < THRESHOLD && orthogonality(&found.v) < THRESHOLD);
    }
}

/// A million equal terms, summed from left to right, would lose three digits.
#[test]
fn a_long_column_is_summed_accurately() {
    let len = 1_000_000;
    let a = Sparse::from_columns((len, 1), &[0, len], &Vec::from_iter(0..len), &vec![0.1f32; len]).unwrap();
    let mut sum = Mat::zeros(1, 1);
    a.multiply_adjoint(Mat::from_fn(len, 1, |_, _| 1.0).as_ref(), sum.as_mut()).unwrap();
    assert!((sum[(0, 0)] / 1e5 - 1.0).abs() < 1e-6, "{}", sum[(0, 0)]);
}

#[test]
fn the_bits_do_not_depend_on_the_threads() {
    let a = compress(&scattered::<f64>(3000, 1100));
    let [alone, shared] = [1, 5].map(|threads| {
        let qr = Options::new().team(&Team::new(threads).unwrap()).keep(1).rank(30).qr(&a).unwrap();
        assert_eq!(qr.report().workers, threads);
        assert!((2 * 30 * a.entries() as u64..2 * 3000 * 1100 * 30).contains(&qr.report().flops()));
        (qr.r().unwrap(), qr.error())
    });
    assert!(alone == shared);
}

#[test]
fn rows_unsorted_entries_and_repeats_give_the_same_matrix() {
    let z = c64::new;
    let expected = compress(&Mat::from_rows(&[
        [z(1.0, 2.0), z(0.0, 0.0), z(3.0, 0.0)],
        [z(0.0, 0.0), z(0.0, 0.0), z(0.0, 5.0)],
    ]));
    let values = [z(3.0, 0.0), z(1.0, 2.0), z(7.0, 0.0), z(0.0, 2.0), z(-7.0, 0.0), z(0.0, 3.0)];
    assert_eq!(Sparse::from_rows((2, 3), &[0i32, 2, 6], &[2, 0, 1, 2, 1, 2], &values), Ok(expected));
}

#[test]
fn bad_slices_are_refused() {
    let of = |shape, starts: &[i64], rows: &[i64]| Sparse::from_columns(shape, starts, rows, &[1.0, 2.0]);
    assert_eq!(of((2, 2), &[0, 1, 2], &[1, 0]).map(|a| a.entries()), Ok(2));
    for faulty in [
        of((2, 2), &[0, 1, 2], &[1]),
        of((2, 2), &[0, 2], &[1, 0]),
        of((2, 2), &[], &[1, 0]),
        of((2, 2), &[1, 1, 2], &[1, 0]),
        of((2, 2), &[0, 3, 2], &[1, 0]),
        of((2, 2), &[0, -1, 2], &[1, 0]),
        of((2, 2), &[0, 1, 1], &[1, 0]),
        of((2, 2), &[0, 1, 2], &[2, 0]),
        of((2, 2), &[0, 1, 2], &[-1, 0]),
        of((usize::MAX, 2), &[0, 1, 2], &[1, 0]),
    ] {
        assert!(matches!(faulty, Err(Error::InvalidSparse { .. })), "{faulty:?}");
    }
    let not_finite = Sparse::from_rows((2, 3), &[0, 0, 2], &[0, 2], &[1.0, f64::NAN]);
    assert!(matches!(not_finite, Err(Error::NotANumber { row: 1, col: 2, .. })));
}

#[test]
fn what_needs_a_dense_matrix_says_so() {
    let a = compress(&scattered::<f64>(20, 10));
    assert!(matches!(method(Method::Rqrcp).qr(&a), Err(Error::UnsuitableMethod { .. })));
    assert!(matches!(Options::new().strong(true).qr(&a), Err(Error::InvalidOption { name: "strong", .. })));
    assert!(matches!(Options::new().least_squares(&a), Err(Error::NotDense)));
}

#[test]
fn empty_and_zero_matrices_have_rank_zero() {
    for (rows, cols) in [(0, 0), (0, 5), (5, 0), (40, 90)] {
        let (a, options) = (compress(&Mat::<f64>::zeros(rows, cols)), Options::new().rank(3));
        assert_eq!((options.qr(&a).unwrap().rank(), options.id(&a).unwrap().rank), (0, 0));
        assert_eq!((options.cur(&a).unwrap().error, options.tuxv(&a).unwrap().error), (0.0, 0.0));
    }
}
