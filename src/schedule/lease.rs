//! One call's use of a team: running its steps, one at a time or one beside others.

use std::cell::Cell;
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex, PoisonError};

use super::float_mode::FloatMode;
use super::placement::Seat;
use super::step::{Panic, Queue, Step, Work};
use super::tree::{self, Job};
use super::{Team, rehearsal};
use crate::meter::{Activity, Instruments, Meter};
use crate::platform::Instant;
use crate::tuning;

thread_local! {
    /// Whether this thread is in [`as_guest`].
    static IS_GUEST: Cell<bool> = const { Cell::new(false) };
}

/// Runs the user's code on a worker, and catches its panic. Any calls that it makes to the library use no team.
pub(crate) fn as_guest<V>(code: impl FnOnce() -> V) -> Result<V, Panic> {
    let before = IS_GUEST.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(code));
    IS_GUEST.set(before);
    outcome
}

/// The workers of a team that one call may use.
pub(crate) struct Lease {
    /// None when the caller works alone. Otherwise there is a queue for each worker.
    team: Option<(Team, Arc<[Queue]>)>,
    seat: Option<Seat>,
    workers: usize,
    steps: u32,
    /// Whether it is this call's turn already, as when a step is under way on the team's other workers.
    has_turn: bool,
    /// Whether its steps may run the user's code. That may wait for a thread that calls the library, so nobody waits for the team meanwhile.
    pub(crate) has_guests: bool,
}

impl Lease {
    /// As many workers as a job of about `flops` can use, from this `team` or else the shared one.
    pub(crate) fn new(team: Option<&Team>, flops: f64) -> Self {
        let wanted = tuning::workers_for_call(flops);
        let team = (wanted > 1 && !IS_GUEST.get()).then(|| team.cloned().unwrap_or_else(Team::shared));
        let workers = team.as_ref().map_or(1, |team| team.threads().min(wanted));
        Self {
            seat: team.as_ref().and_then(Team::seat_caller),
            team: team.map(|team| (team, (0..workers).map(|_| Queue::default()).collect())),
            workers,
            steps: 0,
            has_turn: false,
            has_guests: false,
        }
    }

    /// The number of workers that a step can have, counting the caller.
    pub(crate) fn workers(&self) -> usize {
        self.workers
    }

    /// How many of them a step of so many `flops` can keep busy.
    #[inline(never)]
    pub(crate) fn workers_for(&self, flops: u64) -> usize {
        tuning::workers_for_step(flops, self.workers)
    }

    /// The shared cache of each of the first `workers`, numbered from zero. It is empty unless they are pinned, or taken to be.
    pub(crate) fn shared_caches(&self, workers: usize) -> &[usize] {
        let assumed = self.team.as_ref().and_then(|(team, _)| team.assumed_caches());
        assumed
            .or(self.seat.as_ref().map(|seat| &*seat.caches))
            .and_then(|caches| caches.get(..workers))
            .unwrap_or(&[])
    }

    /// Whether one thread plays all the workers.
    pub(crate) fn is_rehearsal(&self) -> bool {
        self.team.as_ref().is_some_and(|(team, _)| team.is_rehearsal())
    }

    /// Runs the user's code, with the affinity that its thread had before the call.
    pub(crate) fn unpinned<V>(&mut self, callback: impl FnOnce() -> V) -> V {
        debug_assert!(!self.has_turn, "the user's code may need the team");
        self.seat = None;
        let result = callback();
        self.seat = self.team.as_ref().and_then(|(team, _)| team.seat_caller());
        result
    }

    /// Runs the user's code on at `most` so many workers at once.
    pub(crate) fn occupy(mut self, most: usize, work: &(dyn Fn() + Sync)) {
        self.seat = None;
        let team = self.team.as_ref().map(|(team, _)| team.clone()).filter(|_| self.workers.min(most) > 1);
        let turn = team.as_ref().and_then(|team| team.take_turn(team.threads(), true));
        self.has_turn = turn.is_some();
        let workers = if self.has_turn { self.workers.min(most) } else { 1 };
        self.run(&mut Meter::start(workers, Instruments::default()), workers, workers, &|_, _| {
            as_guest(work).map_or_else(|panic| resume_unwind(panic), |()| 0)
        });
    }

