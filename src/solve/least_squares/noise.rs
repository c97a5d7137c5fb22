//! Columns that may be nothing but rounding error, such as sin(πt) at whole t.
//!
//! No test can tell such a column from data in tiny units, so these rules only decide when to warn.
//! They go by the typical size of a column's entries. A ratio of sizes is not enough, since a column
//! of ones is tiny beside time stamps in nanoseconds.

use rqrcp_kernels::Scalar;

use crate::phases::entrywise::largest;

/// Noise is at least this many times smaller than the next larger column. Powers of a small number
/// reach the same sizes, but by steps.
const GAP: f64 = 1000.0;

/// Above this size a column is data, however large the others are, unless the type is coarser.
const CEILING: f64 = 1e-8;

/// Those of the `fitted` columns that are suspect, given the `norms` of all, which have `rows` rows.
pub(super) fn suspects<T: Scalar>(norms: &[f64], rows: usize, fitted: &[usize]) -> Vec<usize> {
    let size = |norm: f64| norm / (rows as f64).sqrt();
    let mut sizes: Vec<f64> = norms.iter().copied().filter(|&norm| norm > 0.0).map(size).collect();
    sizes.sort_by(f64::total_cmp);

    // The error of a function grows with its argument, which tends to grow with the row's number.
    let coarsest = T::EPSILON.powf(2.0 / 3.0);
    let (level, unit) = ((16.0 * rows as f64 * T::EPSILON).min(coarsest), largest(&sizes).min(1.0));
    let is_noise =
        |own: f64, next: f64| GAP * own <= next && own <= (level * unit.max(next)).min(CEILING.max(coarsest));
    let limit = sizes.windows(2).rfind(|pair| is_noise(pair[0], pair[1])).map_or(0.0, |pair| pair[0]);

    let mut columns: Vec<usize> = fitted.iter().copied().filter(|&j| size(norms[j]) <= limit).collect();
    columns.sort_unstable();
    columns
}
