//! Orthonormal bases of the range and the null space.

use rqrcp_kernels::{Mat, Scalar};

use crate::factor::{Factors, factor_input};
use crate::schedule::{Context, Processes};
use crate::{Error, Qr, Warning};

impl<T: Scalar> Qr<'_, T> {
    /// An orthonormal basis of the range of `A`: the first [`rank`](Self::rank) columns of `Q`,
    /// unless a [kept](crate::Options::keep) column depends on those before it.
    pub fn range_basis(&self) -> Result<Mat<T>, Error> {
        if let Some(inner) = self.pivoted_again()? {
            let mut basis = Mat::try_zeros(self.rows(), inner.rank())?;
            basis.block_mut(..self.factored(), ..).copy_from(inner.range_basis()?.as_ref());
            self.apply_q(&mut basis)?;
            return Ok(basis);
        }
        self.with_context(Processes::ALONE, self.rank(), |context| self.factors.q(context, self.rank()))
    }

    /// An orthonormal basis of the null space of `A`: n − [`rank`](Self::rank) columns. After a
    /// truncated factorization, it is that of the approximation.
    ///
    /// ```
    /// use rqrcp::Mat;
    ///
    /// let qr = rqrcp::qr(Mat::from_rows(&[[3.0, 4.0], [6.0, 8.0f64]]))?;
    /// let (range, null) = (qr.range_basis()?, qr.null_basis()?);
    /// assert_eq!((range.cols(), null.cols()), (1, 1));
    /// assert!((3.0 * null[(0, 0)] + 4.0 * null[(1, 0)]).abs() < 1e-15);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn null_basis(&self) -> Result<Mat<T>, Error> {
        let mut basis = match self.pivoted_again()? {
            Some(inner) => inner.null_basis()?,
            None => self.null_basis_of_r()?,
        };
        self.apply_p(&mut basis)?;
        Ok(basis)
    }

    /// The rows of `R` span its row space, and the rest of their own `Q` is what is orthogonal to it.
    fn null_basis_of_r(&self) -> Result<Mat<T>, Error> {
        let (cols, rank) = (self.cols(), self.rank());
        let mut basis = Mat::try_zeros(cols, cols - rank)?;
        if rank == cols {
            return Ok(basis);
        }
        (rank..cols).for_each(|i| basis[(i, i - rank)] = T::ONE);
        self.with_context(Processes::ALONE, cols, |context| {
            self.factor_rows(context, rank).map(|qr| qr.apply_q(context, false, basis.as_mut()))
        })?;
        Ok(basis)
    }

    /// The unpivoted QR of the adjoint of the first `count` rows of `R`, scaled as `A` was while it was factored.
    pub(super) fn factor_rows(
        &self,
        context: &mut Context<'_, T>,
        count: usize,
    ) -> Result<Factors<'static, T>, Error> {
        let (r, factor) = (self.factors.stored_r(), self.factors.record.factor);
        let entry = |j: usize, i: usize| if i <= j { r[(i, j)].conjugate().scaled(factor) } else { T::ZERO };
        let rows: Mat<T> = Mat::try_from_fn(self.cols(), count, entry)?;
        factor_input(context, &self.plan.unpivoted(self.cols(), count), rows.into())
    }

    /// The pivoted QR of the scaled `R`, if kept columns have left a negligible entry amid its diagonal.
    pub(super) fn pivoted_again(&self) -> Result<Option<Qr<'static, T>>, Error> {
        let plan = self.plan.clone().revealing()?;
        if !self
            .factors
            .record
            .warnings(&plan)
            .iter()
            .any(|warning| matches!(warning, Warning::DependentKeptColumns { .. }))
        {
            return Ok(None);
        }
        let r: Mat<T> = self.with_context(Processes::ALONE, 0, |context| self.scaled_r(context))?;
        Qr::of(Processes::ALONE, plan.pivoted::<T>(self.factored(), self.cols()), r.into()).map(Some)
    }
}
