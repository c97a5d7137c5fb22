//! Stopping at an absolute error, or at a cutoff on the diagonal.

use rqrcp::{Error, Options, Scalar, Warning};

use crate::support::*;

in_every_type!(an_absolute_error_is_met_with_few_columns, a_cutoff_stops_at_the_first_small_pivot);

fn an_absolute_error_is_met_with_few_columns<T: Scalar>() {
    for (m, n) in [(30, 20), (260, 200)] {
        let a = scale_columns(&with_spectrum::<T>(m, n, &falling(n, 1e-8)), |_| 1e6);
        for chosen in pivoted_methods() {
            let qr = method(chosen).atol(500.0).qr(&a).unwrap();
            assert!(true_error(&a, &qr) * norm(&a) <= 500.0 && qr.warnings().is_empty(), "{chosen:?}");
            assert_eq!(qr.factored(), method(chosen).tolerance(500.0 / norm(&a)).qr(&a).unwrap().factored());
        }
        assert_eq!(Options::new().atol(2.0 * norm(&a)).qr(&a).unwrap().factored(), 0);
        let capped = Options::new().atol(500.0).rank(2).qr(&a).unwrap();
        assert!(matches!(capped.warnings()[..], [Warning::ToleranceBeyondRank { .. }]));
    }
}

fn a_cutoff_stops_at_the_first_small_pivot<T: Scalar>() {
    for (m, n) in [(30, 20), (260, 200)] {
        let a = with_spectrum::<T>(m, n, &falling(n, 1e-8));
        for chosen in pivoted_methods() {
            let qr = method(chosen).cutoff(1e-3).qr(&a).unwrap();
            let diagonal = qr.diagonal();
            assert!(diagonal.iter().all(|&entry| entry > 1e-3 * diagonal[0]), "{chosen:?}");
            assert!(true_error(&a, &qr) < 5e-3, "{chosen:?}");
        }
        assert!(Options::new().cutoff(1e-3).rank(2).qr(&a).unwrap().warnings().is_empty());
    }
}

#[test]
fn a_limit_must_not_be_negative_or_nan() {
    for bad in [-1.0, f64::NAN] {
        for options in [Options::new().atol(bad), Options::new().cutoff(bad)] {
            assert!(matches!(options.qr(gaussian::<f64>(4, 4, 1)), Err(Error::InvalidOption { .. })));
        }
    }
}
