//! QR of a panel: the few columns that were just chosen.
//!
//! Householder's method needs the whole team to meet for every column. Instead, the team finds
//! the panel's thin factors in a few steps, and the reflections are reconstructed from them (see
//! [`rqrcp_kernels::reconstruct`]). The thin factors come from the Gram matrix if the panel is well
//! conditioned, and from two Gram matrices in turn if it is moderately so. Otherwise they come from
//! TSQR, which is stable for any panel.

use rqrcp_kernels::cholesky::{Accuracy, Cholesky};
use rqrcp_kernels::product::Mode;
use rqrcp_kernels::reconstruct::{panel_from_cholesky, reconstruct};
use rqrcp_kernels::triangular::{copy_upper, upper};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::Executor;
use super::gram::{divide_by_triangle, gram};
use super::householder::{Panel, Place, factor_by_columns, factor_directly};
use super::permute::Swaps;
use super::product::{multiply_by_triangle, multiply_in_place};
use super::tsqr::tsqr;
use crate::meter::{Cost, Phase};
use crate::processes::Processes;

/// The factor by which a rough `R` may misjudge a column.
pub(crate) const DISTORTION: f64 = 1.25;

/// What choosing a panel's columns has found of its `R`.
pub(crate) enum Triangle<T: Scalar> {
    /// The Cholesky factor of its Gram matrix.
    Cholesky(Cholesky<T>),
    /// An estimate that may be wrong, for the columns in this order.
    Estimate(Vec<usize>, Mat<T>),
}

impl<T: Scalar> Triangle<T> {
    pub(crate) fn order(&self) -> &[usize] {
        let (Self::Cholesky(Cholesky { order, .. }) | Self::Estimate(order, _)) = self;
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
        }
    }
}

/// Factors the panels of one matrix, from left to right.
pub(crate) struct Panels {
    /// The rows of the matrix, over all processes.
    rows: usize,
    pivot: bool,
    /// Whether each is factored as the paper does it, a column at a time.
    is_householder: bool,
}

impl Panels {
    /// With `pivot`, each panel's columns are reordered as classical pivoting would, so that the
    /// diagonal of `R₁₁` decreases.
    pub(crate) fn new(rows: usize, pivot: bool, is_householder: bool) -> Self {
        Self { rows, pivot, is_householder }
    }

    /// Overwrites `panel`, which runs down from the diagonal entry `first`, with `R₁₁` and its
    /// reflections, and `t` with their compact WY factor. Choosing its columns may have
    /// left its triangle `known`.
    pub(crate) fn factor<T: Scalar>(
        &self,
        executor: &mut Executor<'_, T>,
        processes: Processes<'_>,
        mut panel: MatMut<'_, T>,
        first: usize,
        mut t: MatMut<'_, T>,
        known: Option<Triangle<T>>,
    ) -> Panel<T> {
        executor.enter(Phase::Panel);
        let mut factored =
            self.factor_by_cheapest(executor, processes, panel.as_mut(), first, t.as_mut(), known);
        undo_changes_of_sign(executor, processes, panel, first, t, factored.r11.as_mut());
        factored
    }

    fn factor_by_cheapest<T: Scalar>(
        &self,
        executor: &mut Executor<'_, T>,
        processes: Processes<'_>,
        mut panel: MatMut<'_, T>,
        first: usize,
        mut t: MatMut<'_, T>,
        known: Option<Triangle<T>>,
    ) -> Panel<T> {
        let place = Place { first, rows: self.rows - first, pivot: self.pivot };
        if self.is_householder {
            return factor_by_columns(executor, panel, place, t);
        }
        let is_short = place.rows < (3 * panel.cols()).max(64);
        if is_short && processes.is_alone() {
            return factor_directly(executor, panel, place, t);
        }
        if is_short {
            return factor_by_tsqr(executor, processes, panel, place, t);
        }
        if let Some(Triangle::Estimate(order, r)) = &known
            && let Some(factored) =
                factor_in_two_rounds(executor, processes, panel.as_mut(), first, order, r, t.as_mut())
        {
            return factored;
        }
        let cholesky = match known {
            Some(Triangle::Cholesky(cholesky)) => cholesky,
            _ => cholesky(executor, processes, panel.as_ref(), self.pivot),
        };
        let (inverse, accuracy) = invert(executor, &cholesky, panel.cols());
        if accuracy == Accuracy::Orthonormal {
            return factor_from_cholesky(executor, processes, panel, first, cholesky, inverse, t);
        }
        let Cholesky { order, r, .. } = &cholesky;
        (accuracy == Accuracy::WellConditioned)
            .then(|| factor_in_two_rounds(executor, processes, panel.as_mut(), first, order, r, t.as_mut()))
            .flatten()
            .unwrap_or_else(|| factor_by_tsqr(executor, processes, panel, place, t))
    }
}

