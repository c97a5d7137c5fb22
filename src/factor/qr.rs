//! The result of a factorization.

use std::sync::OnceLock;
use std::time::Instant;

use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::{Factors, Plan, small};
use crate::error::require_not_negative;
use crate::schedule::{Context, Processes, Setup};
use crate::{Error, Method, Phase, Report, Warning, Workspace};

/// `A·P ≈ Q·R` for an m×n matrix `A`, after k columns.
///
/// `P` permutes the columns, `Q` is unitary, and `R` is k×n and upper trapezoidal with a real
/// diagonal. `Q` is kept as k Householder reflections, and formed only on request. The lifetime
/// is that of the matrix, if it was factored in place. A clone always has factors of its own.
///
/// ```
/// use rqrcp::Mat;
///
/// // The last column is the sum of the others.
/// let a = Mat::from_rows(&[[1.0, 0.0, 1.0], [2.0, 1.0, 3.0], [0.0, 4.0, 4.0], [1.0, 1.0, 2.0f64]]);
/// let qr = rqrcp::qr(&a)?;
/// assert_eq!((qr.rank(), qr.permutation()[0]), (2, 2));
///
/// let (q, r) = (qr.thin_q()?, qr.r()?);
/// assert!((q[(1, 0)] * r[(0, 0)] - a[(1, 2)]).abs() < 1e-14);
/// # Ok::<(), rqrcp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Qr<'a, T: Scalar> {
    pub(crate) factors: Factors<'a, T>,
    pub(crate) plan: Plan,
    rank: usize,
    /// A small matrix's is made from `seconds` when it is first asked for, since a report allocates.
    report: OnceLock<Report>,
    seconds: f64,
    warnings: OnceLock<Vec<Warning>>,
}

impl<'a, T: Scalar> Qr<'a, T> {
    pub(super) fn new(factors: Factors<'a, T>, plan: Plan, report: Report) -> Self {
        let rank = factors.record.rank(&plan);
        let (plan, seconds) = (Plan { progress: None, ..plan }, report.seconds);
        Self { factors, plan, rank, report: report.into(), seconds, warnings: OnceLock::new() }
    }

    /// The result of [`small::factor`], which began at `start`.
    #[inline]
    pub(super) fn unmetered(factors: Factors<'a, T>, plan: Plan, start: Instant) -> Self {
        let (rank, seconds) = (factors.record.rank(&plan), start.elapsed().as_secs_f64());
        Self { factors, plan, rank, report: OnceLock::new(), seconds, warnings: OnceLock::new() }
    }

    /// m, the rows of `A`.
    pub fn rows(&self) -> usize {
        self.factors.reflectors().rows()
    }

    /// n, the columns of `A`.
    pub fn cols(&self) -> usize {
        self.permutation().len()
    }

    /// k, the columns that were factored: min(m, n) unless a rank or tolerance stopped it sooner.
    pub fn factored(&self) -> usize {
        self.factors.factored()
    }

    /// The numerical rank, as far as k columns show it: the diagonal of `R` up to its last entry
    /// above [`rcond`](crate::Options::rcond) times the largest.
    ///
    /// For a method that does not [reveal rank](Method::reveals_rank) it is just the number of such
    /// entries, which can be far from the rank. Then there is a [warning](Self::warnings).
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// What the [`rank`](Self::rank) would be with another [`rcond`](crate::Options::rcond). It only looks at
    /// the diagonal again.
    ///
    /// ```
    /// use rqrcp::Mat;
    ///
    /// let qr = rqrcp::qr(Mat::from_rows(&[[1.0, 0.0], [0.0, 1e-9]]))?;
    /// assert_eq!((qr.rank(), qr.rank_at(1e-6)?), (2, 1));
    /// assert_eq!(qr.with_rcond(1e-6)?.null_basis()?.cols(), 1);
    /// # Ok::<(), rqrcp::Error>(())
    /// ```
    pub fn rank_at(&self, rcond: f64) -> Result<usize, Error> {
        require_not_negative("rcond", rcond)?;
        Ok(self.factors.record.rank(&Plan { rcond, ..self.plan.clone() }))
    }

    /// The same factors with another [`rcond`](crate::Options::rcond). The rank, the warnings, the bases and the
    /// solutions then all follow it.
    pub fn with_rcond(self, rcond: f64) -> Result<Self, Error> {
        let rank: usize = self.rank_at(rcond)?;
        Ok(Self { rank, plan: Plan { rcond, ..self.plan }, warnings: OnceLock::new(), ..self })
    }

