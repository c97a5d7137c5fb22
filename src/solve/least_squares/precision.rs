//! How well the data determine the coefficients.
//!
//! If the errors in `b` are independent and have the variance `σ²`, the coefficients have the covariance `σ²·(AᴴA)⁻¹`,
//! which is `σ²·R⁻¹·R⁻ᴴ`. Forming `AᴴA` would lose half the digits. If the rank is below n, this holds for the basis.

use rqrcp_kernels::matvec::subtract_combination;
use rqrcp_kernels::norms::norm;
use rqrcp_kernels::product::Lhs;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::basis::Basis;
use super::problem::Problem;
use crate::held::Held;
use crate::plan::{Context, Setup};
use crate::processes::Processes;
use crate::qr::factor_input;
use crate::solve::dense::add;
use crate::solve::equilibrate::PowerOfTwo;
use crate::solve::interpolative::coefficients;
use crate::steps::entrywise::{descending_order, largest};
use crate::steps::permute::scatter_rows;
use crate::steps::residual::subtract_accurately;
use crate::steps::solve::solve;
use crate::tuning;
use crate::{Error, Solution, Workspace};

/// As much of a factorization as the covariance needs. The precision is its inverse, `RᴴR`.
#[derive(Debug)]
pub(crate) struct Precision<T: Scalar> {
    /// Only its upper triangle has a meaning.
    r: Mat<T>,
    /// For each coefficient that is identified, its column of `r` and the exponent that scales that.
    columns: Vec<Option<(usize, i32)>>,
    /// The observations less the rank.
    pub(crate) degrees_of_freedom: usize,
    setup: Setup,
}

impl<T: Scalar> Precision<T> {
    /// For basic solutions, or for the shortest. The rows of the problem may have been divided by some `sizes`.
    pub(super) fn new(
        context: &mut Context<'_, T>,
        problem: &Problem<T>,
        basis: &Basis<T>,
        is_shortest: bool,
        sizes: Option<&[f64]>,
        observations: usize,
    ) -> Result<Self, Error> {
        let (r, order): (MatRef<'_, T>, &[usize]) = if is_shortest {
            (problem.r11(), &problem.qr.record.permutation)
        } else {
            basis.triangle(problem)
        };
        let (r, places) = match sizes {
            Some(sizes) => weighted_triangle(context, problem, &order[..problem.rank], sizes)?,
            None => (Held::Borrowed(r).into_owned()?, (0..problem.rank).collect()),
        };
        // Rows that have been divided are themselves the result of a factorization.
        let data_error = if sizes.is_some() { problem.plan.rounding_level::<T>() } else { T::EPSILON };
        let identified = is_shortest.then(|| identified(context, problem, data_error)).transpose()?;
        let mut columns = vec![None; order.len()];
        for (pivot, (&j, place)) in order.iter().zip(places).enumerate() {
            let is_identified = identified.as_ref().is_none_or(|identified| identified[pivot]);
            columns[j] = is_identified.then_some((place, problem.a.exponents[j]));
        }
        let degrees_of_freedom = observations.saturating_sub(problem.rank);
        Ok(Self { r, columns, degrees_of_freedom, setup: problem.plan.setup.clone() })
    }

    /// The estimate of `σ` from the norm of a `residual`. It is NaN if nothing is left to estimate it from.
    pub(super) fn deviation(&self, residual: f64) -> f64 {
        if self.degrees_of_freedom > 0 {
            residual / (self.degrees_of_freedom as f64).sqrt()
        } else {
            f64::NAN
        }
    }

    /// The standard errors, in a column for each of some `deviations`.
    pub(crate) fn standard_errors(&self, deviations: &[f64]) -> Result<Mat<f64>, Error> {
        let norms = self.with_inverse(|context, inverse| Ok(context.column_norms(inverse.into())))?;
        Ok(Mat::try_from_fn(self.columns.len(), deviations.len(), |j, side| {
            self.columns[j].map_or(f64::NAN, |(place, exponent)| {
                norms[place] * PowerOfTwo::new(-exponent).times(deviations[side])
            })
        })?)
    }

    /// The covariance for one `deviation`.
    pub(crate) fn covariance(&self, deviation: f64) -> Result<Mat<T>, Error> {
        let scaled =
            self.with_inverse(|context, inverse| context.product(Lhs::new(inverse).adjoint(), inverse))?;
        let unit = |(place, exponent): (usize, i32)| (place, PowerOfTwo::new(-exponent).times(deviation));
        let units: Vec<Option<(usize, f64)>> = self.columns.iter().map(|column| column.map(unit)).collect();
        let entry = |i: usize, j: usize| {
            let Some(((p, left), (q, right))) = units[i].zip(units[j]) else { return T::from_real(f64::NAN) };
            let upper = scaled[(p.min(q), p.max(q))];
            let imag = upper.imag() * (q as f64 - p as f64).clamp(-1.0, 1.0);
            T::from_parts(upper.real() * (left * right), imag * (left * right))
        };
        Ok(Mat::try_from_fn(units.len(), units.len(), entry)?)
    }

