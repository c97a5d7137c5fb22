//! Approximating a matrix by some of its own columns.

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::triangular::upper;
use rqrcp_kernels::{AllocError, Mat, MatRef, Scalar};

use super::columns;
use super::columns::volume::{enlarge, too_large};
use super::dense::require_finite;
use super::equilibrate::Equilibrated;
use super::footprint::Sizes;
use super::independent::independent_columns;
use crate::factors::{Factors, Verdict};
use crate::held::Held;
use crate::limits::{Limits, ScaledNorm};
use crate::meter::Phase;
use crate::operand::Operand;
use crate::plan::{Context, Plan};
use crate::processes::Processes;
use crate::qr::factor_input;
use crate::steps::entrywise::gather;
use crate::steps::residual::weighted_norms;
use crate::steps::solve::solve;
use crate::tuning::Route;
use crate::{Departures, Error, Id, Method, Options, Warning, Workspace};

pub(crate) fn id<T: Scalar>(options: &Options, a: Operand<'_, T>) -> Result<Id<T>, Error> {
    build_on_id(
        options,
        &a,
        |sizes| sizes.require(sizes.plan.cols, |sizes| sizes.of_id()),
        |_, _, _, _| Ok(()),
    )
    .map(|(id, ())| id)
}

/// A whole call: an ID, and what `build` makes of its skeleton. First it must `require` its memory.
pub(super) fn build_on_id<T: Scalar, V>(
    options: &Options,
    a: &Operand<'_, T>,
    require: fn(Sizes<'_, '_, T>) -> Result<(), AllocError>,
    build: impl Fn(&mut Context<'_, T>, &Plan, &Operand<'_, T>, &mut Skeleton<T>) -> Result<V, Error>,
) -> Result<(Id<T>, V), Error> {
    let mut workspace = Workspace::new();
    let plan = a.plan(options)?.revealing()?;
    let mut context = plan.context(Processes::ALONE, &mut workspace);
    require(Sizes { context: &context, plan: &plan })?;
    a.check_adjoint(&mut context)?;
    let (Skeleton { columns, coefficients, rank, error, warnings, .. }, built) =
        Skeleton::within_tolerance(&mut context, options, &plan, a, build)?;
    let report = context.executor.finish();
    let method = report.method_that_ran(plan.method);
    Ok((Id { columns, coefficients, rank, error, method, warnings, report }, built))
}

/// Pivots are exchanged if they leave a coefficient above the first of these, until none is above the second. Refined
/// columns may be short on purpose, and are allowed the third.
const LARGE_COEFFICIENT: f64 = 8.0;
const MODEST_COEFFICIENT: f64 = 2.0;
const LARGE_REFINED_COEFFICIENT: f64 = 128.0;

/// Each round of exchanges ends with a new factorization. Only pivots that are rounding error need so many whole rounds.
const MOST_ROUNDS: usize = 3;

/// What exchanges leave if there is a column for each row, so that they cost no accuracy.
const LEAST_COEFFICIENT: f64 = 1.1;

/// The chosen columns and their coefficients, on which both the ID and CUR are built.
pub(super) struct Skeleton<T: Scalar> {
    pub(super) columns: Vec<usize>,
    pub(super) coefficients: Mat<T>,
    rank: usize,
    /// The error of projecting onto the columns, and that of what has been built from them.
    projection_error: f64,
    pub(super) error: f64,
    /// Whether the second is mostly rounding error, which more columns would not lower.
    pub(super) is_rounding: bool,
    warnings: Vec<Warning>,
    pub(super) size: ScaledNorm,
}

