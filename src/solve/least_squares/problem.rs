//! The scaled matrix, factored so that its rank can be trusted.

use std::sync::OnceLock;

use rqrcp_kernels::{MatMut, MatRef, Scalar};

use super::weights::{RowWeights, UNEVEN};
use crate::Error;
use crate::factors::{Condition, Factors, Rank};
use crate::plan::{Context, Plan};
use crate::qr::{factor_input, triangle_alone};
use crate::solve::equilibrate::Equilibrated;
use crate::steps::entrywise::largest;
use crate::steps::permute::sort_rows;
use crate::tuning::Route;

/// `A·D·P ≈ Q·[R₁₁ R₁₂]`, with `rank` rows in `R`.
#[derive(Clone, Debug)]
pub(crate) struct Problem<T: Scalar> {
    pub(super) plan: Plan,
    pub(super) a: Equilibrated<T>,
    /// If there are any, the rows of `a` have been sorted by them.
    weights: Option<RowWeights>,
    pub(super) qr: Factors<'static, T>,
    /// The numerical rank that `qr` shows, and as much of it as a solve can use.
    pub(super) verdict: Rank,
    pub(crate) rank: usize,
    /// That of `R₁₁`.
    pub(super) condition: Condition,
    /// Whether the rows are uneven, once a solve has had to look.
    is_uneven: OnceLock<bool>,
}

impl<T: Scalar> Problem<T> {
    /// A tall matrix that is well conditioned needs only `R`. Most others are factored once. One that
    /// turns out ill conditioned is factored again if its rows have very different weights, or if its
    /// diagonal hides a lower rank.
    pub(super) fn factor(
        context: &mut Context<'_, T>,
        plan: &Plan,
        a: Equilibrated<T>,
    ) -> Result<Self, Error> {
        if let Some(qr) = triangle_alone(context, plan, a.matrix.as_ref()) {
            let verdict = Rank::at(plan, &qr.record.diagonal, plan.rcond);
            let condition = qr.condition(context, plan.cols);
            let (plan, rank) = (plan.clone(), verdict.count);
            if rank == plan.cols && condition.bears_squaring::<T>() && !condition.hides_rank(plan.rcond) {
                context.take(Route::SemiNormal);
                return Ok(Self {
                    plan,
                    a,
                    weights: None,
                    qr,
                    verdict,
                    rank,
                    condition,
                    is_uneven: OnceLock::new(),
                });
            }
        }
        // The few rows of a wide matrix cost little to sort, and so are sorted at once.
        let is_wide = plan.rows < plan.cols;
        let weights = if is_wide { RowWeights::if_uneven(context, a.matrix.as_ref()) } else { None };
        let mut problem = Self::sort_and_factor(context, plan, a, weights)?;
        let is_suspect = problem.condition.is_poor()
            || problem.rank < problem.qr.factored()
            || problem.verdict.without_suspects.is_some();
        if is_suspect
            && !is_wide
            && let Some(weights) = RowWeights::if_uneven(context, problem.a.matrix.as_ref())
        {
            problem = Self::sort_and_factor(context, plan, problem.a, Some(weights))?;
        }
        problem.revealed(context)
    }

    /// The same problem by strong pivoting, if its diagonal hides a lower rank.
    pub(super) fn revealed(mut self, context: &mut Context<'_, T>) -> Result<Self, Error> {
        if self.plan.is_strong || !self.condition.hides_rank(self.plan.rcond) {
            return Ok(self);
        }
        let (strong, weights) = (Plan { is_strong: true, ..self.plan.clone() }, self.weights.take());
        Self::factor_once(context, strong, self.a, weights)
    }

    fn sort_and_factor(
        context: &mut Context<'_, T>,
        plan: &Plan,
        mut a: Equilibrated<T>,
        weights: Option<RowWeights>,
    ) -> Result<Self, Error> {
        if let Some(weights) = &weights {
            context.take(Route::SortedRows);
            sort_rows(&mut context.executor, a.matrix.as_mut(), &weights.order);
        }
        Self::factor_once(context, plan.clone(), a, weights)
    }

