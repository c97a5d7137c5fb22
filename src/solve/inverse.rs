//! Solving with a factorization that the caller already has, and the pseudo-inverse.
//!
//! At the numerical rank, `A·P ≈ Q₁·R₁`, where `R₁` has full row rank. So `A⁺ = P·R₁⁺·Q₁ᴴ`. If `R₁` is square,
//! `R₁⁺` is a triangular solve. Otherwise it comes from a second QR, `R₁ᴴ = Z·U`, as `Z·U⁻ᴴ`.

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::product::Mode;
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::equilibrate::{Equilibrated, PowerOfTwo};
use super::require_finite;
use crate::error::require_rows;
use crate::factor::{Context, Factorization, Factors};
use crate::input::{Held, Operand};
use crate::phases::entrywise::{column_norms, largest};
use crate::phases::product::multiply;
use crate::phases::solve::solve;
use crate::processes::Processes;
use crate::{Error, Solution, Warning, Workspace};

/// A column beyond the rank is independent, and merely short, if what is left of it is this many times
/// `rcond` times its own norm.
const INDEPENDENCE: f64 = 1e3;

impl<T: Scalar> Factorization<'_, T> {
    pub(crate) fn solve(&self, b: Operand<'_, T>) -> Result<Solution<T>, Error> {
        let b: Held<'_, T> = b.into_held()?;
        require_rows(self.rows(), b.as_ref().rows())?;
        let mut workspace: Workspace<T> = Workspace::new();
        let mut context: Context<'_, T> = self.context(Processes::ALONE, &mut workspace, b.as_ref().cols());

        let Equilibrated { matrix: mut c, exponents, .. } = Equilibrated::new(&mut context, b, true)?;
        self.factors.reserve_for_q(&mut context, c.cols())?;
        self.factors.apply_q(&mut context, true, c.as_mut());
        let r: Mat<T> = self.scaled_r(&mut context)?;
        let (mut x, rank): (Mat<T>, usize) =
            self.solve_with_r(&mut context, r.as_ref(), c.block(..r.rows(), ..))?;
        multiply(&mut context.executor, c.block_mut(..r.rows(), ..), Mode::Subtract, r.as_ref(), x.as_ref());

        let mut residuals: Vec<f64> = column_norms(&mut context.executor, c.as_ref().into());
        for ((column, residual), &exponent) in x.as_mut().columns_mut().zip(&mut residuals).zip(&exponents) {
            *residual = PowerOfTwo::new(exponent).times(*residual);
            scale(MatMut::from_column(column), exponent + self.exponent());
        }
        self.apply_p(false, x.as_mut())?;

        let (mut warnings, columns): (Vec<Warning>, Vec<usize>) =
            (self.warnings(Processes::ALONE).to_vec(), self.short_columns(r.as_ref()));
        warnings.extend((!columns.is_empty()).then_some(Warning::SmallColumnsIgnored { columns }));
        Ok(Solution {
            x: require_finite(x)?,
            residuals,
            rank,
            warnings,
            report: context.executor.finish(),
            precision: None,
        })
    }

    pub(crate) fn pseudo_inverse(&self) -> Result<Mat<T>, Error> {
        let q: Mat<T> = self.q(Processes::ALONE, self.factors.factored())?;
        let (mut inverse, _): (Mat<T>, usize) =
            self.with_context(Processes::ALONE, self.rows(), |context| {
                let (r, q_adjoint): (Mat<T>, Mat<T>) =
                    (self.scaled_r(context)?, context.adjoint(q.as_ref())?);
                drop(q);
                self.solve_with_r(context, r.as_ref(), q_adjoint.as_ref())
            })?;
        scale(inverse.as_mut(), self.exponent());
        self.apply_p(false, inverse.as_mut())?;
        require_finite(inverse)
    }

    /// `R`, scaled as `A` was while it was factored.
    pub(super) fn scaled_r(&self, context: &mut Context<'_, T>) -> Result<Mat<T>, Error> {
        let mut r: Mat<T> = self.factors.r(context)?;
        scale(r.as_mut(), self.exponent());
        Ok(r)
    }

    /// That scale, as a power of two.
    fn exponent(&self) -> i32 {
        self.factors.record.factor.log2().round() as i32
    }

    /// The shortest minimiser of `‖R·y − z‖`, for the scaled `r`, and the rank that it is cut off at.
    fn solve_with_r(
        &self,
        context: &mut Context<'_, T>,
        r: MatRef<'_, T>,
        z: MatRef<'_, T>,
    ) -> Result<(Mat<T>, usize), Error> {
        let rank: usize = self.rank(Processes::ALONE).count;
        if rank < self.factors.factored()
            && let Some(inner) = self.pivoted_again()?
        {
            return inner.solve(z.into()).map(|solution| (solution.x, solution.rank));
        }
        let mut y: Mat<T> = context.zeros(self.plan.cols, z.cols())?;
        y.block_mut(..rank, ..).copy_from(z.block(..rank, ..));
        if rank == self.plan.cols {
            solve(&mut context.executor, r, false, y.as_mut());
        } else {
            let rows: Factors<'static, T> = self.factor_rows(context, rank)?;
            solve(&mut context.executor, rows.stored_r().block(..rank, ..), true, y.block_mut(..rank, ..));
            rows.reserve_for_q(context, y.cols())?;
            rows.apply_q(context, false, y.as_mut());
        }
        Ok((y, rank))
    }

    /// The columns beyond the rank that do not depend on the others, in ascending order.
    fn short_columns(&self, r: MatRef<'_, T>) -> Vec<usize> {
        let length = |part: &[T]| norm(self.plan.setup.backend, part);
        let rcond: f64 = self.rank(Processes::ALONE).rcond;
        let threshold: f64 = (INDEPENDENCE * rcond).min(0.1);
        // Kept columns may lie anywhere on the diagonal, and have a warning of their own.
        let least: f64 = rcond * largest(&self.factors.record.diagonal);
        let end: usize =
            self.factors.record.diagonal.iter().rposition(|&entry| entry > least).map_or(0, |last| last + 1);
        let is_independent = |&j: &usize| length(&r.col(j)[end..]) > threshold * length(r.col(j));
        let mut columns: Vec<usize> = (end..self.plan.cols)
            .filter(is_independent)
            .map(|j| self.factors.record.permutation[j])
            .collect();
        columns.sort_unstable();
        columns
    }
}

/// Multiplies `x` by 2 to the power of `exponent`.
fn scale<T: Scalar>(mut x: MatMut<'_, T>, exponent: i32) {
    if exponent != 0 {
        let factor: PowerOfTwo = PowerOfTwo::new(exponent);
        x.columns_mut().flatten().for_each(|entry| *entry = factor.times(*entry));
    }
}
