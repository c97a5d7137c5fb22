//! Telling when all that is left of a column is rounding error, so that it need not be factored.
//!
//! It is not enough that the column has shrunk to `ε` times its norm in `A`, since the rest may lie in rows
//! that were that small to begin with. Reflection `k` subtracts about `yᵢₖ·rₖⱼ` from entry `(i, j)`, so that entry has
//! an error of `ε·Σₖ |yᵢₖ|·|rₖⱼ|`. A column is set to zero only if every entry is at the level of its own error. That
//! changes nothing that Householder's method would have got right, however the rows and columns are scaled.
//!
//! In a sparse pattern many `rₖⱼ` are zero but for their own errors, of `ε·|Y|ᵀ·|Y|·|rⱼ|`, and those reach the entries too. That
//! term costs two products, so it is added only where many columns seem to need it.

use rqrcp_kernels::product::{Lhs, Mode};
use rqrcp_kernels::{AllocError, Mat, MatRef, Scalar};

use crate::meter::Cost;
use crate::plan::Context;
use crate::schedule::partition;
use crate::steps::entrywise::{largest, magnitude};
use crate::tuning;

/// The most that is left of such a column, in units of `ε` times its norm in `A`.
const COLUMN_LEVEL: f64 = 8.0;

/// The most in one entry, in units of `ε` times the terms that were subtracted from it.
pub(crate) const ENTRY_LEVEL: f64 = 64.0;

/// The share of that to allow for the errors in the multiples, whose bound is far less sharp.
const SPREAD_SHARE: f64 = 0.25;

/// Whether a column of this `level` has shrunk enough, and is not zero, if at `most` so much is left of it.
pub(crate) fn is_suspect(most: f64, level: f64) -> bool {
    (most > 0.0) & (most <= COLUMN_LEVEL * level)
}

/// The entries that a column has in this process's rows of `Â`, and the multiple of each reflection that it has lost.
pub(crate) type Suspect<'a, T> = (&'a [T], &'a [T]);

