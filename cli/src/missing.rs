//! `lstsq --missing drop`: leaving the rows that have a missing cell out of both matrices.
//!
//! A missing cell has been read as NaN, which is also how NumPy and MATLAB store one.

use std::iter::zip;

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
    memory::require(9 * a.rows() as u128, "the list of complete rows")?;
    let mut is_complete = vec![true; a.rows()];
    for matrix in [&*a, &*b] {
        for column in matrix.as_slice().chunks(a.rows().max(1)) {
            for (is_complete, entry) in zip(&mut is_complete, column) {
                *is_complete &= !entry.real().is_nan() && !entry.imag().is_nan();
            }
        }
    }
    for (is_complete, weight) in zip(&mut is_complete, weights.iter().flat_map(Mat::as_slice)) {
        *is_complete &= !weight.is_nan();
    }
    let Some(first) = is_complete.iter().position(|&is_complete: &bool| !is_complete) else {
        return Ok(None);
    };
    ensure!(
        is_complete.contains(&true),
        "every row has a missing cell, so --missing drop leaves nothing to fit"
    );

    let kept: Vec<_> = (0..a.rows()).filter(|&i| is_complete[i]).collect();
    *a = take_rows(a, &kept)?;
    *b = take_rows(b, &kept)?;
    *weights = weights.as_ref().map(|weights| take_rows(weights, &kept)).transpose()?;
    let (total, dropped) = (is_complete.len(), is_complete.len() - a.rows());
    Ok(Some(format!(
        "dropped {dropped} of {total} rows from both inputs for a missing cell, starting with row {} of the data",
        first + 1
    )))
}
