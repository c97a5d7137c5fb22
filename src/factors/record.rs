//! What a factorization leaves besides its two large factors.

use std::sync::OnceLock;

use rqrcp_kernels::{Mat, MatRef, Scalar};
use smallvec::SmallVec;

use super::{BlockFactors, Rank};
use crate::Warning;
use crate::limits::ScaledNorm;
use crate::operand::Scan;
use crate::plan::{Context, Plan};
use crate::steps::entrywise::largest;

/// An entry for each column, which takes no allocation for a small matrix.
pub(crate) type List<E> = SmallVec<[E; 64]>;

/// Where a factorization stopped.
pub(crate) struct Extent {
    /// The size of each diagonal entry of `R` that is kept.
    pub(crate) diagonal: Vec<f64>,
    /// The columns that were factored, which a tolerance can leave above those that are kept.
    pub(crate) reached: usize,
    pub(crate) error: f64,
    /// `‖A‖`, if following the error has told it.
    pub(crate) total: Option<f64>,
    /// The first kept column, if any, that was chosen after the paper's sample update had broken down.
    pub(crate) breakdown: Option<usize>,
}

/// The small results, which every process has.
#[derive(Clone, Debug)]
pub(crate) struct Record<T: Scalar> {
    pub(crate) permutation: List<usize>,
    /// The size of each diagonal entry of `R`.
    pub(crate) diagonal: List<f64>,
    pub(crate) tau: List<T>,
    pub(crate) error: f64,
    /// The power of two that `A` was scaled by on the way, and the Frobenius norm it then had.
    pub(crate) factor: f64,
    pub(crate) scaled_norm: f64,
    /// The reflections that were made, which a tolerance can leave above those that are kept.
    pub(crate) reached: usize,
    /// The first rows of `A`, if the factors may have [lost](crate::qr::lost_rows) the digits of light ones.
    pub(crate) first_rows: Option<Mat<T>>,
    /// The column from which the paper's sample update gave arbitrary pivots, if it did.
    breakdown: Option<usize>,
    pub(super) block: usize,
    /// The factors of the reflections that were made in blocks.
    t: BlockFactors<T>,
    /// If others were made one at a time, the factors of all, once `Q` is first needed.
    completed_t: OnceLock<BlockFactors<T>>,
}

impl<T: Scalar> Record<T> {
    /// Without `tau`, every reflection is in `t` or is the identity.
    pub(crate) fn new(
        plan: &Plan,
        permutation: Vec<usize>,
        extent: Extent,
        scan: &Scan,
        t: BlockFactors<T>,
        tau: Option<Vec<T>>,
    ) -> Self {
        let Extent { diagonal, error, total, reached, breakdown } = extent;
        let diagonal: List<f64> = diagonal.iter().map(|entry| (entry / scan.factor).min(T::MAX)).collect();
        let mut tau = tau.unwrap_or_else(|| t.tau(diagonal.len()));
        tau.truncate(diagonal.len());
        let whole =
            Self::complete(plan, permutation.into(), diagonal, tau.into(), total.unwrap_or(scan.total));
        Self { error, factor: scan.factor, reached, breakdown, t, ..whole }
    }

    /// For a full factorization of a matrix with this Frobenius `norm`, made without scaling or blocks.
    #[inline]
    pub(crate) fn complete(
        plan: &Plan,
        permutation: List<usize>,
        diagonal: List<f64>,
        tau: List<T>,
        norm: f64,
    ) -> Self {
        let (error, reached) = (if norm > 0.0 { plan.rounding_error::<T>() } else { 0.0 }, diagonal.len());
        Self {
            permutation,
            diagonal,
            tau,
            error,
            factor: 1.0,
            scaled_norm: norm,
            reached,
            first_rows: None,
            breakdown: None,
            block: plan.block,
            t: BlockFactors::empty(),
            completed_t: OnceLock::new(),
        }
    }

    /// Keeps only the first `count` columns, which leaves this relative `error`.
    pub(crate) fn truncate(&mut self, count: usize, error: f64) {
        self.diagonal.truncate(count);
        self.tau.truncate(count);
        self.error = error;
    }

    /// That of `A`.
    pub(crate) fn size(&self) -> ScaledNorm {
        ScaledNorm { factor: self.factor, norm: self.scaled_norm }
    }

    /// The factors of all the reflections, which are stored in `y`.
    pub(super) fn block_factors(&self, context: &mut Context<'_, T>, y: MatRef<'_, T>) -> &BlockFactors<T> {
        let is_filled = self.tau.iter().skip(self.t.filled()).all(|&tau| tau == T::ZERO);
        if is_filled && self.t.block() > 0 {
            return &self.t;
        }
        self.completed_t.get_or_init(|| self.t.completed(context, y, &self.tau, self.block))
    }

    /// The place to which each column of `A` went.
    pub(crate) fn places(&self) -> Vec<usize> {
        let mut places = vec![0; self.permutation.len()];
        self.permutation.iter().enumerate().for_each(|(place, &column)| places[column] = place);
        places
    }

    /// The order of the largest leading triangle of `R` whose diagonal is above rounding error.
    /// Kept columns may be short by nature, so they need only be nonzero.
    pub(crate) fn invertible(&self, plan: &Plan) -> usize {
        let threshold = T::EPSILON / 4.0 * largest(&self.diagonal);
        let least = |j: usize| if j < plan.keep { 0.0 } else { threshold };
        self.diagonal.iter().enumerate().take_while(|&(j, &entry)| entry > least(j)).count()
    }

    /// The kept columns that depend on those before them, at the threshold `rcond`.
    pub(crate) fn dependent_kept(&self, plan: &Plan, rcond: f64) -> Vec<usize> {
        let threshold = rcond * largest(&self.diagonal);
        let kept = plan.fixed.iter().zip(&self.diagonal).take(plan.keep);
        kept.filter(|&(_, &entry)| entry <= threshold).map(|(&j, _)| j).collect()
    }

    /// The warnings that these small results show the need for.
    pub(crate) fn warnings(&self, plan: &Plan, rank: &Rank) -> Vec<Warning> {
        let columns = self.dependent_kept(plan, rank.rcond);
        let is_unrevealed = !plan.method.reveals_rank() && (1..self.diagonal.len()).contains(&rank.count);
        let warnings = [
            plan.check_tolerance::<T>(self.size(), self.diagonal.len(), self.error),
            (!columns.is_empty()).then_some(Warning::DependentKeptColumns { columns }),
            self.breakdown.map(|column| Warning::SampleUpdateBrokeDown { column }),
            is_unrevealed.then_some(Warning::RankNotRevealed),
            rank.warning.clone(),
        ];
        warnings.into_iter().flatten().collect()
    }
}
