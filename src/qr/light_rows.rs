//! What it takes for blocks of reflections to keep the digits of light rows, as single ones do.
//!
//! Cox and Higham showed that Householder's method with column pivoting has small errors in each row, if the heavy rows come
//! first. A block forms all its inner products from the columns as they were before it. The terms for reflection `l` are then as
//! large as `sₗ = maxᵢ |yᵢₗ|·mᵢ`, where `mᵢ = maxₗ |yᵢₗ·rₗₗ|` is the size of row `i`. `T` passes their errors on to each later reflection
//! `k`, which leaves `ε·|yᵢₖ|·maxₗ |tₗₖ|·sₗ` in that row. This is far above `ε·mᵢ` only if the row is light, and heavy rows have
//! cancelled within the block.

use rqrcp_kernels::householder::unit_lower;
use rqrcp_kernels::{MatRef, Scalar};

use super::update::Block;
use crate::meter::{Cost, Phase};
use crate::plan::Context;
use crate::schedule::partition;
use crate::steps::entrywise::{band_sizes, largest, magnitude, size_range};

/// The factor by which the error in a row may exceed that row's own rounding error.
const GROWTH: f64 = 32.0;

/// The rows that are measured at a time.
const BAND: usize = 512;

/// The least and the largest of some `sizes` that are not zero.
pub(super) fn extremes(sizes: &[f64]) -> [f64; 2] {
    let positive = sizes.iter().filter(|&&size| size > 0.0);
    positive.fold([f64::INFINITY, 0.0], |[least, most], &size| [least.min(size), most.max(size)])
}

/// Whether rows within these extremes can bear the rounding errors of one another.
pub(super) fn are_even([least, most]: [f64; 2]) -> bool {
    most <= GROWTH * least
}

/// How many of a `block`'s reflections can be applied together. `y` has this process's rows of its factored panel.
pub(super) fn count_harmless<T: Scalar>(
    context: &mut Context<'_, T>,
    block: &Block,
    y: MatRef<'_, T>,
    r11: MatRef<'_, T>,
    t: MatRef<'_, T>,
) -> usize {
    let pivot = |k: usize| r11[(k, k)].modulus();
    let Some(first) = (1..block.len()).find(|&k| !are_even([pivot(k), pivot(0)])) else { return block.len() };
    let top = context.processes.owns(block.start).then(|| unit_lower(y.block(..block.len(), ..)));
    let below = y.block(top.as_ref().map_or(0, |top| top.rows()).., ..);
    // If the heavy rows come first and the last one has its share of the panel, none is light.
    let has_its_share = |last: usize| {
        4.0 * (y.rows() as f64).sqrt() * band_sizes(below.block(last.., ..), &pivot)[0] >= pivot(0)
    };
    if context.processes.is_alone() && below.rows().checked_sub(1).is_some_and(has_its_share) {
        return block.len();
    }

    context.enter(Phase::Norms);
    let bands = partition::fixed(below.rows(), BAND).into_iter().map(|band| below.block(band, ..));
    let bands = top.iter().map(|top| top.as_ref()).chain(bands);
    // For each reflection, these are the largest `|yᵢₖ|·mᵢ` and the largest `|yᵢₖ|/mᵢ`.
    let mut maxima = vec![0.0; 2 * block.len()];
    let mut tasks = Vec::from_iter(bands.map(|band| (band, maxima.clone())));
    let cost = |rows: usize| Cost::pass::<T>(rows * block.len());
    let workers = context.executor.workers_for(cost(y.rows()));
    context.executor.run(workers, &mut tasks, |worker, (band, maxima)| {
        let sizes = band_sizes(*band, &pivot);
        let inverses = Vec::from_iter(sizes.iter().map(|size| 1.0 / size.max(f64::MIN_POSITIVE)));
        let mut terms = vec![0.0; sizes.len()];
        for (place, most) in maxima.iter_mut().enumerate() {
            let (column, weights) = (band.col(place / 2), [&sizes, &inverses][place % 2]);
            let weighted = column.iter().zip(weights).map(|(&entry, weight)| weight * magnitude(entry));
            terms.iter_mut().zip(weighted).for_each(|(term, own)| *term = own);
            *most = largest(&terms);
        }
        worker.count(cost(band.rows()));
    });
    for (_, own) in tasks {
        maxima.iter_mut().zip(own).for_each(|(most, own)| *most = own.max(*most));
    }
    context.combine(&mut maxima, f64::max);
    let is_harmless =
        |k: usize| (0..=k).all(|l| magnitude(t[(l, k)]) * maxima[2 * l] * maxima[2 * k + 1] <= 2.0 * GROWTH);
    (first..block.len()).find(|&k| !is_harmless(k)).unwrap_or(block.len())
}

/// Whether reflections `y` that were all formed from `A` itself may have spoiled light rows. That takes pivots, on this
/// `diagonal`, which have fallen most of the way to the rounding error of the heavy ones.
pub(super) fn are_spoiled<T: Scalar>(y: MatRef<'_, T>, diagonal: &[f64]) -> bool {
    let level = T::EPSILON.powf(2.0 / 3.0);
    if size_range(diagonal) > level {
        return false;
    }
    let below = y.block(diagonal.len().., ..);
    let top = unit_lower(y.block(..diagonal.len(), ..));
    let sizes = [top.as_ref(), below].map(|rows| band_sizes(rows, &|k| diagonal[k])).concat();
    size_range(&sizes) < T::EPSILON.sqrt()
}
