//! Matrices whose rounding errors add up, or whose diagonal is hard to keep in order.

use rqrcp::{Mat, Method, Options, Scalar, Simd, Warning};

use crate::awkward::rise;
use crate::support::*;

in_every_type!(
    a_constant_matrix_has_rank_one,
    a_missed_tolerance_is_warned_of,
    short_columns_come_before_rounding_error,
    every_method_keeps_columns_first,
);

fn a_constant_matrix_has_rank_one<T: Scalar>() {
    let tolerance = 45.0 * T::EPSILON;
    for (m, n, value) in [(513, 513, 3.0), (3000, 70, 0.7), (100_000, 5, 0.1), (50, 50, 0.3)] {
        let a = Mat::from_fn(m, n, |_, _| T::from_real(value));
        for &simd in Simd::ALL.iter().filter(|simd| simd.is_available()) {
            for options in
                [Method::Auto, Method::Rqrcp, Method::Trqrcp].map(|chosen| method(chosen).simd(simd))
            {
                assert_eq!(options.qr(&a).unwrap().rank(), 1, "{} {m}×{n} on {simd}", T::NAME);
                let qr = options.tolerance(tolerance).qr(&a).unwrap();
                let what = format!("{} {m}×{n} on {simd}: {:.1}ε", T::NAME, true_error(&a, &qr) / T::EPSILON);
                assert!(qr.factored() == 1 && qr.warnings().is_empty(), "{what}");
                assert!(true_error(&a, &qr) <= qr.error() && qr.error() <= tolerance, "{what}");
            }
        }
    }
}

fn a_missed_tolerance_is_warned_of<T: Scalar>() {
    let a = gaussian::<T>(60, 50, 1);
    let (fine, capped) = (Options::new().tolerance(T::EPSILON), Options::new().tolerance(0.1).rank(5));
    for warnings in
        [fine.qr(&a).unwrap().warnings(), &fine.id(&a).unwrap().warnings, &fine.tuxv(&a).unwrap().warnings]
    {
        assert!(matches!(warnings, [Warning::ToleranceBelowRounding { .. }]), "{warnings:?}");
    }
    assert!(matches!(capped.qr(&a).unwrap().warnings(), [Warning::ToleranceBeyondRank { .. }]));
    let cur = Options::new().tolerance(0.5).cur(&a).unwrap();
    assert!(cur.error <= 0.5 && cur.warnings.is_empty());
    assert!(matches!(capped.cur(&a).unwrap().warnings[..], [Warning::ToleranceBeyondRank { .. }]));

    // With no limit on the rank, a higher one is no remedy.
    let repeated = Mat::from_fn(8, 30, |i, j| a[(i, j.saturating_sub(2))]);
    let id = Options::new().keep(3).tolerance(1e-3).id(&repeated).unwrap();
    assert!(id.error <= 1e-3 && matches!(id.warnings[..], [Warning::DependentKeptColumns { .. }]));
    assert!(matches!(fine.cur(&a).unwrap().warnings[..], [Warning::ToleranceBelowRounding { .. }]));
}

/// One long row, beside a multiple of the identity that is below its rounding error.
fn short_columns_come_before_rounding_error<T: Scalar>() {
    let entry = |i: usize, j: usize| match j.checked_sub(50) {
        None => f64::from(i == 0) * (1.0 + j as f64 / 50.0),
        Some(j) => f64::from(i == j + 1) * T::EPSILON / 20.0,
    };
    let a = Mat::from_fn(320, 320, |i, j| T::from_real(entry(i, j)));
    for chosen in [Method::Auto, Method::Rqrcp, Method::Trqrcp] {
        let qr = method(chosen).rcond(0.0).qr(&a).unwrap();
        assert!(qr.rank() == 271 && rise::<T>(qr.diagonal()) < 1.01, "{chosen}, {}", T::NAME);
    }
}

#[test]
fn classical_pivoting_orders_hilberts_matrix_exactly() {
    let hilbert = Mat::from_fn(300, 300, |i, j| 1.0 / (1 + i + j) as f64);
    for chosen in [Method::Qrcp, Method::QrcpUnblocked] {
        assert!(rise::<f64>(method(chosen).qr(&hilbert).unwrap().diagonal()) < 1.001);
    }
}

fn every_method_keeps_columns_first<T: Scalar>() {
    let a = scale_columns(&gaussian::<T>(120, 90, 2), |j| (1 + j * j) as f64);
    for &chosen in Method::ALL {
        let qr = method(chosen).keep(37).qr(&a).unwrap();
        assert_stable(&a, &qr);
        assert!(qr.permutation()[..37].iter().copied().eq(0..37) && qr.warnings().is_empty(), "{chosen}");
        assert!(qr.permutation()[37] > 75 || matches!(chosen, Method::Qr | Method::QrUnblocked), "{chosen}");
        assert_eq!(method(chosen).keep(37).tolerance(0.9999).qr(&a).unwrap().factored(), 37);
    }
}
