//! Least squares for any shape and rank.
//!
//! Rank should not depend on the units of the columns, so it is decided on `A·D`, whose columns are
//! scaled to a common size: `A·D·P ≈ Q·[R₁₁ R₁₂]`. In the scaled variables `y = D⁻¹·x`, every
//! minimiser satisfies `[R₁₁ R₁₂]·Pᵀ·y = Qᴴ·b`. If the rank is below n, many do, and a [`Choice`]
//! picks one: a [`basis`] sets the other unknowns to zero, and [`least_norm`] finds the shortest.
//! [`refine`] then makes it accurate against `A` itself.

mod basis;
mod least_norm;
mod noise;
mod problem;
mod refine;
mod weights;

use basis::Basis;
use least_norm::LeastNorm;
use problem::Problem;
use refine::Fit;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::equilibrate::{Equilibrated, PowerOfTwo};
use super::require_finite;
use crate::error::require_rows;
use crate::factor::Plan;
use crate::input::Held;
use crate::schedule::{Context, Processes};
use crate::{Error, Input, Method, Options, Report, Warning, Workspace};

/// A way to pick one of the minimisers.
trait Choice<T: Scalar> {
    /// Its solution `y` of `[R₁₁ R₁₂]·Pᵀ·y = z`.
    fn solve(&self, context: &mut Context<'_, T>, problem: &Problem<T>, z: Mat<T>) -> Result<Mat<T>, Error>;
}

/// A factorization of `A` that solves `min ‖A·x − b‖` for any number of right-hand sides.
///
/// It holds twice the memory of `A`.
///
/// ```
/// use rqrcp::{Mat, Options};
///
/// // Two equal columns: any x with x₀ + x₁ = 2 is a best fit.
/// let solver = Options::new().least_squares(Mat::from_rows(&[[1.0, 1.0]; 3]))?;
/// let b = Mat::from_rows(&[[1.0], [2.0], [3.0f64]]);
/// let (shortest, basic) = (solver.solve(&b)?, solver.solve_basic(&b)?);
/// assert_eq!(solver.rank(), 1);
/// assert!((shortest.x[(1, 0)] - 1.0).abs() < 1e-15 && basic.x[(1, 0)] == 0.0);
/// assert!((shortest.residuals[0] - 2f64.sqrt()).abs() < 1e-15);
/// # Ok::<(), rqrcp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct LeastSquares<T: Scalar> {
    problem: Problem<T>,
    basis: Basis<T>,
    /// None if the rank is 0 or n, when the basic solution is the shortest.
    least_norm: Option<LeastNorm<T>>,
    warnings: Vec<Warning>,
    report: Report,
}

/// A solution for each right-hand side.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution<T: Scalar> {
    /// n rows, and a column for each column of `b`.
    pub x: Mat<T>,
    /// `‖b − A·x‖` for each column, computed from this very `x`, and from `A` itself unless only its
    /// [factors](crate::Qr::solve) are at hand.
    pub residuals: Vec<f64>,
    /// The numerical rank of `A`. If it is below n, other solutions fit as well.
    pub rank: usize,
    /// Why it may not be what was asked for, with the warnings of the factorization.
    pub warnings: Vec<Warning>,
    /// What the solve cost, without the factorization.
    pub report: Report,
}

impl Options {
    /// Factors `a` for least squares.
    ///
    /// The [`rcond`](Self::rcond) and any [`tolerance`](Self::tolerance) apply after each column is
    /// [scaled](Self::scale) to about unit norm, so a column counts however small it is.
    pub fn least_squares<'a, T: Scalar>(&self, a: impl Into<Input<'a, T>>) -> Result<LeastSquares<T>, Error> {
        let (a, mut workspace) = (a.into().into_held()?, Workspace::new());
        // The rank comes from free pivoting. Kept columns come in when the basis is chosen.
        let plan = Plan::new(&self.clone().keep(0), a.as_ref())?.revealing()?;
        let mut context = plan.context(Processes::ALONE, &mut workspace);
        let a = Equilibrated::new(&mut context, a, !self.is_unscaled)?;
        let problem = Problem::factor(&mut context, &plan, a)?;
        let basis = Basis::new(&mut context, &problem, self.keep.min(plan.cols))?;
        let is_deficient = (1..plan.cols).contains(&problem.rank);
        let least_norm = is_deficient.then(|| LeastNorm::new(&mut context, &problem)).transpose()?;

        let mut warnings = problem.warnings(&mut context)?;
        if !self.is_unscaled {
            let columns = noise::suspects::<T>(&problem.a.norms, plan.rows, &basis.order[..problem.rank]);
            warnings.extend((!columns.is_empty()).then_some(Warning::NoiseColumns { columns }));
        }
        Ok(LeastSquares { problem, basis, least_norm, warnings, report: context.finish() })
    }
}

