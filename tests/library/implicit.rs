//! Matrices that are known only by their products.

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rqrcp::{BoxedError, Error, Input, Mat, MatMut, MatRef, Operator, Options, Scalar, c64};

use crate::awkward::rise;
use crate::support::*;

in_every_type!(the_factors_are_exact_and_the_error_is_estimated, a_tolerance_is_met);

/// A dense matrix behind the trait, one of whose products may go wrong.
struct Hidden<T> {
    a: Mat<T>,
    adjoint: Mat<T>,
    calls: AtomicUsize,
    fails_at: usize,
    fails_with_nan: bool,
}

#[derive(Debug)]
struct DiskFull;

impl fmt::Display for DiskFull {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the disk is full")
    }
}

impl std::error::Error for DiskFull {}

impl<T: Scalar> Hidden<T> {
    fn new(a: &Mat<T>) -> Self {
        Self {
            a: a.clone(),
            adjoint: adjoint(a),
            calls: AtomicUsize::new(0),
            fails_at: usize::MAX,
            fails_with_nan: false,
        }
    }

    fn deliver(&self, product: Mat<T>, mut y: MatMut<'_, T>) -> Result<(), BoxedError> {
        y.copy_from(product.as_ref());
        match self.calls.fetch_add(1, Relaxed) == self.fails_at {
            true if self.fails_with_nan => y.col_mut(0)[0] = T::from_real(f64::NAN),
            true => return Err(DiskFull.into()),
            false => {}
        }
        Ok(())
    }
}

impl<T: Scalar> Operator<T> for Hidden<T> {
    fn shape(&self) -> (usize, usize) {
        (self.a.rows(), self.a.cols())
    }

    fn multiply(&self, x: MatRef<'_, T>, y: MatMut<'_, T>) -> Result<(), BoxedError> {
        self.deliver(times(&self.a, &x.to_mat()), y)
    }

    fn multiply_adjoint(&self, x: MatRef<'_, T>, y: MatMut<'_, T>) -> Result<(), BoxedError> {
        self.deliver(times(&self.adjoint, &x.to_mat()), y)
    }
}

fn matrices<T: Scalar>() -> [Mat<T>; 4] {
    let long_row =
        Mat::from_fn(130, 150, |i, j| T::from_real(if i == 0 { 1.0 } else { 1e-3 * f64::from(i == j) }));
    let harmonic: Vec<f64> = (1..=120).map(|i| 1.0 / f64::from(i)).collect();
    [
        with_spectrum(200, 160, &falling(60, 1e-5)),
        with_spectrum(120, 300, &harmonic),
        long_row,
        gaussian(90, 40, 1),
    ]
}

fn the_factors_are_exact_and_the_error_is_estimated<T: Scalar>() {
    for a in matrices::<T>() {
        let (hidden, options) = (Hidden::new(&a), Options::new().rank(30));
        let is_close = |reported: f64, rebuilt: Mat<T>| {
            (0.67..1.5).contains(&(reported / relative_error(&widen(&rebuilt), &widen(&a))))
        };
        let qr = options.qr(Input::implicit(&hidden)).unwrap();
        assert_stable(&a, &qr);
        assert!(
            (0.67..1.5).contains(&(qr.error() / true_error(&a, &qr))) && rise::<T>(qr.diagonal()) <= 20.0
        );
        assert!(true_error(&a, &qr) < 1.5 * options.qr(&a).unwrap().error());

        let id = options.id(Input::implicit(&hidden)).unwrap();
        assert!(is_close(id.error, times(&columns(&a, &id.columns), &id.coefficients)));
        let cur = options.cur(Input::implicit(&hidden)).unwrap();
        assert!(is_close(
            cur.error,
            times(&times(&columns(&a, &cur.columns), &cur.core), &rows(&a, &cur.rows))
        ));
        let tuxv = options.tuxv(Input::implicit(&hidden)).unwrap();
        assert!(is_close(tuxv.error, times(&times(&tuxv.u, &tuxv.x), &adjoint(&tuxv.v))));
    }
}

