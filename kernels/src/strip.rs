//! A strip: the few rows of a matrix that fill four vectors in each column.

use crate::Scalar;
use crate::element::Element;
use crate::tuning::STRIP_VECTORS;
use crate::vector::Isa;

/// One column of a strip.
pub(crate) type Piece<T, S> = [<T as Element>::Vector<S>; STRIP_VECTORS];

/// Two linear combinations of the `columns` of a strip, by the first entries of each of the `factors`.
/// Each column has the entries of a [`Piece`].
#[inline(always)]
pub(crate) fn combine<'a, T: Scalar, S: Isa>(
    simd: S,
    columns: impl Iterator<Item = &'a [T]>,
    factors: [&[T]; 2],
) -> [Piece<T, S>; 2] {
    let lanes = T::lanes::<S>();
    let mut sums = [[T::splat(simd, T::ZERO); STRIP_VECTORS]; 2];
    for ((column, &first), &second) in columns.zip(factors[0]).zip(factors[1]) {
        let (column, factors) =
            (&column[..STRIP_VECTORS * lanes], [T::splat(simd, first), T::splat(simd, second)]);
        for i in 0..STRIP_VECTORS {
            let entries = T::load(simd, &column[i * lanes..]);
            sums[0][i] = T::fma(simd, entries, factors[0], sums[0][i]);
            sums[1][i] = T::fma(simd, entries, factors[1], sums[1][i]);
        }
    }
    sums
}

/// Fills `piece` from the top of `column`, as far as that goes.
#[inline(always)]
pub(crate) fn load_piece<T: Scalar, S: Isa>(simd: S, piece: &mut Piece<T, S>, column: &[T]) {
    let lanes = T::lanes::<S>();
    if let Some(whole) = column.get(..STRIP_VECTORS * lanes) {
        for (vector, entries) in piece.iter_mut().zip(whole.chunks_exact(lanes)) {
            *vector = T::load(simd, entries);
        }
    } else {
        for (vector, entries) in piece.iter_mut().zip(column.chunks(lanes)) {
            *vector = T::load_padded(simd, entries);
        }
    }
}

/// Writes `piece` to the top of `column`, as far as that goes.
#[inline(always)]
pub(crate) fn store_piece<T: Scalar, S: Isa>(simd: S, column: &mut [T], piece: Piece<T, S>) {
    let lanes = T::lanes::<S>();
    if let Some(whole) = column.get_mut(..STRIP_VECTORS * lanes) {
        for (entries, vector) in whole.chunks_exact_mut(lanes).zip(piece) {
            T::store(simd, entries, vector);
        }
    } else {
        for (entries, vector) in column.chunks_mut(lanes).zip(piece) {
            T::store_clipped(simd, entries, vector);
        }
    }
}
