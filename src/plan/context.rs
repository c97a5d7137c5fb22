//! What an algorithm runs on. It hands each phase only the parts that the phase needs.

use rqrcp_kernels::product::{Blocking, Lhs, Mode, Rhs};
use rqrcp_kernels::{Backend, Mat, MatMut, MatRef, Scalar};

use super::Monitor;
use crate::error::{refuse, require_not_negative};
use crate::held::Held;
use crate::limits::Limits;
use crate::meter::{Instruments, Phase};
use crate::processes::Processes;
use crate::progress::Callback;
use crate::schedule::Lease;
use crate::steps::Executor;
use crate::steps::entrywise::{column_norms, copy, copy_adjoint, row_sizes};
use crate::steps::product::multiply;
use crate::steps::sketch::Gaussian;
use crate::tuning::{Machine, Route};
use crate::{Error, Options, Team, Workspace, schedule};

/// The options that do not depend on the matrix.
#[derive(Clone, Debug)]
pub(crate) struct Setup {
    /// The shared team, if none.
    team: Option<Team>,
    pub(crate) machine: Machine,
    pub(crate) seed: u64,
    pub(crate) instruments: Instruments,
    /// The progress callback, if it may cancel the call.
    pub(crate) cancel: Option<Callback>,
    /// Whether some steps run the caller's own code.
    has_guests: bool,
}

impl Setup {
    /// Checks every value, and settles what the call runs on.
    pub(crate) fn new(options: &Options) -> Result<Self, Error> {
        let Limits { tolerance, atol, cutoff } = options.limits;
        let limits = [("tolerance", tolerance), ("atol", atol), ("cutoff", cutoff)];
        for (name, value) in
            limits.into_iter().chain([("rcond", options.rcond), ("accuracy", options.accuracy)])
        {
            value.map_or(Ok(()), |value| require_not_negative(name, value))?;
        }
        refuse(&[
            (options.block == Some(0), "block", "at least 1"),
            (options.cache_bytes == Some(0), "cache_bytes", "at least 1"),
        ])?;
        let backend = match options.simd {
            Some(simd) => Backend::new(simd).ok_or(Error::SimdUnavailable(simd))?,
            None => Backend::best(),
        };
        let backend = backend.with_products(options.products).ok_or(Error::InvalidOption {
            name: "products",
            requirement: "own, unless the feature gemm is on",
        })?;
        let blocking = Blocking::for_cache(options.cache_bytes.unwrap_or_else(schedule::cache_bytes));
        let cancel = options.progress.clone().filter(Callback::may_cancel);
        Ok(Self {
            team: options.team.clone(),
            machine: Machine { backend, blocking, overrides: options.overrides },
            seed: options.seed,
            instruments: options.instruments,
            cancel,
            has_guests: options.given.has_code(),
        })
    }
}

/// The parts of one call.
pub(crate) struct Context<'a, T> {
    /// Its threads, with their memory and meter.
    pub(crate) executor: Executor<'a, T>,
    /// Its place among those that share the matrix.
    pub(crate) processes: Processes<'a>,
    /// Whether it is to go on.
    pub(crate) monitor: Monitor<'a>,
    /// Random numbers that are independent of all others in the call.
    pub(crate) probes: Gaussian,
}

impl<'a, T: Scalar> Context<'a, T> {
    /// Gathers as many workers as a job of about `flops` can use, and starts the clock.
    pub(crate) fn new(
        setup: &'a Setup,
        workspace: &'a mut Workspace<T>,
        processes: Processes<'a>,
        flops: f64,
    ) -> Self {
        let mut threads = Lease::new(setup.team.as_ref(), if T::IS_COMPLEX { 4.0 * flops } else { flops });
        threads.has_guests = setup.has_guests;
        Self {
            executor: Executor::new(threads, setup.machine, setup.instruments, workspace),
            processes,
            monitor: Monitor::new(setup.cancel.as_ref()),
            probes: Gaussian::new(setup.seed ^ 1 << 63),
        }
    }

    pub(crate) fn backend(&self) -> Backend {
        self.executor.backend()
    }

    pub(crate) fn machine(&self) -> Machine {
        self.executor.machine
    }

    /// Counts a `route` in the report.
    pub(crate) fn take(&mut self, route: Route) {
        self.executor.meter.record_route(route);
    }

    /// Charges everything from now on to `phase`.
    pub(crate) fn enter(&mut self, phase: Phase) {
        self.executor.enter(phase);
    }

    /// Lets the caller cancel, and fails if it does or an earlier step has failed.
    pub(crate) fn checkpoint(&mut self) -> Result<(), Error> {
        self.monitor.offer_to_cancel(&mut self.executor.threads);
        self.monitor.check()
    }

