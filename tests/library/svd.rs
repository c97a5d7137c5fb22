//! The truncated SVD.

use rqrcp::{Error, Mat, Options, Scalar, Svd};

use crate::support::*;

in_every_type!(
    exact_low_rank_at_any_scale,
    degenerate_matrices,
    a_tolerance_keeps_the_fewest_terms,
    oversampling_helps
);

fn checked_error<T: Scalar>(a: &Mat<T>, svd: &Svd<T>) -> f64 {
    assert!(orthogonality(&svd.u) < THRESHOLD && orthogonality(&svd.v) < THRESHOLD);
    assert!(svd.s.is_sorted_by(|a, b| a >= b) && svd.s.iter().all(|s| s.real() >= 0.0));
    let product = times(&scale_columns(&widen(&svd.u), |j| svd.s[j].real()), &adjoint(&widen(&svd.v)));
    let error = relative_error(&product, &widen(a));
    assert!(
        (svd.error - error).abs() <= 0.01 * error + 50.0 * T::EPSILON,
        "said {:e}, is {error:e}",
        svd.error
    );
    error
}

fn exact_low_rank_at_any_scale<T: Scalar>() {
    let sigma = falling(6, 0.01);
    for unit in [1.0, T::MIN_POSITIVE / T::EPSILON, T::MAX / 4.0] {
        for (m, n, rank) in [(120, 70, 6), (70, 120, 40)] {
            let a = scale_columns(&with_spectrum::<T>(m, n, &sigma), |_| unit);
            let svd = Options::new().rank(rank).svd(&a).unwrap();
            assert!(checked_error(&a, &svd) < 30.0 * T::EPSILON);
            assert_eq!((svd.rank, svd.s.len()), (6, rank));
            assert!(
                svd.s
                    .iter()
                    .zip(&sigma)
                    .all(|(s, expected)| (s.real() / unit - expected).abs() < 30.0 * T::EPSILON)
            );
        }
    }
    assert!(matches!(
        Options::new().rank(1).svd(Mat::from_fn(1, 9, |_, _| T::from_real(T::MAX / 2.0))),
        Err(Error::ResultOverflow)
    ));
}

fn degenerate_matrices<T: Scalar>() {
    let ones = Mat::from_fn(200, 180, |_, _| T::ONE);
    let graded = scale_rows(&gaussian::<T>(200, 180, 1), |i| 0.3f64.powi(i as i32));
    for (a, rank) in
        [(&Mat::zeros(9, 8), 0), (&Mat::zeros(0, 4), 0), (&ones, 1), (&Mat::identity(170, 170), 170)]
    {
        for wanted in [0, 3, 500] {
            let svd = Options::new().rank(wanted).svd(a).unwrap();
            checked_error(a, &svd);
            assert_eq!((svd.rank, svd.s.len()), (rank.min(wanted), wanted.min(a.rows()).min(a.cols())));
        }
    }
    assert!(checked_error(&graded, &Options::new().svd(&graded).unwrap()) < 50.0 * T::EPSILON);
}

fn a_tolerance_keeps_the_fewest_terms<T: Scalar>() {
    let a = with_spectrum::<T>(170, 150, &falling(150, T::EPSILON));
    for tolerance in [0.3, 1e-3, T::EPSILON.sqrt(), 450.0 * T::EPSILON] {
        let svd = Options::new().tolerance(tolerance).svd(&a).unwrap();
        let error = checked_error(&a, &svd);
        let one_fewer = error.hypot(svd.s.last().unwrap().real() / norm(&a));
        assert!(
            error <= tolerance && one_fewer > 0.99 * tolerance,
            "{}: {error:e} for {tolerance:e}",
            T::NAME
        );
    }
}

fn oversampling_helps<T: Scalar>() {
    let sigma = falling(100, 1e-3);
    let a = with_spectrum::<T>(130, 100, &sigma);
    let optimal = sigma[20..].iter().map(|s| s * s).sum::<f64>().sqrt() / norm(&a);
    let [plain, oversampled] =
        [0, 20].map(|extra| checked_error(&a, &Options::new().rank(20).oversampling(extra).svd(&a).unwrap()));
    assert!(oversampled < plain && oversampled < 1.005 * optimal, "{plain}, {oversampled}, {optimal}");
}
