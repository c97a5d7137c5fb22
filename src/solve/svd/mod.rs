//! The truncated SVD: two orthonormal bases, and the dense SVD of the small [`core`] between them.
//!
//! The bases come from block [`krylov`] iteration, from the [`gram`] matrix, or from a [`pivoted`] QR, whichever
//! [costs](Costs) least. If the caller fixes the number of iterations, they are TUXV's. If [`rounding`] spoils small values that
//! the data determine well, the pivoted QR takes over.

mod bidiagonal;
mod core;
mod divide;
mod footprint;
mod gram;
mod gram_schmidt;
mod jacobi;
mod krylov;
mod means;
mod normwise;
mod pivoted;
mod probe;
mod rounding;
mod search;
mod secular;
mod signs;

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::product::{Blocking, Mode, Multiplier};
use rqrcp_kernels::{Backend, Mat, Scalar};

use self::core::{Errors, core_svd};
pub(super) use self::footprint::footprint;
use self::means::Shifted;
pub(crate) use self::normwise::{Decomposed, normwise_svd};
use super::dense::diagonal;
use super::tuxv::{Bases, residual_of};
use crate::limits::{Limits, ScaledNorm};
use crate::meter::Phase;
use crate::operand::Operand;
use crate::plan::{Context, Plan};
use crate::processes::Processes;
use crate::steps::entrywise::largest;
use crate::steps::product::multiply_in_place;
use crate::steps::residual::weighted_norms;
use crate::tuning::Route;
use crate::tuning::svd::{Costs, Goal, SHARPENED_RANK};
use crate::{Error, Options, Svd, SvdMethod, Warning, Workspace};

/// The defaults of [`Options::accuracy`] and [`Options::max_passes`].
const ACCURACY: f64 = 0.01;
const MAX_PASSES: usize = 300;

/// The size of the random part in each vector that a fixed number of iterations starts from.
const STARTING_NOISE: f64 = 0.1;

/// The vectors of a value must be accurate if it seems to differ from its neighbours by this share.
const SEPARATION: f64 = 0.03;

impl Goal {
    fn new(plan: &Plan, options: &Options) -> Self {
        Self {
            rank: options.rank.unwrap_or(usize::MAX).min(plan.rank),
            oversampling: options.oversampling,
            accuracy: options.accuracy.unwrap_or(ACCURACY),
            is_eager: options.accuracy.is_none(),
            max_passes: options.max_passes.unwrap_or(MAX_PASSES),
        }
    }
}

fn costs<T: Scalar>(processes: Processes<'_>, plan: &Plan, a: &Operand<'_, T>) -> Costs {
    let stored = if let Operand::Centred(centred) = a { &centred.uncentred } else { a };
    let entries = if let Operand::Sparse(sparse) = stored { Some(sparse.entries()) } else { None };
    Costs::new::<T>(
        plan.machine(),
        [plan.rows, plan.cols],
        [a.is_dense(), matches!(a, Operand::Centred(_))],
        entries,
        gram::cost(processes, plan, a),
    )
}

/// The angle by which the vectors of a separate value may be off, at some `accuracy`.
fn allowed_angle(accuracy: f64) -> f64 {
    accuracy.sqrt() / 10.0
}

/// The accuracy that allows an `angle`.
fn accuracy_of(angle: f64) -> f64 {
    (10.0 * angle).powi(2)
}

/// Bases whose core is diagonal, and how they were found.
struct Triplets<T> {
    bases: Bases<T>,
    /// The diagonal of the core.
    values: Vec<f64>,
    /// For each value, the size of which its [`rounding`] error is `ε` times.
    scales: Vec<f64>,
    /// For each, a bound on `‖A·v − σ·u‖` and `‖Aᴴ·u − σ·v‖`, but for rounding. It is zero if none is known.
    residuals: Vec<f64>,
    method: SvdMethod,
    passes: usize,
    /// The estimated accuracy, but for rounding.
    accuracy: Option<f64>,
}

