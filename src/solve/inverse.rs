//! Solving with a factorization that the caller already has, and the pseudo-inverse.
//!
//! At the numerical rank, `A·P ≈ Q₁·R₁`, where `R₁` has full row rank. So `A⁺ = P·R₁⁺·Q₁ᴴ`. If `R₁` is square,
//! `R₁⁺` is a triangular solve. Otherwise it comes from a second QR, `R₁ᴴ = Z·U`, as `Z·U⁻ᴴ`.
//!
//! Small pivots beyond that rank may be real if the rows or columns differ in size, which [`uneven`](super::uneven) sees to.

use std::sync::OnceLock;

use rqrcp_kernels::product::Mode;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::dense::{add, identity, require_finite};
use super::equilibrate::{Equilibrated, PowerOfTwo, rescale};
use super::uneven::{Uneven, spectral_radius};
use crate::error::{get_or_try, require_rows};
use crate::factors::Factorization;
use crate::held::Held;
use crate::operand::Operand;
use crate::plan::Context;
use crate::processes::Processes;
use crate::steps::entrywise::is_finite;
use crate::steps::solve::solve;
use crate::{Error, Solution, Workspace};

impl<T: Scalar> Factorization<'_, T> {
    /// What the first solve finds of uneven rows and columns is kept in `known`, for the later ones.
    pub(crate) fn solve(&self, known: &OnceLock<Uneven<T>>, b: Operand<'_, T>) -> Result<Solution<T>, Error> {
        let b = b.into_held()?;
        require_rows(self.rows(), b.as_ref().rows())?;
        let rank = match get_or_try(known, || Uneven::judge(self, true))? {
            &Uneven::Rank(rank) => rank,
            Uneven::Solver(solver) => {
                return Ok(Solution { precision: None, ..solver.solve(Operand::Dense(b), false)? });
            }
        };
        let mut workspace = Workspace::new();
        let mut context = self.context(Processes::ALONE, &mut workspace, b.as_ref().cols());

        let Equilibrated { matrix: mut c, exponents, .. } = Equilibrated::new(&mut context, b, true)?;
        self.factors.reserve_for_q(&mut context, c.cols())?;
        self.factors.apply_q(&mut context, true, c.as_mut());
        let r = self.scaled_r(&mut context)?;
        let mut x = self.solve_with_r(&mut context, r.as_ref(), c.block(..r.rows(), ..), rank)?;
        context.multiply(c.block_mut(..r.rows(), ..), Mode::Subtract, r.as_ref(), x.as_ref());

        let mut residuals = context.column_norms(c.as_ref().into());
        for (norm, &own) in residuals.iter_mut().zip(&exponents) {
            *norm = PowerOfTwo::new(own).times(*norm);
        }
        let exponent = self.exponent();
        rescale(&mut x, |_, side| exponents[side] + exponent);
        self.apply_p(false, x.as_mut())?;

        let mut dependent_columns = self.factors.record.permutation[rank..].to_vec();
        dependent_columns.sort_unstable();
        Ok(Solution {
            x: require_finite(x)?,
            residuals,
            rank,
            dependent_columns,
            warnings: self.verdict(Processes::ALONE).warnings.clone(),
            report: context.executor.finish(),
            precision: None,
            deviations: Vec::new(),
        })
    }

    pub(crate) fn pseudo_inverse(&self) -> Result<Mat<T>, Error> {
        let own = Uneven::judge(self, false)?;
        // Separate solves would each have errors of their own, which do not cancel in a product with A as those of one QR do.
        if let (Uneven::Solver(solver), Some(_)) = (&own, self.first_rows()) {
            let ((order, sorted), rank) = (self.sorted()?, solver.fitter.problem.rank);
            if matches!(Uneven::judge(&sorted, false)?, Uneven::Rank(same) if same == rank) {
                let (x, mut inverse) =
                    (sorted.inverse_at(rank)?, Mat::try_zeros(self.plan.cols, self.rows())?);
                x.as_ref()
                    .columns()
                    .zip(order)
                    .for_each(|(column, i)| inverse.col_mut(i).copy_from_slice(column));
                return require_finite(self.sharpened(inverse)?);
            }
        }
        require_finite(match own {
            Uneven::Rank(rank) => self.inverse_at(rank)?,
            Uneven::Solver(solver) if self.rows() <= 2 * self.plan.cols => {
                solver.solve(identity(self.rows())?.into(), false)?.x
            }
            // The identity would be far larger than A, and A⁺ is also A⁺·Q·Qᴴ.
            Uneven::Solver(solver) => {
                let q = self.q(Processes::ALONE, self.plan.cols)?;
                let x = solver.solve(q.as_ref().into(), false)?.x;
                self.with_context(Processes::ALONE, self.rows(), |context| {
                    let q_adjoint = context.adjoint(q.as_ref())?;
                    context.product(x.as_ref(), q_adjoint.as_ref())
                })?
            }
        })
    }

    /// Newton's iteration, `X += X·(I − A·X)`, makes each entry of an inverse as accurate as the entries of `A` allow.
    /// It would add to the error of `X·A` unless `A` is well conditioned under some scaling, and needs all of `A`.
    fn sharpened(&self, mut inverse: Mat<T>) -> Result<Mat<T>, Error> {
        const STEPS: usize = 3;
        const WELL_CONDITIONED: f64 = 256.0;
        let is_square = self.rows() == self.plan.cols;
        let Some(a) =
            self.first_rows().filter(|a| is_square && spectral_radius(&inverse, a) < WELL_CONDITIONED)
        else {
            return Ok(inverse);
        };
        self.with_context(Processes::ALONE, a.cols(), |context| {
            for _ in 0..STEPS {
                let mut residual = identity(a.cols())?;
                context.multiply(residual.as_mut(), Mode::Subtract, a.as_ref(), inverse.as_ref());
                let correction = context.product(inverse.as_ref(), residual.as_ref())?;
                if is_finite(correction.as_slice()) {
                    add(inverse.as_mut_slice(), correction.as_slice());
                }
            }
            Ok(inverse)
        })
    }

    /// The pseudo-inverse of the factors cut off at some `rank`. It may overflow.
    pub(super) fn inverse_at(&self, rank: usize) -> Result<Mat<T>, Error> {
        let q = self.q(Processes::ALONE, self.factors.factored())?;
        let mut inverse = self.with_context(Processes::ALONE, self.rows(), |context| {
            let (r, q_adjoint) = (self.scaled_r(context)?, context.adjoint(q.as_ref())?);
            drop(q);
            self.solve_with_r(context, r.as_ref(), q_adjoint.as_ref(), rank)
        })?;
        self.scale(&mut inverse);
        self.apply_p(false, inverse.as_mut()).map(|()| inverse)
    }

    /// `R`, scaled as `A` was while it was factored.
    fn scaled_r(&self, context: &mut Context<'_, T>) -> Result<Mat<T>, Error> {
        let mut r = self.factors.r(context)?;
        self.scale(&mut r);
        Ok(r)
    }

    /// Multiplies `x` by the scale that `A` had then.
    fn scale(&self, x: &mut Mat<T>) {
        let exponent = self.exponent();
        if exponent != 0 {
            rescale(x, |_, _| exponent);
        }
    }

    /// That scale, as a power of two.
    fn exponent(&self) -> i32 {
        self.factors.record.factor.log2().round() as i32
    }

    /// The shortest minimiser of `‖R·y − z‖`, for the scaled `r` cut off at some `rank`.
    fn solve_with_r(
        &self,
        context: &mut Context<'_, T>,
        r: MatRef<'_, T>,
        z: MatRef<'_, T>,
        rank: usize,
    ) -> Result<Mat<T>, Error> {
        if rank < self.factors.factored()
            && let Some(inner) = self.pivoted_again()?
        {
            return inner.solve(&OnceLock::new(), z.into()).map(|solution| solution.x);
        }
        let mut y = context.owned(Held::Borrowed(z.block(..rank, ..)))?;
        if rank < self.plan.cols {
            return self.factor_rows(context, rank)?.shortest_solution(context, y);
        }
        solve(&mut context.executor, r, false, y.as_mut());
        Ok(y)
    }
}
