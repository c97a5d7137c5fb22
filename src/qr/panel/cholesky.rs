//! QR of a panel from its Gram matrix: once if it is well conditioned, and twice if it is moderately so.

use rqrcp_kernels::cholesky::{Accuracy, Cholesky};
use rqrcp_kernels::product::Mode;
use rqrcp_kernels::reconstruct::panel_from_cholesky;
use rqrcp_kernels::triangular::{copy_upper, upper};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::householder::{Panel, Place};
use crate::meter::{Cost, Phase};
use crate::processes::Processes;
use crate::steps::Executor;
use crate::steps::gram::{divide_by_triangle, gram};
use crate::steps::permute::Swaps;
use crate::steps::product::{multiply_by_triangle, multiply_in_place};

/// The factor by which a rough `R` may misjudge a column.
pub(crate) const DISTORTION: f64 = 1.25;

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
pub(super) fn factor_from_cholesky<T: Scalar>(
    executor: &mut Executor<'_, T>,
    mut panel: MatMut<'_, T>,
    Place { processes, first, .. }: Place<'_>,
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
pub(super) fn factor_in_two_rounds<T: Scalar>(
    executor: &mut Executor<'_, T>,
    mut panel: MatMut<'_, T>,
    place @ Place { processes, first, .. }: Place<'_>,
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
    let correction = factor_from_cholesky(executor, panel.as_mut(), place, second, inverse, t).r11;
    executor.leader().multiply(r11.as_mut(), Mode::Set, correction.as_ref().into(), rough.as_ref().into());
    if processes.owns(first) {
        copy_upper(panel.block_mut(..width, ..), r11.as_ref());
    }
    Some(Panel { r11, swaps: Swaps::bringing_forward(first, order) })
}
