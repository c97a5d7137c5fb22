use rqrcp_kernels::compensated::{CompensatedSum, subtract_combination};
use rqrcp_kernels::{Backend, Mat, Scalar};

use crate::support::*;

on_every_type_and_back_end!(a_residual_survives_cancellation);

/// `(1 + ε)·(1 − ε) − 1` is `−ε²`, which plain arithmetic rounds to zero.
fn a_residual_survives_cancellation<T: Scalar>(backend: Backend) {
    let phase = if T::IS_COMPLEX { T::from_parts(0.0, 1.0) } else { T::ONE };
    for rows in RAGGED.into_iter().chain([600]) {
        let a = Mat::from_fn(rows, 2, |_, j| phase.scaled([1.0 + T::EPSILON, 1.0][j]));
        let mut y = vec![T::ZERO; rows];
        subtract_combination(
            backend,
            &mut y,
            Fenced::new(&a).as_ref(),
            &[phase.scaled(1.0 - T::EPSILON), -phase],
        );
        assert_eq!(y, vec![(phase * phase).scaled(T::EPSILON * T::EPSILON); rows]);
    }
}

#[test]
fn a_long_sum_of_equal_terms_is_rounded_once() {
    let mut sum = CompensatedSum::new(0.0f64);
    (0..1 << 20).for_each(|_| sum.add(0.1));
    assert_eq!(sum.get(), 0.1 * f64::from(1 << 20));
    sum.add(f64::INFINITY);
    assert_eq!(sum.get(), f64::INFINITY);
}
