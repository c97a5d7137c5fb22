//! Making a sparse matrix, and multiplying by one.

use rqrcp_kernels::{MatMut, MatRef, Scalar};

use crate::compiled::routines;
use crate::sparse::{Compressed, checked_starts};
use crate::{BoxedError, Error, Operator, Sparse};

impl<T: Scalar> Sparse<T> {
    /// From compressed sparse columns (CSC). Column `j` has the `values` at places `starts[j]` up to
    /// `starts[j + 1]`, in the `rows` at the same places, counted from 0.
    ///
    /// The indices may have any integer type. A column's entries may come in any order, and repeated
    /// ones are added up. An index out of range or a value that is not finite is an error.
    pub fn from_columns<I: Copy + TryInto<usize>>(
        shape: (usize, usize),
        starts: &[I],
        rows: &[I],
        values: &[T],
    ) -> Result<Self, Error> {
        let starts = checked_starts(shape.1, starts, rows.len(), values.len())?;
        let span = |j: usize| starts[j]..starts[j + 1];
        Self::from_column_slices(shape, |j| (&rows[span(j)], &values[span(j)]), |row| row.try_into().ok())
    }

    /// From compressed sparse rows (CSR), which are the same with rows and columns exchanged.
    pub fn from_rows<I: Copy + TryInto<usize>>(
        shape: (usize, usize),
        starts: &[I],
        cols: &[I],
        values: &[T],
    ) -> Result<Self, Error> {
        Self::transposed(Self::from_columns((shape.1, shape.0), starts, cols, values))
    }

    /// From the rows and values of each `column`. `place` reads a row, unless it is negative.
    pub(crate) fn from_column_slices<'a, I: Copy + 'a>(
        shape: (usize, usize),
        column: impl Fn(usize) -> (&'a [I], &'a [T]),
        place: impl Fn(I) -> Option<usize>,
    ) -> Result<Self, Error> {
        (routines().sparse)(Compressed::adjoint_of(shape, column, place)?)
    }
}

/// The products run on the shared team. Pass `&sparse` itself to a factorization, which then knows the
/// norms of the columns.
impl<T: Scalar> Operator<T> for Sparse<T> {
    fn shape(&self) -> (usize, usize) {
        (self.rows(), self.cols())
    }

    fn multiply(&self, x: MatRef<'_, T>, y: MatMut<'_, T>) -> Result<(), BoxedError> {
        Ok((routines().sparse_product)(&self.adjoint, x, y)?)
    }

    fn multiply_adjoint(&self, x: MatRef<'_, T>, y: MatMut<'_, T>) -> Result<(), BoxedError> {
        Ok((routines().sparse_product)(&self.columns, x, y)?)
    }
}
