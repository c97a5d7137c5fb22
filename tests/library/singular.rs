//! Matrices that are singular but for rounding: Laplacians, projectors, and centred or standardised designs.

use proptest::prelude::*;
use rqrcp::distributed::{Channels, Distribution};
use rqrcp::{Mat, Method, Options, Scalar, Warning, Workspace, lstsq};

use crate::support::*;

/// A matrix of about this size, and its rank. All but the last are sure to have no warning.
fn family(kind: usize, n: usize, seed: u64) -> (Mat<f64>, usize) {
    let delta = |i: usize, j: usize| f64::from(i == j);
    match kind {
        // The Laplacian of a complete graph, and the projector that centres a vector.
        0 => (Mat::from_fn(n, n, |i, j| n as f64 * delta(i, j) - 1.0), n - 1),
        1 => (Mat::from_fn(n, n, |i, j| delta(i, j) - 1.0 / n as f64), n - 1),
        // A balanced design.
        2 => (centred(&Mat::from_fn(2 * n, n, |i, j| delta(i % n, j))), n - 1),
        // A temperature in two units, beside other columns.
        _ => {
            let z = gaussian::<f64>(10 * n, 4, seed);
            let a = centred(&Mat::from_fn(z.rows(), 5, |i, j| match j {
                4 => 1.8 * (z[(i, 0)] + 20.0) + 32.0,
                _ => z[(i, j)] + 20.0,
            }));
            (scale_columns(&a, |j| norm(&columns(&a, &[j])).recip()), 4)
        }
    }
}

fn centred(a: &Mat<f64>) -> Mat<f64> {
    let means: Vec<f64> = a.as_ref().columns().map(|x| x.iter().sum::<f64>() / x.len() as f64).collect();
    Mat::from_fn(a.rows(), a.cols(), |i, j| a[(i, j)] - means[j])
}

/// Every call finds the rank, or warns that it may be that.
#[track_caller]
fn assert_rank<T: Scalar>(a: &Mat<T>, rank: usize, may_doubt: bool) {
    let is_right = |found: usize, warnings: &[Warning]| match warnings {
        [] => found == rank,
        [Warning::RankInDoubt { other_rank, .. }] => may_doubt && (found == rank || *other_rank == rank),
        _ => false,
    };
    let (qr, b) = (rqrcp::qr(a).unwrap(), gaussian::<T>(a.rows(), 1, 3));
    assert!(is_right(qr.rank(), qr.warnings()), "{} for {rank}: {:?}", qr.rank(), qr.warnings());
    assert_eq!(qr.null_basis().unwrap().cols(), a.cols() - qr.rank());
    for fit in [lstsq(a, &b).unwrap(), qr.solve(&b).unwrap()] {
        assert!(is_right(fit.rank, &fit.warnings), "{} for {rank}: {:?}", fit.rank, fit.warnings);
        assert!(fit.rank != rank || norm(&fit.x) < 10.0 * norm(&b));
    }
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn every_call_finds_the_rank(kind in 0..4usize, n in 3..330usize, seed in any::<u64>()) {
        let (a, rank) = family(kind, n, seed);
        assert_rank(&a, rank, kind == 3);
        assert_rank(&convert::<f64, f32>(&a), rank, true);
    }
}

#[test]
fn rounding_that_is_above_the_threshold_does_not_count() {
    for (kind, n) in [(0, 321), (2, 450)] {
        let (a, rank) = family(kind, n, 0);
        assert_rank(&a, rank, false);
        let ranks = Channels::run(3, |link| {
            let distribution = Distribution::new(link, a.rows(), 32).unwrap();
            let own: Vec<usize> = distribution.layout().runs(a.rows()).flatten().collect();
            distribution.qr(&Options::new(), rows(&a, &own)).unwrap().rank()
        });
        assert_eq!(ranks, [rank; 3]);
    }
}

#[test]
fn a_small_value_that_is_real_counts() {
    let in_tiny_units = Mat::from_rows(&[[1.0, 0.0], [0.0, 1e-13]]);
    let nearly_dependent = with_spectrum::<f64>(200, 4, &[1.0, 1.0, 1.0, 1e-10]);
    for a in [in_tiny_units, nearly_dependent] {
        let qr = rqrcp::qr(&a).unwrap();
        assert_eq!((qr.rank(), qr.warnings()), (a.cols(), &[][..]));
    }
}

