//! An exclusive view of a matrix.

use core::fmt;
use core::marker::PhantomData;
use core::ops::{Index, IndexMut, RangeBounds};

use super::{Mat, MatRef, ShapeError};
use crate::Scalar;
use crate::prefetch::{CACHE_LINE, prefetch};
use crate::tuning::COPIED_ROWS;

/// An exclusive view of a column-major matrix: the two-dimensional `&mut [T]`.
pub struct MatMut<'a, T> {
    /// Made from a mutable pointer, with columns that do not overlap.
    view: MatRef<'a, T>,
    borrow: PhantomData<&'a mut T>,
}

impl<'a, T: Scalar> MatMut<'a, T> {
    /// Views exactly `rows · cols` entries, stored column after column.
    pub fn from_slice(data: &'a mut [T], rows: usize, cols: usize) -> Result<Self, ShapeError> {
        ShapeError::check_exact(data.len(), rows, cols)?;
        Self::from_strided_slice(data, rows, cols, rows)
    }

    /// Views columns that start `stride` entries apart: LAPACK's leading dimension.
    pub fn from_strided_slice(
        data: &'a mut [T],
        rows: usize,
        cols: usize,
        stride: usize,
    ) -> Result<Self, ShapeError> {
        ShapeError::check_strided(data.len(), rows, cols, stride)?;
        // SAFETY: the check put disjoint columns inside `data`, which is borrowed exclusively.
        Ok(unsafe { Self::from_raw_parts(data.as_mut_ptr(), rows, cols, stride) })
    }

    /// Views a slice as one column.
    #[inline]
    pub fn from_column(column: &'a mut [T]) -> Self {
        // SAFETY: the only column is the slice itself.
        unsafe { Self::from_raw_parts(column.as_mut_ptr(), column.len(), 1, column.len()) }
    }

    /// Views memory that another library owns.
    ///
    /// # Safety
    /// As for [`MatRef::from_raw_parts`]. In addition the columns must not overlap, and nothing
    /// else may read or write them during `'a`.
    #[inline]
    pub unsafe fn from_raw_parts(first: *mut T, rows: usize, cols: usize, stride: usize) -> Self {
        // SAFETY: the caller promises more than a shared view needs.
        Self::exclusive(unsafe { MatRef::from_raw_parts(first, rows, cols, stride) })
    }

    /// Wraps part of a view that the caller has given up or reborrowed.
    #[inline(always)]
    fn exclusive(view: MatRef<'a, T>) -> Self {
        Self { view, borrow: PhantomData }
    }

