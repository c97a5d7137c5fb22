//! Well-conditioned patterns whose rows or columns are scaled until the matrix looks singular.
//!
//! The scales are powers of two, so the right answers are those of the unscaled matrix.

use rqrcp::{Mat, Method, Options, Scalar, Workspace, lstsq};

use crate::support::*;

in_every_type!(
    light_rows_keep_their_digits,
    systems_are_solved_whatever_their_scales,
    both_sides_may_be_scaled_wherever_the_factors_lie
);

const PATTERNS: [fn(usize, usize) -> bool; 6] = [
    |_, _| true,
    |i, j| (i * 7919 + j * j * 104_729) % 61 == 0,
    |i, j| i.abs_diff(j) < 3,
    |i, j| i <= j,
    |i, j| i / 9 == j / 9,
    |i, j| i == 0 || j == 0,
];

/// Copies of the identity, one below the other, with random entries in a `pattern`. Its condition is below 3.
pub fn patterned<T: Scalar>(rows: usize, cols: usize, pattern: usize) -> Mat<T> {
    let z = gaussian::<T>(rows, cols, pattern as u64);
    let noise =
        Mat::from_fn(rows, cols, |i, j| if PATTERNS[pattern](i % cols, j) { z[(i, j)] } else { T::ZERO });
    let size = 0.5 / norm(&noise).max(1.0);
    Mat::from_fn(rows, cols, |i, j| T::from_real(f64::from(i % cols == j)) + noise[(i, j)].scaled(size))
}

/// Falling scales for so many lines, down to `ε²`: in two levels, with one large, and graded.
pub fn scalings<T: Scalar>(count: usize) -> [Vec<f64>; 3] {
    let levels: [&dyn Fn(usize) -> f64; 3] =
        [&|i| f64::from(i >= count / 2), &|i| 0.55 * f64::from(i > 0), &|i| i as f64 / count as f64];
    levels.map(|level| (0..count).map(|i| (2.0 * T::EPSILON.log2() * level(i)).round().exp2()).collect())
}

fn light_rows_keep_their_digits<T: Scalar>() {
    for pattern in 0..PATTERNS.len() {
        let unscaled = patterned::<T>(170, 170, pattern);
        let volume = method(Method::QrUnblocked).qr(&unscaled).unwrap().log_determinant().unwrap().1;
        for scales in scalings::<T>(170) {
            let (a, volume) =
                (scale_rows(&unscaled, |i| scales[i]), volume + scales.iter().map(|x| x.ln()).sum::<f64>());
            for named in [Method::Auto, Method::Rqrcp, Method::Trqrcp] {
                let qr = method(named).qr(&a).unwrap();
                let (errors, what) =
                    (errors_by_line(&a, &qr), format!("{named}, {} pattern {pattern}", T::NAME));
                assert!(errors.iter().all(|&error| error < 100.0), "{what}: {errors:?}");
                assert!((qr.log_determinant().unwrap().1 - volume).abs() < 1e5 * T::EPSILON, "{what}");
            }
        }
    }
}

fn systems_are_solved_whatever_their_scales<T: Scalar>() {
    let shapes = [(4, 4), (30, 30), (40, 7), (170, 170)];
    for (pattern, (rows, cols)) in
        (0..PATTERNS.len()).flat_map(|pattern| shapes.map(|shape| (pattern, shape)))
    {
        let (unscaled, ones) = (patterned::<T>(rows, cols, pattern), Mat::from_fn(cols, 1, |_, _| T::ONE));
        let sums = times(&unscaled, &ones);
        let check = |x: &Mat<T>, what: &str| {
            let error = norm(&minus(x, &ones)) / T::EPSILON;
            assert!(error < 3000.0, "{what}, {} {rows}×{cols}, pattern {pattern}: {error} ε", T::NAME);
        };
        for scales in scalings::<T>(rows) {
            let (a, b) = (scale_rows(&unscaled, |i| scales[i]), scale_rows(&sums, |i| scales[i]));
            let (fit, qr) = (lstsq(&a, &b).unwrap(), rqrcp::qr(&a).unwrap());
            assert_eq!((fit.rank, &fit.warnings[..]), (cols, &[][..]));
            check(&fit.x, "scaled rows");
            check(&qr.solve(&b).unwrap().x, "scaled rows, by the factors");
            if rows == cols {
                check(&times(&qr.pseudo_inverse().unwrap(), &b), "scaled rows, by the inverse");
            }
            let reversed: Vec<usize> = (0..rows).rev().collect();
            let [a, b] = [a, b].map(|x| crate::support::rows(&x, &reversed));
            check(&lstsq(&a, &b).unwrap().x, "light rows first");
            let qr = rqrcp::qr(a).unwrap();
            check(&qr.solve(&b).unwrap().x, "light rows first, by the factors");
            if rows == cols {
                check(&times(&qr.pseudo_inverse().unwrap(), &b), "light rows first, by the inverse");
            }
        }
        for scales in scalings::<T>(cols) {
            let scale = |j: usize| scales[(3 * j + 1) % cols];
            let a = scale_columns(&unscaled, scale);
            check(&scale_rows(&lstsq(&a, &sums).unwrap().x, scale), "scaled columns");
            check(
                &scale_rows(&rqrcp::qr(&a).unwrap().solve(&sums).unwrap().x, scale),
                "scaled columns, by the factors",
            );
        }
    }
}

