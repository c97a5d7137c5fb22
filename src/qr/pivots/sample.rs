//! Pivots from a random sample `B = Ω·Â` of the trailing matrix, and the guard on its update.
//!
//! Each column of `B` is weighted to the true norm of its column of `Â`. The first pivot of a block
//! is then the longest column, and the later ones are closer to classical pivoting's.
//!
//! The update subtracts, so each column of `B` keeps an error of `ε` times the norm it was drawn
//! with. The guard draws a new sample when that error is about to matter, or when `R₁₁` is too
//! close to singular for the formula.

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::product::Mode;
use rqrcp_kernels::{Mat, Scalar};

use super::fold::Fold;
use super::norms::TrailingNorms;
use super::select::Selection;
use super::update_sample::update_sample;
use super::{Pivoting, Pivots, own};
use crate::Error;
use crate::meter::Phase;
use crate::method::Renewal;
use crate::options::Given;
use crate::own::Rule;
use crate::plan::{Context, Plan};
use crate::qr::update::{Block, Finished, Trailing};
use crate::steps::Slot;
use crate::steps::entrywise::{column_norms, largest};
use crate::steps::permute::Swaps;
use crate::steps::reflect::look_ahead::LookAhead;
use crate::steps::sketch::Gaussian;
use crate::tuning::Route;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// There is no sample of the current trailing matrix.
    Missing,
    /// The guard has rejected the sample.
    Rejected,
    /// The sample is good.
    Current,
}

/// The memory of `Ω` and `B`, which a sample borrows from the workspace.
pub(crate) struct SampleMemory<T> {
    /// `Ω`, with a column for each of this process's rows, or for each row that those are folded into.
    pub(crate) omega: Mat<T>,
    /// `B`, with a column for each column of the matrix.
    pub(crate) b: Mat<T>,
}

impl<T: Scalar> SampleMemory<T> {
    /// Lends it to `body`.
    pub(crate) fn lend<V>(
        context: &mut Context<'_, T>,
        plan: &Plan,
        body: impl FnOnce(&mut Context<'_, T>, &mut Self) -> V,
    ) -> V {
        let (rows, cols) =
            if plan.rank > 0 { (plan.sketched_rows(context.processes), plan.cols) } else { (0, 0) };
        let mut memory = Self {
            omega: context.executor.take(Slot::Random, plan.sample_rows(), rows),
            b: context.executor.take(Slot::Sample, plan.sample_rows(), cols),
        };
        let value = body(context, &mut memory);
        context.executor.give_back(Slot::Random, memory.omega);
        context.executor.give_back(Slot::Sample, memory.b);
        value
    }
}

pub(crate) struct Sample<'s, T> {
    renewal: Renewal,
    state: State,
    gaussian: Gaussian,
    given: &'s Given,
    /// A bound on the 2-norm of a Gaussian `Ω`, and the size of the last one over a Gaussian's.
    omega_norm: f64,
    omega_scale: f64,
    /// The rows into which the trailing matrix is folded before it meets `Ω`, if it is.
    folded_rows: Option<usize>,
    omega: &'s mut Mat<T>,
    b: &'s mut Mat<T>,
    /// The column norms of `B`.
    sample_norms: Vec<f64>,
    /// Those of `Â`: now, and when the sample was drawn.
    norms: TrailingNorms,
    norms_when_drawn: Vec<f64>,
}

impl<'s, T: Scalar> Sample<'s, T> {
    /// Draws nothing yet: a matrix of one block needs no sample.
    pub(crate) fn new(
        SampleMemory { omega, b }: &'s mut SampleMemory<T>,
        plan: &'s Plan,
        renewal: Renewal,
        norms: TrailingNorms,
    ) -> Self {
        let cols = b.cols();
        Self {
            renewal,
            state: State::Missing,
            gaussian: plan.gaussian(),
            given: &plan.given,
            omega_norm: Gaussian::norm_bound::<T>(b.rows(), plan.rows),
            omega_scale: 1.0,
            folded_rows: plan.folded_rows(),
            omega,
            b,
            sample_norms: vec![0.0; cols],
            norms,
            norms_when_drawn: vec![0.0; cols],
        }
    }