    pub(super) fn factor_once(
        context: &mut Context<'_, T>,
        plan: Plan,
        a: Equilibrated<T>,
        weights: Option<RowWeights>,
    ) -> Result<Self, Error> {
        let qr = factor_input(context, &plan, a.matrix.as_ref().into())?;
        let verdict = qr.rank(context, &plan);
        // However low the threshold, a solve cannot use a pivot below the lightest row's rounding error.
        let diagonal = &qr.record.diagonal;
        let least =
            T::EPSILON / 4.0 * largest(diagonal) * weights.as_ref().map_or(1.0, |weights| weights.range);
        let rank = verdict.count.min(diagonal.iter().take_while(|&&entry| entry > least).count());
        let condition = qr.condition(context, rank);
        Ok(Self { plan, a, weights, qr, verdict, rank, condition, is_uneven: OnceLock::new() })
    }

    /// Whether `qr` has no reflections, so that `Q` is known only as `A·D·P·R⁻¹`.
    pub(super) fn is_q_implied(&self) -> bool {
        self.qr.reflectors().rows() < self.plan.rows
    }

    pub(super) fn r11(&self) -> MatRef<'_, T> {
        self.qr.stored_r().block(..self.rank, ..self.rank)
    }

    /// Whether the pivots that count have fallen most of the way to rounding level.
    pub(super) fn has_no_gap(&self) -> bool {
        self.condition.number() * T::EPSILON.sqrt() > 1.0
    }

    /// Whether all that lies beyond the rank is rounding error, and far below the last singular value before it.
    pub(super) fn drops_only_rounding(&self) -> bool {
        let diagonal = &self.qr.record.diagonal;
        let level = self.plan.rounding_level::<T>().min(0.01 / self.condition.number());
        diagonal.len() == self.plan.rows.min(self.plan.cols)
            && diagonal.get(self.rank).is_none_or(|&next| next <= level * diagonal[0])
    }

    /// A bound on the share of a solution's error that a step of refinement leaves. It is known only for a square
    /// system whose rows and columns are of even size, and is otherwise infinite, since small unknowns may then matter.
    pub(super) fn contraction(&self) -> f64 {
        let is_square = [self.plan.rows, self.plan.cols] == [self.rank; 2];
        // The rows of a matrix that is ill conditioned have been looked at.
        let is_even =
            self.condition.is_poor() && !self.has_light_rows() && UNEVEN * self.a.least_unit() >= 1.0;
        if is_square && is_even { T::EPSILON * self.condition.number() } else { f64::INFINITY }
    }

    /// Whether the columns are of even size and well conditioned.
    pub(super) fn is_even(&self) -> bool {
        self.a.sizes().len() <= 2 && !self.condition.is_poor()
    }

    pub(super) fn has_light_rows(&self) -> bool {
        self.weights.is_some()
    }

    /// The lightest row over the heaviest, if the factorization had cause to look.
    pub(super) fn weight_range(&self) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights.range)
    }

    /// Whether the rows are uneven, looking at the matrix if its factorization had no cause to.
    pub(super) fn has_uneven_rows(&self, context: &mut Context<'_, T>) -> bool {
        self.has_light_rows()
            || *self
                .is_uneven
                .get_or_init(|| RowWeights::if_uneven(context, self.a.matrix.as_ref()).is_some())
    }

    /// Puts the rows of `b` in the order that those of `A` now have.
    pub(super) fn order_rows(&self, context: &mut Context<'_, T>, b: MatMut<'_, T>) {
        if let Some(weights) = &self.weights {
            sort_rows(&mut context.executor, b, &weights.order);
        }
    }

    /// The caller's row that is now in this `place`.
    pub(super) fn own_row(&self, place: usize) -> usize {
        self.weights.as_ref().map_or(place, |weights| weights.order[place])
    }
}