/// Whether each of the `suspects` is rounding error, on all processes. `y` has the same rows of the reflections.
pub(crate) fn confirm<T: Scalar>(
    context: &mut Context<'_, T>,
    y: MatRef<'_, T>,
    suspects: &[Suspect<'_, T>],
) -> Vec<bool> {
    let spread = context.processes.is_alone()
        && tuning::may_spread_errors(suspects.len(), y.cols())
        && compare(
            context,
            y,
            &Vec::from_iter(suspects.iter().copied().step_by(suspects.len() / tuning::TRIED_SUSPECTS)),
        )
        .contains(&false);
    // It only saves time, so a lack of memory for it is no error.
    let verdicts = spread.then(|| compare_with_spread(context, y, suspects).ok()).flatten();
    verdicts.unwrap_or_else(|| compare(context, y, suspects))
}

/// The same with the errors in the multiples. It is for one process, which has all the rows.
fn compare_with_spread<T: Scalar>(
    context: &mut Context<'_, T>,
    y: MatRef<'_, T>,
    suspects: &[Suspect<'_, T>],
) -> Result<Vec<bool>, AllocError> {
    let (count, size) = (y.cols(), |entry: T| T::from_real(magnitude(entry)));
    let mut overlaps = context.executor.zeros(count, count)?;
    for rows in partition::fixed(y.rows(), tuning::PASSED_LINES) {
        let band = Mat::try_from_fn(rows.len(), count, |i, k| size(y[(rows.start + i, k)]))?;
        context.multiply(
            overlaps.as_mut(),
            Mode::Add,
            Lhs::new(band.as_ref()).adjoint().scaled(SPREAD_SHARE),
            band.as_ref(),
        );
    }
    // Errors that come from heavy rows would be large ones for a light row. No multiple may exceed its row of `R`.
    let mut most = vec![0.0f64; count];
    for (_, multiples) in suspects {
        most.iter_mut().zip(*multiples).for_each(|(most, &entry)| *most = most.max(magnitude(entry)));
    }
    let mut verdicts = Vec::new();
    for group in suspects.chunks(tuning::PASSED_LINES) {
        let own = || Mat::try_from_fn(count, group.len(), |k, j| size(group[j].1[k]));
        let (plain, mut multiples) = (own()?, own()?);
        context.multiply(multiples.as_mut(), Mode::Add, overlaps.as_ref(), plain.as_ref());
        for column in multiples.as_mut().columns_mut() {
            column
                .iter_mut()
                .zip(&most)
                .for_each(|(entry, &most)| *entry = T::from_real(entry.real().min(most)));
        }
        let entries = group.iter().map(|&(entries, _)| entries);
        verdicts.extend(compare(context, y, &Vec::from_iter(entries.zip(multiples.as_ref().columns()))));
    }
    Ok(verdicts)
}

/// Whether no entry of each exceeds what its multiples explain.
fn compare<T: Scalar>(
    context: &mut Context<'_, T>,
    y: MatRef<'_, T>,
    suspects: &[Suspect<'_, T>],
) -> Vec<bool> {
    let mut exceeds = vec![0usize; suspects.len()];
    let workers = context.executor.workers_for(Cost::pass::<T>(4 * y.rows() * suspects.len()));
    let mut tasks = partition::slice(&mut exceeds, &partition::even(suspects.len(), workers, 8));
    context.executor.run(workers, &mut tasks, |worker, (places, exceeds)| {
        for (&suspect, exceeds) in suspects[places.clone()].iter().zip(exceeds.iter_mut()) {
            let found = first_above_error(suspect, y);
            worker.count(Cost::pass::<T>(found.unwrap_or(y.rows())));
            *exceeds = usize::from(found.is_some());
        }
    });
    context.combine(&mut exceeds, usize::max);
    exceeds.into_iter().map(|exceeds| exceeds == 0).collect()
}

/// About the first row in which an entry exceeds its error. It takes a few rows at a time, in vectors, and adds only
/// as many terms as it needs, which is seldom more than a few. Those with the largest multiples come first, and those
/// last whose multiples are themselves near rounding level. A full sort would cost more than it saves.
fn first_above_error<T: Scalar>((entries, multiples): Suspect<'_, T>, y: MatRef<'_, T>) -> Option<usize> {
    const RUN: usize = 64;
    let levels =
        Vec::from_iter(multiples.iter().map(|&multiple| ENTRY_LEVEL * T::EPSILON * magnitude(multiple)));
    let most = largest(&levels);
    let tiers = [f64::INFINITY, 0.25 * most, T::EPSILON.sqrt() * most, 0.0];
    let mut order = Vec::with_capacity(levels.len());
    for tier in tiers.windows(2) {
        order.extend((0..levels.len()).rev().filter(|&k| (levels[k] <= tier[0]) & (levels[k] > tier[1])));
    }
    let exceeds = |&first: &usize| {
        let rows = first..entries.len().min(first + RUN);
        let excess = &mut [0.0; RUN][..rows.len()];
        excess.iter_mut().zip(&entries[rows.clone()]).for_each(|(to, &entry)| *to = magnitude(entry));
        let mut terms = order.iter().map(|&k| (&y.col(k)[rows.clone()], levels[k]));
        // A positive number has a clear sign bit, and that stays in the "and" of them all.
        while excess.iter().fold(u64::MAX, |all, &excess| all & (excess - f64::MIN_POSITIVE).to_bits()) >> 63
            == 0
        {
            let Some((reflection, level)) = terms.next() else { return true };
            excess
                .iter_mut()
                .zip(reflection)
                .for_each(|(excess, &entry)| *excess -= level * magnitude(entry));
        }
        false
    };
    (0..entries.len()).step_by(RUN).find(exceeds)
}
