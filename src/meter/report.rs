//! The counters that come back with every result.

use std::fmt;

use rqrcp_kernels::{Products, Simd, named_enum};

use super::{Cost, HardwareCounts, Task, Trace};
use crate::Method;
use crate::tuning::{Machine, Route};

named_enum! {
    /// A kind of work. A factorization passes through most of them once for each block.
    pub enum Phase {
        /// Checking the input, taking its norms, and copying or scaling it.
        Scan = "scan",
        /// Drawing `Ω`.
        Random = "random",
        /// `B = Ω·A`.
        Sketch = "sketch",
        /// Choosing a block of pivots.
        Select = "select",
        /// Exchanging columns.
        Permute = "permute",
        /// Factoring the chosen columns.
        Panel = "panel",
        /// Forming the compact WY factor `T`.
        BlockFactor = "block-factor",
        /// `W = Tᴴ·Yᴴ·A`, in the methods that do not go on to the trailing update.
        InnerProducts = "inner-products",
        /// The trailing update `A −= Y·W` together with its inner products. In TRQRCP and SSRQRCP,
        /// forming only the rows and columns of it that are needed.
        Update = "update",
        /// Updating `B` and its norms.
        SampleUpdate = "sample-update",
        /// The pass over the trailing matrix that classical methods make for each column.
        Sweep = "sweep",
        /// Following the error of a truncated factorization.
        Residual = "residual",
        /// Checking and exchanging pivots, for strong pivoting.
        Repair = "repair",
        /// Multiplying `A` by a basis, and other general products.
        Multiply = "multiply",
        /// Forming or applying `Q`.
        ApplyQ = "apply-q",
        /// The SVD of the small core.
        CoreSvd = "core-svd",
        /// Triangular solves.
        Solve = "solve",
        /// Following the true column norms of the trailing matrix, which bound the diagonal of `R`.
        Norms = "norms",
        /// Making a block of vectors orthogonal to a basis, in the SVD.
        Orthogonalize = "orthogonalize",
    }
}

impl Phase {
    pub(crate) const COUNT: usize = Self::ALL.len();
}

/// What a call cost. Where several processes share the matrix, it covers this one. It prints as a table of the phases.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The time on the wall, which the phases add up to.
    pub seconds: f64,
    /// The workers used, which for a small problem is fewer than the team has.
    pub workers: usize,
    /// The instruction set that ran.
    pub simd: Simd,
    /// Whose code multiplied matrices.
    pub products: Products,
    /// The size of one worker's fast memory, which the blocking and the word counts assume.
    pub cache_bytes: usize,
    /// The most columns that were factored as one block. It is 1 if they all went singly, and 0 if none were factored.
    pub block: usize,
    /// How often the guard drew a new sample because the updated one could not be trusted.
    pub resketches: usize,
    /// The routes that were taken, and how often, in the order of [`Route`].
    pub routes: Vec<(Route, usize)>,
    /// The phases that ran, in the order of [`Phase`].
    pub phases: Vec<PhaseReport>,
    /// Every task, if [`Options::trace`](crate::Options::trace) asked for them.
    pub trace: Option<Trace>,
}

impl Report {
    /// For a call that was one small kernel.
    pub(crate) fn of_small_kernel(seconds: f64, cost: Cost, machine: Machine, is_traced: bool) -> Self {
        let Cost { flops, words, .. } = cost;
        let workers = vec![WorkerReport { flops, words, busy_seconds: seconds, ..WorkerReport::default() }];
        let mut sweep = PhaseReport { workers, ..PhaseReport::new(Phase::Sweep) };
        (sweep.seconds, sweep.serial_seconds, sweep.span_seconds) = (seconds, seconds, seconds);
        let task = Task { flops, words, ..Task::new(Phase::Sweep, 0, seconds, Vec::new()) };
        Self {
            seconds,
            block: 1,
            routes: vec![(Route::SmallKernel, 1)],
            phases: vec![sweep],
            trace: is_traced.then(|| Trace { tasks: vec![task] }),
            ..Self::new(1, machine)
        }
    }

