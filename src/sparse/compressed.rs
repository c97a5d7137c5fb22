//! Compressed sparse columns: checking them, and turning them into those of the adjoint.

use std::ops::Range;

use rqrcp_kernels::sparse::Entries;
use rqrcp_kernels::{AllocError, Scalar};

use crate::Error;

/// A sparse matrix by columns. Within each, the rows ascend.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Compressed<T> {
    height: usize,
    starts: Vec<usize>,
    rows: Vec<u32>,
    values: Vec<T>,
}

fn invalid(requirement: &'static str) -> Error {
    Error::InvalidSparse { requirement }
}

fn filled<E: Clone>(len: usize, value: E) -> Result<Vec<E>, AllocError> {
    let mut list = Vec::new();
    list.try_reserve_exact(len).map_err(|_| AllocError::of::<E>(len))?;
    list.resize(len, value);
    Ok(list)
}

/// The `starts` of `count` columns, if they suit so many `indices` and `values`.
pub(crate) fn checked_starts<I: Copy + TryInto<usize>>(
    count: usize,
    starts: &[I],
    indices: usize,
    values: usize,
) -> Result<Vec<usize>, Error> {
    let mut checked = filled(starts.len(), 0)?;
    checked.iter_mut().zip(starts).for_each(|(to, &from)| *to = from.try_into().unwrap_or(usize::MAX));
    if indices != values {
        Err(invalid("one index for each value"))
    } else if starts.len().checked_sub(1) != Some(count) {
        Err(invalid("a start for each compressed row or column, and one more for the end"))
    } else if checked[0] != 0 || !checked.is_sorted() || checked[count] != values {
        Err(invalid("starts that ascend from 0 to the number of values"))
    } else {
        Ok(checked)
    }
}

impl<T: Scalar> Compressed<T> {
    /// The adjoint of the matrix with this `shape` and these columns, by a counting sort. Repeated entries
    /// stay, side by side.
    pub(crate) fn adjoint_of<'a, I: Copy + 'a>(
        (rows, cols): (usize, usize),
        column: impl Fn(usize) -> (&'a [I], &'a [T]),
        place: impl Fn(I) -> Option<usize>,
    ) -> Result<Self, Error> {
        if u32::try_from(rows.max(cols)).is_err() {
            return Err(invalid("fewer than 2³² rows and columns"));
        }
        let checked = |row: I| {
            place(row).filter(|&row| row < rows).ok_or_else(|| invalid("indices that lie within its shape"))
        };
        // At first `starts[i + 2]` counts row i. Then `starts[i + 1]` runs from its start to its end.
        let mut starts = filled(rows + 2, 0)?;
        for &row in (0..cols).flat_map(|j| column(j).0) {
            starts[checked(row)? + 2] += 1;
        }
        (1..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let len = starts[rows + 1];
        let mut adjoint = Self { height: cols, starts, rows: filled(len, 0)?, values: filled(len, T::ZERO)? };
        for j in 0..cols {
            for (&row, value) in std::iter::zip(column(j).0, column(j).1) {
                let next = &mut adjoint.starts[checked(row)? + 1];
                (adjoint.rows[*next], adjoint.values[*next]) = (j as u32, value.conjugate());
                *next += 1;
            }
        }
        adjoint.starts.pop();
        Ok(adjoint)
    }

    /// A copy with one of the `shifts` taken off every entry of each column, stored or not.
    #[cfg(feature = "svd")]
    pub(crate) fn shifted(&self, shifts: &[T]) -> Result<Self, Error> {
        let count = |j: usize| if shifts[j] == T::ZERO { self.span(j).len() } else { self.height };
        let mut starts = filled(self.starts.len(), 0)?;
        (0..self.cols()).for_each(|j| starts[j + 1] = starts[j] + count(j));
        let len = starts[self.cols()];
        let mut copy =
            Self { height: self.height, starts, rows: filled(len, 0)?, values: filled(len, T::ZERO)? };
        for (j, &shift) in shifts.iter().enumerate() {
            let span = copy.span(j);
            let (rows, values) = (&mut copy.rows[span.clone()], &mut copy.values[span]);
            if shift == T::ZERO {
                rows.copy_from_slice(&self.rows[self.span(j)]);
                values.copy_from_slice(&self.values[self.span(j)]);
            } else {
                rows.iter_mut().zip(0..).for_each(|(row, i)| *row = i);
                values.fill(-shift);
                self.column(j, 0..self.height).for_each(|(i, value)| values[i] += value);
            }
        }
        Ok(copy)
    }

    pub(crate) fn adjoint(&self) -> Result<Self, Error> {
        let column = |j: usize| (&self.rows[self.span(j)], &self.values[self.span(j)]);
        Self::adjoint_of((self.rows(), self.cols()), column, |row| Some(row as usize))
    }

    pub(super) fn conjugated(mut self) -> Self {
        self.values.iter_mut().for_each(|value| *value = value.conjugate());
        self
    }

    /// Leaves one entry for each run of repeated ones, unless their sum is zero.
    pub(super) fn add_up_repeats(&mut self) {
        let (mut kept, mut next) = (0, 0);
        for end in &mut self.starts[1..] {
            while next < *end {
                let (row, mut sum) = (self.rows[next], T::ZERO);
                while next < *end && self.rows[next] == row {
                    sum += self.values[next];
                    next += 1;
                }
                (self.rows[kept], self.values[kept]) = (row, sum);
                kept += usize::from(sum != T::ZERO);
            }
            *end = kept;
        }
        self.rows.truncate(kept);
        self.values.truncate(kept);
    }

    pub(super) fn require_finite(&self) -> Result<(), Error> {
        let is_finite = |value: &T| value.real().is_finite() && value.imag().is_finite();
        let Some(place) = self.values.iter().position(|value| !is_finite(value)) else { return Ok(()) };
        let (row, col) =
            (self.rows[place] as usize, self.starts.partition_point(|&start| start <= place) - 1);
        let is_nan = self.values[place].real().is_nan() || self.values[place].imag().is_nan();
        Err(if is_nan { Error::NotANumber { row, col } } else { Error::Infinite { row, col } })
    }

    pub(crate) fn rows(&self) -> usize {
        self.height
    }

    pub(crate) fn cols(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of entries.
    pub(crate) fn len(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn entries(&self) -> Entries<'_, T> {
        Entries { rows: &self.rows, values: &self.values }
    }

    /// The places of column `j` among the entries.
    pub(crate) fn span(&self, j: usize) -> Range<usize> {
        self.starts[j]..self.starts[j + 1]
    }

    /// The entries of column `j` in these `rows`, each with its row counted from the first of them.
    pub(crate) fn column(&self, j: usize, rows: Range<usize>) -> impl Iterator<Item = (usize, T)> {
        let (own, values) = (&self.rows[self.span(j)], &self.values[self.span(j)]);
        let [first, end] =
            [rows.start, rows.end].map(|limit| own.partition_point(|&row| (row as usize) < limit));
        own[first..end]
            .iter()
            .zip(&values[first..end])
            .map(move |(&row, &value)| (row as usize - rows.start, value))
    }
}
