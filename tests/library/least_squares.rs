//! Least squares, including the kinds of input that have broken other libraries.

use rqrcp::{Error, Mat, MatRef, Method, Options, Scalar, lstsq};

use crate::support::*;

in_every_type!(
    equal_columns_share_the_weight,
    any_shape_and_rank_gives_the_pseudo_inverse,
    the_norm_is_least_in_the_callers_units,
    tall_data_keeps_its_rank_and_shows_dependence,
    nothing_to_solve,
    the_ends_of_the_range,
);

fn column<T: Scalar>(entries: impl IntoIterator<Item = f64>) -> Mat<T> {
    let entries: Vec<f64> = entries.into_iter().collect();
    Mat::from_fn(entries.len(), 1, |i, _| T::from_real(entries[i]))
}

#[track_caller]
fn assert_entries<T: Scalar>(x: &Mat<T>, expected: &[f64], limit: f64) {
    let is_close =
        |(x, &expected): (&T, &f64)| (*x - T::from_real(expected)).modulus() <= limit * expected.abs();
    assert!(
        x.rows() == expected.len() && x.col(0).iter().zip(expected).all(is_close),
        "{x:?} is not {expected:?}"
    );
}

fn equal_columns_share_the_weight<T: Scalar>() {
    for copies in [2, 3, 40] {
        let solver = Options::new().least_squares(Mat::from_fn(60, copies, |_, _| T::ONE)).unwrap();
        let b = column::<T>((0..60).map(f64::from));
        let (shortest, basic) = (solver.solve(&b).unwrap(), solver.solve_basic(&b).unwrap());
        assert_entries(&shortest.x, &vec![29.5 / copies as f64; copies], 20.0 * T::EPSILON);
        let chosen = solver.permutation()[0];
        assert_entries(
            &basic.x,
            &(0..copies).map(|j| if j == chosen { 29.5 } else { 0.0 }).collect::<Vec<_>>(),
            20.0 * T::EPSILON,
        );
        assert!(
            shortest.rank == 1 && (shortest.residuals[0] / 17995f64.sqrt() - 1.0).abs() < 20.0 * T::EPSILON
        );
    }
}

#[test]
fn mixed_units_lose_no_column() {
    for unit in [1e5, 1e15, 1e19] {
        let rows = [[30.0 * unit, 2.0 * unit, 0.0], [0.0, 2.0 * unit, 0.0], [0.0, 0.0, 1.0]];
        for order in [[0, 1, 2], [2, 1, 0], [1, 2, 0]] {
            let solution =
                lstsq(columns(&Mat::from_rows(&rows), &order), column::<f64>([34.0 * unit, 4.0 * unit, 3.0]))
                    .unwrap();
            assert_entries(&solution.x, &order.map(|j| 1.0 + j as f64), 1e-10);
            assert_eq!(solution.rank, 3);
        }
    }
}

#[test]
fn a_line_through_time_stamps() {
    for (start, step) in [(1.7e9, 60.0), (1.7e12, 6e4), (1.7e9, 1.0)] {
        let a = Mat::from_fn(80, 2, |i, j| if j == 0 { start + step * i as f64 } else { 1.0 });
        let solution = lstsq(&a, column::<f64>(a.col(0).iter().map(|t| t / 4.0 - 4e8))).unwrap();
        assert_entries(&solution.x, &[0.25, -4e8], 1e-7);
        assert_eq!(solution.rank, 2);
    }
}

/// With `A = U·Σ·Vᴴ` known, the answer is `V·Σ⁻¹·Uᴴ·b`.
fn any_shape_and_rank_gives_the_pseudo_inverse<T: Scalar>() {
    for (m, n, rank) in
        [(40, 70, 5), (70, 40, 5), (1, 9, 1), (9, 1, 1), (260, 200, 200), (200, 260, 200), (300, 280, 133)]
    {
        let sigma = falling(rank, 0.05);
        let a = with_spectrum::<T>(m, n, &sigma);
        let inverse = adjoint(&with_spectrum::<T>(m, n, &sigma.iter().map(|s| 1.0 / s).collect::<Vec<_>>()));
        let (b, solver) = (gaussian::<T>(m, 9, 3), Options::new().least_squares(&a).unwrap());
        let (shortest, basic) = (solver.solve(&b).unwrap(), solver.solve_basic(&b).unwrap());
        assert_eq!(solver.rank(), rank);
        assert!(
            relative_error(&widen(&shortest.x), &widen(&times(&inverse, &b))) < 500.0 * T::EPSILON,
            "{} {m}×{n}",
            T::NAME
        );
        assert_eq!(basic.x.col(0).iter().filter(|&&x| x == T::ZERO).count(), n - rank);
        assert!(
            relative_error(&widen(&times(&a, &basic.x)), &widen(&times(&a, &shortest.x)))
                < 500.0 * T::EPSILON
        );
        let residual = norm(&columns(&minus(&b, &times(&a, &shortest.x)), &[8]));
        assert!((shortest.residuals[8] - residual).abs() < 2000.0 * T::EPSILON);
    }
}

