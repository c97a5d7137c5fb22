//! Each method, as a pivoting rule and a way of keeping the trailing matrix.

use rqrcp_kernels::Scalar;

use super::blocked::factor_blocks;
use super::classical;
use super::pivots::hybrid::Hybrid;
use super::pivots::norms::TrailingNorms;
use super::pivots::published::PublishedSample;
use super::pivots::sample::{Sample, SampleMemory};
use super::pivots::{InOrder, Pivoting, Tournament};
use super::stopping::Stopping;
use super::update::Trailing;
use super::update::deferred::Deferred;
use super::update::in_place::InPlace;
use crate::factors::BlockFactors;
use crate::method::{Algorithm, Renewal, Rule};
use crate::plan::Context;
use crate::steps::entrywise::descending_order;
use crate::steps::permute::Swaps;
use crate::{Departures, Error};

/// Runs a method that overwrites the matrix, whose column norms are `norms`. Blocks of reflections
/// fill in `t`. A method that also makes single ones returns every `τ`.
pub(crate) fn overwriting<T: Scalar>(
    context: &mut Context<'_, T>,
    stopping: &mut Stopping<'_>,
    matrix: &mut InPlace<'_, T>,
    norms: &[f64],
    t: &mut BlockFactors<T>,
) -> Result<Option<Vec<T>>, Error> {
    let (plan, mut tau) = (stopping.plan, None);
    factor_fixed(context, stopping, matrix, t)?;
    match plan.method.algorithm() {
        Algorithm::Unblocked { pivots } => classical::unblocked(
            context,
            stopping,
            matrix,
            pivots.then_some(norms),
            tau.insert(t.tau(plan.rank)),
        )?,
        Algorithm::Lazy => {
            classical::blocked(context, stopping, matrix, norms, tau.insert(t.tau(plan.rank)))?
        }
        Algorithm::Blocked(Rule::InOrder) => factor_blocks(context, stopping, matrix, &mut InOrder, t)?,
        Algorithm::Blocked(Rule::Presorted) => {
            matrix.permute(context, &longest_first(norms, &matrix.permutation, plan.fixed.len()));
            factor_blocks(context, stopping, matrix, &mut InOrder, t)?;
        }
        Algorithm::Blocked(Rule::Tournament) => factor_blocks(context, stopping, matrix, &mut Tournament, t)?,
        Algorithm::Blocked(Rule::Shortlist) => {
            if !plan.finishes_unblocked::<T>(context.processes, stopping.done(), true) {
                let norms = TrailingNorms::new(context, plan, matrix, norms, stopping.done());
                factor_blocks(context, stopping, matrix, &mut Hybrid::new(plan, norms), t)?;
            }
            classical::finish(context, stopping, matrix, tau.insert(t.tau(plan.rank)))?;
        }
        Algorithm::Blocked(Rule::Sample(renewal)) | Algorithm::Deferred(renewal) => {
            by_sample(context, stopping, matrix, norms, renewal, t)?
        }
    }
    Ok(tau)
}

/// Runs a method that only reads the matrix.
pub(crate) fn reading<T: Scalar>(
    context: &mut Context<'_, T>,
    stopping: &mut Stopping<'_>,
    matrix: &mut Deferred<'_, T>,
    norms: &[f64],
    renewal: Renewal,
    t: &mut BlockFactors<T>,
) -> Result<(), Error> {
    factor_fixed(context, stopping, matrix, t)?;
    by_sample(context, stopping, matrix, norms, renewal, t)
}

/// Brings any fixed columns to the front, and factors them without pivoting.
fn factor_fixed<T: Scalar>(
    context: &mut Context<'_, T>,
    stopping: &mut Stopping<'_>,
    matrix: &mut impl Trailing<T>,
    t: &mut BlockFactors<T>,
) -> Result<(), Error> {
    let plan = stopping.plan;
    matrix.permute(context, &Swaps::bringing_forward(0, &plan.fixed));
    stopping.stop_at(plan.fixed_count());
    factor_blocks(context, stopping, matrix, &mut InOrder, t)?;
    stopping.stop_at(plan.rank);
    Ok(())
}

/// Algorithm 4 if the sample is updated, Algorithm 5 if it is redrawn, and Algorithm 3 if it gives all the pivots beforehand.
/// On a deferred trailing matrix, the first is Algorithm 6. The whole columns have these `norms`.
fn by_sample<T: Scalar, M: Trailing<T>>(
    context: &mut Context<'_, T>,
    stopping: &mut Stopping<'_>,
    matrix: &mut M,
    norms: &[f64],
    renewal: Renewal,
    t: &mut BlockFactors<T>,
) -> Result<(), Error> {
    let (plan, done) = (stopping.plan, stopping.done());
    SampleMemory::lend(context, plan, |context, memory| {
        let mut sample: Box<dyn Pivoting<T, M>> = if plan.departures == Departures::All {
            let norms = TrailingNorms::new(context, plan, matrix, norms, done);
            Box::new(Sample::new(memory, plan, renewal, norms))
        } else {
            Box::new(PublishedSample::new(memory, plan, renewal, norms))
        };
        if renewal != Renewal::Never {
            return factor_blocks(context, stopping, matrix, &mut *sample, t);
        }
        if done < plan.rank {
            // Even if all columns are taken, their order matters, and the last has no rival.
            let pivots = sample.choose(context, matrix, done..plan.rank.min(plan.cols - 1))?;
            matrix.permute(context, &pivots.swaps);
        }
        factor_blocks(context, stopping, matrix, &mut InOrder, t)
    })
}

/// Sorts the columns from `first` of `A·P` by the `norms` that they have in `A`.
fn longest_first(norms: &[f64], permutation: &[usize], first: usize) -> Swaps {
    let norms: Vec<f64> = permutation[first..].iter().map(|&j| norms[j]).collect();
    Swaps::bringing_forward(first, &descending_order(&norms))
}
