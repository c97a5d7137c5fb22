//! Matrices that are stored row after row.

use rqrcp::{Error, Input, Mat, Method, Options, Scalar};

use crate::support::*;

in_every_type!(every_method_factors_it, solvers_agree_with_column_major);

fn transpose<T: Scalar>(a: &Mat<T>) -> Mat<T> {
    Mat::from_fn(a.cols(), a.rows(), |i, j| a[(j, i)])
}

fn input<T: Scalar>(transpose: &Mat<T>) -> Input<'_, T> {
    Input::row_major(transpose.as_slice(), transpose.cols(), transpose.rows()).unwrap()
}

fn every_method_factors_it<T: Scalar>() {
    for (rows, cols) in [(0, 3), (3, 0), (1, 1), (5, 9), (210, 37), (37, 210)] {
        for scale in [1.0, T::MIN_POSITIVE.sqrt(), T::MAX / 1e3] {
            let a = scale_columns(&gaussian::<T>(rows, cols, 4), |_| scale);
            for name in [Method::Auto, Method::Rqrcp, Method::Trqrcp, Method::Ssrqrcp] {
                assert_stable(&a, &method(name).block(8).qr(input(&transpose(&a))).unwrap());
            }
        }
    }
}

fn solvers_agree_with_column_major<T: Scalar>() {
    let a = with_spectrum::<T>(230, 200, &falling(60, 1e-3));
    let (stored, options) = (transpose(&a), method(Method::Trqrcp).rank(12));
    let is_close = |x: f64, y: f64| (x / y - 1.0).abs() < 0.02;
    for options in [options.clone(), options.clone().refine(true), Options::new().tolerance(0.05)] {
        assert!(is_close(options.id(input(&stored)).unwrap().error, options.id(&a).unwrap().error));
        assert!(is_close(options.cur(input(&stored)).unwrap().error, options.cur(&a).unwrap().error));
    }
    let tuxv = options.clone().iterations(2).tuxv(input(&stored)).unwrap();
    let rebuilt = times(&times(&tuxv.u, &tuxv.x), &adjoint(&tuxv.v));
    assert!(is_close(relative_error(&widen(&rebuilt), &widen(&a)), tuxv.error));
    #[cfg(feature = "svd")]
    for (found, expected) in options.svd(input(&stored)).unwrap().s.iter().zip(falling(60, 1e-3)) {
        assert!(is_close(found.real(), expected));
    }
    let b = gaussian::<T>(230, 1, 2);
    assert_eq!(rqrcp::lstsq(input(&stored), &b).unwrap().x, rqrcp::lstsq(&a, &b).unwrap().x);
}

#[test]
fn bad_entries_are_named_by_row_and_column() {
    let mut stored = gaussian::<f64>(300, 250, 1);
    stored[(7, 200)] = f64::NAN;
    let error = Options::new().rank(3).id(input(&stored)).unwrap_err();
    assert!(matches!(error, Error::NotANumber { row: 200, col: 7, .. }));
    assert!(matches!(Input::row_major(&[1.0; 5], 2, 3), Err(Error::Shape(_))));
}
