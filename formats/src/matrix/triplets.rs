//! The entries of a sparse matrix, as a text file lists them.

use rqrcp_kernels::Scalar;

use super::SparseMat;
use crate::memory::{self, OutOfMemory};

/// A row and a column, both from 0, and a value.
pub(crate) type Entry<T> = (usize, usize, T);

/// A list of entries. It grows as they arrive, so a false count in a header costs no memory.
pub(crate) struct Triplets<T> {
    shape: (usize, usize),
    entries: Vec<Entry<T>>,
}

impl<T: Scalar> Triplets<T> {
    /// An empty list, if the columns of this shape can be held.
    pub fn new(shape: (usize, usize)) -> Result<Self, OutOfMemory> {
        SparseMat::<T>::require(shape, 0)?;
        Ok(Self { shape, entries: Vec::new() })
    }

    /// Adds an entry that lies inside the shape.
    pub fn push(&mut self, entry: Entry<T>) -> Result<(), OutOfMemory> {
        memory::reserve(&mut self.entries, 1, "the list of entries")?;
        self.entries.push(entry);
        Ok(())
    }

    pub fn entries(&self) -> &[Entry<T>] {
        &self.entries
    }

    pub fn compress(self) -> Result<SparseMat<T>, OutOfMemory> {
        SparseMat::from_entries(self.shape, self.entries.iter().copied())
    }
}
