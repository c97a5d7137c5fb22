//! Rows that are too light to count towards the rank of the weighted matrix, and yet settle unknowns.
//!
//! Write the matrix as `W·E`, where `W` is diagonal and the rows of `E` are of even size. The rank is that of `E`. An
//! orthogonal transformation turns `W·E` into that many rows and zeros, and those rows are then equations that `x`
//! satisfies exactly. So each can be divided by its weight, which leaves an ordinary problem.
//!
//! A heavy row that depends on other heavy rows must come to exactly zero, since its rounding error would outweigh the
//! light ones. So the transformation comes from an [`echelon`] form of the adjoint.

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::Settings;
use super::echelon::echelon;
use super::noise::is_tiny;
use super::problem::Problem;
use super::weights::UNEVEN;
use crate::factors::{Factors, Rank};
use crate::held::Held;
use crate::plan::{Context, Plan};
use crate::qr::factor_input;
use crate::solve::balance::balanced_units;
use crate::solve::dense::mapped;
use crate::solve::equilibrate::{Equilibrated, rescale};
use crate::steps::entrywise::{largest, magnitude, power_of_two_below};
use crate::{Error, Method};

/// The transformation of the rows.
#[derive(Clone, Debug)]
pub(super) struct LightRows<T: Scalar> {
    /// The caller's rows, with a basis first.
    order: Vec<usize>,
    /// Their weights, and how many are in the basis.
    sizes: Vec<f64>,
    rank: usize,
    /// Its `Q` eliminates the other rows. There is none if they are zero.
    qr: Option<Factors<'static, T>>,
    /// Whether some are small enough to be rounding error, as a centred row that was at the mean is.
    may_be_noise: bool,
    /// Whether the method has no bound on its error. That is so if rows are eliminated although the pivots fall to rounding level
    /// with no gap, as in a polynomial fit whose heavy rows are only nearly dependent, or if the equations that are left are ill conditioned.
    has_no_gap: bool,
}

/// The units of the columns in which rows are measured.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Units {
    /// A column in large units makes all rows look alike.
    Callers,
    /// Scaling a column that only light rows have entries in makes those rows look heavy.
    Even,
    /// They serve a square matrix with zeros, where both others may fail. They would magnify any errors in the entries.
    Balanced,
}

/// `E` and `W`.
struct Evened<T: Scalar> {
    e: Equilibrated<T>,
    sizes: Vec<f64>,
}

impl<T: Scalar> LightRows<T> {
    /// The transformation and the problem that it leaves, if the rank of `problem` is clearly higher with even rows.
    pub(super) fn find(
        context: &mut Context<'_, T>,
        settings: &Settings<T>,
        problem: &Problem<T>,
    ) -> Result<Option<(Self, Problem<T>)>, Error> {
        let plan = &settings.plan;
        let is_default = settings.is_scaled && !plan.is_rcond_given && plan.limits.is_none();
        let (most, clear) = (plan.rows.min(plan.cols), plan.clear_level::<T>());
        let clear_rank =
            |problem: &Problem<T>| Rank::at(plan, &problem.qr.record.diagonal, clear).count.min(problem.rank);
        let mut sure = problem.verdict.without_suspects.unwrap_or(problem.rank).min(problem.rank);
        // Rows that only just count may still be outweighed by the rounding error in a heavy row's residual.
        let least_unit = problem.a.least_unit();
        let mut is_stiff = ((problem.weight_range() < clear || sure == plan.rows)
            && clear_rank(problem) < problem.rank)
            || (settings.weighting.range < clear && problem.condition.number() * clear > least_unit);
        if !is_default || plan.rank < most || (sure == most && !is_stiff) {
            return Ok(None);
        }
        let mut error_sizes = settings.error_sizes.clone();
        error_sizes.iter_mut().for_each(|sizes| problem.order_rows(context, sizes.as_mut()));

        let (source, mut best) = (error_sizes.as_ref().unwrap_or(&problem.a.matrix), None);
        let may_balance = plan.rows == plan.cols && error_sizes.is_none();
        let mut are_uneven = false;
        for way in [Units::Callers, Units::Even, Units::Balanced] {
            let units = match way {
                Units::Callers => problem.a.units(),
                Units::Even if UNEVEN * least_unit < 1.0 => vec![1.0; plan.cols],
                Units::Balanced if may_balance && are_uneven && sure < most => {
                    balanced_units(&mapped(source.as_ref(), magnitude)?)
                }
                Units::Even | Units::Balanced => break,
            };
            let sizes = context.row_sizes(source.as_ref(), &units);
            // Milder weights could not lift a pivot from the level of rounding error to the clear one.
            let light = largest(&sizes) * (1e5 * T::EPSILON / clear).min(1.0 / UNEVEN);
            if (sure < most || is_stiff) && sizes.iter().any(|&size| size > 0.0 && size < light) {
                are_uneven = true;
                let Evened { e, sizes } =
                    Evened::new(context, &problem.a, error_sizes.as_ref(), &units, sizes)?;
                let even = Problem::factor_once(context, Plan { progress: None, ..plan.clone() }, e, None)?
                    .revealed(context)?;
                let count = clear_rank(&even);
                if (count > sure && (way != Units::Balanced || count == most))
                    || (is_stiff && count == sure && !even.condition.is_poor())
                {
                    (sure, is_stiff, best) = (count, false, Some((even.rank, Evened { e: even.a, sizes })));
                }
            }
        }
        let mut found =
            best.map(|(rank, evened)| Self::eliminate(context, problem, evened, rank)).transpose()?;
        found.iter_mut().for_each(|(this, _)| this.may_be_noise &= settings.doubts_noise);
        Ok(found.filter(|(_, reduced)| reduced.rank >= sure.min(problem.rank)))
    }

