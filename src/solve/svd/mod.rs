//! The truncated SVD: TUXV, followed by the SVD of its small core.

use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::core_svd::core_svd;
use super::tuxv::Bases;
use crate::factor::Plan;
use crate::meter::{Cost, Phase};
use crate::phases::product::multiply_in_place;
use crate::schedule::Processes;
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
        let plan = Plan::new(&self.for_bases(self.oversampling), a.view()?)?;
        Svd::of(Processes::ALONE, &plan, self.rank, a.view()?)
    }
}

impl<T: Scalar> Svd<T> {
    /// Keeps at most `rank` of the columns that `plan` finds.
    pub(crate) fn of(
        processes: Processes<'_>,
        plan: &Plan,
        rank: Option<usize>,
        a: MatRef<'_, T>,
    ) -> Result<Self, Error> {
        let mut workspace = Workspace::new();
        let mut crew = plan.crew(processes, &mut workspace);
        let bases = Bases::find(&mut crew, plan, a)?;

        crew.enter(Phase::CoreSvd);
        let core = core_svd(&mut crew, bases.x.as_ref())?;
        // Golub and Van Loan's count for a square matrix with both sets of vectors.
        crew.leader().count(Cost::flops::<T>(21 * bases.x.rows().pow(3)));
        let (kept, error) = bases.cut(&mut crew, plan, a, &core.s, rank.unwrap_or(usize::MAX))?;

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
        Ok(Self { u, s, v, rank, error, report: crew.finish() })
    }
}
