//! The solutions for one matrix, whose columns are all taken to be data.

use std::sync::{Arc, OnceLock};

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::basis::Basis;
use super::direct::Scaled;
use super::least_norm::LeastNorm;
use super::light_rows::{LightRows, fits};
use super::problem::Problem;
use super::refine::{Fit, MOST_STEPS, unfitted};
use super::{Choice, Precision, Settings, direct, ill_posed};
use crate::error::get_or_try;
use crate::held::Held;
use crate::operand::Operand;
use crate::plan::Context;
use crate::solve::dense::{add, require_finite};
use crate::solve::equilibrate::{Equilibrated, PowerOfTwo, rescale};
use crate::steps::entrywise::is_finite;
use crate::steps::permute::scatter_rows;
use crate::steps::residual::subtract_accurately;
use crate::tuning::Route;
use crate::{Error, Report, Solution, Warning};

#[derive(Clone, Debug)]
pub(crate) struct Fitter<T: Scalar> {
    /// If there are `light_rows`, it has the equations that they come down to.
    pub(crate) problem: Problem<T>,
    pub(crate) basis: Basis<T>,
    pub(crate) warnings: Vec<Warning>,
    /// With the fitter that ignores them, which has the matrix itself.
    light_rows: Option<(LightRows<T>, Box<Self>)>,
    /// Made when they are first needed, since basic solutions do without them.
    least_norm: OnceLock<LeastNorm<T>>,
    unscaled: OnceLock<Box<Self>>,
    /// For the shortest solutions, and for basic ones.
    precisions: [OnceLock<Arc<Precision<T>>>; 2],
}

impl<T: Scalar> Fitter<T> {
    pub(super) fn new(
        context: &mut Context<'_, T>,
        settings: &Settings<T>,
        a: Equilibrated<T>,
    ) -> Result<Box<Self>, Error> {
        let problem = Problem::factor(context, &settings.plan, a)?;
        let Some((light_rows, reduced)) = LightRows::find(context, settings, &problem)? else {
            return Self::of(context, problem, settings.keep);
        };
        context.take(Route::LightRows);
        let heavy_rows = Self::of(context, problem, settings.keep)?;
        let mut this = Self::of(context, reduced, settings.keep)?;
        this.light_rows = Some((light_rows, heavy_rows));
        Ok(this)
    }

    /// It takes several kilobytes, which a thread with a small stack could not afford to copy about.
    fn of(context: &mut Context<'_, T>, problem: Problem<T>, keep: usize) -> Result<Box<Self>, Error> {
        Ok(Box::new(Self {
            basis: Basis::new(context, &problem, keep)?,
            warnings: problem.qr.record.warnings(&problem.plan, &problem.verdict),
            problem,
            light_rows: None,
            least_norm: OnceLock::new(),
            unscaled: OnceLock::new(),
            precisions: Default::default(),
        }))
    }

    /// The columns that are left out of the basis, in ascending order.
    pub(crate) fn dependent_columns(&self) -> Vec<usize> {
        let mut columns = self.basis.order[self.problem.rank..].to_vec();
        columns.sort_unstable();
        columns
    }

    /// Whether the shortest solutions need no further factorization.
    pub(super) fn has_least_norm(&self) -> bool {
        self.problem.rank == self.problem.plan.cols || self.least_norm.get().is_some()
    }

    /// The basic solutions, or else the shortest. Their report is empty, for the caller to fill in.
    pub(super) fn solve(
        &self,
        context: &mut Context<'_, T>,
        settings: &Settings<T>,
        b: Operand<'_, T>,
        is_basic: bool,
    ) -> Result<Solution<T>, Error> {
        let (problem, weighting) = (&self.problem, &settings.weighting);
        let least_norm = self.least_norm(context, is_basic)?;
        if let Some((light_rows, heavy_rows)) = &self.light_rows {
            return self.solve_with_light_rows(context, settings, (light_rows, heavy_rows), b, is_basic);
        }
        let unrefined: Option<&dyn Choice<T>> =
            least_norm.map_or(Some(&self.basis), |shortest| shortest.without_refinement(problem));
        let direct =
            unrefined.map(|choice| direct::solve(context, problem, weighting, choice, &b)).transpose()?;
        let (fit, exponents) = match direct.flatten() {
            Some(solved) => solved,
            None => {
                let Equilibrated { matrix, exponents, .. } = weighting.equilibrate(context, b, true)?;
                (self.fit(context, matrix, least_norm)?, exponents)
            }
        };
        let least = fit.residuals.clone();
        self.solved(context, settings, (fit, exponents), &least, least_norm)
    }