    #[inline(never)]
    fn eliminate(
        context: &mut Context<'_, T>,
        problem: &Problem<T>,
        Evened { e, sizes }: Evened<T>,
        rank: usize,
    ) -> Result<(Self, Problem<T>), Error> {
        let (plan, entry) = (&problem.plan, |i: usize, j: usize| e.matrix[(i, j)].scaled(sizes[i]));
        let (mut order, mut qr): (Vec<usize>, _) =
            ((0..plan.rows).filter(|&i| sizes[i] > 0.0).collect(), None);
        if rank < order.len() {
            let adjoint = Mat::try_from_fn(plan.cols, plan.rows, |j, i| entry(i, j).conjugate())?;
            let coordinates;
            (order, coordinates) = echelon(context, plan, adjoint, rank, 4.0 * plan.rcond)?;
            let all = with_the_others(&order, plan.rows);
            let lower =
                Mat::try_from_fn(plan.rows, order.len(), |i, k| coordinates[(k, all[i])].conjugate())?;
            // Only Householder's own method keeps a heavy row clear of the later, lighter columns.
            let unblocked = Plan { method: Method::QrUnblocked, ..plan.unpivoted(plan.rows, order.len()) };
            qr = Some(factor_input(context, &unblocked, lower.into())?);
        }
        let own = context.row_sizes(problem.a.matrix.as_ref(), &problem.a.units());
        let (heaviest, unit) = (largest(&own), f64::from(problem.a.sizes().end).exp2());
        let may_be_noise = rank < plan.rows.max(plan.cols)
            && order.iter().any(|&i| is_tiny::<T>(own[i] * unit, heaviest * unit, plan.rows));
        let (rank, order) = (order.len(), with_the_others(&order, plan.rows));
        let mut weighted = Mat::try_from_fn(plan.rows, plan.cols, |i, j| entry(order[i], j))?;
        let (order, sizes) = order.iter().map(|&i| (problem.own_row(i), sizes[i])).unzip();
        let has_no_gap = qr.is_some() && problem.has_no_gap();
        let mut this = Self { order, sizes, rank, qr, may_be_noise, has_no_gap };

        let reduced = this.transform(context, &mut weighted)?;
        let mut reduced = Equilibrated::new(context, Held::Owned(reduced), true)?;
        reduced.exponents.iter_mut().zip(&e.exponents).for_each(|(own, first)| *own += first);
        let reduced = Problem::factor(context, &plan.pivoted::<T>(rank, plan.cols), reduced)?;
        this.has_no_gap |= reduced.condition.number() * plan.clear_level::<T>() > 1.0;
        Ok((this, reduced))
    }

    /// The weight of each equation that is left.
    pub(super) fn sizes(&self) -> &[f64] {
        &self.sizes[..self.rank]
    }

    /// Whether their `own` solution must be set against one that ignores them. It is given by its norm and that of its
    /// residual, which without rounding would be the `least`. The sides are scaled to a norm of about one.
    pub(super) fn are_in_doubt(&self, [y, residual]: [f64; 2], least: f64) -> bool {
        self.may_be_noise || self.has_no_gap || !fits::<T>(residual, least, 4.0 * y)
    }