/// The columns are `u`, `size·u` and `v`, so the weight of `u` is split as 1 to `size`.
fn the_norm_is_least_in_the_callers_units<T: Scalar>() {
    let basis = gaussian::<T>(50, 2, 4);
    let b = times(&basis, &column([5.0, 7.0]));
    for size in [3.0, 1e-5, 1e5, 1.0 / T::EPSILON] {
        for (order, small) in [([0, 1, 2], 1.0), ([2, 1, 0], 1.0), ([1, 2, 0], T::EPSILON)] {
            let a = scale_columns(&columns(&basis, &[0, 0, 1]), |j| [1.0, size, small][j]);
            let expected = [5.0 / (1.0 + size * size), 5.0 * size / (1.0 + size * size), 7.0 / small];
            let solution = lstsq(columns(&a, &order), &b).unwrap();
            let error = relative_error(&widen(&solution.x), &column(order.map(|j| expected[j])));
            assert!(
                error < 100.0 * T::EPSILON && solution.residuals[0] < 100.0 * T::EPSILON * norm(&b),
                "{} at {size:e}: {solution:?}",
                T::NAME
            );
        }
    }
}

fn tall_data_keeps_its_rank_and_shows_dependence<T: Scalar>() {
    let a = with_spectrum::<T>(300_000, 6, &falling(6, 1.0 / 300.0));
    let b = times(&a, &column([1.0; 6]));
    let solution = lstsq(&a, &b).unwrap();
    assert_entries(&solution.x, &[1.0; 6], 3000.0 * T::EPSILON);
    let dependent = Mat::from_fn(300_000, 7, |i, j| if j < 6 { a[(i, j)] } else { a[(i, 0)] + a[(i, 3)] });
    assert_eq!((solution.rank, lstsq(&dependent, &b).unwrap().rank), (6, 6));
}

fn nothing_to_solve<T: Scalar>() {
    for (m, n, sides) in [(0, 3, 1), (4, 0, 1), (0, 0, 2), (4, 3, 2), (4, 3, 0)] {
        let solution = lstsq(Mat::<T>::zeros(m, n), Mat::from_fn(m, sides, |_, _| T::ONE)).unwrap();
        assert_eq!(
            (solution.rank, solution.x, solution.residuals),
            (0, Mat::zeros(n, sides), vec![(m as f64).sqrt(); sides])
        );
    }
    let with_zero_column = Mat::from_fn(4, 2, |_, j| T::from_real(j as f64));
    assert_entries(&lstsq(&with_zero_column, column([2.0; 4])).unwrap().x, &[0.0, 2.0], 4.0 * T::EPSILON);
}

fn the_ends_of_the_range<T: Scalar>() {
    let a = Mat::from_fn(4, 3, |i, j| T::from_real([1.0, 1.0, i as f64][j]));
    let (tiny, huge) = (T::MIN_POSITIVE / 64.0, T::MAX / 64.0);
    for (unit, side) in [(tiny, tiny), (huge, huge), (1.0, huge), (T::MIN_POSITIVE * 8.0, 1.0)] {
        let solution =
            lstsq(scale_columns(&a, |_| unit), column::<T>([2.0, 5.0, 8.0, 11.0].map(|b| b * side))).unwrap();
        assert_entries(&solution.x, &[1.0, 1.0, 3.0].map(|x| x * (side / unit)), 50.0 * T::EPSILON);
    }
    assert_eq!(
        lstsq(scale_columns(&a, |_| tiny), column::<T>([huge; 4])).unwrap_err(),
        Error::ResultOverflow
    );
}

#[test]
fn bad_sides_and_methods_are_refused() {
    let solver = Options::new().least_squares(gaussian::<f64>(5, 2, 5)).unwrap();
    assert_eq!(
        solver.solve(column::<f64>([1.0; 4])).unwrap_err().to_string(),
        "expected 5 rows, but found 4"
    );
    assert!(matches!(
        solver.solve(column::<f64>([1.0, 2.0, 3.0, f64::NAN, 5.0])),
        Err(Error::NotANumber { row: 3, col: 0, .. })
    ));
    assert!(matches!(
        method(Method::Qr).least_squares(gaussian::<f64>(5, 2, 5)),
        Err(Error::UnsuitableMethod { .. })
    ));
}

