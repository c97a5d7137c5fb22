//! One parallel step: which worker does which task.
//!
//! Each worker has an equal run of the tasks as its own, so that the same data meets the same core step after step.
//! One that finishes early steals from the runs of the workers 1, 2, 4 and so on places after it. That is enough
//! to even out delays, and keeps the looks at other workers' queues down to the logarithm of their number.

use std::any::Any;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use super::float_mode::FloatMode;
use super::partition;
use super::tree::{Done, Job};
use crate::meter::{Activity, Mark, Timelines};
use crate::platform::Instant;

/// What a panic carries.
pub(crate) type Panic = Box<dyn Any + Send>;

/// Takes the worker and the task, and returns the task's counted time, in flops.
pub(super) type Work<'a> = dyn Fn(usize, usize) -> u64 + Sync + 'a;

/// How many tasks of one worker's run have been claimed. The upper half says in which step, so that nobody
/// has to reset it. It has a cache line to itself.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Queue(AtomicU64);

#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    /// It differs from that of every earlier step on these `queues`, and is not zero.
    pub(super) number: u32,
    pub(super) queues: &'a [Queue],
    /// The workers that have a run of the `count` tasks.
    pub(super) owners: &'a Range<usize>,
    pub(super) count: usize,
    pub(super) work: &'a Work<'a>,
    /// Whoever does a task must round it alike.
    pub(super) mode: FloatMode,
    pub(super) activity: Activity,
    pub(super) timelines: &'a Timelines,
    /// The first panic of any task.
    pub(super) panic: &'a Mutex<Option<Panic>>,
}

impl Step<'_> {
    /// The tasks of `owner` that nobody has claimed, and then those that it may steal, each claimed as it is asked for.
    pub(super) fn claims(&self, owner: usize) -> impl Iterator<Item = usize> {
        let steals = self.count > self.owners.len();
        let distances =
            std::iter::successors(Some(0), move |&last: &usize| steals.then_some((2 * last).max(1)));
        distances
            .take_while(|&distance| distance < self.owners.end)
            .map(move |distance| (owner + distance) % self.owners.end)
            .filter(|victim| self.owners.contains(victim))
            .flat_map(move |victim| std::iter::from_fn(move || self.claim(victim)))
    }

    /// The next task of a worker's run. If there is none, the queue is only read.
    fn claim(&self, owner: usize) -> Option<usize> {
        let run = partition::share(self.count, self.owners.len(), owner - self.owners.start);
        let start = u64::from(self.number) << 32;
        let claimed = |state: u64| if state >> 32 == start >> 32 { state - start } else { 0 };
        let one_more = |state: u64| (claimed(state) < run.len() as u64).then(|| start + claimed(state) + 1);
        let before = self.queues[owner].0.fetch_update(Relaxed, Relaxed, one_more).ok()?;
        Some(run.start + claimed(before) as usize)
    }
}

impl Job for Step<'_> {
    fn work(&self, worker: usize, owner: usize) {
        let tasks = || {
            for (index, task) in self.claims(owner).enumerate() {
                if index > 0 {
                    self.mark(worker);
                }
                (self.work)(worker, task);
            }
        };
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| self.mode.during(tasks))) {
            self.panic.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(panic);
        }
    }

    fn mark(&self, worker: usize) -> Mark {
        self.timelines.of(worker).next_task(self.activity)
    }

    fn pause(&self, worker: usize) -> Done {
        let (after, longest) = self.timelines.of(worker).pause(self.activity, Instant::now());
        Done { after, longest }
    }

    fn resume(&self, worker: usize, after: Mark) {
        let mut timeline = self.timelines.of(worker);
        timeline.wait_for(after);
        timeline.resume();
    }
}
