//! The workers of a call, as the dense SVD uses them. It computes in double precision whatever the call's own type.

use rqrcp_kernels::Scalar;
use rqrcp_kernels::product::Multiplier;

use crate::Error;
use crate::meter::Meter;
use crate::plan::{Context, Monitor};
use crate::schedule::Lease;

/// It multiplies matrices of the type `E`.
pub(super) struct CoreTeam<'t, 'a, E> {
    threads: &'t mut Lease,
    meter: &'t mut Meter,
    monitor: &'t mut Monitor<'a>,
    /// One for each worker.
    multipliers: Vec<Multiplier<E>>,
}

impl<'t, 'a, E: Scalar> CoreTeam<'t, 'a, E> {
    pub(super) fn new<T: Scalar>(context: &'t mut Context<'a, T>) -> Self {
        let Context { executor, monitor, .. } = context;
        let multipliers =
            (0..executor.threads.workers()).map(|_| Multiplier::new(executor.backend(), executor.blocking()));
        Self {
            multipliers: multipliers.collect(),
            threads: &mut executor.threads,
            meter: &mut executor.meter,
            monitor,
        }
    }

    /// The same workers, for real matrices.
    pub(super) fn real(&mut self) -> CoreTeam<'_, 'a, f64> {
        let multipliers =
            self.multipliers.iter().map(|own| Multiplier::new(own.backend(), own.blocking())).collect();
        CoreTeam { threads: self.threads, meter: self.meter, monitor: self.monitor, multipliers }
    }

    /// Worker 0's.
    pub(super) fn multiplier(&mut self) -> &mut Multiplier<E> {
        &mut self.multipliers[0]
    }

    /// How many workers a step of so many `flops` can keep busy.
    pub(super) fn workers_for(&self, flops: f64) -> usize {
        self.threads.workers_for(flops as u64)
    }

    /// One parallel step of about so many `flops`.
    pub(super) fn run<Task: Send>(
        &mut self,
        flops: f64,
        tasks: &mut [Task],
        work: impl Fn(&mut Multiplier<E>, &mut Task) + Sync,
    ) {
        let workers = self.workers_for(flops);
        self.threads.for_each(self.meter, &mut self.multipliers[..workers], tasks, |multiplier, task| {
            work(multiplier, task);
            1
        });
    }

    /// Lets the caller cancel, and fails if it does.
    pub(super) fn checkpoint(&mut self) -> Result<(), Error> {
        self.monitor.offer_to_cancel(self.threads);
        self.monitor.check()
    }
}
