//! A dense matrix that is borrowed or owned.

use rqrcp_kernels::{AllocError, Mat, MatRef, Scalar};

#[derive(Debug)]
pub(crate) enum Held<'a, T: Scalar> {
    Borrowed(MatRef<'a, T>),
    Owned(Mat<T>),
}

impl<T: Scalar> Held<'_, T> {
    pub(crate) fn as_ref(&self) -> MatRef<'_, T> {
        match self {
            Self::Borrowed(view) => *view,
            Self::Owned(matrix) => matrix.as_ref(),
        }
    }

    /// The matrix itself, or a copy that the calling thread makes.
    pub(crate) fn into_owned(self) -> Result<Mat<T>, AllocError> {
        match self {
            Self::Borrowed(view) => {
                let mut copy = Mat::try_zeros(view.rows(), view.cols())?;
                copy.as_mut().copy_from(view);
                Ok(copy)
            }
            Self::Owned(matrix) => Ok(matrix),
        }
    }
}