#[test]
fn light_rows_are_fitted() {
    for seed in 0..400 {
        let (entries, mask) = (gaussian::<f32>(4, 7, seed), gaussian::<f32>(4, 7, !seed));
        let a = Mat::from_fn(4, 7, |i, j| if mask[(i, j)] < 0.5 { entries[(i, j)] } else { 0.0 });
        let (b, weight) = (times(&a, &gaussian(7, 1, 1)), |i| if i < 2 { 1.0 } else { 1e-5 });
        let fit = lstsq(scale_rows(&a, weight), scale_rows(&b, weight)).unwrap();
        let error = relative_error(&widen(&times(&a, &fit.x)), &widen(&b));
        assert!(error < 1e-3 && fit.warnings.is_empty(), "seed {seed}: {error}");
    }
}

#[test]
fn a_kernel_with_even_columns_has_no_warning_about_their_sizes() {
    let a = Mat::from_fn(100, 100, |i, j| (-((i as f64 - j as f64) / 20.0).powi(2)).exp());
    let fit = lstsq(&a, column::<f64>((0..100).map(|i| (f64::from(i) / 15.0).sin()))).unwrap();
    assert!(fit.rank < 40 && fit.residuals[0] < 1e-5 && fit.warnings.is_empty(), "{:?}", fit.warnings);
}

/// Callers move a solver about by value, and musl gives a thread only 128 KiB of stack.
#[test]
fn a_solver_suits_a_small_stack() {
    assert!(size_of::<rqrcp::LeastSquares<rqrcp::c64>>() < 2048);
    let a = gaussian::<rqrcp::c64>(300, 400, 1);
    let solve = move || rqrcp::lstsq(&a, a.block(.., ..1)).unwrap().rank;
    assert_eq!(std::thread::Builder::new().stack_size(96 << 10).spawn(solve).unwrap().join().unwrap(), 300);
}

#[test]
fn a_stored_solver_of_a_square_system_takes_two_steps() {
    let (order, x) = (300, gaussian::<f64>(300, 1, 2));
    let a = with_spectrum::<f64>(order, order, &falling(order, 1e-7));
    // Whole numbers make the right-hand side exact.
    let a = Mat::from_fn(order, order, |i, j| (1e11 * a[(i, j)]).round());
    let x = Mat::from_fn(order, 1, |i, _| (3.0 * x[(i, 0)]).round());
    let fit = Options::new().least_squares(&a).unwrap().solve(times(&a, &x)).unwrap();
    assert!(norm(&minus(&fit.x, &x)) <= f64::EPSILON * norm(&x));
    // Each step has Q, R and a residual in twice the precision.
    assert!(fit.report.flops() < 2 * 24 * (order * order) as u64, "{}", fit.report.flops());
}

#[test]
fn the_shortest_solution_stands_although_its_terms_cancel() {
    let wide = Mat::from_rows(&[[1.0, 1e9, 1e9], [0.0, 1e9, 1.0001e9]]);
    let times = [33.0, 9.0, 3.0, 22.0, 1.0, 24.0, 22.0];
    let tall = Mat::from_fn(7, 3, |i, j| [1.0, 1e6 * times[i], 1e9 * times[i] + 1e6][j]);
    let cases = [
        (wide, vec![1.0, 0.0], [2.00020001e-10, 1.0001e-5, -1e-5]),
        (tall, times.map(|time| 7.0 + time).to_vec(), [6.999e-6, -6.998993e-3, 6.999993e-6]),
    ];
    for (a, b, exact) in cases {
        let x = lstsq(a, MatRef::from_column(&b)).unwrap().x;
        assert!(
            x.as_slice().iter().zip(exact).all(|(x, exact): (&f64, f64)| (x / exact - 1.0).abs() < 1e-5),
            "{x:?}"
        );
    }
}

#[test]
fn an_exact_fit_gives_nothing_to_a_small_column_that_it_does_not_need() {
    let huge = 2f64.powi(80);
    let a = Mat::from_rows(&[[0.0, 0.0], [0.0, huge], [1.0, huge], [0.0, huge]]);
    let x = lstsq(&a, Mat::from_fn(4, 1, |i, _| -2.0 * a[(i, 1)])).unwrap().x;
    assert!(x[(0, 0)].abs() < 1e-15 && x[(1, 0)] == -2.0, "{x:?}");
}