    /// Takes a new sample after `done` columns.
    fn draw(
        &mut self,
        context: &mut Context<'_, T>,
        matrix: &mut dyn Trailing<T>,
        done: usize,
    ) -> Result<(), Error> {
        context.executor.meter.resketches += usize::from(self.state == State::Rejected);
        if let Some(draw) = self.given.sketch() {
            let seed = self.gaussian.next_key(context.processes);
            own::sketch(context, (draw, seed), matrix, done, self.b.block_mut(.., done..))?;
        } else {
            self.sketch(context, matrix, done);
        }
        let finished = done * self.b.rows();
        context.sum(&mut self.b.as_mut_slice()[finished..]);

        let sample_norms = column_norms(&mut context.executor, self.b.block(.., done..).into());
        if self.given.sketch.is_some() {
            let expected = Gaussian::expected_norm::<T>(self.b.rows()) * self.norms.total();
            self.omega_scale = norm(context.backend(), &sample_norms) / expected;
        }
        self.sample_norms[done..].copy_from_slice(&sample_norms);
        self.norms_when_drawn.copy_from_slice(self.norms.as_slice());
        self.state = State::Current;
        Ok(())
    }

    /// `B = Ω·Â` for our own `Ω`. A sample that replaces a rejected one takes the old `Ω`'s last columns, as the update does
    /// in effect. On a tall matrix, new random numbers would cost half as much as the sketch.
    fn sketch(&mut self, context: &mut Context<'_, T>, matrix: &mut dyn Trailing<T>, done: usize) {
        let rows = matrix.rows_from(done);
        let used = match self.folded_rows {
            Some(folded) => 0..folded,
            None => self.omega.cols() - rows..self.omega.cols(),
        };
        if self.state == State::Missing {
            self.gaussian.fill(
                &mut context.executor,
                context.processes,
                self.omega.block_mut(.., used.clone()),
            );
        }
        context.enter(Phase::Sketch);
        let (gaussian, spare) = self.omega.block_mut(.., used.start..).split_at_col(used.len());
        let (gaussian, sample) = (gaussian.as_ref(), self.b.block_mut(.., done..));
        let fold =
            self.folded_rows.map(|folded| Fold::new(rows, folded, self.gaussian.next_key(context.processes)));
        fold.iter().for_each(|_| context.take(Route::Fold));
        match (fold, matrix.stored(context, done)) {
            (None, _) => matrix.sketch(context, gaussian, done, sample),
            (Some(fold), Some(stored)) => {
                let folded = fold.apply(&mut context.executor, stored.block(.., done..));
                context.multiply(sample, Mode::Set, gaussian, folded.as_ref());
                context.executor.give_back(Slot::Folded, folded);
            }
            (Some(fold), None) => {
                let mut omega = spare.into_block(.., ..rows);
                fold.multiply_from_left(&mut context.executor, omega.as_mut(), gaussian);
                matrix.sketch(context, omega.as_ref(), done, sample);
            }
        }
    }

    /// Our own choice of pivots for `block`, counted from its start.
    fn select(
        &self,
        context: &mut Context<'_, T>,
        matrix: &mut dyn Trailing<T>,
        block: &Block,
    ) -> Vec<usize> {
        let is_single = self.renewal == Renewal::Never;
        let selection = Selection {
            columns: self.b.block(.., block.start..),
            norms: &self.norms.as_slice()[block.start..],
            longest: self.norms.longest(),
            sample_norms: Some(&self.sample_norms[block.start..]),
            count: block.len(),
            // The norms could not vouch for a pivot with less left.
            least_share: if is_single { 0.0 } else { T::EPSILON },
            fall: self.norms.fall(),
        };
        if is_single {
            return selection.among(&mut context.executor, &Vec::from_iter(0..selection.norms.len()));
        }
        let mut chosen = Vec::new();
        matrix.meanwhile(context, &mut |executor| chosen = selection.by_tournament(executor));
        chosen
    }

