//! Columns that may be nothing but rounding error, such as sin(πt) at whole t.
//!
//! Nothing in the matrix can tell such a column from data in tiny units, but the right-hand side can. A suspect is
//! fitted only if that lowers the residual far beyond chance. Otherwise it counts as zero, and so as dependent.
//!
//! Suspicion goes by the typical size of a column's entries. A ratio of sizes is not enough, since a column
//! of ones is tiny beside time stamps in nanoseconds.

use rqrcp_kernels::{Mat, Scalar};

use super::Settings;
use super::fitter::Fitter;
use super::refine::residual_and_terms;
use crate::held::Held;
use crate::operand::Operand;
use crate::plan::Context;
use crate::solve::equilibrate::{Equilibrated, PowerOfTwo, rescale};
use crate::steps::entrywise::largest;
use crate::tuning::Route;
use crate::{Error, Solution};

/// Noise is at least this many times smaller than the next larger column. Powers of a small number
/// reach the same sizes, but by steps.
const GAP: f64 = 1000.0;

/// Above this size a column is data, however large the others are, unless the type is coarser.
const CEILING: f64 = 1e-8;

/// The standard errors that are as unlikely by chance as six are, for so many `coefficients` together, if the size of the
/// errors is itself estimated with some degrees of `freedom`. The likelihood ratio gives Student's `t² = ν·(exp(z²/ν) − 1)`.
/// With few degrees, that can be more than even an exact fit shows through its rounding error, so it has a cap.
fn beyond_chance<T: Scalar>(coefficients: usize, freedom: usize) -> f64 {
    let (z, freedom) = (5.0 + (coefficients as f64).sqrt(), freedom.max(1) as f64);
    (freedom * (z * z / freedom).exp_m1()).sqrt().min(T::EPSILON.powf(-2.0 / 3.0))
}

/// Whether entries of this `size` may be rounding error, beside those of an `other` in a matrix of so many `rows`.
pub(super) fn is_tiny<T: Scalar>(size: f64, other: f64, rows: usize) -> bool {
    // The error of a function grows with its argument, which tends to grow with the row's number.
    let coarsest = T::EPSILON.powf(2.0 / 3.0);
    size <= ((16.0 * rows as f64 * T::EPSILON).min(coarsest) * other).min(CEILING.max(coarsest))
}

/// The columns that are suspect. One that lies in rows as small as itself is not.
pub(super) fn suspects<T: Scalar>(context: &mut Context<'_, T>, a: &Equilibrated<T>) -> Vec<usize> {
    let rows = a.matrix.rows();
    let size = |norm: f64| norm / (rows as f64).sqrt();
    let nonzero = || a.norms.iter().copied().filter(|&norm| norm > 0.0).map(size);
    let most = size(largest(&a.norms));
    if !nonzero().any(|size| is_tiny::<T>(size, most, rows)) {
        return Vec::new();
    }
    let mut sizes: Vec<f64> = nonzero().collect();
    sizes.sort_by(f64::total_cmp);
    let is_noise =
        |own: f64, next: f64| GAP * own <= next && is_tiny::<T>(own, most.min(1.0).max(next), rows);
    let Some(&[limit, _]) = sizes.windows(2).rfind(|pair| is_noise(pair[0], pair[1])) else {
        return Vec::new();
    };

    let units = a.units();
    let beside = context.row_sizes(a.matrix.as_ref(), &units);
    let is_suspect = |&j: &usize| {
        let entries = a.matrix.col(j).iter().zip(&beside);
        let swamped = entries.filter(|&(entry, &size)| GAP * units[j] * entry.modulus() <= size);
        size(a.norms[j]) <= limit && swamped.map(|(entry, _)| entry.modulus_squared()).sum::<f64>() > 0.1
    };
    (0..a.norms.len()).filter(is_suspect).collect()
}

/// Suspects that would raise the rank.
#[derive(Clone, Debug)]
pub(super) struct Doubt<T: Scalar> {
    a: Equilibrated<T>,
    suspects: Vec<usize>,
    /// The fitter that uses them all, or the one that uses none if the solver itself goes by the first.
    rival: Box<Fitter<T>>,
}

impl<T: Scalar> Doubt<T> {
    /// The fitter to go by until there is a right-hand side, and any doubt about it.
    pub(super) fn raise(
        context: &mut Context<'_, T>,
        settings: &Settings<T>,
        a: Equilibrated<T>,
        suspects: Vec<usize>,
    ) -> Result<(Box<Fitter<T>>, Option<Self>), Error> {
        let (cautious, trusting) =
            (without(context, settings, &a, &suspects)?, without(context, settings, &a, &[])?);
        Ok(if trusting.problem.rank <= cautious.problem.rank {
            (cautious, None)
        } else if trusting.problem.rank >= settings.weighting.observations {
            // No row is to spare, so only a side that the others fit exactly can speak against them.
            (trusting, Some(Self { a, suspects, rival: cautious }))
        } else {
            (cautious, Some(Self { a, suspects, rival: trusting }))
        })
    }