    /// One step: calls `work` once for each task, with the state of the worker that does it. That returns the task's
    /// counted time, by which a rehearsal goes.
    ///
    /// This is all that is compiled anew for each kind of step.
    #[inline]
    pub(crate) fn for_each<State: Send, Task: Send>(
        &mut self,
        meter: &mut Meter,
        states: &mut [State],
        tasks: &mut [Task],
        work: impl Fn(&mut State, &mut Task) -> u64 + Sync,
    ) {
        let (states, tasks) = (Disjoint::new(states), Disjoint::new(tasks));
        self.run(meter, states.len, tasks.len, &|worker, task| {
            // SAFETY: each task is claimed once, each worker takes its tasks one after another, and
            // neither borrow outlives this call.
            unsafe { work(states.get(worker), tasks.get(task)) }
        });
    }

    /// Calls `work` once for each task below `count`, with the worker that does it. A panic in any call
    /// resumes here, after all workers have stopped.
    fn run(&mut self, meter: &mut Meter, workers: usize, count: usize, work: &Work<'_>) {
        let (owners, number) = (0..workers.min(count), self.next_step());
        let alone = || (0..count).for_each(|task| _ = work(0, task));
        let Some((team, queues)) = self.team.as_ref().filter(|_| owners.len() > 1) else { return alone() };
        let turn = if self.has_turn { None } else { team.take_turn(owners.len(), self.has_guests) };
        if !(turn.is_some() || self.has_turn || team.is_rehearsal()) {
            return alone();
        }
        let (panic, mode, activity) = (Mutex::new(None), FloatMode::current(), meter.activity());
        let timelines = &meter.timelines;
        let step =
            Step { number, queues, owners: &owners, count, work, mode, activity, timelines, panic: &panic };
        let start = Instant::now();
        timelines.of(0).pause(activity, start);
        let longest = if team.is_rehearsal() {
            rehearsal::start(&step, owners.clone());
            let longest = rehearsal::work(&step);
            rehearsal::finish(&step, owners.clone());
            longest
        } else {
            let _guard = AbortOnUnwind::new();
            // SAFETY: `lead` returns once no worker has the step, and the guard lets nothing unwind past it.
            tree::lead(team.gates(), unsafe { as_job(&step) }, 0, owners.clone())
        };
        let seconds = start.elapsed().as_secs_f64();
        // If no helper has taken part, worker 0 has never paused.
        meter.record_step(owners.len(), seconds, if longest > 0.0 { longest } else { seconds });
        drop(turn);
        resume_panic(panic);
    }

    fn next_step(&mut self) -> u32 {
        self.steps = self.steps.checked_add(1).unwrap_or(1);
        self.steps
    }
}

/// What runs an algorithm on worker 0.
pub(crate) trait Leader {
    /// What a task is given to work with.
    type State: Send;

    /// Its workers, its meter, and a state for each worker.
    fn parts(&mut self) -> (&mut Lease, &mut Meter, &mut Vec<Self::State>);
}

