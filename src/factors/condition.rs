//! How close to singular the leading triangle of `R` is.
//!
//! A triangle can be nearly singular with no small entry on its diagonal, as Kahan's matrix is. A
//! solve with a few random vectors shows that, at a cost of O(k²). One with a single vector rules it out for most.

use rqrcp_kernels::matvec::subtract_combination;
use rqrcp_kernels::norms::{column_norms, norm};
use rqrcp_kernels::{Mat, Scalar};

use super::{Factors, List};
use crate::Method;
use crate::plan::{Context, Plan};
use crate::processes::Processes;
use crate::steps::entrywise::largest;
use crate::steps::sketch::Gaussian;
use crate::steps::solve::solve_across_processes;

/// With so many random vectors, an estimate is rarely off by a factor of 3.
const PROBES: usize = 6;

/// Estimates for a triangle `R₁₁`, in units in which its largest diagonal entry is one.
#[derive(Clone, Debug)]
pub(crate) struct Condition {
    /// The norm of each row of `R₁₁⁻¹`: how much that unknown magnifies an error.
    pub(crate) rows: Vec<f64>,
    /// The Frobenius norm of `R₁₁⁻¹`.
    total: f64,
    /// The smallest diagonal entry.
    smallest: f64,
}

impl Condition {
    /// Whether the triangle is singular at the threshold `rcond`, and far more so than its diagonal
    /// suggests.
    pub(crate) fn hides_rank(&self, rcond: f64) -> bool {
        self.total * rcond > 1.0 && self.total * self.smallest > ordinary(self.rows.len())
    }

    /// The condition number, in the Frobenius norm of the inverse.
    pub(crate) fn number(&self) -> f64 {
        self.total
    }

    /// Whether a solve loses more digits than one with a random square matrix would.
    pub(crate) fn is_poor(&self) -> bool {
        largest(&self.rows) > ordinary(self.rows.len())
    }

    /// Whether refinement converges quickly even if the triangle came from a Gram matrix.
    pub(crate) fn bears_squaring<T: Scalar>(&self) -> bool {
        !self.is_poor() && self.total.powi(2) * self.rows.len() as f64 * T::EPSILON <= 0.01
    }
}

/// A condition number that a random square matrix of this `order` seldom exceeds.
fn ordinary(order: usize) -> f64 {
    30.0 * (order as f64).sqrt()
}

