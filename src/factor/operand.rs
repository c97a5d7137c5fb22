//! The ways in which the methods that leave `A` as it is read it, for each kind of matrix.
//!
//! `factor` is the power of two that scales `A`, and `first` is a row of the whole matrix. Only a dense
//! matrix can be shared among processes.
//!
//! A step that is called from within the factorization's loop cannot return an error. It gives zeros
//! instead, and leaves the error with the [`Monitor`](super::monitor::Monitor), where the loop finds it before
//! its next block. The caller's operator is not called again after that.

use std::ops::Range;

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::product::{Lhs, Mode, Rhs};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::{Context, Setup};
use crate::error::require_rows;
use crate::input::Operand;
use crate::phases::entrywise::{self, copy_adjoint, fill};
use crate::phases::product::multiply;
use crate::phases::{implicit, residual, sparse, sparse_distance};
use crate::processes::Processes;
use crate::schedule::partition;
use crate::sparse::Compressed;
use crate::{Error, Options, Workspace};

/// The columns of a sparse or implicit matrix that are made dense at a time.
const FORMED_COLS: usize = 32;

impl<T: Scalar> Operand<'_, T> {
    /// Refuses an implicit matrix whose two products do not belong together.
    pub(crate) fn check_adjoint(&self, context: &mut Context<'_, T>) -> Result<(), Error> {
        let Self::Implicit(a) = self else { return Ok(()) };
        let discrepancy = a.adjoint_discrepancy(&mut context.executor)?;
        // An operator may well be less accurate than one product, as when it solves a system.
        if discrepancy > T::EPSILON.cbrt() { Err(Error::AdjointMismatch { discrepancy }) } else { Ok(()) }
    }

    /// `dst = factor·A·X`.
    pub(crate) fn multiply(
        &self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        factor: f64,
        x: MatRef<'_, T>,
    ) -> Result<(), Error> {
        match self {
            Self::Dense(a) => {
                multiply(&mut context.executor, dst, Mode::Set, Lhs::new(a.as_ref()).scaled(factor), x)
            }
            Self::RowMajor(a) => a.multiply(&mut context.executor, dst, factor, x)?,
            Self::Sparse(a) => sparse::multiply_adjoint(&mut context.executor, dst, &a.adjoint, factor, x)?,
            Self::Implicit(a) => context
                .monitor
                .check()
                .and_then(|()| a.multiply(&mut context.executor, dst, false, factor, x))?,
            Self::Centred(a) => a.multiply(context, dst, factor, x)?,
        }
        Ok(())
    }

    /// `dst = factor·Aᴴ·X`, over the rows of all processes.
    pub(crate) fn multiply_adjoint(
        &self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        factor: f64,
        x: MatRef<'_, T>,
    ) -> Result<(), Error> {
        let lhs = Lhs::new(x).adjoint().scaled(factor);
        match self {
            Self::Dense(a) => by_rows(context, dst, |context, rows| {
                multiply(&mut context.executor, rows, Mode::Set, lhs, a.as_ref());
                Ok(())
            }),
            Self::Centred(a) => by_rows(context, dst, |context, rows| {
                a.multiply_from_left(context, rows, lhs, 0, &Vec::from_iter(0..self.shape().1))
            }),
            Self::RowMajor(a) => a.multiply_adjoint(&mut context.executor, dst, factor, x),
            Self::Sparse(a) => sparse::multiply_adjoint(&mut context.executor, dst, &a.columns, factor, x),
            Self::Implicit(a) => {
                context.monitor.check().and_then(|()| a.multiply(&mut context.executor, dst, true, factor, x))
            }
        }
    }

    /// `dst = lhs·A[first.., picked]`, over this process's rows.
    pub(crate) fn multiply_from_left(
        &self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        lhs: Lhs<'_, T>,
        first: usize,
        picked: &[usize],
    ) {
        or_zeros(context, dst, |context, dst| match self {
            Self::Dense(a) => {
                let rows = a.as_ref().block(context.processes.local(first).., ..);
                multiply(&mut context.executor, dst, Mode::Set, lhs, Rhs::gather(rows, picked));
                Ok(())
            }
            Self::Centred(a) => a.multiply_from_left(context, dst, lhs, first, picked),
            Self::RowMajor(a) => a.multiply_from_left(&mut context.executor, dst, lhs, first, picked),
            Self::Sparse(a) => {
                sparse::multiply_from_left(&mut context.executor, dst, lhs, &a.columns, first, picked)
            }
            Self::Implicit(a) => context
                .monitor
                .check()
                .and_then(|()| a.multiply_from_left(&mut context.executor, dst, lhs, first, picked)),
        });
    }

    /// Fills `to` with the top of `factor·A[first.., picked]`.
    pub(crate) fn gather(
        &self,
        context: &mut Context<'_, T>,
        to: MatMut<'_, T>,
        first: usize,
        picked: &[usize],
        factor: f64,
    ) {
        or_zeros(context, to, |context, to| {
            match self {
                Self::Dense(a) => {
                    let top = context.processes.local(first);
                    let rows = a.as_ref().block(top..top + to.rows(), ..);
                    entrywise::gather(&mut context.executor, to, rows, picked, factor);
                }
                Self::Centred(a) => a.gather(context, to, first, picked, factor),
                Self::RowMajor(a) => a.gather(&mut context.executor, to, first, picked, factor),
                Self::Sparse(a) => {
                    sparse::gather(&mut context.executor, to, &a.columns, first, picked, factor)
                }
                Self::Implicit(a) => context
                    .monitor
                    .check()
                    .and_then(|()| a.gather(&mut context.executor, to, first, picked, factor))?,
            }
            Ok(())
        });
    }

    /// The same on one worker, for a matrix that [is dense](Self::is_dense). `first` counts this process's rows.
    pub(crate) fn read_tile(&self, mut to: MatMut<'_, T>, first: usize, picked: &[usize], factor: f64) {
        match self {
            Self::Dense(a) => {
                let band = a.as_ref().block(first..first + to.rows(), ..);
                entrywise::gather_block(to, band, picked, factor);
            }
            Self::RowMajor(a) => a.gather_block(to, first, picked, factor),
            Self::Centred(a) => {
                a.uncentred.read_tile(to.as_mut(), first, picked, factor);
                a.subtract(to, picked, factor);
            }
            Self::Sparse(_) | Self::Implicit(_) => unreachable!("only a dense matrix is read in tiles"),
        }
    }

    /// `factor·A[:, picked]`.
    pub(crate) fn columns(
        &self,
        context: &mut Context<'_, T>,
        picked: &[usize],
        factor: f64,
    ) -> Result<Mat<T>, Error> {
        let mut columns = Mat::try_zeros(self.shape().0, picked.len())?;
        self.gather(context, columns.as_mut(), 0, picked, factor);
        context.monitor.check().map(|()| columns)
    }

    /// `factor·A[picked, :]`, on one process.
    pub(crate) fn rows(
        &self,
        context: &mut Context<'_, T>,
        picked: &[usize],
        factor: f64,
    ) -> Result<Mat<T>, Error> {
        let cols = self.shape().1;
        let mut rows = match self {
            Self::Dense(a) => Mat::try_from_fn(picked.len(), cols, |i, j| a.as_ref()[(picked[i], j)])?,
            Self::Centred(a) => {
                let mut rows = a.uncentred.rows(context, picked, 1.0)?;
                a.subtract(rows.as_mut(), &Vec::from_iter(0..cols), 1.0);
                rows
            }
            Self::RowMajor(a) => Mat::try_from_fn(picked.len(), cols, |i, j| a.transpose[(j, picked[i])])?,
            Self::Sparse(a) => {
                let mut columns = Mat::try_zeros(cols, picked.len())?;
                sparse::gather(&mut context.executor, columns.as_mut(), &a.adjoint, 0, picked, 1.0);
                context.adjoint(columns.as_ref())?
            }
            Self::Implicit(a) => {
                context.monitor.check().and_then(|()| a.rows(&mut context.executor, picked))?
            }
        };
        rows.as_mut_slice().iter_mut().for_each(|entry| *entry = entry.scaled(factor));
        Ok(rows)
    }

    /// The norm of each column. Those of an implicit matrix are estimates.
    pub(crate) fn column_norms(&self, context: &mut Context<'_, T>) -> Vec<f64> {
        match self {
            Self::Dense(a) => context.column_norms(a.as_ref().into()),
            Self::Sparse(a) => sparse::column_norms(&mut context.executor, &a.columns),
            Self::RowMajor(_) | Self::Implicit(_) | Self::Centred(_) => {
                let (y, w) = (Mat::zeros(self.shape().0, 0), Mat::zeros(0, self.shape().1));
                self.difference_norms(
                    context,
                    0,
                    &Vec::from_iter(0..w.cols()),
                    1.0,
                    y.as_ref(),
                    w.as_ref().into(),
                )
            }
        }
    }

    /// The column norms of `factor·A[first.., picked] − Y·W`. Those of an implicit matrix are estimates.
    pub(crate) fn difference_norms(
        &self,
        context: &mut Context<'_, T>,
        first: usize,
        picked: &[usize],
        factor: f64,
        y: MatRef<'_, T>,
        w: Rhs<'_, T>,
    ) -> Vec<f64> {
        let norms = match self {
            _ if self.is_dense() => {
                let first = context.processes.local(first);
                let read = |tile: MatMut<'_, T>, top: usize, cols: Range<usize>| {
                    self.read_tile(tile, first + top, &picked[cols], factor);
                };
                let mut norms = residual::difference_norms(&mut context.executor, &read, y, w);
                context.combine(&mut norms, f64::hypot);
                Ok(norms)
            }
            Self::Centred(a) => a.difference_norms(context, first, picked, factor, y, w),
            Self::Sparse(a) if picked.len() > 8 * y.cols() => sparse_distance::difference_norms(
                &mut context.executor,
                &a.columns,
                first,
                picked,
                factor,
                y,
                w,
            ),
            Self::Implicit(a) if picked.len() > implicit::PROBES => {
                let seed = context.seeds.draw();
                context.monitor.check().and_then(|()| {
                    a.difference_norms(&mut context.executor, seed, (first, picked), factor, y, w)
                })
            }
            _ => self.norms_of_few(context, first, picked, factor, y, w),
        };
        norms.unwrap_or_else(|error| {
            context.monitor.fail(error);
            vec![0.0; picked.len()]
        })
    }

    /// `‖factor·A − Y·W‖` in the Frobenius norm.
    pub(crate) fn distance(
        &self,
        context: &mut Context<'_, T>,
        factor: f64,
        y: MatRef<'_, T>,
        w: MatRef<'_, T>,
    ) -> Result<f64, Error> {
        let norms = self.difference_norms(context, 0, &Vec::from_iter(0..w.cols()), factor, y, w.into());
        context.monitor.check().map(|()| norm(context.backend(), &norms))
    }

    /// The norms of a difference by forming its columns, which is the cheapest way for a few.
    fn norms_of_few(
        &self,
        context: &mut Context<'_, T>,
        first: usize,
        picked: &[usize],
        factor: f64,
        y: MatRef<'_, T>,
        w: Rhs<'_, T>,
    ) -> Result<Vec<f64>, Error> {
        let (mut norms, mut columns) = (Vec::new(), Mat::default());
        for places in partition::fixed(picked.len(), FORMED_COLS) {
            columns.try_reshape(y.rows(), places.len())?;
            self.gather(context, columns.as_mut(), first, &picked[places.clone()], factor);
            multiply(
                &mut context.executor,
                columns.as_mut(),
                Mode::Subtract,
                y,
                w.block(0..w.rows(), places),
            );
            norms.extend(entrywise::column_norms(&mut context.executor, columns.as_ref().into()));
        }
        Ok(norms)
    }

    /// The work of a product with one vector, as the flops that a dense matrix would do in that time.
    #[cfg(feature = "svd")]
    pub(crate) fn flops_per_vector(&self, rows: usize) -> usize {
        match self {
            Self::Sparse(a) => 16 * a.entries() + 256 * (a.rows() + a.cols()),
            Self::Centred(a) => a.uncentred.flops_per_vector(rows),
            _ => rows.saturating_mul(2 * self.shape().1),
        }
    }
}

