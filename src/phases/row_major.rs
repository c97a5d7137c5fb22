//! Reading a row-major matrix `A` where it lies, through the column-major view of `Aᵀ`.

use rqrcp_kernels::product::{Lhs, Mode};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::entrywise::for_blocks;
use super::product::multiply;
use crate::Error;
use crate::input::RowMajor;
use crate::schedule::{Context, partition};

/// The rows that are gathered at a time, so that the cache lines being read and written stay in the first cache.
const GATHERED_ROWS: usize = 16;

impl<T: Scalar> RowMajor<'_, T> {
    /// A column-major copy, which the team makes.
    pub(crate) fn copy(self, context: &mut Context<'_, T>) -> Result<Mat<T>, Error> {
        let mut copy: Mat<T> = context.zeros(self.transpose.cols(), self.transpose.rows())?;
        transpose(context, copy.as_mut(), self.transpose);
        Ok(copy)
    }

    /// `dst = factor·A·X`, which is the transpose of `factor·Xᵀ·Aᵀ`.
    pub(super) fn multiply(
        self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        factor: f64,
        x: MatRef<'_, T>,
    ) -> Result<(), Error> {
        let mut x_transpose: Mat<T> = context.zeros(x.cols(), x.rows())?;
        let mut product: Mat<T> = context.zeros(dst.cols(), dst.rows())?;
        transpose(context, x_transpose.as_mut(), x);
        multiply(
            context,
            product.as_mut(),
            Mode::Set,
            Lhs::new(x_transpose.as_ref()).scaled(factor),
            self.transpose,
        );
        transpose(context, dst, product.as_ref());
        Ok(())
    }

    /// `dst = factor·Aᴴ·X`, which is the conjugate of `factor·Aᵀ·conj(X)`.
    pub(super) fn multiply_adjoint(
        self,
        context: &mut Context<'_, T>,
        mut dst: MatMut<'_, T>,
        factor: f64,
        x: MatRef<'_, T>,
    ) -> Result<(), Error> {
        let lhs: Lhs<'_, T> = Lhs::new(self.transpose).scaled(factor);
        if T::IS_COMPLEX {
            let conjugate: Mat<T> = Mat::try_from_fn(x.rows(), x.cols(), |i, j| x[(i, j)].conjugate())?;
            multiply(context, dst.as_mut(), Mode::Set, lhs, conjugate.as_ref());
            dst.columns_mut().flatten().for_each(|entry| *entry = entry.conjugate());
        } else {
            multiply(context, dst, Mode::Set, lhs, x);
        }
        Ok(())
    }

    /// `dst = lhs·A[first.., picked]`. It multiplies by all the columns, and keeps the picked ones.
    pub(super) fn multiply_from_left(
        self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        lhs: Lhs<'_, T>,
        first: usize,
        picked: &[usize],
    ) -> Result<(), Error> {
        let mut x: Mat<T> = context.zeros(lhs.cols(), lhs.rows())?;
        lhs.adjoint().copy_to(x.as_mut());
        x.as_mut_slice().iter_mut().for_each(|entry| *entry = entry.conjugate());
        let mut product: Mat<T> = context.zeros(self.transpose.rows(), x.cols())?;
        multiply(context, product.as_mut(), Mode::Set, self.transpose.block(.., first..), x.as_ref());
        RowMajor { transpose: product.as_ref() }.gather(context, dst, 0, picked, 1.0);
        Ok(())
    }

    /// Fills `to` with the top of `factor·A[first.., picked]`.
    pub(super) fn gather(
        self,
        context: &mut Context<'_, T>,
        to: MatMut<'_, T>,
        first: usize,
        picked: &[usize],
        factor: f64,
    ) {
        for_blocks(context, to, 1, |rows, cols, block| {
            self.gather_block(block, first + rows.start, &picked[cols], factor)
        });
    }

    /// The same on one worker.
    pub(super) fn gather_block(self, mut to: MatMut<'_, T>, first: usize, picked: &[usize], factor: f64) {
        for band in partition::fixed(to.rows(), GATHERED_ROWS) {
            let rows: MatRef<'_, T> = self.transpose.block(.., first + band.start..first + band.end);
            for (column, &j) in to.columns_mut().zip(picked) {
                column[band.clone()]
                    .iter_mut()
                    .zip(rows.columns())
                    .for_each(|(to, row)| *to = row[j].scaled(factor));
            }
        }
    }
}

fn transpose<T: Scalar>(context: &mut Context<'_, T>, to: MatMut<'_, T>, from: MatRef<'_, T>) {
    for_blocks(context, to, 1, |rows, cols, mut block| block.copy_transpose_from(from.block(cols, rows)));
}
