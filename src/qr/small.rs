//! A full QR of a small matrix, in one kernel on the calling thread.
//!
//! At order 8 the arithmetic takes half a microsecond, less than gathering workers and metering phases
//! would. So this has neither, and up to 64 columns it allocates nothing.

use rqrcp_kernels::householder::{factor_pivoted_from, factor_unblocked};
use rqrcp_kernels::norms::{column_norms, norm};
use rqrcp_kernels::triangular::upper;
use rqrcp_kernels::{MatMut, MatRef, Scalar};
use smallvec::SmallVec;

use super::lost_rows;
use crate::Method;
use crate::factors::{List, Record, Residual};
use crate::operand::safe_factor;
use crate::plan::Plan;
use crate::processes::Processes;
use crate::steps::entrywise::largest;

/// Whether `plan` asks for nothing that this cannot do. A rank alone must leave the trailing matrix as it is.
pub(crate) fn suits<T: Scalar>(processes: Processes<'_>, plan: &Plan) -> bool {
    let is_cut = !plan.limits.is_none() && !plan.is_strong;
    let pivots = plan.method == Method::QrcpUnblocked;
    (pivots || plan.method == Method::QrUnblocked)
        && ((is_cut && pivots) || plan.is_full())
        && plan.fixed.is_empty()
        && !plan.setup.instruments.counts_hardware
        && processes.is_alone()
        && plan.rows.min(plan.cols) > 0
        && plan.machine().takes_small_kernel::<T>(plan.rows * plan.cols, is_cut || !pivots)
}

/// Factors `a`. Returns None and leaves it as it is if it needs scaling or is not finite.
#[inline]
pub(crate) fn factor<T: Scalar>(plan: &Plan, mut a: MatMut<'_, T>) -> Option<Record<T>> {
    let (backend, order) = (plan.backend(), plan.rows.min(plan.cols));
    let mut work: SmallVec<[f64; 128]> = SmallVec::from_elem(0.0, 2 * plan.cols);
    let norms = &mut work[..plan.cols];
    column_norms(backend, a.as_ref(), norms);
    let total = norm(backend, norms);
    if !total.is_finite() || safe_factor::<T>(largest(norms)) != 1.0 {
        return None;
    }

    let first_rows = lost_rows::save(plan, a.as_ref(), norms, 1.0).ok()?;
    let (mut tau, mut swaps) = (List::from_elem(T::ZERO, order), List::from_elem(0, order));
    let mut permutation: List<usize> = (0..plan.cols).collect();
    if plan.method == Method::QrUnblocked {
        factor_unblocked(backend, a.as_mut(), &mut tau);
    } else {
        factor_pivoted_from(backend, a.as_mut(), &mut tau, &mut work, &mut swaps);
        swaps.iter().enumerate().for_each(|(j, &partner)| permutation.swap(j, partner));
    }
    let diagonal = (0..order).map(|j| a[(j, j)].real().abs()).collect();
    // There is nothing left to cancel.
    plan.progress.iter().for_each(|callback| _ = callback.call(plan.progress_at(plan.rank)));
    let mut record = Record::complete(plan, permutation, diagonal, tau, total);
    record.first_rows = first_rows.filter(|_| lost_rows::may_matter(plan, &record.diagonal));
    if !plan.limits.is_none() {
        cut(plan, a.as_ref(), &mut record);
    }
    Some(record)
}

/// Drops the rows of a whole `r` that lie beyond the limits.
fn cut<T: Scalar>(plan: &Plan, r: MatRef<'_, T>, record: &mut Record<T>) {
    let (rows, mut norms) = (upper(r.block(..record.diagonal.len(), ..)), vec![0.0; record.diagonal.len()]);
    column_norms(plan.backend(), rows.as_ref().to_adjoint().as_ref(), &mut norms);
    let mut residual = Residual::new::<T>(plan, record.size(), plan.rounding_error::<T>());
    residual.take(norms);
    residual.set(0.0);
    let (kept, error) =
        residual.finish(plan.limits.cut(&record.diagonal, 0).unwrap_or(plan.rank).min(plan.rank));
    record.truncate(kept, error);
}