#[test]
fn a_doubt_names_the_rcond_that_gives_the_other_rank() {
    for (last, expected) in [(1e-13, 3), (2e-12, 4)] {
        let a = with_spectrum::<f64>(40, 4, &[1.0, 1.0, 1.0, last]);
        let qr = rqrcp::qr(&a).unwrap();
        let [Warning::RankInDoubt { rank, other_rank, rcond, .. }] = *qr.warnings() else {
            panic!("{last}: {:?}", qr.warnings())
        };
        assert_eq!((qr.rank(), rank, other_rank), (expected, expected, 7 - expected));
        let other = Options::new().rcond(rcond).qr(&a).unwrap();
        assert_eq!((other.rank(), other.warnings()), (other_rank, &[][..]));
    }
}

#[test]
fn the_error_in_a_mean_of_many_rows_does_not_count() {
    let z = gaussian::<f32>(300_000, 3, 1);
    let entry = |i: usize, j: usize| (50.0 + 20.0 * z[(i, j)]).round();
    let a = Mat::from_fn(z.rows(), 4, |i, j| if j < 3 { entry(i, j) } else { entry(i, 0) + entry(i, 1) });
    let means: Vec<f32> = a.as_ref().columns().map(|x| x.iter().sum::<f32>() / x.len() as f32).collect();
    let a = Mat::from_fn(a.rows(), 4, |i, j| a[(i, j)] - means[j]);
    assert_eq!(Options::new().rcond(1e-6).qr(&a).unwrap().rank(), 4);
    assert_rank(&a, 3, false);
}

fn kahan<T: Scalar>(order: usize, c: f64) -> Mat<T> {
    Mat::from_fn(order, order, |i, j| {
        let entry = f64::from(i == j) - c * f64::from(i < j);
        T::from_real(entry * (1.0 - c * c).powf(i as f64 / 2.0) * (1.0 - 1e-7f64).powi(j as i32))
    })
}

#[test]
fn every_pivoted_method_finds_the_rank_that_kahans_matrix_hides() {
    for (order, c) in [(150, 0.25), (300, 0.2)] {
        let a = kahan::<f64>(order, c);
        let b = times(&a, &Mat::from_fn(order, 1, |_, _| 1.0));
        for options in
            pivoted_methods().map(method).chain([Options::new(), Options::new().as_published(true)])
        {
            let qr = options.qr(&a).unwrap();
            let null = qr.null_basis().unwrap();
            assert_eq!(
                (qr.rank(), qr.rank_at(1e-10), null.cols()),
                (order - 1, Ok(order - 1), 1),
                "{}",
                qr.method()
            );
            assert!(
                norm(&times(&a, &null)) < 1e-13 && norm(&qr.solve(&b).unwrap().x) < (order as f64).sqrt()
            );
            assert!(!qr.warnings().contains(&Warning::RankNotRevealed));
        }
        assert_eq!(lstsq(&a, &b).unwrap().rank, order - 1);
        assert_eq!(Options::new().id(&a).unwrap().rank, order - 1);
        assert_eq!(method(Method::Qr).qr(&a).unwrap().warnings(), [Warning::RankNotRevealed]);

        // The default shows it on the diagonal, in place too. A named method keeps its own pivots.
        let mut copy = a.clone();
        let in_place = Options::new().qr_in_place(&mut copy, &mut Workspace::new()).unwrap();
        assert_stable(&a, &in_place);
        assert!(
            in_place.diagonal()[order - 1] < 1e-14 && rqrcp::qr(&a).unwrap().diagonal()[order - 1] < 1e-14
        );
        assert!(method(Method::Qrcp).qr(&a).unwrap().permutation().iter().copied().eq(0..order));
    }
}

#[test]
fn an_id_of_kahans_matrix_has_modest_coefficients() {
    fn check<T: Scalar>(order: usize) {
        let a = kahan::<T>(order, 0.25);
        let sparse = compress(&a);
        for options in
            [Options::new().rank(order - 1), Options::new().rank(order / 2), Options::new().tolerance(1e-2)]
        {
            for id in [options.id(&a).unwrap(), options.id(&sparse).unwrap()] {
                let error = norm(&minus(&a, &times(&columns(&a, &id.columns), &id.coefficients))) / norm(&a);
                let largest =
                    id.coefficients.as_slice().iter().map(|entry| entry.modulus()).fold(0.0, f64::max);
                assert!(
                    largest <= 8.0 && error <= 1.01 * id.error && id.warnings.is_empty(),
                    "{largest} {error}"
                );
            }
        }
    }
    check::<f64>(100);
    check::<rqrcp::c64>(170);
    // Its first coefficients overflow.
    check::<f32>(450);
}
