//! The memory that each method needs, on the input that takes the most.

use rqrcp_kernels::Scalar;
use rqrcp_kernels::selection::BATCH;
use rqrcp_kernels::sparse::padded;

use crate::method::{Algorithm, Rule};
use crate::plan::{Context, Kind, Plan};
use crate::steps::gram::most_partial_sums;
use crate::steps::{Demand, Slot};
use crate::tuning;

/// The bytes for each column in lists, if its norm is only measured, if it is downdated one row at a time, if that is
/// done in blocks or columns are sorted, and with all that [`TrailingNorms`](super::pivots::norms::TrailingNorms) works with.
const MEASURED: f64 = 32.0;
const DOWNDATED: f64 = 48.0;
const RANKED: f64 = 96.0;
const TRACKED: f64 = 176.0;

/// The bytes for each row, in the sizes that [`noise`](super::update::noise) is judged by.
const ROW_SIZES: f64 = 16.0;

impl Plan {
    /// The most bytes that a factorization holds at once. One that is `in_place` may overwrite the matrix.
    pub(crate) fn footprint<T: Scalar>(&self, context: &Context<'_, T>, in_place: bool) -> f64 {
        let (m, n, k) =
            (context.processes.local(self.rows) as f64, self.cols as f64, self.sure_rank() as f64);
        let factors = match self.method.only_reads() {
            true => (m + 2.0 * n) * k,
            false if in_place && !self.is_strong => 0.0,
            false => m * n,
        };
        let repair = if self.is_strong { m * n + 2.0 * k * k } else { 0.0 };
        let entries = factors + repair + self.block as f64 * self.rank as f64;
        entries * size_of::<T>() as f64 + self.demand(context).bytes(&context.executor)
    }

    /// The columns that are planned for. With a limit on the error, the factors grow from there as they must.
    pub(crate) fn sure_rank(&self) -> usize {
        if self.limits.is_none() { self.rank } else { self.block.saturating_mul(2).min(self.rank) }
    }

    /// What its steps need beside the matrix and the factors.
    pub(crate) fn demand<T: Scalar>(&self, context: &Context<'_, T>) -> Demand {
        let (rows, cols, block) = (context.processes.local(self.rows), self.cols, self.block);
        let algorithm = self.method.algorithm();
        // The kernel that finishes a small matrix, or one of few rows, keeps no more than the norms.
        let is_one_kernel = algorithm == Algorithm::Blocked(Rule::Shortlist)
            && self.finishes_unblocked::<T>(context.processes, 0, true);
        let (per_column, has_blocks) = match algorithm {
            _ if self.rank == 0 || is_one_kernel => (MEASURED, false),
            Algorithm::Unblocked { pivots } => (if pivots { DOWNDATED } else { MEASURED }, false),
            Algorithm::Blocked(Rule::InOrder) => (MEASURED, true),
            Algorithm::Lazy | Algorithm::Blocked(Rule::Tournament | Rule::Presorted) => (RANKED, true),
            Algorithm::Blocked(Rule::Shortlist | Rule::Sample(_)) | Algorithm::Deferred(_) => (TRACKED, true),
        };
        let (tracks_norms, has_blocks) = (per_column == TRACKED, has_blocks || self.fixed_count() > 0);
        // A match in a tournament has two blocks of columns. A sample that is much higher is counted by itself.
        let width = match algorithm {
            _ if !has_blocks => 0,
            Algorithm::Blocked(Rule::Tournament) => block.saturating_mul(2),
            _ => self.sample_rows().clamp(block, block.saturating_add(32)),
        };
        let mut demand = Demand::of_blocks(rows, cols, width);
        (demand.lists, demand.scratch) = (per_column * cols as f64, 256.0 * block as f64);
        if !has_blocks {
            return demand;
        }
        demand.add_partial_sums(self.sample_rows().max(block));
        demand.add_slot(Slot::Partials, most_partial_sums(rows, block), 1);

        // An update by slabs stores no inner products, unless its pivots must be judged first or it looks ahead.
        let stores_all = tracks_norms || !context.processes.is_alone();
        let looks_ahead = context.executor.threads.workers() > 1 && rows > block.max(32);
        let stored = |is_whole: bool| if is_whole { cols } else { cols.min(rows) };
        demand.add_slot(Slot::InnerProducts, block, stored(stores_all));
        if !self.method.only_reads() || self.is_strong {
            demand.add_slot(
                Slot::Weights,
                block,
                stored(stores_all || looks_ahead || algorithm == Algorithm::Lazy),
            );
            demand.lists += if tracks_norms { ROW_SIZES * rows as f64 } else { 0.0 };
        }
        if !context.processes.is_alone() {
            // The rows that processes send each other.
            demand.entries += 3.0 * width as f64 * cols as f64;
        }
        match algorithm {
            Algorithm::Blocked(Rule::Shortlist) if tracks_norms => {
                self.add_shortlists::<T>(&mut demand, context)
            }
            Algorithm::Blocked(Rule::Tournament) => {
                demand.scratch = (512.0 + 6.0 * width as f64) * width as f64
            }
            _ => self.add_sample(&mut demand, context, width),
        }
        demand
    }

