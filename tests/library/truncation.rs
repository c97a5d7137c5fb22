//! Stopping by rank and by tolerance.

use rqrcp::{Mat, Method, Options, Phase, Scalar, Workspace};

use crate::support::*;

in_every_type!(
    a_tolerance_stops_at_the_exact_column,
    ranks_at_the_limits,
    the_trailing_matrix_is_left_in_place
);

fn a_tolerance_stops_at_the_exact_column<T: Scalar>() {
    let a = with_spectrum::<T>(190, 160, &falling(160, T::EPSILON));
    for chosen in named_methods() {
        for tolerance in [0.5, 1e-2, T::EPSILON.sqrt(), 450.0 * T::EPSILON] {
            let qr = method(chosen).tolerance(tolerance).qr(&a).unwrap();
            let (error, what) = (true_error(&a, &qr), format!("{chosen}, {} at {tolerance:e}", T::NAME));
            assert_stable(&a, &qr);
            assert!(
                error <= tolerance && (qr.error() / error - 1.0).abs() < 0.01,
                "{what}: {error:e}, said {:e}",
                qr.error()
            );
            let last_row = tail_norms(&qr.r().unwrap())[qr.factored() - 1] / norm(&a);
            assert!(error.hypot(last_row) > 0.99 * tolerance, "{what}: a column fewer would do");
        }
    }
}

#[test]
fn a_tolerance_at_the_limits() {
    let (low, zero) = (with_spectrum::<f64>(150, 120, &[1.0; 37]), Mat::<f64>::zeros(50, 40));
    for chosen in pivoted_methods() {
        let factored =
            |a: &Mat<f64>, tolerance| method(chosen).tolerance(tolerance).qr(a).unwrap().factored();
        assert_eq!(
            [1e-13, 1e-3, 1.0, f64::INFINITY].map(|tolerance| factored(&low, tolerance)),
            [37, 37, 0, 0],
            "{chosen}"
        );
        assert_eq!([0.0, 0.1].map(|tolerance| factored(&zero, tolerance)), [0, 0]);
        assert_eq!(
            factored(&Mat::from_fn(90, 90, |i, j| f64::from(i == j && i % 30 == 7)), 0.0),
            3,
            "{chosen}"
        );
        assert_eq!(factored(&scale_columns(&low, |_| 1e-290), 1e-12), 37);
        assert_eq!(factored(&scale_columns(&low, |_| 1e308), 1e-12), 37);
        assert_eq!(method(chosen).tolerance(1e-6).rank(20).qr(&low).unwrap().factored(), 20);
    }
}

fn ranks_at_the_limits<T: Scalar>() {
    let a = gaussian::<T>(7, 5, 1);
    for &chosen in Method::ALL {
        let none = method(chosen).rank(0).qr(&a).unwrap();
        assert_stable(&a, &none);
        assert_eq!((none.factored(), none.rank(), none.error()), (0, 0, 1.0));
        assert_eq!(none.full_q().unwrap(), Mat::identity(7, 7));
        assert_eq!(method(chosen).rank(11).qr(&a).unwrap().factored(), 5);
        assert_eq!(method(chosen).rank(2).qr(Mat::<T>::zeros(6, 6)).unwrap().error(), 0.0);
    }
}

fn the_trailing_matrix_is_left_in_place<T: Scalar>() {
    for (chosen, unit) in [(Method::Rqrcp, 1.0), (Method::Qrcp, 1.0), (Method::Qr, T::MIN_POSITIVE.sqrt())] {
        let a = scale_columns(&gaussian::<T>(120, 90, 2), |_| unit);
        let mut stored = a.clone();
        let qr = method(chosen).rank(45).qr_in_place(&mut stored, &mut Workspace::new()).unwrap();
        let mut expected = columns(&a, qr.permutation());
        qr.apply_q_adjoint(&mut expected).unwrap();
        let [found, expected] = [&stored, &expected].map(|x| widen(&x.block(.., 45..).to_mat()));
        assert!(relative_error(&found, &expected) < 20.0 * T::EPSILON);
    }
}

#[test]
fn trqrcp_forms_the_residual_only_when_it_must() {
    let a = with_spectrum::<f64>(500, 500, &falling(500, 1e-30));
    let checks = |tolerance| {
        let qr = method(Method::Trqrcp).tolerance(tolerance).qr(&a).unwrap();
        let flops = |phase| qr.report().phase(phase).unwrap().flops() as f64;
        flops(Phase::Residual) / flops(Phase::InnerProducts)
    };
    assert!(checks(1e-4) < 0.01);
    assert!((0.2..1.0).contains(&checks(1e-13)), "{}", checks(1e-13));
}

#[test]
fn auto_follows_shape_and_rank() {
    let ran = |m, n, rank| Options::new().rank(rank).qr(gaussian::<f64>(m, n, 3)).unwrap().method();
    assert_eq!(ran(30, 30, 30), Method::QrcpUnblocked);
    assert_eq!(ran(700, 700, 700), Method::Hybrid);
    assert_eq!(ran(900, 900, 40), Method::Trqrcp);
    // A full factorization turns to a dense copy, and names the method that finished it.
    assert_eq!(rqrcp::qr(&compress(&gaussian::<f64>(300, 250, 3))).unwrap().method(), Method::Hybrid);
}
