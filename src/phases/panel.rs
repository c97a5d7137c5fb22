//! QR of a panel: the few columns that were just chosen.
//!
//! Householder's method needs the whole team to meet for every column. Instead, the team finds
//! the panel's thin factors in a few steps, and the reflections are reconstructed from them (see
//! [`rqrcp_kernels::reconstruct`]). The thin factors come from the Gram matrix if the panel is well
//! conditioned, and from two Gram matrices in turn if it is moderately so. Otherwise they come from
//! TSQR, which is stable for any panel.

use rqrcp_kernels::cholesky::{Accuracy, Cholesky};
use rqrcp_kernels::householder::{block_factor, factor_pivoted, factor_unblocked};
use rqrcp_kernels::product::Mode;
use rqrcp_kernels::reconstruct::{panel_from_cholesky, reconstruct};
use rqrcp_kernels::triangular::{copy_upper, upper};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::permute::Swaps;
use super::product::{divide_by_triangle, gram, multiply_by_triangle};
use super::sweep::eliminate_columns;
use super::tsqr::tsqr;
use crate::meter::{Cost, Phase};
use crate::schedule::Context;

/// Where a panel lies, and how to treat it.
#[derive(Clone, Copy)]
pub(super) struct Place {
    /// The row and column of its first diagonal entry.
    pub(super) first: usize,
    /// Its rows, over all processes.
    pub(super) rows: usize,
    pub(super) pivot: bool,
}

/// What every process learns from factoring a panel.
pub(crate) struct Panel<T> {
    pub(crate) r11: Mat<T>,
    /// How the panel's columns were reordered among themselves.
    pub(crate) swaps: Swaps,
}

/// Factors the panels of one matrix, from left to right.
pub(crate) struct Panels {
    /// The rows of the matrix, over all processes.
    rows: usize,
    pivot: bool,
    /// Whether each is factored as the paper does it, a column at a time.
    is_householder: bool,
    /// Whether the Gram matrix would have served the last panel. Neighbouring panels tend to be
    /// alike, and forming one in vain costs a fifth of TSQR.
    expects_gram: bool,
}

impl Panels {
    /// With `pivot`, each panel's columns are reordered as classical pivoting would, so that the
    /// diagonal of `R₁₁` decreases.
    pub(crate) fn new(rows: usize, pivot: bool, is_householder: bool) -> Self {
        Self { rows, pivot, is_householder, expects_gram: true }
    }

    /// Overwrites `panel`, which runs down from the diagonal entry `first`, with `R₁₁` and its
    /// reflections, and `t` with their compact WY factor. The Cholesky factor of its Gram matrix may
    /// be `known` already.
    pub(crate) fn factor<T: Scalar>(
        &mut self,
        context: &mut Context<'_, T>,
        panel: MatMut<'_, T>,
        first: usize,
        t: MatMut<'_, T>,
        known: Option<Cholesky<T>>,
    ) -> Panel<T> {
        context.enter(Phase::Panel);
        let place = Place { first, rows: self.rows - first, pivot: self.pivot };
        if self.is_householder {
            return factor_by_columns(context, panel, place, t);
        }
        let is_short = place.rows < (3 * panel.cols()).max(64);
        if is_short && context.processes.is_alone() {
            return factor_directly(context, panel, place, t);
        }
        if !is_short && (self.expects_gram || known.is_some()) {
            let cholesky = known.unwrap_or_else(|| cholesky(context, panel.as_ref(), self.pivot));
            match invert(context, &cholesky, panel.cols()) {
                (inverse, Accuracy::Orthonormal) => {
                    return factor_from_cholesky(context, panel, first, cholesky, inverse, t);
                }
                (_, Accuracy::WellConditioned) => {
                    return factor_in_two_rounds(context, panel, place, cholesky, t);
                }
                _ => {}
            }
        }
        let factored = factor_by_tsqr(context, panel, place, t);
        let cholesky = context.replicated(|context| cholesky(context, factored.r11.as_ref(), false));
        self.expects_gram = invert(context, &cholesky, factored.r11.cols()).1 >= Accuracy::WellConditioned;
        factored
    }
}

/// The Cholesky factor of as many of the panel's columns as it can tell apart.
pub(crate) fn cholesky<T: Scalar>(
    context: &mut Context<'_, T>,
    panel: MatRef<'_, T>,
    pivot: bool,
) -> Cholesky<T> {
    let gram = gram(context, panel);
    context.leader().count(Cost::flops::<T>(panel.cols().pow(3)));
    Cholesky::new(context.backend(), gram.as_ref(), pivot, panel.cols(), 0.0)
}

/// `R⁻¹` and its worth, which is nothing unless the factor has all `width` columns.
pub(crate) fn invert<T: Scalar>(
    context: &mut Context<'_, T>,
    cholesky: &Cholesky<T>,
    width: usize,
) -> (Mat<T>, Accuracy) {
    if cholesky.order.len() < width {
        return (Mat::default(), Accuracy::Useless);
    }
    context.leader().count(Cost::flops::<T>(width.pow(3)));
    cholesky.invert(context.backend())
}

