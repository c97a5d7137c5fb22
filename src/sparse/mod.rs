//! Sparse matrices.

mod compressed;

pub(crate) use compressed::Compressed;
use rqrcp_kernels::{MatMut, MatRef, Scalar};

use crate::error::require_rows;
use crate::phases::sparse::multiply_adjoint;
use crate::schedule::{Context, Processes, Setup};
use crate::{BoxedError, Error, Operator, Options, Workspace};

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
    /// From compressed sparse columns (CSC). Column `j` has the `values` at places `starts[j]` up to
    /// `starts[j + 1]`, in the `rows` at the same places, counted from 0.
    ///
    /// The indices may have any integer type. A column's entries may come in any order, and repeated
    /// ones are added up. An index out of range or a value that is not finite is an error.
    pub fn from_columns<I: Copy + TryInto<usize>>(
        shape: (usize, usize),
        starts: &[I],
        rows: &[I],
        values: &[T],
    ) -> Result<Self, Error> {
        let starts: Vec<usize> = compressed::checked_starts(shape.1, starts, rows.len(), values.len())?;
        let span = |j: usize| starts[j]..starts[j + 1];
        Self::from_column_slices(shape, |j| (&rows[span(j)], &values[span(j)]), |row| row.try_into().ok())
    }

    /// From compressed sparse rows (CSR), which are the same with rows and columns exchanged.
    pub fn from_rows<I: Copy + TryInto<usize>>(
        shape: (usize, usize),
        starts: &[I],
        cols: &[I],
        values: &[T],
    ) -> Result<Self, Error> {
        Self::transposed(Self::from_columns((shape.1, shape.0), starts, cols, values))
    }

    /// From the rows and values of each `column`. `place` reads a row, unless it is negative.
    pub(crate) fn from_column_slices<'a, I: Copy + 'a>(
        shape: (usize, usize),
        column: impl Fn(usize) -> (&'a [I], &'a [T]),
        place: impl Fn(I) -> Option<usize>,
    ) -> Result<Self, Error> {
        let mut adjoint: Compressed<T> = Compressed::adjoint_of(shape, column, place)?;
        adjoint.add_up_repeats();
        let columns: Compressed<T> = adjoint.adjoint()?;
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

/// The products run on the shared team. Pass `&sparse` itself to a factorization, which then knows the
/// norms of the columns.
impl<T: Scalar> Operator<T> for Sparse<T> {
    fn shape(&self) -> (usize, usize) {
        (self.rows(), self.cols())
    }

    fn multiply(&self, x: MatRef<'_, T>, y: MatMut<'_, T>) -> Result<(), BoxedError> {
        Ok(multiply_by_adjoint_of(&self.adjoint, x, y)?)
    }

    fn multiply_adjoint(&self, x: MatRef<'_, T>, y: MatMut<'_, T>) -> Result<(), BoxedError> {
        Ok(multiply_by_adjoint_of(&self.columns, x, y)?)
    }
}

fn multiply_by_adjoint_of<T: Scalar>(
    s: &Compressed<T>,
    x: MatRef<'_, T>,
    y: MatMut<'_, T>,
) -> Result<(), Error> {
    require_rows(s.rows(), x.rows())?;
    require_rows(s.cols(), y.rows())?;
    if x.cols() != y.cols() {
        return Err(Error::InvalidOption { name: "y", requirement: "a matrix with as many columns as x" });
    }
    let (setup, mut workspace): (Setup, Workspace<T>) = (Options::new().setup()?, Workspace::new());
    let flops: f64 = 16.0 * s.len() as f64 * x.cols() as f64;
    multiply_adjoint(&mut Context::new(&setup, &mut workspace, Processes::ALONE, flops), y, s, 1.0, x)
}
