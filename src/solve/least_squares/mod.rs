//! Least squares for any shape and rank.
//!
//! Rank should not depend on the units of the columns, so it is decided on `A·D`, whose columns are
//! scaled to a common size: `A·D·P ≈ Q·[R₁₁ R₁₂]`. In the scaled variables `y = D⁻¹·x`, every
//! minimiser satisfies `[R₁₁ R₁₂]·Pᵀ·y = Qᴴ·b`. If the rank is below n, many do, and a [`Choice`]
//! picks one: a [`basis`] sets the other unknowns to zero, and [`least_norm`] finds the shortest.
//! [`refine`] then makes it accurate against `A` itself, unless a [`direct`] solve is as good as the data.

mod basis;
mod direct;
mod least_norm;
mod noise;
mod precision;
mod problem;
mod refine;
mod weighting;
mod weights;

use std::sync::{Arc, OnceLock};

use basis::Basis;
use least_norm::LeastNorm;
pub(crate) use precision::Precision;
use problem::Problem;
use refine::Fit;
use rqrcp_kernels::{Mat, MatRef, Scalar};
use weighting::Weighting;

use super::equilibrate::{Equilibrated, PowerOfTwo};
use super::footprint::Sizes;
use super::require_finite;
use crate::error::require_rows;
use crate::factor::{Context, Plan};
use crate::input::Operand;
use crate::processes::Processes;
use crate::{Error, Method, Options, Report, Solution, Warning, Workspace};

/// A way to pick one of the minimisers.
trait Choice<T: Scalar> {
    /// Its solution `y` of `[R₁₁ R₁₂]·Pᵀ·y = z`.
    fn solve(&self, context: &mut Context<'_, T>, problem: &Problem<T>, z: Mat<T>) -> Result<Mat<T>, Error>;

    /// The columns that `y` has an entry for, and the places of the pivots among them.
    fn columns<'a>(&'a self, problem: &'a Problem<T>) -> (MatRef<'a, T>, &'a [usize]) {
        (problem.a.matrix.as_ref(), &problem.qr.record.permutation)
    }

    fn needs_residuals(&self) -> bool {
        true
    }
}

/// A factored matrix, ready for any right-hand side. It is what a [`LeastSquares`](crate::LeastSquares) holds.
#[derive(Clone, Debug)]
pub(crate) struct Solver<T: Scalar> {
    problem: Problem<T>,
    basis: Basis<T>,
    /// Made when it is first needed, since basic solutions do without it.
    least_norm: OnceLock<LeastNorm<T>>,
    weighting: Weighting,
    /// For the shortest solutions, and for basic ones.
    precisions: [OnceLock<Arc<Precision<T>>>; 2],
    pub(crate) warnings: Vec<Warning>,
    pub(crate) report: Report,
}

impl<T: Scalar> Solver<T> {
    pub(crate) fn new(options: &Options, a: Operand<'_, T>) -> Result<Self, Error> {
        if !a.is_dense() {
            return Err(Error::NotDense);
        }
        let (weighting, mut workspace) =
            (Weighting::new::<T>(options.weights.as_deref(), a.shape().0)?, Workspace::new());
        // The rank comes from free pivoting. Kept columns come in when the basis is chosen.
        let plan = Plan::of(&options.clone().keep(0), &a)?.revealing()?;
        let mut context = plan.context(Processes::ALONE, &mut workspace);
        Sizes { context: &context, plan: &plan }.require(|sizes| sizes.of_least_squares(1))?;
        let a = weighting.equilibrate(&mut context, a, !options.is_unscaled)?;
        let problem = Problem::factor(&mut context, &plan, a)?;
        let basis = Basis::new(&mut context, &problem, options.keep.min(plan.cols))?;

        let mut warnings = problem.warnings(&mut context)?;
        if !options.is_unscaled {
            let columns = noise::suspects::<T>(&problem.a.norms, plan.rows, &basis.order[..problem.rank]);
            warnings.extend((!columns.is_empty()).then_some(Warning::NoiseColumns { columns }));
        }
        Ok(Self {
            problem,
            basis,
            least_norm: OnceLock::new(),
            weighting,
            precisions: Default::default(),
            warnings,
            report: context.executor.finish(),
        })
    }

