//! The time that a thread spends off its core, which is no part of any task in a rehearsal.
//!
//! Reading the thread's own clock is a system call, and takes as long as a short task. So tasks are timed by the wall, and
//! that clock is asked only after one that is long enough to have been interrupted.

use std::cell::Cell;
use std::time::Duration;

use crate::platform::Instant;

/// The system takes a core away for longer than this.
const LEAST: Duration = Duration::from_micros(10);

thread_local! {
    /// The time on the wall and on the thread's own clock, at the last look.
    static LAST: Cell<Option<(Instant, Duration)>> = const { Cell::new(None) };
}

/// How much of a task that has just taken this `time` the thread was away, if the task is long enough to ask.
pub(super) fn during(time: Duration) -> Option<Duration> {
    // An absence that is longer than the task fell between two tasks.
    (time > LEAST).then(|| Some(since_last_look()).filter(|&away| away <= time).unwrap_or_default())
}

/// How long the thread has been away since the last call. It is zero where the system does not tell.
pub(super) fn since_last_look() -> Duration {
    let now = thread_time().map(|own| (Instant::now(), own));
    let away = |((wall, own), (last_wall, last_own)): ((Instant, Duration), (Instant, Duration))| {
        (wall - last_wall).saturating_sub(own.saturating_sub(last_own))
    };
    now.zip(LAST.replace(now)).map(away).filter(|&away| away > LEAST / 2).unwrap_or_default()
}

#[cfg(any(target_os = "linux", target_vendor = "apple"))]
fn thread_time() -> Option<Duration> {
    let mut time = std::mem::MaybeUninit::<libc::timespec>::uninit();
    // SAFETY: the call may write a `timespec` there, and has done so if it succeeds.
    let time = unsafe {
        (libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, time.as_mut_ptr()) == 0)
            .then(|| time.assume_init())?
    };
    Some(Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
}

#[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
fn thread_time() -> Option<Duration> {
    None
}
