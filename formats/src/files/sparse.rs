//! Checking the lists in which a binary file holds a sparse matrix.

use rqrcp_kernels::Scalar;

use super::Cause;
use crate::SparseMat;
use crate::matrix::Entry;

/// The lists that make up a sparse matrix disagree with each other, or with its shape.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SparseError {
    /// An entry lies outside the matrix.
    #[error("the entry at {position:?}, counted from 0, is outside the {}×{} matrix", shape.0, shape.1)]
    Outside {
        /// Its row and column.
        position: (usize, usize),
        /// The numbers of rows and columns.
        shape: (usize, usize),
    },
    /// The offsets at which the compressed rows or columns start are faulty.
    #[error("the sparse matrix is damaged: it needs {0} offsets that ascend from 0 to at most {1}")]
    Offsets(u128, usize),
    /// There are more or fewer values than positions.
    #[error("the sparse matrix is damaged: its indices and values do not match")]
    Mismatch,
}

/// The line and the number of each entry, where line `l` has the entries `starts[l]..starts[l + 1]`.
///
/// A line is a compressed row or column. There must be `lines` of them, and at most `stored` entries.
pub(super) fn compressed(
    starts: &[usize],
    lines: usize,
    stored: usize,
) -> Result<impl Iterator<Item = (usize, usize)> + Clone, SparseError> {
    let is_sound = starts.first() == Some(&0)
        && starts.len() - 1 == lines
        && starts.is_sorted()
        && starts[lines] <= stored;
    if !is_sound {
        return Err(SparseError::Offsets(lines as u128 + 1, stored));
    }
    Ok((0..lines).flat_map(|line: usize| (starts[line]..starts[line + 1]).map(move |k: usize| (line, k))))
}

/// The matrix of these entries, if all lie inside its shape.
pub(super) fn gather<T: Scalar>(
    shape: (usize, usize),
    entries: impl Iterator<Item = Entry<T>> + Clone,
) -> Result<SparseMat<T>, Cause> {
    match entries.clone().find(|&(i, j, _): &Entry<T>| i >= shape.0 || j >= shape.1) {
        Some((i, j, _)) => Err(SparseError::Outside { position: (i, j), shape }.into()),
        None => Ok(SparseMat::from_entries(shape, entries)?),
    }
}
