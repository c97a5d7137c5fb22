//! Each method, as a pivoting rule and a way of keeping the trailing matrix.

use rqrcp_kernels::Scalar;

use super::block_factors::BlockFactors;
use super::blocked::factor_blocks;
use super::deferred::Deferred;
use super::hybrid::Hybrid;
use super::in_place::InPlace;
use super::norms::TrailingNorms;
use super::pivoting::{InOrder, Pivoting, Tournament};
use super::published::PublishedSample;
use super::sample::{Renewal, Sample, SampleMemory};
use super::stopping::Stopping;
use super::trailing::Trailing;
use super::{Context, Plan, classical};
use crate::phases::entrywise::descending_order;
use crate::phases::permute::Swaps;
use crate::{Departures, Error, Method};

/// Runs a method that overwrites the matrix, whose column norms are `norms`. Blocks of reflections
/// fill in `t`. A method that also makes single ones returns every `τ`.
pub(super) fn overwriting<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    stopping: &mut Stopping<'_>,
    matrix: &mut InPlace<'_, T>,
    norms: &[f64],
    t: &mut BlockFactors<T>,
) -> Result<Option<Vec<T>>, Error> {
    factor_fixed(context, plan, stopping, matrix, t)?;
    let mut tau = None;
    let so_far = || t.tau(plan.rank);
    match plan.method {
        Method::QrcpUnblocked => {
            classical::unblocked(context, stopping, matrix, Some(norms), tau.insert(so_far()))?
        }
        Method::QrUnblocked => classical::unblocked(context, stopping, matrix, None, tau.insert(so_far()))?,
        Method::Qrcp => classical::blocked(context, stopping, matrix, norms, tau.insert(so_far()))?,
        Method::Rqrcp | Method::Rsrqrcp => randomized(context, plan, stopping, matrix, norms, t)?,
        Method::Hybrid => {
            if !plan.finishes_unblocked::<T>(context.processes, stopping.done(), true) {
                let norms = TrailingNorms::new(context, plan, matrix, norms, stopping.done());
                factor_blocks(context, plan, stopping, matrix, &mut Hybrid::new(plan, norms), t)?;
            }
            classical::finish(context, stopping, matrix, tau.insert(t.tau(plan.rank)))?;
        }
        Method::Carrqr => factor_blocks(context, plan, stopping, matrix, &mut Tournament, t)?,
        Method::Qr => factor_blocks(context, plan, stopping, matrix, &mut InOrder, t)?,
        Method::QrPresorted => {
            let swaps = longest_first(norms, &matrix.permutation, plan.fixed.len());
            matrix.permute(context, &swaps);
            factor_blocks(context, plan, stopping, matrix, &mut InOrder, t)?;
        }
        Method::Auto | Method::Trqrcp | Method::Ssrqrcp => unreachable!("these do not overwrite"),
    }
    Ok(tau)
}

/// Runs a method that only reads the matrix.
pub(super) fn reading<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    stopping: &mut Stopping<'_>,
    matrix: &mut Deferred<'_, T>,
    norms: &[f64],
    t: &mut BlockFactors<T>,
) -> Result<(), Error> {
    factor_fixed(context, plan, stopping, matrix, t)?;
    match plan.method {
        Method::Ssrqrcp => single_sample(context, plan, stopping, matrix, norms, t),
        _ => randomized(context, plan, stopping, matrix, norms, t),
    }
}

/// Brings any fixed columns to the front, and factors them without pivoting.
fn factor_fixed<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    stopping: &mut Stopping<'_>,
    matrix: &mut impl Trailing<T>,
    t: &mut BlockFactors<T>,
) -> Result<(), Error> {
    matrix.permute(context, &Swaps::bringing_forward(0, &plan.fixed));
    stopping.stop_at(plan.fixed_count());
    factor_blocks(context, plan, stopping, matrix, &mut InOrder, t)?;
    stopping.stop_at(plan.rank);
    Ok(())
}

/// Algorithm 4 if the sample is updated and Algorithm 5 if it is redrawn. On a deferred trailing
/// matrix, the first is Algorithm 6.
fn randomized<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    stopping: &mut Stopping<'_>,
    matrix: &mut impl Trailing<T>,
    norms: &[f64],
    t: &mut BlockFactors<T>,
) -> Result<(), Error> {
    let renewal = if plan.method == Method::Rsrqrcp { Renewal::Redraw } else { Renewal::Update };
    SampleMemory::lend(context, plan, |context, memory| {
        let mut sample = new_sample(context, memory, plan, stopping, matrix, norms, renewal);
        factor_blocks(context, plan, stopping, matrix, &mut *sample, t)
    })
}

/// Algorithm 3: one sample with more rows than the rank gives all the pivots beforehand.
fn single_sample<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    stopping: &mut Stopping<'_>,
    matrix: &mut Deferred<'_, T>,
    norms: &[f64],
    t: &mut BlockFactors<T>,
) -> Result<(), Error> {
    if stopping.done() < plan.rank {
        let pivots = SampleMemory::lend(context, plan, |context, memory| {
            let mut sample = new_sample(context, memory, plan, stopping, matrix, norms, Renewal::Redraw);
            // Even if all columns are taken, their order matters, and the last has no rival.
            sample.choose(context, matrix, stopping.done()..plan.rank.min(plan.cols - 1))
        });
        matrix.permute(context, &pivots.swaps);
    }
    factor_blocks(context, plan, stopping, matrix, &mut InOrder, t)
}

/// A sample of what is left of a matrix whose whole columns have these `norms`: ours, or the paper's.
fn new_sample<'s, T: Scalar, M: Trailing<T>>(
    context: &mut Context<'_, T>,
    memory: &'s mut SampleMemory<T>,
    plan: &Plan,
    stopping: &Stopping<'_>,
    matrix: &mut M,
    norms: &[f64],
    renewal: Renewal,
) -> Box<dyn Pivoting<T, M> + 's> {
    if plan.departures == Departures::All {
        let norms = TrailingNorms::new(context, plan, matrix, norms, stopping.done());
        return Box::new(Sample::new(memory, plan, renewal, norms));
    }
    let mut norms = norms.to_vec();
    Swaps::bringing_forward(0, &plan.fixed).apply_to(&mut norms);
    Box::new(PublishedSample::new(memory, plan, renewal, &norms))
}

/// Sorts the columns from `first` of `A·P` by the `norms` that they have in `A`.
fn longest_first(norms: &[f64], permutation: &[usize], first: usize) -> Swaps {
    let norms: Vec<f64> = permutation[first..].iter().map(|&j| norms[j]).collect();
    Swaps::bringing_forward(first, &descending_order(&norms))
}
