//! The trailing update in one step. Each worker updates a slab of its own columns right after forming their inner
//! products, while they are still in the second- or third-level cache.

use rqrcp_kernels::norms::column_norms;
use rqrcp_kernels::product::{Blocking, Lhs};
use rqrcp_kernels::{MatMut, MatRef, Scalar, update};

use super::look_ahead::Postponed;
use crate::meter::Cost;
use crate::schedule::{Dealt, Slab};
use crate::steps::entrywise::as_row;
use crate::steps::shared::Copies;
use crate::steps::{Executor, shared};
use crate::tuning;

/// `C −= Y·(T·(inner·C))`, but for any rows that are `postponed`. It fills in any `norms` of the block's own rows.
pub(crate) fn reflect_by_slabs<T: Scalar>(
    executor: &mut Executor<'_, T>,
    inner: Lhs<'_, T>,
    t: Option<MatRef<'_, T>>,
    y: Lhs<'_, T>,
    c: MatMut<'_, T>,
    norms: Option<&mut [f64]>,
    postponed: Option<&mut Postponed<T>>,
) {
    let (rows, width, blocking) = (y.rows(), y.cols(), executor.blocking());
    let updated = rows - postponed.as_ref().map_or(0, |postponed| postponed.rows());
    let flops_per_column = 2 * width * (rows + updated + if t.is_some() { width } else { 0 });
    let workers = shared::workers(executor, c.cols(), flops_per_column);
    let most = executor.machine.slab_cols::<T>(rows).0;
    let share = c.cols() / workers;
    let sizes = tuning::task_sizes(flops_per_column, share, width, most);
    let deal = executor.deal(c.cols(), 0..workers, sizes);
    let flops = flops_per_column + if norms.is_some() { 2 * width } else { 0 };
    let cost =
        |cols: usize| Cost::flops::<T>([flops, cols]) + words::<T>(blocking, [rows, updated], width, cols);
    let copies = Copies::plan(executor, workers, c.cols(), width);

    executor.with_packed(copies.count, |executor, h| {
        let sources = [inner, t.map_or(y.block(0..0, 0..0), Lhs::new), y.block(0..updated, 0..width)];
        let (w, later) = postponed.map(|postponed| postponed.parts_to_fill(y)).unzip();
        let mut factors = later.map_or(Vec::new(), Vec::from);
        h.iter_mut().for_each(|h| factors.extend(h.factors_to_pack(t.is_some()).iter_mut().zip(sources)));
        copies.pack(executor, factors);

        let (mut norms, mut w) = (norms.map(|norms| deal.cut(as_row(norms))), w.map(|w| deal.cut(w)));
        let (mut norms, mut w) = (norms.as_mut().map(Dealt::slabs), w.as_mut().map(Dealt::slabs));
        let task =
            |slab| (slab, norms.as_mut().and_then(Iterator::next), w.as_mut().and_then(Iterator::next));
        executor.run(
            workers,
            &mut Vec::from_iter(deal.cut(c).slabs().map(task)),
            |worker, (slab, norms, w)| {
                let cols = slab.cols();
                let mut scratch = worker.take_scratch(width, 2 * cols);
                let mut parts: Vec<MatMut<'_, T>> = slab.parts().map(|(_, part)| part).collect();
                update::reflect_parts(&h[copies.of(worker)], &mut parts, scratch.as_mut());
                for (part, (_, norms)) in parts.iter().zip(norms.iter_mut().flat_map(Slab::parts)) {
                    column_norms(worker.backend(), part.block(..width, ..), norms.into_row());
                }
                let mut first = 0;
                for (_, mut w) in w.iter_mut().flat_map(Slab::parts) {
                    w.copy_from(scratch.block(.., first..first + w.cols()));
                    first += w.cols();
                }
                worker.scratch = scratch;
                worker.count(cost(cols));
            },
        );
    });
    if executor.threads.workers() > 1 {
        // All workers read the packed factors, and a column that changes hands moves whole.
        let (packed, moved) = ((rows + updated) * width, executor.holders.changes(&deal, true));
        let factor =
            Cost::shared_factor::<T>(blocking, packed, workers, packed + (rows + width) * most.min(share));
        executor.leader().count(factor + Cost::shared(rows * moved));
    }
}

/// The words that one slab of `cols` columns moves. Of its `rows`, the first are `updated`.
fn words<T: Scalar>(blocking: Blocking, [rows, updated]: [usize; 2], width: usize, cols: usize) -> Cost {
    let packed = (rows + updated) * width;
    // The slab is read again to be updated, and the packed factors again for each slab.
    let again = Cost::read(updated * cols + packed) + Cost::write(2 * width * cols);
    // A block of Yᴴ too wide for the cache is cut into bands, and each band reads the whole slab.
    let (band, terms) = blocking.block_shape::<T>(width, rows);
    let bands = Cost::read(rows * cols).times(width.div_ceil(band).saturating_sub(1));
    // The slab's W is used with each block of either factor.
    let block = band.min(width) * terms;
    let weights = Cost::write(band.min(width) * cols).times(rows.div_ceil(terms) * width.div_ceil(band))
        + Cost::read(width * cols).times(updated.div_ceil(blocking.block_shape::<T>(updated, width).0));
    Cost::read((rows + updated) * cols)
        + (again + bands).if_evicted::<T>(blocking, packed + (rows + width) * cols)
        + weights.if_evicted::<T>(blocking, block + (terms + width) * cols)
        + Cost::rereading::<T>(blocking, rows * width, block, cols)
}
