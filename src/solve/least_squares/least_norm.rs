//! The minimiser that is shortest in the caller's own variables.
//!
//! With `K = R₁₁⁻¹·R₁₂`, the minimisers are the solutions of `[I K]·Pᵀ·D⁻¹·x = R₁₁⁻¹·z`. The shortest
//! lies in the row space of these equations, which a [second QR](RowSpace) finds.
//!
//! A coefficient of a large column costs next to nothing in `‖x‖`. So the shortest solution can be
//! huge in the scaled variables, and multiply the part of `A` that was dropped as noise until it no
//! longer fits. Then the large columns are treated as if they had at most some size, the cap, which
//! charges for their coefficients too. Bisection finds the highest cap that keeps the fit. The solution with no cap
//! is still preferred if it is clearly shorter, and keeps half the digits of the fit.

use rqrcp_kernels::matvec::subtract_combination;
use rqrcp_kernels::norms::norm;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::Choice;
use super::basis::Basis;
use super::problem::Problem;
use super::refine::{Fit, length, refine};
use super::row_space::RowSpace;
use super::weights::UNEVEN;
use crate::plan::Context;
use crate::schedule::partition;
use crate::solve::dense::{add, require_finite};
use crate::solve::interpolative::coefficients;
use crate::steps::entrywise::{descending_order, gather, largest};
use crate::steps::permute::scatter_rows;
use crate::steps::residual::subtract_accurately;
use crate::steps::solve::solve;
use crate::tuning::Route;
use crate::{Error, tuning};

/// Where the rank is clear, the rounding error of `A·x` may be this many times that of `b` before a better fit is looked for.
const CANCELLATION: f64 = 1024.0;

#[derive(Clone, Debug)]
pub(super) struct LeastNorm<T: Scalar> {
    /// `K`, without the entries that are only rounding error.
    k: Mat<T>,
    uncapped: RowSpace<T>,
}

impl<T: Scalar> LeastNorm<T> {
    pub(super) fn new(context: &mut Context<'_, T>, problem: &Problem<T>) -> Result<Self, Error> {
        let sizes = problem.a.sizes();
        // The error of K, about ε times the condition number, is magnified by columns of uneven size.
        let error = T::EPSILON * problem.condition.number() * (sizes.len() as f64).exp2();
        let lightness = lightness(context, problem);
        let is_spoiled =
            (problem.has_light_rows() && problem.condition.is_poor() && error > T::EPSILON.powf(0.6))
                || (lightness.iter().any(|&lightness| lightness > UNEVEN) && error > 512.0 * T::EPSILON);
        let mut k = if is_spoiled && !problem.has_own_equations() {
            refined_coefficients(context, problem)?
        } else {
            require_finite(coefficients(context, &problem.qr, problem.rank, problem.rank)?)?
        };
        drop_traces(&mut k, problem, &lightness);
        Ok(Self { uncapped: RowSpace::new(context, problem, k.as_ref(), sizes.end)?, k })
    }

    /// The choice of the shortest solution, if the columns are of even size and well conditioned. No entry of `K` has then been dropped for
    /// refinement to make up for, and the solution is short in the scaled variables too.
    pub(super) fn without_refinement(&self, problem: &Problem<T>) -> Option<&dyn Choice<T>> {
        problem.is_even().then_some(&self.uncapped)
    }

