//! The results that are plain data.

use std::sync::Arc;

use rqrcp_kernels::{Mat, Scalar};

use crate::solve::Precision;
use crate::{Method, Report, Warning};
#[cfg(feature = "svd")]
use rqrcp_kernels::named_enum;

/// A column interpolative decomposition: `A ≈ A[:, columns]·coefficients`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Id<T: Scalar> {
    /// The k chosen columns, the most important first.
    pub columns: Vec<usize>,
    /// k×n. In the chosen columns it is the identity.
    pub coefficients: Mat<T>,
    /// The numerical rank, as far as k columns show it.
    pub rank: usize,
    /// The error over `‖A‖`, in the Frobenius norm, with an allowance for rounding.
    pub error: f64,
    /// The method that chose the columns.
    pub method: Method,
    /// Why it may not be what was asked for.
    pub warnings: Vec<Warning>,
    /// What it cost.
    pub report: Report,
}

/// `A ≈ A[:, columns]·core·A[rows, :]`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cur<T: Scalar> {
    /// The k chosen columns.
    pub columns: Vec<usize>,
    /// The k chosen rows, or all of them if more columns were [kept](crate::Options::keep).
    pub rows: Vec<usize>,
    /// k×k: the matrix that makes the error least.
    pub core: Mat<T>,
    /// The error over `‖A‖`, in the Frobenius norm, computed outright.
    pub error: f64,
    /// Why it may not be what was asked for.
    pub warnings: Vec<Warning>,
    /// What it cost.
    pub report: Report,
}

/// `A ≈ U·X·Vᴴ`, where `U` and `V` have k orthonormal columns and `X` is triangular.
///
/// The diagonal of `X` approximates the singular values of `A`. With no
/// [iterations](crate::Options::iterations) and k = min(m, n), this is Stewart's QLP decomposition.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tuxv<T: Scalar> {
    /// m×k.
    pub u: Mat<T>,
    /// k×k: upper triangular after an odd number of iterations, and otherwise lower.
    pub x: Mat<T>,
    /// n×k.
    pub v: Mat<T>,
    /// `‖A − U·X·Vᴴ‖ / ‖A‖` in the Frobenius norm.
    pub error: f64,
    /// Why it may not be what was asked for.
    pub warnings: Vec<Warning>,
    /// What it cost.
    pub report: Report,
}

/// `A ≈ U·diag(s)·Vᴴ`, where `U` and `V` have k orthonormal columns.
#[cfg(feature = "svd")]
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Svd<T: Scalar> {
    /// m×k.
    pub u: Mat<T>,
    /// The k singular values of the approximation, in descending order. None exceeds that of `A`.
    pub s: Vec<T::Real>,
    /// n×k. The entry of largest size in each column is real and positive.
    pub v: Mat<T>,
    /// How many of them are above [`rcond`](crate::Options::rcond) times the first.
    pub rank: usize,
    /// `‖A − U·diag(s)·Vᴴ‖ / ‖A‖` in the Frobenius norm.
    pub error: f64,
    /// An estimate of the largest relative error of any value in `s`. It is 1 if one is mere rounding error, as those beyond
    /// the rank of `A` are. None after a fixed number of [`iterations`](crate::Options::iterations).
    pub accuracy: Option<f64>,
    /// The same for each value by itself. It is empty if there is no `accuracy`.
    pub accuracies: Vec<f64>,
    /// The products of `A` or its adjoint with a block of vectors. A pivoted QR counts as one.
    pub passes: usize,
    /// The route that ran.
    pub method: SvdMethod,
    /// The column means, if they were [subtracted](crate::Options::center). All else is then about the difference.
    pub mean: Option<Vec<T>>,
    /// Each value's square over the sum of all the squares, kept or not. After centring, that is the share of the
    /// variance that it explains.
    pub explained_variance_ratio: Vec<f64>,
    /// Why it may not be what was asked for.
    pub warnings: Vec<Warning>,
    /// What it cost.
    pub report: Report,
}

#[cfg(feature = "svd")]
named_enum! {
    /// A route to the SVD. The call takes whichever should be fastest, and all keep the same promises but the last.
    pub enum SvdMethod {
        /// Products with `A` and its adjoint, until the result is accurate.
        BlockKrylov = "block-krylov",
        /// The eigenvectors of `AᴴA` or `A·Aᴴ`, and one product with `A`.
        Gram = "gram",
        /// A pivoted QR, and the dense SVD of as much of `R` as matters.
        PivotedQr = "pivoted-qr",
        /// A fixed number of TUXV's [`iterations`](crate::Options::iterations).
        Tuxv = "tuxv",
    }
}

/// A solution for each right-hand side.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution<T: Scalar> {
    /// n rows, and a column for each column of `b`.
    pub x: Mat<T>,
    /// `‖b − A·x‖` for each column, computed from this very `x`, and from `A` itself unless only its
    /// [factors](crate::Qr::solve) are at hand.
    pub residuals: Vec<f64>,
    /// The numerical rank of `A`. If it is below n, other solutions fit as well.
    pub rank: usize,
    /// The columns that are left out of the basis, in ascending order.
    pub dependent_columns: Vec<usize>,
    /// Why it may not be what was asked for, with the warnings of the factorization.
    pub warnings: Vec<Warning>,
    /// What it cost. That leaves the factorization out, if a solver or a [`Qr`](crate::Qr) had it already.
    pub report: Report,
    /// What its [covariance](Self::covariance) comes from, if least squares gave it.
    pub(crate) precision: Option<Arc<Precision<T>>>,
    /// For each side, the estimate of the standard deviation of its errors. Unlike a residual, it is free of the rounding
    /// errors of heavy rows.
    #[doc(hidden)]
    pub deviations: Vec<f64>,
}
