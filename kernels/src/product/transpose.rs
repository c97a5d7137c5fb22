//! Transposing a few columns in registers.
//!
//! A riffle interleaves the first half of some entries with the second, which rotates the bits of
//! each entry's place by one. So `k` riffles turn `2ᵏ` columns into rows of `2ᵏ` entries.

use super::Rhs;
use crate::Scalar;
use crate::prefetch::prefetch;
use crate::tuning::{TRANSPOSED_COLS, TRANSPOSING_LEAD};
use crate::vector::Isa;

/// The columns that are transposed together.
#[inline(always)]
pub(super) fn group_cols<T: Scalar, S: Isa>() -> usize {
    T::lanes::<S>().min(TRANSPOSED_COLS)
}

/// Stores the conjugate of row `i` of `a` from `out[i · stride]`, padded with zeros to a group.
#[inline(always)]
pub(super) fn store_adjoint<T: Scalar, S: Isa>(simd: S, a: Rhs<'_, T>, out: &mut [T], stride: usize) {
    let (lanes, group) = (T::lanes::<S>(), group_cols::<T, S>());
    assert!(a.cols() <= group && (a.rows() - 1) * stride + group <= out.len());
    let whole = if a.cols() == group { a.rows() / lanes * lanes } else { 0 };
    let mut columns: [*const T; TRANSPOSED_COLS] = [core::ptr::null(); TRANSPOSED_COLS];
    for (j, column) in columns[..a.cols()].iter_mut().enumerate() {
        *column = a.col(j).as_ptr();
    }

    for top in (0..whole).step_by(lanes) {
        let mut vectors = [T::splat(simd, T::ZERO); TRANSPOSED_COLS];
        for (j, vector) in vectors[..group].iter_mut().enumerate() {
            prefetch(columns[j].wrapping_add(top).wrapping_byte_add(TRANSPOSING_LEAD));
            // SAFETY: `a` has a whole group of columns, and a vector of rows from `top`.
            *vector = conjugate::<T, S>(simd, unsafe { T::read::<S>(columns[j].add(top)) });
        }
        for _ in 0..group.ilog2() {
            vectors = riffle::<T, S>(vectors);
        }
        if group == lanes {
            for (i, &row) in vectors[..lanes].iter().enumerate() {
                // SAFETY: the assertion found room for every row of `a`.
                unsafe { T::write::<S>(out.as_mut_ptr().add((top + i) * stride), row) };
            }
        } else {
            // A row is part of a vector. It is copied in one piece only if it comes from memory.
            let spilled = core::hint::black_box(vectors);
            for (i, row) in bytemuck::cast_slice(&spilled).chunks_exact(group).enumerate() {
                out[(top + i) * stride..][..group].copy_from_slice(row);
            }
        }
    }

    for i in whole..a.rows() {
        out[i * stride..][..group].fill(T::ZERO);
    }
    for j in 0..a.cols() {
        for (i, entry) in a.col(j).iter().enumerate().skip(whole) {
            out[i * stride + j] = entry.conjugate();
        }
    }
}

/// Real entries go through this too. Without some arithmetic on whole vectors, the compiler reads
/// them one by one instead of shuffling.
#[inline(always)]
fn conjugate<T: Scalar, S: Isa>(simd: S, x: T::Vector<S>) -> T::Vector<S> {
    T::conj_fma(simd, x, T::splat(simd, T::ONE), T::splat(simd, T::ZERO))
}

/// Riffles the entries of the first group of vectors.
#[inline(always)]
fn riffle<T: Scalar, S: Isa>(old: [T::Vector<S>; TRANSPOSED_COLS]) -> [T::Vector<S>; TRANSPOSED_COLS] {
    let (lanes, half, mut new) = (T::lanes::<S>(), group_cols::<T, S>() / 2, old);
    for j in 0..half {
        let (pair, mut mixed) = ([old[j], old[half + j]], [old[j]; 2]);
        let (from, to): (&[T], &mut [T]) =
            (bytemuck::cast_slice(&pair), bytemuck::cast_slice_mut(&mut mixed));
        for i in 0..lanes {
            (to[2 * i], to[2 * i + 1]) = (from[i], from[lanes + i]);
        }
        [new[2 * j], new[2 * j + 1]] = mixed;
    }
    new
}
