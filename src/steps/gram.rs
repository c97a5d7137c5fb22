//! Gram matrices of tall, thin matrices. Groups of rows give partial sums, and so are cut by the shape alone.

use std::ops::Range;

use rqrcp_kernels::product::{GRAM_BAND, Rhs, has_narrow_gram};
use rqrcp_kernels::triangular::divide_by_upper;
use rqrcp_kernels::{Backend, Mat, MatMut, MatRef, Scalar};

use super::product::{pairwise_sum, term_groups};
use super::{Executor, Slot, Worker};
use crate::meter::Cost;
use crate::processes::Processes;
use crate::schedule::partition;
use crate::tuning;

/// So many groups can be added in turn with little error.
const MOST_IN_TURN: usize = 48;

/// The upper triangle of `Aᴴ·A`, over the rows of all processes. The other entries are arbitrary.
pub(crate) fn gram<T: Scalar>(
    executor: &mut Executor<'_, T>,
    processes: Processes<'_>,
    a: Rhs<'_, T>,
) -> Mat<T> {
    let mut sum = Mat::zeros(a.cols(), a.cols());
    set_gram(executor, processes, &mut sum, a);
    sum
}

/// The same into a `sum` of that shape. Clearing a large one would keep a team waiting.
pub(crate) fn set_gram<T: Scalar>(
    executor: &mut Executor<'_, T>,
    processes: Processes<'_>,
    sum: &mut Mat<T>,
    a: Rhs<'_, T>,
) {
    let width = a.cols();
    let workers = executor.workers_for(Cost::gram::<T>(a.rows(), width) + Cost::read(a.rows() * width));
    let (groups, order) = row_groups(a.rows(), width, narrow_band::<T>(executor.backend(), width));
    // One worker can add each group as it goes.
    let count = if order == Order::InTurn && workers == 1 { 1 } else { groups.len() };
    // If there are too few groups, each one's triangle is shared out as well.
    let strips = equal_strips(width, workers / count, 8);
    sum_over_groups(executor, processes, workers, sum, count, order, &mut |executor, sums| {
        let mut tasks = Vec::new();
        for (groups, sum) in groups.chunks(groups.len() / count).zip(sums) {
            tasks.extend(partition::rows(sum, &strips).into_iter().map(|strip| (groups, strip)));
        }
        executor.run(workers, &mut tasks, |worker, (groups, (strip, sum))| {
            for (index, rows) in groups.iter().enumerate() {
                worker.count(strip_cost(worker, rows.len(), width, strip));
                worker.multiplier.listed_gram(
                    sum.as_mut(),
                    a.block(rows.clone(), 0..width),
                    strip.start,
                    index > 0,
                );
            }
        });
    });
}

/// The same for a `rows × width` matrix on one process, which is read a band of rows at a time.
#[cfg(feature = "svd")]
pub(crate) fn gram_of_tiles<T: Scalar>(
    executor: &mut Executor<'_, T>,
    (rows, width): (usize, usize),
    read_a: &super::tiles::ReadTile<'_, T>,
) -> Mat<T> {
    let cost = |rows: usize| Cost::gram::<T>(rows, width) + Cost::read(rows * width);
    let (workers, (groups, order)) = (
        executor.workers_for(cost(rows)),
        row_groups(rows, width, narrow_band::<T>(executor.backend(), width)),
    );
    let mut gram = Mat::zeros(width, width);
    sum_over_groups(
        executor,
        Processes::ALONE,
        workers,
        &mut gram,
        groups.len(),
        order,
        &mut |executor, sums| {
            executor.run(workers, &mut Vec::from_iter(groups.iter().zip(sums)), |worker, (group, sum)| {
                for band in partition::fixed(group.len(), tuning::TILE_TERMS) {
                    let mut tile = worker.take_scratch(band.len(), width);
                    read_a(tile.as_mut(), group.start + band.start, 0..width);
                    worker.multiplier.listed_gram(sum.as_mut(), tile.as_ref().into(), 0, band.start > 0);
                    worker.scratch = tile;
                }
                worker.count(cost(group.len()));
            });
        },
    );
    gram
}

