//! A shared view of a matrix.

use core::fmt;
use core::marker::PhantomData;
use core::ops::{Index, RangeBounds};

use super::{Mat, ShapeError, check_block, resolve};
use crate::Scalar;

/// A shared view of a column-major matrix: the two-dimensional `&[T]`.
#[derive(Clone, Copy)]
pub struct MatRef<'a, T> {
    /// Dangling or out of bounds when the view is empty.
    first: *const T,
    rows: usize,
    cols: usize,
    stride: usize,
    borrow: PhantomData<&'a T>,
}

// SAFETY: the view only reads, as `&[T]` does.
unsafe impl<T: Sync> Send for MatRef<'_, T> {}
// SAFETY: as for `Send`.
unsafe impl<T: Sync> Sync for MatRef<'_, T> {}

impl<'a, T: Scalar> MatRef<'a, T> {
    /// Views exactly `rows · cols` entries, stored column after column.
    pub fn from_slice(data: &'a [T], rows: usize, cols: usize) -> Result<Self, ShapeError> {
        ShapeError::check_exact(data.len(), rows, cols)?;
        Self::from_strided_slice(data, rows, cols, rows)
    }

    /// Views columns that start `stride` entries apart: LAPACK's leading dimension.
    pub fn from_strided_slice(
        data: &'a [T],
        rows: usize,
        cols: usize,
        stride: usize,
    ) -> Result<Self, ShapeError> {
        ShapeError::check_strided(data.len(), rows, cols, stride)?;
        // SAFETY: the check put every column inside `data`, which is borrowed for `'a`.
        Ok(unsafe { Self::from_raw_parts(data.as_ptr(), rows, cols, stride) })
    }

    /// Views a slice as one column.
    #[inline]
    pub fn from_column(column: &'a [T]) -> Self {
        // SAFETY: the only column is the slice itself.
        unsafe { Self::from_raw_parts(column.as_ptr(), column.len(), 1, column.len()) }
    }

    /// Views memory that another library owns.
    ///
    /// # Safety
    /// For each `j < cols`, the `rows` entries from `first + j·stride` must be aligned,
    /// initialised, in one allocation, and not written during `'a`. The gaps are never read.
    #[inline]
    pub unsafe fn from_raw_parts(first: *const T, rows: usize, cols: usize, stride: usize) -> Self {
        Self { first, rows, cols, stride, borrow: PhantomData }
    }

    /// The number of rows.
    #[inline]
    pub fn rows(self) -> usize {
        self.rows
    }

    /// The number of columns.
    #[inline]
    pub fn cols(self) -> usize {
        self.cols
    }

    /// The distance from the start of one column to the start of the next.
    #[inline]
    pub fn stride(self) -> usize {
        self.stride
    }

    /// Whether there are no entries.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.rows == 0 || self.cols == 0
    }

    /// The address of an entry, which need not exist.
    #[inline(always)]
    pub(crate) fn address(self, i: usize, j: usize) -> *const T {
        self.first.wrapping_add(j.wrapping_mul(self.stride).wrapping_add(i))
    }

    /// Column `j`.
    #[inline(always)]
    #[track_caller]
    pub fn col(self, j: usize) -> &'a [T] {
        assert!(j < self.cols, "the column is out of bounds");
        if self.rows == 0 {
            return &[];
        }
        // SAFETY: the view is not empty, so this is one of the columns that it borrows.
        unsafe { core::slice::from_raw_parts(self.address(0, j), self.rows) }
    }

    /// The columns, from the left.
    #[inline]
    pub fn columns(self) -> impl ExactSizeIterator<Item = &'a [T]> + DoubleEndedIterator {
        (0..self.cols).map(move |j| self.col(j))
    }

    /// Some of the rows and columns.
    #[inline]
    #[track_caller]
    pub fn block(self, rows: impl RangeBounds<usize>, cols: impl RangeBounds<usize>) -> Self {
        let (rows, cols) = (resolve(rows, self.rows), resolve(cols, self.cols));
        check_block(rows.clone(), cols.clone(), self.rows, self.cols);
        Self {
            first: self.address(rows.start, cols.start),
            rows: rows.end - rows.start,
            cols: cols.end - cols.start,
            ..self
        }
    }

    /// A copy.
    #[inline(never)]
    pub fn to_mat(self) -> Mat<T> {
        let mut copy = Mat::zeros(self.rows, self.cols);
        copy.as_mut().copy_from(self);
        copy
    }

    /// A copy of the conjugate transpose.
    #[inline(never)]
    pub fn to_adjoint(self) -> Mat<T> {
        let mut adjoint = Mat::zeros(self.cols, self.rows);
        adjoint.as_mut().copy_adjoint_from(self);
        adjoint
    }

    /// The same memory as a real matrix, in which each complex row becomes two.
    #[inline(always)]
    pub(crate) fn as_parts(self) -> MatRef<'a, T::Real> {
        let (rows, stride) = (self.rows * T::PARTS, self.stride.wrapping_mul(T::PARTS));
        MatRef { first: self.first.cast(), rows, cols: self.cols, stride, borrow: PhantomData }
    }
}

impl<'a, T: Scalar> From<&'a Mat<T>> for MatRef<'a, T> {
    fn from(matrix: &'a Mat<T>) -> Self {
        matrix.as_ref()
    }
}

impl<T: Scalar> Index<(usize, usize)> for MatRef<'_, T> {
    type Output = T;

    #[inline]
    #[track_caller]
    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.col(j)[i]
    }
}

impl<T: Scalar> fmt::Debug for MatRef<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}×{} [", self.rows, self.cols)?;
        for i in 0..self.rows {
            (0..self.cols).try_for_each(|j| write!(f, " {:?}", self[(i, j)]))?;
            writeln!(f)?;
        }
        write!(f, "]")
    }
}