impl<T: Scalar> LeastSquares<T> {
    /// The numerical rank of `A`.
    pub fn rank(&self) -> usize {
        self.problem.rank
    }

    /// The columns of `A` in the order of choosing. The first [`rank`](Self::rank) are the basis,
    /// and span the rest.
    pub fn permutation(&self) -> &[usize] {
        &self.basis.order
    }

    /// The columns that are left out of the basis, in ascending order.
    pub fn dependent_columns(&self) -> Vec<usize> {
        let mut columns = self.permutation()[self.rank()..].to_vec();
        columns.sort_unstable();
        columns
    }

    /// The method that factored `A`.
    pub fn method(&self) -> Method {
        self.problem.plan.method
    }

    /// Why its solutions may not be what was asked for, whatever the right-hand side.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// What the factorization cost.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The minimiser of least norm, for each column of `b`: the pseudo-inverse's solution.
    ///
    /// It always fits as well as the [basic](Self::solve_basic) one, up to rounding. If the least
    /// norm would not, it is as short as that allows, and has [`Warning::NotLeastNorm`].
    pub fn solve<'b>(&self, b: impl Into<Input<'b, T>>) -> Result<Solution<T>, Error> {
        self.solve_by(self.least_norm.as_ref(), b.into().into_held()?)
    }

    /// The minimiser that is zero in the [dependent columns](Self::dependent_columns).
    pub fn solve_basic<'b>(&self, b: impl Into<Input<'b, T>>) -> Result<Solution<T>, Error> {
        self.solve_by(None, b.into().into_held()?)
    }

    fn solve_by(&self, least_norm: Option<&LeastNorm<T>>, b: Held<'_, T>) -> Result<Solution<T>, Error> {
        let (problem, sides) = (&self.problem, b.as_ref().cols());
        let Plan { rows, cols, setup, .. } = &problem.plan;
        require_rows(*rows, b.as_ref().rows())?;
        let (flops, mut workspace) =
            (12.0 * *rows as f64 * *cols as f64 * sides.max(8) as f64, Workspace::new());
        let mut context = Context::new(setup, &mut workspace, Processes::ALONE, flops);
        context.resume_from(problem.plan.progress_at(problem.qr.factored()));
        let Equilibrated { matrix: mut b, exponents, .. } = Equilibrated::new(&mut context, b, true)?;
        problem.order_rows(&mut context, b.as_mut());

        let mut warnings = self.warnings.clone();
        let Fit { y: mut x, mut residuals } = match least_norm {
            Some(least_norm) => {
                least_norm.fit(&mut context, problem, &self.basis, b.as_ref(), &mut warnings)?
            }
            None => self.basis.fit(&mut context, problem, b.as_ref())?,
        };
        for ((column, residual), &exponent) in x.as_mut().columns_mut().zip(&mut residuals).zip(&exponents) {
            *residual = PowerOfTwo::new(exponent).times(*residual);
            for (x, &own) in column.iter_mut().zip(&problem.a.exponents) {
                *x = PowerOfTwo::new(exponent - own).times(*x);
            }
        }
        Ok(Solution {
            x: require_finite(x)?,
            residuals,
            rank: problem.rank,
            warnings,
            report: context.finish(),
        })
    }
}

/// A matrix with a row for each of `places`, where row `i` of `from` goes through `map` to row
/// `places[i]`. The other rows are zero.
fn scatter_rows<T: Scalar>(
    from: MatRef<'_, T>,
    places: &[usize],
    map: impl Fn(usize, T) -> T,
) -> Result<Mat<T>, Error> {
    let mut to = Mat::try_zeros(places.len(), from.cols())?;
    for (to, from) in to.as_mut().columns_mut().zip(from.columns()) {
        from.iter().zip(places).enumerate().for_each(|(i, (&entry, &place))| to[place] = map(i, entry));
    }
    Ok(to)
}
