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

use crate::householder::unit_lower;
use crate::matvec::{scale, subtract_outer};
use crate::triangular::{solve_upper_from_right, upper};
use crate::{Backend, Mat, MatMut, MatRef, Scalar};

/// A panel is refused if projecting the other columns out of any one leaves less than this share
/// of its squared norm. The loss of orthogonality is about `ε` over the share.
const SMALLEST_SHARE: f64 = 0.25;

/// The triangular factor of a panel, found from its Gram matrix.
#[derive(Debug)]
#[non_exhaustive]
pub struct GramFactor<T: Scalar> {
    /// `R`, with a positive diagonal.
    pub r: Mat<T>,
    /// `Π·R⁻¹`: the panel times this is `Q`.
    pub to_orthonormal: Mat<T>,
    /// `Π`: step `j` exchanged column `j` with column `swaps[j]`.
    pub swaps: Vec<usize>,
}

/// Factors `Πᴴ·G·Π = Rᴴ·R`, with `Π = I` unless `pivot`, if the result is as accurate as
/// Householder's. Scaling the panel's columns does not change the verdict, short of overflow or
/// underflow in `G`, which is also refused.
///
/// # Panics
/// Unless `gram` is square.
pub fn cholesky_of_gram<T: Scalar>(
    backend: Backend,
    gram: MatRef<'_, T>,
    pivot: bool,
) -> Option<GramFactor<T>> {
    cholesky_within(backend, gram, pivot, SMALLEST_SHARE)
}

/// The same, if the other columns leave of each at least the share `least` of its squared norm.
#[doc(hidden)]
pub fn cholesky_within<T: Scalar>(
    backend: Backend,
    gram: MatRef<'_, T>,
    pivot: bool,
    least: f64,
) -> Option<GramFactor<T>> {
    let width = gram.cols();
    assert_eq!(gram.rows(), width, "a Gram matrix is square");
    let mut squares: Vec<f64> = (0..width).map(|j| gram[(j, j)].real()).collect();
    let safe = T::MIN_POSITIVE / (T::EPSILON * T::EPSILON)..T::MAX * T::EPSILON;
    if !squares.iter().all(|square| safe.contains(square)) {
        return None;
    }

    let mut g = gram.to_mat();
    let (mut swaps, mut row) = (Vec::with_capacity(width), vec![T::ZERO; width]);
    for j in 0..width {
        let larger = |best: usize, i: usize| if g[(i, i)].real() > g[(best, best)].real() { i } else { best };
        let best = if pivot { (j..width).fold(j, larger) } else { j };
        g.as_mut().swap_cols(j, best);
        swap_rows(g.as_mut(), j, best);
        squares.swap(j, best);
        swaps.push(best);

        let left = g[(j, j)].real();
        if left < least * squares[j] {
            return None;
        }
        let (mut done, rest) = g.as_mut().split_at_col(j + 1);
        let column = &mut done.col_mut(j)[j..];
        column[0] = T::from_real(libm::sqrt(left));
        scale(backend, &mut column[1..], T::from_real(1.0 / libm::sqrt(left)));
        row.iter_mut().zip(&column[1..]).for_each(|(to, from)| *to = from.conjugate());
        subtract_outer(backend, rest.into_block(j + 1.., ..), &column[1..], &row[..width - j - 1]);
    }

    let r = upper(g.as_ref().to_adjoint().as_ref());
    let mut inverse = Mat::identity(width, width);
    solve_upper_from_right(backend, inverse.as_mut(), r.as_ref());
    // Entry i of the diagonal of G⁻¹ is the reciprocal of what the other columns leave of column i.
    let mut reciprocals = vec![0.0; width];
    for column in inverse.as_ref().columns() {
        reciprocals.iter_mut().zip(column).for_each(|(sum, x)| *sum += x.modulus_squared());
    }
    if !reciprocals.iter().zip(&squares).all(|(reciprocal, square)| reciprocal * square * least <= 1.0) {
        return None;
    }
    for (j, &best) in swaps.iter().enumerate().rev() {
        swap_rows(inverse.as_mut(), j, best);
    }
    Some(GramFactor { r, to_orthonormal: inverse, swaps })
}

fn swap_rows<T: Scalar>(mut a: MatMut<'_, T>, i: usize, j: usize) {
    a.columns_mut().for_each(|column| column.swap(i, j));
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
    let (mut signs, mut row) = (Vec::with_capacity(width), vec![T::ZERO; width]);
    for j in 0..width {
        let (mut done, mut rest) = top.as_mut().split_at_col(j + 1);
        let column = &mut done.col_mut(j)[j..];
        let sign = -1f64.copysign(column[0].real());
        signs.push(sign);
        column[0] -= T::from_real(sign);
        let reciprocal = T::ONE.divided_by(column[0]);
        scale(backend, &mut column[1..], reciprocal);
        row.iter_mut().zip(rest.as_ref().columns()).for_each(|(to, from)| *to = from[j]);
        subtract_outer(backend, rest.block_mut(j + 1.., ..), &column[1..], &row[..width - j - 1]);
    }
    solve_upper_from_right(backend, multiplier, top.as_ref());

    t.fill(T::ZERO);
    for j in 0..width {
        let (u, t) = (&mut top.col_mut(j)[..=j], t.col_mut(j));
        t.iter_mut().zip(&*u).for_each(|(t, u)| *t = u.scaled(-signs[j]));
        u.iter_mut().zip(r.col(j)).zip(&signs).for_each(|((to, r), &sign)| *to = r.scaled(sign));
    }
    solve_upper_from_right(backend, t, unit_lower(top.as_ref()).as_ref().to_adjoint().as_ref());
}
