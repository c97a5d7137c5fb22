//! Each method, as a pivoting rule and a way of keeping the trailing matrix.

use rqrcp_kernels::Scalar;

use super::blocked::factor_blocks;
use super::course::Course;
use super::deferred::Deferred;
use super::in_place::InPlace;
use super::pivoting::{InOrder, Pivoting, Tournament};
use super::sample::{Renewal, Sample};
use super::trailing::Trailing;
use super::{Plan, classical};
use crate::phases::permute::Swaps;
use crate::phases::reflect::BlockFactors;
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
    let mut tau = None;
    let zeros = || vec![T::ZERO; plan.rank];
    match plan.method {
        Method::QrcpUnblocked => classical::unblocked(crew, course, matrix, Some(norms), tau.insert(zeros())),
        Method::QrUnblocked => classical::unblocked(crew, course, matrix, None, tau.insert(zeros())),
        Method::Qrcp => classical::blocked(crew, course, matrix, norms, tau.insert(zeros())),
        Method::Rqrcp => randomized(crew, plan, course, matrix, Renewal::Update, t)?,
        Method::Rsrqrcp => randomized(crew, plan, course, matrix, Renewal::Redraw, t)?,
        Method::Carrqr => factor_blocks(crew, plan, course, matrix, &mut Tournament, t)?,
        Method::Qr => factor_blocks(crew, plan, course, matrix, &mut InOrder, t)?,
        Method::QrPresorted => {
            matrix.permute(crew, &longest_first(norms));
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
    t: &mut BlockFactors<T>,
) -> Result<(), Error> {
    match plan.method {
        Method::Ssrqrcp => single_sample(crew, plan, course, matrix, t),
        _ => randomized(crew, plan, course, matrix, Renewal::Update, t),
    }
}

/// Algorithm 4 if the sample is updated and Algorithm 5 if it is redrawn. On a deferred trailing
/// matrix, the first is Algorithm 6.
fn randomized<T: Scalar>(
    crew: &mut Crew<'_, T>,
    plan: &Plan,
    course: &mut Course<'_>,
    matrix: &mut impl Trailing<T>,
    renewal: Renewal,
    t: &mut BlockFactors<T>,
) -> Result<(), Error> {
    let mut sample = Sample::new(crew, plan, renewal);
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
    t: &mut BlockFactors<T>,
) -> Result<(), Error> {
    if plan.rank > 0 {
        let mut sample = Sample::new(crew, plan, Renewal::Redraw);
        // Even if all columns are taken, their order matters, and the last has no rival.
        let swaps = sample.choose(crew, matrix, &(0..plan.rank.min(plan.cols - 1)));
        sample.release(crew);
        matrix.permute(crew, &swaps);
    }
    factor_blocks(crew, plan, course, matrix, &mut InOrder, t)
}

fn longest_first(norms: &[f64]) -> Swaps {
    let mut order: Vec<usize> = (0..norms.len()).collect();
    order.sort_by(|&i, &j| norms[j].total_cmp(&norms[i]));
    Swaps::bringing_forward(0, &order)
}
