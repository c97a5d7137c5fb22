//! Block Krylov iteration for the largest singular values: Golub and Kahan's bidiagonalization, a
//! block of ℓ vectors at a time, with thick restarts.
//!
//! There is a basis on each side of `A`. A pass multiplies the newest block of one by `A` or `Aᴴ`,
//! and adds what is new in the result to the other. Then, with `X` the first and `Y` the second,
//! `A·X = Y·H` or `Aᴴ·X = Y·H`. The singular values of the small `H` approach those of `A` from below.
//! The next pass gives their residuals, and the two bases exchange roles.
//!
//! The start is Gaussian, and a block has more vectors than the rank, so a repeated value is found
//! as often as it is wanted. When a basis is full, both shrink to their best singular vectors.

use rqrcp_kernels::norms::{column_norms, norm};
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::core::{CoreSvd, Errors, core_svd};
use super::gram_schmidt::orthonormalize_against;
use super::probe::{Probe, Step};
use super::rounding::ROUNDING;
use super::{Goal, SEPARATION, Triplets, allowed_angle};
use crate::meter::Phase;
use crate::operand::{Operand, scan};
use crate::plan::{Context, Plan};
use crate::processes::Processes;
use crate::solve::dense::diagonal;
use crate::solve::tuxv::Bases;
use crate::steps::Demand;
use crate::steps::entrywise::{copy, for_blocks};
use crate::steps::sketch::Gaussian;
use crate::tuning::Route;
use crate::tuning::svd::{Costs, of_core};
use crate::{Error, Progress, SvdMethod, tuning};

/// The growth of the [`Probe`] at which a singular value would have been seen.
const SEEN: f64 = 4.0;

/// Iterates until the goal is met, or its passes are spent. It gives up if it `costs` more than another route would.
pub(super) fn iterate<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    goal: Goal,
    costs: &Costs,
    a: &Operand<'_, T>,
) -> Result<Option<Triplets<T>>, Error> {
    let scan = scan(context, a)?;
    // With a norm near one, Gram matrices neither overflow nor underflow.
    let is_moderate = scan.total == 0.0 || (1e-3..1e6).contains(&scan.total);
    let unit = if is_moderate { 1.0 } else { (-scan.total.log2().round()).exp2() };
    let mut krylov = Krylov::start(context, plan, goal, a, [scan.factor, unit])?;
    let (mut unchecked, mut budget) = (0.0, costs.budget(goal));
    // The pass before which there is no need to look, and the one after which to stop, once the goal has been met.
    let (mut next_check, mut deadline) = (3, None);
    loop {
        context.checkpoint()?;
        let r = krylov.pass(context)?;
        unchecked += costs.of_pass(goal);
        let is_full = krylov.newer.len + goal.block() > krylov.newer.vectors.cols();
        let is_last = krylov.passes >= goal.max_passes;
        let check = of_core(krylov.h.rows(), krylov.h.cols());
        if !(is_full || is_last || (check <= unchecked && krylov.passes >= next_check)) {
            krylov.extend(context, r)?;
            continue;
        }

        budget -= std::mem::take(&mut unchecked) + check;
        let core = core_svd(context, krylov.h.as_ref(), krylov.h.cols(), Errors::Normwise)?;
        // The residual of each singular triplet of `H`, as a combination of the newest block.
        let coupling = context.product(r.as_ref(), core.u.block(core.u.rows() - r.cols().., ..))?;
        let (accuracy, converged) = krylov.accuracy(context, &core.s, coupling.as_ref());
        let fraction = converged as f64 / goal.rank as f64;
        context.monitor.report(
            &mut context.executor.threads,
            plan.progress.as_ref(),
            Progress { factored: converged, total: goal.rank, fraction },
        );
        let mut more = 0;
        if accuracy <= goal.accuracy && goal.is_eager {
            let left = deadline
                .get_or_insert(krylov.passes + tuning::svd::EXTRA_PASSES)
                .saturating_sub(krylov.passes);
            more = krylov.passes_worth_making(context, &core.s, coupling.as_ref(), left);
            next_check = krylov.passes + more;
        }
        if (accuracy <= goal.accuracy && more == 0) || is_last {
            context.take(Route::KrylovSvd);
            let (passes, (u, v)) = (krylov.passes, krylov.into_vectors(context, &core)?);
            let values: Vec<f64> = core.s[..goal.rank].iter().map(|value| value / unit).collect();
            let bases = Bases {
                u,
                x: diagonal(values.iter())?,
                v,
                size: scan.size(),
                remainder: None,
                is_upper: true,
            };
            let residuals =
                coupling.as_ref().columns().map(|own| norm(context.backend(), own) / unit).collect();
            let triplets = Triplets::new(bases, values, SvdMethod::BlockKrylov, passes, Some(accuracy));
            return Ok(Some(Triplets { residuals, ..triplets }));
        }
        if budget < 0.0 && more == 0 {
            return Ok(None);
        }
        if is_full { krylov.restart(context, &core, coupling)? } else { krylov.extend(context, r)? }
    }
}

