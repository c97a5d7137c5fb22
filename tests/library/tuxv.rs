//! Algorithm 7.

use rqrcp::{Mat, Method, Options, Scalar, Tuxv};

use crate::support::*;

in_every_type!(iterating_never_adds_error, at_full_rank_it_is_the_qlp, a_tolerance_holds);

fn checked_error<T: Scalar>(a: &Mat<T>, tuxv: &Tuxv<T>, is_upper: bool) -> f64 {
    let Tuxv { u, x, v, .. } = tuxv;
    assert!(orthogonality(u) < THRESHOLD && orthogonality(v) < THRESHOLD);
    assert!((0..x.cols()).all(|j| (0..j).all(|i| x[if is_upper { (j, i) } else { (i, j) }] == T::ZERO)));
    let error = relative_error(&times(&times(&widen(u), &widen(x)), &adjoint(&widen(v))), &widen(a));
    assert!(
        (tuxv.error - error).abs() <= 0.01 * error + 50.0 * T::EPSILON,
        "said {:e}, is {error:e}",
        tuxv.error
    );
    error
}

fn iterating_never_adds_error<T: Scalar>() {
    let sigma = falling(110, 1e-4);
    let a = with_spectrum::<T>(150, 110, &sigma);
    let optimal =
        (sigma[40..].iter().map(|s| s * s).sum::<f64>() / sigma.iter().map(|s| s * s).sum::<f64>()).sqrt();
    let errors: Vec<f64> = (0..6)
        .map(|j| checked_error(&a, &Options::new().rank(40).iterations(j).tuxv(&a).unwrap(), j % 2 == 1))
        .collect();
    assert!((errors[0] / method(Method::Trqrcp).rank(40).qr(&a).unwrap().error() - 1.0).abs() < 0.01);
    assert!(errors.is_sorted_by(|a, b| a >= b), "{errors:?}");
    assert!(
        errors[1] < 1.35 * optimal && (optimal..1.1 * optimal).contains(&errors[5]),
        "{errors:?} against {optimal}"
    );
}

fn at_full_rank_it_is_the_qlp<T: Scalar>() {
    let sigma = falling(50, 1e-4);
    for (m, n) in [(70, 50), (50, 70)] {
        let a = with_spectrum::<T>(m, n, &sigma);
        let qlp = Options::new().iterations(0).tuxv(&a).unwrap();
        assert!(checked_error(&a, &qlp, false) < 30.0 * T::EPSILON);
        assert!(sigma.iter().enumerate().all(|(i, s)| (0.6..1.6).contains(&(qlp.x[(i, i)].modulus() / s))));
    }
}

fn a_tolerance_holds<T: Scalar>() {
    let a = with_spectrum::<T>(130, 140, &falling(130, T::EPSILON));
    for tolerance in [0.1, T::EPSILON.sqrt(), 450.0 * T::EPSILON] {
        for j in 0..3 {
            let error = checked_error(
                &a,
                &Options::new().tolerance(tolerance).iterations(j).tuxv(&a).unwrap(),
                j == 1,
            );
            assert!(
                error <= tolerance && error > 0.5 * tolerance,
                "{}: {error:e} for {tolerance:e}",
                T::NAME
            );
        }
    }
}
