//! Running the parallel steps of one call.

use std::ops::Range;

use rqrcp_kernels::product::{Blocking, PackedLhs};
use rqrcp_kernels::update::PackedReflection;
use rqrcp_kernels::{AllocError, Backend, Mat, MatMut, Scalar};

use super::{Demand, Slot, Worker, Workspace};
use crate::memory::{require_room, require_shared_room};
use crate::meter::{Cost, Instruments, Meter, Phase, Report, Residence, Tally};
use crate::schedule::{Deal, Holders, Leader, Lease, Owners, overlap};
use crate::tuning::{Machine, TALL, cache_words};

/// Takes a worker, the places of some columns, and the columns themselves.
type ColumnChange<'f, T, U> = dyn Fn(&mut Worker<T>, Range<usize>, MatMut<'_, U>) + Sync + 'f;

/// Runs steps on a call's workers, lends them scratch memory, and meters them. Most phases need nothing else.
pub(crate) struct Executor<'a, T> {
    pub(crate) threads: Lease,
    pub(crate) meter: Meter,
    workspace: &'a mut Workspace<T>,
    pub(crate) machine: Machine,
    /// Who owns the columns of the matrix, if the call has said how many it has.
    owners: Option<Owners>,
    /// Who last updated each of them.
    pub(crate) holders: Holders,
    /// The bytes that must be free for the steps to come.
    headroom: usize,
}

impl<'a, T: Scalar> Executor<'a, T> {
    /// Gives each of the `threads` its memory, and starts the clock.
    pub(crate) fn new(
        threads: Lease,
        machine: Machine,
        instruments: Instruments,
        workspace: &'a mut Workspace<T>,
    ) -> Self {
        let instruments = Instruments { is_rehearsal: threads.is_rehearsal(), ..instruments };
        let (meter, Machine { backend, blocking, .. }) =
            (Meter::start(threads.workers(), instruments), machine);
        let workers = &mut workspace.workers;
        if workers
            .first()
            .is_some_and(|first| (first.backend(), first.multiplier.blocking()) != (backend, blocking))
        {
            workers.clear();
        }
        while workers.len() < threads.workers() {
            workers.push(Box::new(Worker::new(workers.len(), backend, blocking)));
        }
        workers.iter_mut().for_each(|worker| worker.tally = Tally::new(instruments.is_traced));
        Self { threads, meter, workspace, machine, owners: None, holders: Holders::default(), headroom: 0 }
    }

    pub(crate) fn backend(&self) -> Backend {
        self.machine.backend
    }

    pub(crate) fn blocking(&self) -> Blocking {
        self.machine.blocking
    }

    /// Worker 0, for work between steps.
    pub(crate) fn leader(&mut self) -> &mut Worker<T> {
        &mut self.workspace.workers[0]
    }

    /// How many workers a step of this cost can keep busy.
    pub(crate) fn workers_for(&self, cost: Cost) -> usize {
        self.threads.workers_for(cost.weight())
    }

    /// One parallel step: does every task, on at most `workers` workers.
    #[inline]
    pub(crate) fn run<Task: Send>(
        &mut self,
        workers: usize,
        tasks: &mut [Task],
        work: impl Fn(&mut Worker<T>, &mut Task) + Sync,
    ) {
        let account = self.leader().tally.account;
        self.threads.for_each(
            &mut self.meter,
            &mut self.workspace.workers[..workers],
            tasks,
            |worker, task| {
                worker.tally.begin(account);
                work(worker, task);
                worker.tally.weight
            },
        );
    }

    /// Leaves the `tasks` to the workers from `ahead` on, and meanwhile does `next` with those before.
    pub(crate) fn run_beside<Task: Send>(
        &mut self,
        ahead: usize,
        tasks: &mut [Task],
        work: impl Fn(&mut Worker<T>, &mut Task) + Sync,
        next: &mut dyn FnMut(&mut Self),
    ) {
        let account = self.leader().tally.account;
        let work = |worker: &mut Box<Worker<T>>, task: &mut Task| {
            worker.tally.begin(account);
            work(worker, task);
            worker.tally.weight
        };
        overlap(self, ahead, tasks, work, next);
        self.enter(account.phase);
    }

    /// Gives each of a matrix's `cols` columns its owner, for all the steps to come.
    pub(crate) fn assign_owners(&mut self, cols: usize) {
        self.owners = Some(Owners::new(cols, self.threads.workers()));
    }

    /// The tasks of some `workers` on the last `cols` columns. See [`Owners::deal`].
    pub(crate) fn deal(&self, cols: usize, workers: Range<usize>, sizes: Range<usize>) -> Deal {
        let owners = self.owners.filter(|_| workers.end > 1);
        owners.unwrap_or_else(|| Owners::new(cols, workers.end)).deal(cols, workers, sizes)
    }

    /// One parallel step, in which each of so many `workers` may `change` its own columns of `a`, a run at a time.
    pub(crate) fn for_columns<U: Scalar>(
        &mut self,
        workers: usize,
        a: MatMut<'_, U>,
        change: &ColumnChange<'_, T, U>,
    ) {
        if workers == 1 {
            return change(self.leader(), 0..a.cols(), a);
        }
        let deal = self.deal(a.cols(), 0..workers, a.cols()..a.cols());
        self.run(workers, &mut Vec::from_iter(deal.cut(a).slabs()), |worker, slab| {
            slab.parts().for_each(|(cols, part)| change(worker, cols, part));
        });
    }

