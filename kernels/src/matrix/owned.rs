//! A matrix that owns its entries.

use core::fmt;
use core::ops::{Index, IndexMut, RangeBounds};

use super::{AllocError, Buffer, MatMut, MatRef, ShapeError};
use crate::Scalar;

/// A column-major matrix with no gaps between its columns.
///
/// ```
/// # use rqrcp_kernels::Mat;
/// let a = Mat::from_rows(&[[1.0, 2.0], [3.0, 4.0]]);
/// assert_eq!(a[(1, 0)], 3.0);
/// assert_eq!(a.as_slice(), [1.0, 3.0, 2.0, 4.0]);
/// ```
pub struct Mat<T> {
    buffer: Buffer<T>,
    rows: usize,
    cols: usize,
}

impl<T: Scalar> Mat<T> {
    /// A matrix of zeros, or an error if it does not fit in memory.
    #[inline(never)]
    pub fn try_zeros(rows: usize, cols: usize) -> Result<Self, AllocError> {
        let mut matrix = Self::default();
        matrix.try_reshape(rows, cols)?;
        Ok(matrix)
    }

    /// A matrix of zeros.
    ///
    /// # Panics
    /// If it does not fit in memory; [`Mat::try_zeros`] returns an error instead.
    #[inline(never)]
    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self::try_zeros(rows, cols).unwrap_or_else(|error| error.panic())
    }

    /// Ones on the diagonal and zeros elsewhere.
    #[inline(never)]
    pub fn identity(rows: usize, cols: usize) -> Self {
        let mut matrix = Self::zeros(rows, cols);
        (0..rows.min(cols)).for_each(|i| matrix[(i, i)] = T::ONE);
        matrix
    }

    /// The matrix whose entry in row `i` and column `j` is `entry(i, j)`, called column by column.
    pub fn from_fn(rows: usize, cols: usize, entry: impl FnMut(usize, usize) -> T) -> Self {
        Self::try_from_fn(rows, cols, entry).unwrap_or_else(|error| error.panic())
    }

    /// As [`from_fn`](Self::from_fn), or an error if there is no memory for it.
    pub fn try_from_fn(
        rows: usize,
        cols: usize,
        mut entry: impl FnMut(usize, usize) -> T,
    ) -> Result<Self, AllocError> {
        Self::try_from_columns(rows, cols, &mut |j, column| {
            for (i, x) in column.iter_mut().enumerate() {
                *x = entry(i, j);
            }
        })
    }

    /// The part of that which need be compiled only once.
    #[inline(never)]
    fn try_from_columns(
        rows: usize,
        cols: usize,
        fill: &mut dyn FnMut(usize, &mut [T]),
    ) -> Result<Self, AllocError> {
        let mut matrix = Self::try_zeros(rows, cols)?;
        matrix
            .as_mut_slice()
            .chunks_exact_mut(rows.max(1))
            .enumerate()
            .for_each(|(j, column)| fill(j, column));
        Ok(matrix)
    }

    /// The matrix with these rows, as one would write it on paper.
    pub fn from_rows<const COLS: usize>(rows: &[[T; COLS]]) -> Self {
        Self::from_fn(rows.len(), COLS, |i, j| rows[i][j])
    }

    /// Copies a matrix that is stored row after row.
    pub fn from_row_major(data: &[T], rows: usize, cols: usize) -> Result<Self, ShapeError> {
        ShapeError::check_exact(data.len(), rows, cols)?;
        let mut matrix = Self::zeros(rows, cols);
        matrix.as_mut().copy_transpose_from(MatRef::from_slice(data, cols, rows)?);
        Ok(matrix)
    }

    /// Changes the shape, keeping the allocation if it is large enough. The entries are then
    /// arbitrary, except that a matrix that was empty from its creation holds zeros.
    pub fn try_reshape(&mut self, rows: usize, cols: usize) -> Result<(), AllocError> {
        (self.rows, self.cols) = (0, 0);
        self.buffer.reserve(rows, cols)?;
        (self.rows, self.cols) = (rows, cols);
        Ok(())
    }

    /// Drops all but the first `cols` columns, keeping the allocation.
    pub fn truncate_cols(&mut self, cols: usize) {
        self.cols = self.cols.min(cols);
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    #[inline]
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// The entries, column after column.
    #[inline]
    pub fn as_slice(&self) -> &[T] {
        // SAFETY: only `try_reshape` enlarges the shape, once the buffer has room for it.
        unsafe { self.buffer.as_slice().get_unchecked(..self.rows * self.cols) }
    }

    /// The entries, column after column, to change.
    #[inline]
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        // SAFETY: as above.
        unsafe { self.buffer.as_mut_slice().get_unchecked_mut(..self.rows * self.cols) }
    }

    /// A view of the whole matrix.
    #[inline]
    pub fn as_ref(&self) -> MatRef<'_, T> {
        // SAFETY: the slice holds `cols` columns of `rows` entries, and is borrowed for the view.
        unsafe { MatRef::from_raw_parts(self.as_slice().as_ptr(), self.rows, self.cols, self.rows) }
    }

    /// A mutable view of the whole matrix.
    #[inline]
    pub fn as_mut(&mut self) -> MatMut<'_, T> {
        let (rows, cols) = (self.rows, self.cols);
        // SAFETY: the slice holds `cols` columns of `rows` entries, and is borrowed exclusively.
        unsafe { MatMut::from_raw_parts(self.as_mut_slice().as_mut_ptr(), rows, cols, rows) }
    }

    /// A view of some rows and columns.
    #[inline(never)]
    #[track_caller]
    pub fn block(&self, rows: impl RangeBounds<usize>, cols: impl RangeBounds<usize>) -> MatRef<'_, T> {
        self.as_ref().block(rows, cols)
    }

    /// A mutable view of some rows and columns.
    #[inline(never)]
    #[track_caller]
    pub fn block_mut(
        &mut self,
        rows: impl RangeBounds<usize>,
        cols: impl RangeBounds<usize>,
    ) -> MatMut<'_, T> {
        self.as_mut().into_block(rows, cols)
    }

    /// Column `j`.
    #[inline]
    #[track_caller]
    pub fn col(&self, j: usize) -> &[T] {
        self.as_ref().col(j)
    }

    /// Column `j`, to change.
    #[inline]
    #[track_caller]
    pub fn col_mut(&mut self, j: usize) -> &mut [T] {
        self.as_mut().into_col(j)
    }
}

impl<T> Default for Mat<T> {
    /// A matrix with no rows and no columns.
    fn default() -> Self {
        Self { buffer: Buffer::default(), rows: 0, cols: 0 }
    }
}

impl<T: Scalar> Clone for Mat<T> {
    fn clone(&self) -> Self {
        self.as_ref().to_mat()
    }
}

impl<T: Scalar> PartialEq for Mat<T> {
    fn eq(&self, other: &Self) -> bool {
        (self.rows, self.cols) == (other.rows, other.cols) && self.as_slice() == other.as_slice()
    }
}

impl<T: Scalar> fmt::Debug for Mat<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_ref().fmt(f)
    }
}

impl<T: Scalar> Index<(usize, usize)> for Mat<T> {
    type Output = T;

    #[inline]
    #[track_caller]
    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.col(j)[i]
    }
}

impl<T: Scalar> IndexMut<(usize, usize)> for Mat<T> {
    #[inline]
    #[track_caller]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        &mut self.col_mut(j)[i]
    }
}
