//! Iterative refinement: solving again for what a solution leaves of `b`.
//!
//! On a well-conditioned matrix one plain step recovers the entries that rows of very different
//! sizes have swamped. On any other, plain steps help only if `b` is fitted almost exactly. Björck's
//! method refines the residual `r` as an unknown too, in the equations `r + A·y = b` and `Aᴴ·r = 0`.
//! Its error is small beside each entry of `A` and `b`, and so does not depend on the order of rows.
//!
//! Either way, the rounding error of the largest scaled unknowns spills into the others. If those are far smaller, and yet
//! large in the caller's units, further steps correct only the rows that are not yet fitted to their own rounding error.

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::product::{Lhs, Mode};
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::Choice;
use super::problem::Problem;
use crate::held::Held;
use crate::meter::Phase;
use crate::plan::Context;
use crate::solve::dense::{add, mapped};
use crate::steps::residual::subtract_accurately;
use crate::steps::solve::solve;
use crate::tuning::Route;
use crate::{Error, tuning};

/// Just above the threshold of rank, each step gains about a digit.
pub(super) const MOST_STEPS: usize = 16;

/// A solution in the scaled variables, and the norm of each column of `b − A·y`.
pub(super) struct Fit<T> {
    pub(super) y: Mat<T>,
    pub(super) residuals: Vec<f64>,
}

/// Solves, and refines for as long as that helps: by Björck's method if `is_careful`, or if plain steps prove too rough.
pub(super) fn refine<T: Scalar>(
    context: &mut Context<'_, T>,
    problem: &Problem<T>,
    choice: &dyn Choice<T>,
    b: MatRef<'_, T>,
    is_careful: bool,
) -> Result<Fit<T>, Error> {
    let is_careful =
        is_careful || (!problem.is_q_implied() && !context.machine().allows(Route::PlainRefinement));
    context.take(if is_careful { Route::Bjorck } else { Route::PlainRefinement });
    let a = problem.a.matrix.as_ref();
    let mut y = Mat::try_zeros(a.cols(), b.cols())?;
    // With a pivot for each row, the residual that Björck's method refines is zero throughout.
    let has_residual = is_careful && problem.rank < b.rows();
    let mut r = has_residual.then(|| Mat::try_zeros(b.rows(), b.cols())).transpose()?;
    let contraction = problem.contraction();
    let mut left = context.owned(Held::Borrowed(b))?;
    let mut progress = vec![Progress::START; b.cols()];
    for step in 0..MOST_STEPS {
        context.checkpoint()?;
        let correction = correction(context, problem, choice, &mut left, r.as_mut())?;
        add(y.as_mut_slice(), correction.as_slice());

        let mut goes_on = step == 0;
        if step > 0 {
            for (j, progress) in progress.iter_mut().enumerate() {
                goes_on |= progress.goes_on(context, correction.col(j), y.col(j), is_careful, contraction);
            }
        }
        let is_last = !goes_on || step + 1 == MOST_STEPS;
        context.enter(Phase::Residual);
        left.as_mut().copy_from(b);
        if is_careful && (is_last || b.cols() <= tuning::FEW_SIDES) {
            subtract_accurately(&mut context.executor, left.as_mut(), a, y.as_ref());
        } else {
            context.multiply(left.as_mut(), Mode::Subtract, a, y.as_ref());
        }
        if is_last {
            break;
        }
    }
    let mut residuals = context.column_norms(left.as_ref().into());
    if settle_small_unknowns(context, problem, choice, b, &mut y, &residuals)? {
        left.as_mut().copy_from(b);
        subtract_accurately(&mut context.executor, left.as_mut(), a, y.as_ref());
        residuals = context.column_norms(left.as_ref().into());
    }
    // The rounding error of a residual swamps a plain step if it is huge, as that of heavy rows that contradict each other
    // is. A small column can magnify that error, or the solution's own.
    let (units, least) = (problem.a.units(), problem.a.least_unit());
    let is_rough = |(y, residual): (&[T], &f64)| {
        T::EPSILON.cbrt() * residual + T::EPSILON.sqrt() * norm(context.backend(), y)
            > least * length(y, &units)
    };
    if !is_careful && !problem.is_q_implied() && y.as_ref().columns().zip(&residuals).any(is_rough) {
        drop((y, left));
        return refine(context, problem, choice, b, true);
    }
    Ok(Fit { y, residuals })
}