fn a_tolerance_is_met<T: Scalar>() {
    for a in matrices::<T>() {
        for tolerance in [0.3, 0.02, 1e-4] {
            let qr = Options::new().tolerance(tolerance).qr(Input::implicit(&Hidden::new(&a))).unwrap();
            let enough = Options::new().tolerance(tolerance / 3.0).qr(&a).unwrap().factored();
            assert!(true_error(&a, &qr) <= tolerance && qr.factored() <= enough + 2, "{tolerance}");
        }
    }
}

#[cfg(feature = "svd")]
#[test]
fn singular_values_are_accurate() {
    let a = &matrices::<f64>()[1];
    let svd = Options::new().rank(8).svd(Input::implicit(&Hidden::new(a))).unwrap();
    assert!(svd.s.iter().zip(1..).all(|(value, i)| (value * f64::from(i) - 1.0).abs() < 0.01));
    let svd = Options::new().tolerance(0.2).svd(Input::implicit(&Hidden::new(a))).unwrap();
    let rebuilt = times(&scale_columns(&svd.u, |j| svd.s[j]), &adjoint(&svd.v));
    assert!(relative_error(&widen(&rebuilt), &widen(a)) <= 0.2 && svd.warnings.is_empty());
}

#[test]
fn a_failure_of_any_product_reaches_the_caller_and_is_the_last_call() {
    type Call = fn(Input<'_, f64>) -> Result<(), Error>;
    let calls: &[Call] = &[
        |a| Options::new().tolerance(1e-2).qr(a).map(drop),
        |a| Options::new().rank(9).keep(2).id(a).map(drop),
        |a| Options::new().rank(9).cur(a).map(drop),
        |a| Options::new().rank(9).iterations(2).tuxv(a).map(drop),
        #[cfg(feature = "svd")]
        |a| Options::new().rank(5).svd(a).map(drop),
    ];
    let a = &matrices::<f64>()[0];
    for call in calls {
        let sound = Hidden::new(a);
        call(Input::implicit(&sound)).unwrap();
        for fails_at in 0..sound.calls.into_inner() {
            let failing = Hidden { fails_at, ..Hidden::new(a) };
            let Err(Error::Operator(error)) = call(Input::implicit(&failing)) else {
                panic!("call {fails_at}")
            };
            assert!(error.cause().is::<DiskFull>() && failing.calls.into_inner() == fails_at + 1);
            let spoiled = Hidden { fails_at, fails_with_nan: true, ..Hidden::new(a) };
            assert_eq!(call(Input::implicit(&spoiled)), Err(Error::ProductNotFinite));
        }
    }
}

#[test]
fn a_wide_operator_is_factored_in_full_by_a_few_products() {
    let a = gaussian::<f64>(4, 20_000, 1);
    let operator = Hidden::new(&a);
    let qr = rqrcp::qr(Input::implicit(&operator)).unwrap();
    assert!(errors_by_line(&a, &qr).iter().all(|&error| error < 100.0));
    assert!(operator.calls.load(Relaxed) < 8);
}

#[test]
fn an_adjoint_that_is_slightly_off_in_single_precision_is_refused() {
    let a = gaussian::<f32>(60, 40, 1);
    let wrong = Hidden { adjoint: Mat::from_fn(40, 60, |i, j| 1.01 * a[(j, i)]), ..Hidden::new(&a) };
    assert!(matches!(Options::new().rank(5).qr(Input::implicit(&wrong)), Err(Error::AdjointMismatch { .. })));
}

#[test]
fn an_adjoint_that_is_not_conjugated_is_refused() {
    let (a, options) = (gaussian::<c64>(60, 40, 1), Options::new().rank(5));
    let wrong = Hidden { adjoint: Mat::from_fn(40, 60, |i, j| a[(j, i)]), ..Hidden::new(&a) };
    for (operator, is_wrong) in [(wrong, true), (Hidden::new(&a), false)] {
        let input = || Input::implicit(&operator);
        let errors = [
            options.qr(input()).err(),
            options.id(input()).err(),
            options.cur(input()).err(),
            options.tuxv(input()).err(),
            #[cfg(feature = "svd")]
            options.svd(input()).err(),
        ];
        for error in errors {
            assert_eq!(
                error.map(|error| matches!(error, Error::AdjointMismatch { .. })),
                is_wrong.then_some(true)
            );
        }
    }
}
