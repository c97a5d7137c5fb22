//! Multiplying a factorization out again, to look at.

use rqrcp::{Error, Mat, Qr, Scalar, Svd};
use rqrcp_kernels::Backend;
use rqrcp_kernels::product::{Blocking, Mode, Multiplier};

/// A low-rank factorization.
pub trait Approximation<T> {
    /// The matrix that it stands for, with the columns in their original order.
    fn approximation(&self) -> Result<Mat<T>, Error>;
}

impl<T: Scalar> Approximation<T> for Qr<'_, T> {
    fn approximation(&self) -> Result<Mat<T>, Error> {
        let (r, mut product) = (self.r()?, Mat::try_zeros(self.rows(), self.cols())?);
        for (&j, column) in self.permutation().iter().zip(r.as_ref().columns()) {
            product.col_mut(j)[..column.len()].copy_from_slice(column);
        }
        self.apply_q(&mut product)?;
        Ok(product)
    }
}

impl<T: Scalar> Approximation<T> for Svd<T> {
    fn approximation(&self) -> Result<Mat<T>, Error> {
        let weights = Mat::from_fn(self.s.len(), self.v.rows(), |i, j| {
            self.v[(j, i)].conjugate().scaled(self.s[i].real())
        });
        let mut product = Mat::try_zeros(self.u.rows(), self.v.rows())?;
        Multiplier::new(Backend::best(), Blocking::default()).multiply(
            product.as_mut(),
            Mode::Set,
            self.u.as_ref(),
            weights.as_ref(),
        );
        Ok(product)
    }
}
