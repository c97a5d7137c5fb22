//! Tournament pivoting (Demmel, Grigori, Gu and Xiang), as the paper's section 2.3 describes it.
//!
//! Groups of `2b` columns each send their `b` best to the next round, until `b` are left. A round
//! is one parallel step, so the last ones leave most workers idle. It runs on one process only.

use rqrcp_kernels::householder::{factor_panel, factor_pivoted};
use rqrcp_kernels::product::{Lhs, Mode};
use rqrcp_kernels::reconstruct::cholesky_of_gram;
use rqrcp_kernels::triangular::upper;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::entrywise::gather_block;
use super::permute::Swaps;
use crate::meter::{Cost, Phase};
use crate::schedule::{Context, Worker, partition};

/// A match copies this many rows of its columns at a time, so that they stay in cache.
const BAND: usize = 512;

/// The `count` columns of `a` that win the tournament.
pub(crate) fn tournament<T: Scalar>(
    context: &mut Context<'_, T>,
    a: MatRef<'_, T>,
    count: usize,
) -> Vec<usize> {
    context.enter(Phase::Select);
    let mut field: Vec<usize> = (0..a.cols()).collect();
    while field.len() > count {
        let workers = context.workers_for(Cost::flops::<T>(4 * a.rows() * field.len() * count));
        let mut groups: Vec<Vec<usize>> = field.chunks(2 * count).map(<[usize]>::to_vec).collect();
        context.run(workers, &mut groups, |worker, group| {
            if group.len() > count {
                let partners =
                    rank_by_gram(worker, a, group).unwrap_or_else(|| rank_by_qr(worker, a, group, count));
                Swaps::new(0, partners).apply_to(group);
                group.truncate(count);
            }
        });
        field = groups.concat();
    }
    field
}

/// The exchanges of column pivoting, from the Gram matrix, if the group is well conditioned.
fn rank_by_gram<T: Scalar>(worker: &mut Worker<T>, a: MatRef<'_, T>, group: &[usize]) -> Option<Vec<usize>> {
    let mut gram = Mat::zeros(group.len(), group.len());
    for band in partition::fixed(a.rows(), BAND) {
        let columns = gathered(worker, a.block(band, ..), group, 0);
        let lhs = Lhs::new(columns.as_ref()).adjoint();
        worker.multiplier.multiply(gram.as_mut(), Mode::Add, lhs, columns.as_ref());
        worker.scratch = columns;
    }
    worker.count(Cost::flops::<T>((2 * a.rows() + 2 * group.len()) * group.len().pow(2)));
    Some(cholesky_of_gram(worker.backend(), gram.as_ref(), true)?.swaps)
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
    for band in partition::fixed(a.rows(), BAND) {
        let mut stack = gathered(worker, a.block(band, ..), group, width);
        stack.block_mut(..width, ..).copy_from(r.as_ref());
        factor_panel(&mut worker.multiplier, stack.as_mut(), t.as_mut());
        r = upper(stack.block(..width, ..));
        worker.count(Cost::flops::<T>(3 * stack.rows() * width * width));
        worker.scratch = stack;
    }
    worker.count(Cost::householder::<T>(width, width, count));
    factor_pivoted(worker.backend(), r.as_mut(), &mut vec![T::ZERO; count])
}

/// The worker's scratch matrix, holding the group's columns below `spare` rows.
fn gathered<T: Scalar>(worker: &mut Worker<T>, a: MatRef<'_, T>, group: &[usize], spare: usize) -> Mat<T> {
    let mut copy = worker.take_scratch(spare + a.rows(), group.len());
    gather_block(copy.block_mut(spare.., ..), a, group, 1.0);
    worker.count(Cost::read(a.rows() * group.len()));
    copy
}
