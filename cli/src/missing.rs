//! `lstsq --missing drop`: leaving the rows that have a missing cell out of both matrices.
//!
//! A missing cell has been read as NaN, which is also how NumPy and MATLAB store one.

use anyhow::ensure;
use rqrcp::{Mat, Scalar};
use rqrcp_formats::memory;

use crate::pairing::take_rows;

/// Drops the rows that have NaN in either matrix, and returns a note on them if there are any.
pub(crate) fn drop_rows<T: Scalar>(
    a: &mut Mat<T>,
    b: &mut Mat<T>,
    weights: &mut Option<Mat<f64>>,
) -> anyhow::Result<Option<String>> {
    let total = a.rows();
    memory::require(8 * total as u128, "the list of complete rows")?;
    let has_gap =
        |i: usize| has_nan(a, i) || has_nan(b, i) || weights.iter().any(|weights| has_nan(weights, i));
    let Some(first) = (0..total).find(|&i| has_gap(i)) else { return Ok(None) };
    let kept: Vec<_> = (0..total).filter(|&i| !has_gap(i)).collect();
    ensure!(!kept.is_empty(), "every row has a missing cell, so --missing drop leaves nothing to fit");

    *a = take_rows(a, &kept)?;
    *b = take_rows(b, &kept)?;
    *weights = weights.as_ref().map(|weights| take_rows(weights, &kept)).transpose()?;
    let dropped = total - kept.len();
    Ok(Some(format!(
        "dropped {dropped} of {total} rows from both inputs for a missing cell, starting with row {} of the data",
        first + 1
    )))
}

fn has_nan<T: Scalar>(matrix: &Mat<T>, row: usize) -> bool {
    (0..matrix.cols()).any(|j| matrix[(row, j)].real().is_nan() || matrix[(row, j)].imag().is_nan())
}
