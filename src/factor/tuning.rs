//! The measured constants behind the defaults. `docs/performance.md` says how they were found.

use rqrcp_kernels::Scalar;

use crate::Method;

/// The paper's `p`.
pub(super) const PADDING: usize = 8;

/// The paper's `b`.
pub(super) fn block_size<T: Scalar>(rows: usize, cols: usize, rank: usize, cache_bytes: usize) -> usize {
    let _ = (rows, cols, rank, cache_bytes);
    32
}

/// What [`Method::Auto`] stands for, when the first `rank` columns are wanted.
pub(super) fn fastest_method<T: Scalar>(rows: usize, cols: usize, rank: usize) -> Method {
    if rows * cols <= 100 * 100 {
        Method::QrcpUnblocked
    } else if 2 * rank <= rows.min(cols) {
        Method::Trqrcp
    } else {
        Method::Rqrcp
    }
}
