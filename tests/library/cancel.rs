//! Stopping a call from its progress callback.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rqrcp::{Error, Mat, Options};

use crate::support::*;

/// Options that cancel when they are asked for the `last` time, and the count of the times.
fn cancelling_at(options: &Options, last: usize) -> (Options, Arc<AtomicUsize>) {
    let calls = Arc::new(AtomicUsize::new(0));
    let count = Arc::clone(&calls);
    let callback = move |_| if count.fetch_add(1, Relaxed) + 1 >= last { Break(()) } else { Continue(()) };
    (options.clone().cancellable_progress(callback), calls)
}

/// Wherever it is cancelled, a call either stops at once with the error or gives its whole result.
fn assert_cancels(options: &Options, call: impl Fn(&Options) -> Result<Mat<f64>, Error>) {
    let (never, calls) = cancelling_at(options, usize::MAX);
    let whole = call(&never).unwrap();
    assert_eq!(whole, call(options).unwrap());
    assert_eq!(call(&cancelling_at(options, 1).0), Err(Error::Cancelled));
    for last in 2..=calls.load(Relaxed) {
        let (options, calls) = cancelling_at(options, last);
        match call(&options) {
            Ok(result) => assert_eq!(result, whole),
            Err(error) => assert_eq!(error, Error::Cancelled),
        }
        assert!(calls.load(Relaxed) <= last + 1);
    }
}

#[test]
fn every_method_can_be_cancelled() {
    let a = gaussian::<f64>(70, 60, 1);
    for name in pivoted_methods().filter(|&name| name != rqrcp::Method::QrcpUnblocked) {
        assert_cancels(&method(name).block(16), |options| options.qr(&a)?.thin_q());
    }
}

#[test]
fn every_solver_can_be_cancelled() {
    let (a, b) = (with_spectrum::<f64>(90, 80, &falling(50, 1e-4)), gaussian::<f64>(90, 2, 3));
    let options = method(rqrcp::Method::Rqrcp).block(8);
    assert_cancels(&options, |options| Ok(options.least_squares(&a)?.solve(&b)?.x));
    assert_cancels(&options, |options| options.qr(&a)?.pseudo_inverse());
    let options = options.rank(20);
    assert_cancels(&options.clone().refine(true), |options| Ok(options.id(&a)?.coefficients));
    assert_cancels(&options.clone().strong(true), |options| Ok(options.cur(&a)?.core));
    assert_cancels(&options, |options| Ok(options.tuxv(&a)?.u));
    #[cfg(feature = "svd")]
    assert_cancels(&options.rank(4), |options| Ok(options.svd(&a)?.u));
}

#[test]
fn refinement_can_be_cancelled() {
    let (a, b) = (gaussian::<f64>(90, 80, 1), gaussian::<f64>(90, 2, 3));
    let (never, calls) = cancelling_at(&Options::new(), usize::MAX);
    never.least_squares(&a).unwrap();
    let solver = cancelling_at(&Options::new(), calls.load(Relaxed) + 1).0.least_squares(&a).unwrap();
    assert_eq!(solver.solve(&b).unwrap_err(), Error::Cancelled);
}
