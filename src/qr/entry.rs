//! From a call to a factorization, by the path that its size and options need.

use rqrcp_kernels::norms::{column_norms, norm};
use rqrcp_kernels::{Mat, MatMut, Scalar};

use super::driver::{factor_weakly, overwrite};
use super::{small, strong};
use crate::factors::{Factorization, Factors, List, Record, Storage};
use crate::operand::{Operand, safe_factor};
use crate::plan::{Context, Plan};
use crate::platform::Instant;
use crate::processes::Processes;
use crate::steps::entrywise::{copy, largest};
use crate::{Error, Options, Workspace};

/// A copy of `a` that the team has made, or `a` itself if it is owned.
pub(crate) fn working_copy<T: Scalar>(options: &Options, a: Operand<'_, T>) -> Result<Mat<T>, Error> {
    let a = a.into_held()?;
    let plan = Plan::among::<T>(Processes::ALONE, options, a.as_ref().rows(), a.as_ref().cols())?;
    plan.context(Processes::ALONE, &mut Workspace::new()).owned(a)
}

impl<'a, T: Scalar> Factorization<'a, T> {
    pub(crate) fn of(processes: Processes<'_>, plan: Plan, a: Operand<'_, T>) -> Result<Self, Error> {
        if small::suits::<T>(processes, &plan) {
            return Self::of_small(plan, Storage::Owned(a.into_held()?.into_owned()?));
        }
        Self::metered(processes, plan, &mut Workspace::new(), |context, plan| {
            a.check_adjoint(context)?;
            factor_input(context, plan, a)
        })
    }

    pub(crate) fn in_place(
        processes: Processes<'_>,
        plan: Plan,
        a: MatMut<'a, T>,
        workspace: &mut Workspace<T>,
    ) -> Result<Self, Error> {
        if small::suits::<T>(processes, &plan) {
            return Self::of_small(plan, Storage::Borrowed(a));
        }
        Self::metered(processes, plan, workspace, |context, plan| factor_in_place(context, plan, a))
    }

    /// It does without a context, unless the matrix needs scaling or is not finite.
    #[inline]
    fn of_small(plan: Plan, mut storage: Storage<'a, T>) -> Result<Self, Error> {
        let start = Instant::now();
        let Some(record) = small::factor(&plan, storage.as_mut()) else {
            return Self::metered(Processes::ALONE, plan, &mut Workspace::new(), |context, plan| {
                Ok(Factors { record: overwrite(context, plan, storage.as_mut())?, storage })
            });
        };
        let factors = Factors { storage, record };
        let is_suspect = factors.may_need_repair(Processes::ALONE, &plan);
        let qr = Self::unmetered(factors, plan, start);
        if is_suspect { qr.repaired() } else { Ok(qr) }
    }

    fn metered(
        processes: Processes<'_>,
        plan: Plan,
        workspace: &mut Workspace<T>,
        factor: impl FnOnce(&mut Context<'_, T>, &Plan) -> Result<Factors<'a, T>, Error>,
    ) -> Result<Self, Error> {
        processes.require_room_to_start()?;
        let mut context = plan.context(processes, workspace);
        let factors = factor(&mut context, &plan)?;
        let (is_suspect, report) = (factors.may_need_repair(processes, &plan), context.executor.finish());
        let qr = Self::new(factors, Plan { method: report.method_that_ran(plan.method), ..plan }, report);
        if is_suspect { qr.repaired() } else { Ok(qr) }
    }
}

/// A factorization that was made with these `options`, from its stored `parts`.
pub(crate) fn restore<T: Scalar>(
    options: &Options,
    parts: QrParts<T>,
) -> Result<Factorization<'static, T>, Error> {
    let QrParts { reflectors: y, tau, r, permutation, error, first_rows } = parts;
    let mut sorted = permutation.clone();
    sorted.sort_unstable();
    if !(sorted.into_iter().eq(0..r.cols())
        && [y.cols(), tau.len()] == [r.rows(); 2]
        && r.rows() <= y.rows().min(r.cols())
        && first_rows.as_ref().is_none_or(|rows| (rows.rows(), rows.cols()) == (r.rows(), r.cols())))
    {
        return Err(Error::InvalidOption { name: "parts", requirement: "those of one factorization" });
    }
    let (plan, start) = (Plan::among::<T>(Processes::ALONE, options, y.rows(), r.cols())?, Instant::now());
    let mut norms = vec![0.0; r.cols()];
    column_norms(plan.backend(), r.as_ref(), &mut norms);
    let factor = safe_factor::<T>(largest(&norms));
    norms.iter_mut().for_each(|norm| *norm *= factor);
    let total = norm(plan.backend(), &norms) / (1.0 - error * error).max(T::EPSILON).sqrt();

    let diagonal: List<f64> = (0..r.rows()).map(|j| r[(j, j)].modulus()).collect();
    let mut record = Record::complete(&plan, permutation.into(), diagonal, tau.into(), total);
    (record.factor, record.error, record.first_rows) = (factor, error, first_rows);
    Ok(Factorization::unmetered(Factors { storage: Storage::Apart { y, r }, record }, plan, start))
}

/// Factors a matrix that must not be seen to change.
pub(crate) fn factor_input<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    mut a: Operand<'_, T>,
) -> Result<Factors<'static, T>, Error> {
    if let Operand::Centred(_) = a
        && !plan.method.only_reads()
    {
        a = a.columns(context, &Vec::from_iter(0..plan.cols), 1.0)?.into();
    }
    if plan.is_strong {
        strong::factor(context, plan, a.into_held()?.as_ref())
    } else {
        factor_weakly(context, plan, a)
    }
}

/// Factors a matrix where it lies.
pub(crate) fn factor_in_place<'a, T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    mut a: MatMut<'a, T>,
) -> Result<Factors<'a, T>, Error> {
    let record = if plan.is_strong || plan.method.only_reads() {
        let apart = factor_input(context, plan, a.as_ref().into())?;
        copy(&mut context.executor, a.block_mut(.., ..apart.factored()), apart.reflectors());
        apart.copy_r(context, a.as_mut());
        apart.record
    } else {
        overwrite(context, plan, a.as_mut())?
    };
    Ok(Factors { storage: Storage::Borrowed(a), record })
}

/// What the methods of [`Qr`](crate::Qr) with these names give.
#[allow(missing_docs)]
#[derive(Debug)]
pub struct QrParts<T: Scalar> {
    pub reflectors: Mat<T>,
    pub tau: Vec<T>,
    pub r: Mat<T>,
    pub permutation: Vec<usize>,
    pub error: f64,
    pub first_rows: Option<Mat<T>>,
}
