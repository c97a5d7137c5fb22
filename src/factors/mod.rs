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

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::{AllocError, Mat, MatMut, MatRef, Scalar};

use self::condition::{independence, may_hide_rank};
use crate::held::Held;
use crate::plan::{Context, Plan};
use crate::steps::Demand;
use crate::steps::entrywise::{copy, for_blocks};
use crate::{Error, Method};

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

    /// The numerical rank, as the diagonal shows it. Every process must ask.
    pub(crate) fn rank(&self, context: &mut Context<'_, T>, plan: &Plan) -> Rank {
        Rank::decide::<T>(plan, &self.record.diagonal, &mut |places| self.independence(context, plan, places))
    }

    /// That of the columns at these `places`, apart from what an error in the means of centred columns explains.
    pub(crate) fn independence(
        &self,
        context: &mut Context<'_, T>,
        plan: &Plan,
        places: &[usize],
    ) -> Vec<f64> {
        let mut sizes = independence(context, self.stored_r(), &self.record.diagonal, places);
        // Such errors leave a constant vector, to which the columns before are orthogonal.
        let entry = T::from_real((plan.rows as f64).sqrt().recip());
        let mut constant = Mat::from_fn(self.reflectors().rows(), 1, |_, _| entry);
        self.apply_q(context, true, constant.as_mut());
        let parts = context.replicate_rows(constant.as_ref().into(), places[0] + 1);
        let (before, own) = parts.as_slice().split_at(places[0]);
        if norm(context.backend(), before) < T::EPSILON.cbrt() {
            if context.processes.owns(places[0]) {
                constant[(context.processes.local(places[0]), 0)] = T::ZERO;
            }
            let sine = context.column_norms(constant.as_ref().into())[0];
            sizes[0] *= if own[0].modulus() > sine { sine } else { 1.0 };
        }
        sizes
    }

    /// Whether the first `count` columns may be closer to singular than the diagonal shows, as far as a quick look
    /// tells. This process must have all of `R`.
    pub(crate) fn may_hide_rank(&self, plan: &Plan, count: usize) -> bool {
        let diagonal = &self.record.diagonal[..count];
        // Classical pivots exceed the singular values by at most 2ᵏ.
        let is_classical = plan.method == Method::QrcpUnblocked && plan.fixed.is_empty();
        let is_bounded = is_classical
            && (1..64).contains(&count)
            && diagonal[count - 1] > (1u64 << count) as f64 * plan.rcond * diagonal[0];
        count > 1 && !is_bounded && may_hide_rank(plan.backend(), self.stored_r(), diagonal, plan.rcond)
    }

    /// The condition of the leading triangle of this `order`. Every process must ask, and all get the same.
    pub(crate) fn condition(&self, context: &mut Context<'_, T>, order: usize) -> Condition {
        Condition::estimate(context, self.stored_r(), &self.record.diagonal[..order])
    }

    /// Copies `R` to the top of `to`, and leaves the entries below its diagonal as they are.
    pub(crate) fn copy_r(&self, context: &mut Context<'_, T>, to: MatMut<'_, T>) {
        let (layout, from) = (context.processes.layout, self.stored_r());
        for_blocks(
            &mut context.executor,
            to.into_block(..layout.local_rows(self.factored()), ..),
            1,
            &|rows, cols, mut block| {
                for (column, j) in block.columns_mut().zip(cols) {
                    let len = layout.local_rows(j + 1).clamp(rows.start, rows.end) - rows.start;
                    column[..len].copy_from_slice(&from.col(j)[rows.start..][..len]);
                }
            },
        );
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

    fn block_factors(&self, context: &mut Context<'_, T>) -> &BlockFactors<T> {
        self.record.block_factors(context, self.reflectors())
    }

    /// Makes sure of the memory for applying `Q` to so many columns, or for forming them.
    pub(crate) fn reserve_for_q(&self, context: &mut Context<'_, T>, cols: usize) -> Result<(), Error> {
        let (rows, width) = (self.reflectors().rows(), self.record.block);
        let reserved = context.executor.provide(&Demand::of_reflections(rows, self.factored(), width, cols));
        context.agree(reserved)
    }

    /// `C ← Q·C`, or `C ← Qᴴ·C`.
    pub(crate) fn apply_q(&self, context: &mut Context<'_, T>, adjoint: bool, c: MatMut<'_, T>) {
        self.block_factors(context).apply(context, self.reflectors(), adjoint, c);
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
        self.block_factors(context).expand(context, q.as_mut(), y.cols())?;
        context.monitor.check().map(|()| q)
    }
}