    /// For a call on so many `workers` that has done nothing yet.
    pub(crate) fn new(workers: usize, machine: Machine) -> Self {
        Self {
            seconds: 0.0,
            workers,
            simd: machine.backend.simd(),
            products: machine.backend.products(),
            cache_bytes: machine.blocking.cache_bytes(),
            block: 0,
            resketches: 0,
            routes: Vec::new(),
            phases: Vec::new(),
            trace: None,
        }
    }

    /// The method that ran in a call that began with this `method`.
    pub(crate) fn method_that_ran(&self, method: Method) -> Method {
        if self.routes.iter().any(|&(route, _)| route == Route::StoredAfterAll) {
            Method::Hybrid
        } else {
            method
        }
    }

    /// Counts a `route` so many more `times`.
    pub(super) fn add_route(&mut self, route: Route, times: usize) {
        match self.routes.binary_search_by_key(&(route as u8), |&(known, _)| known as u8) {
            Ok(place) => self.routes[place].1 += times,
            Err(place) => self.routes.insert(place, (route, times)),
        }
    }

    /// The counters of one phase, if it ran.
    pub fn phase(&self, phase: Phase) -> Option<&PhaseReport> {
        self.phases.iter().find(|report| report.phase == phase)
    }

    /// Adds the cost of a later call.
    pub fn absorb(&mut self, later: &Self) {
        if let Some((trace, later)) = self.trace.as_mut().zip(later.trace.as_ref()) {
            trace.append(later, self.seconds);
        }
        self.seconds += later.seconds;
        self.resketches += later.resketches;
        self.workers = self.workers.max(later.workers);
        self.block = self.block.max(later.block);
        later.routes.iter().for_each(|&(route, times)| self.add_route(route, times));
        for other in &later.phases {
            match self.phases.binary_search_by_key(&(other.phase as u8), |known| known.phase as u8) {
                Ok(place) => self.phases[place].absorb(other),
                Err(place) => self.phases.insert(place, other.clone()),
            }
        }
        self.phases.iter_mut().for_each(|phase| phase.widen(self.workers));
    }

    /// The flops of all phases.
    pub fn flops(&self) -> u64 {
        self.phases.iter().map(PhaseReport::flops).sum()
    }

    /// The words that all phases moved between slow and fast memory.
    pub fn words(&self) -> u64 {
        self.phases.iter().map(PhaseReport::words).sum()
    }

    /// The barriers of all phases.
    pub fn barriers(&self) -> u64 {
        self.phases.iter().map(|phase| phase.barriers).sum()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ratio = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 0.0 };
        f.write_str("phase            seconds  share  GFLOP/s    Mwords  barriers  waiting")?;
        if self.phases.iter().any(|phase| phase.hardware.is_some()) {
            f.write_str("   Mcycles  Minstructions   Mmisses")?;
        }
        for phase in &self.phases {
            let PhaseReport { phase: name, seconds, barriers, .. } = *phase;
            let waiting: f64 = phase.workers.iter().map(|worker| worker.waiting_seconds).sum();
            let (share, waiting) =
                (100.0 * ratio(seconds, self.seconds), 100.0 * ratio(waiting, seconds * self.workers as f64));
            let (rate, words) = (ratio(phase.flops() as f64 / 1e9, seconds), phase.words() as f64 / 1e6);
            write!(
                f,
                "\n{name:<15}{seconds:>9.4}{share:>6.1}% {rate:>8.1} {words:>9.1} {barriers:>9}{waiting:>8.0}%"
            )?;
            if let Some(HardwareCounts { cycles, instructions, cache_misses }) = phase.hardware {
                let [cycles, instructions, misses] =
                    [cycles, instructions, cache_misses].map(|count| count as f64 / 1e6);
                write!(f, "{cycles:>10.1}{instructions:>15.1}{misses:>10.2}")?;
            }
        }
        let routes: Vec<String> =
            self.routes.iter().map(|(route, times)| format!("{route} ×{times}")).collect();
        if routes.is_empty() { Ok(()) } else { write!(f, "\n\nroutes    {}", routes.join(", ")) }
    }
}

