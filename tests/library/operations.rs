//! What can be done with a factorization that one already has.

use rqrcp::{Error, Mat, Method, Options, Scalar, Warning, Workspace, c64};

use crate::support::*;

in_every_type!(
    the_pseudo_inverse_meets_penroses_conditions,
    solving_agrees_with_the_pseudo_inverse,
    the_determinant_is_that_of_known_factors,
    q_and_p_apply_from_either_side,
);

fn assert_close<T: Scalar>(found: &Mat<T>, expected: &Mat<T>) {
    let error = relative_error(&widen(found), &widen(expected));
    assert!(error < 2e3 * T::EPSILON, "{error:e}");
}

/// Square, tall and wide, of full rank and not, and with a kept column that depends on the first.
fn cases<T: Scalar>() -> Vec<(Mat<T>, Options, usize)> {
    let mut cases = Vec::new();
    for (rows, cols, rank) in
        [(6, 6, 6), (90, 90, 90), (150, 40, 40), (40, 150, 40), (80, 70, 25), (30, 50, 9)]
    {
        let a = with_spectrum::<T>(rows, cols, &falling(rank, 0.1));
        let options = Options::new().rcond(1e-3);
        cases.push((a.clone(), options.clone(), rank));
        cases.push((a.clone(), options.clone().method(Method::Trqrcp).block(8), rank));
        cases.push((columns(&a, &Vec::from_iter([0].into_iter().chain(0..cols))), options.keep(2), rank));
    }
    cases
}

fn the_pseudo_inverse_meets_penroses_conditions<T: Scalar>() {
    for (a, options, _) in cases::<T>() {
        let x = options.qr(&a).unwrap().pseudo_inverse().unwrap();
        let (ax, xa) = (times(&a, &x), times(&x, &a));
        assert_close(&times(&ax, &a), &a);
        assert_close(&times(&xa, &x), &x);
        assert_close(&adjoint(&ax), &ax);
        assert_close(&adjoint(&xa), &xa);
    }
}

fn solving_agrees_with_the_pseudo_inverse<T: Scalar>() {
    for (a, options, rank) in cases::<T>() {
        let b = gaussian::<T>(a.rows(), 1, 8);
        let x = times(&options.qr(&a).unwrap().pseudo_inverse().unwrap(), &b);
        let residual = norm(&minus(&times(&a, &x), &b));
        for scale in [1.0, T::MIN_POSITIVE.sqrt(), T::MAX / 1e3] {
            let [a, b] = [&a, &b].map(|matrix| scale_columns(matrix, |_| scale));
            let solution = options.qr(&a).unwrap().solve(&b).unwrap();
            assert_close(&solution.x, &x);
            assert!((solution.residuals[0] / scale - residual).abs() < 1e4 * T::EPSILON);
            assert_eq!(solution.rank, rank);
            assert!(
                solution
                    .warnings
                    .iter()
                    .all(|warning| matches!(warning, Warning::DependentKeptColumns { .. }))
            );
        }
    }
}

#[test]
fn solving_takes_subnormal_columns_that_are_kept_twice() {
    let a = Mat::from_rows(&[[1e-310, 1e-310, 0.0], [0.0, 0.0, 1e-310f64]]);
    let x = Options::new().keep(2).qr(&a).unwrap().solve(Mat::from_rows(&[[2e-310], [1e-310]])).unwrap().x;
    assert!(x.as_slice().iter().all(|entry| (entry - 1.0).abs() < 1e-12), "{x:?}");
}

#[test]
fn solving_fits_a_column_in_tiny_units_unless_it_explains_nothing() {
    let unscaled = gaussian::<f64>(20, 3, 1);
    let qr = rqrcp::qr(scale_columns(&unscaled, |j| [1.0, 1e-20, 1.0][j])).unwrap();
    let fitted = qr.solve(times(&unscaled, &Mat::from_rows(&[[1.0], [2.0], [3.0]]))).unwrap();
    assert!(fitted.rank == 3 && (fitted.x[(1, 0)] / 2e20 - 1.0).abs() < 1e-13 && fitted.warnings.is_empty());
    let unrelated = qr.solve(gaussian::<f64>(20, 1, 2)).unwrap();
    assert!(unrelated.dependent_columns == [1] && norm(&unrelated.x) < 3.0 && unrelated.warnings.is_empty());
}

#[test]
fn solving_takes_zero_and_empty_matrices_and_refuses_bad_sides() {
    for (rows, cols) in [(0, 0), (0, 2), (2, 0), (3, 2)] {
        let qr = rqrcp::qr(Mat::<f64>::zeros(rows, cols)).unwrap();
        assert_eq!(qr.pseudo_inverse().unwrap(), Mat::zeros(cols, rows));
        assert_eq!(qr.solve(Mat::from_fn(rows, 1, |_, _| 1.0)).unwrap().x, Mat::zeros(cols, 1));
    }
    let qr = rqrcp::qr(gaussian::<f64>(2, 2, 1)).unwrap();
    assert!(matches!(qr.solve(Mat::zeros(3, 1)), Err(Error::RowMismatch { .. })));
    assert!(matches!(qr.solve(Mat::from_rows(&[[1.0], [f64::NAN]])), Err(Error::NotANumber { row: 1, .. })));
}

