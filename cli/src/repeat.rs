//! `--repeat`: the result of the last run, with the report of the fastest.

use std::time::{Duration, Instant};

use crate::args::Common;
use crate::summary::Summary;

/// A repeated rehearsal goes on for so long, or for so many runs. Other programs can slow the clock and the shared cache
/// for seconds, and every task should meet a quiet moment.
const STEADY_TIME: Duration = Duration::from_secs(4);
const STEADY_RUNS: usize = 500;

/// Makes every run.
pub fn repeat<V, E>(
    common: &Common,
    mut once: impl FnMut() -> Result<(V, Summary), E>,
) -> Result<(V, Summary), E> {
    let fastest = all_but_last(common, || Ok(once()?.1))?;
    let (result, summary) = once()?;
    Ok((result, summary.or_faster(fastest)))
}

/// Leaves the last run to the caller, who can then do without a copy of the matrix.
pub fn all_but_last<E>(
    common: &Common,
    mut once: impl FnMut() -> Result<Summary, E>,
) -> Result<Option<Summary>, E> {
    let (start, asked, mut fastest) = (Instant::now(), common.repeat.get(), None);
    for run in 1.. {
        // Processes would disagree on the time.
        let is_rehearsed =
            |summary: &Summary| common.rehearse && common.trace.is_some() && summary.processes == 1;
        let is_unsteady =
            fastest.as_ref().is_some_and(is_rehearsed) && run < STEADY_RUNS && start.elapsed() < STEADY_TIME;
        if run >= asked && !is_unsteady {
            break;
        }
        fastest = Some(once()?.or_faster(fastest));
    }
    Ok(fastest)
}