/// Lets `step` form this process's part of `dstᴴ`. With a row for each vector, a product reads `A` where it lies.
fn by_rows<T: Scalar>(
    context: &mut Context<'_, T>,
    dst: MatMut<'_, T>,
    step: impl FnOnce(&mut Context<'_, T>, MatMut<'_, T>) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut rows = context.zeros(dst.cols(), dst.rows())?;
    step(context, rows.as_mut())?;
    context.sum(rows.as_mut_slice());
    copy_adjoint(&mut context.executor, dst, rows.as_ref());
    Ok(())
}

/// Lets `step` fill `dst`. If it fails, `dst` is zero and the monitor has the error.
fn or_zeros<T: Scalar>(
    context: &mut Context<'_, T>,
    mut dst: MatMut<'_, T>,
    step: impl FnOnce(&mut Context<'_, T>, MatMut<'_, T>) -> Result<(), Error>,
) {
    if let Err(error) = step(context, dst.as_mut()) {
        context.monitor.fail(error);
        fill(&mut context.executor, dst, T::ZERO);
    }
}

/// `Y = Sᴴ·X`, as a call of its own on the shared team.
pub(crate) fn sparse_product<T: Scalar>(
    s: &Compressed<T>,
    x: MatRef<'_, T>,
    y: MatMut<'_, T>,
) -> Result<(), Error> {
    require_rows(s.rows(), x.rows())?;
    require_rows(s.cols(), y.rows())?;
    if x.cols() != y.cols() {
        return Err(Error::InvalidOption { name: "y", requirement: "a matrix with as many columns as x" });
    }
    let (setup, mut workspace) = (Setup::new(&Options::new())?, Workspace::new());
    let flops = 16.0 * s.len() as f64 * x.cols() as f64;
    sparse::multiply_adjoint(
        &mut Context::new(&setup, &mut workspace, Processes::ALONE, flops).executor,
        y,
        s,
        1.0,
        x,
    )
}
