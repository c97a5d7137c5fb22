//! Estimates of the error that rounding leaves in a factorization, and what follows for a tolerance.

use rqrcp_kernels::Scalar;

use super::{Kind, Plan};
use crate::Warning;
use crate::limits::ScaledNorm;

/// How much larger than its estimate the norm of a column of an implicit matrix is taken to be.
const ESTIMATE_MARGIN: f64 = 1.5;

impl Plan {
    /// The relative error to allow for in a sum over a column. Random terms leave about `ε`, but equal
    /// ones all round the same way.
    pub(crate) fn sum_error<T: Scalar>(&self) -> f64 {
        T::EPSILON * (self.rows + 8).min(self.backend().products().longest_sum()) as f64 / 4.0
    }

    /// The factor by which a norm that is computed outright may be too small, if it is only an estimate.
    pub(crate) fn estimate_margin(&self) -> Option<f64> {
        (self.kind == Kind::Implicit).then_some(ESTIMATE_MARGIN)
    }

    /// The default `rcond`: a level that rounding error on the diagonal of `R` stays below, relative
    /// to its largest entry. Long sums are added in short runs, so it stops growing with the longer side.
    pub(crate) fn rounding_level<T: Scalar>(&self) -> f64 {
        let terms = self.rows.max(self.cols).min(self.rows.min(self.cols).saturating_add(64));
        self.backend().products().longest_sum() as f64 / 8.0 * T::EPSILON * (terms as f64).sqrt()
    }

    /// A relative size that is clearly above both the threshold of rank and rounding error.
    pub(crate) fn clear_level<T: Scalar>(&self) -> f64 {
        (100.0 * self.rcond).max(T::EPSILON.sqrt())
    }

    /// A bound, in practice, on the error that rounding leaves in the factors, relative to `‖A‖`.
    pub(crate) fn rounding_error<T: Scalar>(&self) -> f64 {
        self.sum_error::<T>() + T::EPSILON * (self.rows.min(self.cols) as f64).sqrt() / 8.0
    }

    /// The warning, if any, that a result with `kept` terms and this relative `error` needs, for a matrix of some `size`.
    pub(crate) fn check_tolerance<T: Scalar>(
        &self,
        size: ScaledNorm,
        kept: usize,
        error: f64,
    ) -> Option<Warning> {
        let tolerance = self.limits.relative_error(size).filter(|&tolerance| error > tolerance)?;
        match error > 3.0 * self.rounding_error::<T>() {
            true if kept >= self.rank && self.rank < self.rows.min(self.cols) => {
                Some(Warning::ToleranceBeyondRank { tolerance, error })
            }
            true if self.limits.cutoff.is_some() => None,
            _ => Some(Warning::ToleranceBelowRounding { tolerance, error }),
        }
    }
}
