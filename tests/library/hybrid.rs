//! The default method's shortlists: what they cost, and that nothing depends on their luck.

use rqrcp::{Mat, Method, Options, Phase, Route, Scalar, Team};

use crate::awkward::rise;
use crate::support::*;

in_every_type!(
    the_default_method_in_every_type,
    misleading_rows_cost_only_time,
    lists_survive_the_ends_of_the_range
);

/// Each way of ranking a list, at sizes that an emulator can manage.
fn the_default_method_in_every_type<T: Scalar>() {
    for (rows, cols) in [(230, 200), (5200, 9), (24, 2000), (40, 1200)] {
        let sizes = falling(rows.min(cols), 1e-3);
        let mixed = with_spectrum::<T>(rows, cols, &sizes);
        for a in [gaussian::<T>(rows, cols, 1), mixed] {
            let qr = rqrcp::qr(&a).unwrap();
            assert_eq!((qr.method(), qr.rank()), (Method::Hybrid, sizes.len()));
            assert_stable(&a, &qr);
        }
    }
}

/// The default's truncation error over that of classical pivoting: the median and the worst of the ranks above rounding error.
fn errors_over_classical<T: Scalar>(a: &Mat<T>) -> [f64; 2] {
    let [ours, classical] =
        [Method::Auto, Method::Qrcp].map(|chosen| tail_norms(&method(chosen).qr(a).unwrap().r().unwrap()));
    let above = ours.iter().zip(&classical).filter(|(_, theirs)| **theirs > 1e-12 * classical[0]);
    let mut ratios: Vec<f64> = above.map(|(ours, theirs)| ours / theirs).collect();
    ratios.sort_by(f64::total_cmp);
    [ratios[ratios.len() / 2], ratios[ratios.len() - 1]]
}

/// Columns that are nearly parallel to their neighbours, as a photograph's are.
fn smooth(rows: usize, cols: usize) -> Mat<f64> {
    let place = |i: usize, count: usize| (i as f64 / count as f64).powf(1.3);
    Mat::from_fn(rows, cols, |i, j| (-30.0 * (place(i, rows) - place(j, cols)).abs()).exp())
}

fn graded(order: usize) -> Mat<f64> {
    let sizes = falling(order, 1e-60);
    scale_rows(&gaussian(order, order, 1), |i| sizes[i])
}

#[test]
fn pivots_are_nearly_classical_on_matrices_that_need_them() {
    for (what, a, limit) in [
        ("decaying", with_spectrum(600, 600, &falling(600, 1e-12)), 1.045),
        ("smooth", smooth(450, 450), 1.03),
        ("smooth and wide", smooth(90, 4000), 1.03),
        (
            "repeated",
            columns(
                &with_spectrum(500, 250, &falling(250, 0.01)),
                &Vec::from_iter((0..500).map(|j| j % 250)),
            ),
            1.02,
        ),
        ("graded", graded(600), 1.12),
    ] {
        let [error, _] = errors_over_classical(&a);
        assert!(error < limit, "{what}: {error}");
    }
}

#[test]
fn no_rank_is_much_worse_than_with_classical_pivots() {
    let points = gaussian::<f64>(2, 400, 5);
    let distance =
        |i: usize, j: usize| (points[(0, i)] - points[(0, j)]).hypot(points[(1, i)] - points[(1, j)]);
    let sizes = falling(100, 1e-20);
    for (what, a, limits) in [
        ("exponential kernel", Mat::from_fn(400, 400, |i, j| (-distance(i, j)).exp()), [1.03, 1.25]),
        (
            "Gaussian kernel",
            Mat::from_fn(400, 400, |i, j| (-3.0 * distance(i, j).powi(2)).exp()),
            [1.05, 1.4],
        ),
        ("Hilbert", Mat::from_fn(100, 20_000, |i, j| 1.0 / (1 + i + j) as f64), [1.05, 2.0]),
        ("graded", scale_rows(&gaussian(100, 4000, 6), |i| sizes[i]), [1.08, 1.6]),
    ] {
        let errors = errors_over_classical(&a);
        assert!(errors[0] < limits[0] && errors[1] < limits[1], "{what}: {errors:?}");
    }
}

