//! Triangular solves with many right-hand sides.

use rqrcp_kernels::product::{Mode, TILE_COLS};
use rqrcp_kernels::triangular::{solve_upper, solve_upper_adjoint, solve_upper_vector};
use rqrcp_kernels::{MatMut, MatRef, Scalar};

use super::Executor;
use super::product::multiply;
use crate::held::Held;
use crate::meter::{Cost, Phase};
use crate::processes::Processes;
use crate::schedule::partition;
use crate::tuning;

/// `B ← U⁻¹·B`, or `B ← U⁻ᴴ·B`, reading only the upper triangle of `U`.
pub(crate) fn solve<T: Scalar>(
    executor: &mut Executor<'_, T>,
    u: MatRef<'_, T>,
    adjoint: bool,
    b: MatMut<'_, T>,
) {
    executor.enter(Phase::Solve);
    let order = u.rows();
    let cost = |cols: usize| {
        Cost::flops::<T>([order, order, cols]) + Cost::read(order * order / 2) + Cost::write(order * cols)
    };
    if b.cols() == 1 {
        executor.leader().count(cost(1));
        return solve_upper_vector(&mut executor.leader().multiplier, u, adjoint, b.into_col(0));
    }
    let workers = executor.workers_for(cost(b.cols()));
    let slabs = partition::even(b.cols(), workers, TILE_COLS);
    let kernel = if adjoint { solve_upper_adjoint } else { solve_upper };
    executor.run(workers, &mut partition::cols(b, &slabs), |worker, (cols, slab)| {
        for group in partition::fixed(cols.len(), tuning::SOLVED_COLS) {
            kernel(&mut worker.multiplier, u, slab.block_mut(.., group));
        }
        worker.count(cost(cols.len()));
    });
}

/// `B ← U⁻¹·B` for the leading triangle of `u`, whose rows are dealt out. Every process has all of `B`.
/// From the bottom up, the owner of each run of rows solves for it and tells the others.
pub(crate) fn solve_across_processes<T: Scalar>(
    executor: &mut Executor<'_, T>,
    processes: Processes<'_>,
    u: MatRef<'_, T>,
    mut b: MatMut<'_, T>,
) {
    let order = b.rows();
    for run in partition::fixed(order, processes.layout.block()).into_iter().rev() {
        let (mut part, solved) = b.block_mut(run.start.., ..).split_at_row(run.len());
        if processes.owns(run.start) {
            let own = u.block(processes.local(run.start)..processes.local(run.end), ..);
            multiply(executor, part.as_mut(), Mode::Subtract, own.block(.., run.end..order), solved.as_ref());
            solve(executor, own.block(.., run.clone()), false, part.as_mut());
        }
        if let Held::Owned(shared) =
            processes.share_rows(&mut executor.meter, part.as_ref(), run.start, run.len())
        {
            part.copy_from(shared.as_ref());
        }
    }
}
