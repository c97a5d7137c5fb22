//! Matrix products, spread over the workers.
//!
//! There are two schedules. Where the left factor is thin and the result wide, it is packed once
//! for all, and each worker takes slabs of columns. Where the matrices are tall, each worker takes
//! bands of rows and packs them into its own cache. If those rows are the terms of the sums, as in
//! `Yᴴ·A`, the bands give partial sums, and so they are cut by the shape alone.

use std::ops::Range;

use rqrcp_kernels::product::{Lhs, Mode, Multiplier, PackedLhs, Rhs, TILE_COLS};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::shared::Copies;
use super::{Executor, Slot, entrywise, shared};
use crate::meter::Cost;
use crate::schedule::partition;
use crate::tuning;

/// Multiplies `lhs` by `rhs`, into `dst`.
pub(crate) fn multiply<'a, T: Scalar>(
    executor: &mut Executor<'_, T>,
    dst: MatMut<'_, T>,
    mode: Mode,
    lhs: impl Into<Lhs<'a, T>>,
    rhs: impl Into<Rhs<'a, T>>,
) {
    schedule(executor, dst, mode, lhs.into(), rhs.into());
}

/// Takes the schedule that suits the shapes.
fn schedule<T: Scalar>(
    executor: &mut Executor<'_, T>,
    dst: MatMut<'_, T>,
    mode: Mode,
    lhs: Lhs<'_, T>,
    rhs: Rhs<'_, T>,
) {
    let (rows, terms, cols) = (lhs.rows(), lhs.cols(), rhs.cols());
    if dst.as_ref().is_empty() || (terms == 0 && mode != Mode::Set) {
        return;
    }
    let workers = executor.workers_for(Cost::flops::<T>([2, rows, terms, cols.max(4)]));
    if let Some(groups) = term_groups(rows.max(cols), terms) {
        by_terms(executor, workers, &groups, dst, mode, lhs, rhs);
    } else if workers > 1 && tuning::shares_left_factor(rows, terms, cols) {
        by_columns(executor, dst, mode, lhs, rhs);
    } else {
        let mut tasks = grid(workers, dst, 0..terms);
        run_grid(executor, workers, &mut tasks, mode, lhs, rhs);
    }
}

/// `A ← A·M`, for a small square `M`.
pub(crate) fn multiply_in_place<T: Scalar>(
    executor: &mut Executor<'_, T>,
    a: MatMut<'_, T>,
    m: MatRef<'_, T>,
) {
    by_bands(executor, a, 2 * m.rows() * m.cols(), &|multiplier, band| multiplier.multiply_in_place(band, m));
}

/// `A ← A[:, order]·U`, for a small upper triangle `U`.
pub(crate) fn multiply_by_triangle<T: Scalar>(
    executor: &mut Executor<'_, T>,
    a: MatMut<'_, T>,
    order: &[usize],
    u: MatRef<'_, T>,
) {
    let flops = u.cols() * (u.cols() + 1);
    by_bands(executor, a, flops, &|multiplier, band| multiplier.multiply_by_triangle(band, order, u));
}

