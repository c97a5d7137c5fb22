//! One run of a method: checking and scaling the matrix, factoring it, and collecting its factors.

use rqrcp_kernels::{MatMut, Scalar};

use super::algorithms;
use super::light_rows::are_spoiled;
use super::lost_rows;
use super::small;
use super::stopping::Stopping;
use super::update::deferred::Deferred;
use super::update::in_place::InPlace;
use crate::factors::{BlockFactors, Factors, Record, Storage};
use crate::meter::{Cost, Phase};
use crate::method::{Algorithm, Renewal};
use crate::operand::{Operand, Scan, scan};
use crate::plan::{Context, Kind, Plan};
use crate::processes::LocalRows;
use crate::steps::entrywise::for_blocks;
use crate::tuning::Route;
use crate::{Error, Method};

/// Factors a matrix that must not be seen to change, with no check on the pivots.
pub(crate) fn factor_weakly<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    a: Operand<'_, T>,
) -> Result<Factors<'static, T>, Error> {
    if let Algorithm::Deferred(renewal) = plan.method.algorithm() {
        // TRQRCP can lose light rows. So the default turns to a copy of the matrix, if it is dense or hardly larger than the factors.
        let (is_ours, (m, n)) = (plan.is_auto && context.processes.is_alone(), a.shape());
        let mut progress = plan.progress.clone();
        if !(is_ours && plan.rank == m.min(n) && plan.limits.is_none()) {
            let factors = run_reading(context, plan, &a, renewal)?;
            let may_copy = is_ours && (a.is_dense() || m.min(n) <= 4 * factors.factored());
            if !(may_copy && are_spoiled(factors.reflectors(), &factors.record.diagonal)) {
                return Ok(factors);
            }
            progress = None;
        }
        context.take(Route::StoredAfterAll);
        let stored = Plan { method: Method::Hybrid, kind: Kind::Dense, progress, ..plan.clone() };
        let copy = a.columns(context, &Vec::from_iter(0..n), 1.0)?;
        return factor_weakly(context, &stored.with_blocks::<T>(context.processes), copy.into());
    }
    // It is checked before it is copied, unless it is small.
    let prepared =
        (!small::suits::<T>(context.processes, plan)).then(|| prepare(context, plan, &a)).transpose()?;
    let held = a.column_major(context)?;
    let mut own = context.owned(held)?;
    let record = match prepared {
        Some((scan, t)) => run_overwriting(context, plan, own.as_mut(), &scan, t)?,
        None => overwrite(context, plan, own.as_mut())?,
    };
    Ok(Factors { storage: Storage::Owned(own), record })
}

/// The same in the memory of `a`, for a method that overwrites it.
pub(crate) fn overwrite<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    mut a: MatMut<'_, T>,
) -> Result<Record<T>, Error> {
    if small::suits::<T>(context.processes, plan) {
        context.enter(Phase::Sweep);
        if let Some(record) = small::factor(plan, a.as_mut()) {
            context.take(Route::SmallKernel);
            context.executor.leader().count(Cost::small_kernel::<T>(plan.rows, plan.cols));
            context.executor.meter.record_block(1);
            return Ok(record);
        }
    }
    let (scan, t) = prepare(context, plan, &a.as_ref().into())?;
    run_overwriting(context, plan, a, &scan, t)
}

/// Does all that can fail before the matrix is touched.
fn prepare<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    a: &Operand<'_, T>,
) -> Result<(Scan, BlockFactors<T>), Error> {
    let demand = plan.demand(context);
    let allocated =
        BlockFactors::new(plan.block, plan.rank).and_then(|t| context.executor.provide(&demand).map(|()| t));
    let t = context.agree(allocated)?;
    Ok((scan(context, a)?, t))
}

fn run_overwriting<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    mut a: MatMut<'_, T>,
    scan: &Scan,
    mut t: BlockFactors<T>,
) -> Result<Record<T>, Error> {
    let first_rows = lost_rows::save(plan, a.as_ref(), &scan.norms, scan.factor)?;
    rescale(context, a.as_mut(), scan.factor, 0);
    let (mut matrix, mut stopping) =
        (InPlace::new(LocalRows::new(context.processes, a)), Stopping::new::<T>(plan, scan.size()));
    let tau = algorithms::overwriting(context, &mut stopping, &mut matrix, &scan.norms, &mut t)?;
    let extent = stopping.finish(context, &mut matrix);
    rescale(context, matrix.a.local, 1.0 / scan.factor, extent.reached);
    let mut record = Record::new(plan, matrix.permutation, extent, scan, t, tau);
    record.first_rows = first_rows.filter(|_| lost_rows::may_matter(plan, &record.diagonal));
    Ok(record)
}

fn run_reading<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    a: &Operand<'_, T>,
    renewal: Renewal,
) -> Result<Factors<'static, T>, Error> {
    let (scan, mut t) = prepare(context, plan, a)?;
    let (mut matrix, mut stopping) =
        (Deferred::new(context.processes, a, scan.factor, plan), Stopping::new::<T>(plan, scan.size()));
    algorithms::reading(context, &mut stopping, &mut matrix, &scan.norms, renewal, &mut t)?;
    let extent = stopping.finish(context, &mut matrix);
    context.monitor.check()?;
    rescale(context, matrix.r.local.as_mut(), 1.0 / scan.factor, 0);
    let mut record = Record::new(plan, matrix.permutation, extent, &scan, t, None);
    if lost_rows::are_wanted(plan) && lost_rows::may_matter(plan, &record.diagonal) {
        // W is as large as these rows.
        drop(matrix.w);
        let rows = a.rows(context, &Vec::from_iter(0..plan.rank), 1.0)?;
        record.first_rows =
            lost_rows::has_light_row(plan, rows.as_ref(), &scan.norms, scan.factor).then_some(rows);
    }
    Ok(Factors { storage: Storage::Apart { y: matrix.y.local, r: matrix.r.local }, record })
}

/// Multiplies `a` by a power of two, except for the first `reflections` stored in it. An entry
/// that rounding has lifted past the largest number is brought back to it.
fn rescale<T: Scalar>(context: &mut Context<'_, T>, a: MatMut<'_, T>, factor: f64, reflections: usize) {
    if factor == 1.0 {
        return;
    }
    context.enter(Phase::Scan);
    let layout = context.processes.layout;
    let scaled = |part: f64| (part * factor).clamp(-T::MAX, T::MAX);
    for_blocks(&mut context.executor, a, 0, &|rows, cols, mut block| {
        for (column, j) in block.columns_mut().zip(cols) {
            let end = if j < reflections { layout.local_rows(j + 1) } else { rows.end };
            for x in column.iter_mut().take(end.saturating_sub(rows.start)) {
                *x = T::from_parts(scaled(x.real()), scaled(x.imag()));
            }
        }
    });
}
