//! Options, errors, and what a result offers.

use std::sync::{Arc, Mutex};

use rqrcp::{Error, Mat, Method, Options, Scalar, Simd, Team, Workspace};

use crate::support::*;

in_every_type!(products_with_q_agree_with_q, reflections_follow_lapack);

fn products_with_q_agree_with_q<T: Scalar>() {
    let (a, c) = (gaussian::<T>(110, 80, 1), gaussian::<T>(110, 5, 2));
    for (chosen, rank) in [(Method::Rqrcp, 80), (Method::Trqrcp, 45), (Method::Qrcp, 50)] {
        let qr = method(chosen).rank(rank).qr(&a).unwrap();
        let (q, close) = (qr.full_q().unwrap(), |x: &Mat<T>, y: &Mat<T>| {
            relative_error(&widen(x), &widen(y)) < 20.0 * T::EPSILON
        });
        assert!(orthogonality(&q) < THRESHOLD && close(&q.block(.., ..rank).to_mat(), &qr.thin_q().unwrap()));

        let (mut forward, mut backward) = (c.clone(), c.clone());
        qr.apply_q(&mut forward).unwrap();
        qr.apply_q_adjoint(&mut backward).unwrap();
        assert!(close(&forward, &times(&q, &c)) && close(&backward, &times(&adjoint(&q), &c)));
        assert!(matches!(
            qr.apply_q(&mut Mat::zeros(80, 1)),
            Err(Error::RowMismatch { expected: 110, found: 80, .. })
        ));
    }
}

/// Applying the stored reflections one at a time, as `orm2r` does, turns `A·P` into `R`.
fn reflections_follow_lapack<T: Scalar>() {
    for chosen in [Method::Rqrcp, Method::Trqrcp, Method::Qrcp] {
        let a = with_spectrum::<T>(150, 40, &falling(40, 0.01));
        let mut stored = a.clone();
        let qr = method(chosen).block(12).qr_in_place(&mut stored, &mut Workspace::new()).unwrap();
        let (mut reduced, tau) = (columns(&a, qr.permutation()), qr.tau().to_vec());
        for (j, tau) in tau.into_iter().enumerate() {
            let v =
                Mat::from_fn(
                    150,
                    1,
                    |i, _| if i > j { stored[(i, j)] } else { T::from_real(f64::from(i == j)) },
                );
            let scaled = times(&v, &Mat::from_rows(&[[tau.conjugate()]]));
            reduced = minus(&reduced, &times(&scaled, &times(&adjoint(&v), &reduced)));
        }
        let r = Mat::from_fn(150, 40, |i, j| if i <= j { stored[(i, j)] } else { T::ZERO });
        assert!(relative_error(&widen(&reduced), &widen(&r)) < 30.0 * T::EPSILON);
    }
}

#[test]
fn bad_options_are_named() {
    let a = gaussian::<f64>(50, 50, 3);
    let refused = |options: Options| options.qr(&a).unwrap_err().to_string();
    assert!(refused(Options::new().tolerance(-1.0)).starts_with("tolerance must be"));
    assert!(refused(Options::new().tolerance(f64::NAN)).starts_with("tolerance must be"));
    assert!(refused(Options::new().rcond(f64::NAN)).starts_with("rcond must be"));
    assert!(refused(Options::new().block(0)).starts_with("block must be"));
    assert!(refused(method(Method::Rqrcp).block(8).padding(usize::MAX)).starts_with("out of memory"));
    assert!(Team::new(0).is_err() && Team::new(usize::MAX).is_err());
    assert!("householder".parse::<Method>().is_err());
    assert!(Method::ALL.iter().all(|&method| method.name().parse() == Ok(method)));

    let lacking = *Simd::ALL.iter().find(|simd| !simd.is_available()).unwrap();
    assert_eq!(Options::new().simd(lacking).qr(&a).unwrap_err(), Error::SimdUnavailable(lacking));
    assert_eq!(
        Options::new().simd(Simd::Scalar).block(usize::MAX).qr(&a).unwrap().report().simd,
        Simd::Scalar
    );
}

