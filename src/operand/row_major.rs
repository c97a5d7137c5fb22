//! A dense matrix that is stored row after row. It is read where it lies, through the column-major view of `Aᵀ`.

use rqrcp_kernels::product::{Lhs, Mode};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::{Matrix, Outcome, Part};
use crate::plan::Context;
use crate::schedule::partition;
use crate::steps::Executor;
use crate::steps::entrywise::for_blocks;
use crate::steps::product::multiply;
use crate::tuning;

#[derive(Clone, Copy, Debug)]
pub(crate) struct RowMajor<'a, T: Scalar> {
    pub(crate) transpose: MatRef<'a, T>,
}

impl<T: Scalar> Matrix<T> for RowMajor<'_, T> {
    fn shape(&self) -> (usize, usize) {
        (self.transpose.cols(), self.transpose.rows())
    }

    fn read_tile(&self, mut to: MatMut<'_, T>, Part { first, picked, factor }: Part<'_>) {
        let rows = self.transpose.block(.., first..first + to.rows());
        if let Some(&left) =
            picked.first().filter(|_| factor == 1.0 && picked.is_sorted_by(|&i, &j| j == i + 1))
        {
            return to.copy_transpose_from(rows.block(left..left + picked.len(), ..));
        }
        for band in partition::fixed(to.rows(), tuning::GATHERED_ROWS) {
            for (column, &j) in to.columns_mut().zip(picked) {
                let entries = column[band.clone()].iter_mut().zip(rows.block(.., band.clone()).columns());
                entries.for_each(|(to, row)| *to = row[j].scaled(factor));
            }
        }
    }

    /// `A·X` is the transpose of `Xᵀ·Aᵀ`.
    fn multiply(
        &self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        factor: f64,
        x: MatRef<'_, T>,
    ) -> Outcome {
        let executor = &mut context.executor;
        let (x, mut product) = (transposed(executor, x)?, executor.zeros(dst.cols(), dst.rows())?);
        multiply(executor, product.as_mut(), Mode::Set, Lhs::new(x.as_ref()).scaled(factor), self.transpose);
        transpose(executor, dst, product.as_ref());
        Ok(())
    }

    /// It multiplies by all the columns, and keeps the picked ones.
    fn multiply_from_left(
        &self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        lhs: Lhs<'_, T>,
        part: Part<'_>,
    ) -> Outcome {
        let mut x = context.executor.zeros(lhs.cols(), lhs.rows())?;
        lhs.scaled(part.factor).adjoint().copy_to(x.as_mut());
        x.as_mut_slice().iter_mut().for_each(|entry| *entry = entry.conjugate());
        let (rows, mut product) =
            (self.transpose.block(.., part.first..), context.executor.zeros(self.shape().1, x.cols())?);
        context.multiply(product.as_mut(), Mode::Set, rows, x.as_ref());
        RowMajor { transpose: product.as_ref() }.gather(context, dst, Part::new(0, part.picked, 1.0))
    }

    fn copy_rows(&self, _: &mut Context<'_, T>, picked: &[usize]) -> Outcome<Mat<T>> {
        Ok(Mat::try_from_fn(picked.len(), self.shape().1, |i, j| self.transpose[(j, picked[i])])?)
    }
}

/// A copy of `Aᵀ`.
pub(super) fn transposed<T: Scalar>(executor: &mut Executor<'_, T>, a: MatRef<'_, T>) -> Outcome<Mat<T>> {
    let mut copy = executor.zeros(a.cols(), a.rows())?;
    transpose(executor, copy.as_mut(), a);
    Ok(copy)
}

fn transpose<T: Scalar>(executor: &mut Executor<'_, T>, to: MatMut<'_, T>, from: MatRef<'_, T>) {
    for_blocks(executor, to, 1, &|rows, cols, mut block| block.copy_transpose_from(from.block(cols, rows)));
}