impl<T: Scalar> Skeleton<T> {
    /// A skeleton and what `build` makes of it, which may raise its error. It takes more columns until that meets the
    /// tolerance, or until no more are allowed or of use.
    fn within_tolerance<V>(
        context: &mut Context<'_, T>,
        options: &Options,
        plan: &Plan,
        a: &Operand<'_, T>,
        build: impl Fn(&mut Context<'_, T>, &Plan, &Operand<'_, T>, &mut Self) -> Result<V, Error>,
    ) -> Result<(Self, V), Error> {
        // A kept column that depends on those before it takes its place among the chosen ones, but is left out of the
        // factorization, whose `R₁₁` it would make singular.
        let kept = plan.fixed.len();
        let fixed = independent_among(context, plan, a, kept)?;
        let dependent: Vec<usize> = (0..kept).filter(|j| fixed.binary_search(j).is_err()).collect();
        let allowed = options.rank.unwrap_or(usize::MAX).min(plan.cols) - dependent.len();
        let mut search = Plan { rank: plan.rank.min(allowed), keep: fixed.len(), fixed, ..plan.clone() };

        let attempt = |context: &mut Context<'_, T>, search: &Plan| {
            let mut skeleton = Self::new(context, search, a, kept)?;
            build(context, plan, a, &mut skeleton).map(|built| (skeleton, built))
        };
        let mut best = attempt(context, &search)?;
        let tolerance = plan.limits.relative_error(best.0.size).unwrap_or(f64::INFINITY);
        let (mut count, mut reached, mut error) =
            (best.0.columns.len(), best.0.projection_error, best.0.error);
        while error > tolerance && !best.0.is_rounding && count < search.rank + dependent.len() {
            let stricter = reached * (0.98 * tolerance / error).max(0.5);
            search.limits = Limits { tolerance: Some(stricter), atol: None, ..plan.limits };
            let next = attempt(context, &search)?;
            if next.0.columns.len() <= count && next.0.projection_error > stricter {
                break;
            }
            (count, reached, error) = (next.0.columns.len(), next.0.projection_error, next.0.error);
            if error < best.0.error {
                best = next;
            } else {
                best.0.is_rounding = next.0.is_rounding;
            }
        }

        let Self { error, is_rounding, ref mut warnings, .. } = best.0;
        let is_capped = count >= allowed + dependent.len() && allowed < plan.rows && count < plan.cols;
        if error > tolerance && is_capped && !is_rounding {
            warnings.push(Warning::ToleranceBeyondRank { tolerance, error });
        } else if error > tolerance && (is_rounding || plan.limits.cutoff.is_none()) {
            warnings.push(Warning::ToleranceBelowRounding { tolerance, error });
        }
        warnings
            .extend((!dependent.is_empty()).then_some(Warning::DependentKeptColumns { columns: dependent }));
        Ok(best)
    }

    /// The first `kept` columns of `a` are among the chosen, though the plan fixes only those that are independent.
    fn new(
        context: &mut Context<'_, T>,
        plan: &Plan,
        a: &Operand<'_, T>,
        kept: usize,
    ) -> Result<Self, Error> {
        let (mut plan, mut rounds, mut cut_short) = (plan.clone(), 0, 0);
        if plan.is_refined {
            plan.fixed = columns::refined(context, &plan, a)?;
        }
        let large = if plan.is_refined { LARGE_REFINED_COEFFICIENT } else { LARGE_COEFFICIENT };
        let (qr, mut solved, mut order) = loop {
            let qr = factor_input(context, &plan, a.borrowed())?;
            let used = qr.record.invertible(&plan);
            let (mut solved, mut order) =
                (coefficients(context, &qr, used, qr.factored())?, qr.record.permutation.to_vec());
            let may_exchange =
                plan.departures == Departures::All && rounds < MOST_ROUNDS && cut_short < plan.rank;
            if !may_exchange || too_large(context, solved.block(plan.keep.min(used).., ..), large).is_none() {
                break (qr, require_finite(solved)?, order);
            }
            context.take(Route::Exchange);
            let is_whole = enlarge(context, &mut solved, &mut order, plan.keep, MODEST_COEFFICIENT)?;
            *(if is_whole { &mut rounds } else { &mut cut_short }) += 1;
            // The newcomers go last, so that the diagonal still falls.
            let stays = |&(place, j): &(usize, &usize)| *j == qr.record.permutation[place];
            let (old, new): (Vec<_>, Vec<_>) = order[..used].iter().enumerate().partition(stays);
            plan.fixed = old.into_iter().chain(new).map(|(_, &j)| j).collect();
            plan.progress = None;
        };
        let (record, dependent) = (&qr.record, kept - plan.keep);
        let rounding = amplified_rounding(context, &qr, solved.as_ref());
        if solved.rows() == plan.rows && plan.method == Method::Hybrid && dependent == 0 {
            enlarge(context, &mut solved, &mut order, kept, LEAST_COEFFICIENT)?;
        }
        let others = order.iter().copied().filter(|&j| j >= kept);
        let columns: Vec<usize> = (0..kept).chain(others).take(qr.factored() + dependent).collect();

        let (projection_error, size) = (record.error, record.size());
        let is_rounding = projection_error <= (3.0 * plan.rounding_error::<T>()).max(rounding / 3.0);
        let Verdict { rank, warnings, .. } = qr.into_verdict(Plan { limits: Limits::NONE, keep: 0, ..plan });
        Ok(Self {
            coefficients: scatter(solved.as_ref(), &order, &columns)?,
            columns,
            rank,
            projection_error,
            error: projection_error.hypot(rounding),
            is_rounding,
            warnings,
            size,
        })
    }
}

