//! A matrix as the caller gives it: dense, sparse or implicit, and borrowed or owned.

use std::fmt;
use std::panic::AssertUnwindSafe;

use rqrcp_kernels::{AllocError, Mat, MatRef, Scalar};

use crate::factor::Centred;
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
        Self(Ok(Operand::Implicit(Implicit {
            shape: operator.shape(),
            operator: AssertUnwindSafe(operator),
        })))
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

/// The matrix `A` of a call. `factor/operand.rs` has the ways of reading it.
#[derive(Debug)]
pub(crate) enum Operand<'a, T: Scalar> {
    Dense(Held<'a, T>),
    RowMajor(RowMajor<'a, T>),
    Sparse(&'a Sparse<T>),
    Implicit(Implicit<'a, T>),
    Centred(&'a Centred<'a, T>),
}

impl<'a, T: Scalar> Operand<'a, T> {
    /// Its rows on this process, and its columns.
    pub(crate) fn shape(&self) -> (usize, usize) {
        match self {
            Self::Dense(a) => (a.as_ref().rows(), a.as_ref().cols()),
            Self::RowMajor(a) => (a.transpose.cols(), a.transpose.rows()),
            Self::Sparse(a) => (a.rows(), a.cols()),
            Self::Implicit(a) => a.shape,
            Self::Centred(a) => a.uncentred.shape(),
        }
    }

    /// Whether every entry is at hand.
    pub(crate) fn is_dense(&self) -> bool {
        match self {
            Self::Dense(_) | Self::RowMajor(_) => true,
            Self::Sparse(_) | Self::Implicit(_) => false,
            Self::Centred(a) => a.uncentred.is_dense(),
        }
    }

    /// The same matrix, which then cannot be overwritten.
    pub(crate) fn borrowed(&self) -> Operand<'_, T> {
        match self {
            Self::Dense(a) => a.as_ref().into(),
            Self::RowMajor(a) => Operand::RowMajor(*a),
            Self::Sparse(a) => Operand::Sparse(a),
            Self::Centred(a) => Operand::Centred(a),
            Self::Implicit(a) => {
                Operand::Implicit(Implicit { shape: a.shape, operator: AssertUnwindSafe(*a.operator) })
            }
        }
    }

    /// A dense matrix in column-major order, into which the calling thread copies a row-major one.
    pub(crate) fn into_held(self) -> Result<Held<'a, T>, Error> {
        match self {
            Self::Dense(a) => Ok(a),
            Self::RowMajor(RowMajor { transpose }) => {
                let mut copy = Mat::try_zeros(transpose.cols(), transpose.rows())?;
                copy.as_mut().copy_transpose_from(transpose);
                Ok(Held::Owned(copy))
            }
            Self::Sparse(_) | Self::Implicit(_) | Self::Centred(_) => Err(Error::NotDense),
        }
    }
}

impl<'a, T: Scalar> From<MatRef<'a, T>> for Operand<'a, T> {
    fn from(view: MatRef<'a, T>) -> Self {
        Self::Dense(Held::Borrowed(view))
    }
}

impl<T: Scalar> From<Mat<T>> for Operand<'_, T> {
    fn from(matrix: Mat<T>) -> Self {
        Self::Dense(Held::Owned(matrix))
    }
}

/// A dense matrix whose rows are contiguous.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RowMajor<'a, T: Scalar> {
    pub(crate) transpose: MatRef<'a, T>,
}

/// The caller's operator, and the shape that it had when it was first asked.
pub(crate) struct Implicit<'a, T> {
    pub(crate) operator: AssertUnwindSafe<&'a dyn Operator<T>>,
    pub(crate) shape: (usize, usize),
}

impl<T> fmt::Debug for Implicit<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Implicit").field("shape", &self.shape).finish_non_exhaustive()
    }
}

/// A dense matrix.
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
