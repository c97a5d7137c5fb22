//! Solving for several right-hand sides without refinement, where that could not improve on the data.
//!
//! A solve by Householder's method is exact for an `A` and a `b` whose columns have changed by about `ε`, as they did
//! when they were rounded. Refinement does better in two cases only. One is rows of very different sizes, since the light
//! ones are known far better than that. The other is an ill-conditioned fit that is nearly exact, if the numbers are
//! exact too. That takes a residual in twice the precision, and is pursued only for a few right-hand sides.

use std::ops::Range;

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::product::{Lhs, Mode};
use rqrcp_kernels::{Mat, MatMut, Scalar};

use super::Choice;
use super::problem::Problem;
use super::refine::{Fit, correction, is_swamped};
use super::weighting::Weighting;
use crate::held::Held;
use crate::meter::Phase;
use crate::operand::{Operand, scan};
use crate::plan::Context;
use crate::schedule::partition;
use crate::solve::dense::add;
use crate::solve::equilibrate::Equilibrated;
use crate::tuning::Route;
use crate::{Error, tuning};

/// The solutions in the scaled variables, and the exponents that scale their sides.
pub(super) type Scaled<T> = (Fit<T>, Vec<i32>);

/// None if they need refinement.
pub(super) fn solve<T: Scalar>(
    context: &mut Context<'_, T>,
    problem: &Problem<T>,
    weighting: &Weighting,
    choice: &dyn Choice<T>,
    b: &Operand<'_, T>,
) -> Result<Option<Scaled<T>>, Error> {
    let ((rows, sides), cols) = (b.shape(), problem.plan.cols);
    let is_few = sides <= tuning::FEW_SIDES;
    if !context.machine().skips_refinement(sides, problem.condition.is_poor())
        || problem.has_uneven_rows(context)
    {
        return Ok(None);
    }
    let q = (context.machine().forms_q(sides, problem.rank) && !problem.is_q_implied())
        .then(|| problem.qr.q(context, problem.rank))
        .transpose()?;
    context.take(Route::Unrefined);
    q.iter().for_each(|_| context.take(Route::FormedQ));
    let (mut fit, mut exponents) =
        (Fit { y: context.zeros(cols, sides)?, residuals: Vec::new() }, Vec::new());
    let size = tuning::sides_per_group::<T>(rows, cols);
    for group in partition::even(sides, sides.div_ceil(size), 1) {
        context.checkpoint()?;
        let Equilibrated { matrix: mut left, exponents: own, .. } =
            scaled_sides(context, weighting, b, group.clone())?;
        solve_group(context, problem, choice, q.as_ref(), &mut left, fit.y.block_mut(.., group))?;
        fit.residuals.extend(context.column_norms(left.as_ref().into()));
        exponents.extend(own);
    }
    let is_nearly_exact =
        |(y, residual): (&[T], &f64)| problem.condition.number() * residual < norm(context.backend(), y);
    let may_gain = is_few && fit.y.as_ref().columns().zip(&fit.residuals).any(is_nearly_exact);
    let may_gain = may_gain || is_swamped(context, problem, &fit.y);
    Ok((!may_gain).then_some((fit, exponents)))
}

/// A weighted and scaled copy of some columns of `b`.
fn scaled_sides<T: Scalar>(
    context: &mut Context<'_, T>,
    weighting: &Weighting,
    b: &Operand<'_, T>,
    group: Range<usize>,
) -> Result<Equilibrated<T>, Error> {
    let part = match b {
        Operand::Dense(b) => b.as_ref().block(.., group).into(),
        _ => b.columns(context, &Vec::from_iter(group), 1.0)?.into(),
    };
    // An error must name its place in the whole of `b`.
    weighting.equilibrate(context, part, true).or_else(|error| scan(context, b).and(Err(error)))
}

/// Sets `y`, and overwrites the sides in `left` with their residuals.
fn solve_group<T: Scalar>(
    context: &mut Context<'_, T>,
    problem: &Problem<T>,
    choice: &dyn Choice<T>,
    q: Option<&Mat<T>>,
    left: &mut Mat<T>,
    mut y: MatMut<'_, T>,
) -> Result<(), Error> {
    let a = problem.a.matrix.as_ref();
    // Without reflections, each step leaves `ε` times the squared condition number of the error before it.
    let number = problem.condition.number().max(1.0);
    let steps = if problem.is_q_implied() {
        (T::EPSILON * number).ln() / (T::EPSILON * number * number).ln()
    } else {
        1.0
    };
    let mut sum: Mat<T> = Mat::default();
    for step in 0..steps.ceil().max(1.0) as usize {
        let change = match q {
            Some(q) => {
                context.enter(Phase::ApplyQ);
                let z = context.product(Lhs::new(q.as_ref()).adjoint(), left.as_ref())?;
                choice.solve(context, problem, z)?
            }
            None if problem.is_q_implied() => correction(context, problem, choice, left, None)?,
            None => {
                let mut copy = context.owned(Held::Borrowed(left.as_ref()))?;
                correction(context, problem, choice, &mut copy, None)?
            }
        };
        context.enter(Phase::Residual);
        context.multiply(left.as_mut(), Mode::Subtract, a, change.as_ref());
        if step == 0 { sum = change } else { add(sum.as_mut_slice(), change.as_slice()) }
    }
    y.copy_from(sum.as_ref());
    Ok(())
}
