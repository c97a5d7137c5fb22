//! Least squares for any shape and rank.
//!
//! Rank should not depend on the units of the columns, so it is decided on `A·D`, whose columns are
//! scaled to a common size: `A·D·P ≈ Q·[R₁₁ R₁₂]`. In the scaled variables `y = D⁻¹·x`, every
//! minimiser satisfies `[R₁₁ R₁₂]·Pᵀ·y = Qᴴ·b`. If the rank is below n, many do, and a [`Choice`]
//! picks one: a [`basis`] sets the other unknowns to zero, and [`least_norm`] finds the shortest.
//! [`refine`] then makes it accurate against `A` itself, unless a [`direct`] solve is as good as the data.
//!
//! A [`fitter`] does all that for one matrix. Rank should not depend on the sizes of the rows either, which
//! [`light_rows`] sees to. And a column may be mere [`noise`], which only the right-hand side can tell.

mod basis;
mod direct;
mod echelon;
mod fitter;
mod ill_posed;
mod least_norm;
mod light_rows;
mod noise;
mod precision;
mod problem;
mod refine;
mod row_space;
mod weighting;
mod weights;

use fitter::Fitter;
use noise::Doubt;
pub(crate) use precision::Precision;
use problem::Problem;
use rqrcp_kernels::{Mat, Scalar};
use weighting::Weighting;

use super::equilibrate::{Equilibrated, rescale};
use super::footprint::Sizes;
use crate::error::require_rows;
use crate::held::Held;
use crate::operand::Operand;
use crate::plan::{Context, Plan};
use crate::processes::Processes;
use crate::{Error, Options, Report, Solution, Workspace};

/// A way to pick one of the minimisers.
trait Choice<T: Scalar> {
    /// Its solution `y` of `[R₁₁ R₁₂]·Pᵀ·y = z`.
    fn solve(&self, context: &mut Context<'_, T>, problem: &Problem<T>, z: Mat<T>) -> Result<Mat<T>, Error>;
}

/// What is asked of a fit, beyond its plan.
#[derive(Clone, Debug)]
pub(crate) struct Settings<T: Scalar> {
    /// The rank comes from free pivoting, so this keeps no columns.
    pub(crate) plan: Plan,
    /// The columns that come first when the basis is chosen.
    keep: usize,
    weighting: Weighting,
    /// Whether rows and columns count however small they are.
    is_scaled: bool,
    /// Whether one that may be rounding error counts only if the right-hand side shows it to be real.
    doubts_noise: bool,
    /// If the entries have errors beyond their own rounding, a matrix that is about `1/ε` times those, with its
    /// columns scaled as the entries are.
    error_sizes: Option<Mat<T>>,
}

/// A factored matrix, ready for any right-hand side. It is what a [`LeastSquares`](crate::LeastSquares) holds.
#[derive(Clone, Debug)]
pub(crate) struct Solver<T: Scalar> {
    pub(crate) settings: Settings<T>,
    /// It leaves out any columns that are in doubt.
    pub(crate) fitter: Box<Fitter<T>>,
    doubt: Option<Doubt<T>>,
    pub(crate) report: Report,
}

impl<T: Scalar> Solver<T> {
    pub(crate) fn new(options: &Options, a: Operand<'_, T>) -> Result<Self, Error> {
        if !a.is_dense() {
            return Err(Error::NotDense);
        }
        let (weighting, mut workspace) =
            (Weighting::new::<T>(options.weights.as_deref(), a.shape().0)?, Workspace::new());
        let plan = a.plan(&options.clone().keep(0))?.revealing()?;
        let (keep, is_scaled) = (options.keep.min(plan.cols), options.is_scaled.unwrap_or(true));
        let mut context = plan.context(Processes::ALONE, &mut workspace);
        Sizes { context: &context, plan: &plan }.require(plan.cols, |sizes| sizes.of_least_squares(1))?;
        let a = weighting.equilibrate(&mut context, a, is_scaled)?;
        let settings = Settings {
            plan: plan.clone(),
            keep,
            weighting,
            is_scaled,
            doubts_noise: is_scaled,
            error_sizes: None,
        };
        Self::factor(context, settings, a)
    }

    /// For a matrix whose entries have errors of about `ε` times any given `sizes`.
    pub(super) fn of_rounded(
        plan: &Plan,
        a: Mat<T>,
        mut sizes: Option<Mat<T>>,
        doubts_noise: bool,
    ) -> Result<Self, Error> {
        let (weighting, mut workspace) = (Weighting::new::<T>(None, plan.rows)?, Workspace::new());
        let mut context = plan.context(Processes::ALONE, &mut workspace);
        let a = Equilibrated::new(&mut context, Held::Owned(a), true)?;
        sizes.iter_mut().for_each(|sizes| rescale(sizes, |_, j| -a.exponents[j]));
        let settings = Settings {
            plan: plan.clone(),
            keep: 0,
            weighting,
            is_scaled: true,
            doubts_noise,
            error_sizes: sizes,
        };
        Self::factor(context, settings, a)
    }

    fn factor(mut context: Context<'_, T>, settings: Settings<T>, a: Equilibrated<T>) -> Result<Self, Error> {
        let suspects = if settings.doubts_noise { noise::suspects(&mut context, &a) } else { Vec::new() };
        let (fitter, doubt) = if suspects.is_empty() {
            (Fitter::new(&mut context, &settings, a)?, None)
        } else {
            Doubt::raise(&mut context, &settings, a, suspects)?
        };
        Ok(Self { settings, fitter, doubt, report: context.executor.finish() })
    }

    /// The basic solution, or else the shortest.
    pub(crate) fn solve(&self, b: Operand<'_, T>, is_basic: bool) -> Result<Solution<T>, Error> {
        if !b.is_dense() {
            return Err(Error::NotDense);
        }
        let Self { settings, fitter, .. } = self;
        let Plan { rows, cols, setup, .. } = &settings.plan;
        require_rows(*rows, b.shape().0)?;
        let second_qr = if is_basic || fitter.has_least_norm() { 0 } else { fitter.problem.rank / 4 };
        let (flops, mut workspace) =
            (12.0 * *rows as f64 * *cols as f64 * b.shape().1.max(8).max(second_qr) as f64, Workspace::new());
        let mut context = Context::new(setup, &mut workspace, Processes::ALONE, flops);
        context.monitor.resume_from(settings.plan.progress_at(fitter.problem.qr.factored()));

        let solved = match &self.doubt {
            Some(doubt) => doubt.solve(&mut context, settings, fitter, &b, is_basic)?,
            None => fitter.solve(&mut context, settings, b, is_basic)?,
        };
        Ok(Solution { report: context.executor.finish(), ..solved })
    }
}

impl<T: Scalar> Solution<T> {
    /// Takes some `sides` from a `rival` of lower rank, so that each has the solution that it would get alone.
    fn with_sides_of(mut self, rival: Self, sides: &[usize]) -> Self {
        if sides.len() == self.x.cols() {
            return rival;
        }
        for &side in sides {
            self.x.col_mut(side).copy_from_slice(rival.x.col(side));
            (self.residuals[side], self.deviations[side]) = (rival.residuals[side], rival.deviations[side]);
        }
        self
    }
}