    /// The solutions without the suspects for the sides that they fit as well, or else with those that some side shows to be real.
    pub(super) fn solve(
        &self,
        context: &mut Context<'_, T>,
        settings: &Settings<T>,
        own: &Fitter<T>,
        b: &Operand<'_, T>,
        is_basic: bool,
    ) -> Result<Solution<T>, Error> {
        context.take(Route::SuspectColumns);
        let [cautious, trusting] =
            if own.problem.rank < self.rival.problem.rank { [own, &self.rival] } else { [&self.rival, own] };
        let mut full = trusting.solve(context, settings, b.borrowed(), is_basic)?;
        let fewer = cautious.solve(context, settings, b.borrowed(), is_basic)?;
        let scaled = settings.weighting.equilibrate(context, b.borrowed(), true)?;
        let plain = self.sides_as_good(context, settings, &scaled, &fewer, &full)?;
        if plain.len() == fewer.x.cols() {
            return Ok(fewer);
        }
        // Basic solutions must all leave out the columns that are named as dependent.
        let merged = |own: Solution<T>, rival: Solution<T>, sides: &[usize]| {
            let is_left_out = |j: &usize| rival.dependent_columns.binary_search(j).is_ok();
            let may_mix =
                !is_basic || sides.len() == own.x.cols() || own.dependent_columns.iter().all(is_left_out);
            if may_mix { own.with_sides_of(rival, sides) } else { own }
        };
        // Even a side that is fitted exactly has been rounded.
        let rounded = |(&deviation, &exponent): (&f64, &i32)| {
            deviation.max(PowerOfTwo::new(exponent).times(T::EPSILON))
        };
        let deviations: Vec<f64> = full.deviations.iter().zip(&scaled.exponents).map(rounded).collect();
        let errors = full.precision()?.standard_errors(&deviations)?;
        let chance = beyond_chance::<T>(1, full.precision()?.degrees_of_freedom);
        let is_chance = |&j: &usize| {
            (0..errors.cols()).all(|side| full.x[(j, side)].modulus() <= chance * errors[(j, side)])
        };
        let noise: Vec<usize> = self.suspects.iter().copied().filter(is_chance).collect();
        if (1..self.suspects.len()).contains(&noise.len()) {
            let fitter = without(context, settings, &self.a, &noise)?;
            let some = fitter.solve(context, settings, b.borrowed(), is_basic)?;
            drop(fitter);
            let sides = self.sides_as_good(context, settings, &scaled, &some, &full)?;
            full = merged(full, some, &sides);
        }
        Ok(merged(full, fewer, &plain))
    }

    /// The sides that the `fewer` columns fit as well as the `full` set, but for chance. If the full set fits every row
    /// to within rounding, so must they.
    fn sides_as_good(
        &self,
        context: &mut Context<'_, T>,
        settings: &Settings<T>,
        b: &Equilibrated<T>,
        fewer: &Solution<T>,
        full: &Solution<T>,
    ) -> Result<Vec<usize>, Error> {
        let dropped = full.rank.saturating_sub(fewer.rank);
        let chance = beyond_chance::<T>(dropped, full.precision()?.degrees_of_freedom);
        let (exact, level) = (settings.plan.rounding_error::<T>(), settings.plan.rounding_level::<T>());
        let errors =
            [self.backward_errors(context, b, &fewer.x)?, self.backward_errors(context, b, &full.x)?];
        Ok((0..full.x.cols())
            .filter(|&side| {
                if errors[1][side] <= exact {
                    errors[0][side] <= 4.0 * level
                } else {
                    fewer.residuals[side] <= full.residuals[side].hypot(chance * full.deviations[side])
                }
            })
            .collect())
    }

    /// For each side, the largest residual of a row over the size of its terms, after Oettli and Prager.
    fn backward_errors(
        &self,
        context: &mut Context<'_, T>,
        b: &Equilibrated<T>,
        x: &Mat<T>,
    ) -> Result<Vec<f64>, Error> {
        let mut y = Held::Borrowed(x.as_ref()).into_owned()?;
        rescale(&mut y, |j, side| self.a.exponents[j] - b.exponents[side]);
        let [left, terms] =
            residual_and_terms(context, self.a.matrix.as_ref(), b.matrix.as_ref(), y.as_ref())?;
        let worst = |(left, terms): (&[T], &[T])| {
            left.iter().zip(terms).map(|(left, terms)| left.modulus() / terms.real()).fold(0.0, f64::max)
        };
        Ok(left.as_ref().columns().zip(terms.as_ref().columns()).map(worst).collect())
    }
}

/// The fitter for `a` with zeros in some `columns`.
fn without<T: Scalar>(
    context: &mut Context<'_, T>,
    settings: &Settings<T>,
    a: &Equilibrated<T>,
    columns: &[usize],
) -> Result<Box<Fitter<T>>, Error> {
    let matrix = context.owned(Held::Borrowed(a.matrix.as_ref()))?;
    let mut copy = Equilibrated { matrix, exponents: a.exponents.clone(), norms: a.norms.clone() };
    let longest = a.sizes().end;
    for &j in columns {
        copy.matrix.col_mut(j).fill(T::ZERO);
        (copy.exponents[j], copy.norms[j]) = (longest, 0.0);
    }
    Fitter::new(context, settings, copy)
}
