//! Flops, words and time, by phase and by worker.
//!
//! Each worker has a [`Tally`] and a [`Timeline`] of its own, which the [`Meter`] collects when the call ends.
//! The clock is read when the phase changes and around parallel steps, and nowhere inside a kernel.

#[allow(unsafe_code)]
mod absence;
mod cost;
mod hardware;
mod replay;
mod report;
mod tally;
mod timeline;
mod trace;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) use cost::{Cost, whole_lines};
pub use hardware::HardwareCounts;
pub use report::{Phase, PhaseReport, Report, WorkerReport};
pub(crate) use tally::{Residence, Tally};
pub(crate) use timeline::{Activity, Mark, Timeline};
pub use trace::{Task, Trace};

use crate::platform::Instant;
use crate::tuning::{Machine, Route};

/// A traced call makes room for at most about so many tasks before its clock starts.
const RESERVED_TASKS: usize = 1 << 18;

/// What a call records besides its counts and times.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Instruments {
    pub(crate) is_traced: bool,
    pub(crate) counts_hardware: bool,
    /// Whether the time that the thread spends off its core is left out of the tasks.
    pub(crate) is_rehearsal: bool,
}

/// What one process has sent to the others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// The messages.
    pub messages: u64,
    /// The bytes in them.
    pub bytes: u64,
}

impl Traffic {
    /// So many `messages`, with so many `bytes` in all.
    pub fn new(messages: u64, bytes: u64) -> Self {
        Self { messages, bytes }
    }
}

/// The timelines of a call's workers. Each lock is only ever taken by the thread that plays its worker.
#[derive(Clone)]
pub(crate) struct Timelines(Arc<[Mutex<Timeline>]>);

impl Timelines {
    pub(crate) fn of(&self, worker: usize) -> MutexGuard<'_, Timeline> {
        self.0[worker].lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The running account of one call.
pub(crate) struct Meter {
    started: Instant,
    pub(crate) timelines: Timelines,
    is_traced: bool,
    phases: Vec<PhaseReport>,
    /// The place of the current phase in `phases`, and when it was entered.
    current: (usize, Instant),
    /// The time since then that went into parallel steps.
    parallel_seconds: f64,
    /// The time in each phase during which some workers were still on an earlier one.
    overlaps: [f64; Phase::COUNT],
    is_overlapped: bool,
    pub(crate) resketches: usize,
    routes: [usize; Route::ALL.len()],
    widest_block: usize,
}

impl Meter {
    /// Starts the clock, in the scan with which every call begins.
    pub(crate) fn start(workers: usize, instruments: Instruments) -> Self {
        let (mut started, is_traced) = (Instant::now(), instruments.is_traced);
        let timelines = Timelines(
            (0..workers).map(|worker| Mutex::new(Timeline::new(worker, started, instruments))).collect(),
        );
        if is_traced && workers > 1 {
            let share = (RESERVED_TASKS / workers).min(2048);
            (0..workers)
                .for_each(|worker| timelines.of(worker).reserve(if worker == 0 { 4 * share } else { share }));
            started = Instant::now();
        }
        if instruments.is_rehearsal {
            absence::since_last_look();
        }
        timelines.of(0).start(started);
        Self {
            started,
            timelines,
            is_traced,
            phases: vec![PhaseReport::new(Phase::Scan)],
            current: (0, started),
            parallel_seconds: 0.0,
            overlaps: [0.0; Phase::COUNT],
            is_overlapped: false,
            resketches: 0,
            routes: [0; Route::ALL.len()],
            widest_block: 0,
        }
    }

    /// What worker 0 is doing.
    pub(crate) fn activity(&self) -> Activity {
        Activity { phase: self.phases[self.current.0].phase, is_overlapped: false }
    }

    /// Goes on with the phase `next`.
    #[inline(never)]
    pub(crate) fn enter(&mut self, next: Phase) {
        if next != self.activity().phase {
            self.settle();
            self.current.0 = self.phases.iter().position(|known| known.phase == next).unwrap_or_else(|| {
                self.phases.push(PhaseReport::new(next));
                self.phases.len() - 1
            });
        }
    }