/// `plan` is that of the pivoted QR with which TUXV would start.
pub(crate) fn svd<T: Scalar>(
    processes: Processes<'_>,
    plan: &Plan,
    options: &Options,
    a: &Operand<'_, T>,
) -> Result<Svd<T>, Error> {
    let mut workspace = Workspace::new();
    let mut context = plan.context(processes, &mut workspace);
    a.check_adjoint(&mut context)?;
    let (Kept { triplets, count, mut error }, mean) = if options.is_centred {
        let shifted = Shifted::if_needed(&mut context, a)?;
        let (centred, mean) = means::centre(&mut context, a, shifted.as_ref())?;
        let mut kept = Kept::find(&mut context, plan, options, &Operand::Centred(&centred))?;
        kept.triplets.allow_for_cancellation(&mut context, plan, means::cancelled(&centred));
        (kept, Some(mean))
    } else {
        (Kept::find(&mut context, plan, options, a)?, None)
    };
    let roundings = &triplets.roundings(plan)[..count];
    let Triplets { bases, mut values, residuals, method, passes, accuracy, .. } = triplets;
    let Bases { mut u, mut v, size, .. } = bases;
    u.truncate_cols(count);
    v.truncate_cols(count);
    signs::fix(plan, &values, &residuals, &mut u, &mut v);
    values.truncate(count);
    match values.first() {
        Some(largest) if largest / size.factor > T::MAX => return Err(Error::ResultOverflow),
        Some(0.0) => error = 0.0,
        _ => {}
    }

    let goal = Goal::new(plan, options);
    let missed = Plan { rank: goal.rank, ..plan.clone() }.check_tolerance::<T>(size, count, error);
    // A value that is mere noise says that the rank is lower, which is no cause for a warning.
    let rounding = roundings.iter().copied().filter(|&rounding| rounding < 1.0).fold(0.0, f64::max);
    let inaccurate = match accuracy {
        Some(reached) if reached > goal.accuracy.max(rounding) => {
            Some(Warning::PassLimit { accuracy: goal.accuracy, reached })
        }
        Some(_) if rounding > goal.accuracy => {
            Some(Warning::AccuracyBelowRounding { accuracy: goal.accuracy, reached: rounding })
        }
        _ => None,
    };
    let accuracies: Vec<f64> =
        accuracy.iter().flat_map(|own| roundings.iter().map(|rounding| rounding.max(*own))).collect();
    Ok(Svd {
        u,
        s: values.iter().map(|value| T::Real::from_real(value / size.factor)).collect(),
        v,
        rank: values.iter().filter(|&&value| value > plan.rcond * values[0]).count(),
        error,
        accuracy: accuracy.map(|_| largest(&accuracies)),
        accuracies,
        passes,
        method,
        mean,
        explained_variance_ratio: shares(&values, error),
        warnings: missed.into_iter().chain(inaccurate).collect(),
        report: context.executor.finish(),
    })
}

/// Triplets, of which the first `count` meet the limits and leave this relative `error`.
struct Kept<T> {
    triplets: Triplets<T>,
    count: usize,
    error: f64,
}

