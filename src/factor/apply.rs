//! Multiplying by the `Q` and the `P` of a factorization, from either side, without forming them.

use rqrcp_kernels::{Mat, MatMut, Scalar};

use super::Qr;
use crate::Error;
use crate::error::{require_cols, require_rows};
use crate::phases::permute::Swaps;
use crate::schedule::{Processes, partition};

/// The rows of `C` that are transposed at a time, to be multiplied by `Q` from the right.
const BAND: usize = 512;

impl<T: Scalar> Qr<'_, T> {
    /// `C ← Q·C`, for the full `Q` and any `C` with m rows.
    pub fn apply_q<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        self.apply(Processes::ALONE, false, c.into())
    }

    /// `C ← Qᴴ·C`, for the full `Q` and any `C` with m rows.
    pub fn apply_q_adjoint<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        self.apply(Processes::ALONE, true, c.into())
    }

    /// `C ← C·Q`, for the full `Q` and any `C` with m columns.
    pub fn apply_q_on_the_right<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        self.apply_on_the_right(false, c.into())
    }

    /// `C ← C·Qᴴ`, for the full `Q` and any `C` with m columns.
    pub fn apply_q_adjoint_on_the_right<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        self.apply_on_the_right(true, c.into())
    }

    /// `C ← P·C`, for any `C` with n rows. It takes a solution from the order of the pivots to that of the
    /// columns of `A`.
    pub fn apply_p<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        self.permute_rows(&self.factors.record.places(), c.into())
    }

    /// `C ← Pᵀ·C`, which undoes [`apply_p`](Self::apply_p).
    pub fn apply_p_adjoint<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        self.permute_rows(self.permutation(), c.into())
    }

    /// `C ← C·P`, for any `C` with n columns. It puts them in the order of the pivots.
    ///
    /// ```
    /// use rqrcp::Mat;
    ///
    /// let mut a = Mat::from_rows(&[[1.0, 3.0, 2.0]]);
    /// let qr = rqrcp::qr(&a)?;
    /// qr.apply_p_on_the_right(&mut a)?;
    /// qr.apply_q_adjoint(&mut a)?;
    /// assert_eq!(a, qr.r()?);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn apply_p_on_the_right<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        self.permute_cols(self.permutation(), c.into())
    }

    /// `C ← C·Pᵀ`, which undoes [`apply_p_on_the_right`](Self::apply_p_on_the_right).
    pub fn apply_p_adjoint_on_the_right<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        self.permute_cols(&self.factors.record.places(), c.into())
    }

    pub(crate) fn apply(
        &self,
        processes: Processes<'_>,
        adjoint: bool,
        c: MatMut<'_, T>,
    ) -> Result<(), Error> {
        processes.agree(require_rows(self.rows(), c.rows()))?;
        processes
            .require_same([("the call", u64::from(adjoint)), ("the number of columns", c.cols() as u64)])?;
        self.with_context(processes, c.cols(), |context| {
            self.factors.reserve_for_q(context, c.cols()).map(|()| self.factors.apply_q(context, adjoint, c))
        })
    }

    /// `C·Q` is the adjoint of `Qᴴ·Cᴴ`.
    fn apply_on_the_right(&self, adjoint: bool, mut c: MatMut<'_, T>) -> Result<(), Error> {
        require_cols(self.rows(), c.cols())?;
        let mut copy: Mat<T> = Mat::try_zeros(c.cols(), c.rows().min(BAND))?;
        self.with_context(Processes::ALONE, c.rows(), |context| {
            self.factors.reserve_for_q(context, copy.cols())?;
            for band in partition::fixed(c.rows(), BAND) {
                let mut columns: MatMut<'_, T> = copy.block_mut(.., ..band.len());
                columns.copy_adjoint_from(c.block(band.clone(), ..));
                self.factors.apply_q(context, !adjoint, columns.as_mut());
                c.block_mut(band, ..).copy_adjoint_from(columns.as_ref());
            }
            Ok(())
        })
    }

    /// Moves row `order[i]` to row `i`.
    fn permute_rows(&self, order: &[usize], mut c: MatMut<'_, T>) -> Result<(), Error> {
        require_rows(self.cols(), c.rows())?;
        let swaps: Swaps = Swaps::bringing_forward(0, order);
        c.columns_mut().for_each(|column| swaps.apply_to(column));
        Ok(())
    }

    /// Moves column `order[j]` to column `j`.
    fn permute_cols(&self, order: &[usize], c: MatMut<'_, T>) -> Result<(), Error> {
        require_cols(self.cols(), c.cols())?;
        self.with_context(Processes::ALONE, 0, |context| Swaps::bringing_forward(0, order).apply(context, c));
        Ok(())
    }
}
