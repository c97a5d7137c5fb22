//! `rqrcp replay`: what a traced call would take if each worker had a core.

use std::fmt;
use std::io::{BufReader, Read};
use std::path::Path;

use anyhow::{Context, ensure};
use rqrcp::{Phase, Task, Trace};
use rqrcp_formats::files::open_text;
use serde::{Deserialize, Serialize};

use crate::args::{MOST_WORKERS, ReplayArgs};
use crate::summary::print_out;

/// The flops of one call differ by less than this factor from one team to another.
const SAME_CALL: f64 = 1.1;

#[derive(Deserialize)]
struct TraceFile {
    #[serde(rename = "traceEvents")]
    events: Vec<Event>,
}

#[derive(Deserialize)]
#[serde(tag = "ph")]
enum Event {
    #[serde(rename = "X")]
    Task { name: String, tid: usize, dur: f64, args: Links },
    #[serde(other)]
    Other,
}

#[derive(Deserialize)]
struct Links {
    id: usize,
    after: Vec<usize>,
    #[serde(default)]
    flops: u64,
}

#[derive(Serialize)]
struct Replay {
    workers: usize,
    tasks: usize,
    replayed_seconds: f64,
    /// The sum of the tasks.
    work_seconds: f64,
    one_thread_seconds: Option<f64>,
    speed_up: f64,
    phases: Vec<Share>,
    /// The part of the critical path that is in no task.
    signal_seconds: f64,
}

/// One phase's time on the critical path, and its work over the number of workers.
#[derive(Serialize)]
struct Share {
    phase: &'static str,
    critical_seconds: f64,
    mean_seconds: f64,
}

pub(super) fn run(args: &ReplayArgs) -> anyhow::Result<()> {
    let mut trace = read(&args.trace)?;
    let flops = |trace: &Trace| trace.tasks.iter().map(|task| task.flops as f64).sum::<f64>();
    let one_thread = |path: &Path| {
        let (other, name) = (read(path)?, path.display());
        ensure!(
            other.workers() == 1,
            "{name}: --against needs the trace of one thread, and this has {}",
            other.workers()
        );
        let (own, others) = (flops(&trace), flops(&other));
        ensure!(
            own.max(others) <= SAME_CALL * own.min(others),
            "{name}: it is of another call, with {others:.2e} flops and not {own:.2e}"
        );
        Ok(total(other.tasks.iter()))
    };
    let one_thread_seconds = args.against.as_deref().map(one_thread).transpose()?;
    trace.replay();
    let replay = Replay::new(&trace, one_thread_seconds);
    Ok(print_out(&if args.json { serde_json::to_string(&replay)? + "\n" } else { replay.to_string() })?)
}

fn read(path: &Path) -> anyhow::Result<Trace> {
    parse(BufReader::new(open_text(path)?)).with_context(|| path.display().to_string())
}

fn parse(text: impl Read) -> anyhow::Result<Trace> {
    let TraceFile { events } = serde_json::from_reader(text)
        .context("it is not a trace as --trace writes one, which is a JSON object with traceEvents")?;
    let mut tasks = Vec::new();
    for event in events {
        let Event::Task { name, tid, dur, args: Links { id, after, flops } } = event else { continue };
        let phase = Phase::ALL
            .iter()
            .find(|phase| phase.name() == name)
            .with_context(|| format!("task {id} is of no known phase"))?;
        ensure!(id == tasks.len(), "task {} is missing or out of order", tasks.len());
        ensure!(
            after.iter().all(|&other| other < id),
            "task {id} waits for one that does not come before it"
        );
        ensure!(tid < MOST_WORKERS, "task {id} is on thread {tid}, and a team has at most {MOST_WORKERS}");
        ensure!((0.0..1e15).contains(&dur), "task {id} lasts {dur:e} µs");
        let mut task = Task::new(*phase, tid, dur / 1e6, after);
        task.flops = flops;
        tasks.push(task);
    }
    ensure!(total(tasks.iter()) > 0.0, "it has no task that takes any time");
    Ok(Trace::from_iter(tasks))
}

fn total<'a>(tasks: impl Iterator<Item = &'a Task>) -> f64 {
    tasks.fold(0.0, |sum, task| sum + task.seconds)
}

impl Replay {
    /// The figures of a `trace` that has been replayed.
    fn new(trace: &Trace, one_thread_seconds: Option<f64>) -> Self {
        let critical = Vec::from_iter(trace.critical_path().into_iter().map(|place| &trace.tasks[place]));
        let (workers, replayed_seconds, work_seconds) =
            (trace.workers(), trace.seconds(), total(trace.tasks.iter()));
        let share = |&phase: &Phase| Share {
            phase: phase.name(),
            critical_seconds: total(critical.iter().copied().filter(|task| task.phase == phase)),
            mean_seconds: total(trace.tasks.iter().filter(|task| task.phase == phase)) / workers as f64,
        };
        Self {
            workers,
            tasks: trace.tasks.len(),
            replayed_seconds,
            work_seconds,
            one_thread_seconds,
            speed_up: one_thread_seconds.unwrap_or(work_seconds) / replayed_seconds,
            phases: Phase::ALL.iter().map(share).filter(|share| share.mean_seconds > 0.0).collect(),
            signal_seconds: (replayed_seconds - total(critical.iter().copied())).max(0.0),
        }
    }
}

impl fmt::Display for Replay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { workers, tasks, speed_up, .. } = self;
        writeln!(
            f,
            "trace     {tasks} tasks on {workers} workers, which take {:.3} ms in all",
            1e3 * self.work_seconds
        )?;
        writeln!(
            f,
            "replay    {:.3} ms if each worker had a core; it is not a measurement",
            1e3 * self.replayed_seconds
        )?;
        match self.one_thread_seconds {
            Some(seconds) => {
                writeln!(f, "speed-up  {speed_up:.1} over one thread's {:.3} ms", 1e3 * seconds)?
            }
            None => writeln!(
                f,
                "speed-up  {speed_up:.1} over the sum of the tasks; --against compares with one thread, which is quicker"
            )?,
        }
        writeln!(f, "\n{:<16}{:>20}{:>8}{:>20}", "phase", "critical path, ms", "share", "mean worker, ms")?;
        let signals = Share { phase: "signals", critical_seconds: self.signal_seconds, mean_seconds: 0.0 };
        for Share { phase, critical_seconds, mean_seconds } in self.phases.iter().chain([&signals]) {
            let percent = 100.0 * critical_seconds / self.replayed_seconds;
            writeln!(
                f,
                "{phase:<16}{:>20.3}{percent:>7.0}%{:>20.3}",
                1e3 * critical_seconds,
                1e3 * mean_seconds
            )?;
        }
        Ok(())
    }
}
