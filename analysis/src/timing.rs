//! Timings that notice when something else on the machine has disturbed them.

use std::time::Instant;

use crate::statistics::{Spread, quantile};

/// A timing is disturbed if its median exceeds its least by this share.
const MOST_SCATTER: f64 = 0.2;

/// Or if in most runs its threads were kept off their cores for this share of the time. They wait for one another, so
/// any one's delay holds up all.
const MOST_DELAY: f64 = 0.05;

/// Waking a thread takes about so long even on an idle machine.
const WAKING_SECONDS: f64 = 1e-4;

/// How often a disturbed timing is made in all.
const ATTEMPTS: usize = 3;

/// One run of something.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub seconds: f64,
    /// The time for which its threads were ready to run and had no core, over the time on the wall.
    pub delay: f64,
    /// Whether each thread was bound to its own core as asked.
    pub is_pinned: bool,
}

/// Several runs of it.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    pub spread: Spread,
    pub is_disturbed: bool,
    pub is_pinned: bool,
}

impl Run {
    /// Watches a `job` on so many `threads`, which returns the seconds that count. It does not count as pinned.
    pub fn watch(threads: usize, job: impl FnOnce() -> anyhow::Result<f64>) -> anyhow::Result<Self> {
        let (before, start) = (seconds_without_a_core(), Instant::now());
        let seconds = job()?;
        let wall = start.elapsed().as_secs_f64();
        let lost = seconds_without_a_core() - before - threads as f64 * WAKING_SECONDS;
        Ok(Self { seconds, delay: lost.max(0.0) / wall, is_pinned: false })
    }
}

impl Timing {
    fn of(runs: &[Run]) -> Self {
        let spread = Spread::of(&Vec::from_iter(runs.iter().map(|run| run.seconds)));
        let delay = quantile(&Vec::from_iter(runs.iter().map(|run| run.delay)), 0.5);
        let is_disturbed = is_scattered(spread) || delay > MOST_DELAY;
        Self { spread, is_disturbed, is_pinned: runs.iter().all(|run| run.is_pinned) }
    }
}

/// Whether the times alone show a disturbance.
pub fn is_scattered(spread: Spread) -> bool {
    spread.median > (1.0 + MOST_SCATTER) * spread.least
}

/// Times so many `jobs`, which take turns so that a slow spell of the machine is shared among them. Those that are
/// disturbed go again. If one stays so, it keeps its fastest attempt.
pub fn take_turns(
    jobs: usize,
    repeats: usize,
    mut run: impl FnMut(usize) -> anyhow::Result<Run>,
) -> anyhow::Result<Vec<Timing>> {
    let mut best: Vec<Option<Timing>> = vec![None; jobs];
    for _ in 0..ATTEMPTS {
        let left = (0..jobs).filter(|&job| best[job].is_none_or(|timing| timing.is_disturbed));
        let mut runs: Vec<(usize, Vec<Run>)> = left.map(|job| (job, Vec::new())).collect();
        for _ in 0..repeats {
            runs.iter_mut().try_for_each(|(job, runs)| run(*job).map(|made| runs.push(made)))?;
        }
        for (job, runs) in runs {
            let mut new = Timing::of(&runs);
            // Runs that are all slow agree with one another, but not with an earlier attempt.
            let least = best[job].map_or(f64::INFINITY, |old| old.spread.least).min(new.spread.least);
            new.is_disturbed |= is_scattered(Spread { least, ..new.spread });
            best[job] = best[job]
                .filter(|old| new.is_disturbed && old.spread.median < new.spread.median)
                .or(Some(new));
        }
    }
    Ok(best.into_iter().flatten().collect())
}

/// Times one `job` on so many `threads` likewise.
pub fn repeat(
    repeats: usize,
    threads: usize,
    mut job: impl FnMut() -> anyhow::Result<f64>,
) -> anyhow::Result<Timing> {
    Ok(take_turns(1, repeats, |_| Run::watch(threads, &mut job))?[0])
}

/// A sentence for a figure's result, if any of its timings are `marked` as disturbed.
pub fn caveat(marked: impl Iterator<Item = bool>) -> String {
    let marked: Vec<bool> = marked.collect();
    match marked.iter().filter(|&&is_marked| is_marked).count() {
        0 => String::new(),
        count => format!(
            " Warning: other work on the machine disturbed {count} of the {} timings. They are ringed, and should not \
             be quoted.",
            marked.len()
        ),
    }
}

/// What to put after a figure that comes from a disturbed timing.
pub fn mark(is_disturbed: bool) -> &'static str {
    if is_disturbed { " (disturbed)" } else { "" }
}

/// The time so far that this process's threads have waited for a core, or that a hypervisor has taken the machine's
/// cores away. It is zero where the system does not tell.
fn seconds_without_a_core() -> f64 {
    let field = |path: std::path::PathBuf, place: usize| {
        std::fs::read_to_string(path).ok()?.split_whitespace().nth(place)?.parse::<f64>().ok()
    };
    let threads = std::fs::read_dir("/proc/self/task").into_iter().flatten().flatten();
    let queued_nanoseconds: f64 =
        threads.filter_map(|thread| field(thread.path().join("schedstat"), 1)).sum();
    let stolen_hundredths = field("/proc/stat".into(), 8).unwrap_or(0.0);
    queued_nanoseconds / 1e9 + stolen_hundredths / 100.0
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The median, whether it is disturbed, and the runs made, if they would have these times and delays.
    fn outcome(seconds: [f64; 9], delay: [f64; 3]) -> (f64, bool, usize) {
        let mut made = 0;
        let run = |_| {
            made += 1;
            Ok(Run { seconds: seconds[made - 1], delay: delay[(made - 1) / 3], is_pinned: true })
        };
        let timing = take_turns(1, 3, run).unwrap()[0];
        (timing.spread.median, timing.is_disturbed, made)
    }

    #[test]
    fn a_disturbed_timing_is_repeated_and_marked_if_it_stays_so() {
        let calm = [0.0; 3];
        assert_eq!(outcome([9.0, 1.0, 1.1, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], calm), (1.1, false, 3));
        assert_eq!(outcome([9.0, 1.0, 5.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0], calm), (1.0, false, 6));
        assert_eq!(outcome([9.0, 1.0, 3.0, 4.0, 4.0, 4.0, 5.0, 5.0, 5.0], calm), (3.0, true, 9));
        assert_eq!(outcome([2.0; 9], [0.5, 0.5, 0.0]), (2.0, false, 9));
        assert_eq!(outcome([2.0; 9], [0.5; 3]), (2.0, true, 9));
    }
}
