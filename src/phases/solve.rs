//! Triangular solves with many right-hand sides.

use rqrcp_kernels::product::TILE_COLS;
use rqrcp_kernels::triangular::{solve_upper, solve_upper_adjoint};
use rqrcp_kernels::{MatMut, MatRef, Scalar};

use crate::meter::{Cost, Phase};
use crate::schedule::{Crew, partition};

/// `B ← U⁻¹·B`, or `B ← U⁻ᴴ·B`, reading only the upper triangle of `U`.
pub(crate) fn solve<T: Scalar>(crew: &mut Crew<'_, T>, u: MatRef<'_, T>, adjoint: bool, b: MatMut<'_, T>) {
    crew.enter(Phase::Solve);
    let order = u.rows();
    let cost = |cols: usize| {
        Cost::flops::<T>(order * order * cols) + Cost::read(order * order / 2) + Cost::write(order * cols)
    };
    let workers = crew.workers_for(cost(b.cols()));
    let slabs = partition::even(b.cols(), workers, TILE_COLS);
    let kernel = if adjoint { solve_upper_adjoint } else { solve_upper };
    crew.run(workers, &mut partition::cols(b, &slabs), |worker, (cols, slab)| {
        kernel(&mut worker.multiplier, u, slab.as_mut());
        worker.count(cost(cols.len()));
    });
}
