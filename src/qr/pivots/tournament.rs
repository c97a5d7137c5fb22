//! Tournament pivoting (Demmel, Grigori, Gu and Xiang), as the paper's section 2.3 describes it.
//!
//! Groups of `2b` columns each send their `b` best to the next round, until `b` are left. A round
//! is one parallel step, so the last ones leave most workers idle. It runs on one process only.

use std::ops::Range;

use rqrcp_kernels::householder::{factor_panel, factor_pivoted};
use rqrcp_kernels::product::{Lhs, Mode};
use rqrcp_kernels::reconstruct::{cholesky_of_gram, swaps_for};
use rqrcp_kernels::triangular::upper;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use crate::meter::{Cost, Phase};
use crate::schedule::partition;
use crate::steps::entrywise::gather_block;
use crate::steps::permute::Swaps;
use crate::steps::{Executor, Worker};
use crate::tuning;

/// Finds the winners of the group at some places in the field.
type Match<'f, T> = dyn Fn(&mut Worker<T>, Range<usize>) -> Vec<usize> + Sync + 'f;

/// One round of any tournament, as one parallel step: the winners of all the `groups`, in order.
pub(super) fn round<T: Scalar>(
    executor: &mut Executor<'_, T>,
    workers: usize,
    groups: &[Range<usize>],
    play: &Match<'_, T>,
) -> Vec<usize> {
    let mut matches = Vec::from_iter(groups.iter().map(|group| (group, Vec::new())));
    executor.run(workers, &mut matches, |worker, (group, winners)| *winners = play(worker, group.clone()));
    matches.into_iter().flat_map(|(_, winners)| winners).collect()
}

/// The `count` columns of `a` that win the tournament.
pub(crate) fn tournament<T: Scalar>(
    executor: &mut Executor<'_, T>,
    a: MatRef<'_, T>,
    count: usize,
) -> Vec<usize> {
    executor.enter(Phase::Select);
    let mut field: Vec<usize> = (0..a.cols()).collect();
    while field.len() > count {
        let workers = executor.workers_for(Cost::flops::<T>([4, a.rows(), field.len(), count]));
        field = round(executor, workers, &partition::fixed(field.len(), 2 * count), &|worker, places| {
            let mut group = field[places].to_vec();
            if group.len() > count {
                let partners =
                    rank_by_gram(worker, a, &group).unwrap_or_else(|| rank_by_qr(worker, a, &group, count));
                Swaps::new(0, partners).apply_to(&mut group);
                group.truncate(count);
            }
            group
        });
    }
    field
}

/// The exchanges of column pivoting, from the Gram matrix, if the group is well conditioned.
fn rank_by_gram<T: Scalar>(worker: &mut Worker<T>, a: MatRef<'_, T>, group: &[usize]) -> Option<Vec<usize>> {
    let mut gram = Mat::zeros(group.len(), group.len());
    for band in partition::fixed(a.rows(), tuning::MATCH_GRAM_BAND) {
        let columns = gathered(worker, a.block(band, ..), group, 0);
        let lhs = Lhs::new(columns.as_ref()).adjoint();
        worker.multiplier.multiply(gram.as_mut(), Mode::Add, lhs, columns.as_ref());
        worker.scratch = columns;
    }
    worker.count(Cost::flops::<T>([(2 * a.rows() + 2 * group.len()), group.len(), group.len()]));
    count_small_matrices(worker, group.len(), a.rows().min(tuning::MATCH_GRAM_BAND));
    Some(swaps_for(&cholesky_of_gram(worker.backend(), gram.as_ref(), true)?.order))
}

/// The first `count` exchanges of column pivoting, from the group's triangular factor, which has
/// the same column norms and angles. It is accumulated band by band.
fn rank_by_qr<T: Scalar>(
    worker: &mut Worker<T>,
    a: MatRef<'_, T>,
    group: &[usize],
    count: usize,
) -> Vec<usize> {
    let width = group.len();
    let (mut r, mut t) = (Mat::zeros(width, width), Mat::zeros(width, width));
    for band in partition::fixed(a.rows(), tuning::MATCH_QR_BAND) {
        let mut stack = gathered(worker, a.block(band, ..), group, width);
        stack.block_mut(..width, ..).copy_from(r.as_ref());
        factor_panel(&mut worker.multiplier, stack.as_mut(), t.as_mut());
        r = upper(stack.block(..width, ..));
        worker.count(Cost::flops::<T>([3, stack.rows(), width, width]));
        worker.scratch = stack;
    }
    worker.count(Cost::householder::<T>(width, width, count));
    count_small_matrices(worker, width, width + a.rows().min(tuning::MATCH_QR_BAND));
    factor_pivoted(worker.backend(), r.as_mut(), &mut vec![T::ZERO; count])
}

/// A match on `width` columns has about four square temporaries, which copies of so many `rows` may evict.
fn count_small_matrices<T: Scalar>(worker: &mut Worker<T>, width: usize, rows: usize) {
    let small = 4 * width * width;
    worker.count(Cost::write(small).if_evicted::<T>(worker.multiplier.blocking(), small + 3 * rows * width));
}

/// The worker's scratch matrix, holding the group's columns below `spare` rows.
fn gathered<T: Scalar>(worker: &mut Worker<T>, a: MatRef<'_, T>, group: &[usize], spare: usize) -> Mat<T> {
    let mut copy = worker.take_scratch(spare + a.rows(), group.len());
    gather_block(copy.block_mut(spare.., ..), a, group, 1.0);
    // The copy and the packed copy of that share the cache with the group's Gram matrix.
    let (words, result) = (a.rows() * group.len(), group.len().pow(2));
    let copies = Cost::write(2 * words + spare * group.len() + result);
    worker.count(
        Cost::read(words) + copies.if_evicted::<T>(worker.multiplier.blocking(), 5 * words / 2 + result),
    );
    copy
}
