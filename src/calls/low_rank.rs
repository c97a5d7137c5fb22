//! The low-rank approximations.

use rqrcp_kernels::Scalar;

use crate::compiled::routines;
use crate::processes::Processes;
use crate::{Call, Cur, Error, Id, Input, Method, Options, Tuxv};
#[cfg(feature = "svd")]
use crate::{Mat, Svd, solve::svd::Decomposed};

impl Options {
    /// Chooses columns of `a` that span the others, to the [`rank`](Self::rank) or
    /// [`tolerance`](Self::tolerance).
    ///
    /// ```
    /// use rqrcp::{Mat, Options};
    ///
    /// let id = Options::new().rank(1).id(Mat::from_rows(&[[2.0, -8.0, 4.0]]))?;
    /// assert_eq!(id.columns, [1]);
    /// assert_eq!(id.coefficients, Mat::from_rows(&[[-0.25, 1.0, -0.5]]));
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn id<'a, T: Scalar>(&self, a: impl Into<Input<'a, T>>) -> Result<Id<T>, Error> {
        (routines().id)(self.checked_for(Call::Id)?, a.into().into_operand()?)
    }

    /// Chooses columns as [`id`](Self::id) does, and as many rows by pivoting on those columns.
    ///
    /// The rows add to the error, so a [`tolerance`](Self::tolerance) takes a higher rank than an ID's. On a smooth
    /// spectrum the core's size limits the error to about `√ε`, and a tolerance below that gives a warning.
    ///
    /// ```
    /// use rqrcp::{Mat, Options};
    ///
    /// let a = Mat::from_fn(50, 40, |i, j| (i + 2 * j) as f64);
    /// let cur = Options::new().rank(2).cur(&a)?;
    /// assert_eq!((cur.columns, cur.rows), (vec![39, 0], vec![49, 0]));
    /// assert!(cur.error < 1e-13);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn cur<'a, T: Scalar>(&self, a: impl Into<Input<'a, T>>) -> Result<Cur<T>, Error> {
        (routines().cur)(self.checked_for(Call::Cur)?, a.into().into_operand()?)
    }

    /// The paper's TUXV: nearly the accuracy of a truncated SVD, at about twice the cost of TRQRCP.
    ///
    /// It only reads `a`. A named [`method`](Self::method) replaces TRQRCP as the first step.
    ///
    /// It starts from the longest columns alone. A leading singular vector that is spread over many
    /// short columns can be orthogonal to them all, and then no number of iterations finds it. Its
    /// reported error is true all the same. The SVD starts from random directions, and is not misled.
    ///
    /// ```
    /// use rqrcp::{Mat, Options};
    ///
    /// let a = Mat::from_fn(40, 30, |i, j| (i + j) as f64);
    /// let tuxv = Options::new().tolerance(1e-10).tuxv(&a)?;
    /// assert_eq!((tuxv.u.cols(), tuxv.x[(1, 0)]), (2, 0.0));
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn tuxv<'a, T: Scalar>(&self, a: impl Into<Input<'a, T>>) -> Result<Tuxv<T>, Error> {
        let (routines, a) = (routines(), a.into().into_operand()?);
        let plan = (routines.plan)(&self.checked_for(Call::Tuxv)?.for_bases(), &a)?;
        (routines.tuxv)(Processes::ALONE, &plan, &a)
    }

    /// The truncated SVD, to the [`rank`](Self::rank) or [`tolerance`](Self::tolerance), with each
    /// singular value within the [`accuracy`](Self::accuracy). Needs the feature `svd`.
    ///
    /// It only reads `a`, which may be sparse or implicit. It takes at most about 6·(m + n)·max(k + 8, 24) elements of
    /// memory, or up to 256 MB where that allows a faster [route](crate::SvdMethod).
    ///
    /// ```
    /// use rqrcp::{Mat, Options};
    ///
    /// let ones = Mat::from_fn(4, 9, |_, _| 1.0f64);
    /// let svd = Options::new().rank(2).svd(&ones)?;
    /// assert!((svd.s[0] - 6.0).abs() < 1e-14 && svd.rank == 1);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    #[cfg(feature = "svd")]
    pub fn svd<'a, T: Scalar>(&self, a: impl Into<Input<'a, T>>) -> Result<Svd<T>, Error> {
        let (routines, a) = (routines(), a.into().into_operand()?);
        let plan = (routines.plan)(&self.checked_for(Call::Svd)?.for_bases(), &a)?;
        (routines.svd)(Processes::ALONE, &plan, self, &a)
    }

    /// `U`, all the singular values and `V` of a dense matrix that is no taller than wide, as accurate as LAPACK's. Python's
    /// `compat` uses it.
    #[cfg(feature = "svd")]
    #[doc(hidden)]
    pub fn normwise_svd<T: Scalar>(&self, a: Input<'_, T>, vectors: usize) -> Result<Decomposed<T>, Error> {
        let (routines, a) = (routines(), a.into_operand()?);
        (routines.normwise_svd)(&(routines.plan)(self, &a)?, &a, vectors)
    }

    /// The options for the pivoted QR with which TUXV starts, with any oversampling beyond the rank.
    pub(super) fn for_bases(&self) -> Self {
        let mut options = self.clone();
        options.rank = self.rank.map(|rank| rank.saturating_add(self.oversampling));
        if self.method == Method::Auto {
            options.method = Method::Trqrcp;
        }
        options
    }
}

#[cfg(feature = "svd")]
impl<T: Scalar> Svd<T> {
    /// `U·diag(s)·Vᴴ`, for the pictures that our programs draw.
    #[doc(hidden)]
    pub fn approximation(&self) -> Result<Mat<T>, Error> {
        (routines().svd_approximation)(self)
    }
}
