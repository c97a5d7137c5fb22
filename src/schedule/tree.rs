//! Starting and ending a step through a tree of workers, in a time that grows only as the logarithm of their number.
//!
//! A **group** is a range of workers, and its first is its head. The head splits the others into a few groups, posts
//! the step to the gate of each of their heads, works, and then waits for them. If a head has not taken the step by
//! then, the one who posted it takes its place. Neighbouring workers share caches, and so do most heads and their groups.

use std::ops::Range;

// `tests/models/` compiles this file too, with its own versions of these.
use super::{FAN_OUT, Mark, barrier};

/// What the workers of a step do. No method may unwind.
pub(super) trait Job: Sync {
    /// `worker` does the tasks that were dealt to `owner`.
    fn work(&self, worker: usize, owner: usize);

    /// `worker` is about to send a signal, which comes after the task that this names.
    fn mark(&self, worker: usize) -> Mark;

    /// `worker` is about to wait.
    fn pause(&self, worker: usize) -> Done;

    /// `worker` has stopped waiting, for a signal that came `after` that task.
    fn resume(&self, worker: usize, after: Mark);
}

/// The signal to start. The borrow of the job really ends with the step.
pub(super) struct Start {
    job: &'static dyn Job,
    group: Range<usize>,
    after: Mark,
}

/// The signal that a group is done.
pub(super) struct Done {
    pub(super) after: Mark,
    /// The most seconds that any of its workers has worked.
    pub(super) longest: f64,
}

pub(super) type Gate = barrier::Gate<Start, Done>;

/// The groups into which the head of `group` splits the others.
pub(super) fn subgroups(group: &Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
    let (first, others) = (group.start + 1, group.len() - 1);
    let count = others.min(FAN_OUT);
    (0..count).map(move |index| first + index * others / count..first + (index + 1) * others / count)
}

/// `worker` acts as the head of `group`, and returns when all of it is done, with its [`Done::longest`].
pub(super) fn lead(gates: &[Gate], job: &'static dyn Job, worker: usize, group: Range<usize>) -> f64 {
    subgroups(&group).for_each(|subgroup| post(gates, job, worker, subgroup));
    job.work(worker, group.start);
    join(gates, job, worker, &mut subgroups(&group))
}

/// `worker` signals `group` to start. It must [`join`] it later.
pub(super) fn post(gates: &[Gate], job: &'static dyn Job, worker: usize, group: Range<usize>) {
    gates[group.start].post(Start { job, after: job.mark(worker), group });
}

/// `worker` waits for the few `groups` that it has signalled, or leads them itself. It returns their [`Done::longest`].
pub(super) fn join(
    gates: &[Gate],
    job: &'static dyn Job,
    worker: usize,
    groups: &mut dyn Iterator<Item = Range<usize>>,
) -> f64 {
    let (mut started, mut longest): ([Option<&Gate>; FAN_OUT], f64) = ([None; FAN_OUT], 0.0);
    for (group, started) in groups.zip(&mut started) {
        if gates[group.start].retract() {
            longest = longest.max(lead(gates, job, worker, group));
        } else {
            *started = Some(&gates[group.start]);
        }
    }
    if started.iter().any(Option::is_some) {
        longest = longest.max(job.pause(worker).longest);
    }
    for done in started.into_iter().flatten().filter_map(Gate::wait) {
        job.resume(worker, done.after);
        longest = longest.max(done.longest);
    }
    longest
}

/// The life of a helper's thread, until its gate closes.
pub(super) fn serve(gates: &[Gate], worker: usize) {
    while let Some(Start { job, group, after }) = gates[worker].take() {
        job.resume(worker, after);
        let longest = lead(gates, job, worker, group);
        let own = job.pause(worker);
        gates[worker].finish(Done { longest: longest.max(own.longest), ..own });
    }
}
