//! The settings of a call.

use std::ops::ControlFlow;
use std::sync::Arc;

use rqrcp_kernels::{Mat, MatRef, Products, Scalar, Simd, c64};

use crate::limits::Limits;
use crate::meter::Instruments;
use crate::own::{Cost, Draw, Part, Rule, Sample, Sketch};
use crate::progress::Callback;
use crate::tuning::{Overrides, Route};
use crate::{Departures, Method, Progress, Team};

/// How to factor. Set what you need, and finish with a call such as [`qr`](Self::qr).
///
/// An option that belongs to other calls, such as [`weights`](Self::weights) for a QR, is refused and not ignored.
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
    pub(crate) limits: Limits,
    pub(crate) rcond: Option<f64>,
    pub(crate) block: Option<usize>,
    pub(crate) padding: Option<usize>,
    pub(crate) seed: u64,
    pub(crate) departures: Departures,
    pub(crate) given: Given,
    pub(crate) is_strong: bool,
    pub(crate) keep: usize,
    pub(crate) is_scaled: Option<bool>,
    pub(crate) weights: Option<Arc<[f64]>>,
    pub(crate) is_centred: bool,
    pub(crate) is_refined: bool,
    pub(crate) iterations: Option<usize>,
    pub(crate) accuracy: Option<f64>,
    pub(crate) max_passes: Option<usize>,
    pub(crate) oversampling: usize,
    pub(crate) progress: Option<Callback>,
    pub(crate) simd: Option<Simd>,
    pub(crate) products: Products,
    pub(crate) team: Option<Team>,
    pub(crate) cache_bytes: Option<usize>,
    pub(crate) instruments: Instruments,
    pub(crate) overrides: Overrides,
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
    /// The promise is on the true error, with rounding. A result that misses it has a
    /// [`Warning`](crate::Warning), as it does for any tolerance below about 20ε.
    #[doc(alias = "tol")]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { limits: Limits { tolerance: Some(tolerance), ..self.limits }, ..self }
    }

    /// The same as a [`tolerance`](Self::tolerance) for the Frobenius norm of the error itself, in the units of `A`.
    /// Blocks of one larger matrix can so be given equal shares of its error.
    pub fn atol(self, atol: f64) -> Self {
        Self { limits: Limits { atol: Some(atol), ..self.limits }, ..self }
    }

    /// Stops before the first entry on the diagonal of `R`, or for the SVD the first singular value, that is at most
    /// this times the first. Reaching the [`rank`](Self::rank) sooner is no cause for a warning.
    ///
    /// ```
    /// use rqrcp::{Mat, Options};
    ///
    /// let a = Mat::from_fn(9, 9, |i, j| if i == j { 0.5f64.powi(i as i32) } else { 0.0 });
    /// assert_eq!(Options::new().cutoff(0.1).qr(&a)?.diagonal(), [1.0, 0.5, 0.25, 0.125]);
    /// assert_eq!(Options::new().cutoff(0.1).atol(0.3).qr(&a)?.factored(), 2);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn cutoff(self, cutoff: f64) -> Self {
        Self { limits: Limits { cutoff: Some(cutoff), ..self.limits }, ..self }
    }

    /// Diagonal entries of `R` at or below this times the largest do not count towards the
    /// numerical rank. A value that is given is obeyed as it is.
    ///
    /// The default is `8·ε·√d`, where d is max(m, n) or min(m, n) + 64, whichever is less. Somewhat larger
    /// entries below a wide gap then do not count either, if they are of the size of rounding error. Where
    /// that is unclear, the result has a [warning](crate::Warning::RankInDoubt).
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
    #[doc(alias = "pad")]
    pub fn padding(self, padding: usize) -> Self {
        Self { padding: Some(padding), ..self }
    }

    /// Seeds the random sample; the default is 0. For one seed, block size and instruction set,
    /// the result has the same bits on any number of threads.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Runs the method exactly as the paper lists it: each panel by Householder's method with no
    /// pivoting of its own, `T` column by column, and the paper's own sample update. [`Method::Auto`]
    /// then means RQRCP. It needs the whole matrix in one process.
    ///
    /// That gives up the bound on the diagonal of `R`. Where the update breaks down, which it does past
    /// the numerical rank, the result has a [warning](crate::Warning::SampleUpdateBrokeDown).
    ///
    /// ```
    /// use rqrcp::{Mat, Options, Warning};
    ///
    /// let published = Options::new().block(4).as_published(true);
    /// let ones = published.qr(Mat::from_fn(20, 12, |_, _| 1.0))?;
    /// assert!(ones.rank() == 1 && matches!(ones.warnings(), [Warning::SampleUpdateBrokeDown { .. }]));
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    #[allow(clippy::wrong_self_convention, reason = "it is the name of the command's flag")]
    pub fn as_published(self, is_as_published: bool) -> Self {
        self.departures(if is_as_published { Departures::None } else { Departures::All })
    }

    /// One of the steps between that and the default.
    #[doc(hidden)]
    pub fn departures(self, departures: Departures) -> Self {
        Self { departures, ..self }
    }

    /// Takes a `route` wherever it is valid, whether it pays or not. It serves tests and benchmarks, and may change.
    #[doc(hidden)]
    pub fn force(self, route: Route) -> Self {
        Self { overrides: self.overrides.force(route), ..self }
    }

    /// Takes a `route` only where no other is valid, likewise.
    #[doc(hidden)]
    pub fn avoid(self, route: Route) -> Self {
        Self { overrides: self.overrides.avoid(route), ..self }
    }

    /// Takes a copy of this (b + p)×m matrix as `Ω`, in place of a random one. SSRQRCP's has k + p rows.
    /// Its height settles the [`block`](Self::block) or [`padding`](Self::padding) if they are not set.
    ///
    /// [`Method::Auto`] then means RQRCP. RSRQRCP uses it for the first block, and draws the others.
    pub fn omega<'a, T: Scalar>(self, omega: impl Into<MatRef<'a, T>>) -> Self {
        Self { given: Given { omega: Some(Arc::new(normalized(omega.into()))), ..self.given }, ..self }
    }

    /// Has your own `rule` choose each block of pivots from the sample. It returns at least one of the sample's columns and
    /// at most [`count`](Sample::count), in any order. [`Method::Auto`] then means RQRCP, and RSRQRCP and TRQRCP take a rule too.
    ///
    /// ```
    /// use rqrcp::own::{Cost, Sample};
    /// use rqrcp::{Mat, Options};
    ///
    /// fn longest(sample: Sample<'_, f64>, _: &mut Cost) -> Vec<usize> {
    ///     let mut columns = Vec::from_iter(0..sample.norms.len());
    ///     columns.sort_by(|&i, &j| sample.norms[j].total_cmp(&sample.norms[i]));
    ///     columns[..sample.count].to_vec()
    /// }
    ///
    /// let a = Mat::from_fn(300, 200, |i, j| ((i + j) as f64 / 50.0).cos() + (i * j) as f64 / 1e4);
    /// assert_eq!(Options::new().pivot_rule(longest).qr(&a)?.rank(), 3);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    ///
    /// The bound on the diagonal of `R` holds for any rule, since pivots that are too short are put back.
    /// A rule that panics or returns other columns gives [`Error::OwnPart`](crate::Error::OwnPart).
    pub fn pivot_rule<T: Scalar>(
        self,
        rule: impl Fn(Sample<'_, T>, &mut Cost) -> Vec<usize> + Send + Sync + 'static,
    ) -> Self {
        let rule: Rule<T> = Box::new(rule);
        Self { given: Given { rule: Some(Part::new(rule)), ..self.given }, ..self }
    }

    /// Takes each sample of a dense matrix with your own [`Sketch`]. `draw` is given the rows and the columns of `Ω` and
    /// a seed, and is called whenever the method needs a new sample. [`Method::Auto`] then means RQRCP.
    pub fn sketch<T: Scalar, S: Sketch<T> + 'static>(
        self,
        draw: impl Fn(usize, usize, u64) -> S + Send + Sync + 'static,
    ) -> Self {
        let draw: Draw<T> = Box::new(move |rows, cols, seed| Box::new(draw(rows, cols, seed)));
        Self { given: Given { sketch: Some(Part::new(draw)), ..self.given }, ..self }
    }

    /// Checks that the pivots reveal the spectrum where the factorization stops, or else at the
    /// numerical rank, and repairs them if not. That mends the rare matrices on which pivoting misses
    /// a small singular value. The default method does so by itself where the rank of a full factorization depends on it.
    ///
    /// It takes two copies of `A`, and a repair takes as long again as the factorization.
    ///
    /// ```
    /// use rqrcp::{Mat, Options};
    ///
    /// let kahan = Mat::from_fn(100, 100, |i, j| {
    ///     let entry = if i == j { 1.0 } else if i < j { -0.28 } else { 0.0 };
    ///     entry * 0.96f64.powi(i as i32) * (1.0 - 1e-7f64).powi(j as i32)
    /// });
    /// let all_but_one = Options::new().rank(99);
    /// assert!(all_but_one.qr(&kahan)?.error() > 1e-3);
    /// assert!(all_but_one.strong(true).qr(&kahan)?.error() < 1e-11);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn strong(self, is_strong: bool) -> Self {
        Self { is_strong, ..self }
    }

    /// Keeps the first `count` columns first and in order, as LAPACK's fixed columns are. Pivoting
    /// starts after them, and a tolerance does not stop among them. A [`rank`](Self::rank) must leave room for them all.
    ///
    /// Least squares puts them in its basis, except for any that depends on those before it. So a
    /// regression keeps its intercept, and loses the last of a full set of dummy variables:
    ///
    /// ```
    /// use rqrcp::{Mat, Options};
    ///
    /// let design = Mat::from_fn(12, 4, |i, j| f64::from(j == 0 || j == 1 + i % 3));
    /// assert_eq!(Options::new().keep(4).least_squares(&design)?.dependent_columns(), [3]);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn keep(self, count: usize) -> Self {
        Self { keep: count, ..self }
    }

    /// Whether least squares decides the rank as if all columns and rows had a common size, which it does
    /// by default. Without that, one that is tiny beside the others counts as zero.
    ///
    /// A QR with this off keeps no copy of light rows, for a caller that needs only the factors.
    pub fn scale(self, is_scaled: bool) -> Self {
        Self { is_scaled: Some(is_scaled), ..self }
    }

    /// Makes least squares minimise the sum of each row's weight times its squared residual. A weight is usually one over
    /// the row's variance. None may be negative, and a row of weight zero does not count as an observation, whatever it holds.
    pub fn weights(self, weights: impl Into<Arc<[f64]>>) -> Self {
        Self { weights: Some(weights.into()), ..self }
    }

    /// Makes the SVD that of `A` less the mean of each column, which is a principal component analysis. The
    /// difference is not stored, so a sparse matrix stays sparse.
    #[doc(alias = "centre", alias = "pca")]
    pub fn center(self, is_centred: bool) -> Self {
        Self { is_centred, ..self }
    }

    /// Makes [`id`](Self::id) and [`cur`](Self::cur) choose columns for the error that they remove,
    /// rather than for their length. That takes several times as long, and O((m + n)·k) memory.
    ///
    /// ```
    /// use rqrcp::{Mat, Options};
    ///
    /// // The longest column explains only itself. Any of the others explains all of them.
    /// let a = Mat::from_fn(2, 30, |i, j| if j == 0 { [2.0, 0.0][i] } else { [0.0, 1.0][i] });
    /// let options = Options::new().rank(1);
    /// assert!(options.id(&a)?.error > 0.9 && options.refine(true).id(&a)?.error < 0.4);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn refine(self, is_refined: bool) -> Self {
        Self { is_refined, ..self }
    }

    /// The SVD iterates until each singular value is within this of the truth, relatively. By default it reaches
    /// 0.01, and then goes on if a few more passes give full accuracy.
    ///
    /// A value that differs from both its neighbours by 4% or more also has its vectors within an angle of a tenth of the
    /// square root of this, in radians. By default that is 0.6°.
    pub fn accuracy(self, accuracy: f64) -> Self {
        Self { accuracy: Some(accuracy), ..self }
    }

    /// The SVD's iteration stops with a warning after so many passes over `A`. The least is 3, and the default is 300.
    pub fn max_passes(self, passes: usize) -> Self {
        Self { max_passes: Some(passes), ..self }
    }

    /// The paper's `j_max`: how often [`tuxv`](Self::tuxv) multiplies its basis by `A` or its adjoint.
    /// The default is 1. Given this, the SVD does the same, and promises no [accuracy](Self::accuracy).
    #[doc(alias = "iters")]
    pub fn iterations(self, iterations: usize) -> Self {
        Self { iterations: Some(iterations), ..self }
    }

    /// Columns for the SVD to carry beyond the rank, and drop at the end. It carries 8 more than
    /// this unless it is given a number of [`iterations`](Self::iterations).
    #[doc(alias = "oversample")]
    pub fn oversampling(self, oversampling: usize) -> Self {
        Self { oversampling, ..self }
    }

    /// Uses this instruction set rather than the best one. The call fails if the processor lacks it.
    pub fn simd(self, simd: Simd) -> Self {
        Self { simd: Some(simd), ..self }
    }

    /// Whose code multiplies matrices. [`Products::Gemm`] is the paper's baseline of plain library calls,
    /// made from our own workers. It needs the feature `gemm`, and the whole matrix in one process.
    /// Its longer sums raise the default [`rcond`](Self::rcond) and the allowance for rounding fourfold.
    pub fn products(self, products: Products) -> Self {
        Self { products, ..self }
    }

    /// Runs on these threads rather than on the shared team.
    #[doc(alias = "threads")]
    pub fn team(self, team: &Team) -> Self {
        Self { team: Some(team.clone()), ..self }
    }

    /// Blocks for a cache of this size, and counts words against it. The default is the size of a
    /// core's second-level cache.
    pub fn cache_bytes(self, bytes: usize) -> Self {
        Self { cache_bytes: Some(bytes), ..self }
    }

    /// Records every task of the call, as the [`Trace`](crate::Trace) in its report.
    pub fn trace(self, is_traced: bool) -> Self {
        Self { instruments: Instruments { is_traced, ..self.instruments }, ..self }
    }

    /// Reads the processor's own counters at each change of phase, for
    /// [`PhaseReport::hardware`](crate::PhaseReport::hardware). Each reading takes a microsecond or more.
    ///
    /// It needs Linux and the feature `counters`. Where there are no counts,
    /// [`HardwareCounts::check_available`](crate::HardwareCounts::check_available) says why.
    pub fn counters(self, counts_hardware: bool) -> Self {
        Self { instruments: Instruments { counts_hardware, ..self.instruments }, ..self }
    }

    /// Calls this on the calling thread after each block of columns.
    pub fn progress(self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Callback::watching(callback)), ..self }
    }

    /// Like [`progress`](Self::progress), whose place it takes, but the callback can stop the call by returning
    /// `Break`. The call then returns [`Error::Cancelled`](crate::Error::Cancelled), unless it had nothing left to do.
    ///
    /// ```
    /// use std::ops::ControlFlow::{Break, Continue};
    ///
    /// use rqrcp::{Error, Mat, Options};
    ///
    /// let a = Mat::from_fn(600, 600, |i, j| ((i * j) as f64).sin());
    /// let options = Options::new().cancellable_progress(|done| if done.factored < 100 { Continue(()) } else { Break(()) });
    /// assert_eq!(options.qr(&a).unwrap_err(), Error::Cancelled);
    /// ```
    ///
    /// So that a long call stops soon, the callback is also asked in later stages, when the result's `Q` is
    /// formed, and when a least-squares solution is refined. It is then given the last progress again. A matrix that
    /// was being factored [in place](Self::qr_in_place) is left partly overwritten. A
    /// [distributed](crate::distributed) call refuses it.
    pub fn cancellable_progress(
        self,
        callback: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { progress: Some(Callback::cancelling(callback)), ..self }
    }
}

