//! The short solution of a problem whose singular values fall to rounding level with no gap.
//!
//! The data then do not settle `x`, and where the rank is cut decides how long it is. Scaling the columns lets the cut
//! keep directions that are short in the scaled variables, and may be very long in the caller's. So the problem is also
//! solved unscaled, and the shorter solution is taken if it fits to within rounding.

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::problem::Problem;
use super::refine::{Fit, length};
use crate::Error;
use crate::plan::Context;
use crate::solve::equilibrate::Equilibrated;

/// A length or a residual that is within this factor of another is as good.
const NEGLIGIBLE: f64 = 1.005;

/// A fit is close if its residual is below this share of the right-hand side.
const CLOSE: f64 = 1e-4;

/// Whether the scaled problem is singular to rounding, has no wide gap there, and differs from the unscaled one.
pub(super) fn applies<T: Scalar>(problem: &Problem<T>) -> bool {
    problem.rank < problem.qr.factored() && problem.has_no_gap() && problem.a.least_unit() < 1.0
}

/// The matrix with all its columns scaled alike.
pub(super) fn unscaled<T: Scalar>(problem: &Problem<T>) -> Result<Equilibrated<T>, Error> {
    let (a, units) = (&problem.a, problem.a.units());
    let matrix = Mat::try_from_fn(a.matrix.rows(), units.len(), |i, j| a.matrix[(i, j)].scaled(units[j]))?;
    Ok(Equilibrated { matrix, exponents: vec![a.sizes().end; units.len()], norms: a.norms.clone() })
}

/// Replaces each solution in `fit` by its `rival` from the unscaled problem, of the rank `lower`, if that is shorter and fits as well.
pub(super) fn take_shorter<T: Scalar>(
    context: &mut Context<'_, T>,
    problem: &Problem<T>,
    b: MatRef<'_, T>,
    fit: &mut Fit<T>,
    (rival, lower): (Fit<T>, usize),
) -> Result<(), Error> {
    let (a, units, level) =
        (problem.a.matrix.as_ref(), problem.a.units(), problem.plan.rounding_level::<T>());
    let rescaled = |i: usize, side: usize| rival.y[(i, side)].scaled(units[i]);
    let change = Mat::try_from_fn(a.cols(), b.cols(), |i, side| rescaled(i, side) - fit.y[(i, side)])?;
    let moved = context.product(a, change.as_ref())?;
    let (sizes, backend) = (context.row_sizes(a, &units), context.backend());
    // Any further direction fits one part of the noise in `b`, or by chance a few. That is no better a fit.
    let parts = problem.rank.saturating_sub(lower) as f64 / (b.rows() - problem.rank) as f64;
    let by_chance = (1.0 + 4.0 * parts).sqrt().clamp(NEGLIGIBLE, 1.02);

    for side in 0..b.cols() {
        let y = fit.y.col_mut(side);
        let length = length(y, &units);
        // A `y` that is far longer than its rival has fitted by exact cancellation, and excuses no more error for that.
        let rival_terms = (0..y.len()).fold(0.0, |sum: f64, i| sum.hypot(rescaled(i, side).modulus()));
        let rounding = level * (norm(backend, b.col(side)) + norm(backend, y).min(16.0 * rival_terms));
        let slack =
            if fit.residuals[side] < CLOSE * norm(backend, b.col(side)) { by_chance } else { NEGLIGIBLE };
        // A light row is lost in the norm of the residual, but the data may well settle its unknowns.
        let mut rows = moved.col(side).iter().zip(b.col(side)).zip(&sizes);
        let is_better = NEGLIGIBLE * norm(backend, rival.y.col(side)) < length
            && rival.residuals[side] <= (slack * fit.residuals[side]).hypot(rounding)
            && rows.all(|((moved, b), size)| moved.modulus() <= 16.0 * level * (b.modulus() + size * length));
        if is_better {
            y.iter_mut().enumerate().for_each(|(i, y)| *y = rescaled(i, side));
            fit.residuals[side] = rival.residuals[side];
        }
    }
    Ok(())
}
