//! Pivoted QR, and all that its result can do.

use std::sync::OnceLock;

use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use crate::compiled::routines;
use crate::error::require_not_negative;
use crate::factors::Factorization;
use crate::processes::Processes;
use crate::qr::QrParts;
use crate::solve::Uneven;
use crate::{Call, Error, Input, Method, Options, Report, Solution, Warning, Workspace};

/// Factors `A·P = Q·R` with the default [`Options`].
pub fn qr<'a, T: Scalar>(a: impl Into<Input<'a, T>>) -> Result<Qr<'static, T>, Error> {
    Options::new().qr(a)
}

impl Options {
    /// Factors `A·P ≈ Q·R`, leaving `a` as it is.
    ///
    /// Most methods work on a copy, unless `a` is a [`Mat`] passed by value. TRQRCP and SSRQRCP
    /// read it where it lies, and take O((m + n)·k) memory. Only those two take a sparse or implicit
    /// matrix, for which the default is TRQRCP. Give it a rank or a tolerance, or else the default factors a dense copy.
    pub fn qr<'a, T: Scalar>(&self, a: impl Into<Input<'a, T>>) -> Result<Qr<'static, T>, Error> {
        let (routines, a) = (routines(), a.into().into_operand()?);
        let mut plan = (routines.plan)(self.checked_for(Call::Qr)?, &a)?;
        plan.saves_rows = self.is_scaled.is_none();
        (routines.qr)(Processes::ALONE, plan, a).map(Qr::new)
    }

    /// The factorization that these options gave, from its stored `parts`. Python's pickles use it.
    #[doc(hidden)]
    pub fn restore<T: Scalar>(&self, parts: QrParts<T>) -> Result<Qr<'static, T>, Error> {
        (routines().restore)(self, parts).map(Qr::new)
    }

    /// A copy of `a`, to factor in place. The team makes it, so on a machine with several memory
    /// nodes each part lands near the worker that starts with it. A [`Mat`] passed by value is
    /// returned as it is.
    pub fn copy<'a, T: Scalar>(&self, a: impl Into<Input<'a, T>>) -> Result<Mat<T>, Error> {
        (routines().working_copy)(self, a.into().into_operand()?)
    }

    /// Factors `A·P ≈ Q·R` in the memory of `a`, with scratch space from `workspace`.
    ///
    /// Afterwards `a` holds what LAPACK's `geqp3` leaves: `R` on and above the diagonal, and the
    /// reflections below it. If the factorization stops at `k` columns, the entries beyond both row
    /// and column `k` are the trailing matrix, except with a tolerance, strong pivoting, TRQRCP or
    /// SSRQRCP, which leave them arbitrary. After an error `a` is unchanged, unless the caller has
    /// [cancelled](Self::cancellable_progress), or a part of its [own](crate::own) has failed.
    ///
    /// If the rows differ so much in size that light ones would lose their digits, the first min(m, n) are copied for
    /// [`Qr::solve`]. Turn [`scale`](Self::scale) off if you need only the factors.
    ///
    /// ```
    /// use rqrcp::{MatMut, Options, Workspace};
    ///
    /// let mut workspace = Workspace::new();
    /// for mut data in [[3.0, 4.0, 0.0, 1.0], [0.0, 1.0, 5.0, 12.0f64]] {
    ///     let a = MatMut::from_slice(&mut data, 2, 2)?;
    ///     let longest = Options::new().qr_in_place(a, &mut workspace)?.diagonal()[0];
    ///     assert_eq!(data[0].abs(), longest);
    /// }
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    #[doc(alias = "overwrite_a")]
    pub fn qr_in_place<'a, T: Scalar>(
        &self,
        a: impl Into<MatMut<'a, T>>,
        workspace: &mut Workspace<T>,
    ) -> Result<Qr<'a, T>, Error> {
        let (routines, a) = (routines(), a.into());
        let mut plan = (routines.plan)(self.checked_for(Call::QrInPlace)?, &a.as_ref().into())?;
        plan.saves_rows = self.is_scaled.is_none();
        (routines.qr_in_place)(Processes::ALONE, plan, a, workspace).map(Qr::new)
    }
}