/// What one phase cost, over all its occurrences.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PhaseReport {
    /// Which phase.
    pub phase: Phase,
    /// The time on the wall for which worker 0 was in this phase.
    pub seconds: f64,
    /// The part of it in which only worker 0 had work of this phase.
    pub serial_seconds: f64,
    /// The critical path: the serial time, plus the slowest worker's time in each parallel step.
    /// It is what `seconds` would be if barriers were free and each worker had a core.
    pub span_seconds: f64,
    /// The parallel steps, each of which ends in a barrier.
    pub barriers: u64,
    /// The workers besides worker 0 that those steps were handed to, in all.
    pub handoffs: u64,
    /// The messages sent to other processes. Over MPI, each collective operation counts as one.
    pub messages: u64,
    /// The bytes in those messages.
    pub message_bytes: u64,
    /// What the processor counted, if [`Options::counters`](crate::Options::counters) asked and the system allows.
    pub hardware: Option<HardwareCounts>,
    /// The counters of each worker.
    pub workers: Vec<WorkerReport>,
}

impl PhaseReport {
    pub(super) fn new(phase: Phase) -> Self {
        Self {
            phase,
            seconds: 0.0,
            serial_seconds: 0.0,
            span_seconds: 0.0,
            barriers: 0,
            handoffs: 0,
            messages: 0,
            message_bytes: 0,
            hardware: None,
            workers: Vec::new(),
        }
    }

    fn absorb(&mut self, other: &Self) {
        let mut other = other.clone();
        other.widen(self.workers.len());
        self.widen(other.workers.len());
        self.seconds += other.seconds;
        self.serial_seconds += other.serial_seconds;
        self.span_seconds += other.span_seconds;
        self.barriers += other.barriers;
        self.handoffs += other.handoffs;
        self.messages += other.messages;
        self.message_bytes += other.message_bytes;
        self.hardware = self.hardware.zip(other.hardware).map(|(own, other)| own + other);
        for (worker, other) in self.workers.iter_mut().zip(&other.workers) {
            worker.flops += other.flops;
            worker.words += other.words;
            worker.shared_words += other.shared_words;
            worker.busy_seconds += other.busy_seconds;
            worker.waiting_seconds += other.waiting_seconds;
        }
    }

    /// Makes it cover at least so many `workers`. The new ones have only waited.
    fn widen(&mut self, workers: usize) {
        let idle = WorkerReport { waiting_seconds: self.seconds, ..WorkerReport::default() };
        self.workers.resize(workers.max(self.workers.len()), idle);
    }

    /// The flops of all workers.
    pub fn flops(&self) -> u64 {
        self.workers.iter().map(|worker| worker.flops).sum()
    }

    /// The words that all workers moved between slow and fast memory.
    pub fn words(&self) -> u64 {
        self.workers.iter().map(|worker| worker.words).sum()
    }

    /// The words that all workers read from one another.
    pub fn shared_words(&self) -> u64 {
        self.workers.iter().map(|worker| worker.shared_words).sum()
    }
}

/// What one worker did in one phase.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct WorkerReport {
    /// Real additions and multiplications. A complex multiply-add is eight.
    pub flops: u64,
    /// Elements loaded into fast memory or written back from it, by the blocking that was used.
    pub words: u64,
    /// Elements read from other workers: packed factors, partial sums, and columns that change owner.
    pub shared_words: u64,
    /// The time spent on this phase's work. With look-ahead, some of an update is done while worker 0 is in other phases.
    pub busy_seconds: f64,
    /// The time at barriers, or with nothing to do, while worker 0 was in this phase.
    pub waiting_seconds: f64,
}