fn the_determinant_is_that_of_known_factors<T: Scalar>() {
    for order in [0, 1, 2, 7, 40, 150] {
        let entries = scale_columns(&gaussian::<T>(order, order, 5), |_| 0.3 / order as f64);
        let pivot =
            |j: usize| T::from_parts(if j.is_multiple_of(3) { -1.25 } else { 0.8 }, 0.1 * (j % 4) as f64);
        let triangle = |keeps: fn(usize, usize) -> bool, diagonal: &dyn Fn(usize) -> T| {
            Mat::from_fn(order, order, |i, j| {
                if i == j {
                    diagonal(j)
                } else if keeps(i, j) {
                    entries[(i, j)]
                } else {
                    T::ZERO
                }
            })
        };
        let a = times(&triangle(|i, j| i > j, &|_| T::ONE), &triangle(|i, j| i < j, &pivot));
        let expected: c64 = (0..order).map(|j| c64::new(pivot(j).real(), pivot(j).imag())).product();
        for name in [Method::Auto, Method::Qr, Method::Rqrcp, Method::Trqrcp] {
            let qr = method(name).qr(&a).unwrap();
            let (found, (sign, logarithm)) = (qr.determinant().unwrap(), qr.log_determinant().unwrap());
            for found in [found, sign.scaled(logarithm.exp())] {
                assert!((c64::new(found.real(), found.imag()) / expected - 1.0).modulus() < 1e3 * T::EPSILON);
            }
        }
    }
}

#[test]
fn a_determinant_out_of_range_is_an_error_but_has_a_logarithm() {
    for (scale, error) in [(1e200f64, Error::ResultOverflow), (1e-200, Error::ResultUnderflow)] {
        let qr = rqrcp::qr(scale_columns(&Mat::<f64>::identity(30, 30), |_| scale)).unwrap();
        assert_eq!(qr.determinant(), Err(error));
        assert!((qr.log_determinant().unwrap().1 / (30.0 * scale.ln()) - 1.0).abs() < 1e-14);
    }
    assert_eq!(rqrcp::qr(Mat::from_fn(90, 90, |_, _| 1.0)).unwrap().determinant(), Ok(0.0));
    assert_eq!(rqrcp::qr(Mat::<f64>::zeros(2, 2)).unwrap().log_determinant(), Ok((0.0, f64::NEG_INFINITY)));
    assert!(matches!(
        rqrcp::qr(gaussian::<f64>(3, 2, 1)).unwrap().determinant(),
        Err(Error::NotSquare { .. })
    ));
    assert_eq!(
        Options::new().rank(2).qr(gaussian::<f64>(3, 3, 1)).unwrap().determinant(),
        Err(Error::Truncated)
    );
}

fn q_and_p_apply_from_either_side<T: Scalar>() {
    let qr = Options::new().block(8).rank(20).qr(gaussian::<T>(37, 29, 1)).unwrap();
    let (q, p) = (qr.full_q().unwrap(), columns(&Mat::<T>::identity(29, 29), qr.permutation()));
    let check = |c: Mat<T>,
                 apply: &dyn Fn(&mut Mat<T>) -> Result<(), Error>,
                 expected: &dyn Fn(&Mat<T>) -> Mat<T>| {
        let mut found = c.clone();
        apply(&mut found).unwrap();
        assert_close(&found, &expected(&c));
        assert!(apply(&mut Mat::zeros(3, 3)).is_err());
    };
    check(gaussian(600, 37, 2), &|c| qr.apply_q_on_the_right(c), &|c| times(c, &q));
    check(gaussian(5, 37, 2), &|c| qr.apply_q_adjoint_on_the_right(c), &|c| times(c, &adjoint(&q)));
    check(gaussian(29, 4, 2), &|c| qr.apply_p(c), &|c| times(&p, c));
    check(gaussian(29, 4, 2), &|c| qr.apply_p_adjoint(c), &|c| times(&adjoint(&p), c));
    check(gaussian(4, 29, 2), &|c| qr.apply_p_on_the_right(c), &|c| times(c, &p));
    check(gaussian(4, 29, 2), &|c| qr.apply_p_adjoint_on_the_right(c), &|c| times(c, &adjoint(&p)));
}

#[test]
fn another_threshold_gives_what_factoring_again_would() {
    let a = with_spectrum::<f64>(80, 60, &falling(60, 1e-12));
    let qr = rqrcp::qr(&a).unwrap();
    for rcond in [0.0, 1e-9, 1e-3, 2.0] {
        let again = Options::new().rcond(rcond).qr(&a).unwrap();
        assert_eq!(qr.rank_at(rcond), Ok(again.rank()));
        assert_eq!(qr.clone().with_rcond(rcond).unwrap().null_basis(), again.null_basis());
    }
    assert!(qr.rank_at(f64::NAN).is_err() && qr.rank_at(-1.0).is_err());
}

#[test]
fn copies_outlive_the_matrix_and_the_original() {
    let (a, b) = (with_spectrum::<f64>(50, 40, &falling(30, 0.1)), gaussian::<f64>(50, 1, 2));
    let mut overwritten = a.clone();
    let borrowed = Options::new().qr_in_place(&mut overwritten, &mut Workspace::new()).unwrap();
    assert_stable(&a, &borrowed.clone());
    let owned = borrowed.into_owned().unwrap();
    drop(overwritten);
    assert_stable(&a, &owned);

    let solver = Options::new().least_squares(&a).unwrap().clone();
    assert_eq!(solver.solve(&b).unwrap().x, rqrcp::lstsq(&a, &b).unwrap().x);
}
