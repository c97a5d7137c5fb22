use rqrcp_kernels::norms::{TrailingNorm, column_norms, downdate, norm, weighted_column_norms};
use rqrcp_kernels::{Backend, Scalar};

use crate::support::*;

on_every_type_and_back_end!(
    ragged_columns,
    weighted_columns_at_any_scale,
    the_ends_of_the_range,
    long_constant_columns,
    a_downdate_recomputes_only_after_cancellation,
    trailing_norms_span_the_whole_range
);

fn ragged_columns<T: Scalar>(backend: Backend) {
    for rows in RAGGED.into_iter().chain([4200]) {
        let (a, mut norms) = (random::<T>(rows, 11, 1), [f64::NAN; 11]);
        column_norms(backend, Fenced::new(&a).as_ref(), &mut norms);
        for (j, found) in norms.into_iter().enumerate() {
            let expected = a.col(j).iter().map(|x| x.modulus_squared()).sum::<f64>().sqrt();
            assert!((found - expected).abs() <= 16.0 * T::EPSILON * expected);
        }
    }
}

fn weighted_columns_at_any_scale<T: Scalar>(backend: Backend) {
    for rows in RAGGED.into_iter().chain([300]) {
        for (size, unit) in
            [(1.0, 1.0), (1.0, T::MIN_POSITIVE / T::EPSILON), (T::MAX / 64.0, T::MIN_POSITIVE / 8.0)]
        {
            let (a, mut norms) = (random::<T>(rows, 11, 2), [f64::NAN; 11]);
            let scaled = rqrcp_kernels::Mat::from_fn(rows, 11, |i, j| a[(i, j)].scaled(size));
            let weights = Vec::from_iter((0..rows).map(|i| unit * (i % 3) as f64));
            weighted_column_norms(backend, &weights, Fenced::new(&scaled).as_ref().into(), &mut norms);
            for (j, found) in norms.into_iter().enumerate() {
                let squares =
                    a.col(j).iter().enumerate().map(|(i, x)| x.scaled((i % 3) as f64).modulus_squared());
                let expected = squares.sum::<f64>().sqrt() * (size * unit);
                assert!(
                    (found - expected).abs() <= 16.0 * T::EPSILON * expected,
                    "{} {rows} {unit:e}",
                    T::NAME
                );
            }
        }
    }
}

fn the_ends_of_the_range<T: Scalar>(backend: Backend) {
    let smallest = T::MIN_POSITIVE * T::EPSILON;
    for unit in [0.0, smallest, T::MIN_POSITIVE, T::MIN_POSITIVE.sqrt(), T::MAX.sqrt(), T::MAX / 8.0] {
        let x = [3.0, 0.0, -4.0].map(|x| T::from_real(x * unit));
        assert!(
            (norm(backend, &x) - 5.0 * unit).abs() <= 10.0 * T::EPSILON * unit,
            "{} at {unit:e}",
            T::NAME
        );
    }
    assert!(norm(backend, &[T::ONE, T::from_real(f64::NAN)]).is_nan());
    assert_eq!(norm(backend, &[T::ONE, T::from_real(f64::NEG_INFINITY)]), f64::INFINITY);
}

fn long_constant_columns<T: Scalar>(backend: Backend) {
    let entry = T::from_real(0.1);
    let column = vec![entry; 250_000];
    let error = norm(backend, &column) / (500.0 * entry.real()) - 1.0;
    assert!(error.abs() < 64.0 * T::EPSILON, "{}: {error:e}", T::NAME);
}

fn a_downdate_recomputes_only_after_cancellation<T: Scalar>(_: Backend) {
    for len in RAGGED {
        let mut norms: Vec<_> = (0..len).map(|j| TrailingNorm::new(5.0 * j as f64)).collect();
        let entries = |size: f64| (0..len).map(|j| T::from_real(size * j as f64)).collect::<Vec<_>>();
        TrailingNorm::downdate(&mut norms, &entries(3.0), |_| panic!("nothing has cancelled"));
        assert!(norms.iter().enumerate().all(|(j, norm)| (norm.get() - 4.0 * j as f64).abs() < 1e-13));
        TrailingNorm::downdate(&mut norms, &entries(-3.999_999_999_9), |j| 7e-6 * j as f64);
        assert!(norms.iter().enumerate().all(|(j, norm)| norm.get() == 7e-6 * j as f64));
    }
    assert_eq!(TrailingNorm::position_of_largest(&[1.0, 2.0, 2.0].map(TrailingNorm::new)), 1);
}

fn trailing_norms_span_the_whole_range<T: Scalar>(_: Backend) {
    let smallest = T::MIN_POSITIVE * T::EPSILON;
    let units =
        [0.0, smallest, T::MIN_POSITIVE, T::MIN_POSITIVE.sqrt(), 1.0, 1.25, T::MAX.sqrt(), T::MAX / 8.0];
    let is_left = |norm: f64, unit: f64| (norm - 4.0 * unit).abs() <= 8.0 * T::EPSILON * unit;
    let mut norms = units.map(|unit| TrailingNorm::new(5.0 * unit));
    let entries = units.map(|unit| T::from_real(3.0 * unit));
    TrailingNorm::downdate(&mut norms, &entries, |_| panic!("nothing has cancelled"));
    for (j, unit) in units.into_iter().enumerate() {
        assert!(is_left(norms[j].get(), unit), "{} at {unit:e}", T::NAME);
        assert_eq!(TrailingNorm::position_of_largest(&norms[..=j]), j);

        let mut plain = [5.0 * unit; 3];
        downdate(&mut plain, &[0.0, 3.0 * unit, 6.0 * unit]);
        assert!(plain[0] == 5.0 * unit && is_left(plain[1], unit) && plain[2] == 0.0, "{unit:e}");
    }
}
