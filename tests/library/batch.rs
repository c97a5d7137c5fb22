//! Calls on many matrices at once.

use std::ops::ControlFlow;
use std::sync::{Arc, Barrier, Mutex};
use std::thread;

use rqrcp::{Error, Input, Mat, Options, Team};

use crate::support::*;

fn blocks() -> Vec<Mat<f64>> {
    let sizes = (0..30).map(|i| (1 + i * 7 % 45, 1 + i * 11 % 38)).chain([(0, 3), (420, 400)]);
    sizes.map(|(m, n)| scale_columns(&gaussian(m, n, m as u64), |j| 0.8f64.powi(j as i32))).collect()
}

#[test]
fn each_result_has_the_bits_of_a_single_call() {
    let blocks = blocks();
    let sides: Vec<Mat<f64>> = blocks.iter().map(|a| gaussian(a.rows(), 2, 1)).collect();
    for threads in [1, 3] {
        let options = Options::new().team(&Team::new(threads).unwrap());
        let fits = options.batch().lstsq(blocks.iter().zip(&sides)).unwrap();
        let cut = options.clone().tolerance(1e-3);
        let (qrs, ids) = (cut.batch().qr(&blocks).unwrap(), cut.batch().id(&blocks).unwrap());
        assert_eq!([fits.len(), qrs.len(), ids.len()], [blocks.len(); 3]);
        for (i, a) in blocks.iter().enumerate() {
            assert!(
                qrs[i].r() == cut.qr(a).unwrap().r()
                    && ids[i].coefficients == cut.id(a).unwrap().coefficients
            );
            assert!(fits[i].x == rqrcp::lstsq(a, &sides[i]).unwrap().x);
        }
    }
}

#[test]
fn an_error_names_the_first_matrix_that_fails() {
    let mut blocks = blocks();
    for place in [4, 9, 31] {
        blocks[place][(0, 0)] = f64::NAN;
    }
    let error = Options::new().team(&Team::new(3).unwrap()).batch().qr(&blocks).unwrap_err();
    assert!(
        matches!(error, Error::InBatch { index: 4, cause, .. } if matches!(*cause, Error::NotANumber { .. }))
    );
}

#[test]
fn a_batch_can_be_cancelled() {
    let options =
        Options::new().team(&Team::new(2).unwrap()).cancellable_progress(|_| ControlFlow::Break(()));
    assert!(matches!(options.batch().qr(blocks()), Err(Error::Cancelled)));
}

/// Makes the `call` on both workers of a team at once.
fn on_two_workers<V: Send>(
    options: &Options,
    call: impl Fn(&Options) -> Result<V, Error> + Sync,
) -> Result<Vec<V>, Error> {
    let (a, both) = (Mat::<f64>::zeros(200, 200), Barrier::new(2));
    options.batch().map([(Input::from(&a), ()), (Input::from(&a), ())], |options, _, ()| {
        both.wait();
        call(options)
    })
}

#[test]
fn a_nested_call_runs_on_its_own_worker() {
    let a = gaussian::<f64>(300, 300, 1);
    let [ours, other] = [2, 3].map(|threads| Options::new().team(&Team::new(threads).unwrap()));
    let qr = ours.qr(&a).unwrap();
    let (r, q) = (qr.r().unwrap(), qr.thin_q().unwrap());
    let nested = |given: &Options| {
        for options in [given, &ours, &other, &Options::new()] {
            for inner in options.batch().qr([&a, &a])?.into_iter().chain([options.qr(&a)?]) {
                assert!(inner.report().workers == 1 && inner.r()? == r);
            }
        }
        // Nor does a thread that the worker waits for wait for the team.
        assert!(
            thread::scope(|scope| scope.spawn(|| ours.batch().qr([&a, &a])?[1].r()).join().unwrap())? == r
        );
        assert!(thread::scope(|scope| scope.spawn(|| qr.thin_q()).join().unwrap())? == q);
        qr.thin_q()
    };
    assert!(on_two_workers(&ours, nested).unwrap() == [q.clone(), q.clone()]);
    assert_eq!(ours.qr(&a).unwrap().report().workers, 2);
}

#[test]
fn the_idle_caller_cancels_a_call_on_another_worker() {
    let (a, caller) = (gaussian::<f64>(70, 60, 1), thread::current().id());
    let options = Options::new().team(&Team::new(2).unwrap()).block(8).method(rqrcp::Method::Rqrcp);
    let options = options.cancellable_progress(move |progress| {
        assert_eq!(thread::current().id(), caller);
        if progress.factored == 1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    let endless_on_helper = |options: &Options| {
        while thread::current().id() != caller {
            options.qr(&a)?;
        }
        Ok(())
    };
    assert_eq!(on_two_workers(&options, endless_on_helper), Err(Error::Cancelled));
}

#[test]
fn progress_counts_the_matrices() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let noted = Arc::clone(&seen);
    let options =
        Options::new().progress(move |now| noted.lock().unwrap().push((now.factored, now.fraction)));
    options.team(&Team::new(3).unwrap()).batch().qr(blocks()).unwrap();
    let seen = seen.lock().unwrap();
    assert!(seen.is_sorted() && seen[0] == (0, 0.0) && seen.last() == Some(&(32, 1.0)));
}
