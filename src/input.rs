//! A matrix that is borrowed or owned.

use rqrcp_kernels::{AllocError, Mat, MatRef, Scalar};

use crate::Error;

/// A matrix to factor. Calls take anything that converts into one: `&Mat`, [`MatRef`], or a
/// [`Mat`] by value, whose memory may then be reused. Features add other crates' matrices.
#[derive(Debug)]
pub struct Input<'a, T: Scalar>(pub(crate) Result<Held<'a, T>, AllocError>);

impl<'a, T: Scalar> Input<'a, T> {
    /// A view of the matrix. It fails if the conversion needed a copy, and had no memory for it.
    pub fn view(&self) -> Result<MatRef<'_, T>, Error> {
        Ok(self.0.as_ref().map_err(|&error| error)?.as_ref())
    }

    pub(crate) fn into_held(self) -> Result<Held<'a, T>, Error> {
        Ok(self.0?)
    }
}

impl<'a, T: Scalar> From<MatRef<'a, T>> for Input<'a, T> {
    fn from(view: MatRef<'a, T>) -> Self {
        Self(Ok(Held::Borrowed(view)))
    }
}

impl<'a, T: Scalar> From<&'a Mat<T>> for Input<'a, T> {
    fn from(matrix: &'a Mat<T>) -> Self {
        matrix.as_ref().into()
    }
}

impl<T: Scalar> From<Mat<T>> for Input<'_, T> {
    fn from(matrix: Mat<T>) -> Self {
        Self(Ok(Held::Owned(matrix)))
    }
}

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