/// That of a `strip` of the rows of a Gram matrix. Packing counts with the first.
fn strip_cost<T: Scalar>(worker: &Worker<T>, rows: usize, width: usize, strip: &Range<usize>) -> Cost {
    let words = match strip.start {
        0 => Cost::gram_words::<T>(worker.backend(), worker.multiplier.blocking(), rows, width),
        first => Cost::read(rows * (width - first)),
    };
    Cost::flops::<T>([rows, strip.len(), 2 * width + 1 - strip.start - strip.end]) + words
}

/// The most partial sums of a Gram matrix with so many `rows` and a `width`.
#[cfg(feature = "svd")]
pub(crate) fn group_count<T: Scalar>(backend: Backend, rows: usize, width: usize) -> usize {
    row_groups(rows, width, narrow_band::<T>(backend, width)).0.len()
}

/// The most entries in the partial sums of any Gram matrix of at most so many `rows` and `cols`.
pub(crate) fn most_partial_sums(rows: usize, cols: usize) -> usize {
    let in_turn = if rows > tuning::GRAM_RUN { rows.div_ceil(tuning::GRAM_RUN).min(MOST_IN_TURN) } else { 0 };
    (in_turn * cols.min(4 * tuning::GRAM_RUN).pow(2)).max(super::product::most_partial_sums(cols, rows, cols))
}

/// `A ← A[:, order]·U⁻¹` for a small upper triangle `U`, and the [`gram`] matrix of that.
///
/// A band of rows in which a column would get a squared norm above `limit` is left as it was. The second
/// result lists the bands that are divided.
pub(crate) fn divide_by_triangle<T: Scalar>(
    executor: &mut Executor<'_, T>,
    processes: Processes<'_>,
    mut a: MatMut<'_, T>,
    order: &[usize],
    u: MatRef<'_, T>,
    limit: f64,
) -> (Mat<T>, Vec<Range<usize>>) {
    let width = a.cols();
    let (mut groups, summation) = row_groups(a.rows(), width, Some(tuning::DIVIDED_BAND));
    let cost = |rows: usize| {
        Cost::gram::<T>(rows, width) + Cost::flops::<T>([rows, width, width]) + Cost::write(rows * width)
    };
    let workers = executor.workers_for(cost(a.rows()));
    let mut gram = Mat::zeros(width, width);
    sum_over_groups(
        executor,
        processes,
        workers,
        &mut gram,
        groups.len(),
        summation,
        &mut |executor, sums| {
            let bands = partition::rows(a.as_mut(), &groups).into_iter().zip(sums);
            let mut tasks: Vec<_> = bands.map(|((_, band), sum)| (band, sum, false)).collect();
            executor.run(workers, &mut tasks, |worker, (band, sum, is_divided)| {
                let mut quotient = worker.take_scratch(band.rows(), width);
                divide_by_upper(worker.backend(), quotient.as_mut(), Rhs::gather(band.as_ref(), order), u);
                worker.multiplier.gram(sum.as_mut(), quotient.as_ref());
                *is_divided = (0..width).all(|j| sum[(j, j)].real() <= limit);
                if *is_divided {
                    band.copy_from(quotient.as_ref());
                }
                worker.count(cost(band.rows()));
                worker.scratch = quotient;
            });
            let mut are_divided = tasks.iter().map(|&(_, _, is_divided)| is_divided);
            groups.retain(|_| are_divided.next() == Some(true));
        },
    );
    (gram, groups)
}

/// The rows that the kernel for narrow matrices sums at a time, if it serves this `width`.
fn narrow_band<T: Scalar>(backend: Backend, width: usize) -> Option<usize> {
    has_narrow_gram::<T>(backend, width).then_some(GRAM_BAND)
}

