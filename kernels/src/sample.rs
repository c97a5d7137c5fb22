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
//! [`Contenders`] of some columns, and shares one [`Basis`].

use alloc::vec;
use alloc::vec::Vec;

use pulp::{Simd, WithSimd};

use crate::matvec::{Operand, dots, scale, subtract_combination};
use crate::norms::{column_norms, norm};
use crate::triangular::solve_upper_from_right;
use crate::{Backend, Mat, MatRef, Scalar};

/// A downdated score is trusted while it is this many times its rounding error.
const MARGIN: f64 = 128.0;

/// The first `count` columns that column pivoting takes from `sample`, in order.
///
/// # Panics
/// If `count` exceeds the number of columns.
pub fn select<T: Scalar>(backend: Backend, sample: MatRef<'_, T>, count: usize) -> Vec<usize> {
    let mut norms = vec![0.0; sample.cols()];
    column_norms(backend, sample, &mut norms);
    let largest = norms.iter().copied().fold(0.0, f64::max);
    let mut contenders = Contenders::new(sample, &norms, largest);
    let mut basis = Basis::new(sample.rows(), count);
    let mut chosen = Vec::with_capacity(count);
    while chosen.len() < count {
        contenders.project_out(backend, &basis);
        let (column, _) = contenders.leader().expect("there are enough columns");
        contenders.withdraw(column);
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
        Self { directions: Mat::zeros(rows, capacity), len: 0, coefficients: vec![T::ZERO; capacity] }
    }

    /// Adds the direction of `column`, by Gram-Schmidt done twice. A column that lies in the span
    /// to working precision adds a zero vector.
    ///
    /// # Panics
    /// If the basis is full.
    pub fn push(&mut self, backend: Backend, column: &[T]) {
        let (known, next) = self.directions.as_mut().split_at_col(self.len);
        let (direction, coefficients) = (next.into_col(0), &mut self.coefficients[..self.len]);
        direction.copy_from_slice(column);
        let mut is_new = true;
        for least in [T::MIN_POSITIVE, 0.5] {
            project(backend, direction, known.as_ref(), coefficients);
            let length = norm(backend, direction);
            is_new &= length >= least;
            scale(backend, direction, T::from_real(if is_new { 1.0 / length } else { 0.0 }));
        }
        self.len += 1;
    }

    fn as_ref(&self) -> MatRef<'_, T> {
        self.directions.block(.., ..self.len)
    }
}

/// `x ← x − Q·Qᴴ·x`.
fn project<T: Scalar>(backend: Backend, x: &mut [T], q: MatRef<'_, T>, coefficients: &mut [T]) {
    dots(backend, x, q, coefficients);
    coefficients.iter_mut().for_each(|c| *c = c.conjugate());
    subtract_combination(backend, x, q, coefficients);
}

/// Columns of a sample that compete to be the next pivot.
#[derive(Debug)]
pub struct Contenders<'a, T: Scalar> {
    columns: MatRef<'a, T>,
    /// Multiplies every norm, so that squares span the whole range of `f64`.
    unit: f64,
    /// The squared norm of each column outside the basis, or −∞ once it is withdrawn.
    scores: Vec<f64>,
    /// A score below this is spoiled by cancellation, and is computed afresh.
    floors: Vec<f64>,
    leader: Option<(usize, f64)>,
}

impl<'a, T: Scalar> Contenders<'a, T> {
    /// Enters columns with the given norms. Scores can be compared among all contenders that were
    /// given the same `largest`, which must bound every norm.
    ///
    /// # Panics
    /// Unless there is a norm for each column.
    pub fn new(columns: MatRef<'a, T>, norms: &[f64], largest: f64) -> Self {
        assert_eq!(columns.cols(), norms.len());
        let unit = (1e150 / largest).min(1e300);
        let scores: Vec<f64> = norms.iter().map(|norm| (unit * norm) * (unit * norm)).collect();
        let floors = scores.iter().map(|score| score * MARGIN * T::EPSILON).collect();
        Self { columns, unit, scores, floors, leader: None }
    }

