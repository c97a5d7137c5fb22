//! What can go wrong.

use std::fmt;
use std::sync::OnceLock;

use rqrcp_kernels::{AllocError, ShapeError, Simd};

use crate::{Method, OperatorError};

/// Why a call gave no result. Matrices passed to it are as they were, except for one whose factorization
/// in place was [cancelled](Self::Cancelled), or stopped by a fault in an [own part](Self::OwnPart).
///
/// Rows and columns count from zero.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// An entry of the matrix is NaN.
    #[non_exhaustive]
    NotANumber {
        /// Its row.
        row: usize,
        /// Its column.
        col: usize,
    },
    /// An entry of the matrix is infinite.
    #[non_exhaustive]
    Infinite {
        /// Its row.
        row: usize,
        /// Its column.
        col: usize,
    },
    /// A column's norm is too large for the scalar type, so `R` could not hold it.
    #[non_exhaustive]
    Overflow {
        /// The column.
        col: usize,
    },
    /// A result is too large for the scalar type.
    ResultOverflow,
    /// A second matrix has the wrong number of rows.
    #[non_exhaustive]
    RowMismatch {
        /// The rows it should have.
        expected: usize,
        /// The rows it has.
        found: usize,
    },
    /// A slice does not hold a matrix of the given shape.
    Shape(ShapeError),
    /// Another crate's matrix cannot be used in place, since its columns are not contiguous.
    NotColumnMajor,
    /// The slices do not describe a sparse matrix.
    #[non_exhaustive]
    InvalidSparse {
        /// What it must have.
        requirement: &'static str,
    },
    /// The call needs a dense matrix, and was given a sparse or implicit one.
    NotDense,
    /// An implicit matrix's own code failed.
    Operator(OperatorError),
    /// An implicit matrix gave a product with NaN or infinity in it.
    ProductNotFinite,
    /// An implicit matrix's product with the adjoint does not match its product with the matrix.
    #[non_exhaustive]
    AdjointMismatch {
        /// The relative difference between `⟨A·x, y⟩` and `⟨x, Aᴴ·y⟩`, for random vectors.
        discrepancy: f64,
    },
    /// An option has a value that it cannot take.
    #[non_exhaustive]
    InvalidOption {
        /// The option.
        name: &'static str,
        /// What it must be.
        requirement: &'static str,
    },
    /// The method cannot do what was asked of it.
    #[non_exhaustive]
    UnsuitableMethod {
        /// The method.
        method: Method,
        /// What it would have to do.
        need: &'static str,
    },
    /// This processor lacks the instruction set that was asked for.
    SimdUnavailable(Simd),
    /// The system refused the memory for a result or the workspace.
    OutOfMemory(AllocError),
    /// The system refused to start a worker thread.
    ThreadStart(std::io::ErrorKind),
    /// The SVD of the small core did not converge.
    NoConvergence,
    /// Another of the processes that share the matrix failed, and has the cause.
    #[non_exhaustive]
    OtherProcess {
        /// The first that did.
        process: usize,
    },
    /// The [progress callback](crate::Options::cancellable_progress) stopped the call.
    Cancelled,
    /// A second matrix has the wrong number of columns.
    #[non_exhaustive]
    ColumnMismatch {
        /// The columns it should have.
        expected: usize,
        /// The columns it has.
        found: usize,
    },
    /// The call needs a square matrix.
    #[non_exhaustive]
    NotSquare {
        /// The rows it has.
        rows: usize,
        /// The columns it has.
        cols: usize,
    },
    /// The call needs a full factorization, and a rank or tolerance has stopped this one short.
    Truncated,
    /// A result that is not zero is too small for the scalar type.
    ResultUnderflow,
    /// The call on one matrix of a [batch](crate::Batch) failed.
    #[non_exhaustive]
    InBatch {
        /// Its place.
        index: usize,
        /// Why.
        cause: Box<Error>,
    },
    /// A part of your [own](crate::own) panicked, or gave what cannot be used.
    #[non_exhaustive]
    OwnPart {
        /// The pivot rule or the sketch.
        part: &'static str,
        /// What it did.
        fault: String,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotANumber { row, col } => {
                write!(f, "the entry in row {row}, column {col} (counting from 0) is NaN")
            }
            Self::Infinite { row, col } => {
                write!(f, "the entry in row {row}, column {col} (counting from 0) is infinite")
            }
            Self::Overflow { col } => {
                write!(f, "the norm of column {col} (counting from 0) overflows; scale the matrix down")
            }
            Self::ResultOverflow => f.write_str("the result overflows; rescale the input"),
            Self::RowMismatch { expected, found } => write!(f, "expected {expected} rows, but found {found}"),
            Self::Shape(error) => error.fmt(f),
            Self::NotColumnMajor => f.write_str("only a matrix with contiguous columns can be used in place"),
            Self::InvalidSparse { requirement } => write!(f, "a sparse matrix must have {requirement}"),
            Self::NotDense => f.write_str("this call needs a dense matrix, not a sparse or implicit one"),
            Self::Operator(error) => write!(f, "the implicit matrix failed: {}", error.cause()),
            Self::ProductNotFinite => {
                f.write_str("a product with the implicit matrix has NaN or infinity in it")
            }
            Self::AdjointMismatch { discrepancy } => write!(
                f,
                "the operator's adjoint does not match its product, by {discrepancy:.1e} of their size; make it \
                 multiply by the transpose, conjugated if it is complex, and as accurately as the product"
            ),
            Self::InvalidOption { name, requirement } => write!(f, "{name} must be {requirement}"),
            Self::UnsuitableMethod { method, need } => write!(f, "the method {method} cannot {need}"),
            Self::SimdUnavailable(simd) => write!(f, "this processor does not have {simd}"),
            Self::OutOfMemory(error) => error.fmt(f),
            Self::ThreadStart(kind) => write!(f, "could not start a worker thread: {kind}"),
            Self::NoConvergence => f.write_str("the SVD of the small core did not converge"),
            Self::OtherProcess { process } => write!(f, "process {process} failed"),
            Self::Cancelled => f.write_str("the call was cancelled"),
            Self::ColumnMismatch { expected, found } => {
                write!(f, "expected {expected} columns, but found {found}")
            }
            Self::NotSquare { rows, cols } => {
                write!(f, "this call needs a square matrix, not {rows} × {cols}")
            }
            Self::Truncated => f.write_str("this call needs a full factorization; give no rank or tolerance"),
            Self::ResultUnderflow => f.write_str("the result underflows; rescale the input"),
            Self::InBatch { index, cause } => {
                write!(f, "matrix {index} of the batch (counting from 0): {cause}")
            }
            Self::OwnPart { part, fault } => write!(f, "the {part} failed: {fault}"),
        }
    }
}

