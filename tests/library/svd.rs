//! The truncated SVD.

use rqrcp::{Error, Mat, Options, Scalar, Svd, Warning};

use crate::support::*;

in_every_type!(
    exact_low_rank_at_any_scale,
    degenerate_matrices,
    a_tolerance_keeps_the_fewest_terms,
    oversampling_helps,
    every_value_is_accurate_by_default,
    a_value_in_short_columns_is_found,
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
    let [plain, oversampled] = [0, 20].map(|extra| {
        checked_error(&a, &Options::new().rank(20).iterations(1).oversampling(extra).svd(&a).unwrap())
    });
    assert!(oversampled < plain && oversampled < 1.005 * optimal, "{plain}, {oversampled}, {optimal}");
}

fn worst_error<T: Scalar>(svd: &Svd<T>, sigma: &[f64]) -> f64 {
    svd.s.iter().zip(sigma).map(|(found, exact)| (found.real() / exact - 1.0).abs()).fold(0.0, f64::max)
}

/// The start is Gaussian, so a diagonal matrix is as hard as any with its singular values.
fn diagonal<T: Scalar>(rows: usize, cols: usize, sigma: &[f64]) -> Mat<T> {
    Mat::from_fn(rows, cols, |i, j| if i == j { T::from_real(sigma[i]) } else { T::ZERO })
}

fn every_value_is_accurate_by_default<T: Scalar>() {
    type Spectrum = fn(f64) -> f64;
    let spectra: [(usize, Spectrum); 6] = [
        (20, |i| 1.0 / (1.0 + i)),
        (10, |i| 2.0 - i / 400.0),
        (1, |i| if i == 0.0 { 1.03 } else { (1.0 - i / 400.0).sqrt() }),
        (25, |i| if i < 10.0 { 1.02 } else { 1.0 }),
        (30, |i| if i < 50.0 { 2.0 } else { 1.0 - i / 800.0 }),
        (390, |i| 1.0 / (1.0 + i).sqrt()),
    ];
    for (case, (rank, value)) in spectra.into_iter().enumerate() {
        let sigma: Vec<f64> = (0..400).map(|i| value(f64::from(i))).collect();
        let a = if case % 2 == 0 { diagonal::<T>(450, 400, &sigma) } else { diagonal(400, 450, &sigma) };
        for accuracy in [0.01, 3.0 * T::EPSILON.sqrt()] {
            let svd = Options::new().rank(rank).accuracy(accuracy).svd(&a).unwrap();
            let (error, said) = (worst_error(&svd, &sigma), svd.accuracy.unwrap());
            assert!(
                error <= accuracy && said <= accuracy,
                "{} case {case}: {error:e}, said {said:e}",
                T::NAME
            );
            assert_eq!(svd.warnings, []);
            checked_error(&a, &svd);
        }
    }
}

fn a_value_in_short_columns_is_found<T: Scalar>() {
    let entry = |i: usize, j: usize| if i < 40 || j < 40 { 12.0 * f64::from(i == j) } else { 1.0 };
    let a = Mat::from_fn(130, 130, |i, j| T::from_real(entry(i, j)));
    for options in [Options::new(), Options::new().iterations(8)] {
        assert!(worst_error(&options.rank(4).svd(&a).unwrap(), &[90.0, 12.0, 12.0, 12.0]) < 1e-4);
    }
}

#[test]
fn an_accuracy_that_is_missed_is_warned_of() {
    let sigma: Vec<f64> = (0..300).map(|i| 2.0 - f64::from(i) / 300.0).collect();
    let svd = Options::new().rank(5).max_passes(4).svd(diagonal::<f64>(300, 300, &sigma)).unwrap();
    assert!(
        matches!(svd.warnings[..], [Warning::PassLimit { reached, .. }] if reached >= worst_error(&svd, &sigma))
    );
    assert_eq!(svd.passes, 4);

    let svd =
        Options::new().rank(5).accuracy(1e-9).svd(with_spectrum::<f32>(200, 200, &falling(9, 0.1))).unwrap();
    assert!(matches!(svd.warnings[..], [Warning::AccuracyBelowRounding { .. }]));
}

#[test]
fn processes_agree_on_an_accurate_svd() {
    use rqrcp::distributed::{Channels, Distribution};
    let sigma: Vec<f64> = (0..150).map(|i| 2.0 - f64::from(i) / 150.0).collect();
    for a in [with_spectrum::<rqrcp::c64>(200, 150, &sigma), with_spectrum(150, 200, &sigma)] {
        let parts = Channels::run(3, |link| {
            let distribution = Distribution::new(link, a.rows(), 16).unwrap();
            let own: Vec<usize> = distribution.layout().runs(a.rows()).flatten().collect();
            distribution.svd(&Options::new().rank(6), rows(&a, &own)).unwrap()
        });
        assert!(parts.iter().all(|part| part.s == parts[0].s && part.v == parts[0].v));
        let mut whole = parts[0].clone();
        whole.u = assemble(parts.iter().map(|part| &part.u), 16);
        checked_error(&a, &whole);
        assert!(worst_error(&whole, &sigma) < 0.01);
    }
}
