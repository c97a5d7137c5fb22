//! The settings of a call.

use std::fmt;
use std::sync::Arc;

use rqrcp_kernels::product::Blocking;
use rqrcp_kernels::{Backend, Simd};

use crate::schedule::{self, Setup};
use crate::{Error, Method, Team};

/// How to factor. Set what you need, and finish with a call such as [`qr`](Self::qr).
///
/// ```
/// use rqrcp::{Mat, Method, Options};
///
/// let hilbert = Mat::from_fn(60, 50, |i, j| 1.0 / (1 + i + j) as f64);
/// let qr = Options::new().method(Method::Trqrcp).tolerance(1e-6).seed(7).qr(&hilbert)?;
/// assert!(qr.factored() < 15 && qr.error() <= 1e-6);
/// # Ok::<(), rqrcp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) method: Method,
    pub(crate) rank: Option<usize>,
    pub(crate) tolerance: Option<f64>,
    pub(crate) rcond: Option<f64>,
    pub(crate) block: Option<usize>,
    pub(crate) padding: Option<usize>,
    pub(crate) seed: u64,
    pub(crate) is_strong: bool,
    pub(crate) iterations: Option<usize>,
    #[cfg_attr(not(feature = "svd"), expect(dead_code))]
    pub(crate) oversampling: usize,
    pub(crate) progress: Option<Callback>,
    simd: Option<Simd>,
    team: Option<Team>,
    cache_bytes: Option<usize>,
}

/// How far a factorization has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The columns factored so far.
    pub factored: usize,
    /// The columns to factor, unless a tolerance is met sooner.
    pub total: usize,
    /// The share of the flops that is done, from 0 to 1. Early columns cost more than late ones.
    pub fraction: f64,
}

#[derive(Clone)]
pub(crate) struct Callback(pub(crate) Arc<dyn Fn(Progress) + Send + Sync>);

impl fmt::Debug for Callback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Callback")
    }
}

impl Options {
    /// The defaults: a full factorization by the fastest pivoted method, on all cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// The algorithm. A named one runs as named at every size.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Stops after this many columns. More than min(m, n) is clamped, and 0 gives empty factors.
    pub fn rank(self, rank: usize) -> Self {
        Self { rank: Some(rank), ..self }
    }

    /// Stops at the first column at which the Frobenius norm of the error is at most this times
    /// that of `A`, or at [`rank`](Self::rank) if that comes first.
    ///
    /// The promise is on the true error. A tolerance below about 10ε cannot be certified, and
    /// stops early only where the rest of the matrix is exactly zero.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Diagonal entries of `R` at or below this times the largest do not count towards the
    /// numerical rank. The default is `8·ε·√max(m, n)`.
    pub fn rcond(self, rcond: f64) -> Self {
        Self { rcond: Some(rcond), ..self }
    }

    /// The paper's `b`: the columns chosen and reflected at a time. The default suits the shape
    /// and the cache.
    pub fn block(self, block: usize) -> Self {
        Self { block: Some(block), ..self }
    }

    /// The paper's `p`: the rows that the sample has beyond the pivots taken from it. The default
    /// is 8.
    pub fn padding(self, padding: usize) -> Self {
        Self { padding: Some(padding), ..self }
    }

    /// Seeds the random sample; the default is 0. For one seed, block size and instruction set,
    /// the result has the same bits on any number of threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Checks that the pivots reveal the spectrum where the factorization stops, or else at the
    /// numerical rank, and repairs them if not. That mends the rare matrices, such as Kahan's, that
    /// defeat classical and random pivots alike.
    ///
    /// It takes two copies of `A`, and a repair takes as long again as the factorization.
    ///
    /// ```
    /// use rqrcp::{Mat, Method, Options};
    ///
    /// let kahan = Mat::from_fn(200, 200, |i, j| {
    ///     let entry = if i == j { 1.0 } else if i < j { -0.28 } else { 0.0 };
    ///     entry * 0.96f64.powi(i as i32) * (1.0 - 1e-7f64).powi(j as i32)
    /// });
    /// let classical = Options::new().method(Method::Qrcp);
    /// assert_eq!(classical.qr(&kahan)?.rank(), 200);
    /// assert_eq!(classical.strong(true).qr(&kahan)?.rank(), 199);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn strong(self, is_strong: bool) -> Self {
        Self { is_strong, ..self }
    }

    /// The paper's `j_max`, for [`tuxv`](Self::tuxv) and the SVD: how often the basis is
    /// multiplied by `A` or its adjoint. The default is 1.
    pub fn iterations(self, iterations: usize) -> Self {
        Self { iterations: Some(iterations), ..self }
    }

    /// Columns for the SVD to carry beyond the rank, and drop at the end. The default is none.
    pub fn oversampling(self, oversampling: usize) -> Self {
        Self { oversampling, ..self }
    }

    /// Uses this instruction set rather than the best one. The call fails if the processor lacks it.
    pub fn simd(self, simd: Simd) -> Self {
        Self { simd: Some(simd), ..self }
    }

    /// Runs on these threads rather than on the shared team.
    pub fn team(self, team: &Team) -> Self {
        Self { team: Some(team.clone()), ..self }
    }

    /// Blocks for a cache of this size, and counts words against it. The default is the size of a
    /// core's second-level cache.
    pub fn cache_bytes(self, bytes: usize) -> Self {
        Self { cache_bytes: Some(bytes), ..self }
    }

    /// Calls this on the calling thread after each block of columns.
    pub fn progress(self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Callback(Arc::new(callback))), ..self }
    }

    /// Checks every value, and settles what the call runs on.
    pub(crate) fn setup(&self) -> Result<Setup, Error> {
        for (name, value) in [("tolerance", self.tolerance), ("rcond", self.rcond)] {
            if value.is_some_and(|value| value.is_nan() || value < 0.0) {
                return Err(Error::InvalidOption { name, requirement: "a number that is not negative" });
            }
        }
        for (name, value) in [("block", self.block), ("cache_bytes", self.cache_bytes)] {
            if value == Some(0) {
                return Err(Error::InvalidOption { name, requirement: "at least 1" });
            }
        }
        let backend = match self.simd {
            Some(simd) => Backend::new(simd).ok_or(Error::SimdUnavailable(simd))?,
            None => Backend::best(),
        };
        let blocking = Blocking::for_cache(self.cache_bytes.unwrap_or_else(schedule::cache_bytes));
        Ok(Setup { team: self.team.clone(), backend, blocking })
    }
}