/// How far a `value` with this `residual` is from its singular value.
///
/// That is at most the residual times the angle by which its vector is off. The angle is in practice
/// below the largest of three guesses, which suit a falling spectrum, a value with a `gap` to those
/// that the block leaves out, and a flat spectrum.
fn error(value: f64, residual: f64, gap: f64, growth: f64) -> f64 {
    residual * (1.5 * residual / value).max(0.5 * residual / gap).max(4.0 / growth).min(1.0)
}

/// Orthonormal vectors on one side of `A`. The left ones are dealt out as its rows are, and every
/// process has all of the right ones.
struct Basis<T> {
    vectors: Mat<T>,
    len: usize,
    /// How many of the last vectors the next block will have a part in.
    coupled: usize,
    is_left: bool,
}

impl<T: Scalar> Basis<T> {
    /// The first `count` combinations of its first vectors that `rotation` gives.
    fn rotated(
        &self,
        context: &mut Context<'_, T>,
        rotation: &Mat<T>,
        count: usize,
    ) -> Result<Mat<T>, Error> {
        context.enter(Phase::Multiply);
        context.product(self.vectors.block(.., ..rotation.rows()), rotation.block(.., ..count))
    }

    /// Keeps only those combinations, followed by any vectors that had no part in them.
    fn shrink(&mut self, context: &mut Context<'_, T>, rotation: &Mat<T>, count: usize) -> Result<(), Error> {
        let rotated = self.rotated(context, rotation, count)?;
        let (mut front, back) = self.vectors.block_mut(.., ..self.len).split_at_col(rotation.rows());
        copy(&mut context.executor, front.block_mut(.., ..count), rotated.as_ref());
        copy(&mut context.executor, front.block_mut(.., count..count + back.cols()), back.as_ref());
        self.len = count + back.cols();
        self.coupled = self.len;
        Ok(())
    }
}

struct Krylov<'a, T: Scalar> {
    plan: &'a Plan,
    goal: Goal,
    a: &'a Operand<'a, T>,
    /// Two powers of two that scale `A`. Their product may be out of range.
    factors: [f64; 2],
    /// `X` and `Y`. Between a pass and the step that follows it, `X` has one more block than `H` knows.
    older: Basis<T>,
    newer: Basis<T>,
    h: Mat<T>,
    passes: usize,
    probe: Probe<T>,
    gaussian: Gaussian,
}

impl<'a, T: Scalar> Krylov<'a, T> {
    /// The start is on the shorter side, where a random vector has the most of each singular vector.
    fn start(
        context: &mut Context<'_, T>,
        plan: &'a Plan,
        goal: Goal,
        a: &'a Operand<'a, T>,
        factors: [f64; 2],
    ) -> Result<Self, Error> {
        let room = context.executor.provide(&Demand::of_blocks(a.shape().0, 0, goal.block()));
        context.agree(room)?;
        let capacity = goal.capacity(plan.rows.min(plan.cols));
        let mut empty = |is_left: bool| {
            let vectors = context.zeros(if is_left { a.shape().0 } else { a.shape().1 }, capacity)?;
            Ok::<_, Error>(Basis { vectors, len: 0, coupled: 0, is_left })
        };
        let (older, mut newer) = (empty(plan.rows > plan.cols)?, empty(plan.rows <= plan.cols)?);
        let mut gaussian = Gaussian::new(plan.setup.seed);
        let first = newer.vectors.block_mut(.., ..goal.block());
        let processes = if newer.is_left { context.processes } else { Processes::ALONE };
        gaussian.fill(&mut context.executor, processes, first);
        let r = accept_block(context, plan, &mut newer, goal.block(), &mut gaussian)?;
        let (probe, h) = (Probe::new(context, &mut gaussian, &r), Mat::zeros(goal.block(), 0));
        Ok(Self { plan, goal, a, factors, older, newer, h, passes: 0, probe, gaussian })
    }