    /// Adds any sample, and what draws it and selects from it beyond blocks of some `width`.
    fn add_sample<T: Scalar>(&self, demand: &mut Demand, context: &Context<'_, T>, width: usize) {
        let (height, cols) = (self.sample_rows(), self.cols);
        demand.add_slot(Slot::Random, height, self.sketched_rows(context.processes));
        demand.add_slot(Slot::Sample, height, cols);
        demand.add_slot(Slot::Candidates, height, cols.saturating_add(BATCH));
        demand.add_slot(Slot::Folded, self.folded_rows().unwrap_or(0), cols);
        if self.kind == Kind::Sparse {
            demand.add_slot(
                Slot::Transposed,
                padded::<T>(1).saturating_add(height.max(self.block)),
                self.rows,
            );
        }
        if height > width {
            // A packed copy of Ω, unless the matrix is tall, and the directions of the pivots.
            let packed = (self.rows as f64).min(8.0 * cols as f64) * if T::IS_COMPLEX { 4.0 } else { 2.0 };
            demand.entries += height as f64 * (packed + 2.0 * self.rank as f64);
        }
        // A worker copies one group of a tournament, and scores a few columns afresh.
        let group = tuning::group_len(height, self.block).min(cols.saturating_add(BATCH));
        demand.scratch = demand.scratch.max(height as f64 * (group + 2 * BATCH) as f64);
    }

    /// Adds the hybrid method's lists of columns.
    fn add_shortlists<T: Scalar>(&self, demand: &mut Demand, context: &Context<'_, T>) {
        let (rows, cols, block) = (context.processes.local(self.rows), self.cols, self.block);
        let has_long_lists = !self.finishes_unblocked::<T>(context.processes, 0, false);
        // A matrix can become wide on the way, and a tournament may then leave half as many again as it should.
        let wide_rows = if has_long_lists && self.rows < cols { self.rows.min(cols / 4) } else { 0 };
        let by_gram = tuning::long_list(cols, self.widths.narrow);
        let listed = (if wide_rows > 0 { 3 } else { 2 } * by_gram).max(block).min(cols);
        let group = tuning::group_len(wide_rows, block).min(cols.saturating_add(BATCH));
        let entrants = (self.machine().list_entrants(wide_rows, wide_rows, cols) + group)
            .min(cols)
            .saturating_add(BATCH);
        // Only a list of very large or very small columns is copied.
        demand.add_slot(Slot::Sample, rows, listed);
        // Heavy rows alone take the same room for more entrants.
        demand.add_slot(Slot::Candidates, wide_rows, entrants);
        demand.add_slot(Slot::Partials, most_partial_sums(rows, listed), 1);
        demand.add_slot(Slot::Gram, listed, listed);
        // The factor of that Gram matrix, and the few rows that rank it if the matrix is tall.
        let (listed, few_rows) =
            (listed as f64, (rows as f64 / 16.0).min(tuning::rows_to_rank(block) as f64));
        demand.entries += (listed + few_rows) * listed;
        demand.scratch = (wide_rows as f64 * group as f64).max(512.0 * listed);
    }
}
