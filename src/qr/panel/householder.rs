//! QR of a panel by Householder's own method, a column at a time.

use rqrcp_kernels::householder::{block_factor, factor_pivoted, factor_unblocked};
use rqrcp_kernels::triangular::upper;
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use crate::meter::{Cost, Phase};
use crate::processes::Processes;
use crate::steps::Executor;
use crate::steps::permute::Swaps;
use crate::steps::sweep::eliminate_first_columns;

/// Where a panel lies, and how to treat it.
#[derive(Clone, Copy)]
pub(super) struct Place<'p> {
    /// Those that share its rows, and how many they have in all.
    pub(super) processes: Processes<'p>,
    pub(super) rows: usize,
    /// The row and column of its first diagonal entry.
    pub(super) first: usize,
    /// Whether its columns are reordered as classical pivoting would, so that the diagonal of `R₁₁` decreases.
    pub(super) pivot: bool,
}

/// What every process learns from factoring a panel.
pub(crate) struct Panel<T> {
    pub(crate) r11: Mat<T>,
    /// How the panel's columns were reordered among themselves.
    pub(crate) swaps: Swaps,
}

/// Householder's method on one worker, for a panel too short to share.
pub(crate) fn factor_directly<T: Scalar>(
    executor: &mut Executor<'_, T>,
    mut panel: MatMut<'_, T>,
    place: Place<'_>,
    t: MatMut<'_, T>,
) -> Panel<T> {
    let (rows, width) = (panel.rows(), panel.cols());
    let (worker, mut tau) = (executor.leader(), vec![T::ZERO; width]);
    let swaps = if place.pivot {
        Swaps::new(place.first, factor_pivoted(worker.backend(), panel.as_mut(), &mut tau))
    } else {
        factor_unblocked(worker.backend(), panel.as_mut(), &mut tau);
        Swaps::default()
    };
    let passes = Cost::column_passes::<T>(worker.multiplier.blocking(), rows, width);
    worker.count(Cost::householder::<T>(rows, width, width) + passes);

    complete(executor, panel.as_ref(), &tau, swaps, t)
}

/// Householder's method as the paper has it: the team meets for each column.
pub(crate) fn factor_by_columns<T: Scalar>(
    executor: &mut Executor<'_, T>,
    mut panel: MatMut<'_, T>,
    place: Place<'_>,
    t: MatMut<'_, T>,
) -> Panel<T> {
    let width = panel.cols();
    let (tau, partners) = eliminate_first_columns(executor, panel.as_mut(), width, place.pivot);
    complete(executor, panel.as_ref(), &tau, Swaps::new(place.first, partners), t)
}

/// Builds `T`, column by column, for reflections that were made one at a time.
fn complete<T: Scalar>(
    executor: &mut Executor<'_, T>,
    panel: MatRef<'_, T>,
    tau: &[T],
    swaps: Swaps,
    t: MatMut<'_, T>,
) -> Panel<T> {
    let (rows, width) = (panel.rows(), panel.cols());
    executor.enter(Phase::BlockFactor);
    let worker = executor.leader();
    block_factor(&mut worker.multiplier, panel, tau, t);
    worker.count(Cost::gram::<T>(rows, width) + Cost::flops::<T>([width, width, width]));
    executor.enter(Phase::Panel);
    Panel { r11: upper(panel.block(..width, ..)), swaps }
}
