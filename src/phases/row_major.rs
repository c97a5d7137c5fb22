//! Reading a row-major matrix `A` where it lies, through the column-major view of `Aᵀ`.

use rqrcp_kernels::product::{Lhs, Mode};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::Executor;
use super::entrywise::for_blocks;
use super::product::multiply;
use crate::Error;
use crate::input::RowMajor;
use crate::schedule::partition;

/// The rows that are gathered at a time, so that the cache lines being read and written stay in the first cache.
const GATHERED_ROWS: usize = 16;

impl<T: Scalar> RowMajor<'_, T> {
    /// A column-major copy, which the team makes.
    pub(crate) fn copy(self, executor: &mut Executor<'_, T>) -> Result<Mat<T>, Error> {
        let mut copy = executor.zeros(self.transpose.cols(), self.transpose.rows())?;
        transpose(executor, copy.as_mut(), self.transpose);
        Ok(copy)
    }

    /// `dst = factor·A·X`, which is the transpose of `factor·Xᵀ·Aᵀ`.
    pub(crate) fn multiply(
        self,
        executor: &mut Executor<'_, T>,
        dst: MatMut<'_, T>,
        factor: f64,
        x: MatRef<'_, T>,
    ) -> Result<(), Error> {
        let mut x_transpose = executor.zeros(x.cols(), x.rows())?;
        let mut product = executor.zeros(dst.cols(), dst.rows())?;
        transpose(executor, x_transpose.as_mut(), x);
        multiply(
            executor,
            product.as_mut(),
            Mode::Set,
            Lhs::new(x_transpose.as_ref()).scaled(factor),
            self.transpose,
        );
        transpose(executor, dst, product.as_ref());
        Ok(())
    }

    /// `dst = factor·Aᴴ·X`, which is the conjugate of `factor·Aᵀ·conj(X)`.
    pub(crate) fn multiply_adjoint(
        self,
        executor: &mut Executor<'_, T>,
        mut dst: MatMut<'_, T>,
        factor: f64,
        x: MatRef<'_, T>,
    ) -> Result<(), Error> {
        let lhs = Lhs::new(self.transpose).scaled(factor);
        if T::IS_COMPLEX {
            let conjugate = Mat::try_from_fn(x.rows(), x.cols(), |i, j| x[(i, j)].conjugate())?;
            multiply(executor, dst.as_mut(), Mode::Set, lhs, conjugate.as_ref());
            dst.columns_mut().flatten().for_each(|entry| *entry = entry.conjugate());
        } else {
            multiply(executor, dst, Mode::Set, lhs, x);
        }
        Ok(())
    }

    /// `dst = lhs·A[first.., picked]`. It multiplies by all the columns, and keeps the picked ones.
    pub(crate) fn multiply_from_left(
        self,
        executor: &mut Executor<'_, T>,
        dst: MatMut<'_, T>,
        lhs: Lhs<'_, T>,
        first: usize,
        picked: &[usize],
    ) -> Result<(), Error> {
        let mut x = executor.zeros(lhs.cols(), lhs.rows())?;
        lhs.adjoint().copy_to(x.as_mut());
        x.as_mut_slice().iter_mut().for_each(|entry| *entry = entry.conjugate());
        let mut product = executor.zeros(self.transpose.rows(), x.cols())?;
        multiply(executor, product.as_mut(), Mode::Set, self.transpose.block(.., first..), x.as_ref());
        RowMajor { transpose: product.as_ref() }.gather(executor, dst, 0, picked, 1.0);
        Ok(())
    }

    /// Fills `to` with the top of `factor·A[first.., picked]`.
    pub(crate) fn gather(
        self,
        executor: &mut Executor<'_, T>,
        to: MatMut<'_, T>,
        first: usize,
        picked: &[usize],
        factor: f64,
    ) {
        for_blocks(executor, to, 1, &|rows, cols, block| {
            self.gather_block(block, first + rows.start, &picked[cols], factor)
        });
    }

    /// The same on one worker.
    pub(crate) fn gather_block(self, mut to: MatMut<'_, T>, first: usize, picked: &[usize], factor: f64) {
        if let Some(&left) =
            picked.first().filter(|_| factor == 1.0 && picked.is_sorted_by(|&i, &j| j == i + 1))
        {
            return to.copy_transpose_from(
                self.transpose.block(left..left + picked.len(), first..first + to.rows()),
            );
        }
        for band in partition::fixed(to.rows(), GATHERED_ROWS) {
            let rows = self.transpose.block(.., first + band.start..first + band.end);
            for (column, &j) in to.columns_mut().zip(picked) {
                column[band.clone()]
                    .iter_mut()
                    .zip(rows.columns())
                    .for_each(|(to, row)| *to = row[j].scaled(factor));
            }
        }
    }
}

fn transpose<T: Scalar>(executor: &mut Executor<'_, T>, to: MatMut<'_, T>, from: MatRef<'_, T>) {
    for_blocks(executor, to, 1, &|rows, cols, mut block| block.copy_transpose_from(from.block(cols, rows)));
}
