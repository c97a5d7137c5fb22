//! Householder reflections for a tall panel, without a pass over it for each column.
//!
//! Suppose that a panel's thin factors `P·Π = Q·R` are known by other means. Take the LU
//! factorization `Q − [S; 0] = Y·U`, choosing each sign in the diagonal `S` to enlarge its pivot.
//! Then `Y` holds Householder vectors for the panel, with `T = −U·S·Y₁⁻ᴴ` and the triangle `S·R`.
//! Only the top square `Q₁` needs eliminating, since the rest is `Y₂ = Q₂·U⁻¹`. This is the
//! Householder reconstruction of Ballard, Demmel, Grigori, Jacquelin, Knight and Nguyen.
//!
//! The cheapest source of `R` is the Cholesky factor of `Pᴴ·P`, and pivoting there picks the
//! order that classical pivoting would. It squares the condition number, so [`cholesky_of_gram`]
//! refuses all but well-conditioned panels, which is what pivoting tends to produce.

use alloc::vec;
use alloc::vec::Vec;

use crate::cholesky::{Accuracy, Cholesky};
use crate::matvec::{scale, subtract_combination};
use crate::product::Multiplier;
use crate::triangular::solve_upper_from_right;
use crate::{Backend, Mat, MatMut, MatRef, Scalar};

/// The [`Cholesky`] factor of all the columns, in order unless `pivot`, if it is as accurate as Householder's `R`.
/// Scaling the panel's columns does not change the verdict, short of overflow or underflow in the Gram matrix,
/// which is also refused.
///
/// # Panics
/// Unless `gram` is square.
pub fn cholesky_of_gram<T: Scalar>(
    backend: Backend,
    gram: MatRef<'_, T>,
    pivot: bool,
) -> Option<Cholesky<T>> {
    let cholesky = Cholesky::new(backend, gram, pivot, gram.cols(), 0.0);
    (cholesky.order.len() == gram.cols() && cholesky.invert(backend).1 == Accuracy::Orthonormal)
        .then_some(cholesky)
}

/// The serial part of a panel's QR from the `cholesky` factor of its Gram matrix, which must be
/// [`Accuracy::Orthonormal`]. All the matrices are square and of one size.
///
/// From the panel's `top` rows, it returns what the factored panel has there: `R`, and the reflections
/// below its diagonal. It fills in `t`, and turns `inverse` from `R⁻¹` into the triangle with which
/// [`Multiplier::multiply_by_triangle`] makes reflections of the other rows. Threads can share that
/// product, as they can [`Multiplier::gram`] before it.
///
/// # Panics
/// If the shapes disagree.
pub fn panel_from_cholesky<T: Scalar>(
    multiplier: &mut Multiplier<T>,
    top: MatRef<'_, T>,
    cholesky: &Cholesky<T>,
    inverse: MatMut<'_, T>,
    t: MatMut<'_, T>,
) -> Mat<T> {
    let mut q1 = top.to_mat();
    multiplier.multiply_by_triangle(q1.as_mut(), &cholesky.order, inverse.as_ref());
    reconstruct(multiplier.backend(), q1.as_mut(), cholesky.r.as_ref(), t, inverse);
    q1
}

/// The exchanges that bring the columns `chosen` to the front in order: step `j` exchanges column `j`
/// with the one that entry `j` names.
pub fn swaps_for(chosen: &[usize]) -> Vec<usize> {
    let mut partners = Vec::with_capacity(chosen.len());
    for &column in chosen {
        // A column that stood in front has been sent to wherever its replacement came from.
        let mut place = column;
        while place < partners.len() {
            place = partners[place];
        }
        partners.push(place);
    }
    partners
}

/// Turns thin factors into Householder form. All four matrices are square and of one size.
///
/// On entry `top` is `Q₁`, the top of an orthonormal `Q`, and the upper triangle of `r` has a
/// real diagonal. On return `top` holds `S·R` and, below the diagonal, `Y₁`; `t` is `T`; and
/// `multiplier` has been multiplied from the right by `U⁻¹`. So if some matrix times `multiplier`
/// was `Q₂`, it is now `Y₂`.
///
/// # Panics
/// If the shapes disagree.
pub fn reconstruct<T: Scalar>(
    backend: Backend,
    mut top: MatMut<'_, T>,
    r: MatRef<'_, T>,
    mut t: MatMut<'_, T>,
    multiplier: MatMut<'_, T>,
) {
    let width = top.cols();
    let shapes = [top.as_ref(), r, t.as_ref(), multiplier.as_ref()].map(|a| (a.rows(), a.cols()));
    assert_eq!(shapes, [(width, width); 4], "shapes must agree");
    let mut u = Mat::zeros(width, width);
    let signs = eliminate(backend, top.as_mut(), u.as_mut());
    solve_upper_from_right(backend, multiplier, u.as_ref());

    // From here on `u` holds Y₁ᴴ.
    for j in 0..width {
        t.col_mut(j).iter_mut().zip(u.col(j)).for_each(|(t, u)| *t = u.scaled(-signs[j]));
        let (above, y1_row) = (&mut u.col_mut(j)[..=j], top.block(j..=j, ..j));
        above.iter_mut().zip(y1_row.columns()).for_each(|(to, from)| *to = from[0].conjugate());
        above[j] = T::ONE;
        let entries = top.col_mut(j)[..=j].iter_mut().zip(r.col(j));
        entries.zip(&signs).for_each(|((to, r), &sign)| *to = r.scaled(sign));
    }
    solve_upper_from_right(backend, t, u.as_ref());
}

/// `Q₁ − S = Y₁·U`, with `Y₁` below the diagonal of `top`. It gives the signs.
///
/// In Crout's order, each step forms a column of `Y₁` and a row of `U` from the earlier ones. It works
/// on whole columns of `Y₁` and of `Uᵀ`, so that vectors are stored and loaded at the same places.
fn eliminate<T: Scalar>(backend: Backend, mut top: MatMut<'_, T>, mut u: MatMut<'_, T>) -> Vec<f64> {
    let width = top.cols();
    let mut rows = Mat::zeros(width, width);
    rows.as_mut().copy_transpose_from(top.as_ref());
    let (mut signs, mut y_row) = (Vec::with_capacity(width), vec![T::ZERO; width]);
    for j in 0..width {
        let ((y, column), (earlier, row)) = (top.as_mut().split_at_col(j), rows.as_mut().split_at_col(j));
        let (column, row, u_column) = (column.into_col(0), row.into_col(0), u.col_mut(j));
        for (k, (y, earlier)) in y.as_ref().columns().zip(earlier.as_ref().columns()).enumerate() {
            (y_row[k], u_column[k]) = (y[j], earlier[j]);
        }
        subtract_combination(backend, column, y.as_ref(), &u_column[..j]);
        subtract_combination(backend, row, earlier.as_ref(), &y_row[..j]);
        let sign = -1f64.copysign(column[j].real());
        signs.push(sign);
        u_column[j] = column[j] - T::from_real(sign);
        scale(backend, column, T::ONE.divided_by(u_column[j]));
    }
    signs
}