    /// The choice of the caller's `rule`. If that is all too short, the longest column comes first.
    fn select_by(
        &self,
        context: &mut Context<'_, T>,
        rule: &Rule<T>,
        matrix: &mut dyn Trailing<T>,
        block: &Block,
    ) -> Result<Vec<usize>, Error> {
        let (columns, norms) =
            (&matrix.permutation()[block.start..].to_vec(), &self.norms.as_slice()[block.start..]);
        let sample = crate::own::Sample {
            matrix: self.b.block(.., block.start..),
            norms,
            columns,
            count: block.len(),
        };
        let mut chosen = Ok(Vec::new());
        matrix.meanwhile(context, &mut |executor| chosen = own::choose(executor, rule, sample));
        let mut chosen = chosen?;
        if let Some(longest) = self.norms.missing_leader(block.start, &chosen) {
            context.take(Route::LongestAdded);
            chosen.insert(0, longest);
            chosen.truncate(block.len());
        }
        Ok(chosen)
    }

    fn permute(&mut self, context: &mut Context<'_, T>, swaps: &Swaps) {
        if self.state == State::Current {
            swaps.apply(&mut context.executor, self.b.as_mut());
        }
        swaps.apply_to(&mut self.sample_norms);
        swaps.apply_to(&mut self.norms_when_drawn);
        self.norms.permute(swaps);
    }

    /// Whether the columns after `block` have shrunk so far that the sample's error matters.
    fn is_spent(&self, block: &Block) -> bool {
        self.norms.longest() < T::EPSILON.sqrt() * largest(&self.norms_when_drawn[block.end..])
    }

    /// Takes a finished block out of the sample, unless it is too close to singular for that.
    fn update(&mut self, context: &mut Context<'_, T>, rows: &Finished<'_, T>) -> bool {
        let &Finished { ref block, r11, r12, .. } = rows;
        let omega_norm = self.omega_scale * self.omega_norm;
        let (sample, norms) = (self.b.block_mut(.., block.start..), &mut self.sample_norms[block.end..]);
        update_sample(&mut context.executor, sample, norms, r11, r12, omega_norm)
    }
}

impl<T: Scalar, M: Trailing<T>> Pivoting<T, M> for Sample<'_, T> {
    fn choose(
        &mut self,
        context: &mut Context<'_, T>,
        matrix: &mut M,
        block: Block,
    ) -> Result<Pivots<T>, Error> {
        if block.end == self.b.cols() {
            // All the columns that are left go into the panel, which orders them.
            return Ok(Pivots::in_place(block));
        }
        if self.state != State::Current {
            self.draw(context, matrix, block.start)?;
        }
        let chosen = match self.given.rule() {
            Some(rule) => self.select_by(context, rule, matrix, &block)?,
            None => self.select(context, matrix, &block),
        };
        let pivots = Pivots::listed(block.start, &chosen);
        self.permute(context, &pivots.swaps);
        Ok(pivots)
    }

    fn look_ahead(&self) -> LookAhead {
        LookAhead::SelectionAndPanel
    }

    fn reorder(&mut self, context: &mut Context<'_, T>, swaps: &Swaps) {
        self.permute(context, swaps);
    }

    fn norms(&self) -> Option<&TrailingNorms> {
        Some(&self.norms)
    }

    fn downdate(&mut self, context: &mut Context<'_, T>, rows: &Finished<'_, T>) {
        self.norms.downdate(context, rows);
        if self.renewal == Renewal::Redraw {
            self.state = State::Missing;
        } else if self.state == State::Current && (self.is_spent(&rows.block) || !self.update(context, rows))
        {
            self.state = State::Rejected;
        }
    }

    fn refresh(&mut self, context: &mut Context<'_, T>, matrix: &mut M, block: &Block) {
        self.norms.refresh(context, matrix, block);
        if self.state == State::Current && self.is_spent(block) {
            self.state = State::Rejected;
        }
    }
}
