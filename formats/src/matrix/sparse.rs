//! Sparse matrices in compressed columns.

use std::iter::zip;
use std::mem;

use rqrcp_kernels::{Mat, Scalar, c32, c64};

use super::Typed;
use crate::memory::{self, OutOfMemory};

/// A column takes one offset, but any factorization needs several numbers for it. Asking for that much
/// refuses a tiny file that claims billions of columns before their offsets are written.
const BYTES_PER_COLUMN: u128 = 128;

/// A row and a column, both from 0, and a value.
pub(crate) type Entry<T> = (usize, usize, T);

/// A matrix in compressed sparse columns.
///
/// Column `j` has the entries `starts()[j]..starts()[j + 1]` of [`indices`](Self::indices) and
/// [`values`](Self::values). Its rows ascend, and none is repeated. A stored value may be zero.
#[derive(Clone, Debug, PartialEq)]
pub struct SparseMat<T> {
    rows: usize,
    starts: Vec<usize>,
    indices: Vec<usize>,
    values: Vec<T>,
}

impl<T: Scalar> SparseMat<T> {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.starts.len() - 1
    }

    /// Where each column starts, and last where the final one ends.
    pub fn starts(&self) -> &[usize] {
        &self.starts
    }

    /// The row of each stored entry, from 0.
    pub fn indices(&self) -> &[usize] {
        &self.indices
    }

    /// The value of each stored entry.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// The matrix with its zeros written out, if that fits in memory.
    pub fn to_dense(&self) -> Result<Mat<T>, OutOfMemory> {
        let mut dense = memory::zeros(self.rows, self.cols())?;
        for j in 0..self.cols() {
            for k in self.starts[j]..self.starts[j + 1] {
                dense[(self.indices[k], j)] = self.values[k];
            }
        }
        Ok(dense)
    }

    /// Checks that a matrix of this shape, with this many stored entries, fits in memory.
    pub(crate) fn require((rows, cols): (usize, usize), entries: usize) -> Result<(), OutOfMemory> {
        let entry_bytes = (size_of::<usize>() + size_of::<T>()) as u128;
        let bytes = cols as u128 * BYTES_PER_COLUMN + entries as u128 * entry_bytes;
        memory::require(bytes, format_args!("a sparse {rows}×{cols} matrix of {}", T::NAME))
    }

    /// Gathers entries that lie inside the shape, in any order. Duplicates are summed in the order given.
    pub(crate) fn from_entries(
        shape: (usize, usize),
        mut entries: impl Iterator<Item = Entry<T>> + Clone,
    ) -> Result<Self, OutOfMemory> {
        Self::from_passes(shape, [&mut entries.clone(), &mut entries])
    }

    /// One pass counts the entries of each column, and the other puts them in place.
    fn from_passes(
        (rows, cols): (usize, usize),
        [counted, placed]: [&mut dyn Iterator<Item = Entry<T>>; 2],
    ) -> Result<Self, OutOfMemory> {
        const WHAT: &str = "the sparse matrix";
        Self::require((rows, cols), 0)?;
        // `starts[j + 1]` is first the length of column j, then its next free place, and so at last its end.
        let mut starts: Vec<usize> = memory::zeroed(cols + 1, WHAT)?;
        counted.for_each(|(_, j, _): Entry<T>| starts[j + 1] += 1);
        let mut count = 0;
        for start in &mut starts {
            count += mem::replace(start, count);
        }

        Self::require((rows, cols), count)?;
        let mut indices: Vec<usize> = memory::zeroed(count, WHAT)?;
        let mut values: Vec<T> = memory::zeroed(count, WHAT)?;
        placed.for_each(|(i, j, value): Entry<T>| {
            let place = &mut starts[j + 1];
            (indices[*place], values[*place]) = (i, value);
            *place += 1;
        });
        let mut matrix = Self { rows, starts, indices, values };
        matrix.sort_columns()?;
        matrix.sum_duplicates();
        Ok(matrix)
    }

    /// Sorts each column by row, and keeps duplicates in their order.
    fn sort_columns(&mut self) -> Result<(), OutOfMemory> {
        let mut sorted = Vec::new();
        for j in 0..self.cols() {
            let column = self.starts[j]..self.starts[j + 1];
            if self.indices[column.clone()].is_sorted() {
                continue;
            }
            sorted.clear();
            memory::reserve(&mut sorted, column.len(), "sorting a column")?;
            sorted.extend(column.clone().map(|k: usize| (self.indices[k], self.values[k])));
            sorted.sort_by_key(|&(i, _): &(usize, T)| i);
            for (k, &entry) in zip(column, &sorted) {
                (self.indices[k], self.values[k]) = entry;
            }
        }
        Ok(())
    }

    /// Merges neighbours that have the same row, and closes the gaps.
    fn sum_duplicates(&mut self) {
        let (mut next, mut kept) = (0, 0);
        for end in &mut self.starts[1..] {
            let start = kept;
            for k in next..*end {
                let (i, value) = (self.indices[k], self.values[k]);
                if kept > start && self.indices[kept - 1] == i {
                    self.values[kept - 1] += value;
                } else {
                    (self.indices[kept], self.values[kept]) = (i, value);
                    kept += 1;
                }
            }
            next = mem::replace(end, kept);
        }
        self.indices.truncate(kept);
        self.values.truncate(kept);
    }
}

/// A sparse matrix of any of the four element types. [`with_mat!`](crate::with_mat) hands it to generic code.
pub type AnySparse = Typed<SparseMat<f32>, SparseMat<f64>, SparseMat<c32>, SparseMat<c64>>;