    /// Multiplies the last block of `Y`, adds the result to `X`, and returns its triangle.
    fn pass(&mut self, context: &mut Context<'_, T>) -> Result<Mat<T>, Error> {
        context.enter(Phase::Multiply);
        let (block, [factor, unit]) = (self.goal.block(), self.factors);
        let source = self.newer.vectors.block(.., self.newer.len - block..self.newer.len);
        let mut target = self.older.vectors.block_mut(.., self.older.len..self.older.len + block);
        if self.older.is_left {
            self.a.multiply(context, target.as_mut(), factor, source)?;
        } else {
            self.a.multiply_adjoint(context, target.as_mut(), factor, source)?;
        }
        if unit != 1.0 {
            for_blocks(&mut context.executor, target, 0, &|_, _, mut part| {
                part.columns_mut().flatten().for_each(|x| *x = x.scaled(unit))
            });
        }
        self.passes += 1;
        let r = accept_block(context, self.plan, &mut self.older, block, &mut self.gaussian)?;
        self.probe.steps.push(Step::Pass(r.clone()));
        Ok(r)
    }

    /// Takes the last pass into `H`.
    fn extend(&mut self, context: &mut Context<'_, T>, r: Mat<T>) -> Result<(), Error> {
        let (rows, cols) = (self.h.cols(), self.h.rows());
        let mut h = context.zeros(rows + r.rows(), cols)?;
        h.block_mut(..rows, ..).copy_adjoint_from(self.h.as_ref());
        h.block_mut(rows.., cols - r.cols()..).copy_from(r.as_ref());
        self.h = h;
        std::mem::swap(&mut self.older, &mut self.newer);
        Ok(())
    }

    /// The same, keeping only the best singular vectors of `H`, with room for two more blocks.
    fn restart(
        &mut self,
        context: &mut Context<'_, T>,
        core: &CoreSvd<T>,
        mut coupling: Mat<T>,
    ) -> Result<(), Error> {
        let count = (self.newer.vectors.cols() / 2).min(self.h.cols() - self.goal.block());
        self.older.shrink(context, &core.v, count)?;
        self.newer.shrink(context, &core.u, count)?;
        coupling.truncate_cols(count);
        self.h = context.zeros(count + self.goal.block(), count)?;
        self.h.block_mut(..count, ..).copy_from(diagonal(core.s[..count].iter())?.as_ref());
        self.h.block_mut(count.., ..).copy_from(coupling.as_ref());
        self.probe.steps.push(Step::Restart { values: core.s[..count].to_vec(), coupling });
        std::mem::swap(&mut self.older, &mut self.newer);
        Ok(())
    }