/// Lets each worker `change` bands of rows, at a cost of so many flops for each row.
fn by_bands<T: Scalar>(
    executor: &mut Executor<'_, T>,
    a: MatMut<'_, T>,
    flops: usize,
    change: &(dyn Fn(&mut Multiplier<T>, MatMut<'_, T>) + Sync),
) {
    let width = a.cols();
    let cost = |rows: usize| Cost::flops::<T>([rows, flops]) + Cost::write(rows * width);
    let workers = executor.workers_for(cost(a.rows()));
    let bands =
        partition::tapered(a.rows(), workers, tuning::BAND_UNIT, tuning::SMALLEST_TASK / flops.max(1));
    executor.run(workers, &mut partition::rows(a, &bands), |worker, (_, band)| {
        worker.count(cost(band.rows()));
        change(&mut worker.multiplier, band.as_mut());
    });
}

/// The groups into which long sums are cut, if they are, given the longer `side` of their result.
pub(crate) fn term_groups(side: usize, terms: usize) -> Option<Vec<Range<usize>>> {
    let count = tuning::term_groups(side, terms);
    (count > 1).then(|| partition::even(terms, count, tuning::BAND_UNIT))
}

/// The most entries in the partial sums of any product with at most so many `rows`, `terms` and `cols`.
pub(crate) fn most_partial_sums(rows: usize, terms: usize, cols: usize) -> usize {
    // A result with a longer side would have only one group.
    let [rows, cols] = [rows, cols].map(|side| side.min(terms / 8));
    let groups = terms as f64 / tuning::least_group(rows.max(cols), terms).max(256) as f64;
    (rows as f64 * cols as f64 * groups) as usize
}

/// Packs `lhs` in one step, and multiplies it by slabs of columns in another.
fn by_columns<T: Scalar>(
    executor: &mut Executor<'_, T>,
    dst: MatMut<'_, T>,
    mode: Mode,
    lhs: Lhs<'_, T>,
    rhs: Rhs<'_, T>,
) {
    let (blocking, words) = (executor.blocking(), lhs.rows() * lhs.cols());
    let workers = shared::workers(executor, dst.cols(), 2 * words);
    let sizes = tuning::task_sizes(2 * words, dst.cols() / workers, lhs.rows().min(lhs.cols()), dst.cols());
    let deal = executor.deal(dst.cols(), 0..workers, sizes);
    let copies = Copies::plan(executor, workers, dst.cols(), lhs.rows().min(lhs.cols()));
    executor.with_packed(copies.count, |executor, packed| {
        let mut factors: Vec<&mut PackedLhs<T>> =
            packed.iter_mut().map(|h| &mut h.factors_to_pack(false)[0]).collect();
        copies.pack(executor, factors.iter_mut().map(|factor| (&mut **factor, lhs)).collect());
        executor.run(workers, &mut Vec::from_iter(deal.cut(dst).slabs()), |worker, slab| {
            worker.count(shared::product_cost::<T>(blocking, [lhs.rows(), lhs.cols(), slab.cols()], workers));
            let products = slab.parts().map(|(cols, part)| (part, rhs.block(0..rhs.rows(), cols)));
            factors[copies.of(worker)].multiply_each(mode, &mut Vec::from_iter(products));
        });
    });
}

/// Forms a partial sum for each group of terms, and then adds them pairwise.
fn by_terms<T: Scalar>(
    executor: &mut Executor<'_, T>,
    workers: usize,
    groups: &[Range<usize>],
    dst: MatMut<'_, T>,
    mode: Mode,
    lhs: Lhs<'_, T>,
    rhs: Rhs<'_, T>,
) {
    let (rows, cols) = (dst.rows(), dst.cols());
    let mut partials = executor.take(Slot::Partials, rows, cols * groups.len());
    let parts = partition::cols(partials.as_mut(), &partition::fixed(cols * groups.len(), cols));
    let pieces = tuning::pieces_per_group(groups.len(), workers, cols);
    let mut tasks: Vec<_> = parts
        .into_iter()
        .zip(groups)
        .flat_map(|((_, part), terms)| grid(pieces, part, terms.clone()))
        .collect();
    run_grid(executor, workers, &mut tasks, Mode::Set, lhs, rhs);
    add_partials(executor, workers, dst, mode, partials);
}

/// Adds up the partial sums that `workers` have left side by side, and gives their memory back.
fn add_partials<T: Scalar>(
    executor: &mut Executor<'_, T>,
    workers: usize,
    dst: MatMut<'_, T>,
    mode: Mode,
    partials: Mat<T>,
) {
    let (rows, cols, groups) = (dst.rows(), dst.cols(), partials.cols() / dst.cols().max(1));
    executor.leader().count(Cost::shared(rows * cols * (groups - groups.div_ceil(workers))));
    entrywise::for_blocks(executor, dst, groups, &|band, slab, mut block| {
        for (column, j) in block.columns_mut().zip(slab) {
            for (entries, first) in
                column.chunks_mut(tuning::SUMMED_ROWS).zip(band.clone().step_by(tuning::SUMMED_ROWS))
            {
                let part = |group: usize| &partials.col(group * cols + j)[first..first + entries.len()];
                let sums = pairwise_sum(0..groups, &part);
                for (entry, sum) in entries.iter_mut().zip(sums) {
                    *entry = match mode {
                        Mode::Add => *entry + sum,
                        Mode::Subtract => *entry - sum,
                        _ => sum,
                    };
                }
            }
        }
    });
    executor.give_back(Slot::Partials, partials);
}

/// The sum of some `groups`' parts, each of at most [`tuning::SUMMED_ROWS`] entries. Adding them by halves
/// keeps the rounding error from growing with their number.
pub(crate) fn pairwise_sum<'a, T: Scalar>(
    groups: Range<usize>,
    part: &impl Fn(usize) -> &'a [T],
) -> [T; tuning::SUMMED_ROWS] {
    let mut sums = [T::ZERO; tuning::SUMMED_ROWS];
    let mut add = |terms: &[T]| sums.iter_mut().zip(terms).for_each(|(sum, &term)| *sum += term);
    if groups.len() <= 8 {
        groups.for_each(|group| add(part(group)));
    } else {
        let middle = groups.start + groups.len() / 2;
        add(&pairwise_sum(groups.start..middle, part));
        add(&pairwise_sum(middle..groups.end, part));
    }
    sums
}

/// A block of a product, for one worker to pack and multiply.
struct Block<'a, T> {
    dst: MatMut<'a, T>,
    rows: Range<usize>,
    terms: Range<usize>,
    cols: Range<usize>,
}

/// Cuts `dst` along its longer side.
fn grid<T: Scalar>(workers: usize, dst: MatMut<'_, T>, terms: Range<usize>) -> Vec<Block<'_, T>> {
    let (rows, cols) = (dst.rows(), dst.cols());
    if rows >= cols {
        let smallest = (tuning::SMALLEST_TASK / (2 * terms.len() * cols).max(1)).max(4 * tuning::BAND_UNIT);
        let bands = partition::rows(dst, &partition::tapered(rows, workers, tuning::BAND_UNIT, smallest));
        bands
            .into_iter()
            .map(|(rows, dst)| Block { dst, rows, terms: terms.clone(), cols: 0..cols })
            .collect()
    } else {
        let slabs = partition::cols(dst, &partition::even(cols, workers, TILE_COLS));
        slabs
            .into_iter()
            .map(|(cols, dst)| Block { dst, rows: 0..rows, terms: terms.clone(), cols })
            .collect()
    }
}

fn run_grid<T: Scalar>(
    executor: &mut Executor<'_, T>,
    workers: usize,
    tasks: &mut [Block<'_, T>],
    mode: Mode,
    lhs: Lhs<'_, T>,
    rhs: Rhs<'_, T>,
) {
    executor.run(workers, tasks, |worker, Block { dst, rows, terms, cols }| {
        let (part, columns) =
            (lhs.block(rows.clone(), terms.clone()), rhs.block(terms.clone(), cols.clone()));
        if rhs.cols() == 1 {
            worker.multiplier.multiply_vector(dst.col_mut(0), mode, part, columns.col(0));
            worker.count(Cost::pass::<T>(rows.len() * terms.len()));
        } else {
            worker.multiply(dst.as_mut(), mode, part, columns);
        }
    });
}
