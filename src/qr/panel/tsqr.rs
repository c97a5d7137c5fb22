//! Tall-skinny QR (Demmel, Grigori, Hoemmen and Langou).
//!
//! Bands of rows are factored independently, each in one worker's cache. Their triangles are
//! stacked and factored in the same way, until one is left. Going back down, each band multiplies
//! its reflections by its part of the stack's `Q`.
//!
//! [Light rows](crate::qr::light_rows) keep their digits only if the columns are pivoted before they are reflected. So a
//! band of uneven rows pivots for itself, and its triangle goes up with the columns put back in their places.

use std::ops::Range;

use rqrcp_kernels::householder::{block_factor, expand_block, expansion, factor_panel, factor_pivoted};
use rqrcp_kernels::reconstruct::reconstruct;
use rqrcp_kernels::triangular::{copy_upper, upper};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::householder::{Panel, Place, factor_directly};
use crate::meter::{Cost, Phase};
use crate::processes::Processes;
use crate::qr::light_rows::{are_even, extremes};
use crate::schedule::partition;
use crate::steps::Executor;
use crate::steps::entrywise::{band_sizes, descending_order};
use crate::steps::product::multiply_in_place;
use crate::tuning;

/// Factors a panel. The reflections are `Q·U⁻¹`, and `U⁻¹` joins in before the tree's last level is multiplied out.
pub(super) fn factor_by_tsqr<T: Scalar>(
    executor: &mut Executor<'_, T>,
    mut panel: MatMut<'_, T>,
    place: Place<'_>,
    t: MatMut<'_, T>,
) -> Panel<T> {
    let width = panel.cols();
    let (mut q, Panel { r11: r, swaps }) = tsqr(executor, panel.as_mut(), place, place.pivot);
    let own_top = q.top(executor, panel.as_ref());
    let mut top = place
        .processes
        .share_rows(&mut executor.meter, own_top.as_ref(), place.first, width)
        .as_ref()
        .to_mat();
    let mut m = Mat::identity(width, width);
    executor.enter(Phase::BlockFactor);
    reconstruct(executor.backend(), top.as_mut(), r.as_ref(), t, m.as_mut());
    executor.leader().count(Cost::flops::<T>([8 * width * width / 3, width]));
    executor.enter(Phase::Panel);

    q.multiply(executor, m.as_ref());
    q.expand(executor, panel.as_mut());
    if place.processes.owns(place.first) {
        panel.block_mut(..width, ..).copy_from(top.as_ref());
    }
    Panel { r11: upper(top.as_ref()), swaps }
}

/// The `Q` of `A·Π = Q·R`, with its largest factor not yet multiplied out.
struct ImplicitQ<T> {
    /// The rows of each band, whose reflections are in `A`, and its `T`. None if `A` is no taller
    /// than wide.
    bands: Vec<(Range<usize>, Mat<T>)>,
    /// The `Q` of the stacked triangles, or of `A` itself if there are no bands.
    stack: Mat<T>,
}

/// Goes up the tree. The bands depend on the shape alone, and none is wider than tall. It `minds_rows` until they
/// have proved to be even.
fn tsqr<T: Scalar>(
    executor: &mut Executor<'_, T>,
    a: MatMut<'_, T>,
    place: Place<'_>,
    minds_rows: bool,
) -> (ImplicitQ<T>, Panel<T>) {
    let (rows, width) = (a.rows(), a.cols());
    if rows <= width {
        let mut stack = a.as_ref().to_mat();
        let root = orthonormalize(executor, stack.as_mut(), place, minds_rows);
        return (ImplicitQ { bands: Vec::new(), stack }, root);
    }

    let pieces = partition::even(rows, (rows / tuning::tsqr_band::<T>(rows, width)).max(1), 16);
    let mut bands: Vec<_> = pieces.iter().map(|piece| (piece.clone(), Mat::zeros(width, width))).collect();
    let mut stack = Mat::zeros(bands.len() * width, width);
    let triangles = partition::rows(stack.as_mut(), &partition::fixed(bands.len() * width, width));
    let mut sizes = vec![[0.0; 2]; pieces.len()];
    let parts = partition::rows(a, &pieces).into_iter().zip(&mut bands).zip(triangles);
    let mut tasks: Vec<_> = parts.zip(&mut sizes).collect();
    let cost = |rows: usize| {
        Cost::flops::<T>([2, rows, width, width]) + Cost::gram::<T>(rows, width) + Cost::write(rows * width)
    };
    executor.run(
        executor.workers_for(cost(rows)),
        &mut tasks,
        |worker, ((((_, band), (_, t)), (_, triangle)), sizes)| {
            if minds_rows {
                **sizes = extremes(&band_sizes(band.as_ref(), &|_| 1.0));
            }
            let mut partners = Vec::new();
            if are_even(**sizes) {
                factor_panel(&mut worker.multiplier, band.as_mut(), t.as_mut());
            } else {
                let mut tau = vec![T::ZERO; width];
                partners = factor_pivoted(worker.backend(), band.as_mut(), &mut tau);
                block_factor(&mut worker.multiplier, band.as_ref(), &tau, t.as_mut());
            }
            copy_upper(triangle.as_mut(), band.block(..width, ..));
            partners.into_iter().enumerate().rev().for_each(|(j, partner)| triangle.swap_cols(j, partner));
            worker.count(cost(band.rows()));
        },
    );
    let mut finite = sizes.into_flattened();
    finite.retain(|size| size.is_finite());
    let root = orthonormalize(executor, stack.as_mut(), place, !are_even(extremes(&finite)));
    (ImplicitQ { bands, stack }, root)
}

