//! The factors of `A·P ≈ Q·R` as they are stored, and the operations on them.

mod apply;
mod block_factors;
mod condition;
mod factorization;
mod rank;
mod record;
mod residual;

pub(crate) use block_factors::BlockFactors;
pub(crate) use condition::Condition;
pub(crate) use factorization::{Factorization, Verdict};
pub(crate) use rank::Rank;
pub(crate) use record::{Extent, List, Record};
pub(crate) use residual::Residual;

use rqrcp_kernels::{AllocError, Mat, MatMut, MatRef, Scalar};

use crate::Error;
use crate::held::Held;
use crate::plan::Context;
use crate::steps::Demand;
use crate::steps::entrywise::{copy, for_blocks};
use crate::steps::solve::solve;

/// This process's rows of the reflections and of `R`.
#[derive(Debug)]
pub(crate) enum Storage<'a, T: Scalar> {
    /// In LAPACK's layout, in the caller's matrix.
    Borrowed(MatMut<'a, T>),
    /// In LAPACK's layout, in a matrix of our own.
    Owned(Mat<T>),
    /// Separately, since `A` was only read.
    Apart { y: Mat<T>, r: Mat<T> },
}

impl<T: Scalar> Storage<'_, T> {
    /// The matrix that has the reflections.
    #[inline]
    pub(crate) fn as_mut(&mut self) -> MatMut<'_, T> {
        match self {
            Self::Borrowed(a) => a.as_mut(),
            Self::Owned(y) | Self::Apart { y, .. } => y.as_mut(),
        }
    }

    /// The same, with a copy in place of the caller's matrix.
    pub(crate) fn into_owned(self) -> Result<Storage<'static, T>, AllocError> {
        Ok(match self {
            Self::Borrowed(a) => Storage::Owned(Held::Borrowed(a.as_ref()).into_owned()?),
            Self::Owned(a) => Storage::Owned(a),
            Self::Apart { y, r } => Storage::Apart { y, r },
        })
    }
}

