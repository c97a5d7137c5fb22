//! A full factorization ends where only rounding error is left, and no sooner.

use rqrcp::{Mat, Method, Options, Qr, Scalar};

use crate::awkward::rise;
use crate::support::*;

in_every_type!(
    a_low_rank_costs_about_its_rank,
    light_rows_and_columns_are_not_noise,
    the_diagonal_stays_in_order_as_noise_goes
);

fn nonzero_pivots<T: Scalar>(qr: &Qr<'_, T>) -> usize {
    qr.diagonal().iter().filter(|&&pivot| pivot > 0.0).count()
}

fn a_low_rank_costs_about_its_rank<T: Scalar>() {
    let order = 420;
    let product = times(&gaussian::<T>(order, 70, 1), &gaussian(70, order, 2));
    let cases = [
        ("a product", product.clone()),
        ("in other units", scale_columns(&product, |j| 10f64.powi(j as i32 % 5))),
        ("repeated columns", columns(&product, &Vec::from_iter((0..order).map(|j| j / 6)))),
        ("Hilbert's", Mat::from_fn(order, order, |i, j| T::from_real(1.0 / (1 + i + j) as f64))),
    ];
    for (what, a) in &cases {
        for chosen in [Method::Auto, Method::Rqrcp] {
            let qr = method(chosen).qr(a).unwrap();
            assert_stable(a, &qr);
            let (pivots, [by_columns, _]) = (nonzero_pivots(&qr), errors_by_line(a, &qr));
            assert!(
                pivots <= 130 && by_columns < 30.0,
                "{what}, {chosen}, {}: {pivots}, {by_columns}ε",
                T::NAME
            );
        }
    }
}

/// A mesh has six unknowns at each of its 70 nodes. Most entries of `R` are then zero but for their rounding errors.
#[test]
fn a_sparse_pattern_ends_at_its_rank() {
    let a = Mat::from_fn(420, 420, |i, j| f64::from([0, 1, 7].contains(&(i / 6).abs_diff(j / 6))));
    let qr = Options::new().qr(&a).unwrap();
    assert!(qr.rank() == 70 && nonzero_pivots(&qr) <= 80, "{}", nonzero_pivots(&qr));
    assert!(errors_by_line(&a, &qr).iter().all(|&error| error < 100.0));
}

fn light_rows_and_columns_are_not_noise<T: Scalar>() {
    let (order, light) = (300, T::EPSILON.powf(1.5));
    let (noise, sizes) = (gaussian::<T>(order, order, 3), falling(order, T::EPSILON.powi(2)));
    let weight = |i: usize| if i < 40 { 1.0 } else { light };
    let cases = [
        ("light rows", scale_rows(&noise, weight)),
        ("light columns", scale_columns(&noise, weight)),
        ("both, graded", scale_columns(&scale_rows(&noise, |i| sizes[i]), |j| sizes[j])),
        (
            "Läuchli's",
            Mat::from_fn(order + 1, order, |i, j| {
                T::from_real(if i == 0 { 1.0 } else { light * f64::from(i == j + 1) })
            }),
        ),
    ];
    for (what, a) in &cases {
        let (qr, classical) = (Options::new().qr(a).unwrap(), method(Method::QrcpUnblocked).qr(a).unwrap());
        let volume = |qr: &Qr<'_, T>| qr.diagonal().iter().map(|pivot| pivot.ln()).sum::<f64>();
        assert!(
            (volume(&qr) - volume(&classical)).abs() < 1e4 * T::EPSILON.sqrt().min(1e-4),
            "{what}, {}",
            T::NAME
        );
        assert!(errors_by_line(a, &qr).iter().all(|&error| error < 1000.0), "{what}, {}", T::NAME);
    }
}

/// Once the long columns are set to zero, the norms of far shorter ones matter, and must be known.
fn the_diagonal_stays_in_order_as_noise_goes<T: Scalar>() {
    for seed in 0..12 {
        let (points, sizes) = (gaussian::<f64>(12, 1, seed), gaussian::<f64>(1, 3000, seed));
        let kernel = |i: usize, j: usize| (-(points[(i, 0)] / 4.0 - j as f64 / 3000.0).powi(2)).exp();
        let size = |j: usize| T::EPSILON.powf(sizes[(0, j)].abs().min(1.3));
        let a = Mat::from_fn(12, 3000, |i, j| T::from_real(kernel(i, j) * size(j)));
        for options in [method(Method::Hybrid).block(4), method(Method::Rqrcp)] {
            assert!(rise::<T>(options.qr(&a).unwrap().diagonal()) <= 10.0, "{} {seed}", T::NAME);
        }
    }
}

#[test]
fn a_cur_takes_columns_and_rows_until_it_meets_its_tolerance() {
    let a = with_spectrum::<f64>(200, 160, &Vec::from_iter((1..=160).map(|i| 1.0 / f64::from(i))));
    for tolerance in [0.5, 0.2, 0.05] {
        let options = Options::new().tolerance(tolerance);
        let (cur, id) = (options.cur(&a).unwrap(), options.id(&a).unwrap());
        let rebuilt = times(&times(&columns(&a, &cur.columns), &cur.core), &rows(&a, &cur.rows));
        assert!(norm(&minus(&a, &rebuilt)) <= tolerance * norm(&a) && cur.warnings.is_empty());
        assert!((id.columns.len() + 1..=2 * id.columns.len()).contains(&cur.columns.len()));
    }
}
