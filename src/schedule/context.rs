//! One call's use of a team: its workers, their scratch space, and the meter.

use std::time::Instant;

use rqrcp_kernels::product::{Blocking, Lhs, Mode, Multiplier, Rhs};
use rqrcp_kernels::update::PackedReflection;
use rqrcp_kernels::{AllocError, Backend, Mat, MatMut, Scalar};

use super::team::PinGuard;
use super::{Processes, Slot, Team, Workspace, headroom, tasks};
use crate::meter::{Cost, Meter, Phase, Report, Tally, cache_words};
use crate::progress::Callback;
use crate::{Error, Progress};

/// A call gets one worker for each this many flops: enough to repay waking it.
const FLOPS_PER_WORKER: f64 = 5e6;

/// Handing a step to one more worker takes the leader about as long as this many flops. A step of
/// `F` flops on `w` workers then takes `F/w + w` in those units, which is least at `w = √F`.
const FLOPS_PER_HANDOFF: u64 = 40_000;

/// What a call runs on.
#[derive(Clone, Debug)]
pub(crate) struct Setup {
    /// The shared team, if none.
    pub(crate) team: Option<Team>,
    pub(crate) backend: Backend,
    pub(crate) blocking: Blocking,
    pub(crate) seed: u64,
    /// The progress callback, if it may cancel the call.
    pub(crate) cancel: Option<Callback>,
}

/// What a task is given to work with.
#[repr(align(128))]
pub(crate) struct Worker<T> {
    pub(crate) multiplier: Multiplier<T>,
    /// A small matrix for the task's own use.
    pub(crate) scratch: Mat<T>,
    tally: Tally,
    /// The time spent on the latest step.
    step_seconds: f64,
}

impl<T: Scalar> Worker<T> {
    pub(crate) fn backend(&self) -> Backend {
        self.multiplier.backend()
    }

    /// The scratch matrix, with arbitrary entries. Put it back to save the next allocation.
    pub(crate) fn take_scratch(&mut self, rows: usize, cols: usize) -> Mat<T> {
        self.scratch.try_reshape(rows, cols).unwrap_or_else(|error| panic!("{error}"));
        std::mem::take(&mut self.scratch)
    }

    /// Adds to this worker's counters for the current phase.
    pub(crate) fn count(&mut self, cost: Cost) {
        self.tally.cost += cost;
    }

    /// A product on this worker alone, counted.
    pub(crate) fn multiply<'a>(
        &mut self,
        dst: MatMut<'_, T>,
        mode: Mode,
        lhs: impl Into<Lhs<'a, T>>,
        rhs: impl Into<Rhs<'a, T>>,
    ) {
        let lhs = lhs.into();
        self.count(Cost::product::<T>(self.multiplier.blocking(), lhs.rows(), lhs.cols(), dst.cols()));
        self.multiplier.multiply(dst, mode, lhs, rhs);
    }
}

/// What one call runs on: its workers, their memory, its meter, and its place among the processes.
/// Every phase takes one.
pub(crate) struct Context<'a, T> {
    setup: &'a Setup,
    /// None when the caller works alone.
    team: Option<Team>,
    size: usize,
    pin: Option<PinGuard>,
    workspace: &'a mut Workspace<T>,
    pub(super) meter: Meter,
    pub(crate) processes: Processes<'a>,
    /// The first error of a step that could not return it.
    failure: Option<Error>,
    /// What the progress callback was last told.
    progress: Progress,
    /// The seeds handed out so far.
    seeds: u64,
    /// The bytes that must be free for the steps to come.
    headroom: usize,
}

