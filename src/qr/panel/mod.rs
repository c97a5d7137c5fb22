//! QR of a panel: the few columns that were just chosen.
//!
//! Householder's method needs the whole team to meet for every column. Instead, the team finds
//! the panel's thin factors in a few steps, and the reflections are reconstructed from them (see
//! [`rqrcp_kernels::reconstruct`]). The thin factors come from the Gram matrix if the panel is well
//! conditioned, and from two Gram matrices in turn if it is moderately so. Otherwise they come from
//! TSQR, which is stable for any panel.

mod cholesky;
mod householder;
mod tsqr;

pub(crate) use cholesky::{DISTORTION, cholesky, invert};
pub(super) use householder::Panel;

use rqrcp_kernels::cholesky::{Accuracy, Cholesky};
use rqrcp_kernels::{Mat, MatMut, Scalar};

use self::cholesky::{factor_from_cholesky, factor_in_two_rounds};
use self::householder::{Place, factor_by_columns, factor_directly};
use self::tsqr::factor_by_tsqr;
use crate::Departures;
use crate::meter::Phase;
use crate::plan::Plan;
use crate::processes::Processes;
use crate::steps::Executor;
use crate::tuning::Route;

/// What choosing a panel's columns has found of its `R`.
pub(crate) enum Triangle<T: Scalar> {
    /// The Cholesky factor of its Gram matrix.
    Cholesky(Cholesky<T>),
    /// An estimate that may be wrong, for the columns in this order.
    Estimate(Vec<usize>, Mat<T>),
    /// Nothing but that order.
    Order(Vec<usize>),
}

impl<T: Scalar> Triangle<T> {
    pub(crate) fn order(&self) -> &[usize] {
        let (Self::Cholesky(Cholesky { order, .. }) | Self::Estimate(order, _) | Self::Order(order)) = self;
        order
    }

    /// That of its first columns, which have these `places` in the panel.
    pub(crate) fn placed(self, places: Vec<usize>) -> Self {
        let count = places.len();
        match self {
            Self::Cholesky(mut cholesky) => {
                cholesky.truncate(count);
                cholesky.order = places;
                Self::Cholesky(cholesky)
            }
            Self::Estimate(_, r) => Self::Estimate(places, r.block(..count, ..count).to_mat()),
            Self::Order(_) => Self::Order(places),
        }
    }
}

/// Overwrites `panel`, which runs down from the diagonal entry `first`, with `R₁₁` and its reflections, and `t` with their
/// compact WY factor. Choosing its columns may have left its triangle `known`.
pub(super) fn factor<T: Scalar>(
    executor: &mut Executor<'_, T>,
    (processes, plan): (Processes<'_>, &Plan),
    mut panel: MatMut<'_, T>,
    first: usize,
    mut t: MatMut<'_, T>,
    known: Option<Triangle<T>>,
) -> Panel<T> {
    executor.enter(Phase::Panel);
    let may_pivot = plan.method.reveals_rank() && first >= plan.fixed_count();
    let place = Place {
        processes,
        rows: plan.rows - first,
        first,
        pivot: may_pivot && plan.departures >= Departures::PanelPivoting,
    };
    let (mut factored, route) = match plan.departures {
        Departures::None => {
            (factor_by_columns(executor, panel.as_mut(), place, t.as_mut()), Route::HouseholderPanel)
        }
        _ => factor_by_cheapest(executor, panel.as_mut(), place, t.as_mut(), known),
    };
    executor.meter.record_route(route);
    undo_changes_of_sign(executor, panel, place, t, factored.r11.as_mut());
    factored
}

fn factor_by_cheapest<T: Scalar>(
    executor: &mut Executor<'_, T>,
    mut panel: MatMut<'_, T>,
    place: Place<'_>,
    mut t: MatMut<'_, T>,
    known: Option<Triangle<T>>,
) -> (Panel<T>, Route) {
    let (machine, width) = (executor.machine, panel.cols());
    match (machine.takes_householder_panel(place.rows, width), place.processes.is_alone()) {
        (true, true) => return (factor_directly(executor, panel, place, t), Route::HouseholderPanel),
        (true, false) => return (factor_by_tsqr(executor, panel, place, t), Route::TsqrPanel),
        (false, _) => {}
    }
    let may_take_two = machine.allows(Route::TwoRoundPanel);
    if let Some(Triangle::Estimate(order, r)) = known.as_ref().filter(|_| may_take_two)
        && let Some(factored) = factor_in_two_rounds(executor, panel.as_mut(), place, order, r, t.as_mut())
    {
        return (factored, Route::TwoRoundPanel);
    }
    let cholesky = match known {
        Some(Triangle::Cholesky(cholesky)) => cholesky,
        _ => cholesky(executor, place.processes, panel.as_ref(), place.pivot),
    };
    let (inverse, accuracy) = invert(executor, &cholesky, width);
    if accuracy == Accuracy::Orthonormal && machine.allows(Route::CholeskyPanel) {
        return (factor_from_cholesky(executor, panel, place, cholesky, inverse, t), Route::CholeskyPanel);
    }
    let Cholesky { order, r, .. } = &cholesky;
    if accuracy >= Accuracy::WellConditioned
        && may_take_two
        && let Some(factored) = factor_in_two_rounds(executor, panel.as_mut(), place, order, r, t.as_mut())
    {
        return (factored, Route::TwoRoundPanel);
    }
    (factor_by_tsqr(executor, panel, place, t), Route::TsqrPanel)
}

/// A column that lies on its axis already needs no reflection, and LAPACK makes none. Reconstruction gives it one
/// that only changes the sign of its row. This takes those out again.
fn undo_changes_of_sign<T: Scalar>(
    executor: &mut Executor<'_, T>,
    mut panel: MatMut<'_, T>,
    Place { processes, first, .. }: Place<'_>,
    mut t: MatMut<'_, T>,
    mut r11: MatMut<'_, T>,
) {
    // An imaginary part above rounding error turns the phase of the diagonal entry, and must stay.
    let is_near_two = |tau: T| (tau.real() - 2.0).powi(2) < T::EPSILON && tau.imag().abs() <= T::EPSILON;
    let suspects: Vec<usize> = (0..t.cols()).filter(|&j| is_near_two(t[(j, j)])).collect();
    if suspects.is_empty() {
        return;
    }
    let below = |j: usize| &panel.col(j)[if processes.owns(first) { j + 1 } else { 0 }..];
    let mut has_tail: Vec<usize> =
        suspects.iter().map(|&j| usize::from(below(j).iter().any(|&entry| entry != T::ZERO))).collect();
    processes.combine(&mut executor.meter, &mut has_tail, usize::max);
    for (&j, _) in suspects.iter().zip(has_tail).filter(|&(_, has_tail)| has_tail == 0) {
        t.col_mut(j).fill(T::ZERO);
        t.block_mut(j..=j, ..).fill(T::ZERO);
        r11.block_mut(j..=j, j..).columns_mut().for_each(|entry| entry[0] = -entry[0]);
        if processes.owns(first) {
            panel.block_mut(j..=j, j..).copy_from(r11.block(j..=j, j..));
        }
    }
}
