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
    /// The lines of 64 bytes that missed a cache. That is the last on Intel's processors, and the second on AMD's.
    /// On Arm's it is the last, for reads, or the second if the processor has no count for the last.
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
        let now = if self.has_failed { None } else { events::read().ok() };
        self.has_failed = now.is_none();
        let before = std::mem::replace(&mut self.since, now.unwrap_or_default());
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
    use std::fs;
    use std::io::{self, ErrorKind};
    use std::path::Path;

    use perf_event::{Builder, Counter, Group};

    /// The `type` and `config` that `perf_event_open` takes.
    pub(super) type Event = (u32, u64);

    thread_local! {
        /// One for each kind of core.
        pub(super) static OPEN: RefCell<Vec<Open>> = const { RefCell::new(Vec::new()) };
    }

    /// Three counters of one thread, which run and are read together.
    pub(super) struct Open(Group, [Counter; 3]);

    impl Open {
        pub(super) fn new([first, second, third]: [Event; 3]) -> io::Result<Self> {
            let mut group = Group::new()?;
            let mut open = |event: Event| {
                let mut builder = Builder::new().group(&mut group);
                (builder.attrs_mut().type_, builder.attrs_mut().config) = event;
                builder.build()
            };
            let counters = [open(first)?, open(second)?, open(third)?];
            group.enable().map(|()| Self(group, counters))
        }
    }

    /// The number of the counting unit of each kind of core among the `devices`. If all are alike, it needs none.
    pub(super) fn units(devices: &Path) -> Vec<Option<u32>> {
        let paths = fs::read_dir(devices).into_iter().flatten().flatten().map(|device| device.path());
        let numbers = paths
            .filter(|path| path.join("cpus").exists())
            .filter_map(|path| fs::read_to_string(path.join("type")).ok());
        let units = Vec::from_iter(numbers.filter_map(|number| number.trim().parse().ok()).map(Some));
        if units.len() > 1 { units } else { vec![None] }
    }

    /// The cycles, instructions and misses of one `unit`, and what to try if it lacks those.
    pub(super) fn choices(unit: Option<u32>, is_arm: bool) -> Vec<[Event; 3]> {
        const HARDWARE: u32 = 0;
        const CACHE: u32 = 3;
        const RAW: u32 = 4;
        let of_unit = |kind: u32, config: u64| (kind, u64::from(unit.unwrap_or(0)) << 32 | config);
        let with = |misses: Event| [of_unit(HARDWARE, 0), of_unit(HARDWARE, 1), misses];
        // On Arm, Linux's plain misses are those of the first cache.
        let (last_cache_read_misses, second_cache_refills) =
            (of_unit(CACHE, 0x1_00_02), (unit.unwrap_or(RAW), 0x17));
        if is_arm {
            vec![with(last_cache_read_misses), with(second_cache_refills)]
        } else {
            vec![with(of_unit(HARDWARE, 3))]
        }
    }

    fn open_unit(unit: Option<u32>) -> io::Result<Open> {
        let mut attempts = choices(unit, cfg!(target_arch = "aarch64")).into_iter().map(Open::new);
        let first = attempts.next().unwrap_or(Err(ErrorKind::NotFound.into()));
        first.or_else(|error| attempts.next().unwrap_or(Err(error)))
    }

    /// The calling thread's totals since it first asked.
    pub(super) fn read() -> io::Result<[u64; 3]> {
        OPEN.with_borrow_mut(|open| {
            if open.is_empty() {
                let units = units(Path::new("/sys/bus/event_source/devices"));
                *open = units.into_iter().map(open_unit).collect::<io::Result<_>>().map_err(explain)?;
            }
            let (mut totals, mut running, mut enabled) = ([0; 3], 0, u64::MAX);
            // Each runs only on its kind of core. Read in this order, together they cover the time of the last to start.
            for Open(group, counters) in open.iter_mut().rev() {
                let counts = group.read()?;
                totals = [0, 1, 2].map(|i| totals[i] + counts[&counters[i]]);
                (running, enabled) = (running + counts.time_running(), enabled.min(counts.time_enabled()));
            }
            if running < enabled - enabled / 1000 {
                open.clear();
                return Err(io::Error::other("another program is using the processor's counters"));
            }
            Ok(totals)
        })
    }

    fn explain(error: io::Error) -> io::Error {
        let cause = match error.kind() {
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
    use std::fs;

    use super::events::{OPEN, Open, choices, units};
    use crate::{HardwareCounts, Mat, Options, Team};

    #[test]
    fn each_kind_of_core_has_its_own_events() {
        let devices = std::env::temp_dir().join(format!("rqrcp-units-{}", std::process::id()));
        let add = |name: &str, number: &str, list: &str| {
            fs::create_dir_all(devices.join(name)).unwrap();
            fs::write(devices.join(name).join("type"), number).unwrap();
            fs::write(devices.join(name).join(list), "0\n").unwrap();
            let mut units = units(&devices);
            units.sort_unstable();
            units
        };
        let found = [
            add("power", "12\n", "cpumask"),
            add("cpu_core", "4\n", "cpus"),
            add("cpu_atom", "10\n", "cpus"),
        ];
        fs::remove_dir_all(&devices).unwrap();
        assert_eq!(found, [vec![None], vec![None], vec![Some(4), Some(10)]]);
        assert_eq!(choices(Some(10), false), [[(0, 10 << 32), (0, 10 << 32 | 1), (0, 10 << 32 | 3)]]);
        assert_eq!(choices(None, true), [[(0, 0), (0, 1), (3, 0x1_00_02)], [(0, 0), (0, 1), (4, 0x17)]]);
    }

    /// The kernel's own events stand in for those of two kinds of core, which a virtual machine may lack. They are the
    /// thread's time in nanoseconds, its page faults and its context switches.
    #[test]
    fn each_phase_gets_its_own_events_or_there_is_a_reason() {
        let kinds = (0..2).map(|_| Open::new([(1, 1), (1, 2), (1, 3)]));
        let is_allowed = kinds.collect::<Result<_, _>>().map(|open| OPEN.set(open)).is_ok();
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