/// The first rows are heavy, but they have rank 2, so most pivots depend on the light rows that a ranking leaves out.
#[test]
fn misleading_heavy_rows_cost_only_time() {
    for (m, n) in [(300, 300), (150, 1000)] {
        let (heavy, light) = (times(&gaussian::<f64>(m, 2, 1), &gaussian(2, n, 2)), gaussian::<f64>(m, n, 3));
        let a = Mat::from_fn(m, n, |i, j| if i < 50 { heavy[(i, j)] } else { 1e-4 * light[(i, j)] });
        let qr = rqrcp::qr(&a).unwrap();
        assert_stable(&a, &qr);
        assert!(qr.report().routes.iter().any(|&(route, _)| route == Route::HeavyRows));
        assert!(qr.rank() == m - 48 && rise::<f64>(qr.diagonal()) <= 2.0, "{m}×{n}");
    }
}

#[test]
fn choosing_takes_a_small_share_of_the_flops() {
    for (a, limit) in
        [(gaussian::<f64>(600, 600, 2), 0.025), (with_spectrum(600, 600, &falling(600, 1e-12)), 0.08)]
    {
        let report = Options::new().block(16).qr(&a).unwrap().report().clone();
        let share = report.phase(Phase::Select).unwrap().flops() as f64 / report.flops() as f64;
        assert!(share < limit && report.phase(Phase::Sketch).is_none(), "{share}");
    }
}

#[test]
fn an_ill_conditioned_tall_matrix_is_one_block() {
    let a = with_spectrum::<f64>(9000, 12, &falling(12, 1e-12));
    let qr = Options::new().qr(&a).unwrap();
    assert_stable(&a, &qr);
    assert!(qr.report().flops() < 4 * 9000 * 12 * 12 && rise::<f64>(qr.diagonal()) <= 1.0);
}

/// All but a few rows show the first two columns to be nearly parallel, and the tiny third to depend on their
/// difference. Dividing by the `R` of those rows would swamp the third with the rounding errors of the others.
fn misleading_rows_cost_only_time<T: Scalar>() {
    let (m, tiny) = (9000, T::EPSILON.powf(0.6));
    let noise = gaussian::<T>(m, 3, 3);
    for odd in [0, 4501, m - 1] {
        let a = Mat::from_fn(m, 3, |i, j| match j {
            0 => noise[(i, 0)],
            1 => noise[(i, 0)] + noise[(i, 1)].scaled(tiny) + T::from_real(f64::from(i == odd) * 20.0),
            _ => (noise[(i, 1)] + noise[(i, 2)]).scaled(tiny / 4.0),
        });
        let qr = Options::new().qr(&a).unwrap();
        assert_stable(&a, &qr);
        assert!(errors_by_line(&a, &qr)[0] < 30.0 && rise::<T>(qr.diagonal()) <= 1.0, "{} {odd}", T::NAME);
    }
}

/// The trailing matrix passes through sizes whose squares overflow, or underflow.
fn lists_survive_the_ends_of_the_range<T: Scalar>() {
    let span = (T::MAX * T::EPSILON).ln() - 6.0;
    for (m, n, top) in [(260, 260, span), (100, 900, span), (260, 260, 0.0), (100, 900, 0.0)] {
        let a = scale_rows(&gaussian::<T>(m, n, 4), |i| (top - 0.9 * span * i as f64 / m as f64).exp());
        let qr = Options::new().qr(&a).unwrap();
        assert!(rise::<T>(qr.diagonal()) <= 10.0, "{} {m}×{n}", T::NAME);
        assert!(errors_by_line(&a, &qr)[1] < 300.0, "{} {m}×{n}", T::NAME);
    }
}

#[test]
fn every_kind_of_list_gives_the_same_bits_on_any_team() {
    let teams = [1, 3, 7].map(|threads| Team::builder().threads(threads).rehearse(true).build().unwrap());
    let tall = with_spectrum(20_000, 40, &falling(40, 1e-9));
    for a in [
        smooth(700, 640),
        smooth(60, 9000),
        smooth(19, 30_000),
        graded(400),
        tall,
        with_spectrum(500, 500, &falling(90, 1e-3)),
    ] {
        let [one, some, many] = teams.each_ref().map(|team| Options::new().team(team).qr(&a).unwrap());
        assert!(one.thin_q() == many.thin_q() && one.r() == some.r() && one.r() == many.r());
    }
}
