//! Products with a matrix of few columns, which is read where it lies.
//!
//! Each entry of such a matrix takes part in only a few multiplications, so packing it would cost as
//! much as the arithmetic. In both kernels here, a vector holds consecutive rows of one column.

use core::array;

use super::Rhs;
use crate::prefetch::{CACHE_LINE, prefetch};
use crate::strip::{combine, load_piece, store_piece};
use crate::tuning::{GRAM_SIDE, NARROW_COLS, RUN, STRIP_VECTORS};
use crate::vector::{Isa, Kernel};
use crate::{Backend, MatMut, Scalar};

/// Sets the upper triangle of `gram` to that of `Aᴴ·A`. Some entries below the diagonal are set too.
pub(super) fn gram<T: Scalar>(backend: Backend, gram: MatMut<'_, T>, a: Rhs<'_, T>) {
    assert_eq!((gram.rows(), gram.cols()), (a.cols(), a.cols()), "shapes must agree");
    if const { !T::IS_COMPLEX } {
        backend.run(Gram { gram, a })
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
}

impl<T: Scalar> Kernel for Gram<'_, T> {
    type Output = ();

    /// Takes a band of rows at a time, which stays in cache while every tile passes over it. Each tile
    /// prefetches one column of the next band.
    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) {
        let Self { mut gram, a } = self;
        let (width, height) = (a.cols(), RUN * T::lanes::<S>());
        gram.fill(T::ZERO);
        for top in (0..a.rows()).step_by(height) {
            let band = a.block(top..a.rows().min(top + height), 0..width);
            let mut tiles = 0;
            for right in (0..width).step_by(GRAM_SIDE) {
                for left in (0..=right).step_by(GRAM_SIDE) {
                    let next: *const T = band.col(tiles.min(width - 1)).as_ptr().wrapping_add(height);
                    let tile = gram_tile(simd, tile_columns(band, left), tile_columns(band, right), next);
                    for (j, sums) in (right..width).zip(tile) {
                        gram.col_mut(j)[left..].iter_mut().zip(sums).for_each(|(entry, sum)| *entry += sum);
                    }
                    tiles += 1;
                }
            }
        }
    }
}

/// The columns of a tile, from `first`. The last column of `a` stands in for any beyond it.
#[inline(always)]
fn tile_columns<T: Scalar>(a: Rhs<'_, T>, first: usize) -> [&[T]; GRAM_SIDE] {
    array::from_fn(|j| a.col((first + j).min(a.cols() - 1)))
}

/// `Xᴴ·Y`, column by column. It prefetches as many entries from `next` as a column has.
#[inline(always)]
fn gram_tile<T: Scalar, S: Isa>(
    simd: S,
    x: [&[T]; GRAM_SIDE],
    y: [&[T]; GRAM_SIDE],
    next: *const T,
) -> [[T; GRAM_SIDE]; GRAM_SIDE] {
    let (len, lanes) = (x[0].len(), T::lanes::<S>());
    assert!(x.iter().chain(&y).all(|column| column.len() == len));
    let zeros = [T::splat(simd, T::ZERO); GRAM_SIDE];
    let (mut sums, mut xs, mut ys) = ([zeros; GRAM_SIDE], zeros, zeros);
    let mut i = 0;
    while i + lanes <= len {
        prefetch(next.wrapping_add(i));
        for k in 0..GRAM_SIDE {
            // SAFETY: every column has `len` entries, so it holds a whole vector from `i`.
            (xs[k], ys[k]) =
                unsafe { (T::read::<S>(x[k].as_ptr().add(i)), T::read::<S>(y[k].as_ptr().add(i))) };
        }
        add_products::<T, S>(simd, &mut sums, xs, ys);
        i += lanes;
    }
    if i < len {
        for k in 0..GRAM_SIDE {
            (xs[k], ys[k]) = (T::load_partial(simd, &x[k][i..]), T::load_partial(simd, &y[k][i..]));
        }
        add_products::<T, S>(simd, &mut sums, xs, ys);
    }
    let mut totals = [[T::ZERO; GRAM_SIDE]; GRAM_SIDE];
    for (total, &sum) in totals.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
        *total = T::sum_lanes(simd, sum);
    }
    totals
}

#[inline(always)]
fn add_products<T: Scalar, S: Isa>(
    simd: S,
    sums: &mut [[T::Vector<S>; GRAM_SIDE]; GRAM_SIDE],
    xs: [T::Vector<S>; GRAM_SIDE],
    ys: [T::Vector<S>; GRAM_SIDE],
) {
    for (sums, y) in sums.iter_mut().zip(ys) {
        for (sum, x) in sums.iter_mut().zip(xs) {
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
