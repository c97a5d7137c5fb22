//! The steps of column pivoting on a sample, in a form that a team can share.
//!
//! Each worker has the [`Candidates`] of some columns, and all read one [`Basis`].

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use crate::matvec::{dots, scale, subtract_combination};
use crate::norms::{column_norms, norm, scaled_square};
use crate::product::{Lhs, Mode, Multiplier, Rhs};
pub use crate::tuning::BATCH;
use crate::tuning::{DIRECTION_GROUP, RECOMPUTED_BATCH};
use crate::vector::{Isa, Kernel};
use crate::{Backend, Mat, MatMut, MatRef, Scalar};

/// A downdated score is trusted while it is this many times its rounding error.
const MARGIN: f64 = 128.0;

/// Copies a column times a `factor`, into another precision.
#[inline(always)]
fn convert<T: Scalar, P: Scalar>(to: &mut [P], from: &[T], factor: f64) {
    for (to, entry) in to.iter_mut().zip(from) {
        *to = P::from_parts(entry.real() * factor, entry.imag() * factor);
    }
}

/// The factor that brings a `norm` to one, unless it underflows.
#[inline(always)]
fn reciprocal(norm: f64) -> f64 {
    1.0 / norm.max(f64::MIN_POSITIVE)
}

/// Orthonormal directions of the columns chosen so far.
#[derive(Debug)]
pub struct Basis<T: Scalar> {
    directions: Mat<T>,
    len: usize,
    coefficients: Vec<T>,
}

impl<T: Scalar> Basis<T> {
    /// An empty basis, with room for `capacity` directions of `rows` entries.
    pub fn new(rows: usize, capacity: usize) -> Self {
        let directions = Mat::zeros(rows, capacity.next_multiple_of(DIRECTION_GROUP));
        Self { directions, len: 0, coefficients: vec![T::ZERO; capacity] }
    }

    /// Adds the direction of `column`, by Gram-Schmidt done twice. A column that lies in the span
    /// to working precision adds a zero vector.
    ///
    /// # Panics
    /// If the basis is full.
    pub fn push(&mut self, backend: Backend, column: &[T]) {
        assert!(self.len < self.coefficients.len(), "the basis is full");
        let (known, next) = self.directions.as_mut().split_at_col(self.len);
        let (direction, coefficients) = (next.into_col(0), &mut self.coefficients[..self.len]);
        direction.copy_from_slice(column);
        let mut is_new = true;
        for least in [T::MIN_POSITIVE, 0.5] {
            dots(backend, direction, known.as_ref(), coefficients);
            coefficients.iter_mut().for_each(|c| *c = c.conjugate());
            subtract_combination(backend, direction, known.as_ref(), coefficients);
            let length = norm(backend, direction);
            is_new &= length >= least;
            scale(backend, direction, T::from_real(if is_new { 1.0 / length } else { 0.0 }));
        }
        self.len += 1;
    }

    /// The directions.
    pub fn as_ref(&self) -> MatRef<'_, T> {
        self.directions.block(.., ..self.len)
    }

    /// The directions with a few zero vectors, so that products with them have no ragged edge.
    fn padded(&self) -> MatRef<'_, T> {
        self.directions.block(.., ..self.len.next_multiple_of(DIRECTION_GROUP))
    }
}

/// Columns of a sample from which the next pivot is chosen. Passes read a copy of them in the type `P`, which may
/// be of lower precision.
#[derive(Debug)]
pub struct Candidates<'a, T: Scalar, P: Scalar> {
    columns: Rhs<'a, T>,
    own_norms: &'a [f64],
    /// The norms that they count as having, in a unit whose squares span the range of `f64`.
    norms: Vec<f64>,
    /// Each at unit length. One whose score is computed afresh loses its part in the basis of that time.
    copy: MatMut<'a, P>,
    /// The norm that each of those stands for.
    weights: Vec<f64>,
    /// The squared norm of each column outside the basis, or −∞ once it is withdrawn.
    scores: Vec<f64>,
    /// A score below this is spoiled by cancellation, and is computed afresh.
    floors: Vec<f64>,
    leader: Option<(usize, f64)>,
}

impl<'a, T: Scalar, P: Scalar> Candidates<'a, T, P> {
    /// Scores columns whose norms are `own_norms`, as if they were `norms`. Scores can be compared among
    /// all candidates that were given the same `largest`, which must bound the latter.
    ///
    /// # Panics
    /// Unless there is a norm for each column, and `room` holds the columns.
    pub fn new(
        columns: Rhs<'a, T>,
        own_norms: &'a [f64],
        norms: &[f64],
        largest: f64,
        room: &'a mut [P],
    ) -> Self {
        let (rows, cols) = (columns.rows(), columns.cols());
        assert_eq!((own_norms.len(), norms.len()), (cols, cols), "shapes must agree");
        let copy = MatMut::from_slice(&mut room[..rows * cols], rows, cols).expect("that is its size");
        let unit = (1e150 / largest).min(1e300);
        let norms: Vec<f64> = norms.iter().map(|norm| unit * norm).collect();
        let scores: Vec<f64> = norms.iter().map(|norm| norm * norm).collect();
        let floors: Vec<f64> = scores.iter().map(|score| score * MARGIN * P::EPSILON).collect();
        Self { columns, own_norms, weights: norms.clone(), norms, copy, scores, floors, leader: None }
    }

    /// The column with the best score at the last [`project_out`](Self::project_out), the first
    /// such, and that score.
    pub fn leader(&self) -> Option<(usize, f64)> {
        self.leader
    }