    /// Gives `job` the matrix `R⁻ᴴ`.
    fn with_inverse<V>(
        &self,
        job: impl FnOnce(&mut Context<'_, T>, MatRef<'_, T>) -> Result<V, Error>,
    ) -> Result<V, Error> {
        let (order, mut workspace) = (self.r.cols(), Workspace::new());
        let mut context = Context::new(&self.setup, &mut workspace, Processes::ALONE, (order as f64).powi(3));
        let mut inverse = context.zeros(order, order)?;
        (0..order).for_each(|j| inverse[(j, j)] = T::ONE);
        for first in (0..order).step_by(tuning::INVERTED_COLS) {
            context.checkpoint()?;
            let columns = inverse.block_mut(first.., first..order.min(first + tuning::INVERTED_COLS));
            solve(&mut context.executor, self.r.block(first.., first..), true, columns);
        }
        job(&mut context, inverse.as_ref())
    }
}

impl<T: Scalar> Solution<T> {
    pub(crate) fn precision(&self) -> Result<&Precision<T>, Error> {
        let requirement = "from least squares, and not from Qr::solve";
        self.precision
            .as_deref()
            .ok_or(Error::InvalidOption { name: "a solution with statistics", requirement })
    }
}

/// For each pivot, whether it has no part in any dependent column, so that every minimiser gives it the same
/// coefficient.
///
/// A part can be smaller than the error of `R₁₁⁻¹·R₁₂`, as that of a flag is in a total that is mostly a large number. So one
/// null vector is refined against `A` itself, and an entry counts unless a relative `data_error` could explain it.
fn identified<T: Scalar>(
    context: &mut Context<'_, T>,
    problem: &Problem<T>,
    data_error: f64,
) -> Result<Vec<bool>, Error> {
    let Problem { a, qr, rank, condition, verdict, .. } = problem;
    let k = coefficients(context, qr, *rank, *rank)?;
    let is_small = |(place, row): (usize, &f64)| {
        let error = (verdict.rcond * row.max(1.0)).min(T::EPSILON.cbrt());
        k.as_ref().columns().all(|column| column[place].modulus() <= error)
    };
    let mut identified: Vec<bool> = condition.rows.iter().enumerate().map(is_small).collect();
    if !identified.contains(&true) {
        return Ok(identified);
    }

    let mut null = Mat::try_zeros(a.matrix.cols(), 1)?;
    let (basic, free) = null.as_mut_slice().split_at_mut(*rank);
    free.iter_mut().zip(1..).for_each(|(entry, j)| *entry = T::from_real(1.0 + f64::from(j).sqrt().fract()));
    subtract_combination(context.backend(), basic, k.as_ref(), free);
    let mut misfit = 0.0;
    for _ in 0..if condition.is_poor() { 3 } else { 1 } {
        let mut left = Mat::try_zeros(a.matrix.rows(), 1)?;
        let y = scatter_rows(null.as_ref(), &qr.record.permutation)?;
        subtract_accurately(&mut context.executor, left.as_mut(), a.matrix.as_ref(), y.as_ref());
        qr.apply_q(context, true, left.as_mut());
        solve(&mut context.executor, problem.r11(), false, left.block_mut(..*rank, ..));
        add(null.as_mut_slice(), &left.col(0)[..*rank]);
        misfit = norm(context.backend(), &left.col(0)[*rank..]);
    }
    let error =
        (2.0 * misfit + data_error * norm(context.backend(), null.col(0))) / largest(&qr.record.diagonal);
    for ((identified, entry), row) in identified.iter_mut().zip(null.col(0)).zip(&condition.rows) {
        *identified &= entry.modulus() <= error * row;
    }
    Ok(identified)
}

/// The `R` of some `columns` with their rows multiplied by these `sizes`, and the place of each column in it.
fn weighted_triangle<T: Scalar>(
    context: &mut Context<'_, T>,
    problem: &Problem<T>,
    columns: &[usize],
    sizes: &[f64],
) -> Result<(Mat<T>, Vec<usize>), Error> {
    let sizes: Vec<f64> = (0..sizes.len()).map(|i| sizes[problem.own_row(i)]).collect();
    let (a, rows) = (&problem.a.matrix, descending_order(&sizes));
    let weighted =
        Mat::try_from_fn(rows.len(), columns.len(), |i, j| a[(rows[i], columns[j])].scaled(sizes[rows[i]]))?;
    let qr = factor_input(context, &problem.plan.pivoted::<T>(rows.len(), columns.len()), weighted.into())?;
    Ok((qr.r(context)?, qr.record.places()))
}