    /// For each pivot, whether it has no part in any dependent column, so that every minimiser gives it the same
    /// coefficient.
    ///
    /// A part can be smaller than the error of `K`, as that of a flag is in a total that is mostly a large number. So one
    /// null vector is refined against `A` itself, and an entry counts unless a relative `data_error` could explain it.
    pub(super) fn identified(
        &self,
        context: &mut Context<'_, T>,
        problem: &Problem<T>,
        data_error: f64,
    ) -> Result<Vec<bool>, Error> {
        let Problem { a, qr, rank, condition, verdict, .. } = problem;
        let is_small = |(place, row): (usize, &f64)| {
            let error = (verdict.rcond * row.max(1.0)).min(T::EPSILON.cbrt());
            self.k.as_ref().columns().all(|column| column[place].modulus() <= error)
        };
        let mut identified: Vec<bool> = condition.rows.iter().enumerate().map(is_small).collect();
        if !identified.contains(&true) {
            return Ok(identified);
        }

        let mut null = Mat::try_zeros(a.matrix.cols(), 1)?;
        let (basic, free) = null.as_mut_slice().split_at_mut(*rank);
        free.iter_mut()
            .zip(1..)
            .for_each(|(entry, j)| *entry = T::from_real(1.0 + f64::from(j).sqrt().fract()));
        subtract_combination(context.backend(), basic, self.k.as_ref(), free);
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

    /// The shortest solutions that fit as well as the basic ones.
    pub(super) fn fit(
        &self,
        context: &mut Context<'_, T>,
        problem: &Problem<T>,
        basis: &Basis<T>,
        b: MatRef<'_, T>,
    ) -> Result<Fit<T>, Error> {
        if let Some(shortest) = self.without_refinement(problem) {
            return refine(context, problem, shortest, b, false);
        }
        let mut best = refine(context, problem, basis, b, true)?;
        // The largest residual that counts as a fit, for each side.
        let (is_even, backend) = (problem.a.sizes().len() <= 2, context.backend());
        let norms = |j: usize| [b.col(j), best.y.col(j)].map(|v| norm(backend, v));
        let limits: Vec<f64> =
            (0..b.cols()).map(|j| allowed_residual(problem, is_even, best.residuals[j], norms(j))).collect();

        let [usual, utmost] =
            if problem.has_no_gap() { [0.0; 2] } else { [CANCELLATION * T::EPSILON, T::EPSILON.sqrt()] };
        let rounding = T::EPSILON * (4.0 + (problem.plan.cols as f64).sqrt());

        // Solves for some sides within a row space, and keeps the solutions that fit. Returns the sides that did, and the others.
        let mut try_with =
            |context: &mut Context<'_, T>, row_space: &RowSpace<T>, sides: Vec<usize>, most_rounding: f64| {
                let mut part = Mat::try_zeros(b.rows(), sides.len())?;
                gather(&mut context.executor, part.as_mut(), b, &sides, 1.0);
                let Fit { y, residuals } = refine(context, problem, row_space, part.as_ref(), true)?;
                let (mut fit, mut unfit, units) = (Vec::new(), Vec::new(), problem.a.units());
                for ((side, y), residual) in sides.into_iter().zip(y.as_ref().columns()).zip(residuals) {
                    // A solution that is long in the scaled variables has large errors, and must have gained by it.
                    let so_far = best.y.col_mut(side);
                    let most = if norm(backend, y) <= 16.0 * norm(backend, so_far) {
                        1.001
                    } else {
                        1.0 - T::EPSILON.cbrt() / 4.0
                    };
                    let is_worthwhile = length(y, &units) <= most * length(so_far, &units);
                    let own_rounding =
                        (rounding * norm(backend, y)).min(most_rounding * norm(backend, b.col(side)));
                    if residual <= limits[side].hypot(own_rounding) && is_worthwhile {
                        so_far.copy_from_slice(y);
                        best.residuals[side] = residual;
                        fit.push(side);
                    } else {
                        unfit.push(side);
                    }
                }
                Ok::<_, Error>((fit, unfit))
            };

        let (_, unfit) = try_with(context, &self.uncapped, (0..b.cols()).collect(), usual)?;
        let mut pending = vec![(problem.a.sizes(), unfit.clone())];
        while let Some((caps, sides)) = pending.pop() {
            if !caps.is_empty() && !sides.is_empty() {
                context.take(Route::CappedNorm);
                let cap = caps.start + (caps.end - caps.start) / 2;
                let row_space = RowSpace::new(context, problem, self.k.as_ref(), cap)?;
                let (fit, unfit) = try_with(context, &row_space, sides, usual)?;
                pending.extend([(cap + 1..caps.end, fit), (caps.start..cap, unfit)]);
            }
        }
        // If no cap comes close to the shortest solution, its terms really cancel. It stands while that leaves half the digits of the fit.
        if utmost > 0.0 && !unfit.is_empty() {
            try_with(context, &self.uncapped, unfit, utmost)?;
        }
        Ok(best)
    }
}

/// `K`, as the basic solutions for the dependent columns. Sorting the rows does not make it accurate
/// if the heavy ones are zero in an early pivot's column, but refinement does.
fn refined_coefficients<T: Scalar>(
    context: &mut Context<'_, T>,
    problem: &Problem<T>,
) -> Result<Mat<T>, Error> {
    let (basic, dependent) = problem.qr.record.permutation.split_at(problem.rank);
    let pivots = Pivots { a: problem.columns(context, basic)?, places: (0..basic.len()).collect() };
    let mut k = Mat::try_zeros(basic.len(), dependent.len())?;
    for batch in partition::even(dependent.len(), dependent.len().div_ceil(tuning::REFINED_COLS), 1) {
        let b = problem.columns(context, &dependent[batch.clone()])?;
        let Fit { y, .. } = refine(context, problem, &pivots, b.as_ref(), true)?;
        k.block_mut(.., batch).copy_from(y.as_ref());
    }
    Ok(k)
}

/// Solutions in the pivots' columns alone, whose size does not grow with the number of other columns.
struct Pivots<T> {
    a: Mat<T>,
    places: Vec<usize>,
}

impl<T: Scalar> Choice<T> for Pivots<T> {
    fn solve(
        &self,
        context: &mut Context<'_, T>,
        problem: &Problem<T>,
        mut z: Mat<T>,
    ) -> Result<Mat<T>, Error> {
        solve(&mut context.executor, problem.r11(), false, z.as_mut());
        Ok(z)
    }

