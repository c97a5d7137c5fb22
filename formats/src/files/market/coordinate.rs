//! Entries that come with their positions, gathered into a sparse matrix.

use std::collections::HashMap;
use std::io;

use rqrcp_kernels::Scalar;

use super::MarketError;
use super::header::Symmetry;
use crate::SparseMat;
use crate::files::Cause;
use crate::matrix::{Entry, Triplets};
use crate::memory;

/// The entries so far, with those that the symmetry implies.
///
/// A duplicate is at fault if its sum overflows, or if it repeats an entry from the other triangle. To
/// blame its line we need the sum at each position. Most files rule out both faults, so those sums
/// are kept only once one has become possible.
pub(super) struct Coordinates<T> {
    triplets: Triplets<T>,
    symmetry: Symmetry,
    has_lower: bool,
    has_upper: bool,
    /// A bound on either part of any sum.
    total: f64,
    /// The sum at each position, over the first `summed` triplets.
    sums: HashMap<(usize, usize), T>,
    summed: usize,
}

impl<T: Scalar> Coordinates<T> {
    pub fn new(shape: (usize, usize), symmetry: Symmetry) -> Result<Self, Cause> {
        Ok(Self {
            triplets: Triplets::new(shape)?,
            symmetry,
            has_lower: false,
            has_upper: false,
            total: 0.0,
            sums: HashMap::new(),
            summed: 0,
        })
    }

    pub fn add(&mut self, (i, j, value): Entry<T>) -> Result<(), Cause> {
        // Every sum starts from zero, which turns −0 into 0.
        let value = T::ZERO + value;
        let mirrored = self.symmetry.mirror(value).filter(|_: &T| i != j);
        (self.has_lower, self.has_upper) = (self.has_lower || i > j, self.has_upper || i < j);
        self.total += value.real().abs() + value.imag().abs();

        let may_repeat = mirrored.is_some() && self.has_lower && self.has_upper;
        if may_repeat || !self.total.is_finite() {
            let before = self.sum_at((i, j))?;
            let sum = before + value;
            if !(sum.real().is_finite() && sum.imag().is_finite()) {
                return Err(MarketError::SumOverflow(i + 1, j + 1).into());
            }
            if may_repeat && before != T::ZERO {
                return Err(MarketError::BothTriangles(i + 1, j + 1).into());
            }
        }
        self.triplets.push((i, j, value))?;
        if let Some(mirrored) = mirrored {
            self.triplets.push((j, i, mirrored))?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<SparseMat<T>, Cause> {
        drop(self.sums);
        Ok(self.triplets.compress()?)
    }

    fn sum_at(&mut self, position: (usize, usize)) -> Result<T, Cause> {
        let recent = &self.triplets.entries()[self.summed..];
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
