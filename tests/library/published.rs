//! The paper's own algorithms, and a given `Ω`.

use rqrcp::{Error, Mat, Method, Options, Scalar, Team, Warning, c64};

use crate::awkward::*;
use crate::support::*;

in_every_type!(the_pivots_are_the_listings, any_input_gives_a_valid_qr_and_a_breakdown_is_told);

/// Classical pivoting by Gram-Schmidt, with every norm computed outright.
fn greedy(mut b: Mat<c64>, count: usize, taken: &mut Vec<usize>) {
    for _ in 0..count {
        let length = |j: usize| norm(&columns(&b, &[j]));
        let best = (0..b.cols())
            .filter(|j| !taken.contains(j))
            .max_by(|&i, &j| length(i).total_cmp(&length(j)))
            .unwrap();
        b = project_out(b, best);
        taken.push(best);
    }
}

fn project_out(a: Mat<c64>, j: usize) -> Mat<c64> {
    let column = columns(&a, &[j]);
    let q = scale_columns(&column, |_| 1.0 / norm(&column));
    minus(&a, &times(&q, &times(&adjoint(&q), &a)))
}

/// The updated sample is `Ω` times what the pivots so far leave of `A`, up to a unitary factor.
fn listed_pivots(a: &Mat<c64>, omega: &Mat<c64>, block: usize, rank: usize) -> Vec<usize> {
    let (mut left, mut taken) = (a.clone(), Vec::new());
    for first in (0..rank).step_by(block) {
        greedy(times(omega, &left), block.min(rank - first), &mut taken);
        left = taken[first..].iter().fold(left, |left, &j| project_out(left, j));
    }
    taken
}

fn the_pivots_are_the_listings<T: Scalar>() {
    let (a, omega) = (with_spectrum::<T>(90, 60, &falling(60, 0.02)), gaussian::<T>(14, 90, 3));
    for (chosen, block, rank) in
        [(Method::Rqrcp, 8, 60), (Method::Trqrcp, 8, 27), (Method::Ssrqrcp, 11, 11), (Method::Rsrqrcp, 8, 8)]
    {
        let qr = method(chosen).as_published(true).omega(&omega).block(block).rank(rank).qr(&a).unwrap();
        assert_stable(&a, &qr);
        assert_eq!(
            qr.permutation()[..rank],
            listed_pivots(&widen(&a), &widen(&omega), block, rank),
            "{chosen}"
        );
        assert_eq!(qr.warnings(), []);
    }
}

fn any_input_gives_a_valid_qr_and_a_breakdown_is_told<T: Scalar>() {
    for_seeds(20, |_, dice| {
        let (a, chosen) = (dice.matrix::<T>(20, 20), dice.pick(&Method::ALL[..11]));
        let options = method(chosen).as_published(true).block(1 + dice.below(30)).keep(dice.pick(&[0, 0, 3]));
        assert_stable(&a, &options.qr(&a).unwrap());
    });
    let low = with_spectrum::<T>(80, 70, &[1.0; 20]);
    let published = Options::new().as_published(true).block(8);
    assert!(matches!(
        published.qr(&low).unwrap().warnings(),
        [Warning::SampleUpdateBrokeDown { column: 24, .. }]
    ));
    assert_eq!(published.rank(24).qr(&low).unwrap().warnings(), []);
}

#[test]
fn the_bits_do_not_depend_on_the_team() {
    let a = gaussian::<f64>(3000, 300, 4);
    let on =
        |threads| Options::new().as_published(true).team(&Team::new(threads).unwrap()).qr(&a).unwrap().r();
    assert!(on(1) == on(3));
}

#[test]
fn a_given_omega_replaces_the_seed_and_is_checked() {
    let (a, omega) = (gaussian::<f64>(90, 60, 5), gaussian::<f64>(14, 90, 6));
    let pivots = |options: Options| options.qr(&a).map(|qr| qr.permutation().to_vec());
    let given = Options::new().omega(&omega);
    assert_eq!(
        pivots(given.clone().seed(1)),
        pivots(Options::new().omega(&scale_rows(&omega, |_| 2f64.powi(900))))
    );
    assert_ne!(pivots(given.clone()), pivots(method(Method::Rqrcp).block(6)));
    assert_stable(&a, &Options::new().omega(&Mat::<f64>::zeros(14, 90)).qr(&a).unwrap());

    for faulty in [
        given.clone().block(8).padding(8),
        given.clone().block(15),
        Options::new().omega(&gaussian::<f64>(14, 89, 6)),
        Options::new().omega(&gaussian::<c64>(14, 90, 6)),
        Options::new().omega(&scale_rows(&omega, |i| 1.0 / i as f64)),
    ] {
        assert!(matches!(pivots(faulty), Err(Error::InvalidOption { name: "omega", .. })));
    }
    for unsuitable in [given.method(Method::Qrcp), method(Method::Hybrid).as_published(true)] {
        assert!(matches!(pivots(unsuitable), Err(Error::UnsuitableMethod { .. })));
    }
}