#[test]
fn a_pattern_that_is_scaled_on_both_sides_is_solved() {
    for pattern in 0..PATTERNS.len() {
        let (unscaled, ones) = (patterned::<f64>(30, 30, pattern), Mat::from_fn(30, 1, |_, _| 1.0));
        let [row, column] = [7, 11].map(|step| move |i: usize| (-3.0 * (i * step % 30) as f64).exp2());
        let a = scale_columns(&scale_rows(&unscaled, row), column);
        let b = scale_rows(&times(&unscaled, &ones), row);
        for x in [lstsq(&a, &b).unwrap().x, rqrcp::qr(&a).unwrap().solve(&b).unwrap().x] {
            assert!(norm(&minus(&scale_rows(&x, column), &ones)) < 1e-9, "pattern {pattern}: {x:?}");
        }
    }
}

#[test]
fn the_pseudo_inverse_of_a_tall_matrix_keeps_light_rows() {
    let (heavy, light) = ([1.0, 1.0], [[1e-20, 2e-20], [3e-20, 1e-20f64]]);
    for a in [[heavy, light[0], light[1]], [light[0], light[1], heavy]].map(|rows| Mat::from_rows(&rows)) {
        let product = times(&rqrcp::qr(&a).unwrap().pseudo_inverse().unwrap(), &a);
        assert!(norm(&minus(&product, &Mat::identity(2, 2))) < 1e-14, "{product:?}");
    }
}

#[test]
fn a_light_row_before_a_heavy_one_counts_in_the_determinant() {
    let qr = rqrcp::qr(Mat::from_rows(&[[1.0, 2.0], [1e16, 1e16f64]])).unwrap();
    assert!((qr.determinant().unwrap() / -1e16 - 1.0).abs() < 1e-14);
    let x = qr.solve(Mat::from_rows(&[[5.0], [3e16]])).unwrap().x;
    assert!((x[(0, 0)] - 1.0).abs() < 1e-14 && (x[(1, 0)] - 2.0).abs() < 1e-14, "{x:?}");
}

/// The third row is light, and the two heavy ones cancel in all but their last digits.
#[test]
fn the_default_keeps_the_light_rows_of_a_sparse_matrix() {
    let z = gaussian::<f64>(3, 600, 1);
    let a = Mat::from_fn(3, 600, |i, j| [z[(0, j)], z[(0, j)] + 1e-9 * z[(1, j)], 1e-12 * z[(2, j)]][i]);
    let errors = errors_by_line(&a, &rqrcp::qr(&compress(&a)).unwrap());
    assert!(errors.iter().all(|&error| error < 100.0), "{errors:?}");
}

/// A string under a unit load, whose ends are held by penalties, hangs in a parabola.
#[test]
fn penalty_boundary_conditions_are_solved() {
    let entry = |i: usize, j: usize| {
        if i != j {
            -f64::from(i.abs_diff(j) == 1)
        } else if i.is_multiple_of(49) {
            1e20
        } else {
            2.0
        }
    };
    let (a, b) = (Mat::from_fn(50, 50, entry), Mat::from_fn(50, 1, |_, _| 1.0));
    let (qr, parabola) = (rqrcp::qr(&a).unwrap(), Mat::from_fn(50, 1, |i, _| (i * (49 - i)) as f64 / 2.0));
    for x in [qr.solve(&b).unwrap().x, times(&qr.pseudo_inverse().unwrap(), &b), lstsq(&a, &b).unwrap().x] {
        assert!(relative_error(&widen(&x), &widen(&parabola)) < 1e-12);
    }
}

#[test]
fn a_threshold_that_is_given_is_obeyed() {
    let (a, b) = (Mat::from_rows(&[[1e16, 1e16], [1.0, 2.0f64]]), Mat::from_rows(&[[2e16], [1.0]]));
    for (options, expected) in [(Options::new(), [3.0, -1.0]), (Options::new().rcond(1e-14), [1.0, 1.0])] {
        for x in [
            options.qr(&a).unwrap().solve(&b).unwrap().x,
            options.least_squares(&a).unwrap().solve(&b).unwrap().x,
        ] {
            assert!(x.col(0).iter().zip(expected).all(|(x, expected)| (x - expected).abs() < 1e-14), "{x:?}");
        }
    }
}

#[test]
fn a_row_of_zeros_is_not_taken_for_a_light_one() {
    let a = Mat::from_fn(
        30,
        30,
        |i, j| if i == 0 { 0.0 } else { ((i * j + j) as f64).sin() + f64::from(i == j) },
    );
    let solution = rqrcp::qr(&a).unwrap().solve(gaussian::<f64>(30, 1, 1)).unwrap();
    assert!(solution.rank == 29 && norm(&solution.x) < 1e3);
}