impl<T: Scalar> Kept<T> {
    /// A pivoted QR's rank for the limits nearly always suffices. If not, the next search has stricter ones.
    fn find(
        context: &mut Context<'_, T>,
        plan: &Plan,
        options: &Options,
        a: &Operand<'_, T>,
    ) -> Result<Self, Error> {
        let goal = Goal::new(plan, options);
        let (mut search, mut passes) =
            (Limits { cutoff: plan.limits.cutoff.map(|cutoff| cutoff / 2.0), ..plan.limits }, 0);
        let mut sharpens = !a.is_dense() && search.cutoff.is_none() && options.iterations.is_none();
        loop {
            let triplets = match options.iterations {
                Some(_) => Triplets::by_tuxv(context, &Plan { limits: search, ..plan.clone() }, a)?,
                None => Triplets::find(context, plan, (search, sharpens), goal, a)?
                    .rescued(context, plan, goal, a)?,
            };
            let Triplets { bases, values, method, .. } = &triplets;
            let cut = plan.limits.cut(values, 0);
            let (count, error) =
                bases.cut(context, plan, a, values, cut.unwrap_or(goal.rank).min(goal.rank))?;
            passes += triplets.passes;

            let is_met = count == goal.rank
                || cut.is_some()
                || matches!(method, SvdMethod::PivotedQr | SvdMethod::Gram)
                || plan.limits.relative_error(bases.size).is_some_and(|tolerance| error <= tolerance);
            let level = search.relative_error(bases.size).unwrap_or(0.0).max(search.cutoff.unwrap_or(0.0));
            if is_met
                || bases.size.norm == 0.0
                || !(3.0 * plan.rounding_error::<T>()..f64::INFINITY).contains(&level)
            {
                return Ok(Self { triplets: Triplets { passes, ..triplets }, count, error });
            }
            search = if std::mem::take(&mut sharpens) { search } else { search.times(0.5) };
        }
    }
}

/// The share of the squared norm that each of the `values` has, if together they leave this relative `error`.
fn shares(values: &[f64], error: f64) -> Vec<f64> {
    let square = |value: &f64| if *value > 0.0 { (value / values[0]).powi(2) } else { 0.0 };
    let sum = values.iter().map(square).sum::<f64>().max(1.0);
    values.iter().map(|value| square(value) / sum * (1.0 - error * error)).collect()
}

/// How many of some `values` to keep, at most `rank`, if they leave a `remainder` of a matrix of this `size`.
fn count_kept<T: Scalar>(
    plan: &Plan,
    size: ScaledNorm,
    values: &[f64],
    remainder: f64,
    rank: usize,
) -> usize {
    residual_of::<T>(plan, size, values, Some(remainder))
        .finish(plan.limits.cut(values, 0).unwrap_or(rank).min(rank))
        .0
}

/// `U·diag(s)·Vᴴ`, with any means added back.
pub(crate) fn approximation<T: Scalar>(Svd { u, s, v, mean, .. }: &Svd<T>) -> Result<Mat<T>, Error> {
    let weights = Mat::try_from_fn(s.len(), v.rows(), |i, j| v[(j, i)].conjugate().scaled(s[i].real()))?;
    let mut product =
        Mat::try_from_fn(u.rows(), v.rows(), |_, j| mean.as_ref().map_or(T::ZERO, |mean| mean[j]))?;
    Multiplier::new(Backend::best(), Blocking::default()).multiply(
        product.as_mut(),
        Mode::Add,
        u.as_ref(),
        weights.as_ref(),
    );
    Ok(product)
}

impl<T: Scalar> Triplets<T> {
    /// From a route whose errors are `ε` times the largest of the `values`.
    fn new(
        bases: Bases<T>,
        values: Vec<f64>,
        method: SvdMethod,
        passes: usize,
        accuracy: Option<f64>,
    ) -> Self {
        let [scales, residuals] = [largest(&values), 0.0].map(|size| vec![size; values.len()]);
        Self { bases, values, scales, residuals, method, passes, accuracy }
    }

    /// The same, or new ones from a pivoted QR if that can save values which rounding has spoiled.
    fn rescued(
        mut self,
        context: &mut Context<'_, T>,
        plan: &Plan,
        goal: Goal,
        a: &Operand<'_, T>,
    ) -> Result<Self, Error> {
        let scales = self.find_scales(context, plan, goal, a)?;
        if scales.is_none() || !costs(context.processes, plan, a).allows_copy(goal) {
            return Ok(self);
        }
        let passes = self.passes;
        drop(self);
        let found = pivoted::find(context, plan, goal, a, scales.as_ref())?;
        Ok(Self { passes: passes + found.passes, ..found })
    }

