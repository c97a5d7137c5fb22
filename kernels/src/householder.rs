//! Householder reflections, one at a time and in blocks.
//!
//! The conventions are LAPACK's. A reflection is `H = I − τ·v·vᴴ` with `v₀ = 1`, and `Hᴴ·x` is a
//! real multiple of the first unit vector. The vectors are stored below the diagonal of `R`, as
//! the columns of `Y`. A product of reflections has the compact WY form
//! `H₁·H₂ ⋯ H_b = I − Y·T·Yᴴ`, where `T` is upper triangular with the `τ` on its diagonal.
//!
//! Column norms must be below a quarter of the largest number. Tiny ones need no care.
//! Every function panics if the shapes disagree.

use alloc::vec;
use alloc::vec::Vec;

use crate::matvec::{reflect_with, scale, subtract_combination};
use crate::norms::{TrailingNorm, column_norms};
use crate::product::{Lhs, Mode, Multiplier};
pub use crate::reflector::make_reflector;
use crate::reflector::make_reflector_with;
use crate::tuning::UNBLOCKED_WIDTH;
#[doc(hidden)]
pub use crate::tuning::has_few_rows;
use crate::vector::{Isa, Kernel};
use crate::{Backend, Mat, MatMut, MatRef, Scalar, few_rows};

/// Unblocked QR of the first `tau.len()` columns, applied to all: LAPACK's `geqr2`.
pub fn factor_unblocked<T: Scalar>(backend: Backend, a: MatMut<'_, T>, tau: &mut [T]) {
    backend.run(Unblocked { backend, a, tau, pivoting: None });
}

/// Unblocked QR with column pivoting, for `tau.len()` steps: LAPACK's `laqp2`.
///
/// Step `j` exchanged column `j` with the column that entry `j` of the result names.
pub fn factor_pivoted<T: Scalar>(backend: Backend, a: MatMut<'_, T>, tau: &mut [T]) -> Vec<usize> {
    let mut swaps: Vec<usize> = vec![0; tau.len()];
    if has_few_rows::<T>(a.rows(), a.cols()) {
        factor_few_rows(backend, a, tau, &mut swaps);
    } else {
        let mut work = vec![0.0; 2 * a.cols()];
        column_norms(backend, a.as_ref(), &mut work[..a.cols()]);
        factor_pivoted_from(backend, a, tau, &mut work, &mut swaps);
    }
    swaps
}

/// As [`factor_pivoted`], into `swaps`, with no allocation. `work` has two places for each column, and
/// its first half holds their norms.
pub fn factor_pivoted_from<T: Scalar>(
    backend: Backend,
    a: MatMut<'_, T>,
    tau: &mut [T],
    work: &mut [f64],
    swaps: &mut [usize],
) {
    assert_eq!((work.len(), swaps.len()), (2 * a.cols(), tau.len()), "shapes must agree");
    if has_few_rows::<T>(a.rows(), a.cols()) {
        return factor_few_rows(backend, a, tau, swaps);
    }
    backend.run(Unblocked { backend, a, tau, pivoting: Some((work, swaps)) });
}

fn factor_few_rows<T: Scalar>(backend: Backend, a: MatMut<'_, T>, tau: &mut [T], swaps: &mut [usize]) {
    few_rows::factor(backend, a, tau, swaps, &mut |a, reflection| few_rows::pass(backend, a, reflection));
}

/// The whole loop in one kernel, since on a small matrix a dispatch costs as much as a step's work.
struct Unblocked<'a, T> {
    backend: Backend,
    a: MatMut<'a, T>,
    tau: &'a mut [T],
    pivoting: Option<(&'a mut [f64], &'a mut [usize])>,
}

impl<T: Scalar> Kernel for Unblocked<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) {
        let Self { backend, mut a, tau, pivoting } = self;
        // Without pivoting, both are empty.
        let (work, swaps) = pivoting.unwrap_or_default();
        let norms = TrailingNorm::in_place(work);
        for (j, tau) in tau.iter_mut().enumerate() {
            if let Some(swap) = swaps.get_mut(j) {
                TrailingNorm::refresh(backend, &mut norms[j..], a.block(j.., j..));
                *swap = j + TrailingNorm::position_of_largest(&norms[j..]);
                norms.swap(j, *swap);
                a.swap_cols(j, *swap);
            }
            let (first, rest) = a.block_mut(j.., j..).split_at_col(1);
            let v = first.into_col(0);
            *tau = make_reflector_with(simd, backend, v);
            let diagonal = core::mem::replace(&mut v[0], T::ONE);
            reflect_with(simd, rest, v, tau.conjugate(), j % 2 == 1, |column, top| {
                if let Some(norm) = norms.get_mut(j + 1 + column) {
                    norm.take(top);
                }
            });
            v[0] = diagonal;
        }
    }
}

