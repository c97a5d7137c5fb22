//! Look-ahead: doing part of one block's update during the next block's other phases.
//!
//! Choosing pivots and factoring the panel cannot keep a large team busy. But they need only `R₁₂` and a few columns.
//! So the update forms all of `W`, and leaves `A −= Y·W` undone in its last rows. A column that is needed is brought
//! up to date at once, and its `W` becomes zero. Most workers then update the rest while a few go ahead.
//!
//! Every entry meets the same operations in the same order as it would have, so the bits do not change.

use std::ops::Range;

use rqrcp_kernels::product::{Blocking, Lhs, Mode, PackedLhs, Rhs, TILE_COLS};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use crate::meter::{Cost, Phase};
use crate::schedule::{Slab, partition};
use crate::steps::entrywise::gather_block;
use crate::steps::permute::Swaps;
use crate::steps::shared::ToPack;
use crate::steps::{Executor, Slot, Worker, shared};
use crate::tuning;
use crate::tuning::Route;

/// Work for a few workers, while the others update.
type NextStep<'f, T> = dyn FnMut(&mut Executor<'_, T>) + 'f;

/// What the next block does beside the postponed rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LookAhead {
    /// It factors its panel.
    Panel,
    /// It first chooses its pivots, without reading the matrix.
    SelectionAndPanel,
}

/// The rows of an update that are still to be done, in a band for selection and one for the panel. They are the last of the matrix.
pub(crate) struct Postponed<T> {
    w: Mat<T>,
    /// Whether each column has been brought up to date already.
    is_updated: Vec<bool>,
    /// `Y` in each band, and the rows of each that are left.
    y: [PackedLhs<T>; 2],
    heights: [usize; 2],
    /// The workers that go ahead.
    ahead: usize,
}

impl<T: Scalar> Postponed<T> {
    /// As much of an update by `width` reflections as will keep the other workers busy, if that is worth it.
    pub(crate) fn plan(
        executor: &mut Executor<'_, T>,
        next: LookAhead,
        rows: usize,
        width: usize,
        cols: usize,
    ) -> Option<Self> {
        let selects = next == LookAhead::SelectionAndPanel;
        let (ahead, heights) =
            executor.machine.look_ahead::<T>(executor.threads.workers(), selects, [rows, width, cols])?;
        executor.meter.record_route(Route::LookAhead);
        let (w, y) =
            (executor.take(Slot::Weights, width, cols), std::mem::take(executor.postponed_factors()));
        Some(Self { w, is_updated: vec![false; cols], y, heights, ahead })
    }

    /// How many rows are left.
    pub(crate) fn rows(&self) -> usize {
        self.heights.iter().sum()
    }

