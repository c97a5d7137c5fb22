//! Choosing pivots from a sample `B = Ω·A`, and keeping the sample up to date.
//!
//! Column pivoting on `B` takes the longest column, projects its direction out of the others, and
//! repeats. Only the order matters, so nothing here writes to `B`: each step reads it once, to
//! downdate the squared norms by `|qᴴ·bⱼ|²`. That is half the flops and traffic of reflecting it.
//!
//! With `B` left in its own basis, the paper's update `S₁₂ − S₁₁·R₁₁⁻¹·R₁₂` becomes
//! `B₂ ← B₂ − (B₁·R₁₁⁻¹)·R₁₂`, where `B₁` holds the chosen columns. The two differ by a unitary
//! factor on the left, which changes no pivot. `B₁·R₁₁⁻¹` equals `Ω·Q₁`, so it can be checked.
//!
//! [`select`] does a whole selection on one thread. A team instead gives each worker the
//! `Candidates` of some columns, and shares one `Basis`.

use alloc::vec;
use alloc::vec::Vec;
use core::ops::Range;

use pulp::{Simd, WithSimd};

use crate::matvec::{Operand, dots, scale, subtract_combination};
use crate::norms::{column_norms, norm};
use crate::product::{Blocking, Lhs, Mode, Multiplier, TILE_COLS};
use crate::triangular::solve_upper_from_right;
use crate::{Backend, Mat, MatMut, MatRef, Scalar};

/// A downdated score is trusted while it is this many times its rounding error.
const MARGIN: f64 = 128.0;

/// The columns whose scores are computed afresh at a time.
const RECOMPUTED_BATCH: usize = 16 * TILE_COLS;

/// The columns that are updated at a time, so that they are in cache when their norms are taken.
const UPDATED_BATCH: usize = 96 * TILE_COLS;

/// So many directions fill whole vectors, or half ones of `f32` in AVX-512.
const DIRECTION_GROUP: usize = 8;

/// The first `count` columns that column pivoting takes from `sample`, in order.
///
/// # Panics
/// If `count` exceeds the number of columns.
pub fn select<T: Scalar>(backend: Backend, sample: MatRef<'_, T>, count: usize) -> Vec<usize> {
    let mut norms = vec![0.0; sample.cols()];
    column_norms(backend, sample, &mut norms);
    let largest = norms.iter().copied().fold(0.0, f64::max);
    let mut room = Mat::zeros(sample.rows(), sample.cols());
    let mut candidates = Candidates::new(sample, &norms, &norms, largest, room.as_mut());
    let mut basis = Basis::new(sample.rows(), count);
    let mut multiplier = Multiplier::new(backend, Blocking::default());
    let mut chosen = Vec::with_capacity(count);
    while chosen.len() < count {
        candidates.project_out(&mut multiplier, &basis);
        let (column, _) = candidates.leader().expect("there are enough columns");
        candidates.withdraw(column);
        basis.push(backend, sample.col(column));
        chosen.push(column);
    }
    chosen
}

/// `V = B₁·R₁₁⁻¹`, with which `B₂ −= V·R₁₂` updates the sample, unless `V` cannot be trusted.
///
/// In exact arithmetic `V` is `Ω·Q₁`. If `R₁₁` is singular to working precision it is far longer
/// than that or not finite, and the caller must draw a new sample. `omega_norm` bounds `‖Ω‖₂`.
pub fn update_factor<T: Scalar>(
    backend: Backend,
    chosen: MatRef<'_, T>,
    r11: MatRef<'_, T>,
    omega_norm: f64,
) -> Option<Mat<T>> {
    let mut v = chosen.to_mat();
    solve_upper_from_right(backend, v.as_mut(), r11);
    let mut norms = vec![0.0; v.cols()];
    column_norms(backend, v.as_ref(), &mut norms);
    norms.iter().all(|&norm| norm <= 4.0 * omega_norm).then_some(v)
}

/// `B₂ −= V·R₁₂` for the `factor` `V` of [`update_factor`], and the new column `norms` of `B₂`.
///
/// # Panics
/// If the shapes disagree.
pub fn update<T: Scalar>(
    multiplier: &mut Multiplier<T>,
    mut b2: MatMut<'_, T>,
    factor: MatRef<'_, T>,
    r12: MatRef<'_, T>,
    norms: &mut [f64],
) {
    assert_eq!((r12.cols(), norms.len()), (b2.cols(), b2.cols()), "shapes must agree");
    for (norms, first) in norms.chunks_mut(UPDATED_BATCH).zip((0..).step_by(UPDATED_BATCH)) {
        let mut columns: MatMut<'_, T> = b2.block_mut(.., first..first + norms.len());
        multiplier.multiply(
            columns.as_mut(),
            Mode::Subtract,
            factor,
            r12.block(.., first..first + norms.len()),
        );
        column_norms(multiplier.backend(), columns.as_ref(), norms);
    }
}

/// Orthonormal directions of the columns chosen so far.
#[doc(hidden)]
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

/// Columns of a sample from which the next pivot is chosen.
#[doc(hidden)]
#[derive(Debug)]
pub struct Candidates<'a, T: Scalar> {
    columns: MatRef<'a, T>,
    /// Takes the place of `columns` once a score has been computed afresh. Each such column has
    /// lost its part in the basis of that time, and the others are as they were.
    remainders: MatMut<'a, T>,
    has_remainders: bool,
    /// Multiplies each column, to give it its norm in a unit whose squares span the range of `f64`.
    weights: Vec<f64>,
    /// The squared norm of each column outside the basis, or −∞ once it is withdrawn.
    scores: Vec<f64>,
    /// A score below this is spoiled by cancellation, and is computed afresh.
    floors: Vec<f64>,
    leader: Option<(usize, f64)>,
}

