//! A full pivoted QR of a small matrix, in one kernel on the calling thread.
//!
//! At order 8 the arithmetic takes half a microsecond, less than gathering workers and metering phases
//! would. So this has neither, and up to 64 columns it allocates nothing.

use rqrcp_kernels::householder::factor_pivoted_from;
use rqrcp_kernels::norms::{column_norms, norm};
use rqrcp_kernels::triangular::upper;
use rqrcp_kernels::{MatMut, MatRef, Scalar};
use smallvec::SmallVec;

use super::factors::{List, Record};
use super::scan::safe_factor;
use super::{Plan, Residual};
use crate::Method;
use crate::meter::Cost;
use crate::phases::entrywise::largest;

/// Beyond this size, the general path's costs are lost in the arithmetic.
const MOST_BYTES: usize = 512 << 10;

/// Up to this size, it is also faster to factor every column and then to drop those beyond a limit.
const MOST_BYTES_TO_CUT: usize = 48 << 10;

/// Whether `plan` asks for nothing that this cannot do. A rank alone must leave the trailing matrix as it is.
pub(super) fn suits<T: Scalar>(plan: &Plan) -> bool {
    let is_cut = !plan.limits.is_none() && !plan.is_strong;
    let most_bytes = if is_cut { MOST_BYTES_TO_CUT } else { MOST_BYTES };
    plan.method == Method::QrcpUnblocked
        && (is_cut || plan.is_full())
        && plan.fixed.is_empty()
        && !plan.setup.instruments.counts_hardware
        && (1..=most_bytes / size_of::<T>()).contains(&(plan.rows * plan.cols))
}

/// Factors `a`. Returns None and leaves it as it is if it needs scaling or is not finite.
#[inline]
pub(super) fn factor<T: Scalar>(plan: &Plan, mut a: MatMut<'_, T>) -> Option<Record<T>> {
    let (backend, order) = (plan.setup.backend, plan.rows.min(plan.cols));
    let mut work: SmallVec<[f64; 128]> = SmallVec::from_elem(0.0, 2 * plan.cols);
    let norms = &mut work[..plan.cols];
    column_norms(backend, a.as_ref(), norms);
    let total = norm(backend, norms);
    if !total.is_finite() || safe_factor::<T>(largest(norms)) != 1.0 {
        return None;
    }

    let (mut tau, mut swaps) = (List::from_elem(T::ZERO, order), List::from_elem(0, order));
    factor_pivoted_from(backend, a.as_mut(), &mut tau, &mut work, &mut swaps);

    let mut permutation: List<usize> = (0..plan.cols).collect();
    swaps.iter().enumerate().for_each(|(j, &partner)| permutation.swap(j, partner));
    let diagonal = (0..order).map(|j| a[(j, j)].real().abs()).collect();
    // There is nothing left to cancel.
    plan.progress.iter().for_each(|callback| _ = callback.call(plan.progress_at(plan.rank)));
    let mut record = Record::complete(plan, permutation, diagonal, tau, total);
    if !plan.limits.is_none() {
        cut(plan, a.as_ref(), &mut record);
    }
    Some(record)
}

/// Drops the rows of a whole `r` that lie beyond the limits.
fn cut<T: Scalar>(plan: &Plan, r: MatRef<'_, T>, record: &mut Record<T>) {
    let (rows, mut norms) = (upper(r.block(..record.diagonal.len(), ..)), vec![0.0; record.diagonal.len()]);
    column_norms(plan.setup.backend, rows.as_ref().to_adjoint().as_ref(), &mut norms);
    let mut residual = Residual::new::<T>(plan, record.size(), plan.rounding_error::<T>());
    residual.take(norms);
    residual.set(0.0);
    let (kept, error) =
        residual.finish(plan.limits.cut(&record.diagonal, 0).unwrap_or(plan.rank).min(plan.rank));
    record.truncate(kept, error);
}

/// The cost of that: the norms and the reflections, on a matrix that is loaded and written back once.
pub(super) fn cost<T: Scalar>(plan: &Plan) -> Cost {
    let words = plan.rows * plan.cols;
    Cost::flops::<T>([2, words]) + Cost::pivoted_kernel::<T>(plan.rows, plan.cols) + Cost::write(words)
}