    fn columns<'a>(&'a self, _: &'a Problem<T>) -> (MatRef<'a, T>, &'a [usize]) {
        (self.a.as_ref(), &self.places)
    }

    fn needs_residuals(&self) -> bool {
        false
    }
}

/// For each pivot, the most by which scaling its column has lifted an entry above the size of its row.
fn lightness<T: Scalar>(context: &mut Context<'_, T>, problem: &Problem<T>) -> Vec<f64> {
    let basic = &problem.qr.record.permutation[..problem.rank];
    let (a, units) = (problem.a.matrix.as_ref(), problem.a.units());
    let has_small = basic.iter().any(|&i| UNEVEN * units[i] < 1.0);
    let rows = if has_small { context.row_sizes(a, &units) } else { Vec::new() };
    let over_rows =
        |&i: &usize| a.col(i).iter().zip(&rows).map(|(x, row)| x.modulus() / row).fold(0.0, f64::max);
    basic.iter().map(over_rows).collect()
}

/// Rounding leaves a large column with a trace of each small one, which in the caller's units can
/// outweigh the small column itself. This drops the entries of `K` that are below their error.
///
/// A column may be small only because it lies in light rows. What a large one has of it is then no trace, but its own entries there.
/// A real entry can also be that small by chance. It is kept if real ones surround it, since its error then does no more harm than theirs.
fn drop_traces<T: Scalar>(k: &mut Mat<T>, problem: &Problem<T>, lightness: &[f64]) {
    // Refinement could not make up for larger changes.
    const MOST: f64 = 1e-3;
    // An entry is set against those of so many of the largest columns.
    const NEIGHBOURS: usize = 16;
    let (plan, units) = (&problem.plan, problem.a.units());
    let noise = plan.rcond.min(plan.rounding_level::<T>());
    let (basic, dependent) = problem.qr.record.permutation.split_at(problem.rank);
    let errors = Vec::from_iter(problem.condition.rows.iter().map(|row| (noise * row).min(MOST).max(noise)));
    let mut neighbours = descending_order(&Vec::from_iter(dependent.iter().map(|&j| units[j])));
    neighbours.truncate(NEIGHBOURS);
    for (place, &j) in dependent.iter().enumerate() {
        let is_magnified = |&i: &usize| units[j] > 4.0 * units[basic[i]] && !problem.has_light_rows();
        let small = Vec::from_iter((0..basic.len()).filter(|&i| k[(i, place)].modulus() <= errors[i]));
        let are_rare = 4 * small.iter().copied().filter(is_magnified).count()
            < (0..basic.len()).filter(is_magnified).count();
        // The few real entries of one row may cancel with those of another.
        let enough = if are_rare { 1 } else { NEIGHBOURS / 2 };
        for i in small {
            let outweighs =
                |&&other: &&usize| 16.0 * k[(i, other)].modulus() * units[dependent[other]] > units[j];
            let is_trace = k[(i, place)].modulus() <= noise
                || (is_magnified(&i) && neighbours.iter().filter(outweighs).count() < enough);
            // Where the light rows are below rounding error, the entry cannot be theirs.
            let weight = units[j] * lightness[i];
            let is_small_for_rows_alone = 16.0 * lightness[i] * units[basic[i]] > 1.0;
            let least = if is_small_for_rows_alone { 2.0 } else { UNEVEN };
            if is_trace && !(weight > least && weight * T::EPSILON < 1.0) {
                k[(i, place)] = T::ZERO;
            }
        }
    }
}

/// The largest residual that is as good as the `basic` one up to rounding, given the norms of `b`
/// and of the basic solution.
fn allowed_residual<T: Scalar>(problem: &Problem<T>, is_even: bool, basic: f64, [b, y]: [f64; 2]) -> f64 {
    let (Problem { plan, qr, rank, .. }, record) = (problem, &problem.qr.record);
    let rounding = plan.rounding_error::<T>() * b + 4.0 * T::EPSILON * y;
    // What the caller's own threshold, rank or tolerance has dropped is noise by their choice. If the
    // columns are of even size, the shortest solution magnifies what was dropped no more than the basic one does.
    let dropped = record.diagonal.get(*rank).copied().unwrap_or(0.0);
    let is_cut_early = dropped > plan.rounding_level::<T>() * record.diagonal[0];
    let is_truncated = qr.factored() < plan.rows.min(plan.cols);
    let chosen = if is_cut_early || is_even { 4.0 * dropped } else { 0.0 }
        + if is_truncated { record.error * record.scaled_norm } else { 0.0 };
    // The basic solution may have escaped what was dropped by luck.
    (basic + rounding).min((1.001 * basic).hypot(rounding)) + (chosen * y).max(dropped * y.min(b))
}
