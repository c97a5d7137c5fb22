//! The estimates of cost behind the defaults. `docs/performance.md` says how their constants were found.

use rqrcp_kernels::householder::has_few_rows;
use rqrcp_kernels::{Scalar, Simd};

use super::Setup;
use crate::Method;

/// The paper's `p`.
pub(super) const PADDING: usize = 8;

/// The pivots to take at a time: the paper's `b`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Widths {
    /// Where choosing them takes a sample or a long list.
    pub(super) narrow: usize,
    /// Where the longest columns will do.
    pub(super) wide: usize,
}

impl Widths {
    /// Against the update of a matrix of order `n`, choosing and factoring a panel costs in proportion to
    /// `b/n`, and moving the matrix in proportion to its element's size over `b`. The sum is least where
    /// `b` goes as the root of `n` over that size. Twice the cost of choosing makes it `√2` times narrower.
    pub(super) fn new<T: Scalar>(
        method: Method,
        rows: usize,
        cols: usize,
        rank: usize,
        setup: &Setup,
    ) -> Self {
        let (short, long) = (rows.min(cols) as f64, rows.max(cols) as f64);
        let order = (short * long.min(4.0 * short) * rank as f64).cbrt();
        // A block fills whole cache lines. It needs more of them once the matrix is far out of cache, and
        // AVX-512 outruns the caches sooner.
        let (unit, caches): (usize, f64) =
            ((64 / size_of::<T>()).max(8), if setup.backend.simd() == Simd::Avx512 { 1.0 } else { 8.0 });
        let is_near = short * long * size_of::<T>() as f64 <= caches * setup.blocking.cache_bytes() as f64;
        let least: usize = if is_near { 16 } else { 24 };
        let width = |square: f64| {
            let best = (square * order / size_of::<T>() as f64).sqrt();
            // A little more than one run of the tile's terms would cost it a second.
            let best = if (64.0..96.0).contains(&best) { (best / 32.0).round() * 32.0 } else { best };
            ((best / unit as f64).round() as usize * unit).clamp(least, 128).next_multiple_of(unit)
        };
        // A method that only reads the matrix gets half the flops out of each pass over it. And a matrix that outgrows the
        // shared cache costs up to twice as much to move, since all cores share the path to memory.
        let own = width(if method.only_reads() { 10.0 } else { 5.0 });
        Self { narrow: own.max(width(5.0 * (order / 3000.0).min(2.0)).min(96)), wide: width(10.0) }
    }

    /// A number that differs if either width does.
    pub(crate) fn signature(self) -> u64 {
        (self.narrow as u64).rotate_left(32) ^ self.wide as u64
    }

    /// The widest block that `method` takes.
    pub(super) fn widest<T: Scalar>(self, method: Method, rows: usize, cols: usize) -> usize {
        match method {
            Method::Hybrid if is_tall::<T>(rows, cols) => cols,
            Method::Hybrid => self.wide,
            _ => self.narrow,
        }
    }
}

/// How many of `cols` columns a Gram matrix can rank for a thirtieth of the flops of updating them all with
/// `width` reflections. Fewer than two for each pivot would leave too little choice.
pub(super) fn ranked_by_gram(cols: usize, width: usize) -> usize {
    (width.saturating_mul(cols) / 8).isqrt().max(width.saturating_mul(2)).next_multiple_of(8).min(cols)
}

/// How many to rank by a pass for each pivot, if the matrix is wide. Most of its columns are never chosen, so the
/// choice is worth a quarter of the update's time, or as much as passes over a list in cache take.
pub(super) fn ranked_by_passes(rows: usize, cols: usize) -> usize {
    if is_wide(rows, cols) { (cols / 8).max((1 << 16) / rows.max(1)).min(cols) } else { 0 }
}

/// Whether few of the columns can become pivots.
pub(super) fn is_wide(rows: usize, cols: usize) -> bool {
    cols / 4 >= rows
}

/// Whether one Gram matrix of all the columns fits in cache, and repays the serial work of factoring it.
pub(super) fn is_tall<T: Scalar>(rows: usize, cols: usize) -> bool {
    rows / 64 >= cols && cols <= ((512 << 10) / size_of::<T>()).isqrt()
}

/// Whether pivoting a column at a time costs less than the fixed costs of blocks, taken so many `times`.
pub(super) fn is_small<T: Scalar>(rows: usize, cols: usize, times: usize) -> bool {
    rows.saturating_mul(cols) <= times * if T::IS_COMPLEX { 88 * 88 } else { 112 * 112 }
}

/// The rows into which a matrix is folded before it meets an `Ω` of so many rows, if that saves time.
pub(super) fn folded_rows(rows: usize, sample_rows: usize) -> Option<usize> {
    let folded = (rows / 8).min(2048).max(sample_rows.saturating_mul(8));
    (rows / 2 >= folded).then_some(folded)
}

/// What [`Method::Auto`] stands for, when the first `rank` columns are wanted.
pub(super) fn fastest_method<T: Scalar>(rows: usize, cols: usize, rank: usize) -> Method {
    // The hybrid method has a faster kernel, if it is to finish all of a few rows.
    let finishes_few_rows = rank == rows && has_few_rows::<T>(rows, cols);
    // Starting on blocks has fixed costs too, and a sketch costs as much as a few of classical pivoting's passes.
    if is_small::<T>(rows, cols, 2) || (rank <= 3 && !finishes_few_rows) {
        Method::QrcpUnblocked
    } else if 4 * rank <= rows.min(cols) {
        Method::Trqrcp
    } else {
        Method::Hybrid
    }
}
