//! QR of a panel: the few columns that were just chosen.
//!
//! Householder's method needs the whole team to meet for every column. Instead, the team finds
//! the panel's thin factors in a few steps, and the reflections are reconstructed from them (see
//! [`rqrcp_kernels::reconstruct`]). The thin factors come from the Gram matrix if the panel is well
//! conditioned, and otherwise from TSQR, which is stable for any panel.

use rqrcp_kernels::householder::{block_factor, factor_pivoted, factor_unblocked};
use rqrcp_kernels::product::{Lhs, Mode};
use rqrcp_kernels::reconstruct::{cholesky_of_gram, reconstruct};
use rqrcp_kernels::triangular::upper;
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::permute::Swaps;
use super::product::{multiply, multiply_in_place};
use super::tsqr::orthonormalize;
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

/// Overwrites `panel` with `R₁₁` and its reflections, and `t` with their compact WY factor.
///
/// The panel runs from the diagonal entry `first` down through `rows` rows. With `pivot`, its
/// columns are reordered as classical pivoting would, so that the diagonal of `R₁₁` decreases.
pub(crate) fn factor_panel<T: Scalar>(
    crew: &mut Crew<'_, T>,
    mut panel: MatMut<'_, T>,
    first: usize,
    rows: usize,
    pivot: bool,
    mut t: MatMut<'_, T>,
) -> Panel<T> {
    crew.enter(Phase::Panel);
    let (width, place) = (panel.cols(), Place { first, rows, pivot });
    let is_short = rows < (3 * width).max(64);
    if is_short && crew.processes.is_alone() {
        return factor_directly(crew, panel, place, t);
    }

    let from_gram = if is_short { None } else { thin_factors_from_gram(crew, panel.as_ref(), place) };
    let Thin { r, swaps, mut top, mut to_orthonormal } =
        from_gram.unwrap_or_else(|| thin_factors_from_tsqr(crew, panel.as_mut(), place));

    crew.enter(Phase::BlockFactor);
    reconstruct(crew.backend(), top.as_mut(), r.as_ref(), t.as_mut(), to_orthonormal.as_mut());
    crew.leader().count(Cost::flops::<T>(8 * width.pow(3) / 3));

    crew.enter(Phase::Panel);
    if crew.processes.owns(first) {
        panel.block_mut(..width, ..).copy_from(top.as_ref());
        panel = panel.into_block(width.., ..);
    }
    multiply_in_place(crew, panel, to_orthonormal.as_ref());
    Panel { r11: upper(top.as_ref()), swaps }
}

/// `P·Π = Q·R`, where `Q` is what the panel now holds times `to_orthonormal`.
struct Thin<T> {
    r: Mat<T>,
    swaps: Swaps,
    /// The top square of `Q`.
    top: Mat<T>,
    to_orthonormal: Mat<T>,
}

fn thin_factors_from_gram<T: Scalar>(
    crew: &mut Crew<'_, T>,
    panel: MatRef<'_, T>,
    place: Place,
) -> Option<Thin<T>> {
    let width = panel.cols();
    let gram = gram(crew, panel);
    crew.leader().count(Cost::flops::<T>(5 * width.pow(3) / 3));
    let factor = cholesky_of_gram(crew.backend(), gram.as_ref(), place.pivot)?;

    let (panel_top, mut top) = (crew.share_rows(panel, place.first, width), Mat::zeros(width, width));
    crew.leader().multiply(top.as_mut(), Mode::Set, panel_top.as_ref(), factor.to_orthonormal.as_ref());
    Some(Thin {
        r: factor.r,
        swaps: Swaps::new(place.first, factor.swaps),
        top,
        to_orthonormal: factor.to_orthonormal,
    })
}

fn thin_factors_from_tsqr<T: Scalar>(
    crew: &mut Crew<'_, T>,
    mut panel: MatMut<'_, T>,
    place: Place,
) -> Thin<T> {
    let width = panel.cols();
    let Panel { r11, swaps } = orthonormalize(crew, panel.as_mut(), place);
    let top = crew.share_rows(panel.as_ref(), place.first, width).as_ref().to_mat();
    Thin { r: r11, swaps, top, to_orthonormal: Mat::identity(width, width) }
}

/// `Aᴴ·A`, over the rows of all processes.
pub(super) fn gram<T: Scalar>(crew: &mut Crew<'_, T>, a: MatRef<'_, T>) -> Mat<T> {
    let mut gram = Mat::zeros(a.cols(), a.cols());
    multiply(crew, gram.as_mut(), Mode::Set, Lhs::new(a).adjoint(), a);
    crew.sum(&mut gram);
    gram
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
