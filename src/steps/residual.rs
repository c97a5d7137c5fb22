//! Residuals, and the norms from which the error of a factorization is found.

use rqrcp_kernels::norms::{column_norms, weighted_column_norms};
use rqrcp_kernels::product::{Mode, Rhs};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar, compensated};

use super::Executor;
use super::tiles::ReadTile;
use crate::meter::{Cost, Phase};
use crate::schedule::partition;
use crate::tuning;

/// The norms of the rows of `[R₁₁ R₁₂]`, from transposed slabs that depend on the shape alone.
pub(crate) fn row_norms<T: Scalar>(
    executor: &mut Executor<'_, T>,
    r11: MatRef<'_, T>,
    r12: MatRef<'_, T>,
) -> Vec<f64> {
    executor.enter(Phase::Residual);
    let slabs =
        partition::fixed(r12.cols(), tuning::PASSED_LINES).into_iter().map(|slab| r12.block(.., slab));
    let mut tasks: Vec<_> = slabs.chain([r11]).map(|slab| (slab, vec![0.0; r11.rows()])).collect();
    let workers = executor.workers_for(Cost::write(r12.rows() * r12.cols()));
    executor.run(workers, &mut tasks, |worker, (slab, norms)| {
        let mut rows = worker.take_scratch(slab.cols(), slab.rows());
        rows.as_mut().copy_adjoint_from(*slab);
        column_norms(worker.backend(), rows.as_ref(), norms);
        worker.count(Cost::pass::<T>(slab.rows() * slab.cols()));
        worker.scratch = rows;
    });
    let (parts, mut norms) =
        (Mat::from_fn(tasks.len(), r11.rows(), |slab, i| tasks[slab].1[i]), vec![0.0; r11.rows()]);
    column_norms(executor.backend(), parts.as_ref(), &mut norms);
    norms
}

/// `B −= A·X`, in twice the precision. It costs some thirty times as much as a matrix product.
pub(crate) fn subtract_accurately<T: Scalar>(
    executor: &mut Executor<'_, T>,
    b: MatMut<'_, T>,
    a: MatRef<'_, T>,
    x: MatRef<'_, T>,
) {
    let cost = |rows: usize| Cost::flops::<T>([18, rows, a.cols(), x.cols()]) + Cost::read(rows * a.cols());
    let (workers, bands) =
        (executor.workers_for(cost(a.rows())), partition::fixed(a.rows(), tuning::PASSED_LINES));
    executor.run(workers, &mut partition::rows(b, &bands), |worker, (rows, band)| {
        for (b, x) in band.columns_mut().zip(x.columns()) {
            compensated::subtract_combination(worker.backend(), b, a.block(rows.clone(), ..), x);
        }
        worker.count(cost(rows.len()));
    });
}

/// The column norms of `diag(weights)·A`, over this process's rows.
pub(crate) fn weighted_norms<T: Scalar>(
    executor: &mut Executor<'_, T>,
    weights: &[f64],
    a: Rhs<'_, T>,
) -> Vec<f64> {
    let (mut norms, weights) = (vec![0.0; a.cols()], &weights[..a.rows()]);
    let workers = executor.workers_for(Cost::pass::<T>(a.rows() * a.cols()));
    let slabs = partition::even(a.cols(), workers, 8);
    executor.run(workers, &mut partition::slice(&mut norms, &slabs), |worker, (cols, norms)| {
        weighted_column_norms(worker.backend(), weights, a.block(0..a.rows(), cols.clone()), norms);
        worker.count(Cost::pass::<T>(a.rows() * cols.len()));
    });
    norms
}

/// The column norms of `A − Y·W`, over this process's rows. It is formed tile by tile and never stored.
pub(crate) fn difference_norms<T: Scalar>(
    executor: &mut Executor<'_, T>,
    read_a: &ReadTile<'_, T>,
    y: MatRef<'_, T>,
    w: Rhs<'_, T>,
) -> Vec<f64> {
    let mut norms = vec![0.0f64; w.cols()];
    let workers = executor.workers_for(Cost::flops::<T>([2, y.rows(), (y.cols() + 8), w.cols()]));
    let slabs =
        partition::even(w.cols(), w.cols().div_ceil(tuning::TILE_LENGTH).next_multiple_of(workers), 1);
    executor.run(workers, &mut partition::slice(&mut norms, &slabs), |worker, (cols, norms)| {
        let mut parts = vec![0.0; cols.len()];
        for band in partition::fixed(y.rows(), tuning::TILE_LENGTH) {
            let mut tile = worker.take_scratch(band.len(), cols.len());
            read_a(tile.as_mut(), band.start, cols.clone());
            worker.multiply(
                tile.as_mut(),
                Mode::Subtract,
                y.block(band, ..).into(),
                w.block(0..w.rows(), cols.clone()),
            );
            column_norms(worker.backend(), tile.as_ref(), &mut parts);
            norms.iter_mut().zip(&parts).for_each(|(norm, &part)| *norm = norm.hypot(part));
            worker.scratch = tile;
        }
    });
    norms
}
