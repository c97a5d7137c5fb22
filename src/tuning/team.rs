//! How many workers a job gets, and how they signal one another.

use std::time::Duration;

/// The time to move a word, in flops.
pub(crate) const FLOPS_PER_WORD: u64 = 8;

/// The most groups of workers that one worker signals.
pub(crate) const FAN_OUT: usize = 5;

/// How long a helper spins for the next step, which outlasts the serial work between two steps.
pub(crate) const PATIENCE: Duration = Duration::from_millis(2);

/// After this long, a waiting thread offers its core to others between looks.
pub(crate) const YIELD_AFTER: Duration = Duration::from_micros(20);

/// The runs of columns that each worker owns. With more, fewer columns are lent, but prefetching misses more often.
pub(crate) const OWNED_RUNS: usize = 4;

/// The time that any call in a batch takes, and the least that gains enough from a whole team, in flops.
pub(crate) const CALL_FLOPS: f64 = 2e5;
pub(crate) const LEAST_SHARED_CALL: f64 = 1e8;

/// Up to this many bytes in a message between processes, latency matters more than volume.
pub(crate) const SHORT_MESSAGE: usize = 16 << 10;

/// The workers that a call of so many `flops` can use. Five million repay waking one.
pub(crate) fn workers_for_call(flops: f64) -> usize {
    (flops / 5e6) as usize
}

/// Those for one step, up to the `most`. A share of 80000 flops takes a few times as long as a signal. A step of under a
/// million loses about half its time to fetching operands from other cores, and it takes four workers to make up for that.
pub(crate) fn workers_for_step(flops: u64, most: usize) -> usize {
    let workers = (flops / 80_000).clamp(1, most as u64) as usize;
    if flops < 1_000_000 && workers < 4 { 1 } else { workers }
}
