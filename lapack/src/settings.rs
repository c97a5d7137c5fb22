//! The environment variables, and the threads.

use std::cell::Cell;
use std::str::FromStr;
use std::sync::atomic::{AtomicBool, Ordering};

use rqrcp::thread_count::{Limits, stand_in_for_blas};
use rqrcp::{Method, Options, Pinning, SharedTeam, Team, TeamBuilder, require_room};

use crate::host::{START_BYTES, blas_threads};
use crate::warning::warn;

/// A matrix with fewer entries than this is not worth starting threads for.
const FEW_ENTRIES: usize = 160 * 160;

static TEAM: SharedTeam = SharedTeam::new();

/// The options for a matrix of this shape, and the method that they ask for. None if there is not even the
/// memory to find those out.
pub fn options(rows: usize, cols: usize) -> Option<(Options, Method)> {
    // A tiny call allocates nothing, except for each thread's first.
    thread_local!(static HAS_STARTED: Cell<bool> = const { Cell::new(false) });
    if rows * cols > 64 * 64 || !HAS_STARTED.get() {
        require_room(START_BYTES).ok()?;
        HAS_STARTED.set(true);
    }
    let method = variable("RQRCP_METHOD", "a pivoted method", |method: &Method| method.reveals_rank())
        .unwrap_or_default();
    let is_small = rows * cols < FEW_ENTRIES;
    // Reading a variable takes a tenth of the time at order 8, where `auto` has no use for a seed.
    let may_sample = method != Method::Auto || rows * cols > 64 * 64;
    let seed = may_sample.then(|| variable("RQRCP_SEED", "a whole number", |_| true)).flatten();
    let team = if is_small { alone() } else { shared() };
    Some((Options::new().scale(false).method(method).seed(seed.unwrap_or(0)).team(&team), method))
}

/// The value of a variable. A bad one cannot be an error in LAPACK's interface, so it is ignored,
/// with a warning the first time.
fn variable<V: FromStr>(name: &str, expected: &str, is_valid: impl Fn(&V) -> bool) -> Option<V> {
    static HAS_WARNED: AtomicBool = AtomicBool::new(false);
    let text = std::env::var(name).ok().filter(|text| !text.trim().is_empty())?;
    let value = text.trim().parse().ok().filter(is_valid);
    if value.is_none() && !HAS_WARNED.swap(true, Ordering::Relaxed) {
        warn(format_args!("ignoring {name}={text}, which is not {expected}"));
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

/// threadpoolctl does not know this library, so its limits reach us through the host's BLAS.
fn shared() -> Team {
    stand_in_for_blas();
    TEAM.get(Limits::now().at_most(blas_threads().unwrap_or(usize::MAX)), describe_team)
}

/// The host has threads of its own, so ours are not pinned.
fn describe_team() -> TeamBuilder {
    if let Some(warning) = rqrcp::thread_count::warning() {
        warn(format_args!("{warning}"));
    }
    Team::builder().pinning(Pinning::Off)
}