/// `A·P ≈ Q·R` for an m×n matrix `A`, after k columns.
///
/// `P` permutes the columns, `Q` is unitary, and `R` is k×n and upper trapezoidal with a real
/// diagonal. `Q` is kept as k Householder reflections, and formed only on request. The lifetime
/// is that of the matrix, if it was factored in place. A clone always has factors of its own.
///
/// ```
/// use rqrcp::Mat;
///
/// // The last column is the sum of the others.
/// let a = Mat::from_rows(&[[1.0, 0.0, 1.0], [2.0, 1.0, 3.0], [0.0, 4.0, 4.0], [1.0, 1.0, 2.0f64]]);
/// let qr = rqrcp::qr(&a)?;
/// assert_eq!((qr.rank(), qr.permutation()[0]), (2, 2));
///
/// let (q, r) = (qr.thin_q()?, qr.r()?);
/// assert!((q[(1, 0)] * r[(0, 0)] - a[(1, 2)]).abs() < 1e-14);
/// # Ok::<(), rqrcp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Qr<'a, T: Scalar>(pub(crate) Factorization<'a, T>, OnceLock<Uneven<T>>);

impl<'a, T: Scalar> Qr<'a, T> {
    pub(super) fn new(factorization: Factorization<'a, T>) -> Self {
        Self(factorization, OnceLock::new())
    }
}

impl<T: Scalar> Qr<'_, T> {
    /// m, the rows of `A`.
    pub fn rows(&self) -> usize {
        self.0.rows()
    }

    /// n, the columns of `A`.
    pub fn cols(&self) -> usize {
        self.permutation().len()
    }

    /// k, the columns that were factored: min(m, n) unless a rank or tolerance stopped it sooner.
    pub fn factored(&self) -> usize {
        self.0.factors.factored()
    }

    /// The numerical rank, as far as k columns show it: the diagonal of `R` up to its last entry
    /// above [`rcond`](crate::Options::rcond) times the largest. By default, small entries below a wide gap
    /// are left out too if they are rounding error. The first call also checks, in O(k²), that the diagonal hides no
    /// lower rank. If it does, the rank is the true one all the same.
    ///
    /// For a method that does not [reveal rank](Method::reveals_rank) it is just the number of such
    /// entries, which can be far from the rank. Then there is a [warning](Self::warnings).
    pub fn rank(&self) -> usize {
        (routines().rank)(&self.0)
    }

    /// What the [`rank`](Self::rank) would be with another [`rcond`](crate::Options::rcond).
    ///
    /// ```
    /// use rqrcp::Mat;
    ///
    /// let qr = rqrcp::qr(Mat::from_rows(&[[1.0, 0.0], [0.0, 1e-9]]))?;
    /// assert_eq!((qr.rank(), qr.rank_at(1e-6)?), (2, 1));
    /// assert_eq!(qr.with_rcond(1e-6)?.null_basis()?.cols(), 1);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn rank_at(&self, rcond: f64) -> Result<usize, Error> {
        require_not_negative("rcond", rcond)?;
        Ok((routines().rank_at)(&self.0, rcond))
    }

    /// The same factors with another [`rcond`](crate::Options::rcond). The rank, the warnings, the bases and the
    /// solutions then all follow it.
    pub fn with_rcond(self, rcond: f64) -> Result<Self, Error> {
        require_not_negative("rcond", rcond)?;
        Ok(Self::new(self.0.with_rcond(rcond)))
    }

    /// The same result, which no longer borrows a matrix that was factored in place. It copies that matrix.
    pub fn into_owned(self) -> Result<Qr<'static, T>, Error> {
        self.0.into_owned().map(Qr::new)
    }

    /// `P`: column `j` of `A·P` is column `permutation()[j]` of `A`.
    #[doc(alias = "perm", alias = "jpvt")]
    pub fn permutation(&self) -> &[usize] {
        &self.0.factors.record.permutation
    }

    /// The absolute values on the diagonal of `R`.
    ///
    /// Above underflow, none exceeds an earlier one by more than a factor of 10. That holds for
    /// [`Method::Auto`], the hybrid method, RQRCP, TRQRCP, RSRQRCP and classical pivoting, from the first column that
    /// is not [kept](crate::Options::keep).
    pub fn diagonal(&self) -> &[f64] {
        &self.0.factors.record.diagonal
    }

    /// `‖A·P − Q·R‖ / ‖A‖` in the Frobenius norm. The part that comes from truncation is good to two
    /// digits or more. The part that comes from rounding is an allowance of about 20ε, which the
    /// true figure stays below.
    pub fn error(&self) -> f64 {
        self.0.factors.record.error
    }

    /// Why the result may not be what was asked for.
    pub fn warnings(&self) -> &[Warning] {
        (routines().warnings)(&self.0, Processes::ALONE)
    }

    /// A copy of `R`, k×n.
    pub fn r(&self) -> Result<Mat<T>, Error> {
        (routines().r)(&self.0, Processes::ALONE)
    }

    /// `R·Pᵀ`, which is `R` with its columns back in the order of those of `A`. Then `A ≈ Q·R·Pᵀ`.
    pub fn unpermuted_r(&self) -> Result<Mat<T>, Error> {
        let mut r = self.r()?;
        self.apply_p_adjoint_on_the_right(&mut r).map(|()| r)
    }

    /// The first k columns of `Q`, m×k.
    #[doc(alias = "q")]
    pub fn thin_q(&self) -> Result<Mat<T>, Error> {
        (routines().q)(&self.0, Processes::ALONE, self.factored())
    }

    /// All of `Q`, m×m.
    pub fn full_q(&self) -> Result<Mat<T>, Error> {
        (routines().q)(&self.0, Processes::ALONE, self.rows())
    }

    /// The reflections `Hⱼ = I − τⱼ·vⱼ·vⱼᴴ` with `Q = H₁ ⋯ H_k`, as LAPACK stores them: m×k, with
    /// `vⱼ` below the diagonal of column `j`. Its entry on the diagonal is an implied one, and
    /// what the view shows on and above the diagonal is arbitrary.
    pub fn reflectors(&self) -> MatRef<'_, T> {
        self.0.factors.reflectors()
    }

    /// The `τⱼ` of those reflections.
    pub fn tau(&self) -> &[T] {
        &self.0.factors.record.tau
    }

    /// The method that ran, which is never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.0.plan.method
    }

    /// What the factorization cost.
    pub fn report(&self) -> &Report {
        (routines().report)(&self.0)
    }

    /// The first rows of `A`, if they have been kept for [`solve`](Self::solve). Python's pickles store them.
    #[doc(hidden)]
    pub fn first_rows(&self) -> Option<&Mat<T>> {
        self.0.first_rows()
    }

    /// `Q·R·Pᵀ`, for the pictures that our programs draw.
    #[doc(hidden)]
    pub fn approximation(&self) -> Result<Mat<T>, Error> {
        (routines().qr_approximation)(&self.0)
    }
}

