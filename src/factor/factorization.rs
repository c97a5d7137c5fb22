//! A finished factorization.

use std::sync::OnceLock;

use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::condition::independence;
use super::{Context, Factors, Plan, Rank, Setup, small};
use crate::platform::Instant;
use crate::processes::Processes;
use crate::{Error, Phase, Report, Warning, Workspace};

/// The factors, with all that later calls on them need. It is what a [`Qr`](crate::Qr) holds.
#[derive(Clone, Debug)]
pub(crate) struct Factorization<'a, T: Scalar> {
    pub(crate) factors: Factors<'a, T>,
    pub(crate) plan: Plan,
    /// What is known of the input itself, such as an adjoint that is wrong.
    pub(super) input_warning: Option<Warning>,
    rank: OnceLock<Rank>,
    /// A small matrix's is made from `seconds` when it is first asked for, since a report allocates.
    report: OnceLock<Report>,
    seconds: f64,
    warnings: OnceLock<Vec<Warning>>,
}

impl<'a, T: Scalar> Factorization<'a, T> {
    pub(super) fn new(factors: Factors<'a, T>, plan: Plan, report: Report) -> Self {
        let (plan, seconds) = (Plan { progress: None, ..plan }, report.seconds);
        Self {
            factors,
            plan,
            input_warning: None,
            rank: OnceLock::new(),
            report: report.into(),
            seconds,
            warnings: OnceLock::new(),
        }
    }

    /// The result of [`small::factor`], which began at `start`.
    #[inline]
    pub(super) fn unmetered(factors: Factors<'a, T>, plan: Plan, start: Instant) -> Self {
        let seconds: f64 = start.elapsed().as_secs_f64();
        Self {
            factors,
            plan,
            input_warning: None,
            rank: OnceLock::new(),
            report: OnceLock::new(),
            seconds,
            warnings: OnceLock::new(),
        }
    }

    /// This process's rows of `A`.
    pub(crate) fn rows(&self) -> usize {
        self.factors.reflectors().rows()
    }

    /// The same factors with another threshold, which has been checked.
    pub(crate) fn with_rcond(self, rcond: f64) -> Self {
        Self { plan: self.plan.with_rcond(rcond), rank: OnceLock::new(), warnings: OnceLock::new(), ..self }
    }

    pub(crate) fn into_owned(self) -> Result<Factorization<'static, T>, Error> {
        let Self {
            factors: Factors { storage, record },
            plan,
            input_warning,
            rank,
            report,
            seconds,
            warnings,
        } = self;
        let factors: Factors<'static, T> = Factors { storage: storage.into_owned()?, record };
        Ok(Factorization { factors, plan, input_warning, rank, report, seconds, warnings })
    }

    /// The numerical rank. If several processes share the matrix, each must ask. Most need no context for it.
    pub(crate) fn rank(&self, processes: Processes<'_>) -> &Rank {
        self.rank.get_or_init(|| {
            let (r, diagonal): (MatRef<'_, T>, &[f64]) =
                (self.factors.stored_r(), &self.factors.record.diagonal);
            Rank::decide::<T>(&self.plan, diagonal, &mut |places| {
                self.with_context(processes, 0, |context| independence(context, r, diagonal, places))
            })
        })
    }

    /// All the warnings. If several processes share the matrix, each must ask.
    pub(crate) fn warnings(&self, processes: Processes<'_>) -> &[Warning] {
        self.warnings.get_or_init(|| {
            let rank: &Rank = self.rank(processes);
            let mut warnings: Vec<Warning> =
                self.with_context(processes, 0, |context| self.factors.warnings(context, &self.plan, rank));
            warnings.extend(self.input_warning.clone());
            warnings
        })
    }

    pub(crate) fn report(&self) -> &Report {
        self.report.get_or_init(|| {
            let Setup { backend, blocking, instruments, .. } = self.plan.setup;
            Report::of_one_phase(
                Phase::Sweep,
                self.seconds,
                small::cost::<T>(&self.plan),
                backend,
                blocking.cache_bytes(),
                instruments.is_traced,
            )
        })
    }

    /// This process's rows of `R`.
    pub(crate) fn r(&self, processes: Processes<'_>) -> Result<Mat<T>, Error> {
        self.with_context(processes, 0, |context| self.factors.r(context))
    }

    /// This process's rows of the first `cols` columns of `Q`.
    pub(crate) fn q(&self, processes: Processes<'_>, cols: usize) -> Result<Mat<T>, Error> {
        processes.require_room_to_start()?;
        self.with_context(processes, cols, |context| self.factors.q(context, cols))
    }

    /// Forms the first k columns of `Q` in the memory of the reflections. `R` is lost.
    pub(crate) fn expand_q(&mut self, processes: Processes<'_>) -> Result<(), Error> {
        let (flops, mut workspace): (f64, Workspace<T>) =
            (self.flops_to_apply(self.factors.factored()), Workspace::new());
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
        let mut context: Context<'c, T> =
            Context::new(&self.plan.setup, workspace, processes, self.flops_to_apply(cols));
        context.monitor.resume_from(self.plan.progress_at(self.factors.factored()));
        context
    }

    fn flops_to_apply(&self, cols: usize) -> f64 {
        4.0 * self.rows() as f64 * self.factors.factored() as f64 * cols.max(8) as f64
    }
}
