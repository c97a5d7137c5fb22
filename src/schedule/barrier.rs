//! The gate at which one worker is handed its jobs, by one leader at a time.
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

use std::sync::PoisonError;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::time::{Duration, Instant};

// `tests/models/` compiles this file too, with loom's versions of these.
use super::{AtomicU8, Condvar, Mutex};
use crate::tuning;

const IDLE: u8 = 0;
const POSTED: u8 = 1;
const RUNNING: u8 = 2;
const CLOSED: u8 = 3;
/// Set beside the state by a thread that is about to sleep, and cleared by the one that wakes it.
const SLEEPER: u8 = 4;

/// Where one leader at a time hands jobs to one worker.
#[repr(align(128))]
pub(super) struct Gate<Job, Reply> {
    state: AtomicU8,
    /// Never contended: the state says whose turn it is.
    message: Mutex<Message<Job, Reply>>,
    bed: Mutex<()>,
    alarm: Condvar,
    /// How long to spin before sleeping.
    patience: Duration,
}

enum Message<Job, Reply> {
    None,
    Job(Job),
    Reply(Reply),
}

impl<Job, Reply> Gate<Job, Reply> {
    pub(super) fn new(patience: Duration) -> Self {
        Self {
            state: AtomicU8::new(IDLE),
            message: Mutex::new(Message::None),
            bed: Mutex::new(()),
            alarm: Condvar::new(),
            patience,
        }
    }

    /// Leader: offers a job. The last one must have been retracted or waited for.
    pub(super) fn post(&self, job: Job) {
        self.exchange(Message::Job(job));
        self.advance(IDLE, POSTED);
    }

    /// Leader: withdraws the job, unless the worker has taken it.
    pub(super) fn retract(&self) -> bool {
        self.advance(POSTED, IDLE) && matches!(self.exchange(Message::None), Message::Job(_))
    }

    /// Leader: returns once the worker is done, with all its writes visible.
    pub(super) fn wait(&self) -> Option<Reply> {
        self.wait_until(|state| state == IDLE);
        if let Message::Reply(reply) = self.exchange(Message::None) { Some(reply) } else { None }
    }

    /// Leader: tells an idle worker to leave.
    pub(super) fn close(&self) {
        self.advance(IDLE, CLOSED);
    }

    /// Worker: waits for the next job, or for the gate to close.
    pub(super) fn take(&self) -> Option<Job> {
        while self.wait_until(|state| state != IDLE) != CLOSED {
            if self.advance(POSTED, RUNNING)
                && let Message::Job(job) = self.exchange(Message::None)
            {
                return Some(job);
            }
        }
        None
    }

    /// Worker: reports the job done.
    pub(super) fn finish(&self, reply: Reply) {
        self.exchange(Message::Reply(reply));
        self.advance(RUNNING, IDLE);
    }

    fn exchange(&self, message: Message<Job, Reply>) -> Message<Job, Reply> {
        std::mem::replace(&mut self.message.lock().unwrap_or_else(PoisonError::into_inner), message)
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
            if waited > tuning::YIELD_AFTER {
                std::thread::yield_now();
            }
            waited = start.elapsed();
        }
        None
    }
}
