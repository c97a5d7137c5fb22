//! The counters that come back with every result.

use std::fmt;

use rqrcp_kernels::{Backend, Products, Simd};

use super::{Cost, HardwareCounts, Trace};

/// A kind of work. A factorization passes through most of them once for each block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// Checking the input, taking its norms, and copying or scaling it.
    Scan,
    /// Drawing `Ω`.
    Random,
    /// `B = Ω·A`.
    Sketch,
    /// Choosing a block of pivots.
    Select,
    /// Exchanging columns.
    Permute,
    /// Factoring the chosen columns.
    Panel,
    /// Forming the compact WY factor `T`.
    BlockFactor,
    /// `W = Tᴴ·Yᴴ·A`, in the methods that do not go on to the trailing update.
    InnerProducts,
    /// The trailing update `A −= Y·W` together with its inner products. In TRQRCP and SSRQRCP,
    /// forming only the rows and columns of it that are needed.
    Update,
    /// Updating `B` and its norms.
    SampleUpdate,
    /// The pass over the trailing matrix that classical methods make for each column.
    Sweep,
    /// Following the error of a truncated factorization.
    Residual,
    /// Checking and exchanging pivots, for strong pivoting.
    Repair,
    /// Multiplying `A` by a basis, and other general products.
    Multiply,
    /// Forming or applying `Q`.
    ApplyQ,
    /// The SVD of the small core.
    CoreSvd,
    /// Triangular solves.
    Solve,
    /// Following the true column norms of the trailing matrix, which bound the diagonal of `R`.
    Norms,
    /// Making a block of vectors orthogonal to a basis, in the SVD.
    Orthogonalize,
}

impl Phase {
    pub(crate) const COUNT: usize = Self::Orthogonalize as usize + 1;

    /// A short name in lower case, such as `"sample-update"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scan => "scan",
            Self::Random => "random",
            Self::Sketch => "sketch",
            Self::Select => "select",
            Self::Permute => "permute",
            Self::Panel => "panel",
            Self::BlockFactor => "block-factor",
            Self::InnerProducts => "inner-products",
            Self::Update => "update",
            Self::SampleUpdate => "sample-update",
            Self::Sweep => "sweep",
            Self::Residual => "residual",
            Self::Repair => "repair",
            Self::Multiply => "multiply",
            Self::ApplyQ => "apply-q",
            Self::CoreSvd => "core-svd",
            Self::Solve => "solve",
            Self::Norms => "norms",
            Self::Orthogonalize => "orthogonalize",
        }
    }
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What a call cost. Where several processes share the matrix, it covers this one.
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
    /// The phases that ran, in the order of [`Phase`].
    pub phases: Vec<PhaseReport>,
    /// Every task, if [`Options::trace`](crate::Options::trace) asked for them.
    pub trace: Option<Trace>,
}

impl Report {
    /// For a call in which one worker did one kind of work.
    pub(crate) fn of_one_phase(
        phase: Phase,
        seconds: f64,
        cost: Cost,
        backend: Backend,
        cache_bytes: usize,
        is_traced: bool,
    ) -> Self {
        let trace = is_traced.then(|| Trace::of_one_task(phase, seconds));
        let mut phase = PhaseReport {
            seconds,
            serial_seconds: seconds,
            span_seconds: seconds,
            ..PhaseReport::new(phase, 1)
        };
        phase.workers[0] = WorkerReport {
            flops: cost.flops,
            words: cost.words,
            busy_seconds: seconds,
            ..WorkerReport::default()
        };
        Self {
            seconds,
            workers: 1,
            simd: backend.simd(),
            products: backend.products(),
            cache_bytes,
            block: 1,
            resketches: 0,
            phases: vec![phase],
            trace,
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
        for other in &later.phases {
            let place = self.phases.partition_point(|known| (known.phase as u8) < other.phase as u8);
            if self.phase(other.phase).is_none() {
                self.phases.insert(place, other.clone());
            } else {
                self.phases[place].absorb(other);
            }
        }
        self.phases.iter_mut().for_each(|phase| phase.settle(self.workers));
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
    pub(super) fn new(phase: Phase, workers: usize) -> Self {
        let workers = vec![WorkerReport::default(); workers];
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
            workers,
        }
    }

    fn absorb(&mut self, other: &Self) {
        self.seconds += other.seconds;
        self.serial_seconds += other.serial_seconds;
        self.span_seconds += other.span_seconds;
        self.barriers += other.barriers;
        self.handoffs += other.handoffs;
        self.messages += other.messages;
        self.message_bytes += other.message_bytes;
        self.hardware = self.hardware.zip(other.hardware).map(|(own, other)| own + other);
        self.workers.resize(self.workers.len().max(other.workers.len()), WorkerReport::default());
        for (worker, other) in self.workers.iter_mut().zip(&other.workers) {
            worker.flops += other.flops;
            worker.words += other.words;
            worker.shared_words += other.shared_words;
            worker.busy_seconds += other.busy_seconds;
        }
    }

    /// Charges each of `workers` with waiting for all the time that it was not busy.
    pub(super) fn settle(&mut self, workers: usize) {
        self.workers.resize(workers, WorkerReport::default());
        for worker in &mut self.workers {
            worker.waiting_seconds = (self.seconds - worker.busy_seconds).max(0.0);
        }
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
    /// The time spent working meanwhile. With look-ahead, that may be on the last block's update.
    pub busy_seconds: f64,
    /// The rest of the phase's time: at barriers, or with nothing to do.
    pub waiting_seconds: f64,
}
