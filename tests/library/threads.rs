//! Teams: the same bits on any of them, and safety under any caller.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use rayon::prelude::*;
use rqrcp::{Mat, Method, Options, Scalar, Team, Workspace, c32};

use crate::support::*;

fn bits<T: Scalar>(options: &Options, a: &Mat<T>) -> (Mat<T>, Mat<T>, Vec<usize>, f64) {
    let qr = options.qr(a).unwrap();
    (qr.thin_q().unwrap(), qr.r().unwrap(), qr.permutation().to_vec(), qr.error())
}

fn assert_same_bits<T: Scalar>(options: &Options, a: &Mat<T>) {
    let on = |team: Team| bits(&options.clone().team(&team), a);
    let alone = on(Team::new(1).unwrap());
    for team in
        [Team::new(2), Team::new(3), Team::new(24), Team::builder().threads(7).rehearsal(true).build()]
    {
        assert!(on(team.clone().unwrap()) == alone, "{team:?} with {options:?}");
    }
    assert!(bits(&options.clone().block(32).cache_bytes(1 << 14), a) == bits(&options.clone().block(32), a));
}

#[test]
fn every_method_gives_the_same_bits_on_any_team() {
    let a = with_spectrum::<f64>(560, 500, &falling(500, 1e-20));
    for chosen in named_methods() {
        assert_same_bits(&method(chosen).rank(150), &a);
    }
    assert_same_bits(&method(Method::Trqrcp).tolerance(1e-12), &a);
}

#[test]
fn every_shape_gives_the_same_bits_on_any_team() {
    for options in [Method::Rqrcp, Method::Auto].map(|chosen| method(chosen).seed(5)) {
        assert_same_bits(&options, &gaussian::<f32>(700, 650, 1));
        assert_same_bits(&options, &gaussian::<f64>(20_000, 70, 2));
        assert_same_bits(&options, &with_spectrum::<f64>(20_000, 70, &falling(50, 1e-9)));
        assert_same_bits(&options, &gaussian::<c32>(90, 5000, 3));
        let sizes = falling(90, 1e-40);
        assert_same_bits(&options, &scale_rows(&gaussian::<f64>(90, 5000, 3), |i| sizes[i]));
    }
}

#[test]
fn the_seed_decides_the_pivots() {
    let a = gaussian::<f64>(150, 150, 4);
    let pivots = |seed| method(Method::Rqrcp).seed(seed).qr(&a).unwrap().permutation().to_vec();
    assert!(pivots(5) == pivots(5) && pivots(5) != pivots(6));
}

#[test]
fn small_problems_use_fewer_workers() {
    let options = Options::new().team(&Team::new(24).unwrap());
    let workers = |order| options.qr(gaussian::<f64>(order, order, 5)).unwrap().report().workers;
    assert_eq!((workers(40), workers(900)), (1, 24));
    assert!((2..24).contains(&workers(400)));
}

#[test]
fn callers_can_share_a_team() {
    let a = gaussian::<f64>(420, 400, 6);
    for options in [Options::new(), Options::new().team(&Team::new(3).unwrap())] {
        let expected = bits(&options, &a);
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| assert!(bits(&options, &a) == expected));
            }
        });
        assert!((0..6).into_par_iter().all(|_| bits(&options, &a) == expected));
    }
}

#[test]
fn a_callback_may_use_the_same_team_or_panic() {
    let (a, plain) = (gaussian::<f64>(420, 400, 7), Options::new().team(&Team::new(2).unwrap()));
    let expected = bits(&plain, &a);
    let (inner, copy) = (plain.clone(), a.clone());
    let nested = plain.clone().progress(move |progress| {
        if progress.factored == progress.total {
            assert_eq!(inner.qr(&copy).unwrap().rank(), 400);
        }
    });
    assert!(bits(&nested, &a) == expected);

    let mut workspace = Workspace::new();
    let failing = plain.clone().progress(|_| resume_unwind(Box::new("stop")));
    assert!(
        catch_unwind(AssertUnwindSafe(|| failing.qr_in_place(&mut a.clone(), &mut workspace).is_ok()))
            .is_err()
    );
    assert!(plain.qr_in_place(&mut a.clone(), &mut workspace).unwrap().r().unwrap() == expected.1);
}
