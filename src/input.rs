//! A matrix as the caller gives it: dense, sparse or implicit, and borrowed or owned.

use rqrcp_kernels::{AllocError, Mat, MatRef, Scalar};

use crate::operand::{Implicit, Operand, RowMajor};
use crate::{Error, Operator, Sparse};

/// A matrix to factor. Calls take anything that converts into one: `&Mat`, [`MatRef`], or a
/// [`Mat`] by value, whose memory may then be reused. Features add other crates' matrices.
///
/// `qr`, `id`, `cur`, `tuxv` and `svd` also take a [`&Sparse`](Sparse), or an [implicit](Self::implicit)
/// matrix. They then run TRQRCP, which only reads it.
#[derive(Debug)]
pub struct Input<'a, T: Scalar>(pub(crate) Result<Operand<'a, T>, AllocError>);

impl<'a, T: Scalar> Input<'a, T> {
    /// A matrix that is known only by its products.
    pub fn implicit(operator: &'a dyn Operator<T>) -> Self {
        Self(Ok(Operand::Implicit(Implicit::new(operator))))
    }

    /// A dense matrix that is stored row after row, as C and NumPy store one.
    ///
    /// The methods that only read `A`, which low ranks and the SVD use by default, read it where it lies.
    /// The others make their working copy from it.
    ///
    /// ```
    /// use rqrcp::{Input, Options};
    ///
    /// let id = Options::new().rank(1).id(Input::row_major(&[1.0, 5.0, 2.0, 1.0, 5.0, 2.0], 2, 3)?)?;
    /// assert_eq!(id.columns, [1]);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn row_major(data: &'a [T], rows: usize, cols: usize) -> Result<Self, Error> {
        Ok(Self(Ok(Operand::RowMajor(RowMajor { transpose: MatRef::from_slice(data, cols, rows)? }))))
    }

    /// A view of a dense, column-major matrix. It also fails if the conversion needed a copy, and had no memory for it.
    pub fn view(&self) -> Result<MatRef<'_, T>, Error> {
        match self.0.as_ref().map_err(|&error| error)? {
            Operand::Dense(a) => Ok(a.as_ref()),
            Operand::RowMajor(_) => Err(Error::NotColumnMajor),
            Operand::Sparse(_) | Operand::Implicit(_) | Operand::Centred(_) => Err(Error::NotDense),
        }
    }

    pub(crate) fn into_operand(self) -> Result<Operand<'a, T>, Error> {
        Ok(self.0?)
    }
}

impl<'a, T: Scalar> From<&'a Sparse<T>> for Input<'a, T> {
    fn from(matrix: &'a Sparse<T>) -> Self {
        Self(Ok(Operand::Sparse(matrix)))
    }
}

impl<'a, T: Scalar> From<MatRef<'a, T>> for Input<'a, T> {
    fn from(view: MatRef<'a, T>) -> Self {
        Self(Ok(view.into()))
    }
}

impl<'a, T: Scalar> From<&'a Mat<T>> for Input<'a, T> {
    fn from(matrix: &'a Mat<T>) -> Self {
        matrix.as_ref().into()
    }
}

impl<T: Scalar> From<Mat<T>> for Input<'_, T> {
    fn from(matrix: Mat<T>) -> Self {
        Self(Ok(matrix.into()))
    }
}