    /// Whether that `rival` is better.
    pub(super) fn are_better_ignored(&self, own: [f64; 2], rival: [f64; 2], least: f64) -> bool {
        let ([y, residual], [rival_y, rival_residual]) = (own, rival);
        // Fitting noise takes a solution whose rounding error in the heavy rows undoes the gain.
        let gain = (rival_residual.powi(2) - least.powi(2)).sqrt();
        let is_noise = y.is_nan() || 16.0 * T::EPSILON * y > gain.max(1e5 * T::EPSILON);
        let terms = if self.has_no_gap { rival_y } else { rival_y.max(4.0 * y) };
        (self.may_be_noise && is_noise) || !fits::<T>(residual, rival_residual, terms)
    }

    /// The right-hand sides of the equations that are left, and the norms of the least residuals.
    pub(super) fn reduce(
        &self,
        context: &mut Context<'_, T>,
        b: MatRef<'_, T>,
    ) -> Result<(Mat<T>, Vec<f64>), Error> {
        let mut c = Mat::try_from_fn(b.rows(), b.cols(), |i, j| b[(self.order[i], j)])?;
        let top = self.transform(context, &mut c)?;
        // The rounding error of a heavy row that the others imply would swamp the light rows' residuals.
        for (left, top) in c.block_mut(self.rank.., ..).columns_mut().zip(top.as_ref().columns()) {
            let level = 16.0 * T::EPSILON * norm(context.backend(), top);
            let fitted = left
                .iter_mut()
                .zip(&self.sizes[self.rank..])
                .filter(|(left, size)| left.modulus() <= level * **size);
            fitted.for_each(|(left, _)| *left = T::ZERO);
        }
        Ok((top, context.column_norms(c.block(self.rank.., ..).into())))
    }

    /// Overwrites `c`, whose rows are in order, with `Qᴴ·c`. Returns the top of that, divided by the weights.
    fn transform(&self, context: &mut Context<'_, T>, c: &mut Mat<T>) -> Result<Mat<T>, Error> {
        if let Some(qr) = &self.qr {
            qr.reserve_for_q(context, c.cols())?;
            qr.apply_q(context, true, c.as_mut());
        }
        Ok(Mat::try_from_fn(self.rank, c.cols(), |i, j| c[(i, j)].scaled(1.0 / self.sizes[i]))?)
    }
}

/// Whether a `residual` is as small as an `other`, but for the rounding error in `terms` of some size.
pub(super) fn fits<T: Scalar>(residual: f64, other: f64, terms: f64) -> bool {
    residual <= 1.01 * other + T::EPSILON * (100.0 + 4.0 * terms)
}

impl<T: Scalar> Evened<T> {
    /// Divides the rows of `a`, in these `units`, by about their `sizes`, and scales its columns anew: by their own
    /// norms, or by those of the `error_sizes`.
    #[inline(never)]
    fn new(
        context: &mut Context<'_, T>,
        a: &Equilibrated<T>,
        error_sizes: Option<&Mat<T>>,
        units: &[f64],
        mut sizes: Vec<f64>,
    ) -> Result<Self, Error> {
        let least = 4.0 * T::MIN_POSITIVE;
        sizes
            .iter_mut()
            .filter(|size| **size > 0.0)
            .for_each(|size| *size = power_of_two_below(size.max(least)));
        let divided = |x: &Mat<T>, i: usize, j: usize| x[(i, j)].scaled(units[j] / sizes[i].max(least));
        let source = error_sizes.unwrap_or(&a.matrix);
        let even = Mat::try_from_fn(sizes.len(), units.len(), |i, j| divided(source, i, j))?;
        let mut e = Equilibrated::new(context, Held::Owned(even), true)?;
        if error_sizes.is_some() {
            for (j, column) in e.matrix.as_mut().columns_mut().enumerate() {
                column.iter_mut().enumerate().for_each(|(i, entry)| *entry = divided(&a.matrix, i, j));
            }
            rescale(&mut e.matrix, |_, j| -e.exponents[j]);
        }
        (0..units.len()).for_each(|j| e.exponents[j] += a.exponents[j] - units[j].log2().round() as i32);
        Ok(Self { e, sizes })
    }
}

/// The `first` places, followed by the others below `count`.
fn with_the_others(first: &[usize], count: usize) -> Vec<usize> {
    let mut is_first = vec![false; count];
    first.iter().for_each(|&i| is_first[i] = true);
    first.iter().copied().chain((0..count).filter(|&i| !is_first[i])).collect()
}
