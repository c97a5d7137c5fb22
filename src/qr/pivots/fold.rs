//! A sparse sketch, which folds a matrix into far fewer rows in one pass.
//!
//! The rows are cut into bands as high as the result. Each row gets a random weight, each band is
//! rotated by a random number of rows, and the bands are added up. Lengths and angles among a few
//! columns survive that roughly, so a Gaussian `Ω` can sample the result in place of the matrix.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rqrcp_kernels::matvec::add_weighted;
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use crate::meter::Cost;
use crate::steps::entrywise::for_blocks;
use crate::steps::{Executor, Slot};

/// The sparse matrix `S` that does this.
pub(crate) struct Fold<T> {
    /// The rows of the result.
    rows: usize,
    /// Each band has a window of these, which so stay in cache.
    weights: Vec<T>,
    /// For each band, its rotation and the start of its window.
    bands: Vec<[usize; 2]>,
}

impl<T: Scalar> Fold<T> {
    /// A fold of so many rows `from` into so many `rows`, by the random numbers of `key`.
    pub(crate) fn new(from: usize, rows: usize, key: u64) -> Self {
        let mut stream = Xoshiro256PlusPlus::seed_from_u64(key);
        // Plain signs would cancel equal entries exactly, so the sizes vary a little too.
        let weight = |_| {
            let uniform = (stream.random::<f64>() - 0.5) / 2.0;
            T::from_real(uniform + 0.875f64.copysign(uniform))
        };
        let weights: Vec<T> = (0..2 * rows).map(weight).collect();
        let bands = (0..from.div_ceil(rows)).map(|_| [(); 2].map(|()| stream.random_range(0..rows)));
        Self { rows, weights, bands: bands.collect() }
    }

    /// `S·A`. Give it back to [`Slot::Folded`].
    pub(crate) fn apply(&self, executor: &mut Executor<'_, T>, a: MatRef<'_, T>) -> Mat<T> {
        let mut folded = executor.take(Slot::Folded, self.rows, a.cols());
        let cost = |cols: usize| Cost::pass::<T>(a.rows() * cols) + Cost::write(self.rows * cols);
        let workers = executor.workers_for(cost(a.cols()));
        executor.for_columns(workers, folded.as_mut(), &|worker, cols, mut slab| {
            for (sums, column) in slab.columns_mut().zip(a.block(.., cols.clone()).columns()) {
                sums.fill(T::ZERO);
                for (band, &[shift, window]) in column.chunks(self.rows).zip(&self.bands) {
                    let (head, tail) = band.split_at(band.len().min(self.rows - shift));
                    let (head_weights, tail_weights) =
                        self.weights[window..][..band.len()].split_at(head.len());
                    add_weighted(worker.backend(), &mut sums[shift..][..head.len()], head_weights, head);
                    add_weighted(worker.backend(), &mut sums[..tail.len()], tail_weights, tail);
                }
            }
            worker.count(cost(cols.len()));
        });
        folded
    }

    /// `product = G·S`, for a matrix that cannot be folded but only multiplied.
    pub(crate) fn multiply_from_left(
        &self,
        executor: &mut Executor<'_, T>,
        product: MatMut<'_, T>,
        g: MatRef<'_, T>,
    ) {
        for_blocks(executor, product, 0, &|rows, cols, mut block| {
            for (column, j) in block.columns_mut().zip(cols) {
                let ([shift, window], place) = (self.bands[j / self.rows], j % self.rows);
                let (from, weight) =
                    (&g.col((place + shift) % self.rows)[rows.clone()], self.weights[window + place]);
                column.iter_mut().zip(from).for_each(|(to, &from)| *to = from * weight);
            }
        });
    }
}
