//! The truncated SVD: TUXV, followed by the SVD of its small core.

use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::core_svd::core_svd;
use super::tuxv::Bases;
use crate::meter::{Cost, Phase};
use crate::phases::product::multiply_in_place;
use crate::schedule::{Crew, Processes};
use crate::{Error, Input, Options, Report, Workspace};

/// `A ≈ U·diag(s)·Vᴴ`, where `U` and `V` have k orthonormal columns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Svd<T: Scalar> {
    /// m×k.
    pub u: Mat<T>,
    /// The k singular values of the approximation, in descending order. None exceeds that of `A`.
    pub s: Vec<T::Real>,
    /// n×k.
    pub v: Mat<T>,
    /// How many of them are above [`rcond`](Options::rcond) times the first.
    pub rank: usize,
    /// `‖A − U·diag(s)·Vᴴ‖ / ‖A‖` in the Frobenius norm.
    pub error: f64,
    /// What it cost.
    pub report: Report,
}

impl Options {
    /// An approximate truncated SVD, to the [`rank`](Self::rank) or [`tolerance`](Self::tolerance).
    /// It only reads `a`. Needs the feature `svd`.
    ///
    /// [`iterations`](Self::iterations) and, with a rank, [`oversampling`](Self::oversampling)
    /// bring it closer to the optimum.
    ///
    /// ```
    /// use rqrcp::{Mat, Options};
    ///
    /// let ones = Mat::from_fn(4, 9, |_, _| 1.0f64);
    /// let svd = Options::new().rank(2).svd(&ones)?;
    /// assert!((svd.s[0] - 6.0).abs() < 1e-14 && svd.rank == 1);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn svd<'a, T: Scalar>(&self, a: impl Into<Input<'a, T>>) -> Result<Svd<T>, Error> {
        let a = a.into();
        self.svd_among(Processes::ALONE, a.as_ref().rows(), a.as_ref())
    }

    /// As [`svd`](Self::svd), where `a` is this process's part of `rows` rows.
    pub(crate) fn svd_among<T: Scalar>(
        &self,
        processes: Processes<'_>,
        rows: usize,
        a: MatRef<'_, T>,
    ) -> Result<Svd<T>, Error> {
        let (setup, mut workspace) = (self.setup()?, Workspace::new());
        let plan = self.plan_bases::<T>(&setup, processes, rows, a.cols(), self.oversampling);
        let mut crew = Crew::new(&setup, &mut workspace, processes, plan.flops());
        let bases = Bases::find(&mut crew, &plan, a, self.iterations)?;

        crew.enter(Phase::CoreSvd);
        let core = core_svd(&mut crew, bases.x.as_ref())?;
        // Golub and Van Loan's count for a square matrix with both sets of vectors.
        crew.leader().count(Cost::flops::<T>(21 * bases.x.rows().pow(3)));
        let (kept, error) = bases.cut(&mut crew, &plan, a, &core.s, self.rank.unwrap_or(usize::MAX));

        crew.enter(Phase::Multiply);
        let Bases { mut u, mut v, factor, .. } = bases;
        for (basis, rotation) in [(&mut u, &core.u), (&mut v, &core.v)] {
            multiply_in_place(&mut crew, basis.as_mut(), rotation.as_ref());
            basis.truncate_cols(kept);
        }
        let values = &core.s[..kept];
        if values.first().is_some_and(|largest| largest / factor > T::MAX) {
            return Err(Error::ResultOverflow);
        }
        let rank = values.iter().filter(|&&value| value > plan.rcond * values[0]).count();
        let s = values.iter().map(|value| T::Real::from_real(value / factor)).collect();
        Ok(Svd { u, s, v, rank, error, report: crew.finish() })
    }
}
