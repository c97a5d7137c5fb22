//! Each method, as a pivoting rule and a way of keeping the trailing matrix.

use rqrcp_kernels::Scalar;

use super::blocked::factor_blocks;
use super::course::Course;
use super::deferred::Deferred;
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

/// Runs a method that overwrites the matrix, whose column norms are `norms`. The methods that
/// reflect one column at a time return their `τ`, and the others fill in `t`.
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
    let norms = TrailingNorms::new(crew, plan, matrix, norms, course.done());
    let mut sample = Sample::new(crew, plan, renewal, norms);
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
        let norms = TrailingNorms::new(crew, plan, matrix, norms, course.done());
        let mut sample = Sample::new(crew, plan, Renewal::Redraw, norms);
        // Even if all columns are taken, their order matters, and the last has no rival.
        let swaps = sample.choose(crew, matrix, &(course.done()..plan.rank.min(plan.cols - 1)));
        sample.release(crew);
        matrix.permute(crew, &swaps);
    }
    factor_blocks(crew, plan, course, matrix, &mut InOrder, t)
}

/// Sorts the columns from `first` of `A·P` by the `norms` that they have in `A`.
fn longest_first(norms: &[f64], permutation: &[usize], first: usize) -> Swaps {
    let norm = |j: usize| norms[permutation[first + j]];
    let mut order: Vec<usize> = (0..norms.len() - first).collect();
    order.sort_by(|&i, &j| norm(j).total_cmp(&norm(i)));
    Swaps::bringing_forward(first, &order)
}