/// Corrects an exact fit `y` for the rows that are not fitted to within their own rounding error, for as long as that
/// matters in the caller's units. Says whether it had cause to.
fn settle_small_unknowns<T: Scalar>(
    context: &mut Context<'_, T>,
    problem: &Problem<T>,
    choice: &dyn Choice<T>,
    b: MatRef<'_, T>,
    y: &mut Mat<T>,
    residuals: &[f64],
) -> Result<bool, Error> {
    let (units, level) = (problem.a.units(), problem.plan.rounding_error::<T>());
    // A fit to noise can be so long that any residual is within its rounding error.
    let size = |x: MatRef<'_, T>, side: usize| norm(context.backend(), x.col(side));
    let is_exact = |side: usize| {
        residuals[side] <= (level * size(y.as_ref(), side)).min(T::EPSILON.sqrt() * size(b, side))
    };
    let exact: Vec<bool> = (0..b.cols()).map(is_exact).collect();
    if !(exact.contains(&true) && is_swamped(context, problem, y)) {
        return Ok(false);
    }
    for _ in 0..MOST_STEPS {
        let mut left = unfitted(context, problem, b, y.as_ref())?;
        (0..b.cols()).filter(|&side| !exact[side]).for_each(|side| left.col_mut(side).fill(T::ZERO));
        let correction = correction(context, problem, choice, &mut left, None)?;
        add(y.as_mut_slice(), correction.as_slice());
        let is_settled = |(change, y): (&[T], &[T])| length(change, &units) <= level * length(y, &units);
        if correction.as_ref().columns().zip(y.as_ref().columns()).all(is_settled) {
            break;
        }
    }
    Ok(true)
}

/// `b − A·y`, with zeros in the rows that are fitted to within their own rounding error.
pub(super) fn unfitted<T: Scalar>(
    context: &mut Context<'_, T>,
    problem: &Problem<T>,
    b: MatRef<'_, T>,
    y: MatRef<'_, T>,
) -> Result<Mat<T>, Error> {
    let ([mut left, terms], level) =
        (residual_and_terms(context, problem.a.matrix.as_ref(), b, y)?, problem.plan.rounding_error::<T>());
    let fitted = left
        .as_mut_slice()
        .iter_mut()
        .zip(terms.as_slice())
        .filter(|(left, terms)| left.modulus() <= level * terms.real());
    fitted.for_each(|(left, _)| *left = T::ZERO);
    Ok(left)
}

/// The norm in the caller's variables of the scaled unknowns `y`, whose columns have these `units`, up to a factor.
pub(super) fn length<T: Scalar>(y: &[T], units: &[f64]) -> f64 {
    y.iter().zip(units).fold(0.0, |sum, (y, unit)| sum.hypot(y.modulus() / unit))
}

/// Whether errors in proportion to some column of `y` could be far larger than that in the caller's variables.
pub(super) fn is_swamped<T: Scalar>(context: &Context<'_, T>, problem: &Problem<T>, y: &Mat<T>) -> bool {
    const MAGNIFIED: f64 = 1000.0;
    let (units, least) = (problem.a.units(), MAGNIFIED * problem.a.least_unit());
    least < 1.0 && y.as_ref().columns().any(|y| norm(context.backend(), y) > least * length(y, &units))
}

/// `b − A·y`, and the sizes of its terms, `|b| + |A|·|y|`.
pub(super) fn residual_and_terms<T: Scalar>(
    context: &mut Context<'_, T>,
    a: MatRef<'_, T>,
    b: MatRef<'_, T>,
    y: MatRef<'_, T>,
) -> Result<[Mat<T>; 2], Error> {
    context.enter(Phase::Residual);
    let moduli = |x: MatRef<'_, T>| mapped(x, |entry: T| T::from_real(entry.modulus()));
    let (mut left, mut terms) = (context.owned(Held::Borrowed(b))?, moduli(b)?);
    context.multiply(left.as_mut(), Mode::Subtract, a, y);
    context.multiply(terms.as_mut(), Mode::Add, moduli(a)?.as_ref(), moduli(y)?.as_ref());
    Ok([left, terms])
}