/// A column that lies on its axis already needs no reflection, and LAPACK makes none. Reconstruction gives it one
/// that only changes the sign of its row. This takes those out again.
fn undo_changes_of_sign<T: Scalar>(
    executor: &mut Executor<'_, T>,
    processes: Processes<'_>,
    mut panel: MatMut<'_, T>,
    first: usize,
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

/// The Cholesky factor of as many of the panel's columns as it can tell apart.
pub(crate) fn cholesky<T: Scalar>(
    executor: &mut Executor<'_, T>,
    processes: Processes<'_>,
    panel: MatRef<'_, T>,
    pivot: bool,
) -> Cholesky<T> {
    let gram = gram(executor, processes, panel.into());
    executor.leader().count(Cost::flops::<T>([panel.cols(), panel.cols(), panel.cols()]));
    Cholesky::new(executor.backend(), gram.as_ref(), pivot, panel.cols(), 0.0)
}

/// `R⁻¹` and its worth, which is nothing unless the factor has all `width` columns.
pub(crate) fn invert<T: Scalar>(
    executor: &mut Executor<'_, T>,
    cholesky: &Cholesky<T>,
    width: usize,
) -> (Mat<T>, Accuracy) {
    if cholesky.order.len() < width {
        return (Mat::default(), Accuracy::Useless);
    }
    executor.leader().count(Cost::flops::<T>([width, width, width]));
    cholesky.invert(executor.backend())
}

/// `Q = P·Π·R⁻¹`, so the reflections are the panel times one small triangle.
fn factor_from_cholesky<T: Scalar>(
    executor: &mut Executor<'_, T>,
    processes: Processes<'_>,
    mut panel: MatMut<'_, T>,
    first: usize,
    cholesky: Cholesky<T>,
    mut inverse: Mat<T>,
    t: MatMut<'_, T>,
) -> Panel<T> {
    let width = panel.cols();
    let own_top = processes.share_rows(&mut executor.meter, panel.as_ref(), first, width);
    executor.enter(Phase::BlockFactor);
    let top = panel_from_cholesky(
        &mut executor.leader().multiplier,
        own_top.as_ref(),
        &cholesky,
        inverse.as_mut(),
        t,
    );
    executor.leader().count(Cost::flops::<T>([11 * width * width / 3, width]));
    executor.enter(Phase::Panel);

    if processes.owns(first) {
        panel.block_mut(..width, ..).copy_from(top.as_ref());
        panel = panel.into_block(width.., ..);
    }
    multiply_by_triangle(executor, panel, &cholesky.order, inverse.as_ref());
    Panel { r11: upper(top.as_ref()), swaps: Swaps::bringing_forward(first, &cholesky.order) }
}

/// If `P·Π·R⁻¹` is nearly orthonormal for a `rough` `R`, its own QR completes that of the panel. With Cholesky's
/// `R` this is CholeskyQR2. Otherwise the panel is put back, to rounding error, and there is no result.
fn factor_in_two_rounds<T: Scalar>(
    executor: &mut Executor<'_, T>,
    processes: Processes<'_>,
    mut panel: MatMut<'_, T>,
    first: usize,
    order: &[usize],
    rough: &Mat<T>,
    t: MatMut<'_, T>,
) -> Option<Panel<T>> {
    let (width, limit) = (panel.cols(), DISTORTION.powi(2));
    let (gram, divided) =
        divide_by_triangle(executor, processes, panel.as_mut(), order, rough.as_ref(), limit);
    executor.leader().count(Cost::flops::<T>([width, width, width]));
    let second = Cholesky::new(executor.backend(), gram.as_ref(), false, width, 1.0 / DISTORTION);
    let (inverse, accuracy) = invert(executor, &second, width);
    let mut r11 = Mat::zeros(width, width);
    if accuracy < Accuracy::Orthonormal || (0..width).any(|j| gram[(j, j)].real() > limit) {
        // Only bands with a small quotient were divided, so multiplying them again is accurate.
        order.iter().enumerate().for_each(|(j, &place)| r11.col_mut(place).copy_from_slice(rough.col(j)));
        for run in divided.chunk_by(|rows, next| rows.end == next.start) {
            multiply_in_place(
                executor,
                panel.block_mut(run[0].start..run[run.len() - 1].end, ..),
                r11.as_ref(),
            );
        }
        return None;
    }
    let correction = factor_from_cholesky(executor, processes, panel.as_mut(), first, second, inverse, t).r11;
    executor.leader().multiply(r11.as_mut(), Mode::Set, correction.as_ref().into(), rough.as_ref().into());
    if processes.owns(first) {
        copy_upper(panel.block_mut(..width, ..), r11.as_ref());
    }
    Some(Panel { r11, swaps: Swaps::bringing_forward(first, order) })
}

/// The reflections are `Q·U⁻¹`, and `U⁻¹` joins in before the tree's last level is multiplied out.
fn factor_by_tsqr<T: Scalar>(
    executor: &mut Executor<'_, T>,
    processes: Processes<'_>,
    mut panel: MatMut<'_, T>,
    place: Place,
    t: MatMut<'_, T>,
) -> Panel<T> {
    let width = panel.cols();
    let (mut q, Panel { r11: r, swaps }) = tsqr(executor, processes, panel.as_mut(), place);
    let own_top = q.top(executor, panel.as_ref());
    let mut top =
        processes.share_rows(&mut executor.meter, own_top.as_ref(), place.first, width).as_ref().to_mat();
    let mut m = Mat::identity(width, width);
    executor.enter(Phase::BlockFactor);
    reconstruct(executor.backend(), top.as_mut(), r.as_ref(), t, m.as_mut());
    executor.leader().count(Cost::flops::<T>([8 * width * width / 3, width]));
    executor.enter(Phase::Panel);

    q.multiply(executor, m.as_ref());
    q.expand(executor, panel.as_mut());
    if processes.owns(place.first) {
        panel.block_mut(..width, ..).copy_from(top.as_ref());
    }
    Panel { r11: upper(top.as_ref()), swaps }
}
