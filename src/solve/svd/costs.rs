//! What each route to the SVD should cost, as the flops that a large matrix product would do in that time.

use rqrcp_kernels::Scalar;

use super::{Goal, allowed_angle, gram};
use crate::SvdMethod;
use crate::factor::Plan;
use crate::input::Operand;
use crate::processes::Processes;

/// Reading an entry from memory takes as long as so many flops, and writing it to fresh memory as long as so many.
const READING: f64 = 24.0;
const WRITING: f64 = 96.0;

/// Iteration usually takes about so many passes.
const PASSES: f64 = 6.0;

/// A route may take so many bytes, or as many as iteration would if that is more.
const SPARE_BYTES: f64 = 256e6;

/// Below this cost the pivoted QR is always taken, since it loses no digits.
const TRIFLING: f64 = 2e7;

#[derive(Clone, Copy)]
pub(super) struct Costs {
    /// The longer and the shorter side.
    long: f64,
    short: f64,
    /// The rows that a pivoted QR would leave for the core.
    depth: f64,
    /// That of a product with one vector, and that of the Gram matrix if it is to be had.
    product: f64,
    gram: Option<f64>,
    is_dense: bool,
    spare_words: f64,
}

/// That of the dense SVD of a core. Much of it is not in matrix products.
pub(super) fn of_core(rows: usize, cols: usize) -> f64 {
    core(rows as f64, cols as f64)
}

fn core(rows: f64, cols: f64) -> f64 {
    (14.0 * rows + 4.0 * cols + 3000.0) * cols * cols
}

impl Costs {
    pub(super) fn new<T: Scalar>(processes: Processes<'_>, plan: &Plan, a: &Operand<'_, T>) -> Self {
        let short = plan.rows.min(plan.cols) as f64;
        // Half the digits are lost in a Gram matrix.
        let level =
            plan.limits.tolerance.into_iter().chain(plan.limits.cutoff).reduce(f64::max).unwrap_or(1.0);
        Self {
            long: plan.rows.max(plan.cols) as f64,
            short,
            depth: short,
            product: a.flops_per_vector(plan.rows) as f64,
            gram: gram::cost(processes, plan, a).filter(|_| level * level > 1e4 * plan.rounding_error::<T>()),
            is_dense: a.is_dense(),
            spare_words: spare_words::<T>(),
        }
    }

    /// Foresees how far a QR must go for this `goal`, from the `diagonal` of one that has met its limits.
    pub(super) fn learn_decay(&mut self, diagonal: &[f64], goal: Goal) {
        let count = diagonal.len();
        if count >= 4 {
            let decay = (diagonal[count / 2] / diagonal[count - 1]).ln().max(0.0) / (count / 2) as f64;
            self.depth = self.short.min(count as f64 + (10.0 / allowed_angle(goal.accuracy)).ln() / decay);
        }
    }

    pub(super) fn rule_out(&mut self, route: SvdMethod) {
        self.gram = self.gram.filter(|_| route != SvdMethod::Gram);
    }

    /// Whether to look for the rank that the limits come to. Without that there is no iterating.
    pub(super) fn repays_search(&self, goal: Goal) -> bool {
        let few = Goal { rank: goal.rank.min(16), ..goal };
        few.fits_within(self.short as usize) && self.budget(few) > 2.0 * self.of_iteration(few)
    }

    /// The rank at which a search may stop, since iteration would not be chosen for one so high.
    pub(super) fn futile_rank(&self, goal: Goal) -> usize {
        let is_useful = |&rank: &usize| {
            let goal = Goal { rank, ..goal };
            goal.fits_within(self.short as usize) && self.of_iteration(goal) < self.budget(goal)
        };
        (1..=goal.rank).rfind(is_useful).map_or(1, |rank| rank + 1)
    }

    /// The routes to try before the pivoted QR, which always works.
    pub(super) fn routes(&self, goal: Goal, is_rank_known: bool) -> Vec<SvdMethod> {
        let goal =
            if is_rank_known { goal } else { Goal { rank: goal.rank.min(self.short as usize / 4), ..goal } };
        let iteration =
            (is_rank_known && goal.fits_within(self.short as usize)).then(|| self.of_iteration(goal));
        let mut routes: Vec<(SvdMethod, f64)> =
            [(SvdMethod::Gram, self.of_gram(goal)), (SvdMethod::BlockKrylov, iteration)]
                .into_iter()
                .filter_map(|(route, cost)| Some((route, cost?)))
                .filter(|&(_, cost)| self.of_qr(goal).is_none_or(|qr| cost < qr && qr > TRIFLING))
                .collect();
        routes.sort_by(|a, b| a.1.total_cmp(&b.1));
        routes.into_iter().map(|(route, _)| route).collect()
    }

    /// The cost of the cheapest other route. Iteration gives up when it has spent that, and so at most doubles it.
    pub(super) fn budget(&self, goal: Goal) -> f64 {
        self.of_gram(goal).into_iter().chain(self.of_qr(goal)).fold(f64::INFINITY, f64::min)
    }

    /// That of one pass of the iteration, with making its result orthonormal.
    pub(super) fn of_pass(&self, goal: Goal) -> f64 {
        let block = goal.block() as f64;
        (block + READING / 2.0) * self.product
            + (self.long + self.short) / 2.0 * block * (16.0 * block + 8.0 * WRITING)
    }

    fn of_iteration(&self, goal: Goal) -> f64 {
        let block = goal.block() as f64;
        PASSES * self.of_pass(goal) + core(2.0 * block, 2.0 * block) + core(3.0 * block, 3.0 * block)
    }

    fn of_gram(&self, goal: Goal) -> Option<f64> {
        let (Self { long, short, product, .. }, rank) = (*self, goal.rank as f64);
        let vectors =
            (rank + READING / 2.0) * product + long * rank * (8.0 * rank + 2.0 * WRITING) + core(rank, rank);
        let is_worth = 2.0 * rank <= short && self.affords(goal, 10.0 * short * short);
        Some(self.gram.filter(|_| is_worth)? + core(short, short) + vectors)
    }

    /// Whether the pivoted QR is to be had where no other route is accurate enough.
    pub(super) fn allows_copy(&self, goal: Goal) -> bool {
        self.is_dense || self.affords(goal, self.long * self.short)
    }

    /// None if the matrix is not to be copied.
    fn of_qr(&self, goal: Goal) -> Option<f64> {
        let (Self { long, short, depth, .. }, rank) = (*self, goal.rank as f64);
        let qr = long * short * (WRITING + 4.0 * depth) - 2.0 * (long + short) * depth * depth
            + 4.0 / 3.0 * depth.powi(3);
        let vectors = long * rank * (4.0 * depth + WRITING) + 4.0 * (short - depth) * depth * depth;
        let words = long * short + 10.0 * depth * depth;
        let may_copy =
            if self.is_dense { self.affords(goal, words) } else { qr + core(depth, depth) < TRIFLING };
        may_copy.then(|| 1.3 * qr + core(depth, depth) + vectors)
    }

    fn affords(&self, goal: Goal, words: f64) -> bool {
        words <= self.spare_words.max(words_of_iteration(goal, self.long + self.short))
    }
}

/// The words that any route may take.
pub(super) fn spare_words<T>() -> f64 {
    SPARE_BYTES / size_of::<T>() as f64
}

/// About those that iteration takes, on a matrix with so many rows and columns together.
pub(super) fn words_of_iteration(goal: Goal, sides: f64) -> f64 {
    6.0 * sides * goal.block().max(24) as f64
}
