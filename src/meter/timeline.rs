//! What one worker does with its time: the tasks that it runs, and the waits between them.

use super::hardware::HardwareTally;
use super::{Instruments, Phase, absence};
use crate::platform::Instant;

/// Names a task that has ended.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Mark {
    pub(super) worker: u32,
    pub(super) index: u32,
    /// The tasks in the longest chain that ends with it. Sorting by this puts each task after those that it waits for.
    pub(super) depth: u32,
}

/// A task of a traced call.
pub(super) struct Recorded {
    pub(super) phase: Phase,
    pub(super) mark: Mark,
    pub(super) start: Instant,
    pub(super) seconds: f64,
    /// Where its waits end, in its timeline's list.
    pub(super) waits_end: usize,
}

/// How a worker's time is to be booked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Activity {
    pub(crate) phase: Phase,
    /// Whether worker 0 has gone ahead to other phases meanwhile.
    pub(crate) is_overlapped: bool,
}

/// One worker's clock. It has its cache lines to itself.
#[repr(align(128))]
pub(crate) struct Timeline {
    /// When the current task began, and the seconds in the earlier ones since the worker last waited or paused.
    since: Instant,
    worked: f64,
    last: Mark,
    /// The depth of the tasks that the current one has waited for.
    awaited_depth: Option<u32>,
    /// The time worked in each phase while worker 0 was in it too, and while that was ahead.
    pub(super) busy: [f64; Phase::COUNT],
    pub(super) overlapped: [f64; Phase::COUNT],
    is_traced: bool,
    is_rehearsal: bool,
    pub(super) tasks: Vec<Recorded>,
    pub(super) waits: Vec<Mark>,
    pub(super) hardware: Option<Box<HardwareTally>>,
}

impl Timeline {
    pub(super) fn new(
        worker: usize,
        now: Instant,
        Instruments { is_traced, counts_hardware, is_rehearsal }: Instruments,
    ) -> Self {
        Self {
            since: now,
            worked: 0.0,
            last: Mark { worker: worker as u32, index: 0, depth: 0 },
            awaited_depth: None,
            busy: [0.0; Phase::COUNT],
            overlapped: [0.0; Phase::COUNT],
            is_traced,
            is_rehearsal,
            tasks: Vec::new(),
            waits: Vec::new(),
            hardware: counts_hardware.then(Box::default),
        }
    }

    /// Makes room for so many tasks, and touches it, so that few page faults are timed as part of the tasks.
    pub(super) fn reserve(&mut self, count: usize) {
        let (phase, mark, start) = (Phase::Scan, self.last, self.since);
        self.tasks.resize_with(count, || Recorded { phase, mark, start, seconds: 0.0, waits_end: 0 });
        self.waits.resize(count, mark);
        std::hint::black_box(&mut *self);
        self.tasks.clear();
        self.waits.clear();
    }

    /// Starts its clock.
    pub(super) fn start(&mut self, now: Instant) {
        (self.since, self.worked) = (now, 0.0);
        self.hardware.iter_mut().for_each(|hardware| _ = hardware.start());
    }

    /// Begins a task now, after a time in which the worker only waited.
    pub(crate) fn resume(&mut self) {
        self.start(Instant::now());
    }

    /// Notes that the current task has waited for another.
    pub(crate) fn wait_for(&mut self, task: Mark) {
        if self.is_traced {
            self.waits.push(task);
            self.awaited_depth = self.awaited_depth.max(Some(task.depth));
        }
    }

    /// The last task that has ended, unless the worker has waited for something since.
    pub(crate) fn last(&self) -> Option<Mark> {
        self.awaited_depth.is_none().then_some(self.last)
    }

    #[cfg(test)]
    pub(crate) fn ended_tasks(&self) -> usize {
        self.tasks.len()
    }

    /// Ends the current task and begins the next. Without a trace, they need not be told apart.
    pub(crate) fn next_task(&mut self, activity: Activity) -> Mark {
        if self.is_traced {
            self.end_task(activity, Instant::now());
        }
        self.last
    }

    /// Ends the current task, and gives the seconds since the worker last waited or paused.
    pub(crate) fn pause(&mut self, activity: Activity, now: Instant) -> (Mark, f64) {
        self.end_task(activity, now);
        (self.last, std::mem::take(&mut self.worked))
    }

    fn end_task(&mut self, Activity { phase, is_overlapped }: Activity, now: Instant) {
        let start = std::mem::replace(&mut self.since, now);
        let mut time = now - start;
        if let Some(away) = self.is_rehearsal.then(|| absence::during(time)).flatten() {
            (time, self.since) = (time - away, Instant::now());
        }
        let seconds = time.as_secs_f64();
        self.worked += seconds;
        (if is_overlapped { &mut self.overlapped } else { &mut self.busy })[phase as usize] += seconds;
        self.hardware.iter_mut().for_each(|hardware| hardware.end(phase));
        if self.is_traced {
            self.last.index = self.tasks.len() as u32;
            self.last.depth = 1 + self.awaited_depth.take().unwrap_or(0).max(self.last.depth);
            self.tasks.push(Recorded { phase, mark: self.last, start, seconds, waits_end: self.waits.len() });
        }
    }
}
