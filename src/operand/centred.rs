//! A matrix less the mean of each column, which is never stored.
//!
//! A dense matrix has the means taken off each tile as it is read. However large they are, that loses nothing. For any
//! other, `(A − 1·μᵀ)·X` is `A·X − 1·(μᵀ·X)`, which is accurate while the means are no larger than the spread around them.

use rqrcp_kernels::product::{Lhs, Mode, Rhs};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::{Matrix, Operand, Outcome, Part, norms_by_tiles};
use crate::plan::{Context, Kind};
use crate::steps::entrywise::{copy, for_blocks};
use crate::steps::tiles;

#[derive(Debug)]
pub(crate) struct Centred<'a, T: Scalar> {
    pub(crate) uncentred: Operand<'a, T>,
    /// Each mean is the sum of two numbers, since a large one's rounding error may be large beside the spread.
    pub(crate) means: Vec<[T; 2]>,
}

impl<T: Scalar> Centred<'_, T> {
    /// Centres a `tile` of a `part`.
    fn subtract(&self, mut tile: MatMut<'_, T>, part: Part<'_>) {
        for (column, &j) in tile.columns_mut().zip(part.picked) {
            let [high, low] = self.means[j].map(|mean| mean.scaled(part.factor));
            column.iter_mut().for_each(|entry| *entry = *entry - high - low);
        }
    }

    /// A row with the means of a part.
    fn mean_row(&self, Part { picked, factor, .. }: Part<'_>) -> Outcome<Mat<T>> {
        let mean = |[high, low]: [T; 2]| (high + low).scaled(factor);
        Ok(Mat::try_from_fn(1, picked.len(), |_, j| mean(self.means[picked[j]]))?)
    }
}

impl<T: Scalar> Matrix<T> for Centred<'_, T> {
    fn shape(&self) -> (usize, usize) {
        self.uncentred.shape()
    }

    fn kind(&self) -> Kind {
        self.uncentred.kind()
    }

    fn read_tile(&self, mut to: MatMut<'_, T>, part: Part<'_>) {
        self.uncentred.read_tile(to.as_mut(), part);
        self.subtract(to, part);
    }

    fn multiply(
        &self,
        context: &mut Context<'_, T>,
        mut dst: MatMut<'_, T>,
        factor: f64,
        x: MatRef<'_, T>,
    ) -> Outcome {
        let all = Vec::from_iter(0..x.rows());
        let whole = Part::new(0, &all, factor);
        if self.uncentred.is_dense() {
            tiles::multiply(
                &mut context.executor,
                dst,
                &|tile, top, cols| self.read_tile(tile, whole.block(top, cols)),
                x,
            );
            return Ok(());
        }
        self.uncentred.multiply(context, dst.as_mut(), factor, x)?;
        let mut shifts = Mat::try_zeros(1, x.cols())?;
        context.multiply(shifts.as_mut(), Mode::Set, self.mean_row(whole)?.as_ref(), x);
        for_blocks(&mut context.executor, dst, 0, &|_, cols, mut block| {
            for (column, &shift) in block.columns_mut().zip(&shifts.as_slice()[cols]) {
                column.iter_mut().for_each(|entry| *entry -= shift);
            }
        });
        Ok(())
    }

    fn multiply_from_left(
        &self,
        context: &mut Context<'_, T>,
        mut dst: MatMut<'_, T>,
        lhs: Lhs<'_, T>,
        part: Part<'_>,
    ) -> Outcome {
        let (lhs, part) = (lhs.scaled(part.factor), Part { factor: 1.0, ..part });
        if self.uncentred.is_dense() {
            let read = |tile: MatMut<'_, T>, top, cols| self.read_tile(tile, part.block(top, cols));
            tiles::multiply_from_left(&mut context.executor, dst, lhs, &read);
            return Ok(());
        }
        self.uncentred.multiply_from_left(context, dst.as_mut(), lhs, part)?;
        let (mut sums, ones) =
            (Mat::try_zeros(lhs.rows(), 1)?, Mat::try_from_fn(lhs.cols(), 1, |_, _| T::ONE)?);
        context.multiply(sums.as_mut(), Mode::Set, lhs, ones.as_ref());
        context.multiply(dst, Mode::Subtract, sums.as_ref(), self.mean_row(part)?.as_ref());
        Ok(())
    }

    fn gather(&self, context: &mut Context<'_, T>, mut to: MatMut<'_, T>, part: Part<'_>) -> Outcome {
        self.uncentred.gather(context, to.as_mut(), part)?;
        for_blocks(&mut context.executor, to, 0, &|_, cols, block| self.subtract(block, part.block(0, cols)));
        Ok(())
    }

    fn copy_rows(&self, context: &mut Context<'_, T>, picked: &[usize]) -> Outcome<Mat<T>> {
        let mut rows = self.uncentred.copy_rows(context, picked)?;
        self.subtract(rows.as_mut(), Part::new(0, &Vec::from_iter(0..self.means.len()), 1.0));
        Ok(rows)
    }

    /// Unless the matrix is dense, the means are one more term of `Y·W`.
    fn difference_norms(
        &self,
        context: &mut Context<'_, T>,
        part: Part<'_>,
        y: MatRef<'_, T>,
        w: Rhs<'_, T>,
    ) -> Outcome<Vec<f64>> {
        if self.uncentred.is_dense() {
            return Ok(norms_by_tiles(context, &|tile, part| self.read_tile(tile, part), part, y, w));
        }
        let (mut wider, means) = (context.zeros(y.rows(), y.cols() + 1)?, self.mean_row(part)?);
        copy(&mut context.executor, wider.block_mut(.., 1..), y);
        wider.col_mut(0).fill(T::ONE);
        let entry = |i: usize, j: usize| if i == 0 { means[(0, j)] } else { w.col(j)[i - 1] };
        let taller = Mat::try_from_fn(wider.cols(), w.cols(), entry)?;
        self.uncentred.difference_norms(context, part, wider.as_ref(), taller.as_ref().into())
    }
}