    /// The same result, which no longer borrows a matrix that was factored in place. It copies that matrix.
    pub fn into_owned(self) -> Result<Qr<'static, T>, Error> {
        let Self { factors: Factors { storage, record }, plan, rank, report, seconds, warnings } = self;
        let factors: Factors<'static, T> = Factors { storage: storage.into_owned()?, record };
        Ok(Qr { factors, plan, rank, report, seconds, warnings })
    }

    /// `P`: column `j` of `A·P` is column `permutation()[j]` of `A`.
    pub fn permutation(&self) -> &[usize] {
        &self.factors.record.permutation
    }

    /// The absolute values on the diagonal of `R`.
    ///
    /// Above underflow, none exceeds an earlier one by more than a factor of 10. That holds for
    /// [`Method::Auto`], the hybrid method, RQRCP, TRQRCP, RSRQRCP and classical pivoting, from the first column that
    /// is not [kept](crate::Options::keep).
    pub fn diagonal(&self) -> &[f64] {
        &self.factors.record.diagonal
    }

    /// `‖A·P − Q·R‖ / ‖A‖` in the Frobenius norm. The part that comes from truncation is good to two
    /// digits or more. The part that comes from rounding is an allowance of about 20ε, which the
    /// true figure stays below.
    pub fn error(&self) -> f64 {
        self.factors.record.error
    }

    /// Why the result may not be what was asked for. The first call estimates the condition of `R`,
    /// at a cost of O(k²), to see whether the diagonal hides a lower rank.
    pub fn warnings(&self) -> &[Warning] {
        self.warnings.get_or_init(|| {
            self.with_context(Processes::ALONE, 0, |context| self.factors.warnings(context, &self.plan))
        })
    }

    /// A copy of `R`, k×n.
    pub fn r(&self) -> Result<Mat<T>, Error> {
        self.with_context(Processes::ALONE, 0, |context| self.factors.r(context))
    }

    /// The first k columns of `Q`, m×k.
    pub fn thin_q(&self) -> Result<Mat<T>, Error> {
        self.q(self.factored())
    }

    /// All of `Q`, m×m.
    pub fn full_q(&self) -> Result<Mat<T>, Error> {
        self.q(self.rows())
    }

    fn q(&self, cols: usize) -> Result<Mat<T>, Error> {
        Processes::ALONE.require_room_to_start()?;
        self.with_context(Processes::ALONE, cols, |context| self.factors.q(context, cols))
    }

    /// The reflections `Hⱼ = I − τⱼ·vⱼ·vⱼᴴ` with `Q = H₁ ⋯ H_k`, as LAPACK stores them: m×k, with
    /// `vⱼ` below the diagonal of column `j`. Its entry on the diagonal is an implied one, and
    /// what the view shows on and above the diagonal is arbitrary.
    pub fn reflectors(&self) -> MatRef<'_, T> {
        self.factors.reflectors()
    }

    /// The `τⱼ` of those reflections.
    pub fn tau(&self) -> &[T] {
        &self.factors.record.tau
    }

    /// The method that ran, which is never [`Method::Auto`].
    pub fn method(&self) -> Method {
        self.plan.method
    }

    /// What the factorization cost.
    pub fn report(&self) -> &Report {
        self.report.get_or_init(|| {
            let Setup { backend, blocking, .. } = self.plan.setup;
            Report::of_one_phase(
                Phase::Sweep,
                self.seconds,
                small::cost::<T>(&self.plan),
                backend,
                blocking.cache_bytes(),
            )
        })
    }

    /// Runs `job` with enough workers for applying `Q` to `cols` columns.
    pub(crate) fn with_context<V>(
        &self,
        processes: Processes<'_>,
        cols: usize,
        job: impl FnOnce(&mut Context<'_, T>) -> V,
    ) -> V {
        job(&mut self.context(processes, &mut Workspace::new(), cols))
    }

    /// The context for such a job.
    pub(crate) fn context<'c>(
        &'c self,
        processes: Processes<'c>,
        workspace: &'c mut Workspace<T>,
        cols: usize,
    ) -> Context<'c, T> {
        let mut context: Context<'c, T> =
            Context::new(&self.plan.setup, workspace, processes, self.flops_to_apply(cols));
        context.resume_from(self.plan.progress_at(self.factored()));
        context
    }

    pub(crate) fn flops_to_apply(&self, cols: usize) -> f64 {
        4.0 * self.rows() as f64 * self.factored() as f64 * cols.max(8) as f64
    }
}