impl<T: Scalar> ImplicitQ<T> {
    /// This process's first rows of `Q`: a square, if it has as many.
    fn top(&self, executor: &mut Executor<'_, T>, a: MatRef<'_, T>) -> Mat<T> {
        let Some((_, t)) = self.bands.first() else { return self.stack.clone() };
        let (worker, width) = (executor.leader(), a.cols());
        worker.count(Cost::flops::<T>([6, width, width, width]));
        expansion(&mut worker.multiplier, a.block(..width, ..), t.as_ref(), self.stack.block(..width, ..)).0
    }

    /// `Q ← Q·M`.
    fn multiply(&mut self, executor: &mut Executor<'_, T>, m: MatRef<'_, T>) {
        multiply_in_place(executor, self.stack.as_mut(), m);
    }

    /// Goes down the last level of the tree, and overwrites `a` with `Q`.
    fn expand(self, executor: &mut Executor<'_, T>, mut a: MatMut<'_, T>) {
        if self.bands.is_empty() {
            return a.copy_from(self.stack.as_ref());
        }
        let width = a.cols();
        let cost =
            |rows: usize| Cost::flops::<T>([2, rows + 2 * width, width, width]) + Cost::write(rows * width);
        let workers = executor.workers_for(cost(a.rows()));
        let pieces: Vec<_> = self.bands.iter().map(|(piece, _)| piece.clone()).collect();
        let mut tasks: Vec<_> = partition::rows(a, &pieces).into_iter().enumerate().collect();
        executor.run(workers, &mut tasks, |worker, (index, (_, band))| {
            let (t, square) =
                (&self.bands[*index].1, self.stack.block(*index * width..(*index + 1) * width, ..));
            expand_block(&mut worker.multiplier, band.as_mut(), t.as_ref(), square);
            worker.count(cost(band.rows()) + Cost::shared(width * width * usize::from(workers > 1)));
        });
    }
}

/// Overwrites `a` with the `Q` of `A·Π = Q·R`. The root alone decides `Π`.
fn orthonormalize<T: Scalar>(
    executor: &mut Executor<'_, T>,
    mut a: MatMut<'_, T>,
    place: Place<'_>,
    minds_rows: bool,
) -> Panel<T> {
    let width = a.cols();
    if a.rows() > width {
        let (q, root) = tsqr(executor, a.as_mut(), place, minds_rows);
        q.expand(executor, a);
        return root;
    }
    if !place.processes.is_alone() {
        return across_processes(executor, a, place);
    }
    let mut t = Mat::zeros(width, width);
    let root = factor_directly(executor, a.as_mut(), place, t.as_mut());
    let worker = executor.leader();
    expand_block(&mut worker.multiplier, a, t.as_ref(), Mat::identity(width, width).as_ref());
    worker.count(Cost::flops::<T>([6, width, width, width]));
    root
}

/// The top of the tree: each process has at most a square left, and all factor the whole stack. The rows were dealt
/// out in turns, so the heavy ones must be brought to the front again.
fn across_processes<T: Scalar>(
    executor: &mut Executor<'_, T>,
    mut a: MatMut<'_, T>,
    place: Place<'_>,
) -> Panel<T> {
    let width = a.cols();
    let (counts, own) = place.processes.counts(place.first..place.first + place.rows);
    let height = |counts: &[usize]| counts.iter().map(|&rows| rows.min(width)).sum::<usize>();
    let own_rows = height(&counts[..own])..height(&counts[..=own]);

    let mut stack = Mat::zeros(height(&counts), width);
    stack.block_mut(own_rows.clone(), ..).copy_from(a.as_ref());
    place.processes.sum(&mut executor.meter, stack.as_mut_slice());
    let sizes = band_sizes(stack.as_ref(), &|_| 1.0);
    let minds_rows = place.pivot && !are_even(extremes(&sizes));
    let order = if minds_rows { descending_order(&sizes) } else { Vec::from_iter(0..sizes.len()) };
    let mut sorted = Mat::from_fn(order.len(), width, |i, j| stack[(order[i], j)]);
    let root =
        orthonormalize(executor, sorted.as_mut(), Place { processes: Processes::ALONE, ..place }, minds_rows);
    for (place, &i) in order.iter().enumerate().filter(|(_, i)| own_rows.contains(i)) {
        let local = i - own_rows.start;
        a.block_mut(local..=local, ..).copy_from(sorted.block(place..=place, ..));
    }
    root
}
