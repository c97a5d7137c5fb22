//! Each method, as a pivoting rule and a way of keeping the trailing matrix.

use rqrcp_kernels::Scalar;

use super::blocked::factor_blocks;
use super::course::Course;
use super::deferred::Deferred;
use super::hybrid::{self, Hybrid};
use super::in_place::InPlace;
use super::norms::TrailingNorms;
use super::pivoting::{InOrder, Pivoting, Tournament};
use super::sample::{Renewal, Sample};
use super::trailing::Trailing;
use super::{Plan, classical};
use crate::phases::block_factors::BlockFactors;
use crate::phases::permute::Swaps;
use crate::schedule::Crew;
use crate::{Error, Method};

/// Runs a method that overwrites the matrix, whose column norms are `norms`. Blocks of reflections
/// fill in `t`. A method that also makes single ones returns every `τ`.
pub(super) fn overwriting<T: Scalar>(
    crew: &mut Crew<'_, T>,
    plan: &Plan,
    course: &mut Course<'_>,
    matrix: &mut InPlace<'_, T>,
    norms: &[f64],
    t: &mut BlockFactors<T>,
) -> Result<Option<Vec<T>>, Error> {
    factor_fixed(crew, plan, course, matrix, t)?;
    let mut tau = None;
    let so_far = || t.tau(plan.rank);
    match plan.method {
        Method::QrcpUnblocked => {
            classical::unblocked(crew, course, matrix, Some(norms), tau.insert(so_far()))?
        }
        Method::QrUnblocked => classical::unblocked(crew, course, matrix, None, tau.insert(so_far()))?,
        Method::Qrcp => classical::blocked(crew, course, matrix, norms, tau.insert(so_far()))?,
        Method::Rqrcp | Method::Rsrqrcp => randomized(crew, plan, course, matrix, norms, t)?,
        Method::Hybrid => {
            let mut sample = new_sample(crew, plan, course, matrix, norms, Renewal::Update);
            course.stop_at(hybrid::blocked_columns::<T>(plan, crew.processes));
            factor_blocks(crew, plan, course, matrix, &mut Hybrid::new(plan, &mut sample), t)?;
            sample.release(crew);
            course.stop_at(plan.rank);
            classical::finish(crew, course, matrix, tau.insert(t.tau(plan.rank)))?;
        }
        Method::Carrqr => factor_blocks(crew, plan, course, matrix, &mut Tournament, t)?,
        Method::Qr => factor_blocks(crew, plan, course, matrix, &mut InOrder, t)?,
        Method::QrPresorted => {
            let swaps = longest_first(norms, &matrix.permutation, plan.fixed.len());
            matrix.permute(crew, &swaps);
            factor_blocks(crew, plan, course, matrix, &mut InOrder, t)?;
        }
        Method::Auto | Method::Trqrcp | Method::Ssrqrcp => unreachable!("these do not overwrite"),
    }
    Ok(tau)
}

/// Runs a method that only reads the matrix.
pub(super) fn reading<T: Scalar>(
    crew: &mut Crew<'_, T>,
    plan: &Plan,
    course: &mut Course<'_>,
    matrix: &mut Deferred<'_, T>,
    norms: &[f64],
    t: &mut BlockFactors<T>,
) -> Result<(), Error> {
    factor_fixed(crew, plan, course, matrix, t)?;
    match plan.method {
        Method::Ssrqrcp => single_sample(crew, plan, course, matrix, norms, t),
        _ => randomized(crew, plan, course, matrix, norms, t),
    }
}

/// Brings any fixed columns to the front, and factors them without pivoting.
fn factor_fixed<T: Scalar>(
    crew: &mut Crew<'_, T>,
    plan: &Plan,
    course: &mut Course<'_>,
    matrix: &mut impl Trailing<T>,
    t: &mut BlockFactors<T>,
) -> Result<(), Error> {
    matrix.permute(crew, &Swaps::bringing_forward(0, &plan.fixed));
    course.stop_at(plan.fixed_count());
    factor_blocks(crew, plan, course, matrix, &mut InOrder, t)?;
    course.stop_at(plan.rank);
    Ok(())
}

/// Algorithm 4 if the sample is updated and Algorithm 5 if it is redrawn. On a deferred trailing
/// matrix, the first is Algorithm 6.
fn randomized<T: Scalar>(
    crew: &mut Crew<'_, T>,
    plan: &Plan,
    course: &mut Course<'_>,
    matrix: &mut impl Trailing<T>,
    norms: &[f64],
    t: &mut BlockFactors<T>,
) -> Result<(), Error> {
    let renewal = if plan.method == Method::Rsrqrcp { Renewal::Redraw } else { Renewal::Update };
    let mut sample = new_sample(crew, plan, course, matrix, norms, renewal);
    factor_blocks(crew, plan, course, matrix, &mut sample, t)?;
    sample.release(crew);
    Ok(())
}

/// Algorithm 3: one sample with more rows than the rank gives all the pivots beforehand.
fn single_sample<T: Scalar>(
    crew: &mut Crew<'_, T>,
    plan: &Plan,
    course: &mut Course<'_>,
    matrix: &mut Deferred<'_, T>,
    norms: &[f64],
    t: &mut BlockFactors<T>,
) -> Result<(), Error> {
    if course.done() < plan.rank {
        let mut sample = new_sample(crew, plan, course, matrix, norms, Renewal::Redraw);
        // Even if all columns are taken, their order matters, and the last has no rival.
        let pivots = sample.choose(crew, matrix, course.done()..plan.rank.min(plan.cols - 1));
        sample.release(crew);
        matrix.permute(crew, &pivots.swaps);
    }
    factor_blocks(crew, plan, course, matrix, &mut InOrder, t)
}

/// A sample of what is left of a matrix whose whole columns have these `norms`.
fn new_sample<T: Scalar>(
    crew: &mut Crew<'_, T>,
    plan: &Plan,
    course: &Course<'_>,
    matrix: &mut impl Trailing<T>,
    norms: &[f64],
    renewal: Renewal,
) -> Sample<T> {
    let norms = TrailingNorms::new(crew, plan, matrix, norms, course.done());
    Sample::new(crew, plan, renewal, norms)
}

/// Sorts the columns from `first` of `A·P` by the `norms` that they have in `A`.
fn longest_first(norms: &[f64], permutation: &[usize], first: usize) -> Swaps {
    let norm = |j: usize| norms[permutation[first + j]];
    let mut order: Vec<usize> = (0..norms.len() - first).collect();
    order.sort_by(|&i, &j| norm(j).total_cmp(&norm(i)));
    Swaps::bringing_forward(first, &order)
}
