//! Least squares.

use rqrcp_kernels::{Mat, Scalar};

use crate::compiled::routines;
use crate::solve::Solver;
use crate::{Call, Error, Input, Method, Options, Report, Solution, Warning};

/// The shortest `x` that minimises `‖A·x − b‖`, for each column of `b`. [`Options::least_squares`]
/// keeps the factorization for later right-hand sides.
///
/// ```
/// use rqrcp::Mat;
///
/// let a = Mat::from_rows(&[[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]]);
/// let line = rqrcp::lstsq(&a, Mat::from_rows(&[[1.0], [3.0], [5.0f64]]))?;
/// assert!((line.x[(1, 0)] - 2.0).abs() < 1e-15 && line.rank == 2);
/// # Ok::<(), rqrcp::Error>(())
/// ```
pub fn lstsq<'a, 'b, T: Scalar>(
    a: impl Into<Input<'a, T>>,
    b: impl Into<Input<'b, T>>,
) -> Result<Solution<T>, Error> {
    Options::new().lstsq(a, b)
}

impl Options {
    /// [`lstsq`] with these options. The solution's report includes the factorization.
    pub fn lstsq<'a, 'b, T: Scalar>(
        &self,
        a: impl Into<Input<'a, T>>,
        b: impl Into<Input<'b, T>>,
    ) -> Result<Solution<T>, Error> {
        let solver = self.least_squares(a)?;
        let (solution, mut report) = (solver.solve(b)?, solver.0.report);
        report.absorb(&solution.report);
        Ok(Solution { report, ..solution })
    }

    /// Factors `a` for least squares.
    ///
    /// The [`rcond`](Self::rcond) and any [`tolerance`](Self::tolerance) apply after each column is
    /// [scaled](Self::scale) to about unit norm, so a column counts however small it is.
    pub fn least_squares<'a, T: Scalar>(&self, a: impl Into<Input<'a, T>>) -> Result<LeastSquares<T>, Error> {
        (routines().least_squares)(self.checked_for(Call::LeastSquares(0))?, a.into().into_operand()?)
            .map(LeastSquares)
    }
}

/// A factorization of `A` that solves `min ‖A·x − b‖` for any number of right-hand sides.
///
/// It holds twice the memory of `A`.
///
/// ```
/// use rqrcp::{Mat, Options};
///
/// // Two equal columns: any x with x₀ + x₁ = 2 is a best fit.
/// let solver = Options::new().least_squares(Mat::from_rows(&[[1.0, 1.0]; 3]))?;
/// let b = Mat::from_rows(&[[1.0], [2.0], [3.0f64]]);
/// let (shortest, basic) = (solver.solve(&b)?, solver.solve_basic(&b)?);
/// assert_eq!(solver.rank(), 1);
/// assert!((shortest.x[(1, 0)] - 1.0).abs() < 1e-15 && basic.x[(1, 0)] == 0.0);
/// assert!((shortest.residuals[0] - 2f64.sqrt()).abs() < 1e-15);
/// # Ok::<(), rqrcp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct LeastSquares<T: Scalar>(Solver<T>);

impl<T: Scalar> LeastSquares<T> {
    /// The numerical rank of `A`. A column that is small enough to be rounding error does not count here. A
    /// [`Solution`] fits it, and has a higher rank, if its right-hand side shows the column to be data.
    pub fn rank(&self) -> usize {
        self.0.fitter.problem.rank
    }

    /// The columns of `A` in the order of choosing. The first [`rank`](Self::rank) are the basis,
    /// and span the rest.
    pub fn permutation(&self) -> &[usize] {
        &self.0.fitter.basis.order
    }

    /// The columns that are left out of the basis, in ascending order.
    pub fn dependent_columns(&self) -> Vec<usize> {
        self.0.fitter.dependent_columns()
    }

    /// The method that factored `A`.
    pub fn method(&self) -> Method {
        self.0.settings.plan.method
    }

    /// Why its solutions may not be what was asked for, whatever the right-hand side.
    pub fn warnings(&self) -> &[Warning] {
        &self.0.fitter.warnings
    }

    /// What the factorization cost.
    pub fn report(&self) -> &Report {
        &self.0.report
    }

    /// The minimiser of least norm, for each column of `b`: the pseudo-inverse's solution.
    ///
    /// It always fits as well as the [basic](Self::solve_basic) one, up to rounding. Where rounding
    /// leaves the least norm in doubt, it is the shortest solution that does.
    pub fn solve<'b>(&self, b: impl Into<Input<'b, T>>) -> Result<Solution<T>, Error> {
        (routines().fit)(&self.0, b.into().into_operand()?, false)
    }

    /// The minimiser that is zero in the [dependent columns](Self::dependent_columns).
    #[doc(alias = "basic")]
    pub fn solve_basic<'b>(&self, b: impl Into<Input<'b, T>>) -> Result<Solution<T>, Error> {
        (routines().fit)(&self.0, b.into().into_operand()?, true)
    }
}

/// The statistics of a fit, which are computed from its `R` on request.
///
/// They assume that the errors in `b` are independent, with variances that are equal or in inverse proportion to the
/// [weights](Options::weights). A coefficient that is not identified gets NaN. In a basic solution those are the dependent
/// columns', as in the language R. In the shortest, so are those of the columns that the dependent ones are made of.
///
/// ```
/// use rqrcp::Mat;
///
/// // The mean of four numbers.
/// let fit = rqrcp::lstsq(Mat::from_rows(&[[1.0]; 4]), Mat::from_rows(&[[1.0], [1.0], [1.0], [5.0f64]]))?;
/// assert_eq!(fit.degrees_of_freedom()?, 3);
/// assert!((fit.standard_errors()?[(0, 0)] - 1.0).abs() < 1e-14);
/// # Ok::<(), rqrcp::Error>(())
/// ```
impl<T: Scalar> Solution<T> {
    /// The standard deviation of each entry of `x`. They are all NaN if there are no degrees of freedom.
    pub fn standard_errors(&self) -> Result<Mat<f64>, Error> {
        (routines().standard_errors)(self.precision()?, &self.deviations)
    }

    /// The n×n covariance of the column of `x` for one right-hand `side`, counted from zero.
    pub fn covariance(&self, side: usize) -> Result<Mat<T>, Error> {
        let invalid =
            Error::InvalidOption { name: "side", requirement: "below the number of right-hand sides" };
        (routines().covariance)(self.precision()?, *self.deviations.get(side).ok_or(invalid)?)
    }

    /// The covariance if the errors in `b` are known to have a variance of one, or of one over their weights.
    pub fn unscaled_covariance(&self) -> Result<Mat<T>, Error> {
        (routines().covariance)(self.precision()?, 1.0)
    }

    /// The square roots of its diagonal, for `rqrcp.compat`'s bound on the smallest singular value.
    #[doc(hidden)]
    pub fn unscaled_errors(&self) -> Result<Mat<f64>, Error> {
        (routines().standard_errors)(self.precision()?, &[1.0])
    }

    /// The rows whose weight is not zero, less the rank.
    pub fn degrees_of_freedom(&self) -> Result<usize, Error> {
        Ok(self.precision()?.degrees_of_freedom)
    }
}