    /// The estimated relative error of the wanted `values`, and how many of the first are accurate.
    ///
    /// The estimate is the least `δ` that bounds each value's [`error`], that allows the angle by
    /// which a separate value's vectors may be off, and at which the probe would have seen a value `δ` above the last.
    fn accuracy(
        &self,
        context: &mut Context<'_, T>,
        values: &[f64],
        coupling: MatRef<'_, T>,
    ) -> (f64, usize) {
        let beyond = values.get(self.goal.block()).copied().unwrap_or(0.0);
        let (all, values, floor) = (values, &values[..self.goal.rank], ROUNDING * T::EPSILON * values[0]);
        if values[0] == 0.0 {
            return (0.0, values.len());
        }
        let mut residuals = vec![0.0; values.len() + 1];
        column_norms(context.backend(), coupling.block(.., ..values.len() + 1), &mut residuals);
        // A vector is off by at most its residual over the gap. The next value may still rise by its own residual.
        let gap = |i: usize| {
            let (above, below) =
                (if i > 0 { all[i - 1] - all[i] } else { f64::INFINITY }, all[i] - all[i + 1]);
            let least = SEPARATION * all[i];
            if above.min(below) < least {
                f64::INFINITY
            } else {
                above.min(below - residuals[i + 1]).max(least)
            }
        };
        let last = values[values.len() - 1];
        let mut count_within = |delta: f64| {
            let tau = last + (delta * last).max(4.0 * floor);
            let [seen, growth] = self.probe.growth(&mut context.executor.leader().multiplier, tau);
            let is_within = |&i: &usize| {
                let (value, residual, allowed) = (values[i], residuals[i], (delta * values[i]).max(floor));
                error(value, residual, value - beyond + 30.0 * allowed, growth) <= allowed
                    && (residual <= 8.0 * floor || residual / gap(i) <= allowed_angle(delta))
            };
            (0..values.len()).take_while(is_within).count().min(values.len() - usize::from(seen < SEEN))
        };

        let (mut delta, converged) = (self.goal.accuracy, count_within(self.goal.accuracy));
        if converged == values.len() {
            for step in [1e8, 1e4, 1e2, 10.0, 3.0] {
                if delta / step > T::EPSILON && count_within(delta / step) == values.len() {
                    delta /= step;
                }
            }
        } else if self.passes >= self.goal.max_passes {
            while delta < 1.0 && count_within(delta) < values.len() {
                delta = (2.0 * delta).clamp(T::EPSILON, 1.0);
            }
        } else {
            delta = f64::INFINITY;
        }
        (delta, converged)
    }

    /// The further passes that would give the last wanted vector full accuracy, or else the first, if they are at most
    /// those `left`. Each pass divides its error by `x + √(x² − 1)`, as Chebyshev's polynomials do, where `x` is its value
    /// over the first that the block leaves out.
    fn passes_worth_making(
        &self,
        context: &Context<'_, T>,
        values: &[f64],
        coupling: MatRef<'_, T>,
        left: usize,
    ) -> usize {
        let beyond = values[self.goal.block().min(values.len() - 1)];
        let needed = |i: usize| {
            let residual = norm(context.backend(), coupling.col(i));
            let enough =
                (T::EPSILON.powf(2.0 / 3.0) * values[i]).max(8.0 * ROUNDING * T::EPSILON * values[0]);
            if residual <= enough {
                0.0
            } else {
                ((residual / enough).ln() / (values[i] / beyond).acosh()).ceil().max(1.0)
            }
        };
        [self.goal.rank - 1, 0]
            .map(needed)
            .into_iter()
            .filter(|&passes| passes <= left as f64)
            .fold(0.0, f64::max) as usize
    }

    /// The wanted left and right singular vectors.
    fn into_vectors(
        self,
        context: &mut Context<'_, T>,
        core: &CoreSvd<T>,
    ) -> Result<(Mat<T>, Mat<T>), Error> {
        let x = self.older.rotated(context, &core.v, self.goal.rank)?;
        drop(self.older);
        let y = self.newer.rotated(context, &core.u, self.goal.rank)?;
        Ok(if self.newer.is_left { (y, x) } else { (x, y) })
    }
}

/// Makes the `block` vectors that follow a basis part of it, and returns their triangle.
fn accept_block<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    basis: &mut Basis<T>,
    block: usize,
    gaussian: &mut Gaussian,
) -> Result<Mat<T>, Error> {
    let (known, new) = basis.vectors.block_mut(.., ..basis.len + block).split_at_col(basis.len);
    let coupled = std::mem::replace(&mut basis.coupled, block);
    basis.len += block;
    if basis.is_left {
        return orthonormalize_against(context, plan, plan.rows, known.as_ref(), coupled, new, gaussian);
    }
    let r = context.replicated(|context| {
        orthonormalize_against(context, plan, plan.cols, known.as_ref(), coupled, new, gaussian)
    });
    context.agree(r)
}
