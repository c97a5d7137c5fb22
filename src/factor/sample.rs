//! Pivots from a random sample `B = Ω·Â` of the trailing matrix, and the guard on its update.
//!
//! The update subtracts, so each column of `B` keeps an error of `ε` times the norm it was drawn
//! with. The guard draws a new sample when that error is about to matter, or when `R₁₁` is too
//! close to singular for the formula.

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::Plan;
use super::pivoting::Pivoting;
use super::trailing::{Block, Trailing};
use crate::meter::Phase;
use crate::phases::entrywise::{largest, local_column_norms};
use crate::phases::panel::Panel;
use crate::phases::permute::Swaps;
use crate::phases::select::select;
use crate::phases::sketch::Gaussian;
use crate::phases::update_sample::update_sample;
use crate::schedule::{Crew, Slot};

/// What becomes of a sample once a block of pivots has been taken from it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Renewal {
    Update,
    Redraw,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// There is no sample of the current trailing matrix.
    Missing,
    /// The guard has rejected the sample. A new one is drawn after this many blocks without.
    Rejected { wait: usize },
    /// The sample is good, and has been updated so many times.
    Current { updates: usize },
}

pub(super) struct Sample<T> {
    renewal: Renewal,
    state: State,
    gaussian: Gaussian,
    /// The rows of the matrix, over all processes.
    matrix_rows: usize,
    /// `Ω`, with a column for each of this process's rows.
    omega: Mat<T>,
    /// `B`, with a column for each column of the matrix.
    b: Mat<T>,
    norms: Vec<f64>,
    norms_when_drawn: Vec<f64>,
    /// How many samples in a row fell abruptly to rounding error in a single block.
    collapses: u32,
    /// The Frobenius norm of `B` after its last update.
    total: f64,
}

impl<T: Scalar> Sample<T> {
    /// Draws nothing yet: a matrix of one block needs no sample.
    pub(super) fn new(crew: &mut Crew<'_, T>, plan: &Plan, renewal: Renewal) -> Self {
        let (rows, cols) = if plan.rank > 0 { (crew.processes.local(plan.rows), plan.cols) } else { (0, 0) };
        Self {
            renewal,
            state: State::Missing,
            gaussian: Gaussian::new(plan.seed),
            matrix_rows: plan.rows,
            omega: crew.take(Slot::Random, plan.sample_rows(), rows),
            b: crew.take(Slot::Sample, plan.sample_rows(), cols),
            norms: vec![0.0; cols],
            norms_when_drawn: vec![0.0; cols],
            collapses: 0,
            total: 0.0,
        }
    }

    pub(super) fn release(self, crew: &mut Crew<'_, T>) {
        crew.give_back(Slot::Random, self.omega);
        crew.give_back(Slot::Sample, self.b);
    }

    /// A sample that replaces a rejected one takes the old `Ω`'s last columns, as the update does
    /// in effect. On a tall matrix, new random numbers would cost half as much as the sketch.
    fn draw(&mut self, crew: &mut Crew<'_, T>, matrix: &impl Trailing<T>, done: usize) {
        let top = crew.processes.local(done);
        if self.state == State::Missing {
            self.gaussian.fill(crew, self.omega.block_mut(.., top..));
        }
        crew.enter(Phase::Sketch);
        matrix.sketch(crew, self.omega.block(.., top..), done, self.b.block_mut(.., done..));
        let finished = done * self.b.rows();
        crew.combine(&mut self.b.as_mut_slice()[finished..], |a, b| a + b);

        self.norms[done..].copy_from_slice(&local_column_norms(crew, self.b.block(.., done..)));
        self.norms_when_drawn.copy_from_slice(&self.norms);
        self.state = State::Current { updates: 0 };
    }

    fn permute(&mut self, crew: &mut Crew<'_, T>, swaps: &Swaps) {
        swaps.apply(crew, self.b.as_mut());
        swaps.apply_to(&mut self.norms);
        swaps.apply_to(&mut self.norms_when_drawn);
    }

