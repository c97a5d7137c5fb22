//! The environment variables, and the threads.

use std::str::FromStr;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};

use rqrcp::{Method, Options, Pinning, Team};

/// A matrix with fewer entries than this is not worth starting threads for.
const FEW_ENTRIES: usize = 160 * 160;

/// The options for a matrix of this shape, and the method that they ask for.
pub fn options(rows: usize, cols: usize) -> (Options, Method) {
    let method = variable("RQRCP_METHOD", "a pivoted method", |method: &Method| method.reveals_rank())
        .unwrap_or_default();
    let is_small: bool = rows * cols < FEW_ENTRIES;
    // Reading a variable takes a tenth of the time at order 8, where `auto` has no use for a seed.
    let may_sample: bool = method != Method::Auto || rows * cols > 64 * 64;
    let seed: Option<u64> = may_sample.then(|| variable("RQRCP_SEED", "a whole number", |_| true)).flatten();
    (
        Options::new().method(method).seed(seed.unwrap_or(0)).team(&if is_small { alone() } else { team() }),
        method,
    )
}

/// The value of a variable. A bad one cannot be an error in LAPACK's interface, so it is ignored,
/// with a warning the first time.
fn variable<V: FromStr>(name: &str, expected: &str, is_valid: impl Fn(&V) -> bool) -> Option<V> {
    static HAS_WARNED: AtomicBool = AtomicBool::new(false);
    let text = std::env::var(name).ok().filter(|text| !text.trim().is_empty())?;
    // OpenMP allows a count for each level of nesting.
    let value = text.split(',').next()?.trim().parse().ok().filter(is_valid);
    if value.is_none() && !HAS_WARNED.swap(true, Ordering::Relaxed) {
        crate::xerbla::warn(format_args!("ignoring {name}={text}, which is not {expected}"));
    }
    value
}

/// The calling thread as a team. Each thread keeps its own, so that a small call allocates nothing.
fn alone() -> Team {
    fn new() -> Team {
        Team::new(1).expect("one worker needs no thread")
    }
    thread_local!(static ALONE: Team = new());
    ALONE.try_with(Team::clone).unwrap_or_else(|_| new())
}

/// This process's team. A child of `fork` has its parent's memory but not its threads, so it starts
/// a team of its own. No lock guards this, since a child could inherit it locked.
fn team() -> Team {
    static CURRENT: AtomicPtr<(u32, Team)> = AtomicPtr::new(std::ptr::null_mut());
    let (process, seen) = (std::process::id(), CURRENT.load(Ordering::Acquire));
    // SAFETY: the pointer is null, or came from a box that is never freed once published.
    if let Some((_, team)) = unsafe { seen.as_ref() }.filter(|(owner, _)| *owner == process) {
        return team.clone();
    }

    let count = |name| variable(name, "a number of threads", |count: &usize| (1..=4096).contains(count));
    let builder = Team::builder().pinning(Pinning::Off);
    let builder = count("RQRCP_NUM_THREADS")
        .or_else(|| count("OMP_NUM_THREADS"))
        .map_or(builder.clone(), |count| builder.threads(count));
    let team = builder.build().unwrap_or_else(|_| alone());

    let entry = Box::into_raw(Box::new((process, team.clone())));
    if CURRENT.compare_exchange(seen, entry, Ordering::AcqRel, Ordering::Acquire).is_err() {
        // SAFETY: another thread was first, so this box was never published.
        drop(unsafe { Box::from_raw(entry) });
    }
    team
}
