//! Left factors that are packed once for each shared cache, for every worker to multiply slabs of columns by.

use rqrcp_kernels::Scalar;
use rqrcp_kernels::product::{Blocking, Lhs, PackedLhs, TILE_COLS};

use super::{Executor, Worker};
use crate::meter::Cost;
use crate::tuning::Route;

/// A factor, and what is to be packed into it.
pub(crate) type ToPack<'f, 's, T> = (&'f mut PackedLhs<T>, Lhs<'s, T>);

/// Which copy of the packed factors each worker reads. Reading what another cache has just written takes longer than packing.
pub(crate) struct Copies {
    pub(crate) count: usize,
    /// It is empty if there is only one copy.
    of_worker: Vec<usize>,
}

impl Copies {
    /// For a product of so many `workers` on `cols` columns, with a factor of some `width`.
    pub(crate) fn plan<T: Scalar>(
        executor: &mut Executor<'_, T>,
        workers: usize,
        cols: usize,
        width: usize,
    ) -> Self {
        let copies =
            Self::among(executor.threads.shared_caches(workers), executor.machine.most_copies(width, cols));
        if copies.count > 1 {
            executor.meter.record_route(Route::CacheCopies);
        }
        copies
    }

    /// One for each of the workers' shared `caches`, or for each group of neighbouring ones if they exceed the `most`.
    pub(crate) fn among(caches: &[usize], most: usize) -> Self {
        let all = caches.iter().max().map_or(1, |last| last + 1);
        let count = all.min(most);
        Self {
            count,
            of_worker: caches.iter().filter(|_| count > 1).map(|cache| cache * count / all).collect(),
        }
    }

    /// The one that a `worker` reads.
    pub(crate) fn of<T>(&self, worker: &Worker<T>) -> usize {
        self.of_worker.get(worker.number).copied().unwrap_or(0)
    }

    /// Packs each of some `factors`, in one parallel step. They come copy by copy, as the workers do.
    pub(crate) fn pack<T: Scalar>(&self, executor: &mut Executor<'_, T>, factors: Vec<ToPack<'_, '_, T>>) {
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
pub(crate) fn workers<T: Scalar>(executor: &Executor<'_, T>, cols: usize, flops_per_column: usize) -> usize {
    executor.workers_for(Cost::flops::<T>([cols, flops_per_column])).min(cols / TILE_COLS).max(1)
}

/// The cost to one of so many `workers` of its columns of such a product. It has not packed most of the factor itself.
pub(crate) fn product_cost<T: Scalar>(
    blocking: Blocking,
    [rows, terms, cols]: [usize; 3],
    workers: usize,
) -> Cost {
    Cost::product::<T>(blocking, rows, terms, cols) + Cost::shared(rows * terms - rows * terms / workers)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tuning;

    #[test]
    fn each_shared_cache_has_a_copy_unless_the_columns_are_few() {
        let caches = [0, 0, 1, 2, 2, 3];
        let copies = [10_000, 400, 100].map(|cols| Copies::among(&caches, tuning::most_copies(32, cols)));
        let expected = [(4, caches.to_vec()), (2, vec![0, 0, 0, 1, 1, 1]), (1, vec![])];
        assert_eq!(copies.map(|copies| (copies.count, copies.of_worker)), expected);
        assert_eq!(Copies::among(&[], 10_000).count, 1);
    }
}
