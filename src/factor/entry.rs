//! From a call to a result: checking, scaling, running a method, and collecting its factors.

use std::time::Instant;

use rqrcp_kernels::{Mat, MatMut, Scalar};

use super::deferred::Deferred;
use super::factors::{Factors, Record, Storage};
use super::in_place::InPlace;
use super::stopping::Stopping;
use super::{Plan, Qr, algorithms, small, strong};
use crate::input::{Input, Operand};
use crate::meter::Phase;
use crate::phases::block_factors::BlockFactors;
use crate::phases::entrywise::{copy, for_blocks, owned};
use crate::phases::scan::{Scan, scan};
use crate::schedule::{Context, LocalRows, Processes};
use crate::{Error, Options, Workspace};

impl Options {
    /// Factors `A·P ≈ Q·R`, leaving `a` as it is.
    ///
    /// Most methods work on a copy, unless `a` is a [`Mat`] passed by value. TRQRCP and SSRQRCP
    /// read it where it lies, and take O((m + n)·k) memory. Only those two take a sparse or implicit
    /// matrix, for which the default is TRQRCP. Give it a rank or a tolerance, since the factors are dense.
    pub fn qr<'a, T: Scalar>(&self, a: impl Into<Input<'a, T>>) -> Result<Qr<'static, T>, Error> {
        let a: Operand<'_, T> = a.into().into_operand()?;
        Qr::of(Processes::ALONE, Plan::of(self, &a)?, a)
    }

    /// A copy of `a`, to factor in place. The team makes it, so on a machine with several memory
    /// nodes each part lands near the worker that starts with it. A [`Mat`] passed by value is
    /// returned as it is.
    pub fn copy<'a, T: Scalar>(&self, a: impl Into<Input<'a, T>>) -> Result<Mat<T>, Error> {
        let a = a.into().into_held()?;
        owned(&mut Plan::new(self, a.as_ref())?.context(Processes::ALONE, &mut Workspace::new()), a)
    }

    /// Factors `A·P ≈ Q·R` in the memory of `a`, with scratch space from `workspace`.
    ///
    /// Afterwards `a` holds what LAPACK's `geqp3` leaves: `R` on and above the diagonal, and the
    /// reflections below it. If the factorization stops at `k` columns, the entries beyond both row
    /// and column `k` are the trailing matrix, except with a tolerance, strong pivoting, TRQRCP or
    /// SSRQRCP, which leave them arbitrary. After an error `a` is unchanged, unless the caller has
    /// [cancelled](Self::cancellable_progress).
    ///
    /// ```
    /// use rqrcp::{MatMut, Options, Workspace};
    ///
    /// let mut workspace = Workspace::new();
    /// for mut data in [[3.0, 4.0, 0.0, 1.0], [0.0, 1.0, 5.0, 12.0f64]] {
    ///     let a = MatMut::from_slice(&mut data, 2, 2)?;
    ///     let longest = Options::new().qr_in_place(a, &mut workspace)?.diagonal()[0];
    ///     assert_eq!(data[0].abs(), longest);
    /// }
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn qr_in_place<'a, T: Scalar>(
        &self,
        a: impl Into<MatMut<'a, T>>,
        workspace: &mut Workspace<T>,
    ) -> Result<Qr<'a, T>, Error> {
        let a = a.into();
        Qr::in_place(Processes::ALONE, Plan::new(self, a.as_ref())?, a, workspace)
    }
}

impl<'a, T: Scalar> Qr<'a, T> {
    pub(crate) fn of(processes: Processes<'_>, plan: Plan, mut a: Operand<'_, T>) -> Result<Self, Error> {
        if processes.is_alone() && small::suits::<T>(&plan) {
            let start = Instant::now();
            let mut own = a.into_held()?.into_owned()?;
            if let Some(record) = small::factor(&plan, own.as_mut()) {
                return Ok(Self::unmetered(Factors { storage: Storage::Owned(own), record }, plan, start));
            }
            a = own.into();
        }
        processes.require_room_to_start()?;
        let mut workspace = Workspace::new();
        let mut context = plan.context(processes, &mut workspace);
        let (factors, report) = (factor_input(&mut context, &plan, a)?, context.finish());
        Ok(Self::new(factors, plan, report))
    }

    pub(crate) fn in_place(
        processes: Processes<'_>,
        plan: Plan,
        mut a: MatMut<'a, T>,
        workspace: &mut Workspace<T>,
    ) -> Result<Self, Error> {
        if processes.is_alone() && small::suits::<T>(&plan) {
            let start = Instant::now();
            if let Some(record) = small::factor(&plan, a.as_mut()) {
                return Ok(Self::unmetered(Factors { storage: Storage::Borrowed(a), record }, plan, start));
            }
        }
        processes.require_room_to_start()?;
        let mut context = plan.context(processes, workspace);
        let (factors, report) = (factor_in_place(&mut context, &plan, a)?, context.finish());
        Ok(Self::new(factors, plan, report))
    }
}

