//! Triangular matrices. Every function panics if the shapes disagree.

use alloc::vec::Vec;
use core::array::from_fn;

use crate::prefetch::{CACHE_LINE, prefetch};
use crate::product::{Lhs, Mode, Multiplier, Rhs};
use crate::strip::Piece;
use crate::tuning::{SOLVING_LEAD, STRIP_VECTORS, SUBSTITUTION_ORDER};
use crate::vector::{Isa, Kernel};
use crate::{Backend, Mat, MatMut, MatRef, Scalar};

/// `B ← U⁻¹·B`, reading only the upper triangle of `U`. A singular `U` leaves infinities or NaN.
pub fn solve_upper<T: Scalar>(multiplier: &mut Multiplier<T>, u: MatRef<'_, T>, b: MatMut<'_, T>) {
    by_halves(u, false, b, &mut |dst, lhs, solved| multiplier.multiply(dst, Mode::Subtract, lhs, solved));
}

/// `B ← U⁻ᴴ·B`, likewise.
pub fn solve_upper_adjoint<T: Scalar>(multiplier: &mut Multiplier<T>, u: MatRef<'_, T>, b: MatMut<'_, T>) {
    by_halves(u, true, b, &mut |dst, lhs, solved| multiplier.multiply(dst, Mode::Subtract, lhs, solved));
}

/// Either of those for one vector, which does not repay packing `U`. Its last bits differ from theirs.
#[doc(hidden)]
pub fn solve_upper_vector<T: Scalar>(
    multiplier: &mut Multiplier<T>,
    u: MatRef<'_, T>,
    is_adjoint: bool,
    b: &mut [T],
) {
    by_halves(u, is_adjoint, MatMut::from_column(b), &mut |dst, lhs, solved| {
        multiplier.multiply_vector(dst.into_col(0), Mode::Subtract, lhs, solved.col(0));
    });
}

/// Takes a product off its first argument.
type Subtract<'f, T> = dyn FnMut(MatMut<'_, T>, Lhs<'_, T>, MatRef<'_, T>) + 'f;

/// Solves for one half of the unknowns, takes them out of the other equations, and solves those.
fn by_halves<T: Scalar>(
    u: MatRef<'_, T>,
    is_adjoint: bool,
    b: MatMut<'_, T>,
    subtract: &mut Subtract<'_, T>,
) {
    let order = b.rows();
    assert_eq!((u.rows(), u.cols()), (order, order), "shapes must agree");
    if order <= SUBSTITUTION_ORDER {
        return if is_adjoint { substitute::<T, true>(u, b) } else { substitute::<T, false>(u, b) };
    }
    let half = (order / 2).next_multiple_of(SUBSTITUTION_ORDER);
    let ((top, bottom), corner) = (b.split_at_row(half), Lhs::new(u.block(..half, half..)));
    let (top, bottom) = ((u.block(..half, ..half), top), (u.block(half.., half..), bottom));
    let (mut first, mut second, corner) =
        if is_adjoint { (top, bottom, corner.adjoint()) } else { (bottom, top, corner) };
    by_halves(first.0, is_adjoint, first.1.as_mut(), subtract);
    subtract(second.1.as_mut(), corner, first.1.as_ref());
    by_halves(second.0, is_adjoint, second.1, subtract);
}

/// Solves with a small `U` or its adjoint. The loops have a constant length, so that a column stays in registers.
fn substitute<T: Scalar, const IS_ADJOINT: bool>(u: MatRef<'_, T>, mut b: MatMut<'_, T>) {
    const ORDER: usize = SUBSTITUTION_ORDER;
    // The equations in the order of solving them, and zeros after those.
    let (order, mut lower) = (u.rows(), [[T::ZERO; ORDER]; ORDER]);
    let place = |step: usize| if IS_ADJOINT { step } else { order - 1 - step };
    for (j, column) in lower.iter_mut().enumerate().take(order) {
        for (i, entry) in column.iter_mut().enumerate().take(order).skip(j) {
            *entry = if IS_ADJOINT { u[(j, i)].conjugate() } else { u[(place(i), place(j))] };
        }
    }
    for column in b.columns_mut() {
        let mut x: [T; ORDER] = from_fn(|i| if i < order { column[place(i)] } else { T::ZERO });
        for j in 0..ORDER {
            if j < order {
                let solved = x[j].divided_by(lower[j][j]);
                column[place(j)] = solved;
                (j + 1..ORDER).for_each(|i| x[i] -= lower[j][i] * solved);
            }
        }
    }
}

/// `X ← X·U⁻¹` for a small `U`, reading only the upper triangle of `U`. A singular `U` leaves infinities or NaN.
pub fn solve_upper_from_right<T: Scalar>(backend: Backend, x: MatMut<'_, T>, u: MatRef<'_, T>) {
    assert_eq!((u.rows(), u.cols()), (x.cols(), x.cols()), "shapes must agree");
    backend.run(SolveFromRight { x, source: None, u });
}

/// `X = B·U⁻¹`, likewise, for a matrix `B` or a list of its columns.
#[doc(hidden)]
pub fn divide_by_upper<T: Scalar>(backend: Backend, x: MatMut<'_, T>, b: Rhs<'_, T>, u: MatRef<'_, T>) {
    assert_eq!(
        [u.rows(), u.cols(), b.cols(), b.rows()],
        [x.cols(), x.cols(), x.cols(), x.rows()],
        "shapes must agree"
    );
    backend.run(SolveFromRight { x, source: Some(b), u });
}

