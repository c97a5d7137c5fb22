//! The paper's sample update, which turns a sample of `A` into one of its trailing matrix.

use rqrcp_kernels::norms::column_norms;
use rqrcp_kernels::product::{Mode, TILE_COLS};
use rqrcp_kernels::sample::update_factor;
use rqrcp_kernels::{MatMut, MatRef, Scalar};

use crate::meter::{Cost, Phase};
use crate::schedule::{Crew, partition};

/// The columns that are updated at a time, so that they are in cache when their norms are taken.
const BATCH: usize = 96 * TILE_COLS;

/// `B₂ −= B₁·R₁₁⁻¹·R₁₂` for `sample = [B₁ B₂]`, with the new norms of `B₂`. Returns false and
/// changes nothing if `R₁₁` is too close to singular for that.
pub(crate) fn update_sample<T: Scalar>(
    crew: &mut Crew<'_, T>,
    sample: MatMut<'_, T>,
    norms: &mut [f64],
    r11: MatRef<'_, T>,
    r12: MatRef<'_, T>,
    omega_norm: f64,
) -> bool {
    crew.enter(Phase::SampleUpdate);
    let (rows, width) = (sample.rows(), r11.cols());
    let (chosen, rest) = sample.split_at_col(width);
    crew.leader().count(Cost::flops::<T>(rows * width * width));
    let Some(factor) = update_factor(crew.backend(), chosen.as_ref(), r11, omega_norm) else { return false };

    let workers = crew.workers_for(Cost::flops::<T>(2 * rows * width * rest.cols()));
    let slabs = partition::even(rest.cols(), workers, TILE_COLS);
    let mut tasks: Vec<_> =
        partition::cols(rest, &slabs).into_iter().zip(partition::slice(norms, &slabs)).collect();
    crew.run(workers, &mut tasks, |worker, ((cols, slab), (_, norms))| {
        let r12 = r12.block(.., cols.clone());
        for batch in partition::fixed(slab.cols(), BATCH) {
            let mut columns = slab.block_mut(.., batch.clone());
            worker.multiply(columns.as_mut(), Mode::Subtract, factor.as_ref(), r12.block(.., batch.clone()));
            column_norms(worker.backend(), columns.as_ref(), &mut norms[batch]);
        }
        worker
            .count(Cost::flops::<T>(2 * rows * slab.cols()) + Cost::shared(rows * width * cols.start.min(1)));
    });
    true
}
