//! The processor's own counters, which Linux lets a thread read for itself.

use std::io;
use std::ops::Add;

use super::Phase;

/// What the processor counted in user mode while the workers were busy. See
/// [`Options::counters`](crate::Options::counters).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct HardwareCounts {
    /// The cycles of the cores' clocks.
    pub cycles: u64,
    /// The instructions that were completed.
    pub instructions: u64,
    /// The lines of 64 bytes that missed a cache. Linux chooses which: the last on Intel's processors, and the
    /// second on AMD's.
    pub cache_misses: u64,
}

impl HardwareCounts {
    /// Why the calling thread cannot have them, if it cannot.
    pub fn check_available() -> io::Result<()> {
        events::read().map(drop)
    }
}

impl Add for HardwareCounts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            cycles: self.cycles + other.cycles,
            instructions: self.instructions + other.instructions,
            cache_misses: self.cache_misses + other.cache_misses,
        }
    }
}

/// One worker's counts by phase. It is read only on the thread that plays that worker.
#[derive(Default)]
pub(super) struct HardwareTally {
    /// The thread's totals when its current task began.
    since: [u64; 3],
    counts: [HardwareCounts; Phase::COUNT],
    has_failed: bool,
}

impl HardwareTally {
    /// Begins a task, and returns what was counted since the last one began.
    pub(super) fn start(&mut self) -> HardwareCounts {
        let now: Option<[u64; 3]> = if self.has_failed { None } else { events::read().ok() };
        self.has_failed = now.is_none();
        let before: [u64; 3] = std::mem::replace(&mut self.since, now.unwrap_or_default());
        let [cycles, instructions, cache_misses] = [0, 1, 2].map(|i| self.since[i].saturating_sub(before[i]));
        HardwareCounts { cycles, instructions, cache_misses }
    }

    /// Ends a task of this `phase`, and begins the next.
    pub(super) fn end(&mut self, phase: Phase) {
        self.counts[phase as usize] = self.counts[phase as usize] + self.start();
    }

    /// None if any reading failed.
    pub(super) fn of(&self, phase: Phase) -> Option<HardwareCounts> {
        (!self.has_failed).then_some(self.counts[phase as usize])
    }
}

#[cfg(all(feature = "counters", target_os = "linux"))]
mod events {
    use std::cell::RefCell;
    use std::io::{self, ErrorKind};

    use perf_event::events::{Event, Hardware};
    use perf_event::{Builder, Counter, Counts, Group};

    thread_local! {
        pub(super) static OPEN: RefCell<Option<Open>> = const { RefCell::new(None) };
    }

    /// Three counters of one thread, which run and are read together.
    pub(super) struct Open(Group, [Counter; 3]);

    impl Open {
        pub(super) fn new([first, second, third]: [Event; 3]) -> io::Result<Self> {
            let mut group: Group = Group::new()?;
            let mut open = |event: Event| Builder::new().group(&mut group).kind(event).build();
            let counters: [Counter; 3] = [open(first)?, open(second)?, open(third)?];
            group.enable().map(|()| Self(group, counters))
        }
    }

    /// The calling thread's totals since it first asked.
    pub(super) fn read() -> io::Result<[u64; 3]> {
        OPEN.with_borrow_mut(|open| {
            let events = [Hardware::CPU_CYCLES, Hardware::INSTRUCTIONS, Hardware::CACHE_MISSES];
            let mut now: Open =
                open.take().map_or_else(|| Open::new(events.map(Event::from)), Ok).map_err(explain)?;
            let counts: Counts = now.0.read()?;
            if counts.time_running() < counts.time_enabled() {
                return Err(io::Error::other("another program is using the processor's counters"));
            }
            Ok(open.insert(now).1.each_ref().map(|counter| counts[counter]))
        })
    }

    fn explain(error: io::Error) -> io::Error {
        let cause: &str = match error.kind() {
            ErrorKind::PermissionDenied => {
                "Linux forbids reading them; kernel.perf_event_paranoid must be 2 or less, and a container must \
                 allow perf_event_open"
            }
            ErrorKind::NotFound | ErrorKind::Unsupported => {
                "Linux finds none on this processor, as is usual in a virtual machine"
            }
            _ => return error,
        };
        io::Error::new(error.kind(), cause)
    }
}

#[cfg(not(all(feature = "counters", target_os = "linux")))]
mod events {
    use std::io::{self, ErrorKind};

    pub(super) fn read() -> io::Result<[u64; 3]> {
        Err(io::Error::new(ErrorKind::Unsupported, "they need Linux, and the crate's feature `counters`"))
    }
}

#[cfg(all(test, feature = "counters", target_os = "linux"))]
mod tests {
    use perf_event::events::{Event, Software};

    use super::events::{OPEN, Open};
    use crate::{HardwareCounts, Mat, Options, Team};

    /// The kernel's own events stand in for the processor's, which a virtual machine may lack. The first is the
    /// thread's time in nanoseconds.
    #[test]
    fn each_phase_gets_its_own_events_or_there_is_a_reason() {
        let stand_ins = [Software::TASK_CLOCK, Software::PAGE_FAULTS, Software::CONTEXT_SWITCHES];
        let is_allowed = Open::new(stand_ins.map(Event::from)).map(|open| OPEN.set(Some(open))).is_ok();
        assert_eq!(HardwareCounts::check_available().is_ok(), is_allowed);

        let team = Team::builder().threads(4).rehearse(true).build().unwrap();
        let a = Mat::from_fn(400, 400, |i, j| ((i * j) as f64).sin());
        let report = Options::new().team(&team).counters(true).qr(&a).unwrap().report().clone();
        assert!(report.phases.iter().all(|phase| phase.hardware.is_some() == is_allowed));
        let counted: Vec<u64> =
            report.phases.iter().filter_map(|phase| Some(phase.hardware?.cycles)).collect();
        assert!(counted.iter().all(|&nanoseconds| nanoseconds > 0));
        assert!(Options::new().team(&team).qr(&a).unwrap().report().phases[0].hardware.is_none());
    }
}
