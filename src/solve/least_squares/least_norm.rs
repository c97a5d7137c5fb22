//! The minimiser that is shortest in the caller's own variables.
//!
//! The minimisers are the solutions of `[R₁₁ R₁₂]·Pᵀ·D⁻¹·x = z`. The shortest lies in the [row space](RowSpace) of these equations.
//!
//! A coefficient of a large column costs next to nothing in `‖x‖`. So the shortest solution can be huge in the scaled
//! variables, and its terms then cancel and leave their rounding error in the fit. If the caller's own units still show the rank, that is
//! the price of the right answer, as it is in LAPACK.
//!
//! Otherwise the solution may multiply the part of `A` that was dropped as noise until it no longer fits. Then the large columns are
//! treated as if they had at most some size, the cap, which charges for their coefficients too. Bisection finds the highest cap that
//! keeps the fit. The solution with no cap is still preferred if it is clearly shorter, and keeps half the digits of the fit.

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::Choice;
use super::basis::Basis;
use super::problem::Problem;
use super::refine::{Fit, length, refine};
use super::row_space::{Row, RowSpace, own_rows};
use crate::Error;
use crate::plan::Context;
use crate::steps::entrywise::gather;
use crate::tuning::Route;

/// The share of `b` that the rounding error of `A·x` may come to, if the caller's units show the rank.
const PRICE: f64 = 0.01;

/// If only the scaled ones do, that error may be this many times that of `b` before a better fit is looked for.
const CANCELLATION: f64 = 1024.0;

#[derive(Clone, Debug)]
pub(super) struct LeastNorm<T: Scalar> {
    /// The rows of `A` that serve as the equations, if any do.
    rows: Option<Vec<Row>>,
    uncapped: RowSpace<T>,
}

impl<T: Scalar> LeastNorm<T> {
    pub(super) fn new(context: &mut Context<'_, T>, problem: &Problem<T>) -> Result<Self, Error> {
        let rows = own_rows(context, problem)?;
        Ok(Self { uncapped: RowSpace::new(context, problem, rows.as_deref(), problem.a.sizes().end)?, rows })
    }

    /// The choice of the shortest solution, if the columns are of even size and well conditioned. The equations are then those of `R`
    /// as they are, and the solution is short in the scaled variables too.
    pub(super) fn without_refinement(&self, problem: &Problem<T>) -> Option<&dyn Choice<T>> {
        problem.is_even().then_some(&self.uncapped)
    }

    /// The shortest solutions that fit as well as the basic ones. A problem that `is_reduced` has lost the caller's units for its rows.
    pub(super) fn fit(
        &self,
        context: &mut Context<'_, T>,
        problem: &Problem<T>,
        basis: &Basis<T>,
        b: MatRef<'_, T>,
        is_reduced: bool,
    ) -> Result<Fit<T>, Error> {
        if let Some(shortest) = self.without_refinement(problem) {
            return refine(context, problem, shortest, b, false);
        }
        let mut best = refine(context, problem, basis, b, true)?;
        // The largest residual that counts as a fit, for each side.
        let (is_even, backend) = (problem.a.sizes().len() <= 2, context.backend());
        let norms = |j: usize| [b.col(j), best.y.col(j)].map(|v| norm(backend, v));
        let limits: Vec<f64> =
            (0..b.cols()).map(|j| allowed_residual(problem, is_even, best.residuals[j], norms(j))).collect();

        let (is_resolved, units) = (!is_reduced && self.uncapped.is_resolved(), problem.a.units());
        let [usual, utmost] =
            if problem.has_no_gap() { [0.0; 2] } else { [CANCELLATION * T::EPSILON, T::EPSILON.sqrt()] };
        let rounding = problem.plan.rounding_level::<T>() * if is_resolved { 1.0 } else { 0.25 };

        // Solves for some sides within a row space, and keeps the solutions that fit. Returns the sides that did, and the others.
        let mut try_with =
            |context: &mut Context<'_, T>, row_space: &RowSpace<T>, sides: Vec<usize>, most_rounding: f64| {
                let mut part = Mat::try_zeros(b.rows(), sides.len())?;
                gather(&mut context.executor, part.as_mut(), b, &sides, 1.0);
                let Fit { y, residuals } = refine(context, problem, row_space, part.as_ref(), true)?;
                let (mut fit, mut unfit) = (Vec::new(), Vec::new());
                for ((side, y), residual) in sides.into_iter().zip(y.as_ref().columns()).zip(residuals) {
                    // A solution that is long in the scaled variables has large errors, and must have gained by it.
                    let so_far = best.y.col_mut(side);
                    let is_safe = is_resolved || norm(backend, y) <= 16.0 * norm(backend, so_far);
                    let most = if is_safe { 1.001 } else { 1.0 - T::EPSILON.cbrt() / 4.0 };
                    let own_rounding =
                        (rounding * norm(backend, y)).min(most_rounding * norm(backend, b.col(side)));
                    if residual <= limits[side] + own_rounding
                        && length(y, &units) <= most * length(so_far, &units)
                    {
                        so_far.copy_from_slice(y);
                        best.residuals[side] = residual;
                        fit.push(side);
                    } else {
                        unfit.push(side);
                    }
                }
                Ok::<_, Error>((fit, unfit))
            };

        let (_, unfit) = try_with(
            context,
            &self.uncapped,
            (0..b.cols()).collect(),
            if is_resolved { PRICE } else { usual },
        )?;
        let mut pending = vec![(problem.a.sizes(), unfit.clone())];
        while let Some((caps, sides)) = pending.pop() {
            if !caps.is_empty() && !sides.is_empty() {
                context.take(Route::CappedNorm);
                let cap = caps.start + (caps.end - caps.start) / 2;
                let row_space = RowSpace::new(context, problem, self.rows.as_deref(), cap)?;
                let (fit, unfit) = try_with(context, &row_space, sides, usual)?;
                pending.extend([(cap + 1..caps.end, fit), (caps.start..cap, unfit)]);
            }
        }
        // If no cap comes close to the shortest solution, its terms really cancel.
        if utmost > 0.0 && !unfit.is_empty() {
            try_with(context, &self.uncapped, unfit, utmost)?;
        }
        Ok(best)
    }
}

/// The largest residual that is as good as the `basic` one up to rounding, given the norms of `b`
/// and of the basic solution.
fn allowed_residual<T: Scalar>(problem: &Problem<T>, is_even: bool, basic: f64, [b, y]: [f64; 2]) -> f64 {
    let (Problem { plan, qr, rank, .. }, record) = (problem, &problem.qr.record);
    let rounding = plan.rounding_error::<T>() * b + 4.0 * T::EPSILON * y;
    // What the caller's own threshold, rank or tolerance has dropped is noise by their choice. If the
    // columns are of even size, the shortest solution magnifies what was dropped no more than the basic one does.
    let dropped = record.diagonal.get(*rank).copied().unwrap_or(0.0);
    let is_cut_early = dropped > plan.rounding_level::<T>() * record.diagonal[0];
    let is_truncated = qr.factored() < plan.rows.min(plan.cols);
    let chosen = if is_cut_early || is_even { 4.0 * dropped } else { 0.0 }
        + if is_truncated { record.error * record.scaled_norm } else { 0.0 };
    // The basic solution may have escaped what was dropped by luck.
    (basic + rounding).min((1.001 * basic).hypot(rounding)) + (chosen * y).max(dropped * y.min(b))
}