    /// Whether less than this `share` of a column's squared norm lies outside the basis.
    pub fn has_less_than(&self, column: usize, share: f64) -> bool {
        self.scores[column] < share * self.norms[column] * self.norms[column]
    }

    /// Stops a column from being chosen again.
    pub fn withdraw(&mut self, column: usize) {
        (self.scores[column], self.floors[column]) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
    }

    /// Takes the newest direction of `basis`, if it has one, out of every score, and finds the
    /// leader. Call it once for each direction. Returns how many scores were computed afresh.
    pub fn project_out(&mut self, multiplier: &mut Multiplier<T>, basis: &Basis<T>) -> usize {
        let backend = multiplier.backend();
        let best = backend.run(ProjectOut { backend, candidates: self, basis: basis.as_ref() });
        let recomputed = if best.is_none() { self.recompute(multiplier, basis.padded()) } else { 0 };

        let finalists = best.unwrap_or(0..self.scores.len());
        let mut leader = (0, f64::NEG_INFINITY);
        for (j, &score) in finalists.clone().zip(&self.scores[finalists]) {
            if score > leader.1 {
                leader = (j, score);
            }
        }
        self.leader = (leader.1 > f64::NEG_INFINITY).then_some(leader);
        recomputed
    }

    /// Computes the scores that fell below their floors, and says how many did. On graded input
    /// they fall together, so this goes by matrix products.
    #[cold]
    fn recompute(&mut self, multiplier: &mut Multiplier<T>, q: MatRef<'_, T>) -> usize {
        let spoiled: Vec<usize> =
            (0..self.scores.len()).filter(|&j| self.scores[j] < self.floors[j]).collect();
        let width = spoiled.len().min(RECOMPUTED_BATCH);
        let (mut rest, mut coefficients) = (Mat::zeros(q.rows(), width), Mat::zeros(q.cols(), width));
        let mut lengths = [0.0f64; RECOMPUTED_BATCH];
        for batch in spoiled.chunks(RECOMPUTED_BATCH) {
            let (mut rest, mut coefficients) =
                (rest.block_mut(.., ..batch.len()), coefficients.block_mut(.., ..batch.len()));
            rest.columns_mut().zip(batch).for_each(|(to, &j)| to.copy_from_slice(self.columns.col(j)));
            multiplier.multiply(coefficients.as_mut(), Mode::Set, Lhs::new(q).adjoint(), rest.as_ref());
            multiplier.multiply(rest.as_mut(), Mode::Subtract, q, coefficients.as_ref());
            column_norms(multiplier.backend(), rest.as_ref(), &mut lengths[..batch.len()]);

            for ((&j, length), rest) in batch.iter().zip(lengths).zip(rest.as_ref().columns()) {
                convert(self.copy.col_mut(j), rest, reciprocal(length));
                let share = length * reciprocal(self.own_norms[j]);
                self.weights[j] = self.norms[j] * share;
                self.scores[j] = self.weights[j] * self.weights[j];
                // Further down, the sample itself holds only rounding error.
                let is_last = share * share * P::EPSILON <= MARGIN * T::EPSILON * T::EPSILON;
                self.floors[j] =
                    if is_last { f64::NEG_INFINITY } else { self.scores[j] * MARGIN * P::EPSILON };
            }
        }
        spoiled.len()
    }
}

struct ProjectOut<'a, 'b, T: Scalar, P: Scalar> {
    backend: Backend,
    candidates: &'a mut Candidates<'b, T, P>,
    basis: MatRef<'a, T>,
}

impl<T: Scalar, P: Scalar> Kernel for ProjectOut<'_, '_, T, P> {
    /// The first batch of columns that has the best score, unless a score is spoiled.
    type Output = Option<Range<usize>>;

    /// Works in batches, whose dot products are still in the first cache for the downdate. Passes
    /// alternate in direction, so that each starts on the columns that the last one left in cache.
    #[inline(always)]
    fn with_simd<S: Isa>(self, _: S) -> Self::Output {
        let Self { backend, candidates, basis } = self;
        let Candidates { columns, own_norms, copy, weights, scores, floors, .. } = candidates;
        let (mut best, mut best_key, mut any_spoiled) = (0..0, i64::MIN, false);

        let (count, mut direction) = (scores.len().div_ceil(BATCH), vec![P::ZERO; columns.rows()]);
        convert(&mut direction, basis.columns().next_back().unwrap_or(&[]), 1.0);
        for turn in 0..count {
            let index = if basis.cols() % 2 == 0 { turn } else { count - 1 - turn };
            let (first, mut products) = (BATCH * index, [P::ZERO; BATCH]);
            let batch = first..scores.len().min(first + BATCH);
            if basis.cols() > 0 {
                dots(backend, &direction, copy.block(.., batch.clone()), &mut products[..batch.len()]);
            } else {
                for j in batch.clone() {
                    convert(copy.col_mut(j), columns.col(j), reciprocal(own_norms[j]));
                }
            }
            let mut key = i64::MIN;
            let entries =
                scores[batch.clone()].iter_mut().zip(&floors[batch.clone()]).zip(&weights[batch.clone()]);
            for (((score, &floor), &weight), &product) in entries.zip(&products) {
                *score -= scaled_square(product, weight);
                any_spoiled |= *score < floor;
                key = key.max(sort_key(*score));
            }
            if key > best_key || (key == best_key && first < best.start) {
                (best, best_key) = (batch, key);
            }
        }
        (!any_spoiled).then_some(best)
    }
}

/// An integer that orders as `x` does. Unlike that of floats, a maximum of these is vectorised.
#[inline(always)]
fn sort_key(x: f64) -> i64 {
    let bits = x.to_bits() as i64;
    if bits < 0 { bits ^ i64::MAX } else { bits }
}
