//! The SVD from a pivoted QR, whose last rows are dropped if they cannot matter.
//!
//! With `A·P = Q·R + E` and `Qᴴ·E = 0`, each `σ²` of `R` is at most `‖E‖²` below that of `A`. Its vectors are off by an
//! angle of about `‖E‖/σ`. So on a spectrum that falls, the core needs only a few more rows than there are values to find.

use rqrcp_kernels::product::Mode;
use rqrcp_kernels::{Mat, Scalar};

use super::core::{CoreSvd, core_svd};
use super::{Goal, Triplets, accuracy_of, allowed_angle, count_kept, diagonal};
use crate::factor::scan::scan;
use crate::factor::{Context, Factors, Limits, Plan, ScaledNorm, factor_input};
use crate::input::Operand;
use crate::meter::Phase;
use crate::phases::entrywise::column_norms;
use crate::phases::product::multiply;
use crate::solve::orthonormal::orthonormalize;
use crate::solve::tuxv::Bases;
use crate::{Error, SvdMethod};

/// Given only a rank, so many more rows are kept in any case. They cost little, and make small problems exact.
const SPARE_ROWS: usize = 32;

pub(super) fn find<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    goal: Goal,
    a: &Operand<'_, T>,
) -> Result<Triplets<T>, Error> {
    let shortened: Triplets<T> = to_angle(context, plan, goal, allowed_angle(goal.accuracy), a)?;
    if shortened.accuracy <= Some(goal.accuracy) {
        return Ok(shortened);
    }
    drop(shortened);
    Ok(Triplets { passes: 2, ..to_angle(context, plan, goal, 0.0, a)? })
}

/// Drops what seems to change the vectors by less than an `angle`. The result has the accuracy that this has given.
fn to_angle<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    goal: Goal,
    angle: f64,
    a: &Operand<'_, T>,
) -> Result<Triplets<T>, Error> {
    let limits: Limits = if angle > 0.0 { plan.limits.times(angle / 10.0) } else { Limits::NONE };
    let is_adjoint: bool = plan.rows < plan.cols && context.processes.is_alone();
    let (qr, rounding): (Factors<'static, T>, f64) = factor(context, plan, limits, is_adjoint, a)?;
    let size: ScaledNorm = qr.record.size();
    context.enter(Phase::Multiply);
    let mut rows: Mat<T> = qr.row_space(context)?;

    let norms: Vec<f64> = column_norms(&mut context.executor, rows.as_ref().into());
    let mut dropped: f64 = size.norm * (qr.record.error.powi(2) - rounding.powi(2)).max(0.0).sqrt();
    let needed: usize = count_kept::<T>(plan, size, &norms, dropped, goal.rank);
    let last: f64 = qr.record.diagonal[..needed].last().map_or(0.0, |last| last * size.factor);
    let (least, mut depth): (usize, usize) =
        (needed + if plan.limits.is_none() { SPARE_ROWS } else { 1 }, norms.len());
    while depth > least && dropped.hypot(norms[depth - 1]) <= angle * last / 4.0 {
        (dropped, depth) = (dropped.hypot(norms[depth - 1]), depth - 1);
    }
    rows.truncate_cols(depth);

    let CoreSvd { u: mut right, s: mut values, v: weights } =
        decompose(context, plan, rows, goal.rank.min(depth))?;
    let count: usize = count_kept::<T>(plan, size, &values, dropped, goal.rank);
    right.truncate_cols(count);
    context.enter(Phase::ApplyQ);
    let mut left: Mat<T> = context.zeros(qr.reflectors().rows(), count)?;
    for i in (0..depth).filter(|&i| context.processes.owns(i)) {
        let local: usize = context.processes.local(i);
        left.block_mut(local..=local, ..).copy_from(weights.block(i..=i, ..count));
    }
    qr.reserve_for_q(context, count)?;
    qr.apply_q(context, false, left.as_mut());
    context.monitor.check()?;

    // A value that was just below a cutoff must not be lifted far above it.
    let level: f64 = plan
        .limits
        .cutoff
        .zip(values.first())
        .filter(|_| count < goal.rank)
        .map_or(f64::INFINITY, |(cutoff, first)| 10.0 * cutoff * first);
    let smallest: f64 = values[..count].last().map_or(level, |last| last.min(level));
    let accuracy: f64 = if dropped > rounding * size.norm { accuracy_of(dropped / smallest) } else { 0.0 };
    let remainder: f64 = values.drain(count..).fold(dropped, f64::hypot);
    let (u, v): (Mat<T>, Mat<T>) = if is_adjoint { (right, left) } else { (left, right) };
    let bases: Bases<T> =
        Bases { u, x: diagonal(&values)?, v, size, remainder: Some(remainder), is_upper: true };
    Ok(Triplets { bases, values, method: SvdMethod::PivotedQr, passes: 1, accuracy: Some(accuracy) })
}

/// The pivoted QR of a dense copy of `a` or of its adjoint, and the allowance for rounding in its error.
fn factor<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    limits: Limits,
    is_adjoint: bool,
    a: &Operand<'_, T>,
) -> Result<(Factors<'static, T>, f64), Error> {
    let (rows, cols): (usize, usize) =
        if is_adjoint { (plan.cols, plan.rows) } else { (plan.rows, plan.cols) };
    let plan: Plan = Plan {
        limits,
        progress: plan.progress.clone(),
        ..plan.pivoted_among::<T>(context.processes, rows, cols)
    };
    context.executor.assign_owners(cols);
    let dense: Operand<'_, T> = match a {
        Operand::Dense(_) | Operand::RowMajor(_) if !is_adjoint => a.borrowed(),
        Operand::Dense(a) => context.adjoint(a.as_ref())?.into(),
        Operand::RowMajor(a) if !T::IS_COMPLEX => a.transpose.into(),
        _ => {
            let copy: Mat<T> = a.columns(context, &Vec::from_iter(0..a.shape().1), 1.0)?;
            if is_adjoint { context.adjoint(copy.as_ref())? } else { copy }.into()
        }
    };
    match factor_input(context, &plan, dense) {
        // The places in these errors would be those in the adjoint.
        Err(Error::NotANumber { .. } | Error::Infinite { .. } | Error::Overflow { .. }) if is_adjoint => {
            scan(context, a).and(Err(Error::ResultOverflow))
        }
        qr => Ok((qr?, plan.rounding_error::<T>())),
    }
}

/// The SVD of a matrix that every process has, with `wanted` vectors. A tall one is first made square by a QR.
fn decompose<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    mut x: Mat<T>,
    wanted: usize,
) -> Result<CoreSvd<T>, Error> {
    if 2 * x.rows() < 3 * x.cols() || x.rows() * x.cols() < 1024 {
        return core_svd(context, x.as_ref(), wanted);
    }
    let triangle = context.replicated(|context| orthonormalize(context, plan, x.rows(), x.as_mut()));
    let triangle: Mat<T> = context.agree(triangle)?;
    let core: CoreSvd<T> = core_svd(context, triangle.as_ref(), wanted)?;
    context.enter(Phase::Multiply);
    let mut u: Mat<T> = context.zeros(x.rows(), wanted)?;
    multiply(&mut context.executor, u.as_mut(), Mode::Set, x.as_ref(), core.u.as_ref());
    Ok(CoreSvd { u, ..core })
}
