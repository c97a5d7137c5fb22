//! Rows of very different weights.
//!
//! Householder QR makes errors in proportion to whole columns, which can swamp their light rows.
//! With the heaviest rows first and the columns pivoted, each row's error is in proportion to that
//! row, as Cox and Higham showed.

use rqrcp_kernels::{MatRef, Scalar};

use crate::meter::{Cost, Phase};
use crate::plan::Context;
use crate::schedule::partition;
use crate::steps::entrywise::descending_order;
use crate::tuning;

/// A row is light if the heaviest outweighs it by this factor.
pub(super) const UNEVEN: f64 = 64.0;

/// The largest entry in each row of `a`, with its columns multiplied by `units`.
pub(super) fn row_sizes<T: Scalar>(
    context: &mut Context<'_, T>,
    a: MatRef<'_, T>,
    units: &[f64],
) -> Vec<f64> {
    context.enter(Phase::Scan);
    let mut sizes = vec![0.0f64; a.rows()];
    let workers = context.executor.workers_for(Cost::read(a.rows() * a.cols()));
    let bands = partition::fixed(a.rows(), tuning::SIZED_ROWS);
    context.executor.run(workers, &mut partition::slice(&mut sizes, &bands), |worker, (rows, sizes)| {
        for (column, unit) in a.block(rows.clone(), ..).columns().zip(units) {
            for (size, entry) in sizes.iter_mut().zip(column) {
                *size = size.max(unit * entry.real().abs().max(entry.imag().abs()));
            }
        }
        worker.count(Cost::read(rows.len() * a.cols()));
    });
    sizes
}

/// The rows, sorted by their largest entries.
#[derive(Clone, Debug)]
pub(super) struct RowWeights {
    /// The rows, heaviest first.
    pub(super) order: Vec<usize>,
    /// The lightest weight that is not zero, over the heaviest.
    pub(super) range: f64,
}

impl RowWeights {
    /// Those of `a`. None unless a row that is not zero is light.
    pub(super) fn if_uneven<T: Scalar>(context: &mut Context<'_, T>, a: MatRef<'_, T>) -> Option<Self> {
        let sizes = row_sizes(context, a, &vec![1.0; a.cols()]);
        let nonzero = || sizes.iter().copied().filter(|&size| size > 0.0);
        let range = nonzero().reduce(f64::min)? / nonzero().reduce(f64::max)?;
        (UNEVEN * range < 1.0).then(|| Self { order: descending_order(&sizes), range })
    }
}
