//! Classical pivoting among the columns of a shortlist, by their Gram matrix.

use rqrcp_kernels::cholesky::Cholesky;
use rqrcp_kernels::product::Rhs;
use rqrcp_kernels::{MatRef, Scalar};

use crate::meter::Cost;
use crate::plan::Context;
use crate::steps::Slot;
use crate::steps::entrywise::{gather, magnitude, power_of_two_below};
use crate::steps::gram::set_gram;
use crate::tuning;

/// Up to `most` steps of pivoted Cholesky on the Gram matrix of some `columns`, while a pivot has the norm `least`.
pub(crate) fn by_gram<T: Scalar>(
    context: &mut Context<'_, T>,
    columns: Rhs<'_, T>,
    most: usize,
    least: f64,
) -> Cholesky<T> {
    let mut gram = context.executor.take(Slot::Gram, columns.cols(), columns.cols());
    set_gram(&mut context.executor, context.processes, &mut gram, columns);
    let cholesky = Cholesky::new(context.backend(), gram.as_ref(), true, most, least);
    context.executor.give_back(Slot::Gram, gram);
    let steps = cholesky.order.len();
    context.executor.leader().count(Cost::flops::<T>([columns.cols(), steps, steps]));
    cholesky
}

/// The order that it gives the `listed` columns of `a`, times a `factor` that keeps their squares in range.
pub(crate) fn of_scaled_copy<T: Scalar>(
    context: &mut Context<'_, T>,
    a: MatRef<'_, T>,
    listed: &[usize],
    factor: f64,
    most: usize,
) -> Vec<usize> {
    let mut copy = context.executor.take(Slot::Sample, a.rows(), listed.len());
    gather(&mut context.executor, copy.as_mut(), a, listed, factor);
    let order = by_gram(context, copy.as_ref().into(), most, 0.0).order;
    context.executor.give_back(Slot::Sample, copy);
    order
}

/// How many leading rows of some `columns` decide their first `count` pivots, if those are far fewer than all.
///
/// Those pivots take out about the first `count` rows, and the rows that are left out are light beside the next one. That
/// may mislead, but the pivots are judged on all the rows.
pub(crate) fn heavy_rows<T: Scalar>(
    context: &mut Context<'_, T>,
    columns: Rhs<'_, T>,
    count: usize,
) -> Option<usize> {
    let rows = columns.rows();
    let most = context.machine().most_heavy_rows(rows, count).filter(|_| context.processes.is_alone())?;
    let columns = (0..columns.cols()).map(|j| columns.col(j));
    let next = columns.clone().map(|column| magnitude(column[count])).fold(0.0, f64::max);
    let light = tuning::LIGHT * next / (rows as f64).sqrt();
    let mut heavy = count + 1;
    for column in columns {
        let is_heavy = |run: &[T]| run.iter().fold(false, |any, &entry| any | (magnitude(entry) > light));
        heavy = column[heavy..]
            .chunks(8)
            .rposition(is_heavy)
            .map_or(heavy, |run| rows.min(heavy + 8 * (run + 1)));
        context.executor.leader().count(Cost::read(rows - heavy));
        if heavy > most {
            return None;
        }
    }
    Some(heavy)
}

/// A power of two that keeps a Gram matrix from overflow and underflow. It is one for all but extreme columns.
pub(crate) fn scale_for_squares<T: Scalar>(longest: f64) -> f64 {
    let safe = T::MIN_POSITIVE / T::EPSILON.powi(3)..T::MAX * T::EPSILON / 2.0;
    if safe.contains(&longest.powi(2)) { 1.0 } else { power_of_two_below((1.0 / longest).min(safe.end)) }
}