    /// Takes a finished block out of the sample, and returns the largest norm that is left. None if
    /// the block is too close to singular for that.
    fn update(
        &mut self,
        crew: &mut Crew<'_, T>,
        block: &Block,
        panel: &Panel<T>,
        r12: MatRef<'_, T>,
    ) -> Option<f64> {
        self.permute(crew, &panel.swaps);
        let omega_norm = Gaussian::norm_bound::<T>(self.b.rows(), self.matrix_rows);
        let (sample, norms) = (self.b.block_mut(.., block.start..), &mut self.norms[block.end..]);
        update_sample(crew, sample, norms, panel.r11.as_ref(), r12, omega_norm).then(|| largest(norms))
    }

    /// The factor by which `Ω` is expected to lengthen a column.
    fn stretch(&self) -> f64 {
        ((self.b.rows() * if T::IS_COMPLEX { 2 } else { 1 }) as f64).sqrt()
    }

    /// A matrix like all ones leaves rounding error that again has low rank, so sample after
    /// sample collapses. All but the first are far below the rounding error of `A`, where the order
    /// of columns is worth little. So each collapse in a row quadruples the wait for the next sample.
    fn reject(&mut self, has_collapsed: bool) {
        self.collapses = if has_collapsed { self.collapses + 1 } else { 0 };
        self.state = State::Rejected { wait: 4usize.saturating_pow(self.collapses.saturating_sub(1)) - 1 };
    }
}

impl<T: Scalar, M: Trailing<T>> Pivoting<T, M> for Sample<T> {
    fn choose(&mut self, crew: &mut Crew<'_, T>, matrix: &M, block: &Block) -> Swaps {
        if block.end == self.b.cols() {
            // All the columns that are left go into the panel, which orders them.
            return Swaps::default();
        }
        match self.state {
            State::Current { .. } => {}
            State::Missing => self.draw(crew, matrix, block.start),
            State::Rejected { wait: 0 } => {
                crew.count_resketch();
                self.draw(crew, matrix, block.start);
            }
            State::Rejected { wait } => {
                self.state = State::Rejected { wait: wait - 1 };
                return Swaps::default();
            }
        }
        let chosen = select(crew, self.b.block(.., block.start..), &self.norms[block.start..], block.len());
        let swaps = Swaps::bringing_forward(block.start, &chosen);
        self.permute(crew, &swaps);
        swaps
    }

    fn advance(&mut self, crew: &mut Crew<'_, T>, block: &Block, panel: &Panel<T>, r12: MatRef<'_, T>) {
        let State::Current { updates } = self.state else { return };
        if self.renewal == Renewal::Redraw {
            self.state = State::Missing;
            return;
        }
        let at_first = largest(&self.norms_when_drawn[block.end..]);
        let least = T::EPSILON.sqrt() * at_first;

        // No column that is left is much longer than the last pivot. If even that is too short, the
        // update would be in vain.
        let last_pivot = self.stretch() * panel.r11[(block.len() - 1, block.len() - 1)].modulus();
        let now = if last_pivot < least { Some(last_pivot) } else { self.update(crew, block, panel, r12) };
        if now.is_some_and(|now| now >= least) {
            self.total = norm(crew.backend(), &self.norms[block.end..]);
            self.collapses = 0;
            self.state = State::Current { updates: updates + 1 };
        } else {
            let is_spent = updates == 0 && now.is_none_or(|now| now < 64.0 * T::EPSILON * at_first);
            let left = now.unwrap_or(0.0) / self.stretch();
            self.reject(is_spent && falls_abruptly(panel.r11.as_ref(), left));
        }
    }

    fn trailing_norm(&self) -> Option<f64> {
        matches!(self.state, State::Current { .. }).then(|| self.total / self.stretch())
    }
}

/// Whether the diagonal of `r11`, followed by the norm that is `left`, has a gap. Low rank makes one.
/// Graded rows fall steadily instead, and their order is worth a new sample however small they are.
fn falls_abruptly<T: Scalar>(r11: MatRef<'_, T>, left: f64) -> bool {
    let sizes: Vec<f64> = (0..r11.cols()).map(|j| r11[(j, j)].modulus()).chain([left]).collect();
    sizes.windows(2).any(|pair| pair[1] <= T::EPSILON.sqrt().sqrt() * pair[0])
}