impl<T: Scalar> Clone for Storage<'_, T> {
    fn clone(&self) -> Self {
        match self {
            Self::Borrowed(a) => Self::Owned(a.as_ref().to_mat()),
            Self::Owned(a) => Self::Owned(a.clone()),
            Self::Apart { y, r } => Self::Apart { y: y.clone(), r: r.clone() },
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Factors<'a, T: Scalar> {
    pub(crate) storage: Storage<'a, T>,
    pub(crate) record: Record<T>,
}

impl<T: Scalar> Factors<'_, T> {
    /// The paper's `k`.
    pub(crate) fn factored(&self) -> usize {
        self.record.diagonal.len()
    }

    /// The reflections. Only what lies below the diagonal has a meaning.
    pub(crate) fn reflectors(&self) -> MatRef<'_, T> {
        self.views().0.block(.., ..self.factored())
    }

    /// A matrix with `R` in its first rows. Only what lies on and above the diagonal has a meaning.
    pub(crate) fn stored_r(&self) -> MatRef<'_, T> {
        self.views().1
    }

    fn views(&self) -> (MatRef<'_, T>, MatRef<'_, T>) {
        match &self.storage {
            Storage::Borrowed(a) => (a.as_ref(), a.as_ref()),
            Storage::Owned(a) => (a.as_ref(), a.as_ref()),
            Storage::Apart { y, r } => (y.as_ref(), r.as_ref()),
        }
    }

    /// Copies `R` to the top of `to`, and leaves the entries below its diagonal as they are.
    pub(crate) fn copy_r(&self, context: &mut Context<'_, T>, to: MatMut<'_, T>) {
        let (layout, from) = (context.processes.layout, self.stored_r());
        let top = to.into_block(..layout.local_rows(self.factored()), ..);
        for_blocks(&mut context.executor, top, 1, &|rows, cols, mut block| {
            for (column, j) in block.columns_mut().zip(cols) {
                let len = layout.local_rows(j + 1).clamp(rows.start, rows.end) - rows.start;
                column[..len].copy_from_slice(&from.col(j)[rows.start..][..len]);
            }
        });
    }

    /// This process's rows of `R`, with their zeros.
    pub(crate) fn r(&self, context: &mut Context<'_, T>) -> Result<Mat<T>, Error> {
        let mut r = context
            .agree(Mat::try_zeros(context.processes.local(self.factored()), self.stored_r().cols()))?;
        self.copy_r(context, r.as_mut());
        Ok(r)
    }

    /// All of `R`, on every process.
    pub(crate) fn replicated_r(&self, context: &mut Context<'_, T>) -> Result<Mat<T>, Error> {
        let local = self.r(context)?;
        if context.processes.is_alone() {
            return Ok(local);
        }
        let mut whole = context.zeros(self.factored(), local.cols())?;
        for i in 0..local.rows() {
            let row = context.processes.global(i);
            whole.block_mut(row..=row, ..).copy_from(local.block(i..=i, ..));
        }
        context.sum(whole.as_mut_slice());
        Ok(whole)
    }

    /// `(R·Pᵀ)ᴴ` on every process, scaled as `A` was while it was factored. Its columns span the rows of `A`.
    pub(crate) fn row_space(&self, context: &mut Context<'_, T>) -> Result<Mat<T>, Error> {
        let (r, places) = (self.replicated_r(context)?, self.record.places());
        let mut adjoint = context.zeros(r.cols(), r.rows())?;
        for_blocks(&mut context.executor, adjoint.as_mut(), 1, &|rows, cols, mut block| {
            for (i, &place) in places[rows].iter().enumerate() {
                let entries = block.columns_mut().zip(&r.col(place)[cols.clone()]);
                entries.for_each(|(to, from)| to[i] = from.conjugate().scaled(self.record.factor));
            }
        });
        Ok(adjoint)
    }

    /// Makes sure of the memory for applying `Q` to so many columns, or for forming them.
    pub(crate) fn reserve_for_q(&self, context: &mut Context<'_, T>, cols: usize) -> Result<(), Error> {
        let (rows, width) = (self.reflectors().rows(), self.record.block);
        let reserved = context.executor.provide(&Demand::of_reflections(rows, self.factored(), width, cols));
        context.agree(reserved)
    }

    /// `C ← Q·C`, or `C ← Qᴴ·C`.
    pub(crate) fn apply_q(&self, context: &mut Context<'_, T>, adjoint: bool, c: MatMut<'_, T>) {
        self.record.block_factors(context, self.reflectors()).apply(context, self.reflectors(), adjoint, c);
    }

    /// `Q·[top; 0]`, on one process.
    pub(crate) fn q_times(&self, context: &mut Context<'_, T>, top: MatRef<'_, T>) -> Result<Mat<T>, Error> {
        let mut product = context.zeros(self.reflectors().rows(), top.cols())?;
        product.block_mut(..top.rows(), ..).copy_from(top);
        self.reserve_for_q(context, top.cols())?;
        self.apply_q(context, false, product.as_mut());
        Ok(product)
    }

    /// The shortest solution of `(A·P)ᴴ·x = b`, if `A` has full column rank.
    pub(crate) fn shortest_solution(
        &self,
        context: &mut Context<'_, T>,
        mut b: Mat<T>,
    ) -> Result<Mat<T>, Error> {
        solve(&mut context.executor, self.stored_r().block(..b.rows(), ..), true, b.as_mut());
        self.q_times(context, b.as_ref())
    }

    /// The first k columns of `Q`, in the memory of the reflections. `R` is lost.
    pub(crate) fn expand_q(&mut self, context: &mut Context<'_, T>) -> Result<(), Error> {
        let count = self.factored();
        let y = self.storage.as_mut();
        self.record.block_factors(context, y.as_ref()).expand(context, y.into_block(.., ..count), count)?;
        context.monitor.check()
    }

    /// The first `cols` columns of `Q`.
    pub(crate) fn q(&self, context: &mut Context<'_, T>, cols: usize) -> Result<Mat<T>, Error> {
        let y = self.reflectors().block(.., ..cols.min(self.factored()));
        self.reserve_for_q(context, cols)?;
        let mut q = context.zeros(y.rows(), cols)?;
        copy(&mut context.executor, q.block_mut(.., ..y.cols()), y);
        for j in (y.cols()..cols).filter(|&j| context.processes.owns(j)) {
            q[(context.processes.local(j), j)] = T::ONE;
        }
        self.record.block_factors(context, self.reflectors()).expand(context, q.as_mut(), y.cols())?;
        context.monitor.check().map(|()| q)
    }
}
