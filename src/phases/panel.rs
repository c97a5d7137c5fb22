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
use rqrcp_kernels::reconstruct::reconstruct;
use rqrcp_kernels::triangular::{copy_upper, upper};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::entrywise::gather_block;
use super::permute::Swaps;
use super::product::{divide_by_triangle, gram, multiply_by_triangle};
use super::tsqr::tsqr;
use crate::meter::{Cost, Phase};
use crate::schedule::Crew;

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
    /// Whether the Gram matrix would have served the last panel. Neighbouring panels tend to be
    /// alike, and forming one in vain costs a fifth of TSQR.
    expects_gram: bool,
}

impl Panels {
    /// With `pivot`, each panel's columns are reordered as classical pivoting would, so that the
    /// diagonal of `R₁₁` decreases.
    pub(crate) fn new(rows: usize, pivot: bool) -> Self {
        Self { rows, pivot, expects_gram: true }
    }

    /// Overwrites `panel`, which runs down from the diagonal entry `first`, with `R₁₁` and its
    /// reflections, and `t` with their compact WY factor. The Cholesky factor of its Gram matrix may
    /// be `known` already.
    pub(crate) fn factor<T: Scalar>(
        &mut self,
        crew: &mut Crew<'_, T>,
        panel: MatMut<'_, T>,
        first: usize,
        t: MatMut<'_, T>,
        known: Option<Cholesky<T>>,
    ) -> Panel<T> {
        crew.enter(Phase::Panel);
        let place = Place { first, rows: self.rows - first, pivot: self.pivot };
        let is_short = place.rows < (3 * panel.cols()).max(64);
        if is_short && crew.processes.is_alone() {
            return factor_directly(crew, panel, place, t);
        }
        if !is_short && (self.expects_gram || known.is_some()) {
            let cholesky = known.unwrap_or_else(|| cholesky(crew, panel.as_ref(), self.pivot));
            match invert(crew, &cholesky, panel.cols()) {
                (inverse, Accuracy::Orthonormal) => {
                    return factor_from_cholesky(crew, panel, first, cholesky, inverse, t);
                }
                (_, Accuracy::WellConditioned) => {
                    return factor_in_two_rounds(crew, panel, place, cholesky, t);
                }

                _ => {}
            }
        }
        let factored = factor_by_tsqr(crew, panel, place, t);
        let cholesky = crew.replicated(|crew| cholesky(crew, factored.r11.as_ref(), false));
        self.expects_gram = invert(crew, &cholesky, factored.r11.cols()).1 >= Accuracy::WellConditioned;
        factored
    }
}

/// The Cholesky factor of as many of the panel's columns as it can tell apart.
pub(crate) fn cholesky<T: Scalar>(crew: &mut Crew<'_, T>, panel: MatRef<'_, T>, pivot: bool) -> Cholesky<T> {
    let gram = gram(crew, panel);
    crew.leader().count(Cost::flops::<T>(panel.cols().pow(3)));
    Cholesky::new(crew.backend(), gram.as_ref(), pivot, panel.cols(), 0.0)
}

/// `R⁻¹` and its worth, which is nothing unless the factor has all `width` columns.
pub(crate) fn invert<T: Scalar>(
    crew: &mut Crew<'_, T>,
    cholesky: &Cholesky<T>,
    width: usize,
) -> (Mat<T>, Accuracy) {
    if cholesky.order.len() < width {
        return (Mat::default(), Accuracy::Useless);
    }
    crew.leader().count(Cost::flops::<T>(width.pow(3)));
    cholesky.invert(crew.backend())
}

/// `Q = P·Π·R⁻¹`, so the reflections are the panel times one small triangle.
fn factor_from_cholesky<T: Scalar>(
    crew: &mut Crew<'_, T>,
    mut panel: MatMut<'_, T>,
    first: usize,
    cholesky: Cholesky<T>,
    mut inverse: Mat<T>,
    t: MatMut<'_, T>,
) -> Panel<T> {
    let width = panel.cols();
    let (mut ordered, mut top) = (Mat::zeros(width, width), Mat::zeros(width, width));
    gather_block(
        ordered.as_mut(),
        crew.share_rows(panel.as_ref(), first, width).as_ref(),
        &cholesky.order,
        1.0,
    );
    crew.leader().multiply(top.as_mut(), Mode::Set, ordered.as_ref(), inverse.as_ref());
    reconstruct_top(crew, &mut top, &cholesky.r, t, &mut inverse);

    if crew.processes.owns(first) {
        panel.block_mut(..width, ..).copy_from(top.as_ref());
        panel = panel.into_block(width.., ..);
    }
    multiply_by_triangle(crew, panel, &cholesky.order, inverse.as_ref());
    Panel { r11: upper(top.as_ref()), swaps: Swaps::bringing_forward(first, &cholesky.order) }
}