/// The next correction to `y`, from `left = b − A·y`, which is overwritten.
/// A plain step solves for the top of `Qᴴ·left`, which without reflections makes it a step of the corrected
/// semi-normal equations. Björck's corrects `r` as well.
pub(super) fn correction<T: Scalar>(
    context: &mut Context<'_, T>,
    problem: &Problem<T>,
    choice: &dyn Choice<T>,
    left: &mut Mat<T>,
    r: Option<&mut Mat<T>>,
) -> Result<Mat<T>, Error> {
    let (qr, rank) = (&problem.qr, problem.rank);
    let Some(r) = r else {
        let z = if problem.is_q_implied() {
            project_through_a(context, problem, left.as_ref(), Mode::Add)?
        } else {
            qr.apply_q(context, true, left.as_mut());
            context.owned(Held::Borrowed(left.block(..rank, ..)))?
        };
        return choice.solve(context, problem, z);
    };
    let h = project_through_a(context, problem, r.as_ref(), Mode::Subtract)?;

    // With Qᴴ·(left − r) = [d₁; d₂], z is d₁ − h, and r gains Q·[h; d₂].
    left.as_mut_slice().iter_mut().zip(r.as_slice()).for_each(|(left, &r)| *left -= r);
    qr.apply_q(context, true, left.as_mut());
    let z = Mat::try_from_fn(rank, h.cols(), |i, j| left[(i, j)] - h[(i, j)])?;
    left.block_mut(..rank, ..).copy_from(h.as_ref());
    qr.apply_q(context, false, left.as_mut());
    add(r.as_mut_slice(), left.as_slice());
    drop(h);
    choice.solve(context, problem, z)
}

/// `R₁₁⁻ᴴ·A₁ᴴ·v`, added to zero or subtracted from it, where `A₁` is the first pivots' columns.
fn project_through_a<T: Scalar>(
    context: &mut Context<'_, T>,
    problem: &Problem<T>,
    v: MatRef<'_, T>,
    mode: Mode,
) -> Result<Mat<T>, Error> {
    context.enter(Phase::Residual);
    let (a, pivots) = (problem.a.matrix.as_ref(), &problem.qr.record.permutation);
    let mut inner = Mat::try_zeros(a.cols(), v.cols())?;
    context.multiply(inner.as_mut(), mode, Lhs::new(a).adjoint(), v);
    let mut h = Mat::try_from_fn(problem.rank, v.cols(), |i, j| inner[(pivots[i], j)])?;
    solve(&mut context.executor, problem.r11(), true, h.as_mut());
    Ok(h)
}

/// The smallest corrections so far to one solution: beside its norm, and beside each of its entries.
#[derive(Clone, Copy)]
struct Progress {
    normwise: f64,
    entrywise: f64,
    /// The steps in a row that have not halved either.
    stalls: usize,
}

impl Progress {
    const START: Self = Self { normwise: f64::INFINITY, entrywise: f64::INFINITY, stalls: 0 };

    /// Learns of a `correction` to `y`, and says whether another is worth making. Each step leaves at most the share
    /// `contraction` of the error.
    fn goes_on<T: Scalar>(
        &mut self,
        context: &Context<'_, T>,
        correction: &[T],
        y: &[T],
        is_careful: bool,
        contraction: f64,
    ) -> bool {
        let normwise = norm(context.backend(), correction) / norm(context.backend(), y);
        let entrywise =
            correction.iter().zip(y).map(|(change, y)| change.modulus() / y.modulus()).fold(0.0, f64::max);
        let is_settled = entrywise <= T::EPSILON.sqrt() && !(is_careful && normwise > 4.0 * T::EPSILON);
        let has_gained = normwise < self.normwise / 2.0 || entrywise < self.entrywise / 2.0;
        self.stalls = if has_gained { 0 } else { self.stalls + 1 };
        (self.normwise, self.entrywise) = (self.normwise.min(normwise), self.entrywise.min(entrywise));
        // Björck's method corrects y and r by turns, so one step without a gain means little.
        !is_settled
            && self.stalls <= usize::from(is_careful)
            && normwise > T::EPSILON.powi(3)
            && contraction * normwise > T::EPSILON / 16.0
    }
}
