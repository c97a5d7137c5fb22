//! The barrier between parallel steps: one gate for each worker, shared with the leader.
//!
//! ```text
//!          leader: post           worker: take
//!   IDLE ---------------> POSTED --------------> RUNNING
//!    ^ ^  leader: retract   |                       |
//!    | +--------------------+    worker: finish     |
//!    +----------------------------------------------+
//! ```
//!
//! A gate has a cache line to itself, so no counter is contended however large the team. The
//! leader can retract a job that has not been taken and do it itself, so a worker that is asleep
//! or has lost its core delays nobody. Either side waits by spinning briefly, and then sleeps.

#[cfg(all(loom, test))]
use loom::sync::{Condvar, Mutex, atomic::AtomicU8};
use std::sync::PoisonError;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
#[cfg(not(all(loom, test)))]
use std::sync::{Condvar, Mutex, atomic::AtomicU8};
use std::time::{Duration, Instant};

const IDLE: u8 = 0;
const POSTED: u8 = 1;
const RUNNING: u8 = 2;
const CLOSED: u8 = 3;
/// Set beside the state by a thread that is about to sleep, and cleared by the one that wakes it.
const SLEEPER: u8 = 4;

/// After this long, a waiting thread offers its core to others between looks.
const YIELD_AFTER: Duration = Duration::from_micros(20);

/// Where one leader at a time hands jobs to one worker.
#[repr(align(128))]
pub(super) struct Gate<Job> {
    state: AtomicU8,
    /// Never contended: the state says whose turn it is.
    job: Mutex<Option<Job>>,
    bed: Mutex<()>,
    alarm: Condvar,
    /// How long to spin before sleeping.
    patience: Duration,
}

impl<Job> Gate<Job> {
    pub(super) fn new(patience: Duration) -> Self {
        Self {
            state: AtomicU8::new(IDLE),
            job: Mutex::new(None),
            bed: Mutex::new(()),
            alarm: Condvar::new(),
            patience,
        }
    }

    /// Leader: offers a job. The last one must have been retracted or waited for.
    pub(super) fn post(&self, job: Job) {
        *self.job.lock().unwrap_or_else(PoisonError::into_inner) = Some(job);
        self.advance(IDLE, POSTED);
    }

    /// Leader: withdraws the job, unless the worker has taken it.
    pub(super) fn retract(&self) -> bool {
        self.advance(POSTED, IDLE)
    }

    /// Leader: returns once the worker is done, with all its writes visible.
    pub(super) fn wait(&self) {
        self.wait_until(|state| state == IDLE);
    }

    /// Leader: tells an idle worker to leave.
    pub(super) fn close(&self) {
        self.advance(IDLE, CLOSED);
    }

    /// Worker: waits for the next job, or for the gate to close.
    pub(super) fn take(&self) -> Option<Job> {
        while self.wait_until(|state| state != IDLE) != CLOSED {
            if self.advance(POSTED, RUNNING) {
                return self.job.lock().unwrap_or_else(PoisonError::into_inner).take();
            }
        }
        None
    }

    /// Worker: reports the job done.
    pub(super) fn finish(&self) {
        self.advance(RUNNING, IDLE);
    }

    /// Moves to `to` if the state is `from`, and wakes any sleeper.
    fn advance(&self, from: u8, to: u8) -> bool {
        let before =
            self.state.fetch_update(AcqRel, Acquire, |state| (state & !SLEEPER == from).then_some(to));
        if before.is_ok_and(|state| state & SLEEPER != 0) {
            // A sleeper holds the lock from setting its flag until it sleeps, so this cannot be early.
            drop(self.bed.lock());
            self.alarm.notify_all();
        }
        before.is_ok()
    }

    fn wait_until(&self, ready: impl Fn(u8) -> bool) -> u8 {
        let look = || Some(self.state.load(Acquire) & !SLEEPER).filter(|&state| ready(state));
        if let Some(state) = look().or_else(|| self.spin(look)) {
            return state;
        }
        let mut bed = self.bed.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            let state = self.state.fetch_or(SLEEPER, AcqRel) & !SLEEPER;
            if ready(state) {
                return state;
            }
            bed = self.alarm.wait(bed).unwrap_or_else(PoisonError::into_inner);
        }
    }

    fn spin(&self, look: impl Fn() -> Option<u8>) -> Option<u8> {
        let start = Instant::now();
        let mut waited = Duration::ZERO;
        while waited < self.patience {
            for _ in 0..32 {
                if let Some(state) = look() {
                    return Some(state);
                }
                std::hint::spin_loop();
            }
            if waited > YIELD_AFTER {
                std::thread::yield_now();
            }
            waited = start.elapsed();
        }
        None
    }
}

/// Explores every interleaving with up to a few preemptions.
/// Run with `RUSTFLAGS="--cfg loom" cargo test --lib loom`.
#[cfg(all(loom, test))]
mod loom_models {
    use loom::cell::UnsafeCell;
    use loom::sync::Arc;

    use super::*;

    /// Plain memory: loom fails the model if two accesses are not ordered by the gate.
    struct Tally(UnsafeCell<u32>);

    // SAFETY: that the gate makes this true is what the models check.
    unsafe impl Sync for Tally {}

    impl Tally {
        fn add(&self, amount: u32) -> u32 {
            // SAFETY: as above.
            self.0.with_mut(|sum| unsafe {
                *sum += amount;
                *sum
            })
        }
    }

    /// Runs `steps` parallel steps, and checks that each job is done exactly once, by someone.
    fn check(workers: usize, steps: u32, retracts: bool, preemptions: usize) {
        let mut model = loom::model::Builder::new();
        model.preemption_bound = Some(preemptions);
        model.check(move || {
            let new_worker = |_| Arc::new((Gate::new(Duration::ZERO), Tally(UnsafeCell::new(0))));
            let workers: Vec<_> = (0..workers).map(new_worker).collect();
            let serve = |worker: Arc<(Gate<u32>, Tally)>| {
                loom::thread::spawn(move || {
                    while let Some(job) = worker.0.take() {
                        worker.1.add(job);
                        worker.0.finish();
                    }
                })
            };
            let threads: Vec<_> = workers.iter().cloned().map(serve).collect();
            for step in 1..=steps {
                workers.iter().for_each(|worker| worker.0.post(step));
                for worker in &workers {
                    if retracts && worker.0.retract() {
                        worker.1.add(step);
                    }
                    worker.0.wait();
                    assert_eq!(worker.1.add(0), step * (step + 1) / 2);
                }
            }
            workers.iter().for_each(|worker| worker.0.close());
            threads.into_iter().for_each(|thread| thread.join().unwrap());
        });
    }

    #[test]
    fn no_wakeup_is_lost() {
        check(1, 2, false, 3);
    }

    #[test]
    fn a_job_is_taken_or_retracted_but_never_both() {
        check(1, 2, true, 3);
    }

    #[test]
    fn two_workers_meet_at_the_barrier() {
        check(2, 2, true, 2);
    }
}