/// Those of the first `kept` columns that do not depend on the ones before them, whatever their units.
fn independent_among<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    a: &Operand<'_, T>,
    kept: usize,
) -> Result<Vec<usize>, Error> {
    if kept == 0 {
        return Ok(Vec::new());
    }
    let columns = a.columns(context, &Vec::from_iter(0..kept), 1.0)?;
    let scaled = Equilibrated::new(context, Held::Owned(columns), true)?;
    Ok(independent_columns(context, scaled.matrix, plan.rcond))
}

/// `R₁₁⁻¹·R₁₂` for the cut after `rank` columns, on the columns from `first`. It may overflow.
pub(super) fn coefficients<T: Scalar>(
    context: &mut Context<'_, T>,
    qr: &Factors<'_, T>,
    rank: usize,
    first: usize,
) -> Result<Mat<T>, Error> {
    context.enter(Phase::Solve);
    let (r, factor) = (qr.stored_r().block(..rank, ..), qr.record.factor);
    let all: Vec<usize> = (0..r.cols()).collect();
    let (mut r11, mut solved) = (Mat::try_zeros(rank, rank)?, Mat::try_zeros(rank, r.cols() - first)?);
    gather(&mut context.executor, r11.as_mut(), r, &all[..rank], factor);
    gather(&mut context.executor, solved.as_mut(), r, &all[first..], factor);
    solve(&mut context.executor, r11.as_ref(), false, solved.as_mut());
    Ok(solved)
}

/// The coefficients of the chosen `columns`, from those that the first columns of `A·P` have in its
/// last ones. Any other chosen column gets no share but its own.
fn scatter<T: Scalar>(
    solved: MatRef<'_, T>,
    permutation: &[usize],
    columns: &[usize],
) -> Result<Mat<T>, Error> {
    let mut coefficients = Mat::try_zeros(columns.len(), permutation.len())?;
    let mut row_of = vec![None; permutation.len()];
    for (row, &j) in columns.iter().enumerate() {
        (row_of[j], coefficients[(row, j)]) = (Some(row), T::ONE);
    }
    let rows: Vec<usize> = permutation[..solved.rows()].iter().filter_map(|&j| row_of[j]).collect();
    let others = permutation[permutation.len() - solved.cols()..].iter().zip(solved.columns());
    for (&j, entries) in others.filter(|&(&j, _)| row_of[j].is_none()) {
        let column = coefficients.col_mut(j);
        rows.iter().zip(entries).for_each(|(&row, &entry)| column[row] = entry);
    }
    Ok(coefficients)
}

/// The relative error that large coefficients make of the rounding errors in the chosen columns.
fn amplified_rounding<T: Scalar>(
    context: &mut Context<'_, T>,
    qr: &Factors<'_, T>,
    solved: MatRef<'_, T>,
) -> f64 {
    context.enter(Phase::Residual);
    let r11 = qr.stored_r().block(..solved.rows(), ..solved.rows());
    let mut shares = context.column_norms(upper(r11).as_ref().into());
    shares.iter_mut().for_each(|share| *share = share.min(T::MAX) * qr.record.factor / qr.record.scaled_norm);
    4.0 * T::EPSILON * norm(context.backend(), &weighted_norms(&mut context.executor, &shares, solved.into()))
}