/// Factors a matrix that must not be seen to change.
pub(crate) fn factor_input<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    a: Operand<'_, T>,
) -> Result<Factors<'static, T>, Error> {
    if plan.is_strong {
        strong::factor(context, plan, a.into_held()?.as_ref())
    } else {
        factor_weakly(context, plan, a)
    }
}

/// The same, with no check on the pivots.
pub(super) fn factor_weakly<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    a: Operand<'_, T>,
) -> Result<Factors<'static, T>, Error> {
    let (scan, t) = prepare(context, plan, &a)?;
    if plan.method.only_reads() {
        return run_reading(context, plan, &a, &scan, t);
    }
    let mut own: Mat<T> = match a {
        Operand::RowMajor(a) => a.copy(context)?,
        other => owned(context, other.into_held()?)?,
    };
    let record = run_overwriting(context, plan, own.as_mut(), &scan, t)?;
    Ok(Factors { storage: Storage::Owned(own), record })
}

/// Factors a matrix where it lies.
pub(crate) fn factor_in_place<'a, T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    mut a: MatMut<'a, T>,
) -> Result<Factors<'a, T>, Error> {
    let record = if plan.is_strong || plan.method.only_reads() {
        let apart = factor_input(context, plan, a.as_ref().into())?;
        copy(context, a.block_mut(.., ..apart.factored()), apart.reflectors());
        apart.copy_r(context, a.as_mut());
        apart.record
    } else {
        let (scan, t) = prepare(context, plan, &a.as_ref().into())?;
        run_overwriting(context, plan, a.as_mut(), &scan, t)?
    };
    Ok(Factors { storage: Storage::Borrowed(a), record })
}

/// Does all that can fail before the matrix is touched.
fn prepare<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    a: &Operand<'_, T>,
) -> Result<(Scan, BlockFactors<T>), Error> {
    let allocated = BlockFactors::new(plan.block, plan.rank).and_then(|t| plan.reserve(context).map(|()| t));
    let t = context.agree(allocated)?;
    Ok((scan(context, a)?, t))
}

fn run_overwriting<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    mut a: MatMut<'_, T>,
    scan: &Scan,
    mut t: BlockFactors<T>,
) -> Result<Record<T>, Error> {
    rescale(context, a.as_mut(), scan.factor, 0);
    let (mut matrix, mut stopping) =
        (InPlace::new(LocalRows::new(context.processes, a)), Stopping::new::<T>(plan, scan.total));
    let tau = algorithms::overwriting(context, plan, &mut stopping, &mut matrix, &scan.norms, &mut t)?;
    let extent = stopping.finish(context, &matrix);
    rescale(context, matrix.a.local, 1.0 / scan.factor, extent.reached);
    Ok(Record::new(matrix.permutation, extent, scan, t, tau))
}

fn run_reading<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    a: &Operand<'_, T>,
    scan: &Scan,
    mut t: BlockFactors<T>,
) -> Result<Factors<'static, T>, Error> {
    let (mut matrix, mut stopping) =
        (Deferred::new(context.processes, a, scan.factor, plan), Stopping::new::<T>(plan, scan.total));
    algorithms::reading(context, plan, &mut stopping, &mut matrix, &scan.norms, &mut t)?;
    let extent = stopping.finish(context, &matrix);
    context.check()?;
    rescale(context, matrix.r.local.as_mut(), 1.0 / scan.factor, 0);
    let record = Record::new(matrix.permutation, extent, scan, t, None);
    Ok(Factors { storage: Storage::Apart { y: matrix.y.local, r: matrix.r.local }, record })
}

/// Multiplies `a` by a power of two, except for the first `reflections` stored in it. An entry
/// that rounding has lifted past the largest number is brought back to it.
fn rescale<T: Scalar>(context: &mut Context<'_, T>, a: MatMut<'_, T>, factor: f64, reflections: usize) {
    if factor == 1.0 {
        return;
    }
    context.enter(Phase::Scan);
    let layout = context.processes.layout;
    let scaled = |part: f64| (part * factor).clamp(-T::MAX, T::MAX);
    for_blocks(context, a, 0, |rows, cols, mut block| {
        for (column, j) in block.columns_mut().zip(cols) {
            let end = if j < reflections { layout.local_rows(j + 1) } else { rows.end };
            for x in column.iter_mut().take(end.saturating_sub(rows.start)) {
                *x = T::from_parts(scaled(x.real()), scaled(x.imag()));
            }
        }
    });
}
