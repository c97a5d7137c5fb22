//! A matrix that is borrowed or owned.

use rqrcp_kernels::{Mat, MatRef, Scalar};

/// A matrix to factor. Calls take anything that converts into one: `&Mat`, [`MatRef`], or a
/// [`Mat`] by value, whose memory is then reused. Features add other crates' matrices.
#[derive(Debug)]
pub struct Input<'a, T: Scalar>(pub(crate) Source<'a, T>);

#[derive(Debug)]
pub(crate) enum Source<'a, T: Scalar> {
    Borrowed(MatRef<'a, T>),
    Owned(Mat<T>),
}

impl<T: Scalar> Input<'_, T> {
    /// A view of the matrix.
    pub fn as_ref(&self) -> MatRef<'_, T> {
        match &self.0 {
            Source::Borrowed(view) => *view,
            Source::Owned(matrix) => matrix.as_ref(),
        }
    }
}

impl<'a, T: Scalar> From<MatRef<'a, T>> for Input<'a, T> {
    fn from(view: MatRef<'a, T>) -> Self {
        Self(Source::Borrowed(view))
    }
}

impl<'a, T: Scalar> From<&'a Mat<T>> for Input<'a, T> {
    fn from(matrix: &'a Mat<T>) -> Self {
        matrix.as_ref().into()
    }
}

impl<T: Scalar> From<Mat<T>> for Input<'_, T> {
    fn from(matrix: Mat<T>) -> Self {
        Self(Source::Owned(matrix))
    }
}
