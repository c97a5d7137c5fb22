//! Products with a matrix that is not stored as it is needed, and so is formed a tile at a time.

use std::ops::Range;

use rqrcp_kernels::product::{Lhs, Mode, TILE_COLS};
use rqrcp_kernels::{MatMut, MatRef, Scalar};

use super::Executor;
use crate::meter::Cost;
use crate::schedule::partition;
use crate::tuning;

/// Fills a tile of a matrix, given the tile's first row and its columns.
pub(crate) type ReadTile<'a, T> = dyn Fn(MatMut<'_, T>, usize, Range<usize>) + Sync + 'a;

/// `dst = A·X`.
pub(crate) fn multiply<T: Scalar>(
    executor: &mut Executor<'_, T>,
    dst: MatMut<'_, T>,
    read_a: &ReadTile<'_, T>,
    x: MatRef<'_, T>,
) {
    let workers = executor.workers_for(Cost::flops::<T>([2, dst.rows(), x.rows(), x.cols() + 8]));
    let bands = partition::fixed(dst.rows(), tuning::TILE_LENGTH);
    executor.run(workers, &mut partition::rows(dst, &bands), |worker, (rows, band)| {
        band.fill(T::ZERO);
        for terms in partition::fixed(x.rows(), tuning::TILE_TERMS) {
            let mut tile = worker.take_scratch(rows.len(), terms.len());
            read_a(tile.as_mut(), rows.start, terms.clone());
            worker.multiply(band.as_mut(), Mode::Add, tile.as_ref().into(), x.block(terms, ..).into());
            worker.scratch = tile;
        }
    });
}

/// `dst = lhs·A`.
pub(crate) fn multiply_from_left<T: Scalar>(
    executor: &mut Executor<'_, T>,
    dst: MatMut<'_, T>,
    lhs: Lhs<'_, T>,
    read_a: &ReadTile<'_, T>,
) {
    let workers = executor.workers_for(Cost::flops::<T>([2, lhs.rows() + 8, lhs.cols(), dst.cols()]));
    let slabs = partition::even(
        dst.cols(),
        dst.cols().div_ceil(tuning::TILE_LENGTH).next_multiple_of(workers),
        TILE_COLS,
    );
    executor.run(workers, &mut partition::cols(dst, &slabs), |worker, (cols, slab)| {
        slab.fill(T::ZERO);
        for terms in partition::fixed(lhs.cols(), tuning::TILE_TERMS) {
            let mut tile = worker.take_scratch(terms.len(), cols.len());
            read_a(tile.as_mut(), terms.start, cols.clone());
            worker.multiply(slab.as_mut(), Mode::Add, lhs.block(0..lhs.rows(), terms), tile.as_ref().into());
            worker.scratch = tile;
        }
    });
}