    /// Charges everything from now on to `phase`.
    pub(crate) fn enter(&mut self, phase: Phase) {
        self.meter.enter(phase);
        self.leader().tally.account.phase = phase;
    }

    /// The same, and returns the phase to go back to.
    pub(crate) fn interrupt(&mut self, phase: Phase) -> Phase {
        let interrupted = self.leader().tally.account.phase;
        self.enter(phase);
        interrupted
    }

    /// Says that the coming phases work on a `rows × cols` matrix, with so many reflections at a time.
    pub(crate) fn set_working_set(&mut self, rows: usize, cols: usize, width: usize) {
        let workers = self.threads.workers();
        // Each worker has its share of the matrix, and reads both packed copies of the reflections for its own rows.
        let own_rows = if rows / TALL >= cols { rows / workers } else { rows };
        let words = (rows.saturating_mul(cols) / workers).saturating_add(2 * own_rows * width.min(cols));
        self.set_residence(match (words <= cache_words::<T>(self.machine.blocking), workers) {
            (false, _) => Residence::Memory,
            (true, 1) => Residence::OneCache,
            (true, _) => Residence::OwnersCaches,
        });
    }

    pub(crate) fn set_residence(&mut self, residence: Residence) {
        self.leader().tally.account.residence = residence;
    }

    /// Lends the workers and the meter to steps on matrices of another type.
    #[cfg(feature = "svd")]
    pub(crate) fn lend<'w, U: Scalar>(&mut self, workspace: &'w mut Workspace<U>) -> Executor<'w, U> {
        let threads = std::mem::replace(&mut self.threads, Lease::new(None, 0.0));
        let mut other = Executor::new(threads, self.machine, Instruments::default(), workspace);
        self.exchange_accounts(&mut other);
        other
    }

    #[cfg(feature = "svd")]
    pub(crate) fn take_back<U: Scalar>(&mut self, mut other: Executor<'_, U>) {
        self.exchange_accounts(&mut other);
        self.threads = other.threads;
    }

    #[cfg(feature = "svd")]
    fn exchange_accounts<U: Scalar>(&mut self, other: &mut Executor<'_, U>) {
        std::mem::swap(&mut self.meter, &mut other.meter);
        let workers = self.workspace.workers.iter_mut().zip(&mut other.workspace.workers);
        workers.for_each(|(own, other)| std::mem::swap(&mut own.tally, &mut other.tally));
    }

    /// Stops the clock.
    pub(crate) fn finish(self) -> Report {
        let workers = &self.workspace.workers[..self.threads.workers()];
        let tallies: Vec<&Tally> = workers.iter().map(|worker| &worker.tally).collect();
        self.meter.into_report(&tallies, self.machine)
    }

    /// Allocates the slots of a `demand`, and makes sure that there is room for the rest of it.
    pub(crate) fn provide(&mut self, demand: &Demand) -> Result<(), AllocError> {
        for (matrix, entries) in self.workspace.matrices.iter_mut().zip(demand.slots) {
            matrix.try_reshape(entries as usize, 1)?;
        }
        self.headroom = self.headroom.max(demand.headroom(self) as usize);
        self.recheck_headroom()
    }

    /// Makes sure of that room again, after something large has been allocated.
    pub(crate) fn recheck_headroom(&self) -> Result<(), AllocError> {
        if self.threads.workers() > 1 {
            require_shared_room(self.headroom)
        } else {
            require_room(self.headroom)
        }
    }

    /// A matrix of zeros, if there is room for it beside the headroom.
    pub(crate) fn zeros(&self, rows: usize, cols: usize) -> Result<Mat<T>, AllocError> {
        let matrix = Mat::try_zeros(rows, cols)?;
        self.recheck_headroom().map(|()| matrix)
    }

    /// Grows a temporary now, so that a lack of memory shows before the matrix is touched.
    pub(crate) fn reserve(&mut self, slot: Slot, rows: usize, cols: usize) -> Result<(), AllocError> {
        self.workspace.matrices[slot as usize].try_reshape(rows, cols)
    }

    /// Borrows a temporary with arbitrary entries. Like a `Vec`, it panics if it cannot grow.
    #[inline(never)]
    pub(crate) fn take(&mut self, slot: Slot, rows: usize, cols: usize) -> Mat<T> {
        self.reserve(slot, rows, cols).unwrap_or_else(|error| error.panic());
        std::mem::take(&mut self.workspace.matrices[slot as usize])
    }

    pub(crate) fn give_back(&mut self, slot: Slot, matrix: Mat<T>) {
        self.workspace.matrices[slot as usize] = matrix;
    }

    /// The memory for the left factors of a postponed update.
    pub(crate) fn postponed_factors(&mut self) -> &mut [PackedLhs<T>; 2] {
        &mut self.workspace.postponed
    }

    /// Lends the memory for so many `copies` of left factors that every worker can read.
    pub(crate) fn with_packed(
        &mut self,
        copies: usize,
        body: impl FnOnce(&mut Self, &mut [PackedReflection<T>]),
    ) {
        let mut packed = std::mem::take(&mut self.workspace.packed);
        packed.resize_with(copies.max(packed.len()), PackedReflection::default);
        body(self, &mut packed[..copies]);
        self.workspace.packed = packed;
    }
}

impl<T: Scalar> Leader for Executor<'_, T> {
    type State = Box<Worker<T>>;

    fn parts(&mut self) -> (&mut Lease, &mut Meter, &mut Vec<Self::State>) {
        (&mut self.threads, &mut self.meter, &mut self.workspace.workers)
    }
}