impl<T: Scalar> Factors<'_, T> {
    /// The condition of the leading triangle of this `order`. Every process must ask, and all get the same.
    pub(crate) fn condition(&self, context: &mut Context<'_, T>, order: usize) -> Condition {
        let diagonal = &self.record.diagonal[..order];
        // With probes of this size, neither the solution nor the products on the way overflow.
        let (first, size) = (largest(diagonal), largest(diagonal).sqrt());
        let mut probes = Mat::zeros(PROBES, order);
        Gaussian::new(0).fill(&mut context.executor, Processes::ALONE, probes.as_mut());
        let mut solved = Mat::from_fn(order, PROBES, |i, j| probes[(j, i)].scaled(size));
        solve_across_processes(&mut context.executor, context.processes, self.stored_r(), solved.as_mut());

        let mut rows = vec![0.0; order];
        column_norms(context.backend(), solved.as_ref().to_adjoint().as_ref(), &mut rows);
        let unit = size / Gaussian::expected_norm::<T>(PROBES);
        rows.iter_mut().for_each(|row| *row = if row.is_nan() { f64::INFINITY } else { *row * unit });
        let smallest = diagonal.iter().fold(1.0, |least: f64, entry| least.min(entry / first));
        Condition { total: norm(context.backend(), &rows), rows, smallest }
    }

    /// Whether the first `order` columns may [hide a rank](Condition::hides_rank), as far as a quick look tells. This
    /// process must have all of `R`. It solves with one vector, and allows for that to be unlucky. It needs no workers,
    /// and for a small triangle no memory.
    pub(crate) fn may_hide_rank(&self, plan: &Plan, order: usize) -> bool {
        const STEP: usize = 4;
        let (diagonal, rcond) = (&self.record.diagonal[..order], plan.rcond);
        // Classical pivots exceed the singular values by at most 2ᵏ.
        let is_classical = plan.method == Method::QrcpUnblocked && plan.fixed.is_empty();
        let is_bounded = is_classical
            && (1..64).contains(&order)
            && diagonal[order - 1] > (1u64 << order) as f64 * rcond * diagonal[0];
        if order <= 1 || is_bounded {
            return false;
        }

        let (backend, r, size) = (plan.backend(), self.stored_r(), largest(diagonal).sqrt());
        let scattered = |i: usize| {
            ((i as u64 + 1).pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) as i64) as f64 / 2f64.powi(62)
        };
        let mut x: List<T> = (0..order).map(|i| T::from_real(size * scattered(i))).collect();
        for first in (0..order).step_by(STEP).rev() {
            let (above, own) = x[..order.min(first + STEP)].split_at_mut(first);
            for j in (0..own.len()).rev() {
                let column = &r.col(first + j)[first..];
                let solved = own[j].scaled(1.0 / column[j].real());
                own[..j].iter_mut().zip(column).for_each(|(x, &entry)| *x -= entry * solved);
                own[j] = solved;
            }
            subtract_combination(backend, above, r.block(..first, first..first + own.len()), own);
        }
        let total = size * norm(backend, &x);
        let smallest =
            diagonal.iter().fold(f64::INFINITY, |least, &entry| least.min(entry)) / largest(diagonal);
        !(1000.0 * total * rcond < 1.0 || 10.0 * total * smallest < ordinary(order))
    }

    /// The [independence](super::rank) of the columns at these `places`, apart from what an error in the means of centred
    /// columns explains. All processes get the same. It is NaN if an earlier entry on the diagonal is zero.
    ///
    /// With `x = rⱼⱼ·R⁻¹·eⱼ`, the combination `A·P·x` has the norm `|rⱼⱼ|`. That is set against the norm of its terms.
    pub(crate) fn independence(
        &self,
        context: &mut Context<'_, T>,
        plan: &Plan,
        places: &[usize],
    ) -> Vec<f64> {
        let (r, diagonal) = (self.stored_r(), &self.record.diagonal);
        let order = places.iter().max().map_or(0, |last| last + 1);
        let mut x = Mat::zeros(order, places.len());
        x.as_mut().columns_mut().zip(places).for_each(|(column, &j)| column[j] = T::from_real(diagonal[j]));
        solve_across_processes(&mut context.executor, context.processes, r, x.as_mut());

        let mut lengths: Vec<f64> = (0..order)
            .map(|j| norm(context.backend(), &r.col(j)[..context.processes.local(j + 1)]))
            .collect();
        context.combine(&mut lengths, f64::hypot);
        let terms = |x: &[T]| {
            x.iter().zip(&lengths).fold(0.0, |sum: f64, (x, length)| sum.hypot(x.modulus() * length))
        };
        let mut sizes: Vec<f64> =
            x.as_ref().columns().zip(places).map(|(x, &j)| diagonal[j] / terms(x)).collect();

        // Errors in the means leave a constant vector, to which the columns before are orthogonal.
        let entry = T::from_real((plan.rows as f64).sqrt().recip());
        let mut constant = Mat::from_fn(self.reflectors().rows(), 1, |_, _| entry);
        self.apply_q(context, true, constant.as_mut());
        let parts = context.replicate_rows(constant.as_ref().into(), places[0] + 1);
        let (before, own) = parts.as_slice().split_at(places[0]);
        if norm(context.backend(), before) < T::EPSILON.cbrt() {
            if context.processes.owns(places[0]) {
                constant[(context.processes.local(places[0]), 0)] = T::ZERO;
            }
            let sine = context.column_norms(constant.as_ref().into())[0];
            sizes[0] *= if own[0].modulus() > sine { sine } else { 1.0 };
        }
        sizes
    }
}
