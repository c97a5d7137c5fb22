//! Playing every worker's part in a step, on the calling thread.
//!
//! The signals take the paths of a real run. The next task goes to the worker that has worked least so far, since
//! that one would be the first to ask for it if each had a core.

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

/// Does the tasks. The workers that have no run of their own come so many seconds `late`. Returns the
/// time by which all would be done.
pub(super) fn work(step: &Step<'_>, late: f64) -> f64 {
    // Times are not negative, so their bits order as they do.
    let ready =
        |worker: usize| Reverse((if step.owners.contains(&worker) { 0 } else { late.to_bits() }, worker));
    let mut waiting: BinaryHeap<Reverse<(u64, usize)>> = (0..step.owners.end).map(ready).collect();
    let mut longest = 0.0;
    while let Some(Reverse((time, worker))) = waiting.pop() {
        longest = f64::from_bits(time);
        step.timelines.of(worker).resume();
        if let Some(task) = step.claims(worker).next() {
            (step.work)(worker, task);
            waiting.push(Reverse(((longest + step.pause(worker).longest).to_bits(), worker)));
        }
    }
    longest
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
