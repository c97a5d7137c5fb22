//! A finished factorization.

use std::sync::OnceLock;

use rqrcp_kernels::matvec::reflect;
use rqrcp_kernels::{Backend, Mat, MatMut, MatRef, Scalar};

use super::{Factors, List};
use crate::meter::Cost;
use crate::plan::{Context, Plan};
use crate::platform::Instant;
use crate::processes::Processes;
use crate::{Error, Report, Warning, Workspace};

/// What a factorization says of the rank.
#[derive(Clone, Debug)]
pub(crate) struct Verdict<T: Scalar> {
    pub(crate) rank: usize,
    pub(crate) warnings: Vec<Warning>,
    /// The QR of `R`, scaled as `A` was while it was factored, if only that shows the rank.
    pub(crate) inner: Result<Option<Box<Factorization<'static, T>>>, Error>,
}

/// The factors, with all that later calls on them need. It is what a [`Qr`](crate::Qr) holds.
#[derive(Clone, Debug)]
pub(crate) struct Factorization<'a, T: Scalar> {
    pub(crate) factors: Factors<'a, T>,
    pub(crate) plan: Plan,
    pub(crate) verdict: OnceLock<Verdict<T>>,
    /// A small matrix's is made from `seconds` when it is first asked for, since a report allocates.
    report: OnceLock<Report>,
    seconds: f64,
}

impl<'a, T: Scalar> Factorization<'a, T> {
    pub(crate) fn new(factors: Factors<'a, T>, plan: Plan, report: Report) -> Self {
        let (plan, seconds) = (Plan { progress: None, ..plan }, report.seconds);
        Self { factors, plan, verdict: OnceLock::new(), report: report.into(), seconds }
    }

    /// The result of the small kernel, which began at `start`.
    #[inline]
    pub(crate) fn unmetered(factors: Factors<'a, T>, plan: Plan, start: Instant) -> Self {
        let seconds = start.elapsed().as_secs_f64();
        Self { factors, plan, verdict: OnceLock::new(), report: OnceLock::new(), seconds }
    }

    /// This process's rows of `A`.
    pub(crate) fn rows(&self) -> usize {
        self.factors.reflectors().rows()
    }

    /// The same factors with another threshold, which has been checked.
    pub(crate) fn with_rcond(self, rcond: f64) -> Self {
        Self { plan: self.plan.with_rcond(rcond), verdict: OnceLock::new(), ..self }
    }

    pub(crate) fn into_owned(self) -> Result<Factorization<'static, T>, Error> {
        let Self { factors: Factors { storage, record }, plan, verdict, report, seconds } = self;
        let factors = Factors { storage: storage.into_owned()?, record };
        Ok(Factorization { factors, plan, verdict, report, seconds })
    }

    pub(crate) fn report(&self) -> &Report {
        self.report.get_or_init(|| {
            let (cost, setup) = (Cost::small_kernel::<T>(self.plan.rows, self.plan.cols), &self.plan.setup);
            Report::of_small_kernel(self.seconds, cost, setup.machine, setup.instruments.is_traced)
        })
    }

    /// This process's rows of `R`.
    pub(crate) fn r(&self, processes: Processes<'_>) -> Result<Mat<T>, Error> {
        let r = self.factors.stored_r();
        if self.is_small(processes, self.factors.factored(), r.cols()) {
            return Ok(Mat::try_from_fn(self.factors.factored(), r.cols(), |i, j| {
                if i <= j { r[(i, j)] } else { T::ZERO }
            })?);
        }
        self.with_context(processes, 0, |context| self.factors.r(context))
    }

    /// This process's rows of the first `cols` columns of `Q`.
    pub(crate) fn q(&self, processes: Processes<'_>, cols: usize) -> Result<Mat<T>, Error> {
        if self.is_small(processes, self.rows(), cols) {
            let count = cols.min(self.factors.factored());
            let (y, mut q) = (
                self.factors.reflectors(),
                Mat::try_from_fn(self.rows(), cols, |i, j| T::from_real(f64::from(i == j)))?,
            );
            apply_in_turn(self.plan.backend(), y, &self.factors.record.tau[..count], q.as_mut());
            return Ok(q);
        }
        processes.require_room_to_start()?;
        self.with_context(processes, cols, |context| self.factors.q(context, cols))
    }

    /// Whether a factor of this shape is best formed without a context.
    fn is_small(&self, processes: Processes<'_>, rows: usize, cols: usize) -> bool {
        processes.is_alone() && self.plan.machine().forms_directly::<T>(rows.saturating_mul(cols))
    }

    /// Forms the first k columns of `Q` in the memory of the reflections. `R` is lost.
    pub(crate) fn expand_q(&mut self, processes: Processes<'_>) -> Result<(), Error> {
        let count = self.factors.factored();
        if self.is_small(processes, self.rows(), count) {
            let q = self.q(processes, count)?;
            self.factors.storage.as_mut().into_block(.., ..count).copy_from(q.as_ref());
            return Ok(());
        }
        let (flops, mut workspace) = (self.flops_to_apply(count), Workspace::new());
        self.factors.expand_q(&mut Context::new(&self.plan.setup, &mut workspace, processes, flops))
    }

    /// Runs `job` with enough workers for applying `Q` to `cols` columns.
    pub(crate) fn with_context<V>(
        &self,
        processes: Processes<'_>,
        cols: usize,
        job: impl FnOnce(&mut Context<'_, T>) -> V,
    ) -> V {
        job(&mut self.context(processes, &mut Workspace::new(), cols))
    }

    /// The context for such a job.
    pub(crate) fn context<'c>(
        &'c self,
        processes: Processes<'c>,
        workspace: &'c mut Workspace<T>,
        cols: usize,
    ) -> Context<'c, T> {
        let mut context = Context::new(&self.plan.setup, workspace, processes, self.flops_to_apply(cols));
        context.monitor.resume_from(self.plan.progress_at(self.factors.factored()));
        context
    }

    fn flops_to_apply(&self, cols: usize) -> f64 {
        4.0 * self.rows() as f64 * self.factors.factored() as f64 * cols.max(8) as f64
    }
}

/// Turns columns of the identity into those of `Q`, one of the reflections `y` at a time.
fn apply_in_turn<T: Scalar>(backend: Backend, y: MatRef<'_, T>, tau: &[T], mut q: MatMut<'_, T>) {
    let mut v: List<T> = List::from_elem(T::ZERO, y.rows());
    for (j, &tau) in tau.iter().enumerate().rev() {
        v[j..].copy_from_slice(&y.col(j)[j..]);
        v[j] = T::ONE;
        reflect(backend, q.block_mut(j.., j..), &v[j..], tau);
    }
}