/// Products with `Q` and `P`, which are not formed.
impl<T: Scalar> Qr<'_, T> {
    /// `C ← Q·C`, for the full `Q` and any `C` with m rows.
    pub fn apply_q<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        (routines().apply_q)(&self.0, Processes::ALONE, false, c.into())
    }

    /// `C ← Qᴴ·C`, for the full `Q` and any `C` with m rows.
    pub fn apply_q_adjoint<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        (routines().apply_q)(&self.0, Processes::ALONE, true, c.into())
    }

    /// `C ← C·Q`, for the full `Q` and any `C` with m columns.
    pub fn apply_q_on_the_right<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        (routines().apply_q_on_the_right)(&self.0, false, c.into())
    }

    /// `C ← C·Qᴴ`, for the full `Q` and any `C` with m columns.
    pub fn apply_q_adjoint_on_the_right<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        (routines().apply_q_on_the_right)(&self.0, true, c.into())
    }

    /// `C ← P·C`, for any `C` with n rows. It takes a solution from the order of the pivots to that of the
    /// columns of `A`.
    pub fn apply_p<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        (routines().apply_p)(&self.0, false, c.into())
    }

    /// `C ← Pᵀ·C`, which undoes [`apply_p`](Self::apply_p).
    pub fn apply_p_adjoint<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        (routines().apply_p)(&self.0, true, c.into())
    }

    /// `C ← C·P`, for any `C` with n columns. It puts them in the order of the pivots.
    ///
    /// ```
    /// use rqrcp::Mat;
    ///
    /// let mut a = Mat::from_rows(&[[1.0, 3.0, 2.0]]);
    /// let qr = rqrcp::qr(&a)?;
    /// qr.apply_p_on_the_right(&mut a)?;
    /// qr.apply_q_adjoint(&mut a)?;
    /// assert_eq!(a, qr.r()?);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn apply_p_on_the_right<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        (routines().apply_p_on_the_right)(&self.0, false, c.into())
    }

    /// `C ← C·Pᵀ`, which undoes [`apply_p_on_the_right`](Self::apply_p_on_the_right).
    pub fn apply_p_adjoint_on_the_right<'c>(&self, c: impl Into<MatMut<'c, T>>) -> Result<(), Error> {
        (routines().apply_p_on_the_right)(&self.0, true, c.into())
    }
}

