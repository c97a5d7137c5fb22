//! How far a factorization has come, and when it stops.

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::triangular::upper;
use rqrcp_kernels::{MatRef, Scalar};

use super::update::{Block, Trailing};
use crate::Error;
use crate::factors::{Extent, Residual};
use crate::limits::ScaledNorm;
use crate::meter::Phase;
use crate::plan::{Context, Plan};
use crate::steps::entrywise::largest;
use crate::steps::residual::row_norms;

pub(crate) struct Stopping<'a> {
    pub(crate) plan: &'a Plan,
    /// The size of each finished diagonal entry of `R`.
    diagonal: Vec<f64>,
    /// Followed only if the factorization may stop short.
    residual: Option<Residual>,
    /// The error if it does not.
    rounding: f64,
    /// The column at which to stop for now.
    end: usize,
    /// Whether the last block was close to underflow.
    near_underflow: bool,
    breakdown: Option<usize>,
}

impl<'a> Stopping<'a> {
    /// Starts on a matrix of this `size`.
    pub(crate) fn new<T: Scalar>(plan: &'a Plan, size: ScaledNorm) -> Self {
        let may_stop_short = !plan.limits.is_none() || plan.rank < plan.rows.min(plan.cols);
        Self {
            plan,
            diagonal: Vec::with_capacity(plan.rank),
            residual: may_stop_short.then(|| Residual::new::<T>(plan, size, plan.rounding_error::<T>())),
            rounding: if size.norm > 0.0 { plan.rounding_error::<T>() } else { 0.0 },
            end: plan.rank,
            near_underflow: false,
            breakdown: None,
        }
    }

    /// The columns factored so far.
    pub(crate) fn done(&self) -> usize {
        self.diagonal.len()
    }

    /// The columns before the cutoff, if that has been met.
    fn cut(&self) -> Option<usize> {
        self.plan.limits.cut(&self.diagonal, self.plan.keep)
    }

    /// Hands out no column from `end` on, until this is called again.
    pub(crate) fn stop_at(&mut self, end: usize) {
        self.end = end;
    }

    /// Takes note of the `column`, if any, from which the pivots cannot be trusted.
    pub(crate) fn note_breakdown(&mut self, column: Option<usize>) {
        self.breakdown = self.breakdown.or(column);
    }

    /// Whether there may be a block after this one.
    pub(crate) fn continues_after(&self, block: &Block) -> bool {
        block.end < self.end
    }

    /// The next columns to factor, if any. `rough` is an estimate of the trailing matrix's norm,
    /// which is zero only if that matrix is.
    pub(crate) fn next_block<T: Scalar>(
        &mut self,
        context: &mut Context<'_, T>,
        matrix: &mut dyn Trailing<T>,
        rough: Option<f64>,
    ) -> Result<Option<Block>, Error> {
        let (&Plan { cols, rank, block, .. }, done) = (self.plan, self.done());
        if done >= self.end || self.cut().is_some() {
            return Ok(None);
        }
        context.monitor.check()?;
        // Past the rank of a matrix like all ones, each block of a classical or unpivoted method
        // leaves rounding errors of the last one's rounding errors. Subnormal ones are slow.
        let is_zero = rough == Some(0.0)
            || (self.near_underflow && largest(&trailing_norms(context, matrix, done)) < T::MIN_POSITIVE);
        if let Some(residual) = &mut self.residual {
            if is_zero {
                residual.set(0.0);
            }
            if residual.is_met(rough, || trailing_norm(context, matrix, done)) {
                return Ok(None);
            }
        }
        if is_zero {
            matrix.finish_with_zeros(context, done)?;
            self.diagonal.resize(rank, 0.0);
            if let Some(residual) = &mut self.residual {
                residual.take(std::iter::repeat_n(0.0, rank - done));
            }
            self.plan.report_progress(context, self.done());
            return Ok(None);
        }
        context.executor.set_working_set(matrix.rows_from(done), cols - done, block);
        Ok(Some(context.processes.block_within(done..self.end, block)))
    }

    /// Takes note of a finished block's rows of `R`. What lies below the diagonal of `r11` is not read.
    pub(crate) fn record<T: Scalar>(
        &mut self,
        context: &mut Context<'_, T>,
        r11: MatRef<'_, T>,
        r12: MatRef<'_, T>,
    ) {
        let first = self.diagonal.len();
        context.executor.meter.record_block(r11.cols().min(1));
        self.diagonal.extend((0..r11.cols()).map(|j| r11[(j, j)].modulus()));
        self.near_underflow = largest(&self.diagonal[first..]) < T::MIN_POSITIVE / T::EPSILON;
        if let Some(residual) = &mut self.residual {
            residual.take(row_norms(&mut context.executor, upper(r11).as_ref(), r12));
        }
        self.plan.report_progress(context, self.done());
    }

    pub(crate) fn finish<T: Scalar>(
        mut self,
        context: &mut Context<'_, T>,
        matrix: &mut dyn Trailing<T>,
    ) -> Extent {
        let reached = self.diagonal.len();
        let limit = self.cut().unwrap_or(reached);
        let is_complete = reached == self.plan.rows.min(self.plan.cols);
        if let Some(residual) = self.residual.as_mut().filter(|residual| residual.is_in_doubt()) {
            residual.set(if is_complete { 0.0 } else { trailing_norm(context, matrix, reached) });
        }
        let total = self.residual.as_ref().map(Residual::total);
        let (kept, error) = self.residual.map_or((reached, self.rounding), |residual| residual.finish(limit));
        self.diagonal.truncate(kept);
        Extent {
            diagonal: self.diagonal,
            reached,
            error,
            total,
            breakdown: self.breakdown.filter(|&column| column < kept),
        }
    }
}

fn trailing_norms<T: Scalar>(
    context: &mut Context<'_, T>,
    matrix: &mut dyn Trailing<T>,
    done: usize,
) -> Vec<f64> {
    context.enter(Phase::Residual);
    matrix.column_norms(context, done, &Vec::from_iter(done..matrix.permutation().len()))
}

fn trailing_norm<T: Scalar>(context: &mut Context<'_, T>, matrix: &mut dyn Trailing<T>, done: usize) -> f64 {
    norm(context.backend(), &trailing_norms(context, matrix, done))
}
