//! Designs that people bring to least squares.

use std::f64::consts::PI;

use rqrcp::{Mat, Options, Scalar, Solution, lstsq};

use crate::awkward::exact_difference;
use crate::support::*;

in_every_type!(
    large_columns_that_repeat_share_their_coefficient,
    the_shortest_solution_of_a_polynomial_fits,
    kept_columns_stay_unless_dependent
);

fn real<T: Scalar>(rows: usize, cols: usize, entry: impl Fn(usize, usize) -> f64) -> Mat<T> {
    Mat::from_fn(rows, cols, |i, j| T::from_real(entry(i, j)))
}

/// The residual, once the reported one is known to agree with it.
fn true_residual<T: Scalar>(a: &Mat<T>, b: &Mat<T>, solution: &Solution<T>) -> f64 {
    let residual = norm(&exact_difference(b, a, &solution.x));
    assert!(
        (solution.residuals[0] / residual - 1.0).abs() < 1e-3,
        "{:e} is not {residual:e}",
        solution.residuals[0]
    );
    residual
}

fn the_shortest_solution_of_a_polynomial_fits<T: Scalar>() {
    let (time, terms) = (|i: usize| 1.0 + 59.0 * i as f64 / 79.0, if T::EPSILON < 1e-10 { 28 } else { 15 });
    let a = real::<T>(80, terms, |i, j| time(i).powi(j as i32));
    let b = real::<T>(80, 1, |i, _| (time(i) / 9.0).cos());
    let solver = Options::new().least_squares(&a).unwrap();
    let (shortest, basic) = (solver.solve(&b).unwrap(), solver.solve_basic(&b).unwrap());
    assert!(true_residual(&a, &b, &shortest) < true_residual(&a, &b, &basic) + 1e4 * T::EPSILON);
    assert!(norm(&shortest.x) <= norm(&basic.x) && basic.warnings.is_empty());
    assert_eq!(shortest.warnings, []);
}

/// The small columns alone span the large ones.
fn large_columns_that_repeat_share_their_coefficient<T: Scalar>() {
    for large in [0.25, 0.5, 0.9].map(|power| T::EPSILON.powf(-power).round()) {
        let rows = [[large, large, 2.0, -3.0], [0.0, 0.0, -1.0, -1.0]];
        for mix in [0.0, 1.0] {
            let a = real::<T>(2, 4, |i, j| rows[i][j] + mix * i as f64 * rows[0][j]);
            let b = real::<T>(2, 1, |i, _| [1.0, mix - 3.0][i]);
            let weight = 5.0 / (4.0 * large * large + 25.0);
            let exact = [large * weight, large * weight, 1.5 + 2.5 * weight, 1.5 - 2.5 * weight];
            for x in [lstsq(&a, &b).unwrap().x, rqrcp::qr(&a).unwrap().solve(&b).unwrap().x] {
                let error = norm(&minus(&x, &real(4, 1, |j, _| exact[j])));
                assert!(error < 50.0 * T::EPSILON, "{large} {mix}: {x:?}");
            }
        }
    }
}

/// The shortest solution is orthogonal to (1, 1, −1), although its terms are then far larger than `b`.
#[test]
fn a_total_of_a_large_and_a_small_column_shares_the_fit() {
    for seed in 0..20 {
        let z = gaussian::<f64>(30, 3, seed);
        let parts = |i: usize| [(5e4 + 1e4 * z[(i, 0)]).round(), (50.0 + 10.0 * z[(i, 1)]).round() / 100.0];
        let a = real::<f64>(30, 3, |i, j| if j < 2 { parts(i)[j] } else { parts(i).iter().sum() });
        let (b, qr) = (real(30, 1, |i, _| parts(i)[1] + z[(i, 2)]), rqrcp::qr(&a).unwrap());
        for x in [lstsq(&a, &b).unwrap().x, qr.solve(&b).unwrap().x, times(&qr.pseudo_inverse().unwrap(), &b)]
        {
            assert!((x[(0, 0)] + x[(1, 0)] - x[(2, 0)]).abs() < 1e-8 * norm(&x), "{seed}: {x:?}");
        }
    }
}

/// The two stamps differ by 60 times the intercept.
#[test]
fn a_shifted_time_stamp_takes_the_place_of_the_intercept() {
    let a = real::<f64>(100, 3, |i, j| if j == 0 { 1.0 } else { 1.7e9 + (86_400 * i + 60 * (j - 1)) as f64 });
    let b = real::<f64>(100, 1, |i, _| i as f64);
    for x in [lstsq(&a, &b).unwrap().x, rqrcp::qr(&a).unwrap().solve(&b).unwrap().x] {
        let exact = Mat::from_rows(&[[-10.925], [327.75], [-327.75]]);
        assert!(norm(&minus(&x, &exact)) < 1e-3, "{x:?}");
    }
}

