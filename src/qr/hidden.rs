//! A rank that the diagonal of `R` does not show.
//!
//! Pivoting can miss a small singular value, as it does in Kahan's matrix, and a kept column can leave a zero amid the
//! diagonal. The default method repairs the first kind at once, by [strong](super::strong) pivoting. A named method's
//! factors stay as it made them. `R` has the same singular values as `A`, so a QR of `R` then stands in for them.

use rqrcp_kernels::Scalar;

use crate::factors::{Factorization, Factors, Rank, Storage, Verdict};
use crate::plan::Plan;
use crate::platform::Instant;
use crate::processes::Processes;
use crate::{Error, Warning};

impl<T: Scalar> Factors<'_, T> {
    /// The verdict on factors that one process has made by `plan`.
    pub(crate) fn into_verdict(self, plan: Plan) -> Verdict<T> {
        let qr = Factorization::unmetered(self, plan, Instant::now());
        qr.judge(Processes::ALONE, &qr.plan)
    }

    /// Whether the default method may have to repair these factors.
    #[inline]
    pub(crate) fn may_need_repair(&self, processes: Processes<'_>, plan: &Plan) -> bool {
        let may_change = plan.is_auto && plan.is_full() && plan.fixed.is_empty() && !plan.method.only_reads();
        may_change
            && processes.is_alone()
            && self.may_hide_rank(plan, Rank::at(plan, &self.record.diagonal, plan.rcond).count)
    }
}

impl<T: Scalar> Factorization<'_, T> {
    /// The same matrix factored again by strong pivoting, if its diagonal hides a lower rank.
    pub(crate) fn repaired(self) -> Result<Self, Error> {
        let count = Rank::at(&self.plan, &self.factors.record.diagonal, self.plan.rcond).count;
        if !self.hides_rank(Processes::ALONE, &self.plan, count) {
            return Ok(self);
        }
        let strong = Plan { is_strong: true, progress: None, ..self.plan.clone() };
        let again = match self.restored().and_then(|a| Factorization::of(Processes::ALONE, strong, a.into()))
        {
            // The factors are valid as they are, and the caller's matrix may be gone.
            Err(Error::OutOfMemory(_)) => return Ok(self),
            again => again?,
        };
        let mut report = self.report().clone();
        report.absorb(again.report());
        let storage = match self.factors.storage {
            Storage::Borrowed(mut a) => {
                a.copy_from(again.factors.stored_r());
                Storage::Borrowed(a)
            }
            _ => again.factors.storage,
        };
        Ok(Self::new(Factors { storage, record: again.factors.record }, again.plan, report))
    }

    /// The numerical rank and the warnings. If several processes share the matrix, each must ask.
    pub(crate) fn verdict(&self, processes: Processes<'_>) -> &Verdict<T> {
        self.verdict.get_or_init(|| self.judge(processes, &self.plan))
    }

    /// The numerical rank, on one process.
    pub(crate) fn rank(&self) -> usize {
        self.verdict(Processes::ALONE).rank
    }

    /// The verdict at the threshold of `plan`. Every process must ask. Most factorizations need no context for it.
    pub(crate) fn judge(&self, processes: Processes<'_>, plan: &Plan) -> Verdict<T> {
        let record = &self.factors.record;
        let rank = Rank::decide(plan, T::EPSILON, &record.diagonal, &mut |places| {
            self.with_context(processes, 0, |context| self.factors.independence(context, plan, places))
        });
        let mut warnings = record.warnings(plan, &rank);
        let has_gaps = !record.dependent_kept(plan, rank.rcond).is_empty();
        let is_repaired = plan.is_strong && plan.fixed.is_empty() && plan.rcond == self.plan.rcond;
        let is_hidden = !has_gaps && !is_repaired && self.hides_rank(processes, plan, rank.count);

        let inner = if !plan.method.reveals_rank() {
            Err(Error::UnsuitableMethod { method: plan.method, need: "reveal rank" })
        } else if has_gaps || is_hidden {
            self.factor_r(processes, Plan { is_strong: is_hidden, ..plan.clone() }.with_rcond(rank.rcond))
                .map(|inner| Some(Box::new(inner)))
        } else {
            Ok(None)
        };
        if is_hidden && inner.is_err() && !warnings.contains(&Warning::RankNotRevealed) {
            warnings.push(Warning::RankNotRevealed);
        }
        let rank = if let Ok(Some(inner)) = &inner { inner.rank() } else { rank.count };
        Verdict { rank, warnings, inner }
    }

    /// Whether the first `count` columns are singular at the threshold of `plan`, although the diagonal says otherwise.
    fn hides_rank(&self, processes: Processes<'_>, plan: &Plan, count: usize) -> bool {
        (!processes.is_alone() || self.factors.may_hide_rank(plan, count))
            && self
                .with_context(processes, 0, |context| self.factors.condition(context, count))
                .hides_rank(plan.rcond)
    }

    /// The QR of the scaled `R` on every process, with the threshold and the strength of `plan`.
    fn factor_r(&self, processes: Processes<'_>, plan: Plan) -> Result<Factorization<'static, T>, Error> {
        let mut r = self.with_context(processes, 0, |context| self.factors.replicated_r(context))?;
        r.as_mut_slice().iter_mut().for_each(|entry| *entry = entry.scaled(self.factors.record.factor));
        let mut plan = Plan { is_strong: plan.is_strong, ..plan.pivoted::<T>(r.rows(), r.cols()) };
        // The verdict is kept, so it must not depend on a cancellation.
        plan.setup.cancel = None;
        processes.agree(Factorization::of(Processes::ALONE, plan, r.into()))
    }
}
