//! The course of a factorization from block to block: what is done, and when to stop.

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::{MatRef, Scalar};

use super::Plan;
use super::residual::Residual;
use super::trailing::{Block, Trailing};
use crate::Progress;
use crate::meter::Phase;
use crate::phases::entrywise::largest;
use crate::phases::residual::row_norms;
use crate::schedule::Crew;

pub(super) struct Course<'a> {
    plan: &'a Plan,
    /// The size of each finished diagonal entry of `R`.
    diagonal: Vec<f64>,
    /// Followed only if the factorization may stop short.
    residual: Option<Residual>,
    /// Whether the last block was close to underflow.
    is_fading: bool,
}

/// Where a factorization stopped.
pub(super) struct Extent {
    /// The size of each diagonal entry of `R` that is kept.
    pub(super) diagonal: Vec<f64>,
    /// The columns that were factored, which a tolerance can leave above those that are kept.
    pub(super) reached: usize,
    pub(super) error: f64,
}

impl<'a> Course<'a> {
    /// Starts on a matrix whose Frobenius norm is `total`.
    pub(super) fn new<T: Scalar>(plan: &'a Plan, total: f64) -> Self {
        let may_stop_short = plan.tolerance.is_some() || plan.rank < plan.rows.min(plan.cols);
        let residual = may_stop_short.then(|| Residual::new::<T>(total, plan.tolerance));
        Self { plan, diagonal: Vec::with_capacity(plan.rank), residual, is_fading: false }
    }

    /// Whether there may be a block after this one.
    pub(super) fn continues_after(&self, block: &Block) -> bool {
        block.end < self.plan.rank
    }

    /// The next columns to factor, if any. `rough` is an estimate of the trailing matrix's norm.
    pub(super) fn next_block<T: Scalar>(
        &mut self,
        crew: &mut Crew<'_, T>,
        matrix: &mut impl Trailing<T>,
        rough: Option<f64>,
    ) -> Option<Block> {
        let (&Plan { rows, cols, rank, block, .. }, done) = (self.plan, self.diagonal.len());
        if done == rank
            || self
                .residual
                .as_mut()
                .is_some_and(|residual| residual.is_met(rough, || trailing_norm(crew, matrix, done)))
        {
            return None;
        }
        if self.is_fading && matrix.flush_if_underflowed(crew, done) {
            self.diagonal.resize(rank, 0.0);
            self.residual.iter_mut().for_each(|residual| residual.vanish(rank));
            self.report_progress(crew);
            return None;
        }
        crew.set_working_set((crew.processes.local(rows) - crew.processes.local(done)) * (cols - done));
        Some(done..rank.min(done + block))
    }

    /// Takes note of a finished block's rows of `R`.
    pub(super) fn record<T: Scalar>(
        &mut self,
        crew: &mut Crew<'_, T>,
        r11: MatRef<'_, T>,
        r12: MatRef<'_, T>,
    ) {
        let first = self.diagonal.len();
        self.diagonal.extend((0..r11.cols()).map(|j| r11[(j, j)].modulus()));
        self.is_fading = largest(&self.diagonal[first..]) < T::MIN_POSITIVE / T::EPSILON;
        if let Some(residual) = &mut self.residual {
            residual.take(row_norms(crew, r11, r12));
        }
        self.report_progress(crew);
    }

    pub(super) fn finish<T: Scalar>(mut self, crew: &mut Crew<'_, T>, matrix: &impl Trailing<T>) -> Extent {
        let reached = self.diagonal.len();
        let is_complete = reached == self.plan.rows.min(self.plan.cols);
        if let Some(residual) = self.residual.as_mut().filter(|residual| residual.is_in_doubt()) {
            residual.set(if is_complete { 0.0 } else { trailing_norm(crew, matrix, reached) });
        }
        let (kept, error) = self.residual.map_or((reached, 0.0), |residual| residual.finish(reached));
        self.diagonal.truncate(kept);
        Extent { diagonal: self.diagonal, reached, error }
    }

    fn report_progress<T: Scalar>(&self, crew: &mut Crew<'_, T>) {
        if let Some(callback) = &self.plan.progress {
            let (factored, total) = (self.diagonal.len(), self.plan.rank);
            let fraction = self.plan.flops_until(factored) / self.plan.flops_until(total);
            crew.unpinned(|| callback.0(Progress { factored, total, fraction }));
        }
    }
}

fn trailing_norm<T: Scalar>(crew: &mut Crew<'_, T>, matrix: &impl Trailing<T>, done: usize) -> f64 {
    crew.enter(Phase::Residual);
    norm(crew.backend(), &matrix.column_norms(crew, done))
}
