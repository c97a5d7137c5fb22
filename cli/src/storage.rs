//! Whether a matrix that was read as sparse stays so.

use rqrcp::{Method, Scalar};
use rqrcp_formats::{SparseMat, memory};

use crate::args::Pivots;

/// Above this share of nonzero entries, dense products are the faster.
const DENSEST: f64 = 0.05;

/// Below this many rows times columns, either way takes no time, and a dense matrix gets exact pivots.
const SMALLEST: f64 = 65_536.0;

/// A tolerance may need every column, and TRQRCP then takes a few times as long as a dense method. From this
/// order up, what it saves on a matrix of low rank is worth that risk.
const LEAST_ORDER_FOR_TOLERANCE: usize = 2000;

impl Pivots {
    /// What the user must change before a matrix of this `order` can stay sparse, if anything.
    pub(crate) fn obstacle(&self, order: usize) -> Option<&'static str> {
        if self.stop.rank.is_none_or(|rank| rank >= order) && !self.stop.is_adaptive() {
            Some("a full factorization is dense; give --rank or --tol to keep the matrix sparse")
        } else if !matches!(self.method, Method::Auto | Method::Trqrcp | Method::Ssrqrcp) {
            Some("this method overwrites a dense copy; --method trqrcp keeps the matrix sparse")
        } else {
            self.strong.then_some("--strong needs a dense copy; without it the matrix stays sparse")
        }
    }

    /// Whether `a` can stay sparse, and is then faster or would not fit otherwise.
    pub(crate) fn keeps_sparse<T: Scalar>(&self, a: &SparseMat<T>) -> bool {
        let (order, size) = (a.rows().min(a.cols()), a.rows() as f64 * a.cols() as f64);
        let is_low_rank = self.stop.rank.is_some_and(|rank| rank <= order / 4)
            || (self.stop.is_adaptive() && order >= LEAST_ORDER_FOR_TOLERANCE);
        let is_faster = is_low_rank && size >= SMALLEST && a.values().len() as f64 <= DENSEST * size;
        // Some dense methods also take a copy.
        let fits = || memory::require((2.0 * size) as u128 * size_of::<T>() as u128, "").is_ok();
        self.obstacle(order).is_none() && (is_faster || !fits())
    }
}
