//! A full pivoted QR of a small matrix, in one kernel on the calling thread.
//!
//! At order 8 the arithmetic takes half a microsecond, less than gathering workers and metering phases
//! would. So this has neither, and up to 64 columns it allocates nothing.

use rqrcp_kernels::householder::factor_pivoted_from;
use rqrcp_kernels::norms::{column_norms, norm};
use rqrcp_kernels::{MatMut, Scalar};
use smallvec::SmallVec;

use super::Plan;
use super::factors::{List, Record};
use super::scan::safe_factor;
use crate::Method;
use crate::meter::Cost;
use crate::phases::entrywise::largest;

/// Beyond this size, the general path's costs are lost in the arithmetic.
const MOST_BYTES: usize = 512 << 10;

/// Whether `plan` asks for nothing that this cannot do.
pub(super) fn suits<T: Scalar>(plan: &Plan) -> bool {
    plan.method == Method::QrcpUnblocked
        && plan.is_full()
        && plan.fixed.is_empty()
        && !plan.setup.instruments.counts_hardware
        && (1..=MOST_BYTES / size_of::<T>()).contains(&(plan.rows * plan.cols))
}

/// Factors `a`. Returns None and leaves it as it is if it needs scaling or is not finite.
#[inline]
pub(super) fn factor<T: Scalar>(plan: &Plan, mut a: MatMut<'_, T>) -> Option<Record<T>> {
    let backend = plan.setup.backend;
    let mut work: SmallVec<[f64; 128]> = SmallVec::from_elem(0.0, 2 * plan.cols);
    let norms: &mut [f64] = &mut work[..plan.cols];
    column_norms(backend, a.as_ref(), norms);
    let total = norm(backend, norms);
    if !total.is_finite() || safe_factor::<T>(largest(norms)) != 1.0 {
        return None;
    }

    let (mut tau, mut swaps): (List<T>, List<usize>) =
        (List::from_elem(T::ZERO, plan.rank), List::from_elem(0, plan.rank));
    factor_pivoted_from(backend, a.as_mut(), &mut tau, &mut work, &mut swaps);

    let mut permutation: List<usize> = (0..plan.cols).collect();
    swaps.iter().enumerate().for_each(|(j, &partner)| permutation.swap(j, partner));
    let diagonal = (0..plan.rank).map(|j| a[(j, j)].real().abs()).collect();
    // There is nothing left to cancel.
    plan.progress.iter().for_each(|callback| _ = callback.call(plan.progress_at(plan.rank)));
    Some(Record::complete(plan, permutation, diagonal, tau, total))
}

/// The cost of that: the norms and the reflections, on a matrix that is loaded and written back once.
pub(super) fn cost<T: Scalar>(plan: &Plan) -> Cost {
    let words = plan.rows * plan.cols;
    Cost::flops::<T>([2, words]) + Cost::pivoted_kernel::<T>(plan.rows, plan.cols) + Cost::write(words)
}
