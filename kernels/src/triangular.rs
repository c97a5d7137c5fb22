//! Triangular matrices. Every function panics if the shapes disagree.

use crate::matvec::{scale, subtract_combination};
use crate::product::{Lhs, Mode, Multiplier};
use crate::{Backend, Mat, MatMut, MatRef, Scalar};

/// Triangles up to this order are solved by substitution, and larger ones are halved.
const SUBSTITUTION_ORDER: usize = 8;

/// `B ← U⁻¹·B`, reading only the upper triangle of `U`. A singular `U` leaves infinities or NaN.
pub fn solve_upper<T: Scalar>(multiplier: &mut Multiplier<T>, u: MatRef<'_, T>, mut b: MatMut<'_, T>) {
    let order = b.rows();
    assert_eq!((u.rows(), u.cols()), (order, order), "shapes must agree");
    if order <= SUBSTITUTION_ORDER {
        for (i, above) in u.columns().enumerate().rev() {
            for x in b.columns_mut() {
                let solved = x[i].divided_by(above[i]);
                x[..i].iter_mut().zip(above).for_each(|(x, &u)| *x -= u * solved);
                x[i] = solved;
            }
        }
        return;
    }
    let half = (order / 2).next_multiple_of(SUBSTITUTION_ORDER);
    let (mut top, mut bottom) = b.split_at_row(half);
    solve_upper(multiplier, u.block(half.., half..), bottom.as_mut());
    multiplier.multiply(top.as_mut(), Mode::Subtract, u.block(..half, half..), bottom.as_ref());
    solve_upper(multiplier, u.block(..half, ..half), top);
}

/// `B ← U⁻ᴴ·B`, likewise.
pub fn solve_upper_adjoint<T: Scalar>(
    multiplier: &mut Multiplier<T>,
    u: MatRef<'_, T>,
    mut b: MatMut<'_, T>,
) {
    let order = b.rows();
    assert_eq!((u.rows(), u.cols()), (order, order), "shapes must agree");
    if order <= SUBSTITUTION_ORDER {
        for (i, above) in u.columns().enumerate() {
            for x in b.columns_mut() {
                let rest = x[..i].iter().zip(above).fold(x[i], |rest, (&x, u)| rest - u.conjugate() * x);
                x[i] = rest.divided_by(above[i].conjugate());
            }
        }
        return;
    }
    let half = (order / 2).next_multiple_of(SUBSTITUTION_ORDER);
    let (mut top, mut bottom) = b.split_at_row(half);
    solve_upper_adjoint(multiplier, u.block(..half, ..half), top.as_mut());
    multiplier.multiply(
        bottom.as_mut(),
        Mode::Subtract,
        Lhs::new(u.block(..half, half..)).adjoint(),
        top.as_ref(),
    );
    solve_upper_adjoint(multiplier, u.block(half.., half..), bottom);
}

/// `X ← X·U⁻¹` for a small `U`, reading only the upper triangle of `U`. A singular `U` leaves infinities or NaN.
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
#[doc(hidden)]
pub fn copy_upper<T: Scalar>(mut to: MatMut<'_, T>, from: MatRef<'_, T>) {
    assert_eq!((to.rows(), to.cols()), (from.rows(), from.cols()), "shapes must agree");
    for (j, (to, from)) in to.columns_mut().zip(from.columns()).enumerate() {
        let len = from.len().min(j + 1);
        to[..len].copy_from_slice(&from[..len]);
    }
}