    /// The same by the equations that the `light_rows` come down to, unless they turn out to be better ignored.
    fn solve_with_light_rows(
        &self,
        context: &mut Context<'_, T>,
        settings: &Settings<T>,
        (light_rows, heavy_rows): (&LightRows<T>, &Self),
        b: Operand<'_, T>,
        is_basic: bool,
    ) -> Result<Solution<T>, Error> {
        let least_norm = self.least_norm(context, is_basic)?;
        let scaled = settings.weighting.equilibrate(context, b.borrowed(), true)?;
        let (whole, backend) = (&heavy_rows.problem, context.backend());
        let (mut fit, least) =
            self.fit_light_rows(context, (light_rows, whole), scaled.matrix.as_ref(), least_norm)?;
        let norms = |fit: &Fit<T>, side: usize| [norm(backend, fit.y.col(side)), fit.residuals[side]];
        let mut losers = Vec::new();
        if (0..least.len()).any(|side| light_rows.are_in_doubt(norms(&fit, side), least[side])) {
            // A basic solution is quicker, but kept columns may make it far worse.
            let shortest = heavy_rows.least_norm(context, is_basic || settings.keep == 0)?;
            let rival = heavy_rows.fit(context, scaled.matrix, shortest)?;
            losers.extend((0..least.len()).filter(|&side| {
                light_rows.are_better_ignored(norms(&fit, side), norms(&rival, side), least[side])
            }));
        }
        if losers.is_empty() {
            return self.solved(context, settings, (fit, scaled.exponents), &least, least_norm);
        }
        // Basic solutions must all leave out the same columns.
        if is_basic && self.problem.rank < self.problem.plan.cols {
            return heavy_rows.solve(context, settings, b, is_basic);
        }
        // What is not kept must not overflow.
        losers.iter().for_each(|&side| fit.y.col_mut(side).fill(T::ZERO));
        let own = self.solved(context, settings, (fit, scaled.exponents), &least, least_norm)?;
        Ok(own.with_sides_of(heavy_rows.solve(context, settings, b, is_basic)?, &losers))
    }

    /// The solutions of those equations in the scaled variables of the `whole` problem, for a scaled `b`, and the least residuals.
    fn fit_light_rows(
        &self,
        context: &mut Context<'_, T>,
        (light_rows, whole): (&LightRows<T>, &Problem<T>),
        b: MatRef<'_, T>,
        least_norm: Option<&LeastNorm<T>>,
    ) -> Result<(Fit<T>, Vec<f64>), Error> {
        let (mut sorted, backend) = (context.owned(Held::Borrowed(b))?, context.backend());
        whole.order_rows(context, sorted.as_mut());
        let step = |context: &mut Context<'_, T>, left: MatRef<'_, T>, so_far: &[T]| {
            let (reduced, least) = light_rows.reduce(context, left)?;
            let Equilibrated { matrix, exponents, .. } =
                Equilibrated::new(context, Held::Owned(reduced), true)?;
            let mut y = self.fit(context, matrix, least_norm)?.y;
            rescale(&mut y, |j, side| exponents[side] + whole.a.exponents[j] - self.problem.a.exponents[j]);
            add(y.as_mut_slice(), so_far);
            let mut left = context.owned(Held::Borrowed(sorted.as_ref()))?;
            subtract_accurately(&mut context.executor, left.as_mut(), whole.a.matrix.as_ref(), y.as_ref());
            Ok::<_, Error>((Fit { y, residuals: context.column_norms(left.as_ref().into()) }, least))
        };
        let (mut fit, least) = step(context, b, &[])?;

        // The rounding error of the light rows' unknowns may have swamped those that the heavy rows need.
        let is_unfit = |fit: &Fit<T>, side: usize| {
            !fits::<T>(fit.residuals[side], least[side], 4.0 * norm(backend, fit.y.col(side)))
        };
        let mut sides = Vec::from_iter((0..b.cols()).filter(|&side| is_unfit(&fit, side)));
        for _ in 0..MOST_STEPS {
            if sides.is_empty() {
                break;
            }
            let rows = Vec::from_iter((0..b.rows()).map(|place| whole.own_row(place)));
            let left =
                scatter_rows(unfitted(context, whole, sorted.as_ref(), fit.y.as_ref())?.as_ref(), &rows)?;
            if !is_finite(left.as_slice()) {
                break;
            }
            let next = step(context, left.as_ref(), fit.y.as_slice())?.0;
            sides.retain(|&side| 2.0 * next.residuals[side] < fit.residuals[side]);
            for &side in &sides {
                fit.y.col_mut(side).copy_from_slice(next.y.col(side));
                fit.residuals[side] = next.residuals[side];
            }
            sides.retain(|&side| is_unfit(&fit, side));
        }
        Ok((fit, least))
    }

