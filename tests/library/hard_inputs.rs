//! Empty, singular, graded, huge, tiny and non-finite input.

use rqrcp::{Error, Mat, Method, Options, Phase, Scalar, Workspace};

use crate::support::*;

in_every_type!(
    empty_and_thin_shapes,
    singular_matrices_show_their_rank,
    the_ends_of_the_range,
    columns_of_wildly_different_sizes,
    non_finite_entries_are_located,
    barely_conditioned_panels_stay_orthogonal,
    tall_matrices_keep_and_lose_the_right_directions,
);

fn empty_and_thin_shapes<T: Scalar>() {
    for (m, n) in [(0, 0), (0, 5), (5, 0), (1, 1), (1, 90), (90, 1), (2, 70)] {
        for &chosen in Method::ALL {
            let a = gaussian::<T>(m, n, 1);
            let qr = method(chosen).qr(&a).unwrap();
            assert_stable(&a, &qr);
            assert_eq!((qr.rank(), qr.factored()), (m.min(n), m.min(n)));
            assert!(qr.error() < 20.0 * T::EPSILON && qr.warnings().is_empty());
            assert!(orthogonality(&qr.full_q().unwrap()) < THRESHOLD);
        }
    }
}

fn singular_matrices_show_their_rank<T: Scalar>() {
    let low = with_spectrum::<T>(210, 170, &falling(40, 0.1));
    let cases = [
        (Mat::zeros(210, 170), 0),
        (Mat::from_fn(210, 170, |_, _| T::ONE), 1),
        (Mat::from_fn(210, 170, |i, j| low[(i, j % 13)]), 13),
        (Mat::from_fn(210, 170, |i, j| if j % 50 == 49 { low[(i, j)] } else { T::ZERO }), 3),
        (Mat::from_fn(210, 170, |i, j| T::from_real(f64::from(i / 3 == j / 2))), 70),
        (adjoint(&low), 40),
        (low, 40),
    ];
    for (a, rank) in &cases {
        for chosen in named_methods() {
            let qr = method(chosen).qr(a).unwrap();
            assert_stable(a, &qr);
            assert!(
                qr.rank() == *rank || !chosen.reveals_rank(),
                "{chosen}, {}: {} for {rank}",
                T::NAME,
                qr.rank()
            );
        }
    }
}

fn the_ends_of_the_range<T: Scalar>() {
    let a = with_spectrum::<T>(140, 110, &falling(45, 0.1));
    for unit in [
        T::MIN_POSITIVE / T::EPSILON,
        T::MIN_POSITIVE.sqrt(),
        T::MAX.sqrt() * 64.0,
        T::MAX * T::EPSILON,
        T::MAX,
    ] {
        let scaled = scale_columns(&a, |_| unit);
        for chosen in pivoted_methods() {
            let qr = method(chosen).qr(&scaled).unwrap();
            assert_stable(&scaled, &qr);
            assert_eq!(qr.rank(), 45, "{chosen}, {} at {unit:e}", T::NAME);
        }
    }
    for extreme in [T::MAX, T::MIN_POSITIVE * T::EPSILON] {
        let qr = method(Method::Rqrcp).qr(Mat::from_rows(&[[T::ZERO], [T::from_real(extreme)]])).unwrap();
        assert_eq!((qr.diagonal()[0], qr.r().unwrap()[(0, 0)].modulus(), qr.rank()), (extreme, extreme, 1));
    }
    let too_long = Mat::from_fn(4, 2, |_, j| T::from_real(if j == 1 { T::MAX } else { 1.0 }));
    assert!(matches!(rqrcp::qr(&too_long), Err(Error::Overflow { col: 1, .. })));
}

/// Householder QR is accurate column by column, and pivoting should sort them.
fn columns_of_wildly_different_sizes<T: Scalar>() {
    let (a, span) = (gaussian::<T>(260, 100, 2), (T::MAX * T::EPSILON).ln());
    let size = |j: usize| (span * ((j * 37 % 100) as f64 / 60.0 - 0.8)).exp();
    for chosen in pivoted_methods().filter(|&chosen| chosen != Method::Ssrqrcp) {
        let qr = method(chosen).qr(scale_columns(&a, size)).unwrap();
        let r = scale_columns(&widen(&qr.r().unwrap()), |j| 1.0 / size(qr.permutation()[j]));
        let error =
            relative_error(&times(&widen(&qr.thin_q().unwrap()), &r), &widen(&columns(&a, qr.permutation())));
        assert!(error < 30.0 * T::EPSILON, "{chosen}, {}: {error:e}", T::NAME);
        assert!(qr.diagonal().windows(2).all(|pair| pair[1] < pair[0]), "{chosen}, {}", T::NAME);
    }
}

