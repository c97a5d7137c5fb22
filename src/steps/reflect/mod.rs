//! Block reflections `H = I − Y·T·Yᴴ`: applying one, and multiplying it out.

pub(crate) mod look_ahead;
mod slabs;

use rqrcp_kernels::householder::expansion;
use rqrcp_kernels::product::{Lhs, Mode};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use self::look_ahead::{LookAhead, Postponed};
use self::slabs::reflect_by_slabs;
use super::product::{multiply, multiply_in_place};
use super::{Executor, Slot};
use crate::meter::Cost;
use crate::processes::Processes;
use crate::tuning::Route;

/// What the trailing update of a factorization does besides.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extras {
    /// It finds the norms that the columns then have in the block's own rows, if it can while they are in cache.
    pub(crate) measures: bool,
    /// It may leave its last rows to be updated during the next block's other phases.
    pub(crate) look_ahead: Option<LookAhead>,
}

/// The vectors of a block whose diagonal starts in row `first`, as a left factor. Only the owner
/// of that row has their triangle of ones and zeros.
pub(crate) fn vectors<'a, T: Scalar>(processes: Processes<'_>, y: MatRef<'a, T>, first: usize) -> Lhs<'a, T> {
    if processes.owns(first) { Lhs::reflectors(y) } else { Lhs::new(y) }
}

/// `C ← (I − Y·T·Yᴴ)·C`. Pass the adjoint of `T` to apply `Hᴴ`.
pub(crate) fn reflect<T: Scalar>(
    executor: &mut Executor<'_, T>,
    processes: Processes<'_>,
    y: Lhs<'_, T>,
    t: MatRef<'_, T>,
    c: MatMut<'_, T>,
) {
    update(executor, processes, y, t, c, Extras::default());
}

/// The same with `extras`, for which it returns the norms and what is left to do.
pub(crate) fn update<T: Scalar>(
    executor: &mut Executor<'_, T>,
    processes: Processes<'_>,
    y: Lhs<'_, T>,
    t: MatRef<'_, T>,
    c: MatMut<'_, T>,
    extras: Extras,
) -> (Option<Vec<f64>>, Option<Postponed<T>>) {
    let (rows, cols) = (c.rows(), c.cols());
    if cols == 0 {
        return (None, None);
    }
    with_inner_factors(executor, y, t, cols, |executor, inner, t| {
        if processes.is_alone() && executor.machine.updates_by_slabs(rows, cols) {
            executor.meter.record_route(Route::SlabUpdate);
            let mut norms = extras.measures.then(|| vec![0.0; cols]);
            let mut postponed =
                extras.look_ahead.and_then(|next| Postponed::plan(executor, next, rows, y.cols(), cols));
            reflect_by_slabs(executor, inner, t, y, c, norms.as_deref_mut(), postponed.as_mut());
            return (norms, postponed);
        }
        executor.meter.record_route(Route::TwoStepUpdate);
        let w = inner_products(executor, processes, inner, t, c.as_ref());
        multiply(executor, c, Mode::Subtract, y, w.as_ref());
        executor.give_back(Slot::Weights, w);
        (None, None)
    })
}

/// `W = T·Yᴴ·C`, over the rows of all processes. Give it back to [`Slot::Weights`].
pub(crate) fn weights<T: Scalar>(
    executor: &mut Executor<'_, T>,
    processes: Processes<'_>,
    y: Lhs<'_, T>,
    t: MatRef<'_, T>,
    c: MatRef<'_, T>,
) -> Mat<T> {
    with_inner_factors(executor, y, t, c.cols(), |executor, inner, t| {
        inner_products(executor, processes, inner, t, c)
    })
}

/// Gives `body` the factors of `T·Yᴴ`, for a product with so many `cols`. If `T` is merged into the
/// first factor, there is no second.
fn with_inner_factors<T: Scalar, V>(
    executor: &mut Executor<'_, T>,
    y: Lhs<'_, T>,
    t: MatRef<'_, T>,
    cols: usize,
    body: impl FnOnce(&mut Executor<'_, T>, Lhs<'_, T>, Option<MatRef<'_, T>>) -> V,
) -> V {
    let y_t = executor.machine.merges_factor(y.rows(), cols).then(|| {
        executor.meter.record_route(Route::MergedFactor);
        let mut y_t = executor.take(Slot::InnerProducts, y.rows(), y.cols());
        multiply(executor, y_t.as_mut(), Mode::Set, y, t.to_adjoint().as_ref());
        y_t
    });
    let (inner, t) =
        y_t.as_ref().map_or((y.adjoint(), Some(t)), |y_t| (Lhs::new(y_t.as_ref()).adjoint(), None));
    let value = body(executor, inner, t);
    y_t.into_iter().for_each(|y_t| executor.give_back(Slot::InnerProducts, y_t));
    value
}

/// `W = T·(inner·C)`, over the rows of all processes. Give it back to [`Slot::Weights`].
fn inner_products<T: Scalar>(
    executor: &mut Executor<'_, T>,
    processes: Processes<'_>,
    inner: Lhs<'_, T>,
    t: Option<MatRef<'_, T>>,
    c: MatRef<'_, T>,
) -> Mat<T> {
    let mut w = executor.take(Slot::Weights, inner.rows(), c.cols());
    if let Some(t) = t {
        let mut products = executor.take(Slot::InnerProducts, inner.rows(), c.cols());
        multiply(executor, products.as_mut(), Mode::Set, inner, c);
        multiply(executor, w.as_mut(), Mode::Set, t, products.as_ref());
        executor.give_back(Slot::InnerProducts, products);
    } else {
        multiply(executor, w.as_mut(), Mode::Set, inner, c);
    }
    processes.sum(&mut executor.meter, w.as_mut_slice());
    w
}

/// Overwrites the reflections `y`, whose diagonal starts in row `first`, with `(I − Y·T·Yᴴ)·[X; 0]`.
pub(crate) fn multiply_out<T: Scalar>(
    executor: &mut Executor<'_, T>,
    processes: Processes<'_>,
    mut y: MatMut<'_, T>,
    first: usize,
    t: MatRef<'_, T>,
    x: MatRef<'_, T>,
) {
    let width = y.cols();
    let y1 = processes.share_rows(&mut executor.meter, y.as_ref(), first, width);
    let (top, m) = expansion(&mut executor.leader().multiplier, y1.as_ref(), t, x);
    executor.leader().count(Cost::flops::<T>([6, width, width, width]));
    if processes.owns(first) {
        y.block_mut(..width, ..).copy_from(top.as_ref());
        y = y.into_block(width.., ..);
    }
    multiply_in_place(executor, y, m.as_ref());
}
