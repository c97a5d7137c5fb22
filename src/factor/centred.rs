//! A matrix less the mean of each column, which is never stored.
//!
//! A dense matrix has the means taken off each tile as it is read. However large they are, that loses nothing. For any
//! other, `(A − 1·μᵀ)·X` is `A·X − 1·(μᵀ·X)`, which is accurate while the means are no larger than the spread around them.

use std::ops::Range;

use rqrcp_kernels::product::{Lhs, Mode, Rhs};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::Context;
use crate::Error;
use crate::input::Operand;
use crate::phases::entrywise::{copy, for_blocks};
use crate::phases::product::multiply;
use crate::phases::tiles;

/// The methods are those of [`Operand`].
#[derive(Debug)]
pub(crate) struct Centred<'a, T: Scalar> {
    pub(crate) uncentred: Operand<'a, T>,
    /// Each mean is the sum of two numbers, since a large one's rounding error may be large beside the spread.
    pub(crate) means: Vec<[T; 2]>,
}

impl<T: Scalar> Centred<'_, T> {
    /// Centres a `tile` of `factor·A[.., picked]`.
    pub(super) fn subtract(&self, mut tile: MatMut<'_, T>, picked: &[usize], factor: f64) {
        for (column, &j) in tile.columns_mut().zip(picked) {
            let [high, low] = self.means[j].map(|part| part.scaled(factor));
            column.iter_mut().for_each(|entry| *entry = *entry - high - low);
        }
    }

    /// A row with the means of the `picked` columns, times `factor`.
    fn mean_row(&self, picked: &[usize], factor: f64) -> Result<Mat<T>, Error> {
        Ok(Mat::try_from_fn(1, picked.len(), |_, j| {
            (self.means[picked[j]][0] + self.means[picked[j]][1]).scaled(factor)
        })?)
    }

    pub(super) fn multiply(
        &self,
        context: &mut Context<'_, T>,
        mut dst: MatMut<'_, T>,
        factor: f64,
        x: MatRef<'_, T>,
    ) -> Result<(), Error> {
        let all: Vec<usize> = (0..x.rows()).collect();
        if self.uncentred.is_dense() {
            let read = |tile: MatMut<'_, T>, top: usize, cols: Range<usize>| {
                Operand::Centred(self).read_tile(tile, top, &all[cols], factor);
            };
            tiles::multiply(&mut context.executor, dst, &read, x);
            return Ok(());
        }
        self.uncentred.multiply(context, dst.as_mut(), factor, x)?;
        let mut shifts = Mat::try_zeros(1, x.cols())?;
        multiply(&mut context.executor, shifts.as_mut(), Mode::Set, self.mean_row(&all, factor)?.as_ref(), x);
        for_blocks(&mut context.executor, dst, 0, &|_, cols, mut block| {
            for (column, &shift) in block.columns_mut().zip(&shifts.as_slice()[cols]) {
                column.iter_mut().for_each(|entry| *entry -= shift);
            }
        });
        Ok(())
    }

    pub(super) fn multiply_from_left(
        &self,
        context: &mut Context<'_, T>,
        mut dst: MatMut<'_, T>,
        lhs: Lhs<'_, T>,
        first: usize,
        picked: &[usize],
    ) -> Result<(), Error> {
        if self.uncentred.is_dense() {
            let read = |tile: MatMut<'_, T>, top: usize, cols: Range<usize>| {
                Operand::Centred(self).read_tile(tile, first + top, &picked[cols], 1.0);
            };
            tiles::multiply_from_left(&mut context.executor, dst, lhs, &read);
            return Ok(());
        }
        self.uncentred.multiply_from_left(context, dst.as_mut(), lhs, first, picked);
        let (mut sums, ones) =
            (Mat::try_zeros(lhs.rows(), 1)?, Mat::try_from_fn(lhs.cols(), 1, |_, _| T::ONE)?);
        multiply(&mut context.executor, sums.as_mut(), Mode::Set, lhs, ones.as_ref());
        multiply(
            &mut context.executor,
            dst,
            Mode::Subtract,
            sums.as_ref(),
            self.mean_row(picked, 1.0)?.as_ref(),
        );
        context.monitor.check()
    }

    pub(super) fn gather(
        &self,
        context: &mut Context<'_, T>,
        mut to: MatMut<'_, T>,
        first: usize,
        picked: &[usize],
        factor: f64,
    ) {
        self.uncentred.gather(context, to.as_mut(), first, picked, factor);
        for_blocks(&mut context.executor, to, 0, &|_, cols, block| {
            self.subtract(block, &picked[cols], factor)
        });
    }

    /// For a matrix that is not dense. The means are one more term of `Y·W`.
    pub(super) fn difference_norms(
        &self,
        context: &mut Context<'_, T>,
        first: usize,
        picked: &[usize],
        factor: f64,
        y: MatRef<'_, T>,
        w: Rhs<'_, T>,
    ) -> Result<Vec<f64>, Error> {
        let (mut wider, means) = (context.zeros(y.rows(), y.cols() + 1)?, self.mean_row(picked, factor)?);
        copy(&mut context.executor, wider.block_mut(.., 1..), y);
        wider.col_mut(0).fill(T::ONE);
        let taller =
            Mat::try_from_fn(
                wider.cols(),
                w.cols(),
                |i, j| if i == 0 { means[(0, j)] } else { w.col(j)[i - 1] },
            )?;
        Ok(self.uncentred.difference_norms(
            context,
            first,
            picked,
            factor,
            wider.as_ref(),
            taller.as_ref().into(),
        ))
    }
}
