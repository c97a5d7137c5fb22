//! Products with a matrix of few columns, which is read where it lies.
//!
//! Each entry of such a matrix takes part in only a few multiplications, so packing it would cost as
//! much as the arithmetic. In both kernels here, a vector holds consecutive rows of one column.

use super::Rhs;
use crate::prefetch::{CACHE_LINE, prefetch};
use crate::reduce::sum_each;
use crate::strip::{combine, load_piece, store_piece};
use crate::tuning::{GRAM_BAND, NARROW_COLS, RUN, STRIP_VECTORS, gram_side};
use crate::vector::{Isa, Kernel};
use crate::{Backend, MatMut, Scalar};

/// Sets the upper triangle of `gram` to the first rows of that of `Aᴴ·A`, or `adds` those. Some entries below it change too.
pub(super) fn gram<T: Scalar>(backend: Backend, gram: MatMut<'_, T>, a: Rhs<'_, T>, adds: bool) {
    assert!(gram.rows() <= a.cols() && gram.cols() == a.cols(), "shapes must agree");
    if const { !T::IS_COMPLEX } {
        backend.run(Gram { gram, a, adds })
    } else {
        unreachable!("no complex matrix is narrow")
    }
}

/// `A ← A[:, order]·M`. With `is_upper`, most of the zeros below the diagonal of `M` are skipped.
pub(super) fn multiply_in_place<T: Scalar>(
    backend: Backend,
    a: MatMut<'_, T>,
    order: Option<&[usize]>,
    m: Rhs<'_, T>,
    is_upper: bool,
) {
    let listed = order.map_or(a.cols(), <[usize]>::len);
    assert_eq!([listed, m.rows(), m.cols()], [a.cols(); 3], "shapes must agree");
    if const { !T::IS_COMPLEX } {
        backend.run(InPlace { a, order, m, is_upper })
    } else {
        unreachable!("no complex matrix is narrow")
    }
}

struct Gram<'a, T: Scalar> {
    gram: MatMut<'a, T>,
    a: Rhs<'a, T>,
    adds: bool,
}

impl<T: Scalar> Kernel for Gram<'_, T> {
    type Output = ();

    /// Takes a band of rows at a time, which stays in cache while every tile passes over it. Each tile
    /// prefetches one column of the next band. A band's sums are complete before they are added, so callers can cut there.
    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) {
        let Self { mut gram, a, adds } = self;
        let (width, height, side) = (a.cols(), GRAM_BAND, gram_side::<S>());
        if !adds {
            gram.fill(T::ZERO);
        }
        for top in (0..a.rows()).step_by(height) {
            let band = a.block(top..a.rows().min(top + height), 0..width);
            let mut tiles = 0;
            for right in (0..width).step_by(side) {
                let y = tile_columns(band, right);
                for left in (0..gram.rows().min(right + 1)).step_by(side) {
                    let next: *const T = band.col(tiles.min(width - 1)).as_ptr().wrapping_add(height);
                    let tile = gram_tile(simd, tile_columns(band, left), y, next);
                    for (j, sums) in tile[..side].iter().enumerate().take(width - right) {
                        let entries = &mut gram.col_mut(right + j)[left..];
                        match entries.get_mut(..side) {
                            Some(whole) => whole.iter_mut().zip(sums).for_each(|(entry, &sum)| *entry += sum),
                            None => entries.iter_mut().zip(sums).for_each(|(entry, &sum)| *entry += sum),
                        }
                    }
                    tiles += 1;
                }
            }
        }
    }
}

/// An entry for each column on one side of a tile, and perhaps a spare one.
type Side<E> = [E; 4];

/// The columns of a tile, from `first`. The last column of `a` stands in for any beyond it.
#[inline(always)]
fn tile_columns<T: Scalar>(a: Rhs<'_, T>, first: usize) -> Side<&[T]> {
    let mut columns: Side<&[T]> = [&[]; 4];
    for (column, j) in columns.iter_mut().zip(first..) {
        *column = &a.col(j.min(a.cols() - 1))[..a.rows()];
    }
    columns
}

