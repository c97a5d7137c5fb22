//! Left factors that are packed once, for every worker to multiply slabs of columns by.

use std::ops::Range;

use rqrcp_kernels::Scalar;
use rqrcp_kernels::product::{Blocking, Lhs, PackedLhs, TILE_COLS};

use super::Executor;
use crate::meter::Cost;

/// A task is not cut finer than this many flops.
pub(super) const SMALLEST_TASK: usize = 1 << 20;

/// Packs each of the `sources` into its factor, in one parallel step.
pub(super) fn pack<T: Scalar>(
    executor: &mut Executor<'_, T>,
    factors: &mut dyn Iterator<Item = &mut PackedLhs<T>>,
    sources: &[Lhs<'_, T>],
) {
    let cost = |words: usize| Cost::read(words) + Cost::write(words);
    let packers: usize = executor.workers_for(cost(sources.iter().map(|lhs| lhs.rows() * lhs.cols()).sum()));
    let blocking: Blocking = executor.blocking();
    let mut tasks: Vec<_> = factors
        .zip(sources)
        .flat_map(|(factor, &source)| factor.blocks_to_pack(blocking, source, packers))
        .collect();
    executor.run(packers, &mut tasks, |worker, (packed, source)| {
        packed.pack(worker.backend(), *source);
        worker.count(cost(packed.words()));
    });
}

/// The workers for a product on `cols` columns, each of which costs so many flops.
pub(super) fn workers<T: Scalar>(executor: &Executor<'_, T>, cols: usize, flops_per_column: usize) -> usize {
    executor.workers_for(Cost::flops::<T>([cols, flops_per_column])).min(cols / TILE_COLS).max(1)
}

/// The columns in its tasks, up to the `most`, if each worker has a `share` of them and the left factor some `width`.
/// Each task reads that whole factor, so narrow ones are only for the end of a share that is much wider.
pub(super) fn task_sizes(flops_per_column: usize, share: usize, width: usize, most: usize) -> Range<usize> {
    let tiles: usize = if share >= 8 * width { 3 } else { 8 };
    (SMALLEST_TASK / flops_per_column.max(1)).max(tiles * TILE_COLS)..most
}
