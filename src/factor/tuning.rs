//! The measured constants behind the defaults. `docs/performance.md` says how they were found.

use rqrcp_kernels::Scalar;

use crate::Method;

/// The paper's `p`.
pub(super) const PADDING: usize = 8;

/// The paper's `b`. The last row whose minimums are all met applies.
///
/// The sketch, the selection and the panel all cost in proportion to `b`, so it is kept as small
/// as the two large products allow. They need more only once the matrix is far out of cache, and
/// there are enough rows and columns to repay it. Each size fills whole vectors.
#[rustfmt::skip]
const BLOCK_SIZES: [BlockSizes; 5] = [
    //                                                        f32 f64 c32 c64
    BlockSizes { rows:    0, rank:    0, caches:  0, by_type: [16, 16, 16, 12] },
    BlockSizes { rows:    0, rank:    0, caches:  1, by_type: [32, 24, 24, 12] },
    BlockSizes { rows: 1000, rank:  320, caches: 32, by_type: [32, 32, 24, 24] },
    BlockSizes { rows: 2400, rank: 2400, caches: 32, by_type: [48, 32, 32, 24] },
    BlockSizes { rows: 6000, rank: 6000, caches: 32, by_type: [48, 48, 48, 32] },
];

struct BlockSizes {
    /// The least number of rows.
    rows: usize,
    /// The least number of columns to factor.
    rank: usize,
    /// The least size of the matrix, in multiples of a core's cache.
    caches: usize,
    by_type: [usize; 4],
}

pub(super) fn block_size<T: Scalar>(rows: usize, cols: usize, rank: usize, cache_bytes: usize) -> usize {
    let caches = rows.saturating_mul(cols).saturating_mul(size_of::<T>()) / cache_bytes;
    let is_met = |least: &&BlockSizes| rows >= least.rows && rank >= least.rank && caches >= least.caches;
    let sizes = BLOCK_SIZES.iter().rfind(is_met).unwrap_or(&BLOCK_SIZES[0]);
    sizes.by_type[2 * usize::from(T::IS_COMPLEX) + usize::from(size_of::<T::Real>() == 8)]
}

/// What [`Method::Auto`] stands for, when the first `rank` columns are wanted.
pub(super) fn fastest_method<T: Scalar>(rows: usize, cols: usize, rank: usize) -> Method {
    let order = if T::IS_COMPLEX { 128 } else { 256 };
    let is_small = cols <= order && rows.saturating_mul(cols) <= order * order;
    // A sketch costs as much as a few of classical pivoting's passes.
    if is_small || rank <= 3 {
        Method::QrcpUnblocked
    } else if 4 * rank <= rows.min(cols) {
        Method::Trqrcp
    } else {
        Method::Rqrcp
    }
}