/// `Xᴴ·Y`, column by column. It prefetches as many entries from `next` as a column has.
#[inline(always)]
fn gram_tile<T: Scalar, S: Isa>(simd: S, x: Side<&[T]>, y: Side<&[T]>, next: *const T) -> Side<Side<T>> {
    let (len, lanes) = (x[0].len(), T::lanes::<S>());
    assert!(x.iter().chain(&y).all(|column| column.len() == len));
    let zeros = [T::splat(simd, T::ZERO); 4];
    let (mut totals, mut xs, mut ys, mut i) = ([[T::ZERO; 4]; 4], zeros, zeros, 0);
    while i < len {
        let (mut sums, end) = ([zeros; 4], len.min(i + RUN * lanes));
        while i + lanes <= end {
            prefetch(next.wrapping_add(i));
            for k in 0..gram_side::<S>() {
                // SAFETY: every column has `len` entries, so it holds a whole vector from `i`.
                (xs[k], ys[k]) =
                    unsafe { (T::read::<S>(x[k].as_ptr().add(i)), T::read::<S>(y[k].as_ptr().add(i))) };
            }
            add_products::<T, S>(simd, &mut sums, xs, ys);
            i += lanes;
        }
        if i < end {
            for k in 0..gram_side::<S>() {
                (xs[k], ys[k]) = (T::load_partial(simd, &x[k][i..]), T::load_partial(simd, &y[k][i..]));
            }
            add_products::<T, S>(simd, &mut sums, xs, ys);
            i = end;
        }
        for j in 0..gram_side::<S>() {
            let run: Side<T> = sum_each(simd, sums[j]);
            totals[j].iter_mut().zip(run).for_each(|(total, run)| *total += run);
        }
    }
    totals
}

#[inline(always)]
fn add_products<T: Scalar, S: Isa>(
    simd: S,
    sums: &mut Side<Side<T::Vector<S>>>,
    xs: Side<T::Vector<S>>,
    ys: Side<T::Vector<S>>,
) {
    for (sums, y) in sums[..gram_side::<S>()].iter_mut().zip(ys) {
        for (sum, x) in sums[..gram_side::<S>()].iter_mut().zip(xs) {
            *sum = T::conj_fma(simd, x, y, *sum);
        }
    }
}

struct InPlace<'a, T: Scalar> {
    a: MatMut<'a, T>,
    order: Option<&'a [usize]>,
    m: Rhs<'a, T>,
    is_upper: bool,
}

impl<T: Scalar> Kernel for InPlace<'_, T> {
    type Output = ();

    /// Copies a strip to the stack, and then overwrites it two columns at a time.
    ///
    /// Memory delivers one long run faster than a short one from every column. So the strips go in
    /// bands of `width`, and each strip prefetches one column of the next band.
    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) {
        let Self { mut a, order, m, is_upper } = self;
        let (width, height) = (a.cols(), STRIP_VECTORS * T::lanes::<S>());
        let strip = &mut [[T::splat(simd, T::ZERO); STRIP_VECTORS]; NARROW_COLS][..width];
        for (index, top) in (0..a.rows()).step_by(height).enumerate() {
            for (j, piece) in strip.iter_mut().enumerate() {
                load_piece(simd, piece, &a.col(order.map_or(j, |order| order[j]))[top..]);
            }
            let next: *const T = a.address((index / width + 1) * width * height, index % width);
            for first in (0..width).step_by(2) {
                for line in (0..2 * height).step_by(CACHE_LINE / size_of::<T>()) {
                    prefetch(next.wrapping_add(first * height + line));
                }
                let second = (first + 1).min(width - 1);
                let terms = if is_upper { second + 1 } else { width };
                let columns = strip[..terms].iter().map(|piece| bytemuck::cast_slice(piece));
                let pair = combine(simd, columns, [m.col(first), m.col(second)]);
                store_piece(simd, &mut a.col_mut(first)[top..], pair[0]);
                store_piece(simd, &mut a.col_mut(second)[top..], pair[1]);
            }
        }
    }
}
