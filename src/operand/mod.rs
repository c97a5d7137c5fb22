//! The matrix of a call, and the few ways in which the methods that leave it as it is read it.
//!
//! Each kind of matrix has a file that implements [`Matrix`]. Throughout, `factor` is the power of two that scales `A`, and
//! `first` is a row of the whole matrix. Only a dense matrix can be shared among processes.

mod centred;
mod dense;
mod implicit;
mod row_major;
mod scan;
pub(crate) mod sparse;

use std::ops::{Deref, Range};

pub(crate) use centred::Centred;
pub(crate) use implicit::Implicit;
pub(crate) use row_major::RowMajor;
use rqrcp_kernels::norms::norm;
use rqrcp_kernels::product::{Lhs, Mode, Rhs};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};
pub(crate) use scan::{Scan, safe_factor, scan};

use crate::held::Held;
use crate::plan::{Context, Kind, Plan};
use crate::schedule::partition;
use crate::steps::entrywise::{column_norms, copy_adjoint, for_blocks};
use crate::steps::residual::difference_norms;
use crate::{Error, Options, Sparse, tuning};

/// `factor·A[first.., picked]`.
#[derive(Clone, Copy)]
pub(crate) struct Part<'a> {
    pub(crate) first: usize,
    pub(crate) picked: &'a [usize],
    pub(crate) factor: f64,
}

impl<'a> Part<'a> {
    pub(crate) fn new(first: usize, picked: &'a [usize], factor: f64) -> Self {
        Self { first, picked, factor }
    }

    /// Some of its `cols`, from so many rows further down.
    fn block(self, down: usize, cols: Range<usize>) -> Self {
        Self { first: self.first + down, picked: &self.picked[cols], ..self }
    }
}

/// A kind of matrix. The methods that are provided suit one whose entries are all at hand.
pub(crate) trait Matrix<T: Scalar>: Sync {
    /// Its rows on this process, and its columns.
    fn shape(&self) -> (usize, usize);

    fn kind(&self) -> Kind {
        Kind::Dense
    }

    /// Fills `to` with the top of a `part` on one worker, counting this process's rows. No implicit matrix is asked.
    fn read_tile(&self, to: MatMut<'_, T>, part: Part<'_>);

    /// `dst = factor·A·X`.
    fn multiply(
        &self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        factor: f64,
        x: MatRef<'_, T>,
    ) -> Outcome;

    /// `dst = lhs·part`, over this process's rows.
    fn multiply_from_left(
        &self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        lhs: Lhs<'_, T>,
        part: Part<'_>,
    ) -> Outcome;

    /// `dst = factor·Aᴴ·X`, over the rows of all processes. With a row for each vector, a product reads `A` where it lies.
    fn multiply_adjoint(
        &self,
        context: &mut Context<'_, T>,
        dst: MatMut<'_, T>,
        factor: f64,
        x: MatRef<'_, T>,
    ) -> Outcome {
        let (mut rows, all) = (context.zeros(dst.cols(), dst.rows())?, Vec::from_iter(0..dst.rows()));
        self.multiply_from_left(context, rows.as_mut(), Lhs::new(x).adjoint(), Part::new(0, &all, factor))?;
        context.sum(rows.as_mut_slice());
        copy_adjoint(&mut context.executor, dst, rows.as_ref());
        Ok(())
    }

    /// Fills `to` with the top of a `part`.
    fn gather(&self, context: &mut Context<'_, T>, to: MatMut<'_, T>, part: Part<'_>) -> Outcome {
        let part = Part { first: context.processes.local(part.first), ..part };
        let read = |rows: Range<usize>, cols, tile: MatMut<'_, T>| {
            self.read_tile(tile, part.block(rows.start, cols))
        };
        for_blocks(&mut context.executor, to, usize::from(self.kind() == Kind::Dense), &read);
        Ok(())
    }

    /// A copy of the `picked` rows, on one process.
    fn copy_rows(&self, context: &mut Context<'_, T>, picked: &[usize]) -> Outcome<Mat<T>>;

    /// The column norms of `part − Y·W`. Those of an implicit matrix are estimates.
    fn difference_norms(
        &self,
        context: &mut Context<'_, T>,
        part: Part<'_>,
        y: MatRef<'_, T>,
        w: Rhs<'_, T>,
    ) -> Outcome<Vec<f64>> {
        Ok(norms_by_tiles(context, &|tile, part| self.read_tile(tile, part), part, y, w))
    }

    /// The norm of each column, if it has a quicker way to them than that.
    fn stored_norms(&self, _context: &mut Context<'_, T>) -> Option<Vec<f64>> {
        None
    }
}

type Outcome<V = ()> = Result<V, Error>;

