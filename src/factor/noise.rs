//! Telling when all that is left of a column is rounding error, so that it need not be factored.
//!
//! It is not enough that the column has shrunk to `ε` times its norm in `A`, since the rest may lie in rows
//! that were that small to begin with. Each entry must also be at the level of the errors that the reflections
//! have made in its own row. Setting such a column to zero is backward stable by columns and by rows.

use rqrcp_kernels::{MatRef, Scalar};

use super::trailing::Finished;
use super::{Context, Plan};
use crate::meter::Cost;
use crate::phases::permute::Swaps;
use crate::schedule::partition;

/// The most that is left of such a column, in units of `ε` times its norm in `A`.
const COLUMN_LEVEL: f64 = 8.0;

/// The most in one entry, in the same units times the size of its row. Errors vary from entry to entry.
const ENTRY_LEVEL: f64 = 64.0;

pub(super) struct Noise {
    /// For each column of `A·P`, `ε` times its norm in `A`.
    levels: Vec<f64>,
    /// For each reflection, its pivot over that column's norm in `A`.
    shares: Vec<f64>,
    /// For each of this process's last rows, the largest entry that a pivot column has had there, if `A` had
    /// columns of unit norm. Only the first `counted` reflections are in it, since most matrices never need it.
    row_sizes: Vec<f64>,
    counted: usize,
}

impl Noise {
    /// Starts after `done` columns of a matrix whose whole columns have these `norms`.
    pub(super) fn new<T: Scalar>(plan: &Plan, norms: &[f64], done: usize) -> Self {
        let mut levels: Vec<f64> = norms.iter().map(|norm| T::EPSILON * norm).collect();
        Swaps::bringing_forward(0, &plan.fixed).apply_to(&mut levels);
        Self { levels, shares: vec![0.0; done], row_sizes: Vec::new(), counted: done }
    }

    pub(super) fn permute(&mut self, swaps: &Swaps) {
        swaps.apply_to(&mut self.levels);
    }

    /// Takes note of a finished block.
    pub(super) fn record<T: Scalar>(&mut self, Finished { block, r11, .. }: &Finished<'_, T>) {
        let levels = self.levels[block.clone()].iter().enumerate();
        let share =
            |(i, level): (usize, &f64)| T::EPSILON * r11[(i, i)].modulus() / level.max(f64::MIN_POSITIVE);
        self.shares.extend(levels.map(share));
    }

    /// What [`is_suspect`] compares each column with.
    pub(super) fn levels(&self) -> &[f64] {
        &self.levels
    }

    /// Those of the `suspects` that are rounding error. `stored` has this process's rows of `[Y Â]`.
    pub(super) fn confirm<T: Scalar>(
        &mut self,
        context: &mut Context<'_, T>,
        stored: MatRef<'_, T>,
        suspects: &[usize],
    ) -> Vec<usize> {
        self.measure_rows(context, stored);
        let mut exceeds: Vec<usize> = vec![0; suspects.len()];
        let workers: usize = context.executor.workers_for(Cost::pass::<T>(stored.rows() * suspects.len()));
        let mut tasks = partition::slice(&mut exceeds, &partition::even(suspects.len(), workers, 8));
        context.executor.run(workers, &mut tasks, |worker, (places, exceeds)| {
            for (&j, exceeds) in suspects[places.clone()].iter().zip(exceeds.iter_mut()) {
                let found: Option<usize> =
                    first_above(stored.col(j), &self.row_sizes, ENTRY_LEVEL * self.levels[j]);
                worker.count(Cost::pass::<T>(found.unwrap_or(stored.rows())));
                *exceeds = usize::from(found.is_some());
            }
        });
        context.combine(&mut exceeds, usize::max);
        suspects.iter().zip(exceeds).filter_map(|(&j, exceeds)| (exceeds == 0).then_some(j)).collect()
    }

    /// Brings the sizes of the `stored` rows up to date.
    fn measure_rows<T: Scalar>(&mut self, context: &mut Context<'_, T>, stored: MatRef<'_, T>) {
        self.row_sizes.drain(..self.row_sizes.len().saturating_sub(stored.rows()));
        self.row_sizes.resize(stored.rows(), 0.0);
        let (y, shares): (MatRef<'_, T>, &[f64]) =
            (stored.block(.., self.counted..self.shares.len()), &self.shares[self.counted..]);
        let workers: usize = context.executor.workers_for(Cost::pass::<T>(y.rows() * y.cols()));
        let mut tasks = partition::slice(&mut self.row_sizes, &partition::even(y.rows(), workers, 16));
        context.executor.run(workers, &mut tasks, |worker, (rows, sizes)| {
            for (column, share) in y.block(rows.clone(), ..).columns().zip(shares) {
                for (size, &entry) in sizes.iter_mut().zip(column) {
                    let here: f64 = share * magnitude(entry);
                    *size = if here > *size { here } else { *size };
                }
            }
            worker.count(Cost::pass::<T>(rows.len() * y.cols()));
        });
        self.counted = self.shares.len();
    }
}

/// Whether a column of this `level` has shrunk enough, and is not zero, if at `most` so much is left of it.
pub(super) fn is_suspect(most: f64, level: f64) -> bool {
    (most > 0.0) & (most <= COLUMN_LEVEL * level)
}

/// About the first row in which `column` exceeds `level` times the row's size. It takes a few at a time, in vectors.
fn first_above<T: Scalar>(column: &[T], sizes: &[f64], level: f64) -> Option<usize> {
    const RUN: usize = 32;
    let exceeds = |(entries, sizes): (&[T], &[f64])| {
        entries.iter().zip(sizes).fold(false, |any, (&entry, size)| any | (magnitude(entry) > level * size))
    };
    column.chunks(RUN).zip(sizes.chunks(RUN)).position(exceeds).map(|run| RUN * run)
}

/// Within `√2` of the modulus, and far cheaper.
fn magnitude<T: Scalar>(entry: T) -> f64 {
    entry.real().abs() + entry.imag().abs()
}
