//! Finding the means that a [`Centred`] matrix has taken off its columns.

use rqrcp_kernels::compensated::CompensatedSum;
use rqrcp_kernels::product::Lhs;
use rqrcp_kernels::{Mat, Scalar};

use crate::error::refuse;
use crate::meter::{Cost, Phase};
use crate::operand::{Centred, Operand, Part, scan};
use crate::plan::Context;
use crate::schedule::partition;
use crate::{Error, Sparse, tuning};

/// A sparse column is shifted if its mean makes up this share of its norm. Nearly all its entries are then stored.
const DOMINANT: f64 = 0.99;

/// A sparse matrix in which the columns with large means have had them subtracted, so that products lose no digits.
pub(super) struct Shifted<T> {
    matrix: Sparse<T>,
    shifts: Vec<T>,
}

impl<T: Scalar> Shifted<T> {
    /// None unless `a` is sparse and has such a column.
    pub(super) fn if_needed(context: &mut Context<'_, T>, a: &Operand<'_, T>) -> Result<Option<Self>, Error> {
        let Operand::Sparse(sparse) = a else { return Ok(None) };
        let root = (sparse.rows() as f64).sqrt();
        // Shifting by one of its entries leaves a constant column exactly zero.
        let shift = |(j, (mean, norm)): (usize, (T, f64))| {
            let entries = sparse.columns.column(j, 0..sparse.rows()).map(|(_, entry)| entry);
            let distance = |entry: &T| (*entry - mean).modulus();
            let is_dominant = mean.modulus() > DOMINANT * norm / root;
            is_dominant
                .then(|| entries.min_by(|a, b| distance(a).total_cmp(&distance(b))))
                .flatten()
                .unwrap_or(T::ZERO)
        };
        let shifts: Vec<T> = column_means(context, a)?
            .into_iter()
            .zip(a.column_norms(context)?)
            .enumerate()
            .map(shift)
            .collect();
        if shifts.iter().all(|&shift| shift == T::ZERO) {
            return Ok(None);
        }
        Ok(Some(Self { matrix: Sparse::from_adjoint(sparse.columns.shifted(&shifts)?.adjoint()?)?, shifts }))
    }
}

/// `a` less its column means, and those means.
pub(super) fn centre<'a, T: Scalar>(
    context: &mut Context<'_, T>,
    a: &'a Operand<'_, T>,
    shifted: Option<&'a Shifted<T>>,
) -> Result<(Centred<'a, T>, Vec<T>), Error> {
    refuse(&[(!context.processes.is_alone(), "center", "off on several processes")])?;
    let uncentred = shifted.map_or(a.borrowed(), |shifted| Operand::Sparse(&shifted.matrix));
    let means = if a.is_dense() {
        dense_means(context, a)
    } else {
        column_means(context, &uncentred)?.into_iter().map(|mean| [mean, T::ZERO]).collect()
    };
    let centred = Centred { uncentred, means };
    if !centred.means.iter().all(|[high, _]| high.modulus().is_finite()) {
        return scan(context, a).and(Err(Error::ResultOverflow));
    }
    let shift = |j: usize| shifted.map_or(T::ZERO, |shifted| shifted.shifts[j]);
    let means: Vec<T> =
        centred.means.iter().enumerate().map(|(j, &[high, low])| high + low + shift(j)).collect();
    Ok((centred, means))
}

/// For each column, the norm of the term that cancels in a product with `a`. Nothing does if it is dense.
pub(super) fn cancelled<T: Scalar>(a: &Centred<'_, T>) -> Vec<f64> {
    let root = if a.uncentred.is_dense() { 0.0 } else { (a.uncentred.shape().0 as f64).sqrt() };
    a.means.iter().map(|[high, _]| root * high.modulus()).collect()
}

