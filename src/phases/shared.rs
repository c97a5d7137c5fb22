//! Left factors that are packed once for each shared cache, for every worker to multiply slabs of columns by.

use std::ops::Range;

use rqrcp_kernels::Scalar;
use rqrcp_kernels::product::{Lhs, PackedLhs, TILE_COLS};

use super::{Executor, Worker};
use crate::meter::{Cost, cache_words};

/// A task is not cut finer than this many flops.
pub(super) const SMALLEST_TASK: usize = 1 << 20;

/// Packing a factor takes as long as multiplying some 15 columns by it. So it is repeated at most once for each so many.
const COLS_PER_COPY: usize = 300;

/// Copies of a factor that is wider than any default block would take too much memory.
const WIDEST_COPIED: usize = 128;

/// A factor, and what is to be packed into it.
pub(super) type ToPack<'f, 's, T> = (&'f mut PackedLhs<T>, Lhs<'s, T>);

/// Which copy of the packed factors each worker reads. Reading what another cache has just written takes longer than packing.
pub(super) struct Copies {
    pub(super) count: usize,
    /// It is empty if there is only one copy.
    of_worker: Vec<usize>,
}

impl Copies {
    /// For a product of so many `workers` on `cols` columns, whose factors have this `shape` together.
    pub(super) fn plan<T: Scalar>(
        executor: &Executor<'_, T>,
        workers: usize,
        cols: usize,
        shape: [usize; 2],
    ) -> Self {
        let (words, width) = (shape[0] * shape[1], shape[0].min(shape[1]));
        // Two workers pack all of a small factor as quickly as they exchange halves. And a virtual machine may hide that
        // they share no cache.
        if workers == 2 && words <= cache_words::<T>(executor.blocking()) {
            return Self { count: 2, of_worker: vec![0, 1] };
        }
        Self::among(if width <= WIDEST_COPIED { executor.threads.shared_caches(workers) } else { &[] }, cols)
    }

    /// One for each of the workers' shared `caches`, or for each group of neighbouring ones if they are too many.
    pub(super) fn among(caches: &[usize], cols: usize) -> Self {
        let all = caches.iter().max().map_or(1, |last| last + 1);
        let count = all.min(1 + cols / COLS_PER_COPY);
        Self {
            count,
            of_worker: caches.iter().filter(|_| count > 1).map(|cache| cache * count / all).collect(),
        }
    }

    /// The one that a `worker` reads.
    pub(super) fn of<T>(&self, worker: &Worker<T>) -> usize {
        self.of_worker.get(worker.number).copied().unwrap_or(0)
    }

    /// Packs each of some `factors`, in one parallel step. They come copy by copy, as the workers do.
    pub(super) fn pack<T: Scalar>(&self, executor: &mut Executor<'_, T>, factors: Vec<ToPack<'_, '_, T>>) {
        let cost = |words: usize| Cost::read(words) + Cost::write(words);
        let blocking = executor.blocking();
        let words: usize = factors.iter().map(|(_, source)| source.rows() * source.cols()).sum();
        let packers = if self.count > 1 { self.of_worker.len() } else { executor.workers_for(cost(words)) };
        let mut tasks: Vec<_> = factors
            .into_iter()
            .flat_map(|(factor, source)| {
                factor.blocks_to_pack(blocking, source, packers.div_ceil(self.count))
            })
            .collect();
        executor.run(packers, &mut tasks, |worker, (packed, source)| {
            packed.pack(worker.backend(), *source);
            worker.count(cost(packed.words()));
        });
    }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_shared_cache_has_a_copy_unless_the_columns_are_few() {
        let caches = [0, 0, 1, 2, 2, 3];
        let copies = [10_000, 400, 100].map(|cols| Copies::among(&caches, cols));
        let expected = [(4, caches.to_vec()), (2, vec![0, 0, 0, 1, 1, 1]), (1, vec![])];
        assert_eq!(copies.map(|copies| (copies.count, copies.of_worker)), expected);
        assert_eq!(Copies::among(&[], 10_000).count, 1);
    }
}