#[doc(hidden)]
#[deprecated = "it is called `Candidates`"]
pub type Contenders<'a, T> = Candidates<'a, T>;

impl<'a, T: Scalar> Candidates<'a, T> {
    /// Scores columns whose norms are `own_norms`, as if they were `norms`. Scores can be compared among
    /// all candidates that were given the same `largest`, which must bound the latter. Most samples
    /// leave `room` untouched.
    ///
    /// # Panics
    /// Unless there is a norm for each column, and `room` has their shape.
    pub fn new(
        columns: MatRef<'a, T>,
        own_norms: &[f64],
        norms: &[f64],
        largest: f64,
        room: MatMut<'a, T>,
    ) -> Self {
        assert_eq!((room.rows(), room.cols(), norms.len()), (columns.rows(), columns.cols(), columns.cols()));
        let unit = (1e150 / largest).min(1e300);
        let scores: Vec<f64> = norms.iter().map(|norm| (unit * norm) * (unit * norm)).collect();
        let floors = scores.iter().map(|score| score * MARGIN * T::EPSILON).collect();
        let weights = norms
            .iter()
            .zip(own_norms)
            .map(|(norm, own)| (unit * norm / own.max(f64::MIN_POSITIVE)).min(1e305))
            .collect();
        Self { columns, remainders: room, has_remainders: false, weights, scores, floors, leader: None }
    }

    /// The column with the best score at the last [`project_out`](Self::project_out), the first
    /// such, and that score.
    pub fn leader(&self) -> Option<(usize, f64)> {
        self.leader
    }

    /// Stops a column from being chosen again.
    pub fn withdraw(&mut self, column: usize) {
        (self.scores[column], self.floors[column]) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
    }

    /// Takes the newest direction of `basis`, if it has one, out of every score, and finds the
    /// leader. Call it once for each direction. Returns how many scores were computed afresh.
    pub fn project_out(&mut self, multiplier: &mut Multiplier<T>, basis: &Basis<T>) -> usize {
        let best = multiplier.backend().run(ProjectOut { candidates: self, basis: basis.as_ref() });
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
    ///
    /// Once is enough for a column. It has shrunk by about `√ε`, and later downdates use what is left
    /// of it. When that has shrunk as much again, the sample itself holds only rounding error.
    #[cold]
    fn recompute(&mut self, multiplier: &mut Multiplier<T>, q: MatRef<'_, T>) -> usize {
        let spoiled: Vec<usize> =
            (0..self.scores.len()).filter(|&j| self.scores[j] < self.floors[j]).collect();
        let width = spoiled.len().min(RECOMPUTED_BATCH);
        let (mut rest, mut coefficients) = (Mat::zeros(q.rows(), width), Mat::zeros(q.cols(), width));
        if !core::mem::replace(&mut self.has_remainders, true) {
            self.remainders.copy_from(self.columns);
        }
        let mut lengths = [0.0f64; RECOMPUTED_BATCH];
        for batch in spoiled.chunks(RECOMPUTED_BATCH) {
            let (mut rest, mut coefficients) =
                (rest.block_mut(.., ..batch.len()), coefficients.block_mut(.., ..batch.len()));
            rest.columns_mut().zip(batch).for_each(|(to, &j)| to.copy_from_slice(self.remainders.col(j)));
            multiplier.multiply(coefficients.as_mut(), Mode::Set, Lhs::new(q).adjoint(), rest.as_ref());
            multiplier.multiply(rest.as_mut(), Mode::Subtract, q, coefficients.as_ref());
            column_norms(multiplier.backend(), rest.as_ref(), &mut lengths[..batch.len()]);

            for ((&j, length), rest) in batch.iter().zip(lengths).zip(rest.as_ref().columns()) {
                self.remainders.col_mut(j).copy_from_slice(rest);
                self.scores[j] = (self.weights[j] * length) * (self.weights[j] * length);
                self.floors[j] = f64::NEG_INFINITY;
            }
        }
        spoiled.len()
    }
}

struct ProjectOut<'a, 'b, T: Scalar> {
    candidates: &'a mut Candidates<'b, T>,
    basis: MatRef<'a, T>,
}

impl<T: Scalar> WithSimd for ProjectOut<'_, '_, T> {
    /// The first batch of columns that has the best score, unless a score is spoiled.
    type Output = Option<Range<usize>>;

    /// Works in batches, whose dot products are still in the first cache for the downdate. Passes
    /// alternate in direction, so that each starts on the columns that the last one left in cache.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        const BATCH: usize = 64;
        let Self { candidates, basis } = self;
        let Candidates { columns, remainders, has_remainders, weights, scores, floors, .. } = candidates;
        let columns = if *has_remainders { remainders.as_ref() } else { *columns };
        let direction = Operand::new(simd, basis.columns().next_back().unwrap_or(&[]));
        let (mut products, mut any_spoiled) = ([T::ZERO; BATCH], false);
        let (mut best, mut best_key) = (0..0, i64::MIN);

        let batches = scores.len().div_ceil(BATCH);
        for index in 0..batches {
            let first = BATCH * if basis.cols() % 2 == 0 { index } else { batches - 1 - index };
            let batch = first..scores.len().min(first + BATCH);
            if basis.cols() > 0 {
                direction.dots(columns.block(.., batch.clone()), &mut products[..batch.len()]);
            }
            let mut key = i64::MIN;
            let entries =
                scores[batch.clone()].iter_mut().zip(&floors[batch.clone()]).zip(&weights[batch.clone()]);
            for (((score, &floor), weight), product) in entries.zip(&products) {
                let (re, im) = (weight * product.real(), weight * product.imag());
                *score -= if T::IS_COMPLEX { re * re + im * im } else { re * re };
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
