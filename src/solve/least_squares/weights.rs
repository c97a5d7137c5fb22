//! Rows of very different weights.
//!
//! Householder QR makes errors in proportion to whole columns, which can swamp their light rows.
//! With the heaviest rows first and the columns pivoted, each row's error is in proportion to that
//! row, as Cox and Higham showed.

use rqrcp_kernels::{MatRef, Scalar};

use crate::plan::Context;
use crate::steps::entrywise::{descending_order, size_range};

/// A row is light if the heaviest outweighs it by this factor.
pub(super) const UNEVEN: f64 = 64.0;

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
        let sizes = context.row_sizes(a, &vec![1.0; a.cols()]);
        let range = size_range(&sizes);
        (UNEVEN * range < 1.0).then(|| Self { order: descending_order(&sizes), range })
    }
}
