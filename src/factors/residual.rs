//! The error of a factorization: the Frobenius norm of the trailing matrix, with an allowance for
//! the rounding errors in the factors.
//!
//! Each finished row of `R` is taken off the last norm that was computed outright. That is nearly
//! free, but the difference of squares is only good to a few `ε` times that norm times `‖A‖`. When
//! this doubt gets in the way of a decision, the norm is computed outright again.
//!
//! Factoring too far does no harm: adding rows of `R` back gives the error at every earlier
//! column, with no cancellation, so the exact place to stop is found afterwards.
//!
//! The norms of an implicit matrix are estimates, from which nothing can be subtracted. Its trailing norm
//! is estimated anew for each decision, and together with the rows of `R` gives a better `‖A‖`.

use rqrcp_kernels::Scalar;

use crate::limits::{Limits, ScaledNorm};
use crate::plan::Plan;

pub(crate) struct Residual {
    /// That of `A`.
    size: ScaledNorm,
    /// The machine precision.
    epsilon: f64,
    limits: Limits,
    /// The factor by which a norm may be too small, if it is an estimate.
    margin: Option<f64>,
    /// The norm of each finished row of `R`.
    rows: Vec<f64>,
    /// The trailing norm when it was last computed outright, and the columns factored then.
    computed: f64,
    computed_at: usize,
    /// The share of its square that is left.
    left: f64,
    /// The allowance for rounding, relative to `‖A‖`.
    rounding: f64,
    /// The columns that are factored whatever the tolerance.
    fixed: usize,
}

impl Residual {
    /// Starts on a matrix of this `size`, allowing for a relative error of `rounding`.
    pub(crate) fn new<T: Scalar>(plan: &Plan, size: ScaledNorm, rounding: f64) -> Self {
        Self {
            size,
            epsilon: T::EPSILON,
            limits: plan.limits,
            margin: plan.estimate_margin(),
            rows: Vec::new(),
            computed: size.norm,
            computed_at: 0,
            left: 1.0,
            rounding,
            fixed: plan.keep,
        }
    }

    /// Takes rows of `R` with these norms off the trailing norm.
    pub(crate) fn take(&mut self, rows: impl IntoIterator<Item = f64>) {
        for row in rows {
            self.left -= if row > 0.0 { (row / self.computed).powi(2) } else { 0.0 };
            self.rows.push(row);
        }
    }

    /// Whether the tolerance is certainly met. A `rough` trailing norm can save the call to `compute`.
    pub(crate) fn is_met(&mut self, rough: Option<f64>, compute: impl FnOnce() -> f64) -> bool {
        let Some(target) = self.target().filter(|_| self.rows.len() >= self.fixed) else { return false };
        let (least, most) = self.bounds();
        // Spacing the computations out keeps their total cost within a few times the last one's.
        let is_due = 4 * self.rows.len() > 5 * self.computed_at;
        let may_be_met = target > 0.0 && least <= target && rough.is_none_or(|rough| rough <= 1.5 * target);
        if most > target && may_be_met && is_due {
            self.set(compute());
        }
        self.target().is_some_and(|target| self.bounds().1 <= target)
    }

    /// Whether the trailing norm must be [`set`](Self::set) for the error to have two digits.
    pub(crate) fn is_in_doubt(&self) -> bool {
        self.left < 100.0 * self.doubt()
    }

    /// The fewest columns that meet the tolerance, but no more than `limit`, and the relative
    /// error of stopping there.
    pub(crate) fn finish(mut self, limit: usize) -> (usize, f64) {
        let (mut error, mut most, target) =
            (self.computed * self.left.sqrt(), self.bounds().1, self.target());
        while let Some(&row) = self.rows.last() {
            let can_go = target.is_some_and(|target| most.hypot(row) <= target);
            if self.rows.len() <= limit && !(can_go && self.rows.len() > self.fixed) {
                break;
            }
            self.rows.pop();
            (error, most) = (error.hypot(row), most.hypot(row));
        }
        let rounding = if self.rows.is_empty() { 0.0 } else { self.rounding };
        (self.rows.len(), if self.size.norm > 0.0 { (error / self.size.norm).hypot(rounding) } else { 0.0 })
    }

    /// `‖A‖`.
    pub(crate) fn total(&self) -> f64 {
        self.size.norm
    }

    /// The largest trailing norm that meets the tolerance.
    fn target(&self) -> Option<f64> {
        let tolerance = self.limits.relative_error(self.size)?;
        // Rounding errors are nearly orthogonal to the trailing matrix. If they leave it no room,
        // the tolerance is likely to be met all the same, though that cannot be promised.
        let with_room =
            ((tolerance.powi(2) - self.rounding.powi(2)).max(0.0).sqrt() - self.epsilon).max(tolerance / 4.0);
        // Nothing at all is a factorization with a relative error of exactly one.
        Some(self.size.norm * if tolerance >= 1.0 { 2.0 } else { with_room })
    }

    /// How far `left` may be from the truth.
    fn doubt(&self) -> f64 {
        if self.computed_at == self.rows.len() || self.computed == 0.0 {
            0.0
        } else if self.margin.is_some() {
            f64::INFINITY
        } else {
            2.0 * self.rounding * self.size.norm / self.computed
        }
    }

    /// The range in which the trailing norm lies.
    fn bounds(&self) -> (f64, f64) {
        let norm = |share: f64| self.computed * share.clamp(0.0, 1.0).sqrt();
        (norm(self.left - self.doubt()), self.margin.unwrap_or(1.0) * norm(self.left.max(0.0) + self.doubt()))
    }

    /// Learns the trailing norm, computed outright.
    pub(crate) fn set(&mut self, trailing_norm: f64) {
        (self.computed, self.computed_at, self.left) = (trailing_norm, self.rows.len(), 1.0);
        if self.margin.is_some() {
            self.size.norm = self.rows.iter().fold(trailing_norm, |total, &row| total.hypot(row));
        }
    }
}
