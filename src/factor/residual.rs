//! The error of a truncated factorization: the Frobenius norm of the trailing matrix.
//!
//! Each finished row of `R` is taken off the last norm that was computed outright. That is nearly
//! free, but the difference of squares is only good to a few `ε` times that norm times `‖A‖`. When
//! this doubt gets in the way of a decision, the norm is computed outright again.
//!
//! Factoring too far does no harm: adding rows of `R` back gives the error at every earlier
//! column, with no cancellation, so the exact place to stop is found afterwards.

use rqrcp_kernels::Scalar;

pub(crate) struct Residual {
    /// `‖A‖`.
    total: f64,
    /// The largest trailing norm that meets the tolerance, with room for rounding errors.
    target: Option<f64>,
    /// The norm of each finished row of `R`.
    rows: Vec<f64>,
    /// The trailing norm when it was last computed outright, and the columns factored then.
    computed: f64,
    computed_at: usize,
    /// The share of its square that is left.
    left: f64,
    epsilon: f64,
}

impl Residual {
    pub(crate) fn new<T: Scalar>(total: f64, tolerance: Option<f64>) -> Self {
        // The factors carry errors of their own, which are nearly orthogonal to the trailing matrix.
        let with_room = |tolerance: f64| {
            ((tolerance.powi(2) - (6.0 * T::EPSILON).powi(2)).max(0.0).sqrt() - T::EPSILON).max(0.0)
        };
        // Nothing at all is a factorization with a relative error of exactly one.
        let target =
            tolerance.map(|tolerance| total * if tolerance >= 1.0 { 2.0 } else { with_room(tolerance) });
        Self {
            total,
            target,
            rows: Vec::new(),
            computed: total,
            computed_at: 0,
            left: 1.0,
            epsilon: T::EPSILON,
        }
    }

    /// Takes rows of `R` with these norms off the trailing norm.
    pub(crate) fn take(&mut self, rows: impl IntoIterator<Item = f64>) {
        for row in rows {
            self.left -= if row > 0.0 { (row / self.computed).powi(2) } else { 0.0 };
            self.rows.push(row);
        }
    }

    /// Learns that the trailing matrix is zero, and so the rows of `R` up to `count`.
    pub(crate) fn vanish(&mut self, count: usize) {
        self.rows.resize(count, 0.0);
        self.set(0.0);
    }

    /// Whether the tolerance is certainly met. A `rough` trailing norm can save the call to `compute`.
    pub(crate) fn is_met(&mut self, rough: Option<f64>, compute: impl FnOnce() -> f64) -> bool {
        let Some(target) = self.target else { return false };
        let (least, most) = self.bounds();
        // Spacing the computations out keeps their total cost within a few times the last one's.
        let is_due = 4 * self.rows.len() > 5 * self.computed_at;
        let may_be_met = target > 0.0 && least <= target && rough.is_none_or(|rough| rough <= 1.5 * target);
        if most > target && may_be_met && is_due {
            self.set(compute());
        }
        self.bounds().1 <= target
    }

    /// Whether the trailing norm must be [`set`](Self::set) for the error to have two digits.
    pub(crate) fn is_in_doubt(&self) -> bool {
        self.left < 100.0 * self.doubt()
    }

    /// The fewest columns that meet the tolerance, but no more than `limit`, and the relative
    /// error of stopping there.
    pub(crate) fn finish(mut self, limit: usize) -> (usize, f64) {
        let (mut error, mut most) = (self.computed * self.left.sqrt(), self.bounds().1);
        while let Some(&row) = self.rows.last() {
            if self.rows.len() <= limit && self.target.is_none_or(|target| most.hypot(row) > target) {
                break;
            }
            self.rows.pop();
            (error, most) = (error.hypot(row), most.hypot(row));
        }
        (self.rows.len(), if error > 0.0 { error / self.total } else { 0.0 })
    }

    /// How far `left` may be from the truth.
    fn doubt(&self) -> f64 {
        if self.computed_at == self.rows.len() || self.computed == 0.0 {
            0.0
        } else {
            16.0 * self.epsilon * self.total / self.computed
        }
    }

    /// The range in which the trailing norm lies.
    fn bounds(&self) -> (f64, f64) {
        let norm = |share: f64| self.computed * share.clamp(0.0, 1.0).sqrt();
        (norm(self.left - self.doubt()), norm(self.left.max(0.0) + self.doubt()))
    }

    /// Learns the trailing norm, computed outright.
    pub(crate) fn set(&mut self, trailing_norm: f64) {
        (self.computed, self.computed_at, self.left) = (trailing_norm, self.rows.len(), 1.0);
    }
}