/// `P·Π·R⁻¹` is well conditioned, so its own QR completes that of the panel. This is CholeskyQR2.
fn factor_in_two_rounds<T: Scalar>(
    crew: &mut Crew<'_, T>,
    mut panel: MatMut<'_, T>,
    place: Place,
    rough: Cholesky<T>,
    t: MatMut<'_, T>,
) -> Panel<T> {
    let width = panel.cols();
    divide_by_triangle(crew, panel.as_mut(), &rough.order, rough.r.as_ref());
    let second = cholesky(crew, panel.as_ref(), false);
    let Panel { r11: correction, .. } = match invert(crew, &second, width) {
        (inverse, Accuracy::Orthonormal) => {
            factor_from_cholesky(crew, panel.as_mut(), place.first, second, inverse, t)
        }
        _ => factor_by_tsqr(crew, panel.as_mut(), Place { pivot: false, ..place }, t),
    };
    let mut r11 = Mat::zeros(width, width);
    crew.leader().multiply(r11.as_mut(), Mode::Set, correction.as_ref(), rough.r.as_ref());
    if crew.processes.owns(place.first) {
        copy_upper(panel.block_mut(..width, ..), r11.as_ref());
    }
    Panel { r11, swaps: Swaps::bringing_forward(place.first, &rough.order) }
}

/// The reflections are `Q·U⁻¹`, and `U⁻¹` joins in before the tree's last level is multiplied out.
fn factor_by_tsqr<T: Scalar>(
    crew: &mut Crew<'_, T>,
    mut panel: MatMut<'_, T>,
    place: Place,
    t: MatMut<'_, T>,
) -> Panel<T> {
    let width = panel.cols();
    let (mut q, Panel { r11: r, swaps }) = tsqr(crew, panel.as_mut(), place);
    let own_top = q.top(crew, panel.as_ref());
    let mut top = crew.share_rows(own_top.as_ref(), place.first, width).as_ref().to_mat();
    let mut m = Mat::identity(width, width);
    reconstruct_top(crew, &mut top, &r, t, &mut m);

    q.multiply(crew, m.as_ref());
    q.expand(crew, panel.as_mut());
    if crew.processes.owns(place.first) {
        panel.block_mut(..width, ..).copy_from(top.as_ref());
    }
    Panel { r11: upper(top.as_ref()), swaps }
}

/// The small, serial part of reconstruction, which is where `T` comes from.
fn reconstruct_top<T: Scalar>(
    crew: &mut Crew<'_, T>,
    top: &mut Mat<T>,
    r: &Mat<T>,
    t: MatMut<'_, T>,
    m: &mut Mat<T>,
) {
    crew.enter(Phase::BlockFactor);
    reconstruct(crew.backend(), top.as_mut(), r.as_ref(), t, m.as_mut());
    crew.leader().count(Cost::flops::<T>(8 * top.cols().pow(3) / 3));
    crew.enter(Phase::Panel);
}

/// Householder's method on one worker, for a panel too short to share.
pub(super) fn factor_directly<T: Scalar>(
    crew: &mut Crew<'_, T>,
    mut panel: MatMut<'_, T>,
    place: Place,
    t: MatMut<'_, T>,
) -> Panel<T> {
    let (rows, width) = (panel.rows(), panel.cols());
    let (worker, mut tau) = (crew.leader(), vec![T::ZERO; width]);
    let swaps = if place.pivot {
        Swaps::new(place.first, factor_pivoted(worker.backend(), panel.as_mut(), &mut tau))
    } else {
        factor_unblocked(worker.backend(), panel.as_mut(), &mut tau);
        Swaps::default()
    };
    worker.count(Cost::householder::<T>(rows, width, width) + Cost::write(rows * width));

    crew.enter(Phase::BlockFactor);
    let worker = crew.leader();
    block_factor(&mut worker.multiplier, panel.as_ref(), &tau, t);
    worker.count(Cost::flops::<T>(2 * rows * width * width + width.pow(3)));
    crew.enter(Phase::Panel);
    Panel { r11: upper(panel.block(..width, ..)), swaps }
}