/// The parts of a method with a sample that the caller has given.
#[derive(Clone, Debug, Default)]
pub(crate) struct Given {
    pub(crate) omega: Option<Arc<Mat<c64>>>,
    pub(crate) rule: Option<Part>,
    pub(crate) sketch: Option<Part>,
}

impl Given {
    pub(crate) fn has_code(&self) -> bool {
        self.rule.is_some() || self.sketch.is_some()
    }

    /// That of an option that gave the code.
    pub(crate) fn name(&self) -> &'static str {
        if self.rule.is_some() { "pivot_rule" } else { "sketch" }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.omega.is_none() && !self.has_code()
    }

    /// The rule, if there is one for this type.
    pub(crate) fn rule<T: Scalar>(&self) -> Option<&Rule<T>> {
        self.rule.as_ref()?.get()
    }

    /// The same for the sketch.
    pub(crate) fn sketch<T: Scalar>(&self) -> Option<&Draw<T>> {
        self.sketch.as_ref()?.get()
    }
}

/// A given `Ω`, scaled by a power of two to about a Gaussian matrix's size, which changes no pivot.
fn normalized<T: Scalar>(omega: MatRef<'_, T>) -> Mat<c64> {
    let largest = omega.columns().flatten().map(|entry| entry.modulus()).fold(f64::MIN_POSITIVE, f64::max);
    let unit = (largest.log2().floor() - 1.0).max(-1000.0).exp2();
    Mat::from_fn(omega.rows(), omega.cols(), |i, j| {
        c64::new(omega[(i, j)].real() / unit, omega[(i, j)].imag() / unit)
    })
}