impl<T: Scalar> dyn Matrix<T> + '_ {
    pub(crate) fn is_dense(&self) -> bool {
        self.kind() == Kind::Dense
    }

    /// Checks the `options`, and resolves them for this matrix on one process.
    pub(crate) fn plan(&self, options: &Options) -> Outcome<Plan> {
        Plan::of::<T>(options, self.kind(), self.shape())
    }

    pub(crate) fn column_norms(&self, context: &mut Context<'_, T>) -> Outcome<Vec<f64>> {
        if let Some(norms) = self.stored_norms(context) {
            return Ok(norms);
        }
        let (y, w) = (Mat::zeros(self.shape().0, 0), Mat::zeros(0, self.shape().1));
        self.difference_norms(
            context,
            Part::new(0, &Vec::from_iter(0..w.cols()), 1.0),
            y.as_ref(),
            w.as_ref().into(),
        )
    }

    /// `factor·A[:, picked]`.
    pub(crate) fn columns(
        &self,
        context: &mut Context<'_, T>,
        picked: &[usize],
        factor: f64,
    ) -> Outcome<Mat<T>> {
        let mut columns = Mat::try_zeros(self.shape().0, picked.len())?;
        self.gather(context, columns.as_mut(), Part::new(0, picked, factor))?;
        context.monitor.check().map(|()| columns)
    }

    /// `factor·A[picked, :]`, on one process.
    pub(crate) fn rows(
        &self,
        context: &mut Context<'_, T>,
        picked: &[usize],
        factor: f64,
    ) -> Outcome<Mat<T>> {
        let mut rows = self.copy_rows(context, picked)?;
        rows.as_mut_slice().iter_mut().for_each(|entry| *entry = entry.scaled(factor));
        Ok(rows)
    }

    /// `‖factor·A − Y·W‖` in the Frobenius norm.
    pub(crate) fn distance(
        &self,
        context: &mut Context<'_, T>,
        factor: f64,
        y: MatRef<'_, T>,
        w: MatRef<'_, T>,
    ) -> Outcome<f64> {
        let norms =
            self.difference_norms(context, Part::new(0, &Vec::from_iter(0..w.cols()), factor), y, w.into())?;
        context.monitor.check().map(|()| norm(context.backend(), &norms))
    }

    /// The norms of a difference by forming its columns, which is the cheapest way for a few.
    fn norms_of_few(
        &self,
        context: &mut Context<'_, T>,
        part: Part<'_>,
        y: MatRef<'_, T>,
        w: Rhs<'_, T>,
    ) -> Outcome<Vec<f64>> {
        let (mut norms, mut columns) = (Vec::new(), Mat::default());
        for places in partition::fixed(part.picked.len(), tuning::FORMED_COLS) {
            columns.try_reshape(y.rows(), places.len())?;
            self.gather(context, columns.as_mut(), part.block(0, places.clone()))?;
            context.multiply(columns.as_mut(), Mode::Subtract, y, w.block(0..w.rows(), places));
            norms.extend(column_norms(&mut context.executor, columns.as_ref().into()));
        }
        Ok(norms)
    }
}

/// The column norms of `part − Y·W`, for a matrix that one can `read` a tile at a time.
fn norms_by_tiles<T: Scalar>(
    context: &mut Context<'_, T>,
    read: &(dyn Fn(MatMut<'_, T>, Part<'_>) + Sync),
    part: Part<'_>,
    y: MatRef<'_, T>,
    w: Rhs<'_, T>,
) -> Vec<f64> {
    let part = Part { first: context.processes.local(part.first), ..part };
    let mut norms =
        difference_norms(&mut context.executor, &|tile, top, cols| read(tile, part.block(top, cols)), y, w);
    context.combine(&mut norms, f64::hypot);
    norms
}

/// The matrix `A` of a call, of any kind.
#[derive(Debug)]
pub(crate) enum Operand<'a, T: Scalar> {
    Dense(Held<'a, T>),
    RowMajor(RowMajor<'a, T>),
    Sparse(&'a Sparse<T>),
    Implicit(Implicit<'a, T>),
    Centred(&'a Centred<'a, T>),
}

impl<'a, T: Scalar> Deref for Operand<'a, T> {
    type Target = dyn Matrix<T> + 'a;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Dense(a) => a,
            Self::RowMajor(a) => a,
            Self::Sparse(a) => *a,
            Self::Implicit(a) => a,
            Self::Centred(a) => *a,
        }
    }
}

impl<'a, T: Scalar> Operand<'a, T> {
    /// The same matrix, which then cannot be overwritten.
    pub(crate) fn borrowed(&self) -> Operand<'_, T> {
        match self {
            Self::Dense(a) => a.as_ref().into(),
            Self::RowMajor(a) => Operand::RowMajor(*a),
            Self::Sparse(a) => Operand::Sparse(a),
            Self::Implicit(a) => Operand::Implicit(a.borrowed()),
            Self::Centred(a) => Operand::Centred(a),
        }
    }

    /// A dense matrix in column-major order, into which the calling thread copies a row-major one.
    pub(crate) fn into_held(self) -> Outcome<Held<'a, T>> {
        match self {
            Self::Dense(a) => Ok(a),
            Self::RowMajor(RowMajor { transpose }) => {
                let mut copy = Mat::try_zeros(transpose.cols(), transpose.rows())?;
                copy.as_mut().copy_transpose_from(transpose);
                Ok(Held::Owned(copy))
            }
            Self::Sparse(_) | Self::Implicit(_) | Self::Centred(_) => Err(Error::NotDense),
        }
    }

    /// The same, but the team makes the copy.
    pub(crate) fn column_major(self, context: &mut Context<'_, T>) -> Outcome<Held<'a, T>> {
        let Self::RowMajor(a) = self else { return self.into_held() };
        row_major::transposed(&mut context.executor, a.transpose).map(Held::Owned)
    }

    /// Refuses an implicit matrix whose two products do not belong together.
    pub(crate) fn check_adjoint(&self, context: &mut Context<'_, T>) -> Outcome {
        if let Self::Implicit(a) = self { a.check_adjoint(context) } else { Ok(()) }
    }
}

impl<'a, T: Scalar> From<MatRef<'a, T>> for Operand<'a, T> {
    fn from(view: MatRef<'a, T>) -> Self {
        Self::Dense(Held::Borrowed(view))
    }
}

impl<T: Scalar> From<Mat<T>> for Operand<'_, T> {
    fn from(matrix: Mat<T>) -> Self {
        Self::Dense(Held::Owned(matrix))
    }
}