    /// Multiplies `lhs` by `rhs` into `dst`, on this process.
    pub(crate) fn multiply<'m>(
        &mut self,
        dst: MatMut<'_, T>,
        mode: Mode,
        lhs: impl Into<Lhs<'m, T>>,
        rhs: impl Into<Rhs<'m, T>>,
    ) {
        multiply(&mut self.executor, dst, mode, lhs, rhs);
    }

    /// The size of each of this process's rows of `a`, once its columns are multiplied by their `units`.
    pub(crate) fn row_sizes(&mut self, a: MatRef<'_, T>, units: &[f64]) -> Vec<f64> {
        self.enter(Phase::Scan);
        row_sizes(&mut self.executor, a, units)
    }

    /// Runs `body` on matrices of another type, on this process alone, with the same workers and meter.
    #[cfg(feature = "svd")]
    pub(crate) fn in_type<U: Scalar, V>(&mut self, body: impl FnOnce(&mut Context<'_, U>) -> V) -> V {
        let (mut workspace, monitor) = (Workspace::new(), self.monitor.clone());
        let executor = self.executor.lend(&mut workspace);
        let mut other = Context { executor, processes: Processes::ALONE, monitor, probes: Gaussian::new(0) };
        let value = body(&mut other);
        other.monitor.check().unwrap_or_else(|error| self.monitor.fail(error));
        self.executor.take_back(other.executor);
        value
    }

    /// Runs `body` on data of which every process has a whole copy.
    pub(crate) fn replicated<V>(&mut self, body: impl FnOnce(&mut Self) -> V) -> V {
        let processes = std::mem::replace(&mut self.processes, Processes::ALONE);
        let value = body(self);
        self.processes = processes;
        value
    }
}

/// The collective operations. Every process must call them in the same order.
impl<T: Scalar> Context<'_, T> {
    /// Makes a failure on any process a failure on all.
    pub(crate) fn agree<V>(&mut self, outcome: Result<V, impl Into<Error>>) -> Result<V, Error> {
        self.processes.agree_metered(&mut self.executor.meter, outcome.map_err(Into::into))
    }

    /// Replaces each number by the combination of all the processes' numbers in its place.
    pub(crate) fn combine<E: bytemuck::Pod>(&mut self, data: &mut [E], operation: fn(E, E) -> E) {
        self.processes.combine(&mut self.executor.meter, data, operation);
    }

    /// Adds up the processes' partial sums.
    pub(crate) fn sum(&mut self, partial: &mut [T]) {
        self.processes.sum(&mut self.executor.meter, partial);
    }

    /// Gives every process the `count` rows from `first`. Their owner has them at the top of `local`.
    pub(crate) fn share_rows<'v>(&mut self, local: MatRef<'v, T>, first: usize, count: usize) -> Held<'v, T> {
        self.processes.share_rows(&mut self.executor.meter, local, first, count)
    }

    /// Gives every process all the `rows` of a small matrix, of which it has its own in `local`.
    pub(crate) fn replicate_rows(&mut self, local: Rhs<'_, T>, rows: usize) -> Mat<T> {
        let processes = self.processes;
        let entry =
            |i: usize, j: usize| if processes.owns(i) { local.col(j)[processes.local(i)] } else { T::ZERO };
        let mut whole = Mat::from_fn(rows, local.cols(), entry);
        self.sum(whole.as_mut_slice());
        whole
    }

    /// The norm of each column, over the rows of all processes.
    pub(crate) fn column_norms(&mut self, a: Rhs<'_, T>) -> Vec<f64> {
        let mut norms = column_norms(&mut self.executor, a);
        self.combine(&mut norms, f64::hypot);
        norms
    }

    /// A matrix of zeros, if every process has room for its own.
    pub(crate) fn zeros(&mut self, rows: usize, cols: usize) -> Result<Mat<T>, Error> {
        self.agree(self.executor.zeros(rows, cols))
    }

    /// This process's `lhs·rhs`, likewise.
    pub(crate) fn product<'m>(
        &mut self,
        lhs: impl Into<Lhs<'m, T>>,
        rhs: impl Into<Rhs<'m, T>>,
    ) -> Result<Mat<T>, Error> {
        let (lhs, rhs) = (lhs.into(), rhs.into());
        let mut product = self.zeros(lhs.rows(), rhs.cols())?;
        self.multiply(product.as_mut(), Mode::Set, lhs, rhs);
        Ok(product)
    }

    /// A matrix that may be overwritten: `a` itself if it is owned, and otherwise a copy.
    pub(crate) fn owned(&mut self, a: Held<'_, T>) -> Result<Mat<T>, Error> {
        let view = match a {
            // Another process may have to copy its rows.
            Held::Owned(matrix) => return self.agree(Ok::<_, Error>(matrix)),
            Held::Borrowed(view) => view,
        };
        let mut fresh = self.zeros(view.rows(), view.cols())?;
        copy(&mut self.executor, fresh.as_mut(), view);
        Ok(fresh)
    }

    /// A copy of `Aᴴ`.
    pub(crate) fn adjoint(&mut self, a: MatRef<'_, T>) -> Result<Mat<T>, Error> {
        let mut adjoint = self.zeros(a.cols(), a.rows())?;
        copy_adjoint(&mut self.executor, adjoint.as_mut(), a);
        Ok(adjoint)
    }
}
