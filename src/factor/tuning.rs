//! The measured constants behind the defaults. `docs/performance.md` says how they were found.

use rqrcp_kernels::Scalar;
use rqrcp_kernels::householder::has_few_rows;

use crate::Method;

/// The paper's `p`.
pub(super) const PADDING: usize = 8;

/// The most entries of a matrix on which `auto` pivots a column at a time, for each type.
const SMALL_ENTRIES: [usize; 4] = [160 * 160, 152 * 152, 104 * 104, 136 * 136];

/// The order up to which it does so if the columns are nearly dependent, which makes blocks cost more.
const DEPENDENT_ORDER: [usize; 4] = [256, 232, 240, 200];

/// Up to so many columns, their Gram matrix costs no more than a sample would.
pub(super) const FEW_COLUMNS: usize = 64;

/// Up to so many rows, a pass over the trailing matrix for each pivot is cheaper than a shortlist,
/// and up to so many it is about as cheap as a sample.
pub(super) const FEWEST_LISTED_ROWS: usize = 12;
pub(super) const OWN_SAMPLE_ROWS: usize = 128;

/// The paper's `b`. The last row whose minimums are all met applies.
///
/// The sketch, the selection and the panel all cost in proportion to `b`, so it is kept as small
/// as the two large products allow. They need more only once the matrix is far out of cache, and
/// there are enough rows and columns to repay it. A block from a shortlist has only the panel's
/// cost, and can be wider. Each size fills whole vectors.
#[rustfmt::skip]
const BLOCK_SIZES: [BlockSizes; 6] = [
    //                                                         f32 f64 c32 c64               f32 f64 c32 c64
    BlockSizes { rows:    0, rank:    0, caches:  0, sample: [16, 16, 16, 12], shortlist: [16, 16, 16, 16] },
    BlockSizes { rows:    0, rank:    0, caches:  1, sample: [32, 24, 24, 12], shortlist: [32, 24, 24, 16] },
    BlockSizes { rows:  256, rank:  192, caches:  6, sample: [32, 24, 24, 12], shortlist: [32, 32, 32, 24] },
    BlockSizes { rows: 1000, rank:  320, caches: 32, sample: [32, 32, 24, 24], shortlist: [64, 48, 48, 32] },
    BlockSizes { rows: 2400, rank: 2400, caches: 32, sample: [48, 32, 32, 24], shortlist: [64, 64, 48, 48] },
    BlockSizes { rows: 6000, rank: 6000, caches: 32, sample: [96, 96, 64, 48], shortlist: [128, 96, 96, 64] },
];

struct BlockSizes {
    /// The least number of rows.
    rows: usize,
    /// The least number of columns to factor.
    rank: usize,
    /// The least size of the matrix, in multiples of a core's cache.
    caches: usize,
    sample: [usize; 4],
    shortlist: [usize; 4],
}

/// The pivots to take at a time from each source.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Widths {
    pub(super) sample: usize,
    pub(super) shortlist: usize,
}

impl Widths {
    /// A number that differs if either width does.
    pub(crate) fn signature(self) -> u64 {
        (self.sample as u64).rotate_left(32) ^ self.shortlist as u64
    }
}

fn of_type<T: Scalar>(sizes: [usize; 4]) -> usize {
    sizes[2 * usize::from(T::IS_COMPLEX) + usize::from(size_of::<T::Real>() == 8)]
}

pub(super) fn widths<T: Scalar>(rows: usize, cols: usize, rank: usize, cache_bytes: usize) -> Widths {
    let caches = rows.saturating_mul(cols).saturating_mul(size_of::<T>()) / cache_bytes;
    let is_met = |least: &&BlockSizes| rows >= least.rows && rank >= least.rank && caches >= least.caches;
    let sizes = BLOCK_SIZES.iter().rfind(is_met).unwrap_or(&BLOCK_SIZES[0]);
    Widths { sample: of_type::<T>(sizes.sample), shortlist: of_type::<T>(sizes.shortlist) }
}

/// The widest block that `method` takes.
pub(super) fn widest<T: Scalar>(method: Method, rows: usize, cols: usize, widths: Widths) -> usize {
    match method {
        Method::Hybrid if is_tall::<T>(rows, cols) => cols,
        Method::Hybrid => widths.shortlist.max(widths.sample),
        _ => widths.sample,
    }
}

/// Whether one Gram matrix of all the columns repays the serial work of factoring it.
pub(super) fn is_tall<T: Scalar>(rows: usize, cols: usize) -> bool {
    cols <= of_type::<T>([320, 256, 192, 128]) && rows / if cols <= FEW_COLUMNS { 48 } else { 96 } >= cols
}

/// The order from which a trailing matrix is finished a column at a time.
pub(super) fn last_order<T: Scalar>() -> usize {
    of_type::<T>([128, 112, 80, 96])
}

/// Whether pivoting a column at a time is faster than blocks, if the columns are nearly dependent.
/// A narrow matrix may have more entries than a square one, since it takes fewer passes.
pub(super) fn is_small_for_dependent_columns<T: Scalar>(rows: usize, cols: usize) -> bool {
    let (order, entries): (usize, usize) = (of_type::<T>(DEPENDENT_ORDER), rows.saturating_mul(cols));
    entries <= 4 * order.pow(2) && entries * rows.min(cols) <= order.pow(3)
}

/// The rows into which a tall matrix is folded before it is sketched, if that saves time.
pub(super) fn folded_rows(rows: usize, cols: usize) -> Option<usize> {
    let folded: usize = (rows / 8).min(2048);
    (folded >= cols.max(512)).then_some(folded)
}

/// The columns to list for `width` pivots. With few rows, each pivot takes much off every column, so
/// the list needs others to turn to. Its Gram matrix then costs a twelfth of the update.
pub(super) fn shortlist_len(rows: usize, cols: usize, width: usize) -> usize {
    if rows < 8 * width { (width * cols / 6).isqrt().min(16 * width) } else { 0 }.max(width).min(cols)
}

/// What [`Method::Auto`] stands for, when the first `rank` columns are wanted.
pub(super) fn fastest_method<T: Scalar>(rows: usize, cols: usize, rank: usize) -> Method {
    // A few columns fill no tile, and a sketch costs as much as a few of classical pivoting's passes.
    let small: usize = of_type::<T>(SMALL_ENTRIES) * if cols <= 10 { 5 } else { 1 };
    // The hybrid method has a faster kernel for those passes, if it is to finish all of a few rows.
    let finishes_few_rows: bool = rank == rows && has_few_rows::<T>(rows, cols);
    if rows.saturating_mul(cols) <= small || (rank <= 3 && !finishes_few_rows) {
        Method::QrcpUnblocked
    } else if 4 * rank <= rows.min(cols) {
        Method::Trqrcp
    } else {
        Method::Hybrid
    }
}
