//! One process's part of a matrix, addressed by the row numbers of the whole.

use std::ops::{Bound, RangeBounds};

use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::{Processes, RowLayout};

/// This process's rows of a matrix. Asked for a range of the whole matrix's rows, it gives those of
/// them that are here, which on one process is all.
pub(crate) struct LocalRows<M> {
    /// All the rows that are here.
    pub(crate) local: M,
    layout: RowLayout,
}

/// A matrix, or a view of one that can be changed.
pub(crate) trait View {
    type Entry: Scalar;

    fn view(&self) -> MatRef<'_, Self::Entry>;
    fn view_mut(&mut self) -> MatMut<'_, Self::Entry>;
}

impl<M: View> LocalRows<M> {
    pub(crate) fn new(processes: Processes<'_>, local: M) -> Self {
        Self { local, layout: processes.layout }
    }

    pub(crate) fn cols(&self) -> usize {
        self.local.view().cols()
    }

    /// Whether this row is here.
    pub(crate) fn holds(&self, row: usize) -> bool {
        self.layout.owner(row) == self.layout.index
    }

    pub(crate) fn block(
        &self,
        rows: impl RangeBounds<usize>,
        cols: impl RangeBounds<usize>,
    ) -> MatRef<'_, M::Entry> {
        self.local.view().block(self.places(rows), cols)
    }

    /// Where those of `rows` that are here lie among the local ones.
    fn places(&self, rows: impl RangeBounds<usize>) -> (Bound<usize>, Bound<usize>) {
        let start = match rows.start_bound() {
            Bound::Included(&row) => row,
            Bound::Excluded(&row) => row + 1,
            Bound::Unbounded => 0,
        };
        let end = match rows.end_bound() {
            Bound::Included(&row) => Bound::Excluded(row + 1),
            other => other.cloned(),
        };
        (Bound::Included(self.layout.local_rows(start)), end.map(|row| self.layout.local_rows(row)))
    }

    pub(crate) fn block_mut(
        &mut self,
        rows: impl RangeBounds<usize>,
        cols: impl RangeBounds<usize>,
    ) -> MatMut<'_, M::Entry> {
        let places = self.places(rows);
        self.local.view_mut().into_block(places, cols)
    }

    /// The rows before `row`, and those from it on.
    pub(crate) fn split_at_row(&mut self, row: usize) -> (MatMut<'_, M::Entry>, MatMut<'_, M::Entry>) {
        self.local.view_mut().split_at_row(self.layout.local_rows(row))
    }
}

impl<T: Scalar> View for MatMut<'_, T> {
    type Entry = T;

    fn view(&self) -> MatRef<'_, T> {
        self.as_ref()
    }

    fn view_mut(&mut self) -> MatMut<'_, T> {
        self.as_mut()
    }
}

impl<T: Scalar> View for Mat<T> {
    type Entry = T;

    fn view(&self) -> MatRef<'_, T> {
        self.as_ref()
    }

    fn view_mut(&mut self) -> MatMut<'_, T> {
        self.as_mut()
    }
}
