//! The squared column norms by which the unblocked kernel pivots.
//!
//! Taking a row off a square is one multiply-add, where a norm needs a division and a square root. On
//! a small matrix those would cost as much as the reflection. Squares have only half the range, so they
//! are kept in units of the longest column, and start afresh if that shrinks very far.

use crate::norms::{column_norms, norm};
use crate::{Backend, MatRef, Scalar};

/// A square below this may have lost digits to underflow, and is not followed.
const UNDERFLOWING: f64 = 1e-270;

/// When the largest square is below this, those come near enough to matter.
const SHRUNK: f64 = 1e-200;

/// Each list has an entry for every column of the matrix.
pub(crate) struct Squares<'a> {
    /// What is left of each square.
    left: &'a mut [f64],
    /// At this, half its digits are gone (LAPACK Working Note 176). Negative if it is not followed.
    floors: &'a mut [f64],
    /// The power of two by which norms are multiplied, or zero once every column is zero.
    scale: f64,
}

impl<'a> Squares<'a> {
    /// Takes over the columns' `norms`, and as many `spare` places.
    #[inline(always)]
    pub(crate) fn new<T: Scalar>(norms: &'a mut [f64], spare: &'a mut [f64]) -> Self {
        let mut squares = Self { left: norms, floors: spare, scale: 0.0 };
        squares.square_from::<T>(0);
        squares
    }

    /// Chooses a scale for the norms that stand in `left` from column `first` on, and squares them.
    #[inline(always)]
    fn square_from<T: Scalar>(&mut self, first: usize) {
        let longest = largest_bits(&self.left[first..]);
        let exponent = (2 * 1023 - (longest >> 52)).clamp(1, 2046);
        self.scale = if longest > 0 { f64::from_bits((exponent as u64) << 52) } else { 0.0 };
        for (left, floor) in self.left[first..].iter_mut().zip(&mut self.floors[first..]) {
            (*left, *floor) = square_and_floor::<T>(*left * self.scale);
        }
    }

    /// Takes an `entry` of `R` off column `j`.
    #[inline(always)]
    pub(crate) fn downdate<T: Scalar>(&mut self, j: usize, entry: T) {
        let (re, im) = (entry.real() * self.scale, entry.imag() * self.scale);
        self.left[j] -= if T::IS_COMPLEX { re * re + im * im } else { re * re };
    }

    /// Finds the first longest column from `j` on, and exchanges its square with that of column `j`.
    /// `trailing` starts at row and column `j`.
    #[inline(always)]
    pub(crate) fn pivot<T: Scalar>(&mut self, backend: Backend, j: usize, trailing: MatRef<'_, T>) -> usize {
        let pairs = self.left[j..].iter().zip(&self.floors[j..]);
        let is_spoiled = pairs.fold(false, |any, (left, floor)| any | (left <= floor));
        let mut largest = largest_bits(&self.left[j..]);
        if is_spoiled || (largest < SHRUNK.to_bits() as i64 && self.scale > 0.0) {
            largest = self.recompute(backend, j, trailing);
        }
        let place = j + self.left[j..].iter().position(|left| left.to_bits() as i64 == largest).unwrap_or(0);
        self.left.swap(j, place);
        self.floors.swap(j, place);
        place
    }

    /// Computes outright each square that is spoiled, or all if all have shrunk. Returns the largest's bits.
    #[cold]
    fn recompute<T: Scalar>(&mut self, backend: Backend, j: usize, trailing: MatRef<'_, T>) -> i64 {
        for ((left, floor), column) in
            self.left[j..].iter_mut().zip(&mut self.floors[j..]).zip(trailing.columns())
        {
            if *left <= *floor {
                (*left, *floor) = square_and_floor::<T>(norm(backend, column) * self.scale);
            }
        }
        if largest_bits(&self.left[j..]) < SHRUNK.to_bits() as i64 {
            column_norms(backend, trailing, &mut self.left[j..]);
            self.square_from::<T>(j);
        }
        largest_bits(&self.left[j..])
    }
}

#[inline(always)]
fn square_and_floor<T: Scalar>(norm: f64) -> (f64, f64) {
    // The square root of ε/2, to the nearest power of four.
    let share = if T::EPSILON > f64::EPSILON { 1.0 / 4096.0 } else { 1.0 / 67_108_864.0 };
    let square = norm * norm;
    (square, if square > UNDERFLOWING { share * square } else { -1.0 })
}

/// The bits of positive numbers order as they do, and integers compare faster.
#[inline(always)]
fn largest_bits(values: &[f64]) -> i64 {
    values.iter().fold(0, |largest, value| largest.max(value.to_bits() as i64))
}