/// QR of a panel with at least as many rows as columns, which also gives the square `T`:
/// LAPACK's `geqrt3`.
///
/// It halves the columns recursively, as Elmroth and Gustavson do, so that most of a wide panel's
/// work is matrix products.
pub fn factor_panel<T: Scalar>(multiplier: &mut Multiplier<T>, mut a: MatMut<'_, T>, mut t: MatMut<'_, T>) {
    let width = a.cols();
    assert!(a.rows() >= width && (t.rows(), t.cols()) == (width, width), "shapes must agree");
    if width <= UNBLOCKED_WIDTH {
        let tau = &mut [T::ZERO; UNBLOCKED_WIDTH][..width];
        factor_unblocked(multiplier.backend(), a.as_mut(), tau);
        return block_factor(multiplier, a.as_ref(), tau, t);
    }

    let half = (width / 2).next_multiple_of(8);
    t.block_mut(half.., ..half).fill(T::ZERO);
    let (mut left, mut right) = a.split_at_col(half);
    let (t_left, t_right) = t.split_at_col(half);
    let (mut t11, (t12, mut t22)) = (t_left.into_block(..half, ..), t_right.split_at_row(half));

    factor_panel(multiplier, left.as_mut(), t11.as_mut());
    apply_block(multiplier, left.as_ref(), Lhs::new(t11.as_ref()).adjoint(), right.as_mut());
    factor_panel(multiplier, right.block_mut(half.., ..), t22.as_mut());

    // T₁₂ = −T₁₁·(Y₂ᴴ·Y₁)ᴴ·T₂₂
    let mut overlap = Mat::zeros(width - half, half);
    let y2 = Lhs::reflectors(right.block(half.., ..));
    multiplier.multiply(overlap.as_mut(), Mode::Set, y2.adjoint(), left.block(half.., ..));
    let mut partial = Mat::zeros(half, width - half);
    multiplier.multiply(partial.as_mut(), Mode::Set, Lhs::new(overlap.as_ref()).adjoint(), t22.as_ref());
    multiplier.multiply(t12, Mode::Set, Lhs::new(t11.as_ref()).scaled(-1.0), partial.as_ref());
}

/// `C ← (I − Y·T·Yᴴ)·C`: LAPACK's `larfb`. Pass the adjoint of `T` to apply the adjoint.
pub fn apply_block<T: Scalar>(
    multiplier: &mut Multiplier<T>,
    y: MatRef<'_, T>,
    t: Lhs<'_, T>,
    c: MatMut<'_, T>,
) {
    let y = Lhs::reflectors(y);
    let (mut inner, mut w) = (Mat::zeros(y.cols(), c.cols()), Mat::zeros(y.cols(), c.cols()));
    multiplier.multiply(inner.as_mut(), Mode::Set, y.adjoint(), c.as_ref());
    multiplier.multiply(w.as_mut(), Mode::Set, t, inner.as_ref());
    multiplier.multiply(c, Mode::Subtract, y, w.as_ref());
}

/// Overwrites stored reflections with `(I − Y·T·Yᴴ)·[X; 0]`, for a square `X`. The identity gives
/// the thin `Q`.
pub fn expand_block<T: Scalar>(
    multiplier: &mut Multiplier<T>,
    mut y: MatMut<'_, T>,
    t: MatRef<'_, T>,
    x: MatRef<'_, T>,
) {
    let width = y.cols();
    let (top, below) = expansion(multiplier, y.block(..width, ..), t, x);
    y.block_mut(..width, ..).copy_from(top.as_ref());
    multiplier.multiply_in_place(y.into_block(width.., ..), below.as_ref());
}

/// The small part of [`expand_block`], from the top square `Y₁` alone: the top square of the
/// result, and `M = −T·Y₁ᴴ·X`, by which the other rows of `Y` are to be multiplied.
#[doc(hidden)]
pub fn expansion<T: Scalar>(
    multiplier: &mut Multiplier<T>,
    y1: MatRef<'_, T>,
    t: MatRef<'_, T>,
    x: MatRef<'_, T>,
) -> (Mat<T>, Mat<T>) {
    let (y1, mut top) = (Lhs::reflectors(y1), x.to_mat());
    let (mut inner, mut m) = (Mat::zeros(x.rows(), x.cols()), Mat::zeros(x.rows(), x.cols()));
    multiplier.multiply(inner.as_mut(), Mode::Set, y1.adjoint(), x);
    multiplier.multiply(m.as_mut(), Mode::Subtract, t, inner.as_ref());
    multiplier.multiply(top.as_mut(), Mode::Add, y1, m.as_ref());
    (top, m)
}

/// The `T` of stored reflections: LAPACK's `larft`. Its lower triangle is set to zero.
pub fn block_factor<T: Scalar>(
    multiplier: &mut Multiplier<T>,
    y: MatRef<'_, T>,
    tau: &[T],
    t: MatMut<'_, T>,
) {
    let width = y.cols();
    let (top, below) = (unit_lower(y.block(..width, ..)), y.block(width.., ..));
    let mut gram = Mat::zeros(width, width);
    multiplier.gram(gram.as_mut(), below);
    multiplier.multiply(gram.as_mut(), Mode::Add, Lhs::new(top.as_ref()).adjoint(), top.as_ref());
    block_factor_from_gram(multiplier.backend(), gram.as_ref(), tau, t);
}

/// As [`block_factor`], from the strict upper triangle of `Yᴴ·Y`, which a team can form in parallel.
#[doc(hidden)]
pub fn block_factor_from_gram<T: Scalar>(
    backend: Backend,
    gram: MatRef<'_, T>,
    tau: &[T],
    mut t: MatMut<'_, T>,
) {
    assert_eq!([t.rows(), t.cols(), gram.rows(), gram.cols()], [tau.len(); 4], "shapes must agree");
    t.fill(T::ZERO);
    for (j, &tau) in tau.iter().enumerate() {
        // Column j is −τⱼ·T·Yᴴ·yⱼ, over the reflections before it.
        let (done, next) = t.as_mut().split_at_col(j);
        let column = next.into_col(0);
        subtract_combination(backend, column, done.as_ref(), &gram.col(j)[..j]);
        column[j] = T::ONE;
        scale(backend, &mut column[..=j], tau);
    }
}

/// Stored reflections written out, with their ones and zeros.
pub fn unit_lower<T: Scalar>(y: MatRef<'_, T>) -> Mat<T> {
    let mut explicit = y.to_mat();
    for (j, column) in explicit.as_mut().columns_mut().enumerate() {
        column[..j].fill(T::ZERO);
        column[j] = T::ONE;
    }
    explicit
}