    pub(crate) fn rank(&self) -> usize {
        self.problem.rank
    }

    /// The columns of the basis, followed by the others.
    pub(crate) fn order(&self) -> &[usize] {
        &self.basis.order
    }

    pub(crate) fn method(&self) -> Method {
        self.problem.plan.method
    }

    fn least_norm(&self, context: &mut Context<'_, T>) -> Result<&LeastNorm<T>, Error> {
        if let Some(known) = self.least_norm.get() {
            return Ok(known);
        }
        let made: LeastNorm<T> = LeastNorm::new(context, &self.problem)?;
        Ok(self.least_norm.get_or_init(|| made))
    }

    /// The basic solution, or else the shortest.
    pub(crate) fn solve(&self, b: Operand<'_, T>, is_basic: bool) -> Result<Solution<T>, Error> {
        if !b.is_dense() {
            return Err(Error::NotDense);
        }
        let (problem, sides) = (&self.problem, b.shape().1);
        let Plan { rows, cols, setup, .. } = &problem.plan;
        require_rows(*rows, b.shape().0)?;
        let second_qr: usize = if is_basic || problem.rank == *cols || self.least_norm.get().is_some() {
            0
        } else {
            problem.rank / 4
        };
        let (flops, mut workspace) =
            (12.0 * *rows as f64 * *cols as f64 * sides.max(8).max(second_qr) as f64, Workspace::new());
        let mut context = Context::new(setup, &mut workspace, Processes::ALONE, flops);
        context.monitor.resume_from(problem.plan.progress_at(problem.qr.factored()));

        // At a rank of 0 or n, the basic solution is the shortest.
        let least_norm: Option<&LeastNorm<T>> = if is_basic || !(1..*cols).contains(&problem.rank) {
            None
        } else {
            Some(self.least_norm(&mut context)?)
        };
        let mut warnings: Vec<Warning> = self.warnings.clone();
        let unrefined: Option<&dyn Choice<T>> =
            least_norm.map_or(Some(&self.basis), |shortest| shortest.without_refinement(problem));
        let direct =
            unrefined.map(|choice| direct::solve(&mut context, problem, &self.weighting, choice, &b));
        let (Fit { y: mut x, mut residuals }, exponents): (Fit<T>, Vec<i32>) =
            match direct.transpose()?.flatten() {
                Some(solved) => solved,
                None => {
                    let Equilibrated { matrix: mut b, exponents, .. } =
                        self.weighting.equilibrate(&mut context, b, true)?;
                    problem.order_rows(&mut context, b.as_mut());
                    let fit: Fit<T> = match least_norm {
                        Some(shortest) => {
                            shortest.fit(&mut context, problem, &self.basis, b.as_ref(), &mut warnings)?
                        }
                        None => self.basis.fit(&mut context, problem, b.as_ref())?,
                    };
                    (fit, exponents)
                }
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
            precision: Some(self.precision(least_norm)?),
            report: context.executor.finish(),
        })
    }

    /// That of the basic solutions, or of the shortest.
    fn precision(&self, least_norm: Option<&LeastNorm<T>>) -> Result<Arc<Precision<T>>, Error> {
        let known: &OnceLock<Arc<Precision<T>>> = &self.precisions[usize::from(least_norm.is_none())];
        if let Some(known) = known.get() {
            return Ok(Arc::clone(known));
        }
        let made: Precision<T> =
            Precision::new(&self.problem, &self.basis, least_norm, self.weighting.observations)?;
        Ok(Arc::clone(known.get_or_init(|| Arc::new(made))))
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
