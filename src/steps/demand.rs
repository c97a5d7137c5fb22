//! The memory that a run of steps needs. Every estimate of memory is built from this one.
//!
//! The large temporaries are the workspace's slots, which are allocated beforehand. The steps also allocate many
//! other things as they go: lists of norms and tasks, b×b matrices, packed blocks. Those cannot fail gracefully, and
//! by then the matrix may be half overwritten. So a bound on all of them, the headroom, is allocated first and freed
//! again, untouched. Sizes are `f64`, so that no request can overflow.

use rqrcp_kernels::Scalar;

use super::shared::Copies;
use super::{Executor, Slot, product};
use crate::tuning::TALL;

/// What the allocator itself may want, as it grows the heap in steps.
const SLACK_BYTES: f64 = (1 << 20) as f64;

/// That of steps on a matrix of which this process has `rows × cols`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Demand {
    rows: usize,
    cols: usize,
    /// The widest block or sample, or zero if the steps take a column at a time.
    width: usize,
    /// The entries in each slot.
    pub(crate) slots: [f64; Slot::COUNT],
    /// What is needed beyond blocks of that width: bytes of lists, entries of matrices, and entries for each worker.
    pub(crate) lists: f64,
    pub(crate) entries: f64,
    pub(crate) scratch: f64,
}

impl Demand {
    /// That of panels and products of some `width`, with no slots yet.
    pub(crate) fn of_blocks(rows: usize, cols: usize, width: usize) -> Self {
        Self { rows, cols, width, ..Self::default() }
    }

    /// That of applying so many reflections, in blocks of `width`, to `cols` columns, or of forming those.
    pub(crate) fn of_reflections(rows: usize, count: usize, width: usize, cols: usize) -> Self {
        let mut demand = Self::of_blocks(rows, cols.max(count), width);
        demand.add_slot(Slot::InnerProducts, width, cols);
        demand.add_slot(Slot::Weights, width, cols);
        demand.add_partial_sums(width);
        demand
    }

    /// That of the Gram matrix of `rows × cols`, which is a sum of parts if the matrix `is_dense`.
    #[cfg(feature = "svd")]
    pub(crate) fn of_gram<T: Scalar>(
        backend: rqrcp_kernels::Backend,
        rows: usize,
        cols: usize,
        is_dense: bool,
    ) -> Self {
        let (groups, order) =
            (if is_dense { super::gram::group_count::<T>(backend, rows, cols) } else { 0 }, cols as f64);
        let mut demand = Self::of_blocks(rows, cols, 0);
        demand.add_slot(Slot::Partials, cols, if groups > 1 { cols * groups } else { 0 });
        Self { entries: 2.0 * order * order, scratch: 768.0 * order, ..demand }
    }

    /// Makes a `slot` large enough for a `rows × cols` matrix too.
    pub(crate) fn add_slot(&mut self, slot: Slot, rows: usize, cols: usize) {
        self.slots[slot as usize] = self.slots[slot as usize].max(rows as f64 * cols as f64);
    }

    /// Adds those of sums over all the rows: a left factor of some `width` times the matrix.
    pub(crate) fn add_partial_sums(&mut self, width: usize) {
        self.add_slot(Slot::Partials, product::most_partial_sums(width, self.rows, self.cols), 1);
    }

    /// The bytes of the slots and the headroom together.
    pub(crate) fn bytes<T: Scalar>(&self, executor: &Executor<'_, T>) -> f64 {
        self.slots.iter().sum::<f64>() * size_of::<T>() as f64 + self.headroom(executor)
    }

    /// A bound on the bytes that are allocated beyond the slots.
    pub(crate) fn headroom<T: Scalar>(&self, executor: &Executor<'_, T>) -> f64 {
        let (workers, cache) = (executor.threads.workers(), executor.blocking().cache_bytes() as f64);
        let (m, n, width) = (self.rows as f64, self.cols as f64, self.width as f64);
        // Packing pads a factor to whole vectors, and doubles a complex one.
        let (b, entry) = ((width / 16.0).ceil() * 16.0, size_of::<T>() as f64);
        let packed = if T::IS_COMPLEX { 2.0 * entry } else { entry };

        // Y and Yᴴ are packed whole only while the matrix is not tall, in blocks that may be cut anew each time.
        // Of one that stays tall, only a folded Ω or a few rows of Y are.
        let height = if m >= (TALL + 1) as f64 * n { n.max(2048.0).max(8.0 * b) } else { m };
        let copy = if workers > 1 { 6.0 } else { 4.0 } * height.min(TALL as f64 * n) * b * packed;
        let copies = Copies::among(
            executor.threads.shared_caches(workers),
            executor.machine.most_copies(0, self.cols),
        )
        .count;

        // TSQR keeps two triangles for each band of a panel, and no band is short. Each band is a task too.
        let triangles = m * width * (width / 128.0).min(1.0 / 3.0);
        let matrices = (triangles + 32.0 * b * b + self.entries) * entry;
        let tasks = 2.0 * m + 8.0 * n;

        // Each worker packs a block, and copies a band of a panel.
        let block = (cache / 2.0).min((m + 64.0) * (n + b) * packed).max(256.0 * b.max(64.0) * packed);
        let band = m.min(4700.0 + 32.0 * b).max(1024.0 + 16.0 * b) * b;
        let own = block + band.max(self.scratch) * entry;
        copies as f64 * copy + matrices + tasks + self.lists + workers as f64 * own + SLACK_BYTES
    }
}
