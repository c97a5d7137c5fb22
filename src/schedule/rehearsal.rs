//! Playing every worker's part in a step, on the calling thread.
//!
//! The signals take the paths of a real run. The next task goes to the worker that has worked least so far, since
//! that one would be the first to ask for it if each had a core. That goes by counted cost and not by the clock, so every
//! rehearsal of a call has the same tasks.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::step::Step;
use super::tree::{Done, Job, subgroups};
use crate::meter::Mark;

/// The head of `group` passes on the signal to start. It must be working, and is left waiting.
pub(super) fn start(step: &Step<'_>, group: Range<usize>) {
    let signals: Vec<(Range<usize>, Mark)> =
        subgroups(&group).map(|subgroup| (subgroup, step.mark(group.start))).collect();
    step.pause(group.start);
    signals.into_iter().for_each(|(subgroup, after)| signal(step, subgroup, after));
}

/// `group` gets the signal to start.
pub(super) fn signal(step: &Step<'_>, group: Range<usize>, after: Mark) {
    if group.len() > 1 {
        step.resume(group.start, after);
        start(step, group);
    } else {
        step.timelines.of(group.start).wait_for(after);
    }
}

/// Does the tasks, and returns the most seconds that any worker has spent on them.
///
/// Workers that have gone ahead come too late for any, since look-ahead leaves as much behind as fills that time.
pub(super) fn work(step: &Step<'_>) -> f64 {
    let mut waiting = BinaryHeap::from_iter(step.owners.clone().map(|worker| Reverse((0, worker))));
    let mut seconds = vec![0.0; step.owners.end];
    while let Some(Reverse((counted, worker))) = waiting.pop() {
        if let Some(task) = step.claims(worker).next() {
            step.timelines.of(worker).resume();
            let own = (step.work)(worker, task).max(1);
            seconds[worker] += step.pause(worker).longest;
            waiting.push(Reverse((own.saturating_add(counted), worker)));
        }
    }
    seconds.into_iter().fold(0.0, f64::max)
}

/// The head of `group` hears that the others are done. It is left working.
pub(super) fn finish(step: &Step<'_>, group: Range<usize>) {
    let signals: Vec<Mark> = subgroups(&group).map(|subgroup| done(step, subgroup)).collect();
    let mut timeline = step.timelines.of(group.start);
    signals.into_iter().for_each(|after| timeline.wait_for(after));
    timeline.resume();
}

/// The task after which `group` signals that it is done.
pub(super) fn done(step: &Step<'_>, group: Range<usize>) -> Mark {
    let last = step.timelines.of(group.start).last().filter(|_| group.len() == 1);
    last.unwrap_or_else(|| {
        finish(step, group.clone());
        let Done { after, .. } = step.pause(group.start);
        after
    })
}
