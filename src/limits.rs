//! The rules besides the rank by which a call may stop short.

/// The Frobenius norm of a matrix that has been multiplied by a power of two.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScaledNorm {
    pub(crate) factor: f64,
    pub(crate) norm: f64,
}

/// The first that is met ends the work.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Limits {
    /// On the Frobenius norm of the error: over that of `A`, and as it is.
    pub(crate) tolerance: Option<f64>,
    pub(crate) atol: Option<f64>,
    /// On the next diagonal entry or singular value, over the first.
    pub(crate) cutoff: Option<f64>,
}

impl Limits {
    pub(crate) const NONE: Self = Self { tolerance: None, atol: None, cutoff: None };

    pub(crate) fn is_none(self) -> bool {
        self.tolerance.or(self.atol).or(self.cutoff).is_none()
    }

    /// The relative error that the two limits on the error come to, for a matrix of this `size`.
    pub(crate) fn relative_error(self, size: ScaledNorm) -> Option<f64> {
        let relative = |atol: f64| if size.norm > 0.0 { atol * size.factor / size.norm } else { 1.0 };
        self.tolerance.into_iter().chain(self.atol.map(relative)).reduce(f64::max)
    }

    /// How many of some `sizes` come before the cutoff, if it is met among them. The first few are `kept` anyway, and
    /// since they may be small, the longest of them and the next stands for the first.
    pub(crate) fn cut(self, sizes: &[f64], kept: usize) -> Option<usize> {
        let level = self.cutoff? * sizes.get(..=kept)?.iter().copied().fold(0.0, f64::max);
        // An infinite cutoff on a zero matrix gives NaN.
        (kept..sizes.len()).find(|&j| sizes[j] <= level || level.is_nan())
    }

    /// All of them, stricter by some `share`.
    #[cfg(feature = "svd")]
    pub(crate) fn times(self, share: f64) -> Self {
        let [tolerance, atol, cutoff] =
            [self.tolerance, self.atol, self.cutoff].map(|limit| limit.map(|limit| share * limit));
        Self { tolerance, atol, cutoff }
    }
}
