//! Approximating a matrix by some of its own columns.

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::triangular::upper;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::equilibrate::Equilibrated;
use super::footprint::Sizes;
use super::independent::independent_columns;
use super::{columns, require_finite};
use crate::factor::{Context, Factors, Plan, Rank, ScaledNorm, factor_input};
use crate::input::{Held, Operand};
use crate::meter::Phase;
use crate::phases::entrywise::{column_norms, gather};
use crate::phases::residual::weighted_norms;
use crate::phases::solve::solve;
use crate::processes::Processes;
use crate::{Error, Id, Method, Options, Warning, Workspace};

pub(crate) fn id<T: Scalar>(options: &Options, a: Operand<'_, T>) -> Result<Id<T>, Error> {
    let mut workspace: Workspace<T> = Workspace::new();
    let plan = Plan::of(options, &a)?.revealing()?;
    let mut context = plan.context(Processes::ALONE, &mut workspace);
    Sizes { context: &context, plan: &plan }.require(Sizes::of_id)?;
    let Skeleton { columns, coefficients, rank, error, warnings, .. } =
        Skeleton::new(&mut context, &plan, a)?;
    Ok(Id {
        columns,
        coefficients,
        rank,
        error,
        method: plan.method,
        warnings,
        report: context.executor.finish(),
    })
}

/// The chosen columns and their coefficients, on which both the ID and CUR are built.
pub(super) struct Skeleton<T: Scalar> {
    pub(super) columns: Vec<usize>,
    pub(super) coefficients: Mat<T>,
    rank: usize,
    error: f64,
    pub(super) warnings: Vec<Warning>,
    pub(super) size: ScaledNorm,
}

impl<T: Scalar> Skeleton<T> {
    /// A kept column that depends on those before it takes its place among the chosen ones, but is
    /// left out of the factorization, whose `R₁₁` it would make singular.
    pub(super) fn new(context: &mut Context<'_, T>, plan: &Plan, a: Operand<'_, T>) -> Result<Self, Error> {
        let (kept, input_warning): (usize, Option<Warning>) = (plan.fixed_count(), a.check_adjoint(context)?);
        let fixed = independent_among(context, plan, &a, kept)?;
        let dependent: Vec<usize> = (0..kept).filter(|j| fixed.binary_search(j).is_err()).collect();
        let mut plan = Plan { rank: plan.rank - dependent.len(), keep: fixed.len(), fixed, ..plan.clone() };
        if plan.is_refined {
            plan.fixed = columns::refined(context, &plan, &a)?;
        }
        let qr = factor_input(context, &plan, a)?;
        let (record, used) = (&qr.record, qr.record.invertible(&plan));

        let (mut solved, mut order): (Mat<T>, Vec<usize>) =
            (interpolate(context, &qr, used, qr.factored())?, record.permutation.to_vec());
        let error = record.error.hypot(amplified_rounding(context, &qr, solved.as_ref()));
        if used == plan.rows && plan.method == Method::Hybrid && dependent.is_empty() {
            columns::volume::enlarge(context, &mut solved, &mut order, kept)?;
        }
        let others = order.iter().copied().filter(|&j| j >= kept);
        let columns: Vec<usize> = (0..kept).chain(others).take(qr.factored() + dependent.len()).collect();
        let coefficients = scatter(solved.as_ref(), &order, &columns)?;

        let rank: Rank = qr.rank(context, &plan);
        let mut warnings = qr.warnings(context, &plan, &rank);
        warnings.extend(input_warning);
        warnings.retain(|warning| !matches!(warning, Warning::DependentKeptColumns { .. }));
        warnings
            .extend((!dependent.is_empty()).then_some(Warning::DependentKeptColumns { columns: dependent }));
        let mut skeleton = Self {
            columns,
            coefficients,
            rank: rank.count,
            error: record.error,
            warnings,
            size: record.size(),
        };
        skeleton.raise_error(&plan, error, false);
        Ok(skeleton)
    }

    /// Takes a later step's `error` for its own, and warns if that is what misses the tolerance. If it
    /// `is_rounding`, no better choice of columns could lower it.
    pub(super) fn raise_error(&mut self, plan: &Plan, error: f64, is_rounding: bool) {
        if let Some(tolerance) =
            plan.limits.relative_error(self.size).filter(|tolerance| (self.error..error).contains(tolerance))
        {
            self.warnings.push(if is_rounding {
                Warning::ToleranceBelowRounding { tolerance, error }
            } else {
                Warning::ToleranceLostInInterpolation { tolerance, error }
            });
        }
        self.error = error;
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
    let columns: Mat<T> = a.columns(context, &Vec::from_iter(0..kept), 1.0)?;
    let scaled = Equilibrated::new(context, Held::Owned(columns), true)?;
    Ok(independent_columns(context, scaled.matrix, plan.rcond))
}

/// `R₁₁⁻¹·R₁₂` for the cut after `rank` columns, on the columns from `first`.
pub(super) fn interpolate<T: Scalar>(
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
    require_finite(solved)
}

/// The coefficients of the chosen `columns`, from those that the first columns of `A·P` have in its
/// last ones. Any other chosen column gets no share but its own.
fn scatter<T: Scalar>(
    solved: MatRef<'_, T>,
    permutation: &[usize],
    columns: &[usize],
) -> Result<Mat<T>, Error> {
    let mut coefficients = Mat::try_zeros(columns.len(), permutation.len())?;
    let mut row_of: Vec<Option<usize>> = vec![None; permutation.len()];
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
    let mut shares = column_norms(
        &mut context.executor,
        upper(qr.stored_r().block(..solved.rows(), ..solved.rows())).as_ref().into(),
    );
    shares.iter_mut().for_each(|share| *share = share.min(T::MAX) * qr.record.factor / qr.record.scaled_norm);
    4.0 * T::EPSILON * norm(context.backend(), &weighted_norms(&mut context.executor, &shares, solved.into()))
}
