//! Small triangular matrices. Every function panics if the shapes disagree.

use crate::matvec::{scale, subtract_combination};
use crate::{Backend, Mat, MatMut, MatRef, Scalar};

/// `X ← X·U⁻¹`, reading only the upper triangle of `U`. A singular `U` leaves infinities or NaN.
pub fn solve_upper_from_right<T: Scalar>(backend: Backend, mut x: MatMut<'_, T>, u: MatRef<'_, T>) {
    assert_eq!((u.rows(), u.cols()), (x.cols(), x.cols()), "shapes must agree");
    for (j, coefficients) in u.columns().enumerate() {
        let (solved, next) = x.as_mut().split_at_col(j);
        let column = next.into_col(0);
        subtract_combination(backend, column, solved.as_ref(), &coefficients[..j]);
        scale(backend, column, T::ONE.divided_by(coefficients[j]));
    }
}

/// A copy of the upper triangle or trapezoid of `a`, with zeros below the diagonal.
pub fn upper<T: Scalar>(a: MatRef<'_, T>) -> Mat<T> {
    let mut copy = Mat::zeros(a.rows(), a.cols());
    copy_upper(copy.as_mut(), a);
    copy
}

/// Copies the entries on and above the diagonal, and leaves the others as they are.
pub fn copy_upper<T: Scalar>(mut to: MatMut<'_, T>, from: MatRef<'_, T>) {
    assert_eq!((to.rows(), to.cols()), (from.rows(), from.cols()), "shapes must agree");
    for (j, (to, from)) in to.columns_mut().zip(from.columns()).enumerate() {
        let len = from.len().min(j + 1);
        to[..len].copy_from_slice(&from[..len]);
    }
}
