//! Left factors that are packed once, for every worker to multiply slabs of columns by.

use std::ops::Range;

use rqrcp_kernels::product::{Lhs, Mode, Packed, Rhs, TILE_COLS, multiply_packed};
use rqrcp_kernels::{MatMut, Scalar};

use crate::meter::Cost;
use crate::schedule::{Crew, partition};

/// A task is not cut finer than this many flops.
pub(super) const SMALLEST_TASK: usize = 1 << 20;

/// A packed left factor.
pub(super) struct Shared<'a, T> {
    /// The rows and columns of each block.
    places: &'a [(Range<usize>, Range<usize>)],
    blocks: &'a [Packed<T>],
}

impl<T: Scalar> Shared<'_, T> {
    pub(super) fn multiply(&self, mut dst: MatMut<'_, T>, mode: Mode, rhs: Rhs<'_, T>) {
        for (packed, (rows, terms)) in self.blocks.iter().zip(self.places) {
            let rhs = rhs.block(terms.clone(), 0..rhs.cols());
            multiply_packed(dst.block_mut(rows.clone(), ..), mode.for_terms_from(terms.start), packed, rhs);
        }
    }
}

/// Packs `factors` in one parallel step, and lends them to `body`.
pub(super) fn with_shared<T: Scalar, const N: usize>(
    crew: &mut Crew<'_, T>,
    factors: [Lhs<'_, T>; N],
    body: impl FnOnce(&mut Crew<'_, T>, [Shared<'_, T>; N]),
) {
    let cost = |words: usize| Cost::read(words) + Cost::write(words);
    let packers = crew.workers_for(cost(factors.iter().map(|lhs| lhs.rows() * lhs.cols()).sum()));
    let places: [Vec<_>; N] =
        factors.map(|lhs| crew.blocking().blocks::<T>(lhs.rows(), lhs.cols(), packers).collect());

    crew.with_packed(places.iter().map(Vec::len).sum(), |crew, packed| {
        let sources = factors.iter().zip(&places).flat_map(|(lhs, places)| {
            places.iter().map(|(rows, terms)| lhs.block(rows.clone(), terms.clone()))
        });
        let mut tasks: Vec<_> = packed.iter_mut().zip(sources).collect();
        crew.run(packers, &mut tasks, |worker, (packed, source)| {
            packed.pack(worker.backend(), *source);
            worker.count(cost(packed.words()));
        });

        let mut rest = &*packed;
        body(
            crew,
            places.each_ref().map(|places| Shared {
                places,
                blocks: rest.split_off(..places.len()).expect("one for each place"),
            }),
        );
    });
}

/// The tasks for `cols` columns, each of which costs so many flops.
pub(super) fn slabs(cols: usize, workers: usize, flops_per_column: usize) -> Vec<Range<usize>> {
    partition::tapered(cols, workers, TILE_COLS, (SMALLEST_TASK / flops_per_column.max(1)).max(8 * TILE_COLS))
}