/// The stamps are the sum of the last three columns, so the shortest solution is orthogonal to that.
#[test]
fn a_trend_for_each_group_has_the_least_norm() {
    let stamp = |i: usize| 1.7e12 + 6e4 * i as f64;
    let a =
        real::<f64>(300, 5, |i, j| if j == 0 { 1.0 } else { stamp(i) * f64::from(j == 1 || j == 2 + i % 3) });
    let noise = gaussian::<f64>(300, 1, 1);
    let b = real(300, 1, |i, _| 0.01 * i as f64 + 0.03 * noise[(i, 0)]);
    let solution = lstsq(&a, &b).unwrap();
    let x = solution.x.col(0);
    assert!(true_residual(&a, &b, &solution) < 0.03 * norm(&noise) && solution.warnings.is_empty());
    assert!((x[2] + x[3] + x[4] - x[1]).abs() < 1e-15 * norm(&solution.x), "{x:?}");
}

#[test]
fn a_million_years_in_single_precision_have_a_slope() {
    let a = real::<f32>(1_000_000, 2, |i, j| if j == 0 { 1.0 } else { (2015 + i % 6) as f64 });
    let solution = lstsq(&a, real::<f32>(1_000_000, 1, |i, _| (6 + i % 6) as f64 / 2.0)).unwrap();
    // The last bit depends on the instruction set.
    let is_right = |(found, expected): (&f32, f32)| (found / expected - 1.0).abs() <= f32::EPSILON;
    assert!(
        solution.rank == 2 && solution.x.col(0).iter().zip([-1004.5, 0.5]).all(is_right),
        "{:?}",
        solution.x
    );
}

#[test]
fn heavy_rows_may_come_last() {
    let (entries, x) = (gaussian::<f64>(40, 6, 2), real::<f64>(6, 1, |i, _| 1.0 + i as f64));
    let weighted = |bits: i32| {
        real::<f64>(40, 6, |i, j| (64.0 * entries[(i, j)]).round() * 2f64.powi(bits * i32::from(i >= 38)))
    };
    let error = |solution: &Solution<f64>| relative_error(&widen(&solution.x), &widen(&x));
    let (heavy, crushing) = (weighted(40), weighted(70));
    let solution = lstsq(&heavy, times(&heavy, &x)).unwrap();
    assert!(error(&solution) < 1e-15 && solution.warnings.is_empty());

    let b = times(&crushing, &x);
    for options in [Options::new(), Options::new().rcond(1e-30)] {
        let solution = options.least_squares(&crushing).unwrap().solve(&b).unwrap();
        assert!(error(&solution) < 1e-14 && solution.warnings.is_empty());
    }
}

