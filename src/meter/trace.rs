//! Every task of a call, with what it waited for.

use std::io::{self, Write};

use super::timeline::{Recorded, Timeline};
use super::{Phase, Tally};
use crate::platform::Instant;

/// What each worker did and when, as [`Options::trace`](crate::Options::trace) records it.
///
/// ```
/// use rqrcp::{Mat, Options, Phase, Team};
///
/// let a = Mat::from_fn(500, 500, |i, j| ((i * j) as f64).sin());
/// let team = Team::builder().threads(8).rehearse(true).build()?;
/// let qr = Options::new().team(&team).trace(true).qr(&a)?;
/// let trace = qr.report().trace.as_ref().unwrap();
/// assert!(trace.tasks.iter().any(|task| task.worker == 7 && task.phase == Phase::Update));
///
/// let mut file = Vec::new();
/// trace.write_json(&mut file)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Trace {
    /// Each task comes after those that it waits for, and after its own worker's earlier ones. Serial work and
    /// signalling are tasks too, so only waiting is left out.
    pub tasks: Vec<Task>,
}

/// A stretch of one worker's time.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Task {
    /// The kind of work.
    pub phase: Phase,
    /// Who did it. Worker 0 is the calling thread.
    pub worker: usize,
    /// The seconds from the start of the call. In a rehearsal, the workers take turns.
    pub start: f64,
    /// How long it took. In a rehearsal, time that the thread spent off its core does not count.
    pub seconds: f64,
    /// The places in [`Trace::tasks`] of the other workers' tasks that must end before it starts.
    pub after: Vec<usize>,
    /// Its share of the [report](crate::Report)'s flops.
    pub flops: u64,
    /// The same for words.
    pub words: u64,
}

impl Task {
    /// One that starts with the call and counts nothing, as for a trace that is to be [replayed](Trace::replay).
    pub fn new(phase: Phase, worker: usize, seconds: f64, after: Vec<usize>) -> Self {
        Self { phase, worker, start: 0.0, seconds, after, flops: 0, words: 0 }
    }
}

impl FromIterator<Task> for Trace {
    fn from_iter<I: IntoIterator<Item = Task>>(tasks: I) -> Self {
        Self { tasks: Vec::from_iter(tasks) }
    }
}

impl Trace {
    /// The number of workers, up to the last that has a task.
    pub fn workers(&self) -> usize {
        self.tasks.iter().map(|task| task.worker + 1).max().unwrap_or(0)
    }

    /// Merges the timelines and the tallies of a call that `started` then.
    pub(super) fn new(timelines: &[&Timeline], tallies: &[&Tally], started: Instant) -> Self {
        let mut order: Vec<&Recorded> = timelines.iter().flat_map(|timeline| &timeline.tasks).collect();
        order.sort_by_key(|task| task.mark.depth);
        let mut places = vec![Vec::new(); timelines.len()];
        order.iter().enumerate().for_each(|(place, task)| places[task.mark.worker as usize].push(place));

        let task = |task: &&Recorded| {
            let (worker, index) = (task.mark.worker as usize, task.mark.index as usize);
            let Timeline { tasks, waits, .. } = timelines[worker];
            let waits = &waits[tasks[..index].last().map_or(0, |last| last.waits_end)..task.waits_end];
            Task {
                phase: task.phase,
                worker,
                start: (task.start - started).as_secs_f64(),
                seconds: task.seconds,
                after: waits.iter().map(|mark| places[mark.worker as usize][mark.index as usize]).collect(),
                flops: 0,
                words: 0,
            }
        };
        let mut tasks: Vec<Task> = order.iter().map(task).collect();
        for ((timeline, tally), places) in timelines.iter().zip(tallies).zip(&places) {
            for &(time, cost) in tally.log.iter().flatten() {
                let begun = timeline.tasks.partition_point(|task| task.start <= time);
                let task = &mut tasks[places[begun.saturating_sub(1)]];
                (task.flops, task.words) = (task.flops + cost.flops, task.words + cost.words);
            }
        }
        Self { tasks }
    }

    /// Adds the tasks of a call that began so many `seconds` later.
    pub(super) fn append(&mut self, later: &Self, seconds: f64) {
        let count = self.tasks.len();
        self.tasks.extend(later.tasks.iter().map(|task| Task {
            start: task.start + seconds,
            after: task.after.iter().map(|place| place + count).collect(),
            ..*task
        }));
    }

    /// Writes it in the Trace Event Format, which Perfetto and `chrome://tracing` open.
    pub fn write_json(&self, out: impl Write) -> io::Result<()> {
        let mut out = io::BufWriter::new(out);
        write!(
            out,
            r#"{{"traceEvents": [{{"name": "process_name", "ph": "M", "pid": 0, "args": {{"name": "rqrcp"}}}}"#
        )?;
        for worker in 0..self.workers() {
            writeln!(out, ",")?;
            write!(
                out,
                r#"{{"name": "thread_name", "ph": "M", "pid": 0, "tid": {worker}, "args": {{"name": "worker {worker}"}}}}"#
            )?;
        }
        for (id, Task { phase, worker, start, seconds, after, flops, words }) in self.tasks.iter().enumerate()
        {
            writeln!(out, ",")?;
            write!(out, r#"{{"name": "{phase}", "ph": "X", "pid": 0, "tid": {worker}, "#)?;
            write!(out, r#""ts": {:.3}, "dur": {:.3}, "#, 1e6 * start, 1e6 * seconds)?;
            write!(
                out,
                r#""args": {{"id": {id}, "after": {after:?}, "flops": {flops}, "words": {words}}}}}"#
            )?;
        }
        writeln!(out, "]}}")?;
        out.flush()
    }
}
