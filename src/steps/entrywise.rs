//! Single passes over a matrix: copying, scaling, and column norms.

use std::ops::Range;

use rqrcp_kernels::product::Rhs;
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar, norms};

use super::{Executor, Worker};
use crate::meter::Cost;
use crate::schedule::partition;
use crate::tuning;
use crate::tuning::TALL;

/// Takes the rows and the columns of a block, and the block itself.
type BlockChange<'f, T> = dyn Fn(Range<usize>, Range<usize>, MatMut<'_, T>) + Sync + 'f;

/// Calls `change` on disjoint blocks that cover `a`, with the rows and columns of each.
/// It may read `sources` other matrices of the same shape.
pub(crate) fn for_blocks<T: Scalar>(
    executor: &mut Executor<'_, T>,
    a: MatMut<'_, T>,
    sources: usize,
    change: &BlockChange<'_, T>,
) {
    let (rows, cols) = (a.rows(), a.cols());
    if rows == 0 || cols == 0 {
        return;
    }
    let cost = |words: usize| Cost::write(words) + Cost::read(sources * words);
    let workers = executor.workers_for(cost(rows * cols));
    if rows < TALL * cols {
        return executor.for_columns(workers, a, &|worker, cols, block| {
            worker.count(cost(rows * cols.len()));
            change(0..rows, cols, block);
        });
    }
    executor.run(
        workers,
        &mut partition::rows(a, &partition::even(rows, workers, 16)),
        |worker, (rows, block)| {
            worker.count(cost(rows.len() * cols));
            change(rows.clone(), 0..cols, block.as_mut());
        },
    );
}

pub(crate) fn copy<T: Scalar>(executor: &mut Executor<'_, T>, to: MatMut<'_, T>, from: MatRef<'_, T>) {
    for_blocks(executor, to, 1, &|rows, cols, mut block| block.copy_from(from.block(rows, cols)));
}

pub(crate) fn copy_adjoint<T: Scalar>(
    executor: &mut Executor<'_, T>,
    to: MatMut<'_, T>,
    from: MatRef<'_, T>,
) {
    for_blocks(executor, to, 1, &|rows, cols, mut block| block.copy_adjoint_from(from.block(cols, rows)));
}

/// Copies the columns `picked` of `from`, times `factor`.
pub(crate) fn gather<T: Scalar>(
    executor: &mut Executor<'_, T>,
    to: MatMut<'_, T>,
    from: MatRef<'_, T>,
    picked: &[usize],
    factor: f64,
) {
    for_blocks(executor, to, 1, &|rows, cols, block| {
        gather_block(block, from.block(rows, ..), &picked[cols], factor)
    });
}

/// As [`gather`], on one worker.
pub(crate) fn gather_block<T: Scalar>(
    mut to: MatMut<'_, T>,
    from: MatRef<'_, T>,
    picked: &[usize],
    factor: f64,
) {
    to.gather_from(from, picked);
    if factor != 1.0 {
        to.columns_mut().for_each(|column| column.iter_mut().for_each(|x| *x = x.scaled(factor)));
    }
}

pub(crate) fn fill<T: Scalar>(executor: &mut Executor<'_, T>, a: MatMut<'_, T>, value: T) {
    for_blocks(executor, a, 0, &|_, _, mut block| block.fill(value));
}

/// Has the team touch the pages of a fresh matrix of zeros, if its columns are short. Later steps that cut a few
/// columns by rows would all wait for the one worker that comes to each page first.
pub(crate) fn touch_pages<T: Scalar>(executor: &mut Executor<'_, T>, a: MatMut<'_, T>) {
    const PAGE_BYTES: usize = 4 << 10;
    const HUGE_PAGE_BYTES: usize = 2 << 20;
    let workers = executor.workers_for(Cost::write(a.rows() * a.cols()));
    if workers > 1 && a.rows() * size_of::<T>() < HUGE_PAGE_BYTES {
        let slabs = partition::even(a.cols(), workers, 1);
        executor.run(workers, &mut partition::cols(a, &slabs), |_, (_, slab)| {
            for column in slab.columns_mut() {
                column.iter_mut().step_by(PAGE_BYTES / size_of::<T>()).for_each(|entry| *entry = T::ZERO);
            }
        });
    }
}