    /// Takes note that terms of these norms have `cancelled` in the columns. If nothing else is left, the values are zero.
    fn allow_for_cancellation(&mut self, context: &mut Context<'_, T>, plan: &Plan, mut cancelled: Vec<f64>) {
        cancelled.iter_mut().for_each(|size| *size *= self.bases.size.factor);
        let sizes = weighted_norms(&mut context.executor, &cancelled, self.bases.v.as_ref().into());
        self.scales.iter_mut().zip(sizes).for_each(|(scale, size)| *scale += size);
        if largest(&self.values) <= plan.rounding_error::<T>() * norm(context.backend(), &cancelled) {
            self.values.fill(0.0);
        }
    }

    /// By the cheapest route that works. Iterating needs to know the rank, which a QR to the `search` limits tells.
    /// If it `sharpens` that rank, the result may miss the limits.
    fn find(
        context: &mut Context<'_, T>,
        plan: &Plan,
        (search, sharpens): (Limits, bool),
        mut goal: Goal,
        a: &Operand<'_, T>,
    ) -> Result<Self, Error> {
        let mut costs = costs(context.processes, plan, a);
        let is_searched = !search.is_none() && costs.repays_search(goal);
        let (most, mut is_rank_known, mut searches) = (goal.rank, search.is_none(), usize::from(is_searched));
        if is_searched {
            let futile = costs.futile_rank(goal);
            let plan = Plan { limits: search, rank: plan.rank.min(futile), ..plan.clone() };
            let qr = search::factor(context, &plan, a)?;
            is_rank_known = qr.factored().min(most) < futile;
            if is_rank_known {
                // Only a value beyond a cutoff shows that it is met.
                goal.rank = most.min(qr.factored() + usize::from(search.cutoff.is_some()));
                costs.learn_decay(&qr.record.diagonal, allowed_angle(goal.accuracy));
                if sharpens && goal.rank > SHARPENED_RANK {
                    goal.rank = most.min(search::sharpened(context, &plan, a, qr)?);
                    searches += 1;
                }
            }
        }
        let with_search = |found: Self| Self { passes: found.passes + searches, ..found };
        if goal.rank == 0 {
            let none = Self::by_tuxv(context, &Plan { rank: 0, iterations: 0, ..plan.clone() }, a)?;
            return Ok(with_search(Self { method: SvdMethod::PivotedQr, accuracy: Some(0.0), ..none }));
        }
        for route in costs.routes(goal, is_rank_known) {
            let found = match route {
                Route::KrylovSvd => krylov::iterate(context, plan, goal, &costs, a)?,
                _ => gram::find(context, plan, Goal { rank: most, ..goal }, a)?,
            };
            if let Some(found) = found {
                return Ok(with_search(found));
            }
            costs.rule_out(route);
        }
        pivoted::find(context, plan, Goal { rank: most, ..goal }, a, None).map(with_search)
    }

    fn by_tuxv(context: &mut Context<'_, T>, plan: &Plan, a: &Operand<'_, T>) -> Result<Self, Error> {
        let mut bases = Bases::find(context, plan, a, STARTING_NOISE)?;
        let values = diagonalize(context, &mut bases)?;
        Ok(Self::new(bases, values, SvdMethod::Tuxv, 1 + plan.iterations, None))
    }
}

/// Rotates the `bases` until their core is diagonal, and returns that diagonal.
fn diagonalize<T: Scalar>(context: &mut Context<'_, T>, bases: &mut Bases<T>) -> Result<Vec<f64>, Error> {
    let core = core_svd(context, bases.x.as_ref(), bases.x.cols(), Errors::Normwise)?;
    context.enter(Phase::Multiply);
    multiply_in_place(&mut context.executor, bases.u.as_mut(), core.u.as_ref());
    multiply_in_place(&mut context.executor, bases.v.as_mut(), core.v.as_ref());
    bases.x = diagonal(core.s.iter())?;
    Ok(core.s)
}
