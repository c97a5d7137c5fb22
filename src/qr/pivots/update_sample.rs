//! The paper's sample update, which turns a sample of `A` into one of its trailing matrix.

use rqrcp_kernels::sample::{update, update_factor};
use rqrcp_kernels::{MatMut, MatRef, Scalar};

use crate::meter::{Cost, Phase};
use crate::steps::entrywise::as_row;
use crate::steps::{Executor, shared};

/// `B₂ −= B₁·R₁₁⁻¹·R₁₂` for `sample = [B₁ B₂]`, with the new norms of `B₂`. Returns false and
/// changes nothing if `R₁₁` is too close to singular for that.
pub(crate) fn update_sample<T: Scalar>(
    executor: &mut Executor<'_, T>,
    sample: MatMut<'_, T>,
    norms: &mut [f64],
    r11: MatRef<'_, T>,
    r12: MatRef<'_, T>,
    omega_norm: f64,
) -> bool {
    executor.enter(Phase::SampleUpdate);
    let (rows, width) = (sample.rows(), r11.cols());
    let (chosen, rest) = sample.split_at_col(width);
    executor.leader().count(Cost::flops::<T>([rows, width, width]));
    let Some(factor) = update_factor(executor.backend(), chosen.as_ref(), r11, omega_norm) else {
        return false;
    };

    let workers = shared::workers(executor, rest.cols(), 2 * rows * width);
    let deal = executor.deal(rest.cols(), 0..workers, rest.cols()..rest.cols());
    let blocking = executor.blocking();
    let cost = |cols: usize| {
        shared::product_cost::<T>(blocking, [rows, width, cols], workers) + Cost::flops::<T>([2, rows, cols])
    };
    let (mut rest, mut norms) = (deal.cut(rest), deal.cut(as_row(norms)));
    let mut tasks = Vec::from_iter(rest.slabs().zip(norms.slabs()));
    executor.run(workers, &mut tasks, |worker, (slab, norms)| {
        worker.count(cost(slab.cols()));
        for ((cols, part), (_, norms)) in slab.parts().zip(norms.parts()) {
            update(&mut worker.multiplier, part, factor.as_ref(), r12.block(.., cols), norms.into_row());
        }
    });
    true
}