/// The groups of rows, and how their sums are added. Long ones are cheaper to add up, but a large team needs enough.
/// Unless they would be too many, they have about the rows of any `band` that is given.
fn row_groups(rows: usize, width: usize, band: Option<usize>) -> (Vec<Range<usize>>, Order) {
    let size = band.unwrap_or((width / 2).max(rows / MOST_IN_TURN + 1).next_multiple_of(tuning::GRAM_RUN));
    if (band.is_some() || size <= 2 * tuning::GRAM_RUN) && (size + 1..=size * MOST_IN_TURN).contains(&rows) {
        return (partition::even(rows, rows.div_ceil(size), tuning::GRAM_RUN / 2), Order::InTurn);
    }
    let groups = term_groups((rows / 64).clamp(width, 2 * width), rows);
    (groups.unwrap_or_else(|| std::iter::once(0..rows).collect()), Order::ByHalves)
}

/// At most `count` strips of the rows of an upper triangle, which have about the same area. They are cut at multiples of `unit`.
fn equal_strips(order: usize, count: usize, unit: usize) -> Vec<Range<usize>> {
    let end = |index: usize| {
        let below = order as f64 * (1.0 - index as f64 / count as f64).sqrt();
        (order + unit / 2 - below as usize) / unit * unit
    };
    let mut ends: Vec<usize> = (1..count).map(end).filter(|&end| end > 0 && end + unit <= order).collect();
    ends.dedup();
    [0].iter().chain(&ends).zip(ends.iter().chain([&order])).map(|(&start, &end)| start..end).collect()
}

/// Sets a square matrix for each group.
type SetSums<'f, T> = dyn FnMut(&mut Executor<'_, T>, Vec<MatMut<'_, T>>) + 'f;

/// How partial sums are added up.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Order {
    InTurn,
    /// The rounding error then does not grow with their number.
    ByHalves,
}

/// Finds the `sum`, over so many `groups` and all processes, of the upper triangles that are `set`.
fn sum_over_groups<T: Scalar>(
    executor: &mut Executor<'_, T>,
    processes: Processes<'_>,
    workers: usize,
    sum: &mut Mat<T>,
    groups: usize,
    order: Order,
    set: &mut SetSums<'_, T>,
) {
    let width = sum.cols();
    if groups == 1 {
        set(executor, vec![sum.as_mut()]);
    } else if width > 0 {
        let mut partials = executor.take(Slot::Partials, width, width * groups);
        let parts = partition::cols(partials.as_mut(), &partition::fixed(width * groups, width));
        set(executor, parts.into_iter().map(|(_, part)| part).collect());
        let words = groups * width * (width + 1) / 2;
        executor.leader().count(Cost::shared(words - words / workers));
        let adders = executor.workers_for(Cost::write(2 * words));
        // A triangle's columns have the lengths of its rows, in reverse.
        let slabs =
            equal_strips(width, adders, 1).into_iter().rev().map(|rows| width - rows.end..width - rows.start);
        executor.run(
            adders,
            &mut partition::cols(sum.as_mut(), &Vec::from_iter(slabs)),
            |worker, (cols, sums)| {
                add_up(sums.as_mut(), cols.start, partials.as_ref(), order);
                worker.count(Cost::read(groups * cols.len() * (cols.start + cols.end + 1) / 2));
            },
        );
        executor.give_back(Slot::Partials, partials);
    }
    processes.sum(&mut executor.meter, sum.as_mut_slice());
}

/// Sets `sums` to the columns from `first` of the sum of the upper triangles that lie side by side in `partials`.
fn add_up<T: Scalar>(mut sums: MatMut<'_, T>, first: usize, partials: MatRef<'_, T>, order: Order) {
    let (width, groups) = (partials.rows(), partials.cols() / partials.rows());
    if order == Order::InTurn {
        sums.fill(T::ZERO);
        for group in 0..groups {
            for (sums, j) in sums.columns_mut().zip(first..) {
                sums[..=j]
                    .iter_mut()
                    .zip(partials.col(group * width + j))
                    .for_each(|(sum, &term)| *sum += term);
            }
        }
        return;
    }
    for (sums, j) in sums.columns_mut().zip(first..) {
        for (sums, top) in sums[..=j].chunks_mut(tuning::SUMMED_ROWS).zip((0..).step_by(tuning::SUMMED_ROWS))
        {
            let len = sums.len();
            sums.copy_from_slice(
                &pairwise_sum(0..groups, &|group| &partials.col(group * width + j)[top..][..len])[..len],
            );
        }
    }
}