    /// The column with the best score at the last [`project_out`](Self::project_out), the first
    /// such, and that score.
    pub fn leader(&self) -> Option<(usize, f64)> {
        self.leader
    }

    /// Takes a column out of the contest.
    pub fn withdraw(&mut self, column: usize) {
        (self.scores[column], self.floors[column]) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
    }

    /// Takes the newest direction of `basis`, if it has one, out of every score, and finds the
    /// leader. Call it once for each direction. Returns how many scores were computed afresh.
    pub fn project_out(&mut self, backend: Backend, basis: &Basis<T>) -> usize {
        backend.run(ProjectOut { contenders: self, basis: basis.as_ref(), backend })
    }

    /// Computes the scores of `columns` that fell below their floors, and says how many did.
    #[cold]
    fn recompute(
        &mut self,
        backend: Backend,
        basis: MatRef<'_, T>,
        columns: core::ops::Range<usize>,
    ) -> usize {
        let (mut rest, mut coefficients) = (vec![T::ZERO; basis.rows()], vec![T::ZERO; basis.cols()]);
        let mut count = 0;
        for j in columns {
            if self.scores[j] < self.floors[j] {
                rest.copy_from_slice(self.columns.col(j));
                let doubt = MARGIN * T::EPSILON * self.unit * norm(backend, &rest);
                project(backend, &mut rest, basis, &mut coefficients);
                let left = self.unit * norm(backend, &rest);
                self.scores[j] = left * left;
                // Products with the column err by ε times its whole norm, however little is left.
                // Once that is nearly all there is, computing it again would tell nothing.
                self.floors[j] = if left > 4.0 * doubt { left * doubt } else { f64::NEG_INFINITY };
                count += 1;
            }
        }
        count
    }
}

struct ProjectOut<'a, 'b, T: Scalar> {
    contenders: &'a mut Contenders<'b, T>,
    basis: MatRef<'a, T>,
    backend: Backend,
}

impl<T: Scalar> WithSimd for ProjectOut<'_, '_, T> {
    type Output = usize;

    /// Works in batches, whose dot products are still in the first cache for the downdate. Passes
    /// alternate in direction, so that each starts on the columns that the last one left in cache.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        const BATCH: usize = 64;
        let Self { contenders, basis, backend } = self;
        let direction = Operand::new(simd, basis.columns().next_back().unwrap_or(&[]));
        let mut products = [T::ZERO; BATCH];
        let (mut leader, mut best, mut recomputed) = (None, f64::NEG_INFINITY, 0);

        let batches = contenders.scores.len().div_ceil(BATCH);
        for index in 0..batches {
            let first = BATCH * if basis.cols() % 2 == 0 { index } else { batches - 1 - index };
            let batch = first..contenders.scores.len().min(first + BATCH);
            if basis.cols() > 0 {
                direction.dots(contenders.columns.block(.., batch.clone()), &mut products[..batch.len()]);
            }
            let (mut any_spoiled, mut any_better) = (false, false);
            let scores = contenders.scores[batch.clone()].iter_mut();
            for ((score, &floor), product) in scores.zip(&contenders.floors[batch.clone()]).zip(&products) {
                let (re, im) = (contenders.unit * product.real(), contenders.unit * product.imag());
                *score -= if T::IS_COMPLEX { re * re + im * im } else { re * re };
                any_spoiled |= *score < floor;
                any_better |= *score >= best;
            }
            if any_spoiled {
                recomputed += contenders.recompute(backend, basis, batch.clone());
            }
            if any_spoiled || any_better {
                for (j, &score) in batch.clone().zip(&contenders.scores[batch]) {
                    if score > best || (score == best && leader.is_some_and(|leader| j < leader)) {
                        (leader, best) = (Some(j), score);
                    }
                }
            }
        }
        contenders.leader = leader.map(|column| (column, best));
        recomputed
    }
}
