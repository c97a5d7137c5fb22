//! The SVD from a pivoted QR, whose last rows are dropped if they cannot matter.
//!
//! With `A·P = Q·R + E` and `Qᴴ·E = 0`, each `σ²` of `R` is at most `‖E‖²` below that of `A`. Its vectors are off by an
//! angle of about `‖E‖/σ`. So on a spectrum that falls, the core needs only a few more rows than there are values to find.
//!
//! If rows or columns differ widely in size, values far below `ε·σ₁` can be well determined. Drmač and Veselić's method
//! keeps them: sort the rows, pivot the columns, take a second QR of `Rᴴ`, and finish by Jacobi's method.

use rqrcp_kernels::{Mat, Scalar};

use super::core::{CoreSvd, Errors, core_svd};
use super::rounding::{ROUNDING, Scales};
use super::{Goal, Triplets, accuracy_of, allowed_angle, count_kept};
use crate::factors::Factors;
use crate::limits::Limits;
use crate::meter::Phase;
use crate::operand::{Operand, scan};
use crate::plan::{Context, Plan};
use crate::qr::factor_input;
use crate::solve::dense::diagonal;
use crate::solve::orthonormal::orthonormalize;
use crate::solve::tuxv::Bases;
use crate::steps::entrywise::{column_norms, descending_order};
use crate::steps::permute::{scatter_rows, sort_rows};
use crate::tuning::Route;
use crate::{Error, SvdMethod, tuning};

/// If the `scales` of the rows and columns are given, it keeps the small values that those determine.
pub(super) fn find<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    goal: Goal,
    a: &Operand<'_, T>,
    scales: Option<&Scales>,
) -> Result<Triplets<T>, Error> {
    context.take(Route::PivotedSvd);
    let shortened = to_angle(context, plan, goal, allowed_angle(goal.accuracy), a, scales)?;
    if shortened.accuracy <= Some(goal.accuracy) {
        return Ok(shortened);
    }
    drop(shortened);
    Ok(Triplets { passes: 2, ..to_angle(context, plan, goal, 0.0, a, scales)? })
}

/// Drops what seems to change the vectors by less than an `angle`. The result has the accuracy that this has given.
fn to_angle<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    goal: Goal,
    angle: f64,
    a: &Operand<'_, T>,
    scales: Option<&Scales>,
) -> Result<Triplets<T>, Error> {
    let limits = if angle > 0.0 && scales.is_none() { plan.limits.times(angle / 10.0) } else { Limits::NONE };
    let is_adjoint = plan.rows < plan.cols && context.processes.is_alone();
    let sorted = scales.filter(|_| context.processes.is_alone());
    let order = sorted.map(|scales| descending_order(if is_adjoint { &scales.cols } else { &scales.rows }));
    let (qr, rounding) = factor(context, plan, limits, is_adjoint, order.as_deref(), a)?;
    let size = qr.record.size();
    context.enter(Phase::Multiply);
    let mut rows = qr.row_space(context)?;

    let norms = column_norms(&mut context.executor, rows.as_ref().into());
    let mut dropped = size.norm * (qr.record.error.powi(2) - rounding.powi(2)).max(0.0).sqrt();
    let needed = count_kept::<T>(plan, size, &norms, dropped, goal.rank);
    let last = qr.record.diagonal[..needed].last().map_or(0.0, |last| last * size.factor);
    let (least, mut depth) =
        (needed + if plan.limits.is_none() { tuning::svd::SPARE_ROWS } else { 1 }, norms.len());
    while depth > least && dropped.hypot(norms[depth - 1]) <= angle * last / 4.0 {
        (dropped, depth) = (dropped.hypot(norms[depth - 1]), depth - 1);
    }
    rows.truncate_cols(depth);

    let smallest =
        qr.record.diagonal[..needed].iter().rfind(|&&entry| entry > 0.0).unwrap_or(&0.0) * size.factor;
    let is_swamped = ROUNDING * f64::EPSILON * size.norm > smallest * (100.0 * T::EPSILON).max(1e-12);
    let errors = if scales.is_some() && is_swamped { Errors::Columnwise } else { Errors::Normwise };
    let CoreSvd { u: mut right, s: mut values, v: weights } = match scales {
        Some(_) => {
            decompose_graded(context, plan, &rows, &qr.record.permutation, goal.rank.min(depth), errors)?
        }
        None => decompose(context, plan, rows, goal.rank.min(depth))?,
    };
    let count = count_kept::<T>(plan, size, &values, dropped, goal.rank);
    right.truncate_cols(count);
    context.enter(Phase::ApplyQ);
    let mut left = context.zeros(qr.reflectors().rows(), count)?;
    for i in (0..depth).filter(|&i| context.processes.owns(i)) {
        let local = context.processes.local(i);
        left.block_mut(local..=local, ..).copy_from(weights.block(i..=i, ..count));
    }
    qr.reserve_for_q(context, count)?;
    qr.apply_q(context, false, left.as_mut());
    context.monitor.check()?;
    if let Some(order) = &order {
        left = scatter_rows(left.as_ref(), order)?;
    }

    // A value that was just below a cutoff must not be lifted far above it.
    let level = plan
        .limits
        .cutoff
        .zip(values.first())
        .filter(|_| count < goal.rank)
        .map_or(f64::INFINITY, |(cutoff, first)| 10.0 * cutoff * first);
    let smallest = values[..count].last().map_or(level, |last| last.min(level));
    let noise = if scales.is_some() { 0.0 } else { rounding * size.norm };
    let accuracy = if dropped > noise { accuracy_of(dropped / smallest) } else { 0.0 };
    let remainder = values.drain(count..).fold(dropped, f64::hypot);
    let (u, v) = if is_adjoint { (right, left) } else { (left, right) };
    let bases = Bases { u, x: diagonal(values.iter())?, v, size, remainder: Some(remainder), is_upper: true };
    let mut triplets = Triplets::new(bases, values, SvdMethod::PivotedQr, 1, Some(accuracy));
    triplets.residuals.fill(dropped);
    if let Some(scales) = scales {
        let least = if errors == Errors::Normwise { f64::EPSILON / T::EPSILON * size.norm } else { 0.0 };
        triplets.scales = scales.of_values(context, &triplets.bases, least);
    }
    Ok(triplets)
}

