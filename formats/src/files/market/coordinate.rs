//! Entries that come with their positions, gathered into a sparse matrix.

use std::collections::HashMap;
use std::io;

use rqrcp_kernels::Scalar;

use super::header::Symmetry;
use crate::SparseMat;
use crate::files::Cause;
use crate::matrix::Entry;
use crate::memory;

/// The entries so far, with those that the symmetry implies.
///
/// A duplicate is at fault if its sum overflows, or if it repeats an entry from the other triangle. To
/// blame its line we need the sum at each position. Most files rule out both faults, so those sums
/// are kept only once one has become possible.
#[derive(Default)]
pub(super) struct Coordinates<T> {
    entries: Vec<Entry<T>>,
    has_lower: bool,
    has_upper: bool,
    /// A bound on either part of any sum.
    total: f64,
    /// The sum at each position, over the first `summed` entries.
    sums: HashMap<(usize, usize), T>,
    summed: usize,
}

impl<T: Scalar> Coordinates<T> {
    pub fn add(&mut self, (i, j, value): Entry<T>, symmetry: Symmetry) -> Result<(), Cause> {
        // Every sum starts from zero, which turns −0 into 0.
        let value = T::ZERO + value;
        let mirrored = symmetry.mirror(value).filter(|_: &T| i != j);
        (self.has_lower, self.has_upper) = (self.has_lower || i > j, self.has_upper || i < j);
        self.total += value.real().abs() + value.imag().abs();

        let may_repeat = mirrored.is_some() && self.has_lower && self.has_upper;
        if may_repeat || !self.total.is_finite() {
            let before = self.sum_at((i, j))?;
            let (sum, position) = (before + value, (i + 1, j + 1));
            if !(sum.real().is_finite() && sum.imag().is_finite()) {
                return Err(Cause::Text(format!("the sum of the entries at {position:?} is too large")));
            }
            if may_repeat && before != T::ZERO {
                return Err(Cause::Text(format!(
                    "entry {position:?} is already set and both triangles are listed; list one, or declare \"general\""
                )));
            }
        }
        for entry in [(i, j, value)].into_iter().chain(mirrored.map(|value: T| (j, i, value))) {
            memory::push(&mut self.entries, entry, "the list of entries")?;
        }
        Ok(())
    }

    pub fn finish(self, shape: (usize, usize)) -> Result<SparseMat<T>, Cause> {
        drop(self.sums);
        Ok(SparseMat::from_entries(shape, self.entries.iter().copied())?)
    }

    fn sum_at(&mut self, position: (usize, usize)) -> Result<T, Cause> {
        let recent = &self.entries[self.summed..];
        let needed = self.sums.len() + recent.len();
        if needed > self.sums.capacity() {
            // A table that has just grown is less than half full.
            memory::require(3 * needed as u128 * size_of::<Entry<T>>() as u128, "the search for duplicates")?;
            self.sums.try_reserve(recent.len()).map_err(io::Error::from)?;
        }
        for &(i, j, value) in recent {
            *self.sums.entry((i, j)).or_insert(T::ZERO) += value;
        }
        self.summed += recent.len();
        Ok(self.sums.get(&position).copied().unwrap_or(T::ZERO))
    }
}