impl<'a, T: Scalar> Context<'a, T> {
    /// Gathers as many workers as a job of about `flops` can use, and starts the clock.
    pub(crate) fn new(
        setup: &'a Setup,
        workspace: &'a mut Workspace<T>,
        processes: Processes<'a>,
        flops: f64,
    ) -> Self {
        let wanted = (flops * Cost::flops::<T>(1).flops as f64 / FLOPS_PER_WORKER) as usize;
        let team: Option<Team> = (wanted > 1).then(|| setup.team.clone().unwrap_or_else(Team::shared));
        let size = team.as_ref().map_or(1, |team| team.threads().min(wanted));
        let meter = Meter::start(size);

        let workers = &mut workspace.workers;
        workers.retain(|worker| {
            (worker.backend(), worker.multiplier.blocking()) == (setup.backend, setup.blocking)
        });
        while workers.len() < size {
            let multiplier = Multiplier::new(setup.backend, setup.blocking);
            workers.push(Worker {
                multiplier,
                scratch: Mat::default(),
                tally: Tally::default(),
                step_seconds: 0.0,
            });
        }
        workers.iter_mut().for_each(|worker| worker.tally = Tally::default());
        let pin = team.as_ref().and_then(Team::pin_leader);
        let progress: Progress = Progress { factored: 0, total: 0, fraction: 0.0 };
        Self {
            setup,
            team,
            size,
            pin,
            workspace,
            meter,
            processes,
            progress,
            failure: None,
            seeds: 0,
            headroom: 0,
        }
    }

    pub(crate) fn backend(&self) -> Backend {
        self.setup.backend
    }

    pub(crate) fn blocking(&self) -> Blocking {
        self.setup.blocking
    }

    /// Worker 0, for work between steps.
    pub(crate) fn leader(&mut self) -> &mut Worker<T> {
        &mut self.workspace.workers[0]
    }

    /// How many workers a step of this cost can keep busy.
    pub(crate) fn workers_for(&self, cost: Cost) -> usize {
        let best = (cost.weight() / FLOPS_PER_HANDOFF).isqrt();
        usize::try_from(best).unwrap_or(usize::MAX).clamp(1, self.size)
    }

    /// One parallel step: does every task, on at most `workers` workers.
    pub(crate) fn run<Task: Send>(
        &mut self,
        workers: usize,
        tasks: &mut [Task],
        work: impl Fn(&mut Worker<T>, &mut Task) + Sync,
    ) {
        let workers = &mut self.workspace.workers[..workers.min(tasks.len()).max(1)];
        let Some(team) = self.team.as_ref().filter(|_| workers.len() > 1) else {
            return tasks.iter_mut().for_each(|task| work(&mut workers[0], task));
        };
        let start = Instant::now();
        tasks::for_each(team, workers, tasks, |worker, tasks| {
            let start = Instant::now();
            tasks.for_each(|task| work(worker, task));
            worker.step_seconds = start.elapsed().as_secs_f64();
            worker.tally.busy_seconds += worker.step_seconds;
        });
        let longest = workers.iter().map(|worker| worker.step_seconds).fold(0.0, f64::max);
        self.meter.record_step(workers.len(), start.elapsed().as_secs_f64(), longest);
    }

    /// Charges everything from now on to `phase`.
    pub(crate) fn enter(&mut self, phase: Phase) {
        let tallies = self.workspace.workers.iter_mut().map(|worker| &mut worker.tally);
        self.meter.enter(Some(phase), tallies);
    }

    /// Says how many words the coming phases work on. If they fit in cache, none count as moved.
    pub(crate) fn set_working_set(&mut self, words: usize) {
        let tallies = self.workspace.workers.iter_mut().map(|worker| &mut worker.tally);
        self.meter.enter(None, tallies);
        self.meter.is_resident = words <= cache_words::<T>(self.blocking()).saturating_mul(self.size);
    }

    /// Runs the user's code, with the affinity that its thread had before the call.
    pub(crate) fn unpinned<V>(&mut self, callback: impl FnOnce() -> V) -> V {
        self.pin = None;
        let result: V = callback();
        self.pin = self.team.as_ref().and_then(Team::pin_leader);
        result
    }

