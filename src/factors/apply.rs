//! Multiplying by the `Q` and the `P` of a factorization, from either side, without forming them.

use rqrcp_kernels::{Mat, MatMut, Scalar};

use super::Factorization;
use crate::error::{require_cols, require_rows};
use crate::processes::Processes;
use crate::schedule::partition;
use crate::steps::permute::Swaps;
use crate::{Error, tuning};

impl<T: Scalar> Factorization<'_, T> {
    /// `C ← Q·C`, or `C ← Qᴴ·C`.
    pub(crate) fn apply_q(
        &self,
        processes: Processes<'_>,
        adjoint: bool,
        c: MatMut<'_, T>,
    ) -> Result<(), Error> {
        processes.agree(require_rows(self.rows(), c.rows()))?;
        processes
            .require_same(&[("the call", u64::from(adjoint)), ("the number of columns", c.cols() as u64)])?;
        self.with_context(processes, c.cols(), |context| {
            self.factors.reserve_for_q(context, c.cols()).map(|()| self.factors.apply_q(context, adjoint, c))
        })
    }

    /// `C·Q` is the adjoint of `Qᴴ·Cᴴ`.
    pub(crate) fn apply_q_on_the_right(&self, adjoint: bool, mut c: MatMut<'_, T>) -> Result<(), Error> {
        require_cols(self.rows(), c.cols())?;
        let mut copy = Mat::try_zeros(c.cols(), c.rows().min(tuning::TRANSPOSED_BAND))?;
        self.with_context(Processes::ALONE, c.rows(), |context| {
            self.factors.reserve_for_q(context, copy.cols())?;
            for band in partition::fixed(c.rows(), tuning::TRANSPOSED_BAND) {
                let mut columns = copy.block_mut(.., ..band.len());
                columns.copy_adjoint_from(c.block(band.clone(), ..));
                self.factors.apply_q(context, !adjoint, columns.as_mut());
                c.block_mut(band, ..).copy_adjoint_from(columns.as_ref());
            }
            Ok(())
        })
    }

    /// `C ← P·C`, or `C ← Pᵀ·C`.
    pub(crate) fn apply_p(&self, adjoint: bool, mut c: MatMut<'_, T>) -> Result<(), Error> {
        require_rows(self.plan.cols, c.rows())?;
        let swaps = self.swaps(!adjoint);
        c.columns_mut().for_each(|column| swaps.apply_to(column));
        Ok(())
    }

    /// `C ← C·P`, or `C ← C·Pᵀ`.
    pub(crate) fn apply_p_on_the_right(&self, adjoint: bool, c: MatMut<'_, T>) -> Result<(), Error> {
        require_cols(self.plan.cols, c.cols())?;
        self.with_context(Processes::ALONE, 0, |context| self.swaps(adjoint).apply(&mut context.executor, c));
        Ok(())
    }

    /// The exchanges that put the columns of `A` in the order of the pivots, or `back` from it.
    fn swaps(&self, back: bool) -> Swaps {
        let record = &self.factors.record;
        if back {
            Swaps::bringing_forward(0, &record.places())
        } else {
            Swaps::bringing_forward(0, &record.permutation)
        }
    }

    /// `Q·R·Pᵀ`.
    pub(crate) fn approximation(&self) -> Result<Mat<T>, Error> {
        let (r, mut product) = (self.r(Processes::ALONE)?, Mat::try_zeros(self.rows(), self.plan.cols)?);
        for (&j, column) in self.factors.record.permutation.iter().zip(r.as_ref().columns()) {
            product.col_mut(j)[..column.len()].copy_from_slice(column);
        }
        self.apply_q(Processes::ALONE, false, product.as_mut())?;
        Ok(product)
    }

    /// `Yᴴ·Y` for each block of the reflections `y`, side by side.
    #[cfg(feature = "faer-0_24")]
    pub(crate) fn block_grams(&self, y: rqrcp_kernels::MatRef<'_, T>) -> Mat<T> {
        use rqrcp_kernels::product::{Lhs, Mode};

        let mut grams = Mat::zeros(self.plan.block, y.cols());
        self.with_context(Processes::ALONE, self.plan.block, |context| {
            for columns in partition::fixed(y.cols(), self.plan.block) {
                let vectors = y.block(columns.start.., columns.clone());
                let gram = grams.block_mut(..columns.len(), columns);
                context.multiply(gram, Mode::Set, Lhs::new(vectors).adjoint(), vectors);
            }
        });
        grams
    }
}
