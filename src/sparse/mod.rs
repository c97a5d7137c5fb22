//! Sparse matrices.

mod compressed;

pub(crate) use compressed::{Compressed, checked_starts};
use rqrcp_kernels::Scalar;

use crate::Error;

/// A matrix of which only the nonzero entries are stored. Pass `&sparse` to `qr`, `id`, `cur`, `tuxv` or
/// `svd`. They then take O(entries + (m + n)·k) memory for rank k, and promise what they do for a dense matrix.
///
/// ```
/// use rqrcp::{Options, Sparse};
///
/// // 3 0 0
/// // 0 0 5
/// // 4 0 0
/// let a = Sparse::from_columns((3, 3), &[0, 2, 2, 3], &[0, 2, 1], &[3.0, 4.0, 5.0f64])?;
/// let qr = Options::new().tolerance(1e-12).qr(&a)?;
/// assert_eq!(qr.diagonal(), [5.0, 5.0]);
/// # Ok::<(), rqrcp::Error>(())
/// ```
///
/// It keeps the entries twice, by columns and by rows. Every entry of a product with it or its adjoint is
/// then one sum, which gives the same bits on any number of threads.
#[derive(Clone, Debug, PartialEq)]
pub struct Sparse<T> {
    /// The columns of `A`, and those of `Aᴴ`.
    pub(crate) columns: Compressed<T>,
    pub(crate) adjoint: Compressed<T>,
}

impl<T: Scalar> Sparse<T> {
    /// From the columns of its `adjoint`, in which repeated entries lie side by side.
    pub(crate) fn from_adjoint(mut adjoint: Compressed<T>) -> Result<Self, Error> {
        adjoint.add_up_repeats();
        let columns = adjoint.adjoint()?;
        columns.require_finite()?;
        Ok(Self { columns, adjoint })
    }

    /// The transpose of a matrix, or the error as it applies to the transpose.
    pub(crate) fn transposed(matrix: Result<Self, Error>) -> Result<Self, Error> {
        match matrix {
            Ok(Self { columns, adjoint }) => {
                Ok(Self { columns: adjoint.conjugated(), adjoint: columns.conjugated() })
            }
            Err(Error::NotANumber { row, col }) => Err(Error::NotANumber { row: col, col: row }),
            Err(Error::Infinite { row, col }) => Err(Error::Infinite { row: col, col: row }),
            Err(other) => Err(other),
        }
    }

    /// m.
    pub fn rows(&self) -> usize {
        self.adjoint.cols()
    }

    /// n.
    pub fn cols(&self) -> usize {
        self.columns.cols()
    }

    /// The number of nonzero entries.
    pub fn entries(&self) -> usize {
        self.columns.len()
    }
}