/// `Q = P·Π·R⁻¹`, so the reflections are the panel times one small triangle.
fn factor_from_cholesky<T: Scalar>(
    context: &mut Context<'_, T>,
    mut panel: MatMut<'_, T>,
    first: usize,
    cholesky: Cholesky<T>,
    mut inverse: Mat<T>,
    t: MatMut<'_, T>,
) -> Panel<T> {
    let width = panel.cols();
    let own_top = context.share_rows(panel.as_ref(), first, width);
    context.enter(Phase::BlockFactor);
    let top: Mat<T> = panel_from_cholesky(
        &mut context.leader().multiplier,
        own_top.as_ref(),
        &cholesky,
        inverse.as_mut(),
        t,
    );
    context.leader().count(Cost::flops::<T>(11 * width.pow(3) / 3));
    context.enter(Phase::Panel);

    if context.processes.owns(first) {
        panel.block_mut(..width, ..).copy_from(top.as_ref());
        panel = panel.into_block(width.., ..);
    }
    multiply_by_triangle(context, panel, &cholesky.order, inverse.as_ref());
    Panel { r11: upper(top.as_ref()), swaps: Swaps::bringing_forward(first, &cholesky.order) }
}

/// `P·Π·R⁻¹` is well conditioned, so its own QR completes that of the panel. This is CholeskyQR2.
fn factor_in_two_rounds<T: Scalar>(
    context: &mut Context<'_, T>,
    mut panel: MatMut<'_, T>,
    place: Place,
    rough: Cholesky<T>,
    t: MatMut<'_, T>,
) -> Panel<T> {
    let width = panel.cols();
    divide_by_triangle(context, panel.as_mut(), &rough.order, rough.r.as_ref());
    let second = cholesky(context, panel.as_ref(), false);
    let Panel { r11: correction, .. } = match invert(context, &second, width) {
        (inverse, Accuracy::Orthonormal) => {
            factor_from_cholesky(context, panel.as_mut(), place.first, second, inverse, t)
        }
        _ => factor_by_tsqr(context, panel.as_mut(), Place { pivot: false, ..place }, t),
    };
    let mut r11 = Mat::zeros(width, width);
    context.leader().multiply(r11.as_mut(), Mode::Set, correction.as_ref(), rough.r.as_ref());
    if context.processes.owns(place.first) {
        copy_upper(panel.block_mut(..width, ..), r11.as_ref());
    }
    Panel { r11, swaps: Swaps::bringing_forward(place.first, &rough.order) }
}

/// The reflections are `Q·U⁻¹`, and `U⁻¹` joins in before the tree's last level is multiplied out.
fn factor_by_tsqr<T: Scalar>(
    context: &mut Context<'_, T>,
    mut panel: MatMut<'_, T>,
    place: Place,
    t: MatMut<'_, T>,
) -> Panel<T> {
    let width = panel.cols();
    let (mut q, Panel { r11: r, swaps }) = tsqr(context, panel.as_mut(), place);
    let own_top = q.top(context, panel.as_ref());
    let mut top = context.share_rows(own_top.as_ref(), place.first, width).as_ref().to_mat();
    let mut m = Mat::identity(width, width);
    context.enter(Phase::BlockFactor);
    reconstruct(context.backend(), top.as_mut(), r.as_ref(), t, m.as_mut());
    context.leader().count(Cost::flops::<T>(8 * width.pow(3) / 3));
    context.enter(Phase::Panel);

    q.multiply(context, m.as_ref());
    q.expand(context, panel.as_mut());
    if context.processes.owns(place.first) {
        panel.block_mut(..width, ..).copy_from(top.as_ref());
    }
    Panel { r11: upper(top.as_ref()), swaps }
}

/// Householder's method on one worker, for a panel too short to share.
pub(super) fn factor_directly<T: Scalar>(
    context: &mut Context<'_, T>,
    mut panel: MatMut<'_, T>,
    place: Place,
    t: MatMut<'_, T>,
) -> Panel<T> {
    let (rows, width) = (panel.rows(), panel.cols());
    let (worker, mut tau) = (context.leader(), vec![T::ZERO; width]);
    let swaps = if place.pivot {
        Swaps::new(place.first, factor_pivoted(worker.backend(), panel.as_mut(), &mut tau))
    } else {
        factor_unblocked(worker.backend(), panel.as_mut(), &mut tau);
        Swaps::default()
    };
    worker.count(Cost::householder::<T>(rows, width, width) + Cost::write(rows * width));

    complete(context, panel.as_ref(), &tau, swaps, t)
}

/// Householder's method as the paper has it: the team meets for each column.
fn factor_by_columns<T: Scalar>(
    context: &mut Context<'_, T>,
    mut panel: MatMut<'_, T>,
    place: Place,
    t: MatMut<'_, T>,
) -> Panel<T> {
    let width: usize = panel.cols();
    let (tau, partners) = eliminate_columns(context, panel.as_mut(), width, place.pivot);
    complete(context, panel.as_ref(), &tau, Swaps::new(place.first, partners), t)
}

/// Builds `T`, column by column, for reflections that were made one at a time.
fn complete<T: Scalar>(
    context: &mut Context<'_, T>,
    panel: MatRef<'_, T>,
    tau: &[T],
    swaps: Swaps,
    t: MatMut<'_, T>,
) -> Panel<T> {
    let (rows, width): (usize, usize) = (panel.rows(), panel.cols());
    context.enter(Phase::BlockFactor);
    let worker = context.leader();
    block_factor(&mut worker.multiplier, panel, tau, t);
    worker.count(Cost::gram::<T>(rows, width) + Cost::flops::<T>(width.pow(3)));
    context.enter(Phase::Panel);
    Panel { r11: upper(panel.block(..width, ..)), swaps }
}
