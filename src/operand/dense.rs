//! A dense matrix that is stored column after column.

use rqrcp_kernels::product::{Lhs, Mode, Rhs};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::{Matrix, Outcome, Part};
use crate::held::Held;
use crate::plan::Context;
use crate::steps::entrywise::gather_block;

impl<T: Scalar> Matrix<T> for Held<'_, T> {
    fn shape(&self) -> (usize, usize) {
        (self.as_ref().rows(), self.as_ref().cols())
    }

    fn read_tile(&self, to: MatMut<'_, T>, part: Part<'_>) {
        let band = self.as_ref().block(part.first..part.first + to.rows(), ..);
        gather_block(to, band, part.picked, part.factor);
    }

    fn multiply(
        &self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        factor: f64,
        x: MatRef<'_, T>,
    ) -> Outcome {
        context.multiply(dst, Mode::Set, Lhs::new(self.as_ref()).scaled(factor), x);
        Ok(())
    }

    fn multiply_from_left(
        &self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        lhs: Lhs<'_, T>,
        part: Part<'_>,
    ) -> Outcome {
        let rows = self.as_ref().block(context.processes.local(part.first).., ..);
        context.multiply(dst, Mode::Set, lhs.scaled(part.factor), Rhs::gather(rows, part.picked));
        Ok(())
    }

    fn copy_rows(&self, _: &mut Context<'_, T>, picked: &[usize]) -> Outcome<Mat<T>> {
        Ok(Mat::try_from_fn(picked.len(), self.shape().1, |i, j| self.as_ref()[(picked[i], j)])?)
    }

    fn stored_norms(&self, context: &mut Context<'_, T>) -> Option<Vec<f64>> {
        Some(context.column_norms(self.as_ref().into()))
    }
}
