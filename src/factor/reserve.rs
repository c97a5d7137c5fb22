//! The memory that a factorization needs. It is set aside first, so that a lack of it shows before the matrix is touched.

use rqrcp_kernels::selection::BATCH;
use rqrcp_kernels::{AllocError, Scalar};

use super::{Context, Plan, tuning};
use crate::Method;
use crate::phases::Slot;
use crate::phases::gram::most_partial_sums;
use crate::phases::select::group_len;

impl Plan {
    /// Allocates the large temporaries, and makes sure that there is room for the small ones.
    pub(super) fn reserve<T: Scalar>(&self, context: &mut Context<'_, T>) -> Result<(), AllocError> {
        let (rows, width): (usize, usize) =
            (context.processes.local(self.rows), self.sample_rows().max(self.block));
        if self.rank > 0 {
            context.executor.reserve(
                Slot::Random,
                self.sample_rows(),
                self.sketched_rows(context.processes),
            )?;
            context.executor.reserve(Slot::Sample, self.sample_rows(), self.cols)?;
            context.executor.reserve(
                Slot::Candidates,
                self.sample_rows(),
                self.cols.next_multiple_of(BATCH),
            )?;
            context.executor.reserve(Slot::InnerProducts, self.block, self.cols)?;
            context.executor.reserve(Slot::Weights, self.block, self.cols)?;
            // Partial sums take at most a quarter of the left factor, which is Ω or Yᴴ.
            context.executor.reserve(Slot::Partials, width, rows / 4)?;
            context.executor.reserve(Slot::Folded, self.folded_rows().unwrap_or(0), self.cols)?;
        }
        // The entries of a group in a tournament, which a worker copies.
        let mut group: usize =
            self.sample_rows() * group_len(self.sample_rows(), self.block).min(self.cols + BATCH);
        let mut widest: usize = if self.method == Method::Carrqr { 2 * width } else { width };
        let mut listed: usize = self.block;
        if self.rank > 0 && self.method == Method::Hybrid {
            let by_gram: usize = (2 * tuning::ranked_by_gram(self.cols, self.widths.narrow)).min(self.cols);
            context.executor.reserve(Slot::Sample, rows, by_gram)?;
            // A matrix can become wide on the way.
            let wide_rows: usize = if self.rows < self.cols { self.rows.min(self.cols / 4) } else { 0 };
            let by_passes: usize = tuning::ranked_by_passes(wide_rows, self.cols) + 1 + BATCH;
            group = wide_rows * group_len(wide_rows, self.block).min(by_passes);
            context.executor.reserve(Slot::Partials, by_gram, rows / 4)?;
            (widest, listed) = (widest.max(by_gram / 4), listed.max(by_gram));
        }
        if self.rank > 0 && context.executor.threads.workers() > 1 {
            context.executor.reserve(Slot::Partials, most_partial_sums(rows, listed), 1)?;
        }
        let (widest, group): (usize, usize) = if self.rank > 0 { (widest, group) } else { (0, 0) };
        context.executor.require_headroom_and_scratch(rows, self.cols, widest, group)
    }
}