#[test]
fn a_full_q_that_cannot_fit_is_an_error() {
    let qr = rqrcp::qr(Mat::<f64>::zeros(1 << 31, 0)).unwrap();
    assert!(matches!(qr.full_q(), Err(Error::OutOfMemory(_))));
}

#[test]
fn pivots_that_cannot_fit_are_an_error() {
    let wide = rqrcp::MatRef::<f64>::from_slice(&[], 0, usize::MAX).unwrap();
    assert!(matches!(rqrcp::qr(wide), Err(Error::OutOfMemory(_))));
}

#[test]
fn rcond_sets_the_rank() {
    let a = Mat::from_fn(4, 4, |i, j| if i == j { [1e-6, 1.0, 1e-9, 1e-3][i] } else { 0.0 });
    assert_eq!(
        [0.0, 1e-7, 1e-2, 1.0].map(|rcond| Options::new().rcond(rcond).qr(&a).unwrap().rank()),
        [4, 3, 1, 0]
    );
}

#[test]
fn a_workspace_serves_any_shape_and_options() {
    let mut workspace = Workspace::new();
    for (m, n, simd) in [(400, 380, None), (30, 500, Some(Simd::Scalar)), (3000, 45, None), (5, 5, None)] {
        let options = simd.map_or(method(Method::Rqrcp), |simd| method(Method::Rqrcp).simd(simd));
        let a = gaussian::<f64>(m, n, 4);
        assert!(
            options.qr_in_place(&mut options.copy(a.as_ref()).unwrap(), &mut workspace).unwrap().r().unwrap()
                == options.qr(a).unwrap().r().unwrap()
        );
    }
}

#[test]
fn progress_is_reported_after_each_block() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&seen);
    let options =
        method(Method::Rqrcp).block(40).progress(move |progress| log.lock().unwrap().push(progress));
    options.qr(gaussian::<f64>(100, 100, 5)).unwrap();
    let seen = seen.lock().unwrap();
    assert_eq!(
        seen.iter().map(|progress| (progress.factored, progress.total)).collect::<Vec<_>>(),
        [(40, 100), (80, 100), (100, 100)]
    );
    assert!((seen[0].fraction - 0.784).abs() < 1e-9 && seen[2].fraction == 1.0);
}

#[test]
fn public_types_cross_threads() {
    fn shareable<V: Send + Sync>(value: V) -> V {
        value
    }
    let qr = shareable(shareable(Options::new()).qr(gaussian::<f32>(9, 4, 6)).unwrap());
    assert_eq!(std::thread::spawn(move || qr.rank()).join().unwrap(), 4);
}

#[test]
fn an_option_that_a_call_would_ignore_is_refused() {
    let (a, rank) = (gaussian::<f64>(9, 6, 1), || Options::new().rank(2));
    let cases = [
        (rank().center(true), "center", "svd"),
        (rank().oversampling(2), "oversampling", "svd"),
        (rank().accuracy(0.1), "accuracy", "svd"),
        (rank().max_passes(3), "max_passes", "svd"),
        (rank().max_passes(2), "max_passes", ""),
        (rank().iterations(2), "iterations", "svd tuxv"),
        (rank().weights([1.0; 9]), "weights", "fit"),
        (rank().scale(true), "scale", "fit"),
        (rank().refine(true), "refine", "id cur"),
        (rank().keep(2), "keep", "qr in-place fit id cur"),
        (rank().keep(3), "keep", ""),
    ];
    for (options, option, takers) in cases {
        let errors = [
            ("qr", options.qr(&a).err()),
            ("in-place", options.qr_in_place(&mut a.clone(), &mut rqrcp::Workspace::new()).err()),
            ("fit", options.least_squares(&a).err()),
            ("id", options.id(&a).err()),
            ("cur", options.cur(&a).err()),
            ("tuxv", options.tuxv(&a).err()),
            #[cfg(feature = "svd")]
            ("svd", options.svd(&a).err()),
        ];
        for (call, error) in errors {
            let refused =
                error.map(|error| matches!(error, Error::InvalidOption { name, .. } if name == option));
            assert_eq!(refused, (!takers.contains(call)).then_some(true), "{option} in {call}");
        }
    }
}