fn non_finite_entries_are_located<T: Scalar>() {
    for (chosen, bad) in
        Method::ALL.iter().zip([f64::NAN, f64::INFINITY, f64::NEG_INFINITY].into_iter().cycle())
    {
        // Tiny, so that a scan which scaled before it checked would show.
        let mut a = scale_columns(&gaussian::<T>(50, 40, 3), |_| T::MIN_POSITIVE);
        a[(17, 3)] = if T::IS_COMPLEX { T::from_parts(1.0, bad) } else { T::from_real(bad) };
        a[(2, 30)] = T::from_real(f64::NAN);
        let before = format!("{a:?}");
        match method(*chosen).qr_in_place(&mut a, &mut Workspace::new()).unwrap_err() {
            Error::NotANumber { row: 17, col: 3, .. } => assert!(bad.is_nan()),
            Error::Infinite { row: 17, col: 3, .. } => assert!(bad.is_infinite()),
            other => panic!("{other}"),
        }
        assert_eq!(format!("{a:?}"), before);
    }
}

/// Panels on both sides of the switch from the Gram matrix to TSQR. The limit is far below
/// LAPACK's, which grows with the rows.
fn barely_conditioned_panels_stay_orthogonal<T: Scalar>() {
    let (noise, common) = (gaussian::<T>(1200, 32, 4), gaussian::<T>(1200, 1, 5));
    for weight in [0.0, 1.0, 2.0, 3.0, 3.5, 4.0, 6.0, 30.0, 1e4] {
        let a = Mat::from_fn(1200, 32, |i, j| noise[(i, j)] + common[(i, 0)].scaled(weight));
        let qr = method(Method::Rqrcp).qr(&a).unwrap();
        let q = widen(&qr.thin_q().unwrap());
        let loss = relative_error(&times(&adjoint(&q), &q), &Mat::identity(32, 32));
        assert!(
            loss < 40.0 * T::EPSILON && true_error(&a, &qr) < 20.0 * T::EPSILON,
            "{} at {weight}: {loss:e}",
            T::NAME
        );
    }
}

fn tall_matrices_keep_and_lose_the_right_directions<T: Scalar>() {
    let a = with_spectrum::<T>(60_000, 6, &falling(6, 1.0 / 300.0));
    assert_eq!(rqrcp::qr(&a).unwrap().rank(), 6);
    let dependent = Mat::from_fn(60_000, 4, |i, j| {
        [T::from_real(0.1), a[(i, 0)], T::from_real(0.3), a[(i, 0)] + T::ONE][j]
    });
    for chosen in [Method::Rqrcp, Method::Qrcp, Method::QrcpUnblocked] {
        assert_eq!(method(chosen).qr(&dependent).unwrap().rank(), 2, "{chosen}, {}", T::NAME);
    }
}

#[test]
fn singular_input_costs_little_more_than_full_rank() {
    let options = method(Method::Rqrcp).block(16);
    let full = options.qr(gaussian::<f64>(800, 800, 6)).unwrap();
    assert_eq!(full.report().resketches, 0);
    let low = with_spectrum::<f64>(800, 800, &[1.0; 50]);
    for a in
        [Mat::from_fn(800, 800, |_, _| 1.0), Mat::from_fn(800, 800, |i, j| ((i % 7) * (j % 5)) as f64), low]
    {
        let qr = options.qr(&a).unwrap();
        assert!(qr.report().resketches <= 8, "{} samples", qr.report().resketches);
        assert!((qr.report().flops() as f64) < 1.25 * full.report().flops() as f64);
    }
}

#[test]
fn a_trailing_matrix_that_underflows_ends_the_work() {
    let a = Mat::from_fn(600, 600, |i, j| if i < 10 && j < 10 { f32::from(i == j) } else { 1e-44 });
    let qr = Options::new().method(Method::Rqrcp).block(10).qr(&a).unwrap();
    assert_stable(&a, &qr);
    assert!(qr.report().phase(Phase::Update).unwrap().flops() < 3 * 4 * 10 * 600 * 600);
}
