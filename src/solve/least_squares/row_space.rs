//! The shortest solution of the equations `[I K]·Pᵀ·D⁻¹·x = R₁₁⁻¹·z`, which lies in their row space.
//!
//! A QR of their adjoint finds it. With the largest columns first and the equations pivoted, Householder's method is accurate
//! row by row, as Cox and Higham showed. Any independent combinations of the equations have the same solutions. So the rows of `A`
//! serve if they can, since they have no errors, and an [`echelon`] form does if large columns depend on one another.

use std::ops::Range;

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::Choice;
use super::echelon::echelon;
use super::problem::Problem;
use super::weights::UNEVEN;
use crate::factors::Factors;
use crate::plan::Context;
use crate::qr::factor_input;
use crate::schedule::partition;
use crate::solve::dense::require_finite;
use crate::solve::equilibrate::{PowerOfTwo, rescale};
use crate::steps::permute::{scatter_rows, sort_rows};
use crate::steps::solve::solve;
use crate::{Error, tuning};

/// The QR of the equations' adjoint, in the caller's variables.
#[derive(Clone, Debug)]
pub(super) struct RowSpace<T: Scalar> {
    qr: Factors<'static, T>,
    /// What the equations have been multiplied by, if anything.
    combinations: Option<Mat<T>>,
    /// The variable of each row.
    variables: Vec<usize>,
    /// The exponent that scales each variable.
    exponents: Vec<i32>,
}

impl<T: Scalar> RowSpace<T> {
    /// Takes no column's exponent to be above `cap`.
    pub(super) fn new(
        context: &mut Context<'_, T>,
        problem: &Problem<T>,
        k: MatRef<'_, T>,
        cap: i32,
    ) -> Result<Self, Error> {
        let (rank, cols, places) = (problem.rank, problem.plan.cols, problem.qr.record.places());
        let (sizes, widest) = (problem.a.sizes(), (T::MAX * T::EPSILON).log2() as i32);
        let middle = (sizes.start + sizes.end.min(cap)) / 2;
        let exponent = |&own: &i32| (own.min(cap) - middle).clamp(-widest, widest);
        let exponents = Vec::from_iter(problem.a.exponents.iter().map(exponent));
        // A column of zeros comes last, so that no rounding error reaches its coefficient.
        let mut variables = problem.qr.record.permutation.to_vec();
        variables.sort_by_key(|&j| (problem.a.norms[j] == 0.0, -exponents[j]));

        let (is_own, plan) = (problem.has_own_equations(), problem.plan.pivoted::<T>(cols, rank));
        let equations = |band: Range<usize>| {
            let mut part = Mat::try_zeros(rank, band.len())?;
            for (to, &j) in part.as_mut().columns_mut().zip(&variables[band]) {
                match places[j].checked_sub(rank) {
                    _ if is_own => to.copy_from_slice(problem.a.matrix.col(j)),
                    Some(other) => to.copy_from_slice(k.col(other)),
                    None => to[places[j]] = T::ONE,
                }
                let power = PowerOfTwo::new(exponents[j]);
                to.iter_mut().for_each(|entry| *entry = power.times(*entry));
            }
            require_finite(part)
        };
        let mut adjoint = context.zeros(cols, rank)?;
        for band in partition::fixed(cols, tuning::TRANSPOSED_COLS) {
            adjoint.block_mut(band.clone(), ..).copy_adjoint_from(equations(band)?.as_ref());
        }
        let mut qr = factor_input(context, &plan, adjoint.into())?;
        let pivots = &problem.qr.record.permutation[..rank];
        let mut combinations = is_own.then(|| problem.columns(context, pivots)).transpose()?;

        // Large columns that cancel leave their rounding error among the small ones. A pivot far below its equation shows that. But
        // each entry of `K` may be such an error already, so there the pivot must match the column in its place.
        let has_cancelled = |(i, pivot): (usize, &f64)| {
            let own = || norm(context.backend(), &qr.stored_r().col(i)[..=i]);
            UNEVEN * pivot < if is_own { own() } else { f64::from(exponents[variables[i]]).exp2() }
        };
        if !problem.is_even() && qr.record.diagonal.iter().enumerate().any(has_cancelled) {
            let mut sorted = equations(0..cols)?;
            sort_rows(&mut context.executor, sorted.as_mut(), &qr.record.permutation);
            let (_, reduced) = echelon(context, &plan, sorted, rank, plan.rounding_level::<T>() / 2.0)?;
            // The columns that were `I` show what has been done.
            let shown = combinations.insert(Mat::try_zeros(rank, rank)?);
            for (column, &j) in reduced.as_ref().columns().zip(&variables).filter(|&(_, &j)| places[j] < rank)
            {
                shown.col_mut(places[j]).copy_from_slice(column);
            }
            rescale(shown, |_, place| -exponents[pivots[place]]);
            let adjoint = context.adjoint(reduced.as_ref())?;
            qr = factor_input(context, &plan, adjoint.into())?;
        }
        Ok(Self { qr, combinations, variables, exponents })
    }
}

impl<T: Scalar> Choice<T> for RowSpace<T> {
    fn solve(
        &self,
        context: &mut Context<'_, T>,
        problem: &Problem<T>,
        mut z: Mat<T>,
    ) -> Result<Mat<T>, Error> {
        solve(&mut context.executor, problem.r11(), false, z.as_mut());
        if let Some(combinations) = &self.combinations {
            z = context.product(combinations.as_ref(), z.as_ref())?;
        }
        let (rank, equations) = (problem.rank, &self.qr.record.permutation);
        let mut x = Mat::try_zeros(self.variables.len(), z.cols())?;
        for (to, from) in x.as_mut().columns_mut().zip(z.as_ref().columns()) {
            to.iter_mut().zip(equations).for_each(|(to, &equation)| *to = from[equation]);
        }
        solve(&mut context.executor, self.qr.stored_r().block(..rank, ..), true, x.block_mut(..rank, ..));
        self.qr.apply_q(context, false, x.as_mut());
        let mut y = scatter_rows(x.as_ref(), &self.variables)?;
        rescale(&mut y, |j, _| self.exponents[j]);
        Ok(y)
    }
}
