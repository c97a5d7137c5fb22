//! Tall-skinny QR (Demmel, Grigori, Hoemmen and Langou).
//!
//! Bands of rows are factored independently, each in one worker's cache. Their triangles are
//! stacked and factored in the same way, until one is left. Going back down, each band multiplies
//! its reflections by its part of the stack's `Q`.

use rqrcp_kernels::householder::{expand_block, factor_panel};
use rqrcp_kernels::triangular::copy_upper;
use rqrcp_kernels::{Mat, MatMut, Scalar};

use super::panel::{Panel, Place, factor_directly};
use crate::meter::Cost;
use crate::schedule::{Crew, partition};

/// Overwrites `a` with the `Q` of `A·Π = Q·R`.
pub(super) fn orthonormalize<T: Scalar>(
    crew: &mut Crew<'_, T>,
    mut a: MatMut<'_, T>,
    place: Place,
) -> Panel<T> {
    let width = a.cols();
    if a.rows() > width {
        return through_bands(crew, a, place);
    }
    if !crew.processes.is_alone() {
        return across_processes(crew, a, place);
    }
    let mut t = Mat::zeros(width, width);
    let root = factor_directly(crew, a.as_mut(), place, t.as_mut());
    let worker = crew.leader();
    expand_block(&mut worker.multiplier, a, t.as_ref(), Mat::identity(width, width).as_ref());
    worker.count(Cost::flops::<T>(6 * width.pow(3)));
    root
}

/// One level of the tree. The bands depend on the shape alone, and none is wider than tall.
fn through_bands<T: Scalar>(crew: &mut Crew<'_, T>, a: MatMut<'_, T>, place: Place) -> Panel<T> {
    let width = a.cols();
    let count = (a.rows() / (8 * width).max(384)).max(1);
    let cost = |rows: usize| Cost::flops::<T>(2 * rows * width * width) + Cost::write(rows * width);
    let workers = crew.workers_for(cost(a.rows()));
    let pieces = partition::even(a.rows(), count, if count > 1 { 16 } else { 1 });
    let mut bands: Vec<_> =
        partition::rows(a, &pieces).into_iter().map(|(_, band)| (band, Mat::zeros(width, width))).collect();

    let squares = partition::fixed(count * width, width);
    let mut stack = Mat::zeros(count * width, width);
    let mut up: Vec<_> = bands.iter_mut().zip(partition::rows(stack.as_mut(), &squares)).collect();
    crew.run(workers, &mut up, |worker, ((band, t), (_, triangle))| {
        factor_panel(&mut worker.multiplier, band.as_mut(), t.as_mut());
        copy_upper(triangle.as_mut(), band.block(..width, ..));
        worker.count(cost(band.rows()) + Cost::flops::<T>(band.rows() * width * width));
    });

    let root = orthonormalize(crew, stack.as_mut(), place);

    let mut down: Vec<_> = bands.iter_mut().zip(squares).collect();
    crew.run(workers, &mut down, |worker, ((band, t), square)| {
        expand_block(&mut worker.multiplier, band.as_mut(), t.as_ref(), stack.block(square.clone(), ..));
        worker.count(cost(band.rows() + 2 * width) + Cost::shared(width * width * usize::from(workers > 1)));
    });
    root
}

/// The top of the tree: each process has at most a square left, and all factor the whole stack.
fn across_processes<T: Scalar>(crew: &mut Crew<'_, T>, mut a: MatMut<'_, T>, place: Place) -> Panel<T> {
    let width = a.cols();
    let (counts, own) = crew.processes.counts(place.first..place.first + place.rows);
    let height = |counts: &[usize]| counts.iter().map(|&rows| rows.min(width)).sum::<usize>();
    let own_rows = height(&counts[..own])..height(&counts[..=own]);

    let mut stack = Mat::zeros(height(&counts), width);
    stack.block_mut(own_rows.clone(), ..).copy_from(a.as_ref());
    crew.sum(&mut stack);
    let root = crew.replicated(|crew| orthonormalize(crew, stack.as_mut(), place));
    a.copy_from(stack.block(own_rows, ..));
    root
}