    /// The entries of a view of one row.
    ///
    /// # Panics
    /// Unless it has one row, whose entries are adjacent.
    #[doc(hidden)]
    pub fn into_row(mut self) -> &'a mut [T] {
        assert!(self.rows() == 1 && self.view.stride() == 1, "the entries must be adjacent");
        // SAFETY: so the view's entries are just these.
        unsafe { core::slice::from_raw_parts_mut(self.address(0, 0), self.cols()) }
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.view.rows()
    }

    /// The number of columns.
    #[inline]
    pub fn cols(&self) -> usize {
        self.view.cols()
    }

    /// Lends the view for reading.
    #[inline]
    pub fn as_ref(&self) -> MatRef<'_, T> {
        self.view
    }

    /// Lends the view for writing.
    #[inline]
    pub fn as_mut(&mut self) -> MatMut<'_, T> {
        MatMut::exclusive(self.view)
    }

    /// Gives up the right to write.
    #[inline]
    pub fn into_ref(self) -> MatRef<'a, T> {
        self.view
    }

    /// Narrows the view to some rows and columns.
    #[inline]
    #[track_caller]
    pub fn into_block(self, rows: impl RangeBounds<usize>, cols: impl RangeBounds<usize>) -> Self {
        Self::exclusive(self.view.block(rows, cols))
    }

    /// Lends some rows and columns for reading.
    #[inline]
    #[track_caller]
    pub fn block(&self, rows: impl RangeBounds<usize>, cols: impl RangeBounds<usize>) -> MatRef<'_, T> {
        self.view.block(rows, cols)
    }

    /// Lends some rows and columns for writing.
    #[inline]
    #[track_caller]
    pub fn block_mut(
        &mut self,
        rows: impl RangeBounds<usize>,
        cols: impl RangeBounds<usize>,
    ) -> MatMut<'_, T> {
        self.as_mut().into_block(rows, cols)
    }

    /// The rows before `i`, and the rest.
    #[inline]
    #[track_caller]
    pub fn split_at_row(self, i: usize) -> (Self, Self) {
        (Self::exclusive(self.view.block(..i, ..)), Self::exclusive(self.view.block(i.., ..)))
    }

    /// The columns before `j`, and the rest.
    #[inline]
    #[track_caller]
    pub fn split_at_col(self, j: usize) -> (Self, Self) {
        (Self::exclusive(self.view.block(.., ..j)), Self::exclusive(self.view.block(.., j..)))
    }

    /// Narrows the view to column `j`.
    #[inline(always)]
    #[track_caller]
    pub fn into_col(self, j: usize) -> &'a mut [T] {
        assert!(j < self.cols(), "the column is out of bounds");
        if self.rows() == 0 {
            return &mut [];
        }
        // SAFETY: the view is not empty and is consumed, so the slice inherits its exclusive borrow.
        unsafe { core::slice::from_raw_parts_mut(self.view.address(0, j).cast_mut(), self.rows()) }
    }

    /// Column `j`.
    #[inline(always)]
    #[track_caller]
    pub fn col(&self, j: usize) -> &[T] {
        self.view.col(j)
    }

    /// Column `j`, to change.
    #[inline(always)]
    #[track_caller]
    pub fn col_mut(&mut self, j: usize) -> &mut [T] {
        self.as_mut().into_col(j)
    }

    /// The columns, from the left, to change.
    #[inline]
    pub fn columns_mut(&mut self) -> impl ExactSizeIterator<Item = &mut [T]> {
        let view = self.view;
        (0..view.cols()).map(move |j| MatMut::exclusive(view).into_col(j))
    }

    /// Exchanges two columns.
    #[inline]
    #[track_caller]
    pub fn swap_cols(&mut self, i: usize, j: usize) {
        if i != j {
            let (left, right) = self.as_mut().split_at_col(i.max(j));
            left.into_col(i.min(j)).swap_with_slice(right.into_col(0));
        }
    }

    /// Exchanges each of some `pairs` of columns in turn.
    #[doc(hidden)]
    #[inline(never)]
    pub fn swap_each(&mut self, pairs: &[(usize, usize)]) {
        pairs.iter().for_each(|&(i, j)| self.swap_cols(i, j));
    }

    /// Copies the columns `picked` of `source`.
    #[doc(hidden)]
    #[inline(never)]
    pub fn gather_from(&mut self, source: MatRef<'_, T>, picked: &[usize]) {
        self.columns_mut().zip(picked).for_each(|(to, &j)| to.copy_from_slice(source.col(j)));
    }

    /// Sets every entry.
    #[inline(never)]
    pub fn fill(&mut self, value: T) {
        self.columns_mut().for_each(|column| column.fill(value));
    }

    /// Copies a matrix of the same shape.
    #[track_caller]
    #[inline(never)]
    pub fn copy_from(&mut self, source: MatRef<'_, T>) {
        assert_eq!((self.rows(), self.cols()), (source.rows(), source.cols()));
        if !source.is_empty() {
            self.columns_mut().zip(source.columns()).for_each(|(to, from)| to.copy_from_slice(from));
        }
    }

    /// Copies the conjugate transpose of `source`.
    #[track_caller]
    pub fn copy_adjoint_from(&mut self, source: MatRef<'_, T>) {
        self.copy_mapped_transpose(source, T::conjugate);
    }

    /// Copies the transpose of `source`, which is not conjugated. Panics unless the shapes match.
    #[track_caller]
    pub fn copy_transpose_from(&mut self, source: MatRef<'_, T>) {
        self.copy_mapped_transpose(source, |x| x);
    }

    /// Copies the transpose of `source` through `map`, in bands that stay in the first cache.
    #[track_caller]
    #[inline(never)]
    fn copy_mapped_transpose(&mut self, source: MatRef<'_, T>, map: impl Fn(T) -> T) {
        assert_eq!((self.rows(), self.cols()), (source.cols(), source.rows()));
        if source.is_empty() {
            return;
        }
        let (whole, line, lead) = (
            self.rows() / COPIED_ROWS * COPIED_ROWS,
            CACHE_LINE / size_of::<T>(),
            COPIED_ROWS * source.stride(),
        );
        for start in (0..whole).step_by(COPIED_ROWS) {
            let band: [&[T]; COPIED_ROWS] = core::array::from_fn(|i| &source.col(start + i)[..source.rows()]);
            for (column, j) in self.columns_mut().zip(0..source.rows()) {
                if j % line == 0 {
                    band.iter().for_each(|from| prefetch(from.as_ptr().wrapping_add(j + lead)));
                }
                column[start..][..COPIED_ROWS]
                    .iter_mut()
                    .zip(&band)
                    .for_each(|(to, from)| *to = map(from[j]));
            }
        }
        for (j, column) in self.columns_mut().enumerate().filter(|_| whole < source.cols()) {
            column[whole..]
                .iter_mut()
                .zip(source.block(.., whole..).columns())
                .for_each(|(to, from)| *to = map(from[j]));
        }
    }

    /// The address of an entry, which need not exist.
    #[inline(always)]
    pub(crate) fn address(&mut self, i: usize, j: usize) -> *mut T {
        self.view.address(i, j).cast_mut()
    }

    /// The same memory as a real matrix, in which each complex row becomes two.
    #[inline(always)]
    pub(crate) fn into_parts(self) -> MatMut<'a, T::Real> {
        MatMut::exclusive(self.view.as_parts())
    }
}

impl<'a, T: Scalar> From<&'a mut Mat<T>> for MatMut<'a, T> {
    fn from(matrix: &'a mut Mat<T>) -> Self {
        matrix.as_mut()
    }
}

impl<T: Scalar> Index<(usize, usize)> for MatMut<'_, T> {
    type Output = T;

    #[inline]
    #[track_caller]
    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.col(j)[i]
    }
}

impl<T: Scalar> IndexMut<(usize, usize)> for MatMut<'_, T> {
    #[inline]
    #[track_caller]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        &mut self.col_mut(j)[i]
    }
}

impl<T: Scalar> fmt::Debug for MatMut<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.view.fmt(f)
    }
}
