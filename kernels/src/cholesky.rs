//! Pivoted Cholesky factorization of a Gram matrix `G = Pᴴ·P`.
//!
//! It picks the columns that classical pivoting on `P` would, and gives the same `R`, without a pass
//! over `P` for each. But it works with squares. A column of which the others leave the share `s` of
//! its squared norm is known only to a relative error of about `ε/s`.

use alloc::vec;
use alloc::vec::Vec;

use crate::matvec::{scale, subtract_combination};
use crate::norms::safe_squares;
use crate::root::sqrt;
use crate::triangular::invert_upper;
use crate::vector::{Isa, Kernel};
use crate::{Backend, Mat, MatRef, Scalar};

/// With at least this share left of every column, `P·Π·R⁻¹` is as orthonormal as Householder's `Q`.
const ACCURATE_SHARE: f64 = 0.25;

/// With so many times `ε` left, it is orthonormal to two digits or more.
const ROUGH_SHARE: f64 = 1000.0;

/// The first steps of `Πᴴ·G·Π = Rᴴ·R`.
#[derive(Debug)]
pub struct Cholesky<T: Scalar> {
    /// The columns that were chosen, in order.
    pub order: Vec<usize>,
    /// Their triangle, with a positive diagonal.
    pub r: Mat<T>,
    /// Their squared norms.
    squares: Vec<f64>,
}

impl<T: Scalar> Cholesky<T> {
    /// Takes up to `most` columns, in order or by pivoting. It stops before a column that has less
    /// than the norm `least` left, or too little to tell. Only the upper triangle of `gram` is read.
    ///
    /// # Panics
    /// Unless `gram` is square.
    pub fn new(backend: Backend, gram: MatRef<'_, T>, pivot: bool, most: usize, least: f64) -> Self {
        assert_eq!(gram.rows(), gram.cols(), "a Gram matrix is square");
        backend.run(Steps { backend, gram, pivot, most: most.min(gram.cols()), least })
    }

    /// Keeps only the first `count` columns.
    pub fn truncate(&mut self, count: usize) {
        if count < self.order.len() {
            self.order.truncate(count);
            self.squares.truncate(count);
            self.r = self.r.block(..count, ..count).to_mat();
        }
    }

    /// `R⁻¹`, and how good the chosen columns times it are.
    pub fn invert(&self, backend: Backend) -> (Mat<T>, Accuracy) {
        let inverse = invert_upper(backend, self.r.as_ref());
        // Entry i of the diagonal of G⁻¹ is the reciprocal of what the other columns leave of column i.
        let mut reciprocals = vec![0.0; self.order.len()];
        for column in inverse.as_ref().columns() {
            reciprocals.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry.modulus_squared());
        }
        let leaves = |share: f64| {
            reciprocals
                .iter()
                .zip(&self.squares)
                .all(|(reciprocal, square)| reciprocal * square * share <= 1.0)
        };
        let accuracy = if leaves(ACCURATE_SHARE) {
            Accuracy::Orthonormal
        } else if leaves(ROUGH_SHARE * T::EPSILON / 50.0) {
            Accuracy::WellConditioned
        } else {
            Accuracy::Useless
        };
        (inverse, accuracy)
    }
}

/// How good `P·Π·R⁻¹` is, from worst to best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Accuracy {
    /// It is not to be used.
    Useless,
    /// It is well conditioned. It must be found by a solve, since the inverse would magnify errors.
    WellConditioned,
    /// It is orthonormal to rounding error.
    Orthonormal,
}

struct Steps<'a, T> {
    backend: Backend,
    gram: MatRef<'a, T>,
    pivot: bool,
    most: usize,
    least: f64,
}

impl<T: Scalar> Kernel for Steps<'_, T> {
    type Output = Cholesky<T>;

    /// Each step forms one row of `R` from the earlier ones, so columns that are not chosen cost little.
    #[inline(always)]
    fn with_simd<S: Isa>(self, _: S) -> Cholesky<T> {
        let Self { backend, gram, pivot, most, least } = self;
        let width = gram.cols();
        // What is left of each column's squared norm, and the floor below which that is not known.
        let floor = |square: f64| (ROUGH_SHARE * T::EPSILON * square).max(*safe_squares::<T>().start());
        let mut left: Vec<f64> = (0..width).map(|j| gram[(j, j)].real()).collect();
        let mut floors: Vec<f64> = left.iter().copied().map(floor).collect();
        let most = if left.iter().all(|&square| square < T::MAX * T::EPSILON) { most } else { 0 };

        // Column k of this is row k of R, conjugated, with each entry where its column started.
        let (mut rows, mut r) = (Mat::<T>::zeros(width, most), Mat::<T>::zeros(most, most));
        let mut order = Vec::with_capacity(most);
        for step in 0..most {
            let next = if pivot { longest(&left, &floors) } else { step };
            let length = sqrt(left[next]);
            if left[next] <= floors[next] || length < least {
                break;
            }
            let (known, row) = rows.as_mut().split_at_col(step);
            let (row, column) = (row.into_col(0), r.col_mut(step));
            column.iter_mut().zip(known.as_ref().columns()).for_each(|(to, row)| *to = row[next].conjugate());
            column[step] = T::from_real(length);
            let (before, after) = row.split_at_mut(next);
            before.copy_from_slice(&gram.col(next)[..next]);
            after
                .iter_mut()
                .zip(gram.block(next..=next, next..).columns())
                .for_each(|(to, entry)| *to = entry[0].conjugate());
            subtract_combination(backend, row, known.as_ref(), &column[..step]);
            scale(backend, row, T::from_real(1.0 / length));
            left.iter_mut().zip(&*row).for_each(|(left, entry)| *left -= entry.modulus_squared());
            (left[next], floors[next]) = (0.0, 0.0);
            order.push(next);
        }
        let r = if order.len() < most { r.block(..order.len(), ..order.len()).to_mat() } else { r };
        Cholesky { squares: order.iter().map(|&j| gram[(j, j)].real()).collect(), order, r }
    }
}

/// The first column that may have the most left. Chosen ones have a floor of zero.
#[inline(always)]
fn longest(left: &[f64], floors: &[f64]) -> usize {
    let (mut place, mut largest) = (0, 0);
    for (j, (left, floor)) in left.iter().zip(floors).enumerate() {
        // The bits of positive numbers order as they do, and those of negative ones come below.
        let bound = (left.to_bits() as i64).max(floor.to_bits() as i64);
        place = core::hint::select_unpredictable(bound > largest, j, place);
        largest = largest.max(bound);
    }
    place
}