    /// Says whether some workers are on an earlier phase from now on. Returns the critical path so far, in seconds.
    pub(crate) fn set_overlapped(&mut self, is_overlapped: bool) -> f64 {
        self.settle();
        self.is_overlapped = is_overlapped;
        self.phases.iter().map(|phase| phase.span_seconds).sum()
    }

    /// Books the time until now.
    fn settle(&mut self) {
        let now = Instant::now();
        self.timelines.of(0).pause(self.activity(), now);
        let seconds = (now - std::mem::replace(&mut self.current.1, now)).as_secs_f64();
        let serial = (seconds - std::mem::take(&mut self.parallel_seconds)).max(0.0);
        let phase = &mut self.phases[self.current.0];
        phase.seconds += seconds;
        phase.serial_seconds += serial;
        phase.span_seconds += serial;
        if self.is_overlapped {
            self.overlaps[phase.phase as usize] += seconds;
        }
    }

    /// Records a parallel step on so many `workers`: its time on the wall, and the `longest` that any of them worked.
    pub(crate) fn record_step(&mut self, workers: usize, seconds: f64, longest: f64) {
        let phase = &mut self.phases[self.current.0];
        phase.barriers += 1;
        phase.handoffs += workers as u64 - 1;
        phase.span_seconds += longest.clamp(0.0, seconds);
        self.parallel_seconds += seconds;
    }

    /// Notes that so many columns were factored as one block.
    pub(crate) fn record_block(&mut self, width: usize) {
        self.widest_block = self.widest_block.max(width);
    }

    pub(crate) fn record_route(&mut self, route: Route) {
        self.routes[route as usize] += 1;
    }

    pub(crate) fn record_traffic(&mut self, sent: Traffic) {
        let phase = &mut self.phases[self.current.0];
        phase.messages += sent.messages;
        phase.message_bytes += sent.bytes;
    }

    /// Stops the clock, and collects each worker's timeline and its place in the `tallies`.
    pub(crate) fn into_report(mut self, tallies: &[&Tally], machine: Machine) -> Report {
        self.settle();
        let guards: Vec<MutexGuard<'_, Timeline>> =
            (0..tallies.len()).map(|worker| self.timelines.of(worker)).collect();
        let timelines: Vec<&Timeline> = guards.iter().map(|guard| &**guard).collect();
        let overlap = self.overlaps.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        self.phases.sort_by_key(|phase| phase.phase as u8);
        for phase in &mut self.phases {
            let index = phase.phase as usize;
            let worker = |(tally, timeline): (&&Tally, &&Timeline)| {
                let Cost { flops, words, shared_words } = tally.costs[index];
                // Work that was left behind counts for its own phase, and against the waiting in those that it overlapped.
                let meanwhile = timeline.overlapped.iter().sum::<f64>() * (self.overlaps[index] / overlap);
                let busy_seconds = timeline.busy[index] + timeline.overlapped[index];
                let waiting_seconds = (phase.seconds - timeline.busy[index] - meanwhile).max(0.0);
                WorkerReport { flops, words, shared_words, busy_seconds, waiting_seconds }
            };
            phase.workers = tallies.iter().zip(&timelines).map(worker).collect();
            phase.hardware = timelines.iter().try_fold(HardwareCounts::default(), |sum, timeline| {
                Some(sum + timeline.hardware.as_ref()?.of(phase.phase)?)
            });
        }
        let mut report = Report {
            seconds: (self.current.1 - self.started).as_secs_f64(),
            block: self.widest_block,
            resketches: self.resketches,
            phases: self.phases,
            trace: self.is_traced.then(|| Trace::new(&timelines, tallies, self.started)),
            ..Report::new(tallies.len(), machine)
        };
        let taken = Route::ALL.iter().zip(self.routes).filter(|&(_, times)| times > 0);
        taken.for_each(|(&route, times)| report.add_route(route, times));
        report
    }
}