/// What follows from the factors.
impl<T: Scalar> Qr<'_, T> {
    /// An orthonormal basis of the range of `A`: the first [`rank`](Self::rank) columns of `Q`,
    /// unless a [kept](crate::Options::keep) column depends on those before it.
    #[doc(alias = "orth")]
    pub fn range_basis(&self) -> Result<Mat<T>, Error> {
        (routines().range_basis)(&self.0)
    }

    /// An orthonormal basis of the null space of `A`: n − [`rank`](Self::rank) columns. After a
    /// truncated factorization, it is that of the approximation.
    ///
    /// ```
    /// use rqrcp::Mat;
    ///
    /// let qr = rqrcp::qr(Mat::from_rows(&[[3.0, 4.0], [6.0, 8.0f64]]))?;
    /// let (range, null) = (qr.range_basis()?, qr.null_basis()?);
    /// assert_eq!((range.cols(), null.cols()), (1, 1));
    /// assert!((3.0 * null[(0, 0)] + 4.0 * null[(1, 0)]).abs() < 1e-15);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    #[doc(alias = "null_space")]
    pub fn null_basis(&self) -> Result<Mat<T>, Error> {
        (routines().null_basis)(&self.0)
    }

    /// The shortest `x` that minimises `‖A·x − b‖`, for each column of `b`. For a square `A` that is not singular, that
    /// solves `A·x = b`. `A` is cut off at its numerical [`rank`](Self::rank), except that by default a row or column
    /// counts however small it is.
    ///
    /// ```
    /// use rqrcp::Mat;
    ///
    /// let qr = rqrcp::qr(Mat::from_rows(&[[2.0, 1.0], [1.0, 3.0f64]]))?;
    /// let x = qr.solve(Mat::from_rows(&[[4.0], [7.0]]))?.x;
    /// assert!((x[(0, 0)] - 1.0).abs() < 1e-14 && (x[(1, 0)] - 2.0).abs() < 1e-14);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    ///
    /// The residuals are those of `Q·R·Pᵀ`, which after a truncated factorization only approximates `A`. If the rank is below n,
    /// each call also factors the rows of `R`. For fitting data, prefer [`Options::least_squares`](crate::Options::least_squares),
    /// which refines `x` against `A` itself.
    pub fn solve<'b>(&self, b: impl Into<Input<'b, T>>) -> Result<Solution<T>, Error> {
        (routines().solve)(&self.0, &self.1, b.into().into_operand()?)
    }

    /// The n×m pseudo-inverse of `A`, cut off as for [`solve`](Self::solve). For a square `A` that is not singular,
    /// that is the inverse. Any doubt about the rank is among the [`warnings`](Self::warnings).
    ///
    /// ```
    /// use rqrcp::Mat;
    ///
    /// let inverse = rqrcp::qr(Mat::from_rows(&[[1.0, 1.0f64]; 2]))?.pseudo_inverse()?;
    /// assert!(inverse.as_slice().iter().all(|entry| (entry - 0.25).abs() < 1e-15));
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    #[doc(alias = "pinv")]
    pub fn pseudo_inverse(&self) -> Result<Mat<T>, Error> {
        (routines().pseudo_inverse)(&self.0)
    }

    /// The determinant of a square `A`, from its full factorization.
    ///
    /// A large matrix's is seldom in the range of the scalar type. That is an error, and
    /// [`log_determinant`](Self::log_determinant) has the answer. A small determinant does not show that a
    /// matrix is singular; the [`rank`](Self::rank) does.
    ///
    /// ```
    /// use rqrcp::Mat;
    ///
    /// let qr = rqrcp::qr(Mat::from_rows(&[[1.0, 2.0], [3.0, 4.0f64]]))?;
    /// assert!((qr.determinant()? + 2.0).abs() < 1e-14);
    ///
    /// let (sign, logarithm) = qr.log_determinant()?;
    /// assert!(sign == -1.0 && (logarithm - 2f64.ln()).abs() < 1e-14);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    #[doc(alias = "det")]
    pub fn determinant(&self) -> Result<T, Error> {
        (routines().determinant)(&self.0)
    }

    /// The sign of the determinant, and the natural logarithm of its absolute value. The sign of a complex one
    /// is a number of modulus one. A determinant of exactly zero gives zero and minus infinity.
    #[doc(alias = "slogdet")]
    pub fn log_determinant(&self) -> Result<(T, f64), Error> {
        (routines().log_determinant)(&self.0)
    }
}