/// The norm of each column, over this process's rows.
pub(crate) fn column_norms<T: Scalar>(executor: &mut Executor<'_, T>, a: Rhs<'_, T>) -> Vec<f64> {
    if a.rows() == 0 || a.cols() == 0 {
        return vec![0.0; a.cols()];
    }
    let workers = executor.workers_for(Cost::pass::<T>(a.rows() * a.cols()));
    let measure = |worker: &mut Worker<T>, block: Rhs<'_, T>, norms: &mut [f64]| {
        worker.count(Cost::pass::<T>(block.rows() * block.cols()));
        norms::listed_column_norms(worker.backend(), block, norms);
    };
    let mut norms = vec![0.0; a.cols()];
    if a.rows() <= tuning::NORM_BAND {
        executor.for_columns(workers, as_row(&mut norms), &|worker, cols, norms| {
            measure(worker, a.block(0..a.rows(), cols), norms.into_row());
        });
        return norms;
    }
    let (bands, slabs) =
        (partition::fixed(a.rows(), tuning::NORM_BAND), partition::even(a.cols(), workers, 1));
    let (mut by_band, mut tasks) = (Mat::zeros(a.cols(), bands.len()), Vec::new());
    for (band, out) in bands.iter().zip(by_band.as_mut_slice().chunks_mut(a.cols())) {
        tasks.extend(
            partition::slice(out, &slabs).into_iter().map(|(slab, out)| (a.block(band.clone(), slab), out)),
        );
    }
    executor.run(workers, &mut tasks, |worker, (block, out)| measure(worker, *block, out));
    norms::column_norms(executor.backend(), by_band.as_ref().to_adjoint().as_ref(), &mut norms);
    norms
}

/// The largest [`magnitude`] in each row of `a`, once its columns are multiplied by their `units`.
pub(crate) fn row_sizes<T: Scalar>(
    executor: &mut Executor<'_, T>,
    a: MatRef<'_, T>,
    units: &[f64],
) -> Vec<f64> {
    let (mut sizes, bands) = (vec![0.0; a.rows()], partition::fixed(a.rows(), tuning::SIZED_ROWS));
    let workers = executor.workers_for(Cost::read(a.rows() * a.cols()));
    executor.run(workers, &mut partition::slice(&mut sizes, &bands), |worker, (rows, sizes)| {
        sizes.copy_from_slice(&band_sizes(a.block(rows.clone(), ..), &|j| units[j]));
        worker.count(Cost::read(rows.len() * a.cols()));
    });
    sizes
}

/// As [`row_sizes`], on one worker.
pub(crate) fn band_sizes<T: Scalar>(a: MatRef<'_, T>, units: &dyn Fn(usize) -> f64) -> Vec<f64> {
    let mut sizes = vec![0.0; a.rows()];
    for (column, unit) in a.columns().zip((0..).map(units)) {
        for (size, &entry) in sizes.iter_mut().zip(column) {
            let own = unit * magnitude(entry);
            *size = if own > *size { own } else { *size };
        }
    }
    sizes
}

pub(crate) fn is_finite<T: Scalar>(entries: &[T]) -> bool {
    entries.iter().all(|entry| entry.real().is_finite() && entry.imag().is_finite())
}

/// Within `√2` of the modulus, and far cheaper.
pub(crate) fn magnitude<T: Scalar>(entry: T) -> f64 {
    if T::IS_COMPLEX { entry.real().abs() + entry.imag().abs() } else { entry.real().abs() }
}

/// The least of some `sizes` that is not zero, over the largest. It is one if all are zero.
#[inline(never)]
pub(crate) fn size_range(sizes: &[f64]) -> f64 {
    let most = largest(sizes);
    sizes.iter().filter(|&&size| size > 0.0).fold(1.0, |least, size| (size / most).min(least))
}

/// A number for each column of a matrix, as a row that can be dealt out along with that matrix.
pub(crate) fn as_row(numbers: &mut [f64]) -> MatMut<'_, f64> {
    let count = numbers.len();
    MatMut::from_slice(numbers, 1, count).expect("it has that shape")
}

/// The places of some `keys`, from the largest key to the smallest. Equal ones keep their order.
pub(crate) fn descending_order(keys: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..keys.len()).collect();
    order.sort_by(|&i, &j| keys[j].total_cmp(&keys[i]));
    order
}

/// The largest of some norms, or zero.
#[inline(never)]
pub(crate) fn largest(norms: &[f64]) -> f64 {
    let larger = |best: f64, norm: f64| if norm > best { norm } else { best };
    // Several maxima at once, which do not wait for one another.
    let (groups, rest) = norms.as_chunks::<8>();
    let maxima =
        groups.iter().fold([0.0; 8], |best, group| std::array::from_fn(|i| larger(best[i], group[i])));
    maxima.iter().chain(rest).copied().fold(0.0, larger)
}

/// The largest power of two that is at most `x`, for a positive `x` that is not subnormal.
pub(crate) fn power_of_two_below(x: f64) -> f64 {
    f64::from_bits(x.to_bits() & f64::INFINITY.to_bits())
}