    /// Its `W`, and each of its packed factors with the part of `y` that belongs there.
    pub(crate) fn parts_to_fill<'y>(&mut self, y: Lhs<'y, T>) -> (MatMut<'_, T>, [ToPack<'_, 'y, T>; 2]) {
        let [first, middle] = [self.rows(), self.heights[1]].map(|left| y.rows() - left);
        let ([upper, lower], band) = (&mut self.y, |rows: Range<usize>| y.block(rows, 0..y.cols()));
        (self.w.as_mut(), [(upper, band(first..middle)), (lower, band(middle..y.rows()))])
    }

    /// The number of reflections, and that of the columns that they are to meet.
    pub(crate) fn shape(&self) -> (usize, usize) {
        (self.w.rows(), self.w.cols())
    }

    /// Follows an exchange among those columns, the first of which is number `first`.
    pub(crate) fn permute(&mut self, swaps: &Swaps, first: usize) {
        let pairs: Vec<(usize, usize)> = swaps.pairs().map(|(i, j)| (i - first, j - first)).collect();
        self.w.as_mut().swap_each(&pairs);
        pairs.into_iter().for_each(|(i, j)| self.is_updated.swap(i, j));
    }

    /// Brings the `listed` columns of `a` up to date. `y` and `a` have just the rows that are left.
    pub(crate) fn update_columns(
        &mut self,
        executor: &mut Executor<'_, T>,
        y: MatRef<'_, T>,
        a: MatMut<'_, T>,
        listed: &[usize],
    ) {
        let listed: Vec<usize> =
            listed.iter().copied().filter(|&j| !std::mem::replace(&mut self.is_updated[j], true)).collect();
        if listed.is_empty() {
            return;
        }
        let interrupted = executor.interrupt(Phase::Update);
        let workers = executor.workers_for(Cost::flops::<T>([2, a.rows(), y.cols(), listed.len()]));
        let bands =
            partition::even(a.rows(), workers.max(a.rows() / tuning::PASSED_LINES), tuning::BAND_UNIT / 2);
        executor.run(workers, &mut partition::rows(a, &bands), |worker, (rows, band)| {
            let mut copy = worker.take_scratch(rows.len(), listed.len());
            gather_block(copy.as_mut(), band.as_ref(), &listed, 1.0);
            let w = Rhs::gather(self.w.as_ref(), &listed);
            worker.multiply(copy.as_mut(), Mode::Subtract, y.block(rows.clone(), ..).into(), w);
            listed
                .iter()
                .zip(copy.as_ref().columns())
                .for_each(|(&j, from)| band.col_mut(j).copy_from_slice(from));
            worker.scratch = copy;
        });
        listed.iter().for_each(|&j| self.w.col_mut(j).fill(T::ZERO));
        executor.enter(interrupted);
    }

    /// Updates the first band that is left, or `all`, while a few workers do any `next` thing. `a` has
    /// the rows that are left, and all the columns that are not up to date.
    pub(crate) fn update_beside(
        &mut self,
        executor: &mut Executor<'_, T>,
        a: MatMut<'_, T>,
        all: bool,
        next: Option<&mut NextStep<'_, T>>,
    ) {
        let interrupted = executor.interrupt(Phase::Update);
        let heights = [self.heights[0], if all { self.heights[1] } else { 0 }];
        let (rows, cols, width) = (heights[0] + heights[1], a.cols(), self.w.rows());
        let workers = match next {
            Some(_) => self.ahead..executor.threads.workers(),
            None => 0..shared::workers(executor, cols, 2 * rows * width),
        };
        // The leader must have something to steal, even from a single worker.
        let deal = executor.deal(cols, workers.clone(), 4 * TILE_COLS..cols);
        let (w, blocking) = (self.w.block(.., self.w.cols() - cols..), executor.blocking());
        let work = |worker: &mut Worker<T>, slab: &mut Slab<'_, '_, T>| {
            let bands = [0..heights[0], heights[0]..rows];
            for (y, band) in self.y.iter().zip(bands).filter(|(_, band)| !band.is_empty()) {
                let products = slab
                    .parts()
                    .map(|(cols, part)| (part.into_block(band.clone(), ..), w.block(.., cols).into()));
                y.multiply_each(Mode::Subtract, &mut Vec::from_iter(products));
            }
            worker.count(slab_cost::<T>(blocking, rows, width, slab.cols()));
        };
        let mut a = deal.cut(a);
        let mut tasks = Vec::from_iter(a.slabs());
        match next {
            Some(next) => executor.run_beside(workers.start, &mut tasks, work, next),
            None => executor.run(workers.end, &mut tasks, work),
        }
        // These rows of a column that is lent go to the borrower, and later come back.
        let lent = 2 * rows * executor.holders.changes(&deal, false);
        let factor = Cost::shared_factor::<T>(blocking, rows * width, workers.len(), 2 * rows * width);
        executor.leader().count(factor + Cost::shared(lent));
        self.heights = [0, self.heights[1] - heights[1]];
        executor.enter(interrupted);
    }

    /// Gives its memory back.
    pub(crate) fn release(self, executor: &mut Executor<'_, T>) {
        executor.give_back(Slot::Weights, self.w);
        *executor.postponed_factors() = self.y;
    }
}

/// The cost of so many postponed `rows` of a slab of `cols` columns. Each slab reads `Y` again.
fn slab_cost<T: Scalar>(blocking: Blocking, rows: usize, width: usize, cols: usize) -> Cost {
    let again = Cost::read(rows * width).if_evicted::<T>(blocking, 2 * rows * width);
    Cost::flops::<T>([2, rows, width, cols]) + Cost::write(rows * cols) + again
}
