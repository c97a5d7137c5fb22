//! The paper's Algorithms 1 and 2, which pivot on the exact trailing norms, as LAPACK does.

use rqrcp_kernels::householder::factor_pivoted;
use rqrcp_kernels::norms::TrailingNorm;
use rqrcp_kernels::product::Mode;
use rqrcp_kernels::{MatRef, Scalar};

use super::course::Course;
use super::in_place::InPlace;
use super::trailing::{Block, Trailing};
use crate::Error;
use crate::meter::{Cost, Phase};
use crate::phases::permute::Swaps;
use crate::phases::product::multiply;
use crate::phases::sweep::{eliminate, eliminate_lazily};
use crate::schedule::{Crew, Slot};

/// Algorithm 1: each reflection is applied to the whole trailing matrix at once. Without the
/// columns' `norms` it does not pivot.
pub(super) fn unblocked<T: Scalar>(
    crew: &mut Crew<'_, T>,
    course: &mut Course<'_>,
    matrix: &mut InPlace<'_, T>,
    norms: Option<&[f64]>,
    tau: &mut [T],
) -> Result<(), Error> {
    let mut norms = norms.map(|norms| trailing_norms(crew, matrix, norms, course.done()));
    while let Some(block) = course.next_block(crew, matrix, None)? {
        crew.enter(Phase::Sweep);
        for j in block.clone() {
            if let Some(norms) = &mut norms {
                bring_longest_forward(crew, matrix, norms, j);
            }
            tau[j] = eliminate(
                crew,
                matrix.a.block_mut(j.., j..),
                norms.as_mut().map(|norms| &mut norms[j + 1..]),
            );
        }
        record(crew, course, matrix, &block);
    }
    Ok(())
}

/// Algorithm 1 on all that is left, in one kernel on one worker. It suits a small trailing matrix.
pub(super) fn finish<T: Scalar>(
    crew: &mut Crew<'_, T>,
    course: &mut Course<'_>,
    matrix: &mut InPlace<'_, T>,
    tau: &mut [T],
) -> Result<(), Error> {
    let Some(Block { start, .. }) = course.next_block(crew, matrix, None)? else { return Ok(()) };
    crew.enter(Phase::Sweep);
    let (finished, mut trailing) = matrix.a.as_mut().split_at_row(start);
    let (rows, cols): (usize, usize) = (trailing.rows(), trailing.cols() - start);
    let partners: Vec<usize> =
        factor_pivoted(crew.backend(), trailing.block_mut(.., start..), &mut tau[start..]);
    crew.leader().count(Cost::householder::<T>(rows, cols, partners.len()) + Cost::write(rows * cols));

    let swaps: Swaps = Swaps::new(start, partners);
    swaps.apply(crew, finished);
    swaps.apply_to(&mut matrix.permutation);
    record(crew, course, matrix, &(start..tau.len()));
    Ok(())
}

/// Algorithm 2: within a block only the pivot's column and row are kept up to date, which is all
/// that the norms need. The rest of the update waits, and is one matrix product.
///
/// A norm that downdating has spoiled can be computed only from the updated matrix, so it ends the
/// block, as it does in LAPACK.
pub(super) fn blocked<T: Scalar>(
    crew: &mut Crew<'_, T>,
    course: &mut Course<'_>,
    matrix: &mut InPlace<'_, T>,
    norms: &[f64],
    tau: &mut [T],
) -> Result<(), Error> {
    let mut norms = trailing_norms(crew, matrix, norms, course.done());
    while let Some(mut block) = course.next_block(crew, matrix, None)? {
        crew.enter(Phase::Sweep);
        let mut w = crew.take(Slot::Weights, block.len(), matrix.a.cols() - block.start);
        w.as_mut().fill(T::ZERO);
        let mut spoiled = Vec::new();
        for (made, j) in block.clone().enumerate() {
            let pivot = bring_longest_forward(crew, matrix, &mut norms, j);
            w.as_mut().swap_cols(made, pivot - block.start);
            let (a, w) = (matrix.a.block_mut(j.., block.start..), w.block_mut(.., made..));
            (tau[j], spoiled) = eliminate_lazily(crew, a, made, w, &mut norms[j..]);
            if !spoiled.is_empty() {
                spoiled.iter_mut().for_each(|column| *column += j);
                block.end = j + 1;
                break;
            }
        }

        crew.enter(Phase::Update);
        let (y, trailing) = matrix.a.block_mut(block.end.., block.start..).split_at_col(block.len());
        multiply(crew, trailing, Mode::Subtract, y.as_ref(), w.block(..block.len(), block.len()..));
        crew.give_back(Slot::Weights, w);
        for (&j, norm) in spoiled.iter().zip(matrix.column_norms(crew, block.end, &spoiled)) {
            norms[j] = TrailingNorm::new(norm);
        }
        record(crew, course, matrix, &block);
    }
    Ok(())
}

/// The column norms after `done` columns, of a matrix whose whole columns have the norms `initial`.
fn trailing_norms<T: Scalar>(
    crew: &mut Crew<'_, T>,
    matrix: &InPlace<'_, T>,
    initial: &[f64],
    done: usize,
) -> Vec<TrailingNorm> {
    let afresh = (done > 0).then(|| matrix.column_norms(crew, done, &Vec::from_iter(0..initial.len())));
    afresh.as_deref().unwrap_or(initial).iter().copied().map(TrailingNorm::new).collect()
}

/// Exchanges column `j` with the longest from `j` on, and returns that one's place.
fn bring_longest_forward<T: Scalar>(
    crew: &mut Crew<'_, T>,
    matrix: &mut InPlace<'_, T>,
    norms: &mut [TrailingNorm],
    j: usize,
) -> usize {
    let pivot = j + TrailingNorm::position_of_largest(&norms[j..]);
    matrix.a.swap_cols(j, pivot);
    matrix.permutation.swap(j, pivot);
    norms.swap(j, pivot);
    crew.leader().count(Cost::write(2 * matrix.a.rows() * usize::from(pivot != j)));
    pivot
}

fn record<T: Scalar>(
    crew: &mut Crew<'_, T>,
    course: &mut Course<'_>,
    matrix: &InPlace<'_, T>,
    block: &Block,
) {
    let r11: MatRef<'_, T> = matrix.a.block(block.clone(), block.clone());
    course.record(crew, r11, matrix.r12(crew, block).block(..block.len(), ..));
}
