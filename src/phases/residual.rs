//! The norms from which the error of a truncated factorization is found.

use rqrcp_kernels::norms::column_norms;
use rqrcp_kernels::product::Mode;
use rqrcp_kernels::{MatRef, Scalar};

use super::entrywise::gather_block;
use crate::meter::{Cost, Phase};
use crate::schedule::{Crew, partition};

/// The norms of the rows of `[R₁₁ R₁₂]`, from transposed slabs that depend on the shape alone.
pub(crate) fn row_norms<T: Scalar>(
    crew: &mut Crew<'_, T>,
    r11: MatRef<'_, T>,
    r12: MatRef<'_, T>,
) -> Vec<f64> {
    crew.enter(Phase::Residual);
    let slabs = partition::fixed(r12.cols(), 256).into_iter().map(|slab| r12.block(.., slab));
    let mut tasks: Vec<_> = slabs.chain([r11]).map(|slab| (slab, vec![0.0; r11.rows()])).collect();
    let workers = crew.workers_for(Cost::write(r12.rows() * r12.cols()));
    crew.run(workers, &mut tasks, |worker, (slab, norms)| {
        let mut rows = worker.take_scratch(slab.cols(), slab.rows());
        rows.as_mut().copy_adjoint_from(*slab);
        column_norms(worker.backend(), rows.as_ref(), norms);
        worker.count(Cost::pass::<T>(slab.rows() * slab.cols()));
        worker.scratch = rows;
    });
    (0..r11.rows()).map(|i| tasks.iter().fold(0.0, |norm: f64, (_, part)| norm.hypot(part[i]))).collect()
}

/// The column norms of `factor·A[:, picked] − Y·W`, which is formed tile by tile and never stored.
pub(crate) fn difference_norms<T: Scalar>(
    crew: &mut Crew<'_, T>,
    a: MatRef<'_, T>,
    picked: &[usize],
    factor: f64,
    y: MatRef<'_, T>,
    w: MatRef<'_, T>,
) -> Vec<f64> {
    const TILE: usize = 192;
    crew.enter(Phase::Residual);
    let mut norms = vec![0.0f64; picked.len()];
    let workers = crew.workers_for(Cost::flops::<T>(2 * a.rows() * (y.cols() + 8) * picked.len()));
    let slabs = partition::even(picked.len(), picked.len().div_ceil(TILE).next_multiple_of(workers), 1);
    crew.run(workers, &mut partition::slice(&mut norms, &slabs), |worker, (cols, norms)| {
        let mut parts = vec![0.0; cols.len()];
        for band in partition::fixed(a.rows(), TILE) {
            let mut tile = worker.take_scratch(band.len(), cols.len());
            gather_block(tile.as_mut(), a.block(band.clone(), ..), &picked[cols.clone()], factor);
            worker.multiply(tile.as_mut(), Mode::Subtract, y.block(band, ..), w.block(.., cols.clone()));
            column_norms(worker.backend(), tile.as_ref(), &mut parts);
            norms.iter_mut().zip(&parts).for_each(|(norm, &part)| *norm = norm.hypot(part));
            worker.scratch = tile;
        }
    });
    crew.combine(&mut norms, f64::hypot);
    norms
}
