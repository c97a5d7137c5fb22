//! What rounding does to the small singular values, and when a more careful route would keep them.
//!
//! A product with `A` has errors of `ε·σ₁`, and so has every value that comes from such products. But changing each
//! column by `ε` times its own norm changes a value only by `ε·‖D·v‖`, where `D` has those norms and `v` is the right
//! singular vector. The same goes for the rows and `u`. That norm is the value's *scale*, and may be far below `σ₁`.

use rqrcp_kernels::{Mat, Scalar};

use super::{Goal, SEPARATION, Triplets, allowed_angle};
use crate::meter::Phase;
use crate::operand::Operand;
use crate::plan::{Context, Plan};
use crate::processes::Processes;
use crate::solve::tuxv::Bases;
use crate::steps::entrywise::{descending_order, largest};
use crate::steps::residual::weighted_norms;
use crate::steps::sketch::Gaussian;
use crate::{Error, SvdMethod};

/// Rounding changes a singular value by about this many times `ε` times its scale.
pub(super) const ROUNDING: f64 = 4.0;

/// A row or column is light if the heaviest outweighs it by this factor.
const LIGHT: f64 = 16.0;

/// The norms of the rows are estimated from products with so many random vectors.
pub(super) const PROBES: usize = 8;

/// The sizes of this process's rows and of all the columns, scaled as the values are.
pub(super) struct Scales {
    pub(super) rows: Vec<f64>,
    pub(super) cols: Vec<f64>,
    /// Whether a light row keeps its digits. It does not among processes, or once means have been taken off it.
    keeps_rows: bool,
}

impl Scales {
    fn measure<T: Scalar>(
        context: &mut Context<'_, T>,
        a: &Operand<'_, T>,
        factor: f64,
    ) -> Result<Self, Error> {
        let (mut probes, mut images) =
            (context.zeros(a.shape().1, PROBES)?, context.zeros(a.shape().0, PROBES)?);
        Gaussian::new(0).fill(&mut context.executor, Processes::ALONE, probes.as_mut());
        context.enter(Phase::Scan);
        a.multiply(context, images.as_mut(), factor, probes.as_ref())?;
        let length = |i: usize| (0..PROBES).fold(0.0, |sum: f64, j| sum.hypot(images[(i, j)].modulus()));
        let rows = (0..images.rows()).map(|i| length(i) / Gaussian::expected_norm::<T>(PROBES)).collect();
        let cols = a.column_norms(context)?.into_iter().map(|norm| norm * factor).collect();
        let keeps_rows = context.processes.is_alone() && !matches!(a, Operand::Centred(_));
        context.monitor.check().map(|()| Self { rows, cols, keeps_rows })
    }

    /// The most singular values that the rows and the columns above `share` times the heaviest can make.
    fn count_above<T: Scalar>(&self, context: &mut Context<'_, T>, share: f64) -> usize {
        let count =
            |sizes: &[f64], heaviest: f64| sizes.iter().filter(|&&size| size > share * heaviest).count();
        let mut heaviest = [largest(&self.rows)];
        context.combine(&mut heaviest, f64::max);
        let mut rows = [count(&self.rows, heaviest[0])];
        context.combine(&mut rows, usize::saturating_add);
        rows[0].min(count(&self.cols, largest(&self.cols)))
    }

    /// The scale of each value of a route that is stable by columns, and perhaps by rows. None is below `least`.
    pub(super) fn of_values<T: Scalar>(
        &self,
        context: &mut Context<'_, T>,
        bases: &Bases<T>,
        least: f64,
    ) -> Vec<f64> {
        let mut by = |sizes: &[f64], vectors: &Mat<T>| {
            weighted_norms(&mut context.executor, sizes, vectors.as_ref().into())
        };
        let (by_rows, by_cols) = (by(&self.rows, &bases.u), by(&self.cols, &bases.v));
        // The vectors of a value that was dropped as noise are arbitrary, and must not make it seem an exact zero.
        let count = self.count_above(context, 0.0);
        let scale = |j: usize| {
            let scale = if self.keeps_rows { by_cols[j].min(by_rows[j]) } else { by_cols[j] };
            scale.max(least).max(if j < count { f64::MIN_POSITIVE } else { 0.0 })
        };
        (0..by_cols.len()).map(scale).collect()
    }
}

impl<T: Scalar> Triplets<T> {
    /// The relative error that rounding may leave in the value at this `place`. One that is noise has the error 1.
    fn rounding(&self, plan: &Plan, place: usize) -> f64 {
        let (value, scale) = (self.values[place], self.scales[place]);
        if scale == 0.0 {
            0.0
        } else if value <= plan.rounding_level::<T>() * scale {
            1.0
        } else {
            ROUNDING * T::EPSILON * scale / value + 2.0 * plan.rounding_error::<T>()
        }
    }

    /// The same for every place. A value with a large error may belong before or after its neighbours, which would move each of
    /// them to the next place. So the true values lie between the sorted lower bounds and the sorted upper ones.
    pub(super) fn roundings(&self, plan: &Plan) -> Vec<f64> {
        let mut errors = Vec::from_iter((0..self.values.len()).map(|place| self.rounding(plan, place)));
        let sorted = |bound: &dyn Fn(usize) -> f64| {
            let bounds = Vec::from_iter((0..errors.len()).map(bound));
            Vec::from_iter(descending_order(&bounds).into_iter().map(|place| bounds[place]))
        };
        let lower = sorted(&|j| self.values[j] * (1.0 - errors[j]));
        let upper = sorted(&|j| self.values[j] + ROUNDING * T::EPSILON * self.scales[j]);
        for (j, &value) in self.values.iter().enumerate().filter(|&(_, &value)| value > 0.0) {
            errors[j] = errors[j].max(((upper[j] - value).max(value - lower[j]) / value).min(1.0));
        }
        errors
    }

    /// The scales of the rows and columns, if rounding has spoiled a value that they may determine better. The values for
    /// which there are too few rows or columns that are not zero become exact zeros.
    pub(super) fn find_scales(
        &mut self,
        context: &mut Context<'_, T>,
        plan: &Plan,
        goal: Goal,
        a: &Operand<'_, T>,
    ) -> Result<Option<Scales>, Error> {
        // The vectors suffer sooner than the values. A matrix that has been factored costs little to factor again.
        let mut allowed = goal.accuracy.min(SEPARATION * allowed_angle(goal.accuracy));
        if self.method == SvdMethod::PivotedQr {
            allowed = allowed.min(T::EPSILON.sqrt());
        }
        let is_spoiled = |this: &Self, count: usize| count > 0 && this.rounding(plan, count - 1) > allowed;
        if !is_spoiled(self, self.values.len()) {
            return Ok(None);
        }
        let scales = Scales::measure(context, a, self.bases.size.factor)?;
        let count = scales.count_above(context, 0.0).min(self.values.len());
        self.values[count..].fill(0.0);
        self.scales[count..].fill(0.0);
        Ok((is_spoiled(self, count) && scales.count_above(context, 1.0 / LIGHT) < count).then_some(scales))
    }
}
