//! The paper's Algorithms 1 and 2, which pivot on the exact trailing norms, as LAPACK does.

use rqrcp_kernels::Scalar;
use rqrcp_kernels::householder::{factor_pivoted, has_few_rows};
use rqrcp_kernels::norms::TrailingNorm;
use rqrcp_kernels::product::Mode;

use super::stopping::Stopping;
use super::update::in_place::InPlace;
use super::update::{Block, Trailing};
use crate::Error;
use crate::meter::{Cost, Phase, Residence};
use crate::plan::Context;
use crate::steps::Slot;
use crate::steps::permute::Swaps;
use crate::steps::sweep::{bring_longest_forward, eliminate_columns, eliminate_few_rows, eliminate_lazily};
use crate::tuning::{Route, cache_words};

/// Algorithm 1: each reflection is applied to the whole trailing matrix at once. Without the
/// columns' `norms` it does not pivot.
pub(crate) fn unblocked<T: Scalar>(
    context: &mut Context<'_, T>,
    stopping: &mut Stopping<'_>,
    matrix: &mut InPlace<'_, T>,
    norms: Option<&[f64]>,
    tau: &mut [T],
) -> Result<(), Error> {
    let mut norms = norms.map(|norms| trailing_norms(context, matrix, norms, stopping.done()));
    while let Some(block) = stopping.next_block(context, matrix, None)? {
        context.enter(Phase::Sweep);
        let partners = eliminate_columns(
            &mut context.executor,
            matrix.a.local.as_mut(),
            block.clone(),
            norms.as_deref_mut(),
            tau,
        );
        Swaps::new(block.start, partners).apply_to(&mut matrix.permutation);
        record(context, stopping, matrix, &block);
    }
    Ok(())
}

/// Algorithm 1 on all that is left, which is small enough for one kernel on one worker, or has few rows.
pub(crate) fn finish<T: Scalar>(
    context: &mut Context<'_, T>,
    stopping: &mut Stopping<'_>,
    matrix: &mut InPlace<'_, T>,
    tau: &mut [T],
) -> Result<(), Error> {
    let Some(Block { start, .. }) = stopping.next_block(context, matrix, None)? else { return Ok(()) };
    context.enter(Phase::Sweep);
    context.take(Route::KernelFinish);
    let (finished, mut trailing) = matrix.a.split_at_row(start);
    let (rows, cols) = (trailing.rows(), trailing.cols() - start);
    let partners = if has_few_rows::<T>(rows, cols) {
        eliminate_few_rows(&mut context.executor, trailing.block_mut(.., start..), &mut tau[start..])
    } else {
        count_finish(context, rows, cols);
        factor_pivoted(context.backend(), trailing.block_mut(.., start..), &mut tau[start..])
    };

    let swaps = Swaps::new(start, partners);
    swaps.apply(&mut context.executor, finished);
    swaps.apply_to(&mut matrix.permutation);
    record(context, stopping, matrix, &(start..tau.len()));
    Ok(())
}

/// Counts [`finish`], whose steps each pass over the trailing matrix with only one worker's cache.
fn count_finish<T: Scalar>(context: &mut Context<'_, T>, rows: usize, cols: usize) {
    let blocking = context.executor.blocking();
    if rows * cols > cache_words::<T>(blocking) || context.executor.threads.workers() > 1 {
        context.executor.set_residence(Residence::Memory);
    }
    let cost = Cost::pivoted_kernel::<T>(rows, cols) + Cost::column_passes::<T>(blocking, rows, cols);
    context.executor.leader().count(cost);
}

/// Algorithm 2: within a block only the pivot's column and row are kept up to date, which is all
/// that the norms need. The rest of the update waits, and is one matrix product.
///
/// A norm that downdating has spoiled can be computed only from the updated matrix, so it ends the
/// block, as it does in LAPACK.
pub(crate) fn blocked<T: Scalar>(
    context: &mut Context<'_, T>,
    stopping: &mut Stopping<'_>,
    matrix: &mut InPlace<'_, T>,
    norms: &[f64],
    tau: &mut [T],
) -> Result<(), Error> {
    let mut norms = trailing_norms(context, matrix, norms, stopping.done());
    while let Some(mut block) = stopping.next_block(context, matrix, None)? {
        context.enter(Phase::Sweep);
        let mut w = context.executor.take(Slot::Weights, block.len(), matrix.a.cols() - block.start);
        w.as_mut().fill(T::ZERO);
        let mut spoiled = Vec::new();
        for (made, j) in block.clone().enumerate() {
            let pivot = bring_longest_forward(&mut context.executor, matrix.a.local.as_mut(), &mut norms, j);
            matrix.permutation.swap(j, pivot);
            w.as_mut().swap_cols(made, pivot - block.start);
            let (a, w) = (matrix.a.block_mut(j.., block.start..), w.block_mut(.., made..));
            (tau[j], spoiled) = eliminate_lazily(&mut context.executor, a, made, w, &mut norms[j..]);
            if !spoiled.is_empty() {
                spoiled.iter_mut().for_each(|column| *column += j);
                block.end = j + 1;
                break;
            }
        }

        context.enter(Phase::Update);
        let (y, trailing) = matrix.a.block_mut(block.end.., block.start..).split_at_col(block.len());
        context.multiply(trailing, Mode::Subtract, y.as_ref(), w.block(..block.len(), block.len()..));
        context.executor.give_back(Slot::Weights, w);
        context.executor.meter.record_block(block.len());
        for (&j, norm) in spoiled.iter().zip(matrix.column_norms(context, block.end, &spoiled)) {
            norms[j] = TrailingNorm::new(norm);
        }
        record(context, stopping, matrix, &block);
    }
    Ok(())
}

/// The column norms after `done` columns, of a matrix whose whole columns have the norms `initial`.
fn trailing_norms<T: Scalar>(
    context: &mut Context<'_, T>,
    matrix: &mut InPlace<'_, T>,
    initial: &[f64],
    done: usize,
) -> Vec<TrailingNorm> {
    let afresh = (done > 0).then(|| matrix.column_norms(context, done, &Vec::from_iter(0..initial.len())));
    afresh.as_deref().unwrap_or(initial).iter().copied().map(TrailingNorm::new).collect()
}

fn record<T: Scalar>(
    context: &mut Context<'_, T>,
    stopping: &mut Stopping<'_>,
    matrix: &InPlace<'_, T>,
    block: &Block,
) {
    let r11 = matrix.a.block(block.clone(), block.clone());
    stopping.record(context, r11, matrix.r12(block).block(..block.len(), ..));
}