/// Look-ahead: leaves a step of the current phase to the workers from `ahead` on, while the leader goes on to `next` with
/// those before. They then help to finish the step.
pub(crate) fn overlap<L: Leader, Task: Send>(
    leader: &mut L,
    ahead: usize,
    tasks: &mut [Task],
    work: impl Fn(&mut L::State, &mut Task) -> u64 + Sync,
    next: &mut dyn FnMut(&mut L),
) {
    let (lease, meter, states) = leader.parts();
    let (owners, number, count) = (ahead..lease.workers, lease.next_step(), tasks.len());
    let team = lease.team.clone().filter(|_| !owners.is_empty() && !lease.has_turn);
    let turn = team.as_ref().and_then(|(team, _)| team.take_turn(owners.end, lease.has_guests));
    let Some((team, queues)) = team.as_ref().filter(|(team, _)| turn.is_some() || team.is_rehearsal()) else {
        tasks.iter_mut().for_each(|task| _ = work(&mut states[0], task));
        return next(leader);
    };

    let mut lent = states.split_off(ahead);
    let (behind, tasks) = (Disjoint::new(&mut lent), Disjoint::new(tasks));
    // SAFETY: as in `for_each`. Only the workers from `ahead` on are given this.
    let work_behind =
        |worker: usize, task: usize| unsafe { work(behind.get(worker - ahead), tasks.get(task)) };
    let (phase, timelines, panic) = (meter.activity().phase, meter.timelines.clone(), Mutex::new(None));
    let step = Step {
        number,
        queues,
        owners: &owners,
        count,
        work: &work_behind,
        mode: FloatMode::current(),
        activity: Activity { phase, is_overlapped: true },
        timelines: &timelines,
        panic: &panic,
    };
    let span = meter.set_overlapped(true);
    (lease.workers, lease.has_turn) = (ahead, true);
    let posted = team.is_rehearsal().then(|| step.mark(0));
    let guard = AbortOnUnwind::new();
    if posted.is_none() {
        // SAFETY: the guard lets nothing unwind before the `join` below, after which no worker has the step.
        tree::post(team.gates(), unsafe { as_job(&step) }, 0, owners.clone());
    }

    let outcome = catch_unwind(AssertUnwindSafe(|| next(leader)));

    let (lease, meter, states) = leader.parts();
    (lease.workers, lease.has_turn) = (owners.end, false);
    meter.enter(phase);
    let (late, start) = (meter.set_overlapped(true) - span, Instant::now());
    let front = Disjoint::new(states);
    // SAFETY: as above.
    let work_anywhere = |worker: usize, task: usize| unsafe {
        if worker < ahead { work(front.get(worker), tasks.get(task)) } else { work_behind(worker, task) }
    };
    let rest = Step { work: &work_anywhere, ..step };
    let longest = if let Some(posted) = posted {
        rehearsal::start(&rest, 0..ahead);
        rehearsal::signal(&rest, owners.clone(), posted);
        let (longest, done) = (rehearsal::work(&rest), rehearsal::done(&rest, owners.clone()));
        rehearsal::finish(&rest, 0..ahead);
        timelines.of(0).wait_for(done);
        longest - late
    } else {
        let _guard = AbortOnUnwind::new();
        // SAFETY: as above.
        let job: &'static dyn Job = unsafe { as_job(&rest) };
        let helping = tree::lead(team.gates(), job, 0, 0..ahead);
        helping.max(tree::join(team.gates(), job, 0, &mut std::iter::once(owners.clone())) - late)
    };
    drop(guard);
    meter.record_step(owners.end, start.elapsed().as_secs_f64(), longest);
    meter.set_overlapped(false);
    states.append(&mut lent);
    drop(turn);
    outcome.unwrap_or_else(|panic| resume_unwind(panic));
    resume_panic(panic);
}

/// A step as the helpers' threads take it.
///
/// # Safety
/// Every worker that is given the result must be done with it before `step` goes out of scope.
unsafe fn as_job(step: &Step<'_>) -> &'static dyn Job {
    // SAFETY: only the lifetime changes.
    unsafe { std::mem::transmute::<&dyn Job, &'static dyn Job>(step) }
}

/// Ends the program if a panic drops it. Other threads then still borrow from the stack that is being unwound. The tasks'
/// own panics are caught before they come so far. It holds whether the thread was unwinding already.
struct AbortOnUnwind(bool);

impl AbortOnUnwind {
    fn new() -> Self {
        Self(std::thread::panicking())
    }
}

impl Drop for AbortOnUnwind {
    fn drop(&mut self) {
        if std::thread::panicking() && !self.0 {
            std::process::abort();
        }
    }
}

fn resume_panic(panic: Mutex<Option<Panic>>) {
    if let Some(panic) = panic.into_inner().unwrap_or_else(PoisonError::into_inner) {
        resume_unwind(panic);
    }
}

/// A slice whose elements go to different threads.
struct Disjoint<'a, E> {
    first: *mut E,
    len: usize,
    borrow: PhantomData<&'a mut [E]>,
}

// SAFETY: sharing it lets other threads have `&mut E`, for which `E: Send` is enough.
unsafe impl<E: Send> Sync for Disjoint<'_, E> {}

impl<'a, E> Disjoint<'a, E> {
    fn new(slice: &'a mut [E]) -> Self {
        Self { first: slice.as_mut_ptr(), len: slice.len(), borrow: PhantomData }
    }

    /// # Safety
    /// No other borrow of the same element may be in use.
    unsafe fn get(&self, index: usize) -> &'a mut E {
        assert!(index < self.len);
        // SAFETY: the element is in bounds, and the caller promises that this is its only borrow.
        unsafe { &mut *self.first.add(index) }
    }
}

#[cfg(test)]
mod tests;