/// Three heavy rows say that x₀ + x₁ is 1, 2 and 6. So it is 3, and the light rows have only the difference to fit.
#[test]
fn heavy_rows_that_contradict_each_other_are_averaged() {
    let a = Mat::from_rows(&[[1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [1.0, 1.0], [1.0, 1.0f64]]);
    let b = Mat::from_rows(&[[4.0], [1.0], [1.0], [2.0], [6.0]]);
    for heavy in [1e20, 1e40, 1e200] {
        let fit = Options::new()
            .weights([1.0, heavy, 1.0, heavy, heavy])
            .least_squares(&a)
            .unwrap()
            .solve(&b)
            .unwrap();
        assert!((fit.x[(0, 0)] - 3.0).abs() < 1e-13 && fit.x[(1, 0)].abs() < 1e-13, "{heavy}: {:?}", fit.x);
        assert!((fit.residuals[0] / (14.0 * heavy).sqrt() - 1.0).abs() < 1e-13 && fit.warnings.is_empty());
    }
}

/// The constraint x₀ = x₁, twice, leaves the mean of four numbers.
#[test]
fn a_heavy_constraint_leaves_the_standard_errors_of_the_rest() {
    let a = Mat::from_rows(&[[1.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.0, 1.0], [1.0, -1.0], [3.0, -3.0f64]]);
    let b = Mat::from_rows(&[[1.0], [1.0], [1.0], [5.0], [0.0], [0.0]]);
    let fit = Options::new()
        .weights([1.0, 1.0, 1.0, 1.0, 1e60, 1e60])
        .least_squares(&a)
        .unwrap()
        .solve(&b)
        .unwrap();
    let errors = fit.standard_errors().unwrap();
    assert!(
        (0..2)
            .all(|j| (fit.x[(j, 0)] - 2.0).abs() < 1e-14 && (errors[(j, 0)] - 0.75f64.sqrt()).abs() < 1e-14)
    );
}

#[test]
fn a_centred_row_of_rounding_error_is_no_equation() {
    let centred =
        |step: f64, i: usize| step * (i + 1) as f64 - (1..=5).map(|i| step * f64::from(i)).sum::<f64>() / 5.0;
    let a = real::<f64>(5, 2, |i, j| centred([0.1, 0.7][j], i) + [3e-17, -5e-17][j] * f64::from(i == 2));
    let fit = lstsq(&a, Mat::from_rows(&[[-2.0], [-1.5], [1.0], [0.5], [2.0]])).unwrap();
    assert!(fit.rank == 1 && norm(&fit.x) < 2.0, "{:?}", fit.x);
}

#[test]
fn a_tiny_column_is_fitted_only_if_it_explains_something() {
    let column = |t: f64, j: usize| [1.0, (PI * t).sin(), (PI * t).cos(), t, 1.6e-19 * (t % 7.0)][j];
    let (a, noise) = (real::<f64>(96, 5, |t, j| column(t as f64, j)), gaussian::<f64>(96, 1, 3));
    let solver = Options::new().least_squares(&a).unwrap();
    assert_eq!((solver.rank(), solver.dependent_columns(), solver.warnings()), (3, vec![1, 4], &[][..]));
    for fit in [solver.solve(&noise), solver.solve_basic(&noise), rqrcp::qr(&a).unwrap().solve(&noise)] {
        let fit = fit.unwrap();
        assert!(fit.dependent_columns == [1, 4] && fit.x[(1, 0)] == 0.0 && norm(&fit.x) < 1.0, "{:?}", fit.x);
    }
    for spread in [0.0, 0.1] {
        let fit =
            solver.solve(real::<f64>(96, 1, |t, _| 2.0 + 3e19 * a[(t, 4)] + spread * noise[(t, 0)])).unwrap();
        assert!(
            fit.dependent_columns == [1] && (fit.x[(4, 0)] / 3e19 - 1.0).abs() < 1e-13 + 0.1 * spread,
            "{spread} {:?}",
            fit.x
        );
    }
}

#[test]
fn a_side_that_needs_a_tiny_column_does_not_force_it_on_the_others() {
    let a = real::<f64>(30, 3, |t, j| [1.0, t as f64, (PI * t as f64).sin()][j]);
    let b = real::<f64>(30, 2, |t, side| [1.0 + 2.0 * t as f64 + (t as f64).cos(), a[(t, 2)]][side]);
    let (both, alone) = (lstsq(&a, &b).unwrap(), lstsq(&a, b.block(.., ..1)).unwrap());
    assert!(norm(&minus(&both.x.block(.., ..1).to_mat(), &alone.x)) < 1e-13, "{:?}", both.x);
    assert!((both.x[(2, 1)] - 1.0).abs() < 1e-12 && both.rank == 3, "{:?}", both.x);
}

#[test]
fn an_ill_posed_fit_is_short() {
    let a = real::<f64>(200, 80, |i, j| (-(0.1 + i as f64 / 40.0) * 10f64.powf(j as f64 / 20.0 - 2.0)).exp());
    let b = times(&a, &real(80, 1, |_, _| 1.0));
    let fit = lstsq(&a, &b).unwrap();
    assert!(norm(&fit.x) < 1.01 * 80f64.sqrt() && true_residual(&a, &b, &fit) < 1e-14 * norm(&b));
}

#[test]
fn a_flag_in_a_large_total_is_not_identified() {
    fn check<T: Scalar>(size: f64) {
        let (random, flag) = (gaussian::<f64>(60, 3, 1), |i: usize| f64::from(i.is_multiple_of(3)));
        let part = |i: usize| (size * random[(i, 0)].abs()).round();
        let a = real::<T>(60, 5, |i, j| [1.0, random[(i, 1)], part(i), flag(i), part(i) + flag(i)][j]);
        let errors = lstsq(&a, real::<T>(60, 1, |i, _| random[(i, 2)])).unwrap().standard_errors().unwrap();
        assert_eq!(
            Vec::from_iter(errors.col(0).iter().map(|error| error.is_nan())),
            [false, false, true, true, true]
        );
    }
    check::<f32>(5e5);
    check::<f64>(1e14);
}

#[test]
fn mixed_units_draw_no_warning() {
    let units: [&[f64]; 5] =
        [&[1.0, 1.7e18], &[3e16, 2e15, 1.0], &[1e-9, 1.0, 1e9], &[1e-6, 1e12], &[1e-30, 1e-31]];
    for units in units {
        let a = scale_columns(&gaussian::<f64>(500, units.len(), 4), |j| units[j]);
        assert_eq!(Options::new().least_squares(a).unwrap().warnings(), [], "{units:?}");
    }
    let powers = real::<f64>(50, 9, |i, j| (1e-4 * i as f64).powi(j as i32));
    assert_eq!(Options::new().least_squares(powers).unwrap().warnings(), []);
}

fn kept_columns_stay_unless_dependent<T: Scalar>() {
    let (extra, b) = (gaussian::<T>(60, 2, 5), gaussian::<T>(60, 1, 6));
    let a = Mat::from_fn(60, 7, |i, j| {
        if j < 5 { T::from_real(f64::from(j == 0 || j == 1 + i % 4)) } else { extra[(i, j - 5)] }
    });
    let free = lstsq(&a, &b).unwrap();
    for keep in [4, 7, 99] {
        let solver = Options::new().keep(keep).least_squares(&a).unwrap();
        let basic = solver.solve_basic(&b).unwrap();
        assert!(
            solver.dependent_columns() == [4]
                && basic.x[(4, 0)] == T::ZERO
                && solver.permutation()[..4] == [0, 1, 2, 3]
        );
        assert!((true_residual(&a, &b, &basic) / free.residuals[0] - 1.0).abs() < 20.0 * T::EPSILON);
    }

    // The last column is the second less a large multiple of the first.
    let start = (0.01 / T::EPSILON.sqrt()).round() * 100.0;
    let centred = real::<T>(60, 3, |i, j| [1.0, start + i as f64, i as f64][j]);
    assert_eq!(Options::new().keep(3).least_squares(&centred).unwrap().dependent_columns(), [2]);

    let qr = Options::new().keep(7).qr(&a).unwrap();
    assert_eq!((qr.rank(), qr.warnings()[0].columns()), (6, &[4][..]));
    let (range, null) = (qr.range_basis().unwrap(), qr.null_basis().unwrap());
    assert!(null.cols() == 1 && norm(&times(&a, &null)) < 100.0 * T::EPSILON);
    assert!(
        range.cols() == 6
            && norm(&minus(&a, &times(&range, &times(&adjoint(&range), &a)))) < 100.0 * T::EPSILON
    );
}

#[test]
fn a_polynomial_over_a_wide_range_is_fitted() {
    fn check<T: Scalar>(degrees: std::ops::Range<usize>) {
        let b =
            Mat::from_fn(200, 1, |i, _| T::from_real((i as f64 * 0.03).sin() + 0.1 * ((i * i) as f64).cos()));
        for cols in degrees {
            let a =
                Mat::from_fn(200, cols, |i, j| T::from_real((50.0 - 55.0 * i as f64 / 199.0).powi(j as i32)));
            for x in [lstsq(&a, &b).unwrap().x, rqrcp::qr(&a).unwrap().solve(&b).unwrap().x] {
                let residual = norm(&minus(&times(&widen(&a), &widen(&x)), &widen(&b)));
                assert!(residual < 1.1, "{} with {cols} columns: {residual}", T::NAME);
            }
        }
    }
    check::<f32>(8..18);
    check::<f64>(18..40);
}

#[test]
fn a_few_spare_rows_do_not_vouch_for_a_column_of_rounding_error() {
    let waves = |t: usize, j: usize| (std::f64::consts::FRAC_PI_2 * (t * j.div_ceil(2)) as f64).sin_cos();
    let a = Mat::from_fn(6, 5, |t, j| if j == 0 || j % 2 == 1 { waves(t, j).1 } else { waves(t, j).0 });
    for seed in 0..300 {
        assert_eq!(lstsq(&a, gaussian(6, 1, seed)).unwrap().dependent_columns, [4], "seed {seed}");
        let b = times(&a.block(..5, ..4).to_mat(), &gaussian(4, 1, seed));
        assert_eq!(lstsq(a.block(..5, ..), b).unwrap().dependent_columns, [4], "square, seed {seed}");
    }
}

#[test]
fn heavy_weights_do_not_change_which_coefficients_are_identified() {
    for seed in 0..100 {
        let noise = gaussian::<f64>(20, 3, seed);
        let a =
            Mat::from_fn(
                20,
                5,
                |i, j| if j < 3 { f64::from(j == 0 || j == 1 + i % 2) } else { noise[(i, j - 3)] },
            );
        let weights = Vec::from_iter((0..20).map(|i| if i == 3 || i == 8 { 1e20 } else { 1.0 }));
        let errors = Options::new()
            .weights(weights)
            .lstsq(&a, noise.block(.., 2..))
            .unwrap()
            .standard_errors()
            .unwrap();
        assert_eq!(
            Vec::from_iter(errors.col(0).iter().map(|error| error.is_nan())),
            [true, true, true, false, false]
        );
    }
}
