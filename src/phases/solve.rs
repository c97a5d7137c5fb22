//! Triangular solves with many right-hand sides.

use rqrcp_kernels::product::{Mode, TILE_COLS};
use rqrcp_kernels::triangular::{solve_upper, solve_upper_adjoint};
use rqrcp_kernels::{MatMut, MatRef, Scalar};

use super::product::multiply;
use crate::input::Held;
use crate::meter::{Cost, Phase};
use crate::schedule::{Context, LocalRows, partition};

/// `B ← U⁻¹·B`, or `B ← U⁻ᴴ·B`, reading only the upper triangle of `U`.
pub(crate) fn solve<T: Scalar>(
    context: &mut Context<'_, T>,
    u: MatRef<'_, T>,
    adjoint: bool,
    b: MatMut<'_, T>,
) {
    context.enter(Phase::Solve);
    let order = u.rows();
    let cost = |cols: usize| {
        Cost::flops::<T>(order * order * cols) + Cost::read(order * order / 2) + Cost::write(order * cols)
    };
    let workers = context.workers_for(cost(b.cols()));
    let slabs = partition::even(b.cols(), workers, TILE_COLS);
    let kernel = if adjoint { solve_upper_adjoint } else { solve_upper };
    context.run(workers, &mut partition::cols(b, &slabs), |worker, (cols, slab)| {
        kernel(&mut worker.multiplier, u, slab.as_mut());
        worker.count(cost(cols.len()));
    });
}

/// `B ← U⁻¹·B` for the leading triangle of `u`, whose rows are dealt out. Every process has all of `B`.
/// From the bottom up, the owner of each run of rows solves for it and tells the others.
pub(crate) fn solve_across_processes<T: Scalar>(
    context: &mut Context<'_, T>,
    u: &LocalRows<MatRef<'_, T>>,
    mut b: MatMut<'_, T>,
) {
    let order: usize = b.rows();
    for run in partition::fixed(order, context.processes.layout.block()).into_iter().rev() {
        let (mut part, solved) = b.block_mut(run.start.., ..).split_at_row(run.len());
        if u.holds(run.start) {
            multiply(
                context,
                part.as_mut(),
                Mode::Subtract,
                u.block(run.clone(), run.end..order),
                solved.as_ref(),
            );
            solve(context, u.block(run.clone(), run.clone()), false, part.as_mut());
        }
        if let Held::Owned(shared) = context.share_rows(part.as_ref(), run.start, run.len()) {
            part.copy_from(shared.as_ref());
        }
    }
}