/// The pivoted QR of a dense copy of `a` or of its adjoint, with its rows in any given `order`, and the allowance for rounding in its error.
fn factor<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    limits: Limits,
    is_adjoint: bool,
    order: Option<&[usize]>,
    a: &Operand<'_, T>,
) -> Result<(Factors<'static, T>, f64), Error> {
    let (rows, cols) = if is_adjoint { (plan.cols, plan.rows) } else { (plan.rows, plan.cols) };
    let plan = Plan {
        limits,
        progress: plan.progress.clone(),
        ..plan.pivoted_among::<T>(context.processes, rows, cols)
    };
    context.executor.assign_owners(cols);
    let mut dense = match a {
        Operand::Dense(_) | Operand::RowMajor(_) if !is_adjoint => a.borrowed(),
        Operand::Dense(a) => context.adjoint(a.as_ref())?.into(),
        Operand::RowMajor(a) if !T::IS_COMPLEX => a.transpose.into(),
        _ => {
            let copy = a.columns(context, &Vec::from_iter(0..a.shape().1), 1.0)?;
            if is_adjoint { context.adjoint(copy.as_ref())? } else { copy }.into()
        }
    };
    if let Some(order) = order {
        let mut sorted = dense.into_held()?.into_owned()?;
        sort_rows(&mut context.executor, sorted.as_mut(), order);
        dense = sorted.into();
    }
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
        return core_svd(context, x.as_ref(), wanted, Errors::Normwise);
    }
    let triangle = context.replicated(|context| orthonormalize(context, plan, x.rows(), x.as_mut()));
    let triangle = context.agree(triangle)?;
    let core = core_svd(context, triangle.as_ref(), wanted, Errors::Normwise)?;
    context.enter(Phase::Multiply);
    let u = context.product(x.as_ref(), core.u.as_ref())?;
    Ok(CoreSvd { u, ..core })
}

/// The same for an `x` whose columns fall in size, as its rows do in some `order`. Any columns of zeros come last.
fn decompose_graded<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    x: &Mat<T>,
    order: &[usize],
    wanted: usize,
    errors: Errors,
) -> Result<CoreSvd<T>, Error> {
    let mut z = context.agree(Mat::try_from_fn(x.rows(), x.cols(), |i, j| x[(order[i], j)]))?;
    let triangle = context.replicated(|context| orthonormalize(context, plan, z.rows(), z.as_mut()));
    let mut triangle = context.agree(triangle)?;
    // Rounding error can shrink from pivot to pivot until it underflows, and a column then has no direction left.
    let sizes = column_norms(&mut context.executor, triangle.as_ref().into());
    let rank = sizes.iter().rposition(|&size| size >= f64::MIN_POSITIVE).map_or(0, |last| last + 1);
    // A column that depends on those before it must not leave a row of zeros.
    for (j, size) in sizes.into_iter().enumerate().take(rank) {
        let least = (T::EPSILON * T::EPSILON * size).max(T::MIN_POSITIVE);
        if triangle[(j, j)].modulus() < least {
            triangle[(j, j)] = T::from_real(least);
        }
    }
    // The columns of the triangle's adjoint are closer to orthogonal than its own.
    let lower = context.adjoint(triangle.block(..rank, ..rank))?;
    let CoreSvd { u: v, mut s, v: rotation } = core_svd(context, lower.as_ref(), wanted.min(rank), errors)?;

    let padded = |part: Mat<T>| {
        let entry =
            |i: usize, j: usize| if i.max(j) < rank { part[(i, j)] } else { T::from_real(f64::from(i == j)) };
        Mat::try_from_fn(x.cols(), wanted, entry)
    };
    let rotation = context.agree(padded(rotation))?;
    context.enter(Phase::Multiply);
    let u = context.product(z.as_ref(), rotation.as_ref())?;
    s.resize(x.cols(), 0.0);
    Ok(CoreSvd { u: context.agree(scatter_rows(u.as_ref(), order))?, s, v: context.agree(padded(v))? })
}
