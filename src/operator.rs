//! A matrix that is known only by its products.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

/// Whatever can go wrong in an [`Operator`]'s own code.
pub type BoxedError = Box<dyn std::error::Error + Send + Sync>;

/// An m×n matrix `A` that is known by its products with blocks of vectors: an *implicit* matrix.
///
/// [`Input::implicit`](crate::Input::implicit) passes one to `qr`, `id`, `cur`, `tuxv` or `svd`.
///
/// ```
/// use rqrcp::{BoxedError, Input, MatMut, MatRef, Operator, Options};
///
/// /// The matrix with 1, 1/2, 1/3 and so on along its diagonal.
/// struct Harmonic(usize);
///
/// impl Operator<f64> for Harmonic {
///     fn shape(&self) -> (usize, usize) {
///         (self.0, self.0)
///     }
///
///     fn multiply(&self, x: MatRef<'_, f64>, mut y: MatMut<'_, f64>) -> Result<(), BoxedError> {
///         for (x, y) in x.columns().zip(y.columns_mut()) {
///             (0..self.0).for_each(|i| y[i] = x[i] / (i + 1) as f64);
///         }
///         Ok(())
///     }
///
///     fn multiply_adjoint(&self, x: MatRef<'_, f64>, y: MatMut<'_, f64>) -> Result<(), BoxedError> {
///         self.multiply(x, y)
///     }
/// }
///
/// let qr = Options::new().rank(1).qr(Input::implicit(&Harmonic(1000)))?;
/// assert_eq!((qr.permutation()[0], qr.diagonal()[0]), (0, 1.0));
/// # Ok::<(), rqrcp::Error>(())
/// ```
///
/// The methods are called from the calling thread, one at a time, and their output is zero beforehand.
/// The first error ends the call, and comes back as [`Error::Operator`](crate::Error::Operator).
///
/// Each call first tests `⟨A·x, y⟩ = ⟨x, Aᴴ·y⟩` on two random vectors, and
/// [fails](crate::Error::AdjointMismatch) if the two products do not belong to one matrix.
///
/// # What is estimated
///
/// The factors and the singular values are as accurate as a stored matrix's. But the norms of columns are
/// not known, so they are estimated from products with 64 Gaussian vectors. That affects three things.
///
/// - The reported error is an estimate. It is within a factor of 1.5 of the truth, but for a chance
///   below 10⁻⁴.
/// - A tolerance is met with that factor to spare, so the rank can be higher than a stored matrix's.
///   Each time that it is tested, it can pass wrongly with the same chance.
/// - No entry on the diagonal of `R` exceeds an earlier one by more than a factor of 20, but for a chance
///   below n·k·10⁻¹⁶ after k of n columns.
pub trait Operator<T: Scalar>: Sync {
    /// Its rows and columns.
    fn shape(&self) -> (usize, usize);

    /// `Y = A·X`.
    fn multiply(&self, x: MatRef<'_, T>, y: MatMut<'_, T>) -> Result<(), BoxedError>;

    /// `Y = Aᴴ·X`.
    fn multiply_adjoint(&self, x: MatRef<'_, T>, y: MatMut<'_, T>) -> Result<(), BoxedError>;

    /// Copies the `picked` columns to those of `to`. By default it multiplies by unit vectors.
    fn copy_columns(&self, picked: &[usize], to: MatMut<'_, T>) -> Result<(), BoxedError> {
        self.multiply(unit_vectors(self.shape().1, picked)?.as_ref(), to)
    }

    /// Copies the `picked` rows to those of `to`. By default it multiplies by unit vectors.
    fn copy_rows(&self, picked: &[usize], mut to: MatMut<'_, T>) -> Result<(), BoxedError> {
        let (rows, cols) = self.shape();
        let mut adjoint = Mat::try_zeros(cols, picked.len())?;
        self.multiply_adjoint(unit_vectors(rows, picked)?.as_ref(), adjoint.as_mut())?;
        to.copy_adjoint_from(adjoint.as_ref());
        Ok(())
    }
}

/// The `picked` columns of the identity of order `len`.
fn unit_vectors<T: Scalar>(len: usize, picked: &[usize]) -> Result<Mat<T>, BoxedError> {
    let mut vectors = Mat::try_zeros(len, picked.len())?;
    for (column, &place) in vectors.as_mut().columns_mut().zip(picked) {
        *column.get_mut(place).ok_or("a picked row or column is outside the matrix")? = T::ONE;
    }
    Ok(vectors)
}

/// The error that an [`Operator`] returned. It is equal only to its own clones.
pub struct OperatorError(AssertUnwindSafe<Arc<dyn std::error::Error + Send + Sync>>);

impl OperatorError {
    pub(crate) fn new(cause: BoxedError) -> Self {
        Self(AssertUnwindSafe(cause.into()))
    }

    /// That error, which `downcast_ref` gives its own type again.
    pub fn cause(&self) -> &(dyn std::error::Error + Send + Sync + 'static) {
        self.0.as_ref()
    }
}

impl Clone for OperatorError {
    fn clone(&self) -> Self {
        Self(AssertUnwindSafe(Arc::clone(&self.0)))
    }
}

impl PartialEq for OperatorError {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for OperatorError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self.cause(), f)
    }
}
