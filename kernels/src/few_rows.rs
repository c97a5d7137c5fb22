//! Pivoted QR of a wide matrix with only a few rows, such as a list of points in space.
//!
//! A column of such a matrix fills no vector, and keeping its norm would cost as much as reflecting it.
//! So the loops are unrolled for each height, and a norm is computed outright while its column is still
//! in registers. Each step is then one pass, and needs no memory beside the matrix.

use crate::norms::{safe_squares, scale_into_safe_squares, scaled_square};
use crate::reflector::make_reflector;
use crate::tuning::FEW_PARTS;
use crate::{Backend, MatMut, MatRef, Scalar};

/// Takes `tau.len()` steps. Step `j` exchanges column `j` with column `swaps[j]`.
#[inline(never)]
pub(crate) fn factor<T: Scalar>(backend: Backend, mut a: MatMut<'_, T>, tau: &mut [T], swaps: &mut [usize]) {
    let mut longest = Longest::of(a.as_ref(), 1.0);
    for (j, (tau, swap)) in tau.iter_mut().zip(swaps).enumerate() {
        if !safe_squares::<f64>().contains(&longest.square) {
            longest = Longest::of(a.block(j.., j..), scale_into_safe_squares::<f64>(longest.square));
        }
        *swap = j + longest.place;
        a.swap_cols(j, *swap);
        let (first, rest) = a.block_mut(j.., j..).split_at_col(1);
        let v = first.into_col(0);
        *tau = make_reflector(backend, v);
        longest = match v.len() {
            1 if *tau == T::ZERO => break,
            1 => reflect::<T, 1>(rest, v, *tau),
            2 => reflect::<T, 2>(rest, v, *tau),
            3 => reflect::<T, 3>(rest, v, *tau),
            4 => reflect::<T, 4>(rest, v, *tau),
            5 => reflect::<T, 5>(rest, v, *tau),
            6 => reflect::<T, 6>(rest, v, *tau),
            7 => reflect::<T, 7>(rest, v, *tau),
            _ => reflect::<T, FEW_PARTS>(rest, v, *tau),
        };
    }
}

/// `A ← Hᴴ·A`, for the reflection that is `stored` below a diagonal entry. Returns the column that is
/// then longest below the top row.
fn reflect<T: Scalar, const ROWS: usize>(mut a: MatMut<'_, T>, stored: &[T], tau: T) -> Longest {
    let v: [T; ROWS] = stored.try_into().expect("it has the rows of the matrix");
    let mut longest: Longest = Longest::default();
    for (place, column) in a.columns_mut().enumerate() {
        let column: &mut [T; ROWS] = column.try_into().expect("as above");
        let product = (1..ROWS).fold(column[0], |sum, i| sum + v[i].conjugate() * column[i]);
        let weight = tau.conjugate() * product;
        column[0] -= weight;
        (1..ROWS).for_each(|i| column[i] -= weight * v[i]);
        longest.consider(place, column[1..].iter().map(|entry| entry.modulus_squared()).sum());
    }
    longest
}

/// The first of the longest columns so far, and its squared norm.
#[derive(Default)]
struct Longest {
    place: usize,
    square: f64,
}

impl Longest {
    /// Among the columns of `factor·A`.
    fn of<T: Scalar>(a: MatRef<'_, T>, factor: f64) -> Self {
        let mut longest = Self::default();
        for (place, column) in a.columns().enumerate() {
            longest.consider(place, column.iter().map(|&entry| scaled_square(entry, factor)).sum());
        }
        longest
    }

    #[inline(always)]
    fn consider(&mut self, place: usize, square: f64) {
        if square > self.square {
            *self = Self { place, square };
        }
    }
}
