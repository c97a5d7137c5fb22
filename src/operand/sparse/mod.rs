//! A sparse matrix, which is stored both by columns and by rows.

mod distance;
pub(crate) mod product;

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::product::{Lhs, Rhs};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::{Matrix, Outcome, Part};
use crate::error::{refuse, require_rows};
use crate::meter::Cost;
use crate::plan::{Context, Kind, Setup};
use crate::processes::Processes;
use crate::schedule::partition;
use crate::sparse::Compressed;
use crate::{Options, Sparse, Workspace, tuning};

impl<T: Scalar> Matrix<T> for Sparse<T> {
    fn shape(&self) -> (usize, usize) {
        (self.rows(), self.cols())
    }

    fn kind(&self) -> Kind {
        Kind::Sparse
    }

    fn read_tile(&self, mut to: MatMut<'_, T>, Part { first, picked, factor }: Part<'_>) {
        for (column, &j) in to.columns_mut().zip(picked) {
            column.fill(T::ZERO);
            let entries = self.columns.column(j, first..first + column.len());
            entries.for_each(|(i, value)| column[i] = value.scaled(factor));
        }
    }

    fn multiply(
        &self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        factor: f64,
        x: MatRef<'_, T>,
    ) -> Outcome {
        product::multiply_adjoint(&mut context.executor, dst, &self.adjoint, factor, x)
    }

    fn multiply_adjoint(
        &self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        factor: f64,
        x: MatRef<'_, T>,
    ) -> Outcome {
        product::multiply_adjoint(&mut context.executor, dst, &self.columns, factor, x)
    }

    fn multiply_from_left(
        &self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        lhs: Lhs<'_, T>,
        part: Part<'_>,
    ) -> Outcome {
        let Part { first, picked, factor } = part;
        product::multiply_from_left(
            &mut context.executor,
            dst,
            lhs.scaled(factor),
            &self.columns,
            first,
            picked,
        )
    }

    fn copy_rows(&self, _: &mut Context<'_, T>, picked: &[usize]) -> Outcome<Mat<T>> {
        let mut rows = Mat::try_zeros(picked.len(), self.cols())?;
        for (place, &i) in picked.iter().enumerate() {
            self.adjoint
                .column(i, 0..self.cols())
                .for_each(|(j, value)| rows[(place, j)] = value.conjugate());
        }
        Ok(rows)
    }

    fn difference_norms(
        &self,
        context: &mut Context<'_, T>,
        part: Part<'_>,
        y: MatRef<'_, T>,
        w: Rhs<'_, T>,
    ) -> Outcome<Vec<f64>> {
        if tuning::measures_by_gram(w.cols(), y.cols()) {
            distance::difference_norms(&mut context.executor, &self.columns, part, y, w)
        } else {
            <dyn Matrix<T>>::norms_of_few(self, context, part, y, w)
        }
    }

    fn stored_norms(&self, context: &mut Context<'_, T>) -> Option<Vec<f64>> {
        let (s, mut norms) = (&self.columns, vec![0.0; self.cols()]);
        let workers = context.executor.workers_for(Cost::pass::<T>(s.len()));
        let pieces = product::balanced(s.cols(), workers, |j| s.span(j).len());
        context.executor.run(workers, &mut partition::slice(&mut norms, &pieces), |worker, (cols, norms)| {
            for (j, length) in cols.clone().zip(norms.iter_mut()) {
                *length = norm(worker.backend(), &s.entries().values[s.span(j)]);
                worker.count(Cost::pass::<T>(s.span(j).len()));
            }
        });
        Some(norms)
    }
}

/// `Y = Sᴴ·X`, as a call of its own on the shared team.
pub(crate) fn multiply_alone<T: Scalar>(s: &Compressed<T>, x: MatRef<'_, T>, y: MatMut<'_, T>) -> Outcome {
    require_rows(s.rows(), x.rows())?;
    require_rows(s.cols(), y.rows())?;
    refuse(&[(x.cols() != y.cols(), "y", "a matrix with as many columns as x")])?;
    let (setup, mut workspace) = (Setup::new(&Options::new())?, Workspace::new());
    let mut context =
        Context::new(&setup, &mut workspace, Processes::ALONE, 16.0 * s.len() as f64 * x.cols() as f64);
    product::multiply_adjoint(&mut context.executor, y, s, 1.0, x)
}
