//! Pairing the rows of `lstsq`'s inputs by their labels.

use std::collections::HashMap;
use std::iter::zip;

use anyhow::{Context, ensure};
use rqrcp::{Mat, Scalar};
use rqrcp_formats::memory::{self, OutOfMemory};

/// For each of the `wanted` labels, its row among as many that were `found`; or nothing if they are in step.
/// An empty row has an empty label, which agrees with any.
pub(crate) fn order(wanted: &[String], found: &[String]) -> anyhow::Result<Option<Vec<usize>>> {
    if zip(wanted, found).all(|(a, b)| a == b || a.is_empty() || b.is_empty()) {
        return Ok(None);
    }
    memory::require(64 * found.len() as u128, "the labels of the rows")?;
    let mut rows = HashMap::with_capacity(found.len());
    for (i, label) in found.iter().enumerate() {
        ensure!(rows.insert(label, i).is_none(), "it has several rows {label:?}");
    }
    let row = |label: &String| rows.remove(label).with_context(|| format!("it lacks a row {label:?}"));
    wanted.iter().map(row).collect::<anyhow::Result<_>>().map(Some)
}

/// These `rows` of a matrix, in this order.
pub(crate) fn take_rows<T: Scalar>(matrix: &Mat<T>, rows: &[usize]) -> Result<Mat<T>, OutOfMemory> {
    let mut taken = memory::zeros(rows.len(), matrix.cols())?;
    for j in 0..matrix.cols() {
        rows.iter().enumerate().for_each(|(i, &row)| taken[(i, j)] = matrix[(row, j)]);
    }
    Ok(taken)
}
