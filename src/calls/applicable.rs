//! Which options apply to which calls. One that a call could only ignore is refused.

use crate::error::refuse;
use crate::{Call, Error, Options};

impl Options {
    /// These options, if they all apply to the `call`.
    pub(super) fn checked_for(&self, call: Call) -> Result<&Self, Error> {
        let (is_fit, has_columns) =
            (matches!(call, Call::LeastSquares(_)), matches!(call, Call::Id | Call::Cur));
        let has_bases = !(is_fit || has_columns || matches!(call, Call::Qr | Call::QrInPlace));
        let is_svd = has_bases && call != Call::Tuxv;
        let is_adaptive = is_svd && self.iterations.is_none();
        let (for_svd, for_fit) = ("unset, except for the SVD", "unset, except for least squares");
        let for_adaptive = "unset, except for an SVD with no fixed number of iterations";
        let picks_for_itself = is_fit || is_adaptive || self.is_refined;
        let for_plain =
            "unset for least squares, refined columns, and an SVD with no fixed number of iterations";
        refuse(&[
            (self.is_centred && !is_svd, "center", for_svd),
            (self.oversampling > 0 && !is_svd, "oversampling", for_svd),
            (self.accuracy.is_some() && !is_adaptive, "accuracy", for_adaptive),
            (self.max_passes.is_some() && !is_adaptive, "max_passes", for_adaptive),
            (self.max_passes.is_some_and(|passes| passes < 3), "max_passes", "at least 3"),
            (self.iterations.is_some() && !has_bases, "iterations", "unset, except for TUXV and the SVD"),
            (self.weights.is_some() && !is_fit, "weights", for_fit),
            (self.is_scaled == Some(true) && !is_fit, "scale", for_fit),
            (self.is_refined && !has_columns, "refine", "off, except for an ID or a CUR"),
            (self.keep > 0 && has_bases, "keep", "0 for TUXV and the SVD, which keep no columns"),
            (self.given.has_code() && picks_for_itself, self.given.name(), for_plain),
            (self.rank.is_some_and(|rank| self.keep > rank), "keep", "at most the rank"),
        ])?;
        Ok(self)
    }
}
