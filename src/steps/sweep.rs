//! The step of the classical methods: one reflection, and a pass over the whole trailing matrix.
//!
//! These passes are what randomized pivoting removes. They run on one process only.

use std::ops::Range;

use rqrcp_kernels::few_rows::{self, Longest};
use rqrcp_kernels::householder::make_reflector;
use rqrcp_kernels::matvec::{dots, reflect, subtract_combination};
use rqrcp_kernels::norms::{TrailingNorm, downdate_by_top_row};
use rqrcp_kernels::product::Blocking;
use rqrcp_kernels::selection::BATCH;
use rqrcp_kernels::{MatMut, MatRef, Scalar};

use super::Executor;
use super::entrywise::column_norms;
use crate::meter::{Cost, whole_lines};
use crate::schedule::partition;
use crate::tuning;

/// Makes `column` a reflection, and lends it to `apply` with its leading one in place. Returns `τ`.
fn with_reflector<T: Scalar>(
    executor: &mut Executor<'_, T>,
    column: &mut [T],
    apply: impl FnOnce(&mut Executor<'_, T>, &[T], T),
) -> T {
    let tau = make_reflector(executor.backend(), column);
    executor.leader().count(Cost::flops::<T>([3, column.len()]) + Cost::write(column.len()));
    let diagonal = std::mem::replace(&mut column[0], T::ONE);
    apply(executor, column, tau);
    column[0] = diagonal;
    tau
}

/// Algorithm 1's step: reflects the first column of `a` onto the axis and all the others with it.
/// If their `norms` are given, it takes the new row of `R` off them.
pub(crate) fn eliminate<T: Scalar>(
    executor: &mut Executor<'_, T>,
    a: MatMut<'_, T>,
    norms: Option<&mut [TrailingNorm]>,
) -> T {
    let (first, rest) = a.split_at_col(1);
    with_reflector(executor, first.into_col(0), |executor, v, tau| {
        let cost = |cols: usize| Cost::flops::<T>([4, v.len(), cols]) + Cost::write(v.len() * cols);
        let workers = executor.workers_for(cost(rest.cols()));
        let slabs = partition::even(rest.cols(), workers, tuning::SWEPT_UNIT);
        let mut norms = norms.map(|norms| partition::slice(norms, &slabs)).into_iter().flatten();
        let mut tasks: Vec<_> =
            partition::cols(rest, &slabs).into_iter().map(|(_, slab)| (slab, norms.next())).collect();
        executor.run(workers, &mut tasks, |worker, (slab, norms)| {
            reflect(worker.backend(), slab.as_mut(), v, tau.conjugate());
            if let Some((_, norms)) = norms {
                downdate_by_top_row(worker.backend(), norms, slab.as_ref());
            }
            let again = rereading::<T>(worker.multiplier.blocking(), v.len(), slab.cols(), norms.is_some());
            worker.count(cost(slab.cols()) + again + Cost::shared(v.len() * usize::from(workers > 1)));
        });
    })
}

/// What that step reads twice, if the cache loses it: a few columns between their dot products and their update, and the
/// top row if it `downdates`.
fn rereading<T>(blocking: Blocking, rows: usize, cols: usize, downdates: bool) -> Cost {
    let (words, top) = (rows * cols, whole_lines::<T>(usize::from(downdates)) * cols);
    Cost::read(words + 2 * words / tuning::SWEPT_UNIT)
        .if_evicted::<T>(blocking, (tuning::SWEPT_UNIT + 1) * rows)
        + Cost::read(top).if_evicted::<T>(blocking, words)
}

/// Exchanges column `j` with the longest from `j` on, and returns that one's place.
pub(crate) fn bring_longest_forward<T: Scalar>(
    executor: &mut Executor<'_, T>,
    mut a: MatMut<'_, T>,
    norms: &mut [TrailingNorm],
    j: usize,
) -> usize {
    let pivot = j + TrailingNorm::position_of_largest(&norms[j..]);
    a.swap_cols(j, pivot);
    norms.swap(j, pivot);
    executor.leader().count(Cost::write(2 * a.rows() * usize::from(pivot != j)));
    pivot
}

/// Algorithm 1 for these `columns`, which pivots if the `norms` of all columns are given. It fills in their
/// entries of `tau`, and returns the column that each was exchanged with, counted from the first of them.
pub(crate) fn eliminate_columns<T: Scalar>(
    executor: &mut Executor<'_, T>,
    mut a: MatMut<'_, T>,
    columns: Range<usize>,
    mut norms: Option<&mut [TrailingNorm]>,
    tau: &mut [T],
) -> Vec<usize> {
    let mut partners = Vec::with_capacity(columns.len());
    for j in columns.clone() {
        let partner = norms.as_mut().map_or(j, |norms| bring_longest_forward(executor, a.as_mut(), norms, j));
        tau[j] = eliminate(executor, a.block_mut(j.., j..), norms.as_mut().map(|norms| &mut norms[j + 1..]));
        partners.push(partner - columns.start);
    }
    partners
}

/// The same for the first `count` columns of a matrix whose norms are not yet known. It also returns each `τ`.
pub(crate) fn eliminate_first_columns<T: Scalar>(
    executor: &mut Executor<'_, T>,
    a: MatMut<'_, T>,
    count: usize,
    pivot: bool,
) -> (Vec<T>, Vec<usize>) {
    let mut norms: Option<Vec<TrailingNorm>> =
        pivot.then(|| column_norms(executor, a.as_ref().into()).into_iter().map(TrailingNorm::new).collect());
    let mut tau = vec![T::ZERO; count];
    let partners = eliminate_columns(executor, a, 0..count, norms.as_deref_mut(), &mut tau);
    (tau, partners)
}

/// Algorithm 1 for a matrix of [few rows](few_rows), whose norms are not kept. It returns the exchanges.
pub(crate) fn eliminate_few_rows<T: Scalar>(
    executor: &mut Executor<'_, T>,
    a: MatMut<'_, T>,
    tau: &mut [T],
) -> Vec<usize> {
    let mut partners = vec![0; tau.len()];
    few_rows::factor(executor.backend(), a, tau, &mut partners, &mut |a, reflection| {
        let rows = a.rows();
        let cost = |cols: usize| match reflection {
            Some(_) => Cost::flops::<T>([6, rows, cols]) + Cost::write(whole_lines::<T>(rows) * cols),
            None => Cost::pass::<T>(rows * cols),
        };
        let workers = executor.workers_for(cost(a.cols()));
        let slabs = partition::even(a.cols(), workers, BATCH);
        let mut tasks =
            Vec::from_iter(partition::cols(a, &slabs).into_iter().map(|slab| (slab, Longest::default())));
        executor.run(workers, &mut tasks, |worker, ((cols, slab), longest)| {
            *longest = few_rows::pass(worker.backend(), slab.as_mut(), reflection);
            worker.count(cost(cols.len()));
        });
        let mut longest = Longest::default();
        tasks.iter().for_each(|((cols, _), own)| longest.consider(cols.start + own.place, own.square));
        longest
    });
    partners
}

/// Algorithm 2's step, which only reads the trailing matrix.
///
/// `a` starts at the pivot's row and the block's first column, and its first `made` columns are
/// the block's reflections so far, `Y`. The true trailing matrix is the rest of `a` less `Y·W`.
/// `w` and `norms` start at the pivot's column; the rows of `w` from `made` on are zero. This adds
/// a column to `Y` and a row to `W`, and finishes the top row of `a`.
///
/// Returns `τ`, and the places in `norms` that downdating has spoiled.
pub(crate) fn eliminate_lazily<T: Scalar>(
    executor: &mut Executor<'_, T>,
    a: MatMut<'_, T>,
    made: usize,
    w: MatMut<'_, T>,
    norms: &mut [TrailingNorm],
) -> (T, Vec<usize>) {
    let (y, rest) = a.split_at_col(made);
    let (y, (mut pivot, rest)) = (y.into_ref(), rest.split_at_col(1));
    let (w_pivot, w) = w.split_at_col(1);
    subtract_combination_by_bands(executor, pivot.as_mut(), y, &w_pivot.col(0)[..made]);

    let mut spoiled = Vec::new();
    let tau = with_reflector(executor, pivot.into_col(0), |executor, v, tau| {
        // As vectors for `dots`, so conjugated: vᴴ·Y, and the top row of Y.
        let (mut overlap, mut y_row) = (vec![T::ZERO; w.rows()], vec![T::ZERO; w.rows()]);
        dots_by_slabs(executor, v, y, &mut overlap[..made]);
        overlap.iter_mut().for_each(|x| *x = x.conjugate());
        y_row.iter_mut().zip(y.columns()).for_each(|(x, column)| *x = column[0].conjugate());

        let cost = |cols: usize| lazy_cost::<T>(v.len(), w_pivot.rows(), cols);
        let workers = executor.workers_for(cost(rest.cols()));
        let slabs = partition::even(rest.cols(), workers, tuning::SWEPT_UNIT);
        let parts = partition::cols(rest, &slabs).into_iter().zip(partition::cols(w, &slabs));
        let parts = parts.zip(partition::slice(&mut norms[1..], &slabs));
        let mut tasks: Vec<_> = parts.map(|part| (part, Vec::new())).collect();
        executor.run(workers, &mut tasks, |worker, ((((cols, slab), (_, w)), (_, norms)), spoiled)| {
            let backend = worker.backend();
            let [mut stale, mut correction, mut from_y, mut top_row] = [[T::ZERO; tuning::SWEPT_COLS]; 4];
            for (norms, first) in norms.chunks_mut(tuning::SWEPT_COLS).zip((0..).step_by(tuning::SWEPT_COLS))
            {
                let (count, batch) = (norms.len(), first..first + norms.len());
                let (mut columns, mut w) = (slab.block_mut(.., batch.clone()), w.block_mut(.., batch));
                dots(backend, v, columns.as_ref(), &mut stale[..count]);
                dots(backend, &overlap, w.as_ref(), &mut correction[..count]);
                dots(backend, &y_row, w.as_ref(), &mut from_y[..count]);
                for (j, (column, w)) in columns.columns_mut().zip(w.columns_mut()).enumerate() {
                    w[made] = tau.conjugate() * (stale[j] - correction[j]);
                    column[0] -= from_y[j] + w[made];
                    top_row[j] = column[0];
                }
                TrailingNorm::downdate(norms, &top_row[..count], |j| {
                    spoiled.push(1 + cols.start + first + j);
                    0.0
                });
            }
            worker.count(cost(slab.cols()) + Cost::shared(v.len() * usize::from(workers > 1)));
        });
        spoiled.extend(tasks.into_iter().flat_map(|(_, spoiled)| spoiled));
    });
    (tau, spoiled)
}

/// The cost of that step on `cols` columns, in a block of some `width`. One line of each column of `A` and `W` is written back,
/// and so is its norm.
fn lazy_cost<T: Scalar>(rows: usize, width: usize, cols: usize) -> Cost {
    let changed = 2 * whole_lines::<T>(1) + 2 * size_of::<TrailingNorm>() / size_of::<T>();
    Cost::pass::<T>((rows + width) * cols) + Cost::flops::<T>([2, width, cols]) + Cost::read(changed * cols)
}

/// `column −= A·x`. This and the next run for every column, where the overhead of a general product would cost up to a tenth.
fn subtract_combination_by_bands<T: Scalar>(
    executor: &mut Executor<'_, T>,
    column: MatMut<'_, T>,
    a: MatRef<'_, T>,
    x: &[T],
) {
    let workers = executor.workers_for(Cost::pass::<T>(a.rows() * a.cols()));
    executor.run(
        workers,
        &mut partition::rows(column, &partition::even(a.rows(), workers, 64)),
        |worker, (rows, band)| {
            subtract_combination(worker.backend(), band.col_mut(0), a.block(rows.clone(), ..), x);
            worker.count(Cost::pass::<T>(rows.len() * a.cols()));
        },
    );
}

/// `out = xᴴ·A`.
fn dots_by_slabs<T: Scalar>(executor: &mut Executor<'_, T>, x: &[T], a: MatRef<'_, T>, out: &mut [T]) {
    let workers = executor.workers_for(Cost::pass::<T>(a.rows() * a.cols()));
    executor.run(
        workers,
        &mut partition::slice(out, &partition::even(a.cols(), workers, 1)),
        |worker, (cols, out)| {
            dots(worker.backend(), x, a.block(.., cols.clone()), out);
            // The pivot's column has just been formed from the same columns.
            let words = a.rows() * cols.len();
            worker.count(Cost::pass::<T>(words).if_evicted::<T>(worker.multiplier.blocking(), words));
        },
    );
}