/// Rows and columns in a scattered order of size, in patterns that may have stray tiny entries.
fn both_sides_may_be_scaled_wherever_the_factors_lie<T: Scalar>() {
    for (pattern, order, stray) in
        (0..PATTERNS.len()).flat_map(|k| [(k, 6, 0.0), (k, 6, T::EPSILON), (k, 170, 0.0)])
    {
        let clean = patterned::<T>(order, order, pattern);
        let unscaled = Mat::from_fn(order, order, |i, j| {
            clean[(i, j)] + T::from_real(stray * f64::from((i + 2 * j) % 3 == 0))
        });
        let volume = method(Method::QrUnblocked).qr(&unscaled).unwrap().log_determinant().unwrap().1;
        let cases = scalings::<T>(order).into_iter().flat_map(|scales| [(scales.clone(), 1), (scales, 11)]);
        for (turn, (scales, step)) in (pattern..).zip(cases) {
            let [of_row, of_col] =
                [step, 7].map(|step| Vec::from_iter((0..order).map(|i| scales[i * step % order].sqrt())));
            let a = Mat::from_fn(order, order, |i, j| unscaled[(i, j)].scaled(of_row[i] * of_col[j]));
            let volume = volume + of_row.iter().chain(&of_col).map(|x| x.ln()).sum::<f64>();
            let b = times(&a, &Mat::from_fn(order, 1, |j, _| T::from_real(1.0 / of_col[j])));
            let mut memory = a.clone();
            // A large matrix has its factors in each of the three places by turns.
            for place in (0..3).filter(|place| order < 100 || turn % 3 == *place) {
                let qr = match place {
                    0 => rqrcp::qr(&a).unwrap(),
                    1 => rqrcp::qr(a.clone()).unwrap(),
                    _ => Options::new().qr_in_place(&mut memory, &mut Workspace::new()).unwrap(),
                };
                let what =
                    format!("{} pattern {pattern}, order {order}, stray {stray}, step {step}", T::NAME);
                assert!(
                    (qr.log_determinant().unwrap().1 - volume).abs()
                        < 100.0 * (order as f64 * T::EPSILON - volume * f64::EPSILON),
                    "{what}"
                );
                let inverse = qr.pseudo_inverse().unwrap();
                let inverse =
                    Mat::from_fn(order, order, |j, i| inverse[(j, i)].scaled(of_col[j] * of_row[i]));
                let left = minus(&times(&inverse, &unscaled), &Mat::identity(order, order));
                assert!(norm(&left) < 1e4 * T::EPSILON, "{what}");
                let x = qr.solve(&b).unwrap().x;
                assert!(
                    (0..order).all(|j| (x[(j, 0)].scaled(of_col[j]) - T::ONE).modulus() < 1e4 * T::EPSILON),
                    "{what}"
                );
            }
        }
    }
}

#[test]
fn rows_are_kept_only_where_they_would_be_lost_and_may_be_wanted() {
    let light_first = Mat::from_rows(&[[1.0, 2.0], [1e16, 1e16f64]]);
    let kept = |options: Options, a: &Mat<f64>| options.qr(a).unwrap().first_rows().is_some();
    assert!(kept(Options::new(), &light_first) && !kept(Options::new().scale(false), &light_first));
    assert!(!kept(Options::new(), &Mat::from_rows(&[[1e16, 1e16], [1.0, 2.0]])));
    assert!(!kept(Options::new(), &gaussian(200, 200, 1)));
}

#[test]
fn a_penalty_and_an_ill_posed_part_leave_the_rest_of_an_inverse() {
    let entry = |i: usize, j: usize| match (i, j) {
        (0, 0) => 1e20,
        (1, 1) => 4.0,
        (2.., 2..) => 1.0 / (i + j - 3) as f64,
        _ => 0.0,
    };
    let inverse = rqrcp::qr(Mat::from_fn(16, 16, entry)).unwrap().pseudo_inverse().unwrap();
    assert!((inverse[(1, 1)] - 0.25).abs() < 1e-14, "{inverse:?}");
}

/// With even rows it is nearly diagonal, and its unknowns differ by more than twice the precision.
#[test]
fn a_graded_triangle_is_solved_for_every_unknown() {
    for (order, decades) in [(20, 24.0), (100, 30.0), (100, 120.0)] {
        let (z, d) = (gaussian::<f64>(order, order, 1), |i: usize| {
            10f64.powf(decades * (0.5 - i as f64 / order as f64))
        });
        let a = Mat::from_fn(order, order, |i, j| {
            d(i) * d(j) * if i == j { 3.0 } else { f64::from(i < j) * z[(i, j)] / 10.0 }
        });
        let b = times(&a, &Mat::from_fn(order, 1, |j, _| 1.0 / d(j)));
        for x in [lstsq(&a, &b).unwrap().x, rqrcp::qr(&a).unwrap().solve(&b).unwrap().x] {
            assert!((0..order).all(|j| (x[(j, 0)] * d(j) - 1.0).abs() < 1e-12), "{order}, {decades}: {x:?}");
        }
    }
}