/// Each mean as the sum of two numbers, in one pass. The sums are as good as in twice the precision of `T`.
fn dense_means<T: Scalar>(context: &mut Context<'_, T>, a: &Operand<'_, T>) -> Vec<[T; 2]> {
    context.enter(Phase::Scan);
    let ((rows, cols), zero) = (a.shape(), [CompensatedSum::new(0.0); 2]);
    // With a power of two, the terms are exact and their sum cannot overflow.
    let (weight, all) = (1.0 / rows.next_power_of_two() as f64, Vec::from_iter(0..cols));
    let bands = partition::even(rows, tuning::svd::mean_bands(rows, cols), tuning::TILE_TERMS);
    let blocks =
        bands.iter().flat_map(|band| all.chunks(tuning::TILE_LENGTH).map(move |picked| (band, picked)));
    let mut tasks = Vec::from_iter(blocks.map(|(band, picked)| (band, picked, vec![zero; picked.len()])));
    let workers = context.executor.workers_for(Cost::pass::<T>(rows * cols));
    context.executor.run(workers, &mut tasks, |worker, (band, picked, sums)| {
        for top in band.clone().step_by(tuning::TILE_TERMS) {
            let mut tile = worker.take_scratch(tuning::TILE_TERMS.min(band.end - top), picked.len());
            a.read_tile(tile.as_mut(), Part::new(top, picked, 1.0));
            tile.as_ref().columns().zip(&mut *sums).for_each(|(column, sum)| add_all(sum, column, weight));
            worker.scratch = tile;
        }
        worker.count(Cost::pass::<T>(band.len() * picked.len()));
    });
    let mut totals = vec![zero; cols];
    for (&j, sum) in tasks.iter().flat_map(|(_, picked, sums)| picked.iter().zip(sums)) {
        totals[j].iter_mut().zip(sum).for_each(|(total, &sum)| total.add_sum(sum));
    }
    let count = weight * rows.max(1) as f64;
    let halves = |sum: CompensatedSum<f64>| {
        let ([large, small], high) = (sum.parts(), T::from_real(sum.get() / count).real());
        [high, ((-high).mul_add(count, large) + small) / count]
    };
    totals
        .into_iter()
        .map(|sums| sums.map(halves))
        .map(|[re, im]| [0, 1].map(|half| T::from_parts(re[half], im[half])))
        .collect()
}

/// Adds the entries of a `column` times a `weight` to the `sums` of the real and the imaginary parts.
fn add_all<T: Scalar>(sums: &mut [CompensatedSum<f64>; 2], column: &[T], weight: f64) {
    const LANES: usize = 8;
    let (runs, rest) = bytemuck::cast_slice::<T, T::Real>(column).as_chunks::<LANES>();
    let (mut large, mut small) = ([0.0; LANES], [0.0; LANES]);
    let mut add = |lane: usize, part: T::Real| {
        let (mut sum, term) = (CompensatedSum::new(large[lane]), weight * part.real());
        if T::EPSILON > f64::EPSILON {
            large[lane] += term;
        } else {
            sum.add(term);
            (large[lane], small[lane]) = (sum.parts()[0], small[lane] + sum.parts()[1]);
        }
    };
    runs.iter().for_each(|run| (0..LANES).for_each(|lane| add(lane, run[lane])));
    rest.iter().enumerate().for_each(|(lane, &part)| add(lane, part));
    (0..LANES).for_each(|lane| {
        sums[lane % T::PARTS].add_sum(CompensatedSum::from_parts([large[lane], small[lane]]))
    });
}

/// Those of any other matrix, from a product.
fn column_means<T: Scalar>(context: &mut Context<'_, T>, a: &Operand<'_, T>) -> Result<Vec<T>, Error> {
    context.enter(Phase::Scan);
    let (rows, cols) = a.shape();
    let weight = 1.0 / rows.next_power_of_two() as f64;
    let (weights, mut sums) =
        (Mat::try_from_fn(rows, 1, |_, _| T::from_real(weight))?, Mat::try_zeros(1, cols)?);
    let (lhs, all) = (Lhs::new(weights.as_ref()).adjoint(), Vec::from_iter(0..cols));
    a.multiply_from_left(context, sums.as_mut(), lhs, Part::new(0, &all, 1.0))?;
    let total = weight * rows.max(1) as f64;
    Ok(sums.as_slice().iter().map(|sum| T::from_parts(sum.real() / total, sum.imag() / total)).collect())
}