impl std::error::Error for Error {}

impl From<ShapeError> for Error {
    fn from(error: ShapeError) -> Self {
        Self::Shape(error)
    }
}

impl From<AllocError> for Error {
    fn from(error: AllocError) -> Self {
        Self::OutOfMemory(error)
    }
}

pub(crate) fn require_rows(expected: usize, found: usize) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::RowMismatch { expected, found }) }
}

pub(crate) fn require_cols(expected: usize, found: usize) -> Result<(), Error> {
    if found == expected { Ok(()) } else { Err(Error::ColumnMismatch { expected, found }) }
}

/// Refuses the first of some `faults` that holds. Each has the name of an option, and what that must be.
pub(crate) fn refuse(faults: &[(bool, &'static str, &'static str)]) -> Result<(), Error> {
    let fault = faults.iter().find(|(is_faulty, ..)| *is_faulty);
    fault.map_or(Ok(()), |&(_, name, requirement)| Err(Error::InvalidOption { name, requirement }))
}

pub(crate) fn require_not_negative(name: &'static str, value: f64) -> Result<(), Error> {
    refuse(&[(value.is_nan() || value < 0.0, name, "a number that is not negative")])
}

/// What is in the `cell`, after an attempt to `make` it if nothing is.
pub(crate) fn get_or_try<V>(
    cell: &OnceLock<V>,
    make: impl FnOnce() -> Result<V, Error>,
) -> Result<&V, Error> {
    match cell.get() {
        Some(known) => Ok(known),
        None => make().map(|made| cell.get_or_init(|| made)),
    }
}
