//! `--repeat`: the result of the last run, with the report of the fastest.

use crate::args::Common;
use crate::summary::Summary;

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
    (1..common.repeat.get()).try_fold(None, |fastest, _| Ok(Some(once()?.or_faster(fastest))))
}
