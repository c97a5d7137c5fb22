//! Weighted fits, their covariance, and fits to many right-hand sides.

use rqrcp::{Mat, Options, Scalar, lstsq};

use crate::support::*;

in_every_type!(
    a_weight_counts_a_row_so_many_times,
    the_covariance_inverts_the_gram_matrix,
    many_sides_fit_as_one_does
);

fn a_weight_counts_a_row_so_many_times<T: Scalar>() {
    let (a, b) = (gaussian::<T>(40, 5, 1), gaussian::<T>(40, 1, 2));
    let repeated: Vec<usize> = (0..40).flat_map(|i| vec![i; i % 4]).collect();
    let weights: Vec<f64> = (0..40).map(|i| f64::from(i % 4)).collect();
    let fit = Options::new().weights(weights).least_squares(&a).unwrap().solve(&b).unwrap();
    let plain = lstsq(rows(&a, &repeated), rows(&b, &repeated)).unwrap();
    assert!(relative_error(&widen(&fit.x), &widen(&plain.x)) < 50.0 * T::EPSILON);
    assert!((fit.residuals[0] / plain.residuals[0] - 1.0).abs() < 50.0 * T::EPSILON);
    assert_eq!(fit.degrees_of_freedom().unwrap(), 25);
    for bad in [vec![1.0; 39], vec![-1.0; 40], vec![f64::NAN; 40]] {
        assert!(Options::new().weights(bad).least_squares(&a).is_err());
    }
}

fn the_covariance_inverts_the_gram_matrix<T: Scalar>() {
    for m in [30, 5000] {
        let (plain, unit) = (gaussian::<T>(m, 6, 1), |j: usize| 100f64.powi(j as i32 - 3));
        let fit = lstsq(scale_columns(&plain, unit), gaussian::<T>(m, 2, 2)).unwrap();
        let (covariance, variance) =
            (widen(&fit.covariance(1).unwrap()), fit.residuals[1].powi(2) / (m - 6) as f64);
        let inverse = scale_rows(&scale_columns(&covariance, unit), |i| unit(i) / variance);
        let product = times(&times(&adjoint(&widen(&plain)), &widen(&plain)), &inverse);
        assert!(relative_error(&product, &Mat::identity(6, 6)) < 100.0 * T::EPSILON);
        let errors = fit.standard_errors().unwrap();
        assert!(
            (0..6).all(|j| (errors[(j, 1)].powi(2) / covariance[(j, j)].re - 1.0).abs() < 100.0 * T::EPSILON)
        );
        assert!(fit.covariance(2).is_err());
    }
}

fn many_sides_fit_as_one_does<T: Scalar>() {
    let least = T::EPSILON.powf(0.4);
    let matrices = [
        (with_spectrum::<T>(300, 20, &falling(20, least)), 1.0 / least),
        (with_spectrum::<T>(60, 40, &falling(25, 0.1)), 10.0),
        (gaussian::<T>(3000, 8, 1), 1.0),
        (gaussian::<T>(20, 90, 1), 3.0),
        (scale_rows(&gaussian::<T>(30, 10, 1), |i| if i < 27 { least } else { 1.0 }), 10.0),
    ];
    for (a, condition) in matrices {
        let solver = Options::new().least_squares(&a).unwrap();
        for sides in [5, 70] {
            let b = times(&a, &gaussian::<T>(a.cols(), sides, 2));
            let (all, last) = (solver.solve(&b).unwrap(), solver.solve(columns(&b, &[sides - 1])).unwrap());
            let error = relative_error(&widen(&columns(&all.x, &[sides - 1])), &widen(&last.x));
            assert!(error < 30.0 * condition * T::EPSILON, "{}×{}: {error:e}", a.rows(), a.cols());
            assert!(all.residuals.iter().all(|&residual| residual < 30.0 * T::EPSILON * norm(&b)));
        }
    }
}

#[test]
fn a_coefficient_that_is_not_identified_has_no_standard_error() {
    let (a, b) = (columns(&gaussian::<f64>(30, 3, 1), &[0, 1, 2, 1]), gaussian::<f64>(30, 1, 2));
    let solver = Options::new().keep(4).least_squares(&a).unwrap();
    let reduced = lstsq(columns(&a, &[0, 1, 2]), &b).unwrap().standard_errors().unwrap();
    for (fit, unknown) in [(solver.solve_basic(&b), &[3][..]), (solver.solve(&b), &[1, 3])] {
        let errors = fit.unwrap().standard_errors().unwrap();
        for j in 0..4 {
            let error = errors[(j, 0)];
            assert!(if unknown.contains(&j) {
                error.is_nan()
            } else {
                (error - reduced[(j, 0)]).abs() < 1e-14
            });
        }
    }
    let square = lstsq(gaussian::<f64>(3, 3, 1), gaussian::<f64>(3, 1, 2)).unwrap();
    assert!(square.standard_errors().unwrap().as_slice().iter().all(|error| error.is_nan()));
}

#[test]
fn light_rows_of_a_wide_matrix_are_fitted_as_closely_as_heavy_ones() {
    let (even, b) = (gaussian::<f64>(40, 500, 1), gaussian::<f64>(40, 1, 2));
    let expected = lstsq(&even, &b).unwrap().x;
    for lightest in [1e-3, 1e-6, 1e-11] {
        let sizes = falling(40, lightest);
        let [a, b] = [&even, &b].map(|x| scale_rows(x, |i| sizes[i * 7 % 40]));
        assert!(relative_error(&widen(&lstsq(a, b).unwrap().x), &widen(&expected)) < 1e-13, "{lightest:e}");
    }
}
