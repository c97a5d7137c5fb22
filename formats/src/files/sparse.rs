//! Checking the lists in which a binary file holds a sparse matrix.

use rqrcp_kernels::Scalar;

use super::Cause;
use crate::SparseMat;
use crate::matrix::Entry;

/// The refusal of a matrix that has more or fewer values than positions.
pub(super) fn mismatch() -> Cause {
    Cause::Invalid("the sparse matrix is damaged: its indices and values do not match".into())
}

/// The line and the number of each entry, where line `l` has the entries `starts[l]..starts[l + 1]`.
///
/// A line is a compressed row or column. There must be `lines` of them, and at most `stored` entries.
pub(super) fn compressed(
    starts: &[usize],
    lines: usize,
    stored: usize,
) -> Result<impl Iterator<Item = (usize, usize)> + Clone, Cause> {
    let is_sound = starts.first() == Some(&0)
        && starts.len() - 1 == lines
        && starts.is_sorted()
        && starts[lines] <= stored;
    if !is_sound {
        let needed = lines as u128 + 1;
        return Err(Cause::Invalid(format!(
            "the sparse matrix is damaged: it needs {needed} offsets that ascend from 0 to at most {stored}"
        )));
    }
    Ok((0..lines).flat_map(|line: usize| (starts[line]..starts[line + 1]).map(move |k: usize| (line, k))))
}

/// The matrix of these entries, if all lie inside its shape.
pub(super) fn gather<T: Scalar>(
    (rows, cols): (usize, usize),
    entries: impl Iterator<Item = Entry<T>> + Clone,
) -> Result<SparseMat<T>, Cause> {
    match entries.clone().find(|&(i, j, _): &Entry<T>| i >= rows || j >= cols) {
        Some((i, j, _)) => Err(Cause::Invalid(format!(
            "the entry at ({i}, {j}), counted from 0, is outside the {rows}×{cols} matrix"
        ))),
        None => Ok(SparseMat::from_entries((rows, cols), entries)?),
    }
}