    /// Gives `callback`, if there is one, the news of this `progress`. If it cancels, the next
    /// [`check`](Self::check) fails.
    pub(crate) fn report_progress(&mut self, callback: Option<&Callback>, progress: Progress) {
        let Some(callback) = callback.filter(|_| self.failure.is_none()) else { return };
        self.progress = progress;
        if self.unpinned(|| callback.call(progress)).is_break() {
            self.fail(Error::Cancelled);
        }
    }

    /// Goes on from the `progress` of an earlier call.
    pub(crate) fn resume_from(&mut self, progress: Progress) {
        self.progress = progress;
    }

    /// Lets the caller cancel at a point where there is no news.
    pub(crate) fn offer_to_cancel(&mut self) {
        self.report_progress(self.setup.cancel.as_ref(), self.progress);
    }

    /// Keeps the error of a step that cannot return it, for [`check`](Self::check).
    pub(crate) fn fail(&mut self, error: Error) {
        self.failure.get_or_insert(error);
    }

    /// The first such error. Whatever was computed after it must not be used.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// A seed for random numbers that must be independent of all others in the call.
    pub(crate) fn next_seed(&mut self) -> u64 {
        self.seeds += 1;
        self.setup.seed ^ self.seeds.reverse_bits()
    }

    /// Makes sure of the [`headroom`] for steps on a `rows × cols` matrix in blocks of at most `width`.
    pub(crate) fn require_headroom(
        &mut self,
        rows: usize,
        cols: usize,
        width: usize,
    ) -> Result<(), AllocError> {
        let bytes: usize = headroom::bound::<T>(rows, cols, width, self.size, self.blocking().cache_bytes());
        self.headroom = self.headroom.max(bytes);
        self.recheck_headroom()
    }

    /// The same again, after something large has been allocated.
    pub(crate) fn recheck_headroom(&self) -> Result<(), AllocError> {
        if self.size > 1 {
            headroom::require_shared_room(self.headroom)
        } else {
            headroom::require_room(self.headroom)
        }
    }

    /// A matrix of zeros, if every process has room for its own and still has its headroom.
    pub(crate) fn zeros(&mut self, rows: usize, cols: usize) -> Result<Mat<T>, Error> {
        let with_headroom = |matrix: Mat<T>| self.recheck_headroom().map(|()| matrix);
        let matrix: Result<Mat<T>, AllocError> = Mat::try_zeros(rows, cols).and_then(with_headroom);
        self.agree(matrix)
    }

    /// Grows a temporary now, so that a lack of memory shows before the matrix is touched.
    pub(crate) fn reserve(&mut self, slot: Slot, rows: usize, cols: usize) -> Result<(), AllocError> {
        self.workspace.matrices[slot as usize].try_reshape(rows, cols)
    }

    /// Borrows a temporary with arbitrary entries. Like a `Vec`, it panics if it cannot grow.
    pub(crate) fn take(&mut self, slot: Slot, rows: usize, cols: usize) -> Mat<T> {
        self.reserve(slot, rows, cols).unwrap_or_else(|error| panic!("{error}"));
        std::mem::take(&mut self.workspace.matrices[slot as usize])
    }

    pub(crate) fn give_back(&mut self, slot: Slot, matrix: Mat<T>) {
        self.workspace.matrices[slot as usize] = matrix;
    }

    /// Lends the memory for left factors that every worker can read.
    pub(crate) fn with_packed(&mut self, body: impl FnOnce(&mut Self, &mut PackedReflection<T>)) {
        let mut packed: PackedReflection<T> = std::mem::take(&mut self.workspace.packed);
        body(self, &mut packed);
        self.workspace.packed = packed;
    }

    /// Counts a sample that was drawn because the last one could not be trusted.
    pub(crate) fn count_resketch(&mut self) {
        self.meter.resketches += 1;
    }

    /// Stops the clock.
    pub(crate) fn finish(mut self) -> Report {
        self.set_working_set(0);
        self.meter.into_report(self.setup.backend, self.setup.blocking.cache_bytes())
    }
}