    /// Takes a `fit` back to the caller's units. Its `least` residuals are those that it would have without rounding.
    fn solved(
        &self,
        context: &mut Context<'_, T>,
        settings: &Settings<T>,
        (Fit { y: mut x, residuals }, exponents): Scaled<T>,
        least: &[f64],
        least_norm: Option<&LeastNorm<T>>,
    ) -> Result<Solution<T>, Error> {
        let whole = self.light_rows.as_ref().map_or(self, |(_, heavy_rows)| heavy_rows);
        rescale(&mut x, |j, side| exponents[side] - whole.problem.a.exponents[j]);
        let unscaled = |(&norm, &exponent): (&f64, &i32)| PowerOfTwo::new(exponent).times(norm);
        let precision = get_or_try(&self.precisions[usize::from(least_norm.is_none())], || {
            let sizes = self.light_rows.as_ref().map(|(light_rows, _)| light_rows.sizes());
            let observations = settings.weighting.observations;
            Precision::new(context, &self.problem, &self.basis, least_norm.is_some(), sizes, observations)
                .map(Arc::new)
        })?;
        let deviations = least.iter().zip(&exponents).map(|least| precision.deviation(unscaled(least)));
        Ok(Solution {
            x: require_finite(x)?,
            residuals: residuals.iter().zip(&exponents).map(unscaled).collect(),
            rank: self.problem.rank,
            deviations: deviations.collect(),
            dependent_columns: self.dependent_columns(),
            warnings: self.warnings.clone(),
            precision: Some(Arc::clone(precision)),
            report: Report::new(1, context.machine()),
        })
    }

    /// None if the solution `is_basic`, or if the basic one is the shortest, as it is at a rank of 0 or n.
    fn least_norm(
        &self,
        context: &mut Context<'_, T>,
        is_basic: bool,
    ) -> Result<Option<&LeastNorm<T>>, Error> {
        let is_needed = !is_basic && (1..self.problem.plan.cols).contains(&self.problem.rank);
        is_needed.then(|| get_or_try(&self.least_norm, || LeastNorm::new(context, &self.problem))).transpose()
    }

    /// The refined solutions in the scaled variables, for a scaled `b`: those of `least_norm`, or else the basic ones.
    fn fit(
        &self,
        context: &mut Context<'_, T>,
        mut b: Mat<T>,
        least_norm: Option<&LeastNorm<T>>,
    ) -> Result<Fit<T>, Error> {
        let problem = &self.problem;
        problem.order_rows(context, b.as_mut());
        let Some(least_norm) = least_norm else { return self.basis.fit(context, problem, b.as_ref()) };
        let mut fit = least_norm.fit(context, problem, &self.basis, b.as_ref(), self.light_rows.is_some())?;
        if ill_posed::applies(problem) {
            context.take(Route::UnscaledRival);
            let unscaled = get_or_try(&self.unscaled, || {
                let problem = Problem::factor(context, &problem.plan, ill_posed::unscaled(problem)?)?;
                Self::of(context, problem, 0)
            })?;
            let (copy, shortest) =
                (context.owned(Held::Borrowed(b.as_ref()))?, unscaled.least_norm(context, false)?);
            let rival = unscaled.fit(context, copy, shortest)?;
            ill_posed::take_shorter(context, problem, b.as_ref(), &mut fit, (rival, unscaled.problem.rank))?;
        }
        Ok(fit)
    }
}
