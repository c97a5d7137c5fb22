//! Orthonormal bases of the range and the null space.

use rqrcp_kernels::{Mat, Scalar};

use crate::Error;
use crate::factors::{Factorization, Factors};
use crate::plan::Context;
use crate::processes::Processes;
use crate::qr::factor_input;

impl<T: Scalar> Factorization<'_, T> {
    pub(crate) fn range_basis(&self) -> Result<Mat<T>, Error> {
        if let Some(inner) = self.pivoted_again()? {
            let top = inner.range_basis()?;
            return self.with_context(Processes::ALONE, top.cols(), |context| {
                self.factors.q_times(context, top.as_ref())
            });
        }
        self.q(Processes::ALONE, self.rank())
    }

    pub(crate) fn null_basis(&self) -> Result<Mat<T>, Error> {
        let mut basis = match self.pivoted_again()? {
            Some(inner) => inner.null_basis()?,
            None => self.null_basis_of_r()?,
        };
        self.apply_p(false, basis.as_mut())?;
        Ok(basis)
    }

    /// The rows of `R` span its row space, and the rest of their own `Q` is what is orthogonal to it.
    fn null_basis_of_r(&self) -> Result<Mat<T>, Error> {
        let (cols, rank) = (self.plan.cols, self.rank());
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
        let rows = Mat::try_from_fn(self.plan.cols, count, entry)?;
        factor_input(context, &self.plan.unpivoted(self.plan.cols, count), rows.into())
    }

    /// The pivoted QR of the scaled `R`, if only that shows the rank.
    pub(super) fn pivoted_again(&self) -> Result<Option<&Factorization<'static, T>>, Error> {
        self.verdict(Processes::ALONE).inner.as_ref().map(Option::as_deref).map_err(Error::clone)
    }
}
