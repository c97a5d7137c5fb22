//! The scaled matrix, factored so that its rank can be trusted.

use rqrcp_kernels::product::Mode;
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::scatter_rows;
use super::weights::{RowWeights, clear_level};
use crate::factor::{Condition, Context, Factors, Plan, Rank, factor_input, triangle_alone};
use crate::input::Held;
use crate::phases::entrywise::largest;
use crate::phases::product::multiply;
use crate::phases::sketch::Gaussian;
use crate::phases::solve::solve;
use crate::solve::equilibrate::Equilibrated;
use crate::{Error, Warning};

/// `A·D·P ≈ Q·[R₁₁ R₁₂]`, with `rank` rows in `R`.
#[derive(Clone, Debug)]
pub(super) struct Problem<T: Scalar> {
    pub(super) plan: Plan,
    pub(super) a: Equilibrated<T>,
    /// If there are any, the rows of `a` have been sorted by them.
    weights: Option<RowWeights>,
    pub(super) qr: Factors<'static, T>,
    /// Whether `qr` has no reflections, so that `Q` is known only as `A·D·P·R⁻¹`.
    pub(super) is_q_implied: bool,
    /// The numerical rank that `qr` shows, and as much of it as a solve can use.
    pub(super) verdict: Rank,
    pub(super) rank: usize,
    /// That of `R₁₁`.
    pub(super) condition: Condition,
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
            let (verdict, condition) = (qr.rank(context, plan), qr.condition(context, plan.cols));
            if verdict.count == plan.cols
                && condition.bears_squaring::<T>()
                && !condition.hides_rank(plan.rcond)
            {
                return Ok(Self {
                    plan: plan.clone(),
                    a,
                    weights: None,
                    qr,
                    is_q_implied: true,
                    rank: plan.cols,
                    verdict,
                    condition,
                });
            }
        }
        // The few rows of a wide matrix cost little to sort, and so are sorted at once.
        let is_wide: bool = plan.rows < plan.cols;
        let weights: Option<RowWeights> = if is_wide { uneven_rows(context, &a) } else { None };
        let mut problem = Self::sort_and_factor(context, plan, a, weights)?;
        let is_suspect = problem.condition.is_poor()
            || problem.rank < problem.qr.factored()
            || problem.verdict.without_suspects.is_some();
        if is_suspect
            && !is_wide
            && let Some(weights) = uneven_rows(context, &problem.a)
        {
            problem = Self::sort_and_factor(context, plan, problem.into_matrix(), Some(weights))?;
        }
        if !plan.is_strong && problem.condition.hides_rank(plan.rcond) {
            let (strong, weights) = (Plan { is_strong: true, ..plan.clone() }, problem.weights.take());
            problem = Self::factor_once(context, strong, problem.into_matrix(), weights)?;
        }
        Ok(problem)
    }

    fn sort_and_factor(
        context: &mut Context<'_, T>,
        plan: &Plan,
        mut a: Equilibrated<T>,
        weights: Option<RowWeights>,
    ) -> Result<Self, Error> {
        if let Some(weights) = &weights {
            weights.sort(context, a.matrix.as_mut());
        }
        Self::factor_once(context, plan.clone(), a, weights)
    }

    fn factor_once(
        context: &mut Context<'_, T>,
        plan: Plan,
        a: Equilibrated<T>,
        weights: Option<RowWeights>,
    ) -> Result<Self, Error> {
        let qr = factor_input(context, &plan, a.matrix.as_ref().into())?;
        let mut verdict: Rank = qr.rank(context, &plan);
        if let (Some(weights), Some(lower)) = (&weights, verdict.without_suspects) {
            // Rounding error would be spread over the heavy rows. Suspects that come from the light ones are real.
            let null: Mat<T> = null_vector(context, &qr, lower)?;
            if weights.resistance(context, a.matrix.as_ref(), null.as_ref(), plan.rcond)? > 0.7 {
                verdict = Rank::at(&plan, &qr.record.diagonal, plan.rcond);
            }
        }
        // However low the threshold, a solve cannot use a pivot below the lightest row's rounding error.
        let diagonal = &qr.record.diagonal;
        let least = T::EPSILON / 4.0 * largest(diagonal) * weights.as_ref().map_or(1.0, RowWeights::range);
        let rank = verdict.count.min(diagonal.iter().take_while(|&&entry| entry > least).count());
        let condition = qr.condition(context, rank);
        Ok(Self { plan, a, weights, qr, is_q_implied: false, verdict, rank, condition })
    }

    fn into_matrix(self) -> Equilibrated<T> {
        self.a
    }

    pub(super) fn r11(&self) -> MatRef<'_, T> {
        self.qr.stored_r().block(..self.rank, ..self.rank)
    }

    pub(super) fn has_light_rows(&self) -> bool {
        self.weights.is_some()
    }

    /// The same, looking at the matrix if its factorization had no cause to.
    pub(super) fn has_uneven_rows(&self, context: &mut Context<'_, T>) -> bool {
        self.has_light_rows() || uneven_rows(context, &self.a).is_some()
    }

    /// Puts the rows of `b` in the order that those of `A` now have.
    pub(super) fn order_rows(&self, context: &mut Context<'_, T>, b: MatMut<'_, T>) {
        if let Some(weights) = &self.weights {
            weights.sort(context, b);
        }
    }

    /// What may be wrong with the rank.
    pub(super) fn warnings(&self, context: &mut Context<'_, T>) -> Result<Vec<Warning>, Error> {
        let mut warnings = self.qr.record.warnings(&self.plan, &self.verdict);
        if self.condition.hides_rank(self.plan.rcond) {
            warnings.push(Warning::RankNotRevealed);
        }
        // Where suspects have counted as zero, the light rows have been looked at already.
        let is_deficient: bool = self.rank < self.qr.factored() && self.verdict.rcond == self.plan.rcond;
        if is_deficient && (self.light_rows_resist(context)? || self.has_more_rank_unweighted(context)?) {
            warnings.push(Warning::LightRowsIgnored);
        }
        Ok(warnings)
    }

    /// Whether a light row of the scaled matrix is far from orthogonal to the null space.
    fn light_rows_resist(&self, context: &mut Context<'_, T>) -> Result<bool, Error> {
        let Some(weights) = &self.weights else { return Ok(false) };
        let null: Mat<T> = null_vector(context, &self.qr, self.rank)?;
        Ok(weights.resistance(context, self.a.matrix.as_ref(), null.as_ref(), self.plan.rcond)? > 0.0)
    }

    /// Whether the rank is clearly higher once the caller's own rows have equal weights. Scaling a column that
    /// only light rows have entries in makes those rows look heavy, so the scaled matrix cannot tell.
    fn has_more_rank_unweighted(&self, context: &mut Context<'_, T>) -> Result<bool, Error> {
        let (a, longest): (MatRef<'_, T>, i32) =
            (self.a.matrix.as_ref(), self.a.exponents.iter().copied().max().unwrap_or(0));
        let units: Vec<f64> = self.a.exponents.iter().map(|&own| f64::from(own - longest).exp2()).collect();
        let Some(weights) = RowWeights::if_uneven(context, a, &units) else { return Ok(false) };
        let unweighted: Mat<T> = weights.remove_from(a, &units)?;
        let scaled: Mat<T> = Equilibrated::new(context, Held::Owned(unweighted), self.is_scaled())?.matrix;
        let qr: Factors<'_, T> =
            factor_input(context, &self.plan.pivoted::<T>(scaled.rows(), scaled.cols()), scaled.into())?;
        Ok(Rank::at(&self.plan, &qr.record.diagonal, clear_level::<T>(self.plan.rcond)).count > self.rank)
    }

    /// Whether the columns have been scaled by different factors.
    fn is_scaled(&self) -> bool {
        self.a.exponents.iter().any(|&exponent| exponent != self.a.exponents[0])
    }
}

/// A random solution of `[R₁₁ R₁₂]·Pᵀ·y = 0`, where `R₁₁` has the order `rank`.
fn null_vector<T: Scalar>(
    context: &mut Context<'_, T>,
    qr: &Factors<'_, T>,
    rank: usize,
) -> Result<Mat<T>, Error> {
    let r: MatRef<'_, T> = qr.stored_r().block(..rank, ..);
    let mut y: Mat<T> = Mat::try_zeros(r.cols(), 1)?;
    let (mut basic, mut free) = y.as_mut().split_at_row(rank);
    Gaussian::new(0).fill(&mut context.executor, context.processes, free.as_mut());
    multiply(&mut context.executor, basic.as_mut(), Mode::Subtract, r.block(.., rank..), free.as_ref());
    solve(&mut context.executor, r.block(.., ..rank), false, basic);
    scatter_rows(y.as_ref(), &qr.record.permutation, |_, entry| entry)
}

/// The weights of the rows, if they differ much once the columns have been scaled.
fn uneven_rows<T: Scalar>(context: &mut Context<'_, T>, a: &Equilibrated<T>) -> Option<RowWeights> {
    RowWeights::if_uneven(context, a.matrix.as_ref(), &vec![1.0; a.matrix.cols()])
}