struct SolveFromRight<'a, T: Scalar> {
    x: MatMut<'a, T>,
    /// `B`, unless `x` holds it.
    source: Option<Rhs<'a, T>>,
    u: MatRef<'a, T>,
}

impl<T: Scalar> Kernel for SolveFromRight<'_, T> {
    type Output = ();

    /// Solves one strip at a time, and a last short one in a padded copy.
    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) {
        let Self { mut x, source, u } = self;
        let (width, height) = (x.cols(), STRIP_VECTORS * T::lanes::<S>());
        let whole = x.rows() / height * height;
        let mut padded = Mat::zeros(if whole < x.rows() { height } else { 0 }, width);
        let unknown = |j: usize| {
            let to: *mut T = x.address(0, j);
            let (from, reciprocal) =
                (source.map_or(to.cast_const(), |b| b.col(j).as_ptr()), T::ONE.divided_by(u[(j, j)]));
            Unknown::<T, S> { from, to, reciprocal, negated: [T::splat(simd, T::ZERO); STRIP_VECTORS] }
        };
        let mut unknowns: Vec<Unknown<T, S>> = (0..width).map(unknown).collect();
        for top in (0..x.rows()).step_by(height) {
            if top == whole {
                for j in 0..width {
                    let rest = &source.map_or(x.col(j), |b| b.col(j))[whole..];
                    padded.col_mut(j)[..rest.len()].copy_from_slice(rest);
                }
                let mut strip = padded.as_mut();
                for (j, unknown) in unknowns.iter_mut().enumerate() {
                    unknown.to = strip.address(0, j);
                    unknown.from = unknown.to;
                }
            }
            // SAFETY: each column has a whole strip from there, in `x` and `source` or else in `padded`.
            unsafe { solve_strip(simd, &mut unknowns, if top < whole { top } else { 0 }, u) };
        }
        if whole < x.rows() {
            let rest = x.rows() - whole;
            x.block_mut(whole.., ..).copy_from(padded.block(..rest, ..));
        }
    }
}

/// One column of `X`: where its right-hand side is and its solution goes, and minus that solution in this strip.
struct Unknown<T: Scalar, S: Isa> {
    negated: Piece<T, S>,
    from: *const T,
    to: *mut T,
    reciprocal: T,
}

/// Takes the columns in pairs, which halves the loads of those that are solved already.
///
/// # Safety
/// Each of the `unknowns` must have a piece to read, and one to write, from row `top`.
#[inline(always)]
unsafe fn solve_strip<T: Scalar, S: Isa>(
    simd: S,
    unknowns: &mut [Unknown<T, S>],
    top: usize,
    u: MatRef<'_, T>,
) {
    let zero = T::splat(simd, T::ZERO);
    for first in (0..unknowns.len()).step_by(2) {
        // A last column that has no partner is its own, and its first result is written last.
        let second = (first + 1).min(unknowns.len() - 1);
        let [one, other] = [first, second].map(|j| unknowns[j].from.wrapping_add(top));
        prefetch_later_piece::<T, S>(one);
        prefetch_later_piece::<T, S>(other);
        // SAFETY: the caller promises the pieces, and any bits are a valid one.
        let [mut x, mut y] = unsafe {
            [one.cast::<Piece<T, S>>().read_unaligned(), other.cast::<Piece<T, S>>().read_unaligned()]
        };
        for ((solved, &one), &other) in unknowns[..first].iter().zip(u.col(first)).zip(u.col(second)) {
            let factors = [T::splat(simd, one), T::splat(simd, other)];
            for i in 0..STRIP_VECTORS {
                x[i] = T::fma(simd, solved.negated[i], factors[0], x[i]);
                y[i] = T::fma(simd, solved.negated[i], factors[1], y[i]);
            }
        }
        let reciprocals =
            [T::splat(simd, unknowns[first].reciprocal), T::splat(simd, unknowns[second].reciprocal)];
        let coupling = T::splat(simd, -u[(first, second)]);
        for i in 0..STRIP_VECTORS {
            x[i] = T::fma(simd, x[i], reciprocals[0], zero);
            y[i] = T::fma(simd, T::fma(simd, x[i], coupling, y[i]), reciprocals[1], zero);
        }
        for (j, piece) in [(second, y), (first, x)] {
            for (negated, &vector) in unknowns[j].negated.iter_mut().zip(&piece) {
                *negated = T::sub_lanes(simd, zero, vector);
            }
            // SAFETY: as above.
            unsafe { unknowns[j].to.add(top).cast::<Piece<T, S>>().write_unaligned(piece) };
        }
    }
}

/// Asks for the piece of a column that lies a few strips below this one.
#[inline(always)]
fn prefetch_later_piece<T: Scalar, S: Isa>(piece: *const T) {
    let bytes = size_of::<Piece<T, S>>();
    (SOLVING_LEAD * bytes..(SOLVING_LEAD + 1) * bytes)
        .step_by(CACHE_LINE)
        .for_each(|offset| prefetch(piece.wrapping_byte_add(offset)));
}

/// `U⁻¹` for a small `U`, reading only its upper triangle. A singular `U` leaves infinities or NaN.
pub fn invert_upper<T: Scalar>(backend: Backend, u: MatRef<'_, T>) -> Mat<T> {
    let mut inverse = Mat::identity(u.rows(), u.cols());
    solve_upper_from_right(backend, inverse.as_mut(), u);
    inverse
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
