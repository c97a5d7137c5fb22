//! The shortest solution of the equations that all minimisers satisfy, which lies in their row space.
//!
//! A QR of their adjoint finds it. With the largest columns first and the equations pivoted, Householder's method is accurate
//! row by row, as Cox and Higham showed.
//!
//! The equations are the rows of `R`. But rounding leaves a large column there with a trace of each small one, which in the caller's
//! units can outweigh the small one itself. Any rows with the same span would serve, and those of `A` have no such errors. If large
//! columns depend on one another, the QR would make new ones, so the equations are then put in [`echelon`] form.

use std::ops::Range;

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::{Mat, Scalar};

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
use crate::steps::entrywise::{descending_order, magnitude, size_range};
use crate::steps::permute::{scatter_rows, sort_rows};
use crate::steps::solve::solve;
use crate::tuning::Route;
use crate::{Error, tuning};

/// A row of `A`, and the exponent that lifts it to the size of the others.
pub(super) type Row = (usize, i32);

/// As many independent rows of `A` as the rank, unless those of `R` are as good, or differ from them by more than rounding.
pub(super) fn own_rows<T: Scalar>(
    context: &mut Context<'_, T>,
    problem: &Problem<T>,
) -> Result<Option<Vec<Row>>, Error> {
    let (Problem { plan, a, qr, .. }, rank) = (problem, problem.rank);
    // Refinement must make up for what is dropped, since the rows of `A` have it.
    if !(problem.drops_only_rounding() && (UNEVEN * a.least_unit() < 1.0 || problem.has_light_rows())) {
        return Ok(None);
    }
    context.take(Route::OwnRows);
    let mut rows = Vec::from_iter(0..rank);
    if rank < plan.rows {
        let basis = Mat::try_from_fn(rank, plan.rows, |k, i| a.matrix[(i, qr.record.permutation[k])])?;
        let by_rows = factor_input(context, &plan.pivoted::<T>(rank, plan.rows), basis.into())?;
        rows.copy_from_slice(&by_rows.record.permutation[..rank]);
    }
    let sizes = context.row_sizes(a.matrix.as_ref(), &vec![1.0; plan.cols]);
    Ok(Some(rows.into_iter().map(|i| (i, -sizes[i].log2() as i32)).collect()))
}

/// The QR of the equations' adjoint, in the caller's variables.
#[derive(Clone, Debug)]
pub(super) struct RowSpace<T: Scalar> {
    qr: Factors<'static, T>,
    /// The pivots' columns of the equations, unless they are `R₁₁`. The basic solution then gives the right-hand sides.
    basis: Option<Mat<T>>,
    /// The variable of each row.
    variables: Vec<usize>,
    /// The exponent that scales each variable.
    exponents: Vec<i32>,
}

impl<T: Scalar> RowSpace<T> {
    /// That of any [`own_rows`]. It takes no column's exponent to be above `cap`.
    pub(super) fn new(
        context: &mut Context<'_, T>,
        problem: &Problem<T>,
        rows: Option<&[Row]>,
        cap: i32,
    ) -> Result<Self, Error> {
        let (Problem { a, qr: first, .. }, rank, cols) = (problem, problem.rank, problem.plan.cols);
        let (sizes, widest) = (a.sizes(), (T::MAX * T::EPSILON).log2() as i32);
        let middle = (sizes.start + sizes.end.min(cap)) / 2;
        let exponents =
            Vec::from_iter(a.exponents.iter().map(|&own| (own.min(cap) - middle).clamp(-widest, widest)));
        // A column of zeros comes last, so that no rounding error reaches its coefficient.
        let key = |&j: &usize| if a.norms[j] > 0.0 { f64::from(exponents[j]) } else { f64::MIN };
        let (pivots, places) = (&first.record.permutation, first.record.places());
        let order = descending_order(&Vec::from_iter(pivots.iter().map(key)));
        let variables = Vec::from_iter(order.into_iter().map(|place| pivots[place]));

        let plan = problem.plan.pivoted::<T>(cols, rank);
        let noise = if problem.is_even() { 0.0 } else { plan.rounding_level::<T>() / 2.0 };
        let own = |(i, lift): Row, j: usize| PowerOfTwo::new(lift).times(a.matrix[(i, j)]);
        let equations = |band: Range<usize>| {
            let mut part = Mat::try_zeros(rank, band.len())?;
            for (to, &j) in part.as_mut().columns_mut().zip(&variables[band]) {
                let power = PowerOfTwo::new(exponents[j]);
                if let Some(rows) = rows {
                    to.iter_mut().zip(rows).for_each(|(to, &row)| *to = power.times(own(row, j)));
                    continue;
                }
                let entries = to.iter_mut().zip(&first.stored_r().col(places[j])[..rank.min(places[j] + 1)]);
                let real = entries.filter(|(_, entry)| places[j] < rank || magnitude(**entry) > noise);
                real.for_each(|(to, &entry)| *to = power.times(entry));
            }
            require_finite(part)
        };
        let mut adjoint = context.zeros(cols, rank)?;
        for band in partition::fixed(cols, tuning::TRANSPOSED_COLS) {
            adjoint.block_mut(band.clone(), ..).copy_adjoint_from(equations(band)?.as_ref());
        }
        let qr = factor_input(context, &plan, adjoint.into())?;
        let has_cancelled =
            |(i, pivot): (usize, &f64)| UNEVEN * pivot < norm(context.backend(), &qr.stored_r().col(i)[..=i]);
        if UNEVEN * a.least_unit() >= 1.0 || !qr.record.diagonal.iter().enumerate().any(has_cancelled) {
            let basis = |rows: &[Row]| Mat::try_from_fn(rank, rank, |i, k| own(rows[i], pivots[k]));
            return Ok(Self { qr, basis: rows.map(basis).transpose()?, variables, exponents });
        }

        context.take(Route::Echelon);
        let mut sorted = equations(0..cols)?;
        sort_rows(&mut context.executor, sorted.as_mut(), &qr.record.permutation);
        drop(qr);
        let (_, reduced) = echelon(context, &plan, sorted, rank, noise)?;
        let mut basis = Mat::try_zeros(rank, rank)?;
        for (column, &j) in reduced.as_ref().columns().zip(&variables).filter(|&(_, &j)| places[j] < rank) {
            basis.col_mut(places[j]).copy_from_slice(column);
        }
        rescale(&mut basis, |_, k| -exponents[pivots[k]]);
        let adjoint = context.adjoint(reduced.as_ref())?;
        Ok(Self {
            qr: factor_input(context, &plan, adjoint.into())?,
            basis: Some(basis),
            variables,
            exponents,
        })
    }

    /// Whether the equations are independent to working precision in the caller's own units.
    pub(super) fn is_resolved(&self) -> bool {
        size_range(&self.qr.record.diagonal) > 4.0 * T::EPSILON
    }
}

impl<T: Scalar> Choice<T> for RowSpace<T> {
    fn solve(
        &self,
        context: &mut Context<'_, T>,
        problem: &Problem<T>,
        mut z: Mat<T>,
    ) -> Result<Mat<T>, Error> {
        if let Some(basis) = &self.basis {
            solve(&mut context.executor, problem.r11(), false, z.as_mut());
            z = context.product(basis.as_ref(), z.as_ref())?;
        }
        sort_rows(&mut context.executor, z.as_mut(), &self.qr.record.permutation);
        let x = self.qr.shortest_solution(context, z)?;
        let mut y = scatter_rows(x.as_ref(), &self.variables)?;
        rescale(&mut y, |j, _| self.exponents[j]);
        Ok(y)
    }
}
