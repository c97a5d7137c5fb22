//! The numerical rank, and the entries just above its threshold that may be rounding error all the same.
//!
//! The default threshold allows only for our own rounding, since a real direction in single precision can be
//! nearly that small. But a pivot can be √n times the singular value that it stands for, and a matrix that the
//! caller has centred or standardised has rounding errors of its own, of up to thousands of `ε`.
//!
//! So small entries that lie below a wide gap are suspect. Each is judged by its *independence*: the least change
//! that would make its column a combination of those before it, relative to the columns that take part. That does
//! not depend on their units, and leaves out what an error in the means of centred columns explains.
//! A diagonal with no such gap has no rank to get wrong.

use rqrcp_kernels::Scalar;

use super::Factors;
use crate::Warning;
use crate::plan::{Context, Plan};
use crate::steps::entrywise::{descending_order, largest};

/// The most suspects that are judged. They are spread evenly from the largest to the smallest.
const JUDGED: usize = 8;

/// A factorization's numerical rank.
#[derive(Clone, Debug)]
pub(crate) struct Rank {
    pub(crate) count: usize,
    /// The threshold that gives it. It is above the plan's if suspects have counted as zero.
    pub(crate) rcond: f64,
    /// The rank without the suspects, unless there are none or they are clearly real.
    pub(crate) without_suspects: Option<usize>,
    pub(crate) warning: Option<Warning>,
}

/// What an independence means. Each limit is relative, and none is below the one before it.
struct Limits {
    /// Up to this it is surely rounding error.
    noise: f64,
    /// Up to this it is more likely that than real.
    zero: f64,
    /// Beyond this it is surely real.
    real: f64,
    /// The most that the error in a column's mean can come to.
    mean: f64,
    /// The least ratio between neighbouring entries that counts as a gap.
    gap: f64,
}

impl Limits {
    fn new(plan: &Plan, epsilon: f64) -> Self {
        // The error of a mean grows with the rows. NumPy's threshold is ε·max(m, n) times the norm of the matrix.
        let customary = 2.0 * epsilon * plan.rows.max(plan.cols) as f64;
        if epsilon > f64::EPSILON {
            // A regression on six years, such as 2015 to 2020, has an independence of 5000 ε.
            let noise = plan.rcond;
            return Self {
                noise,
                zero: noise,
                real: noise.max(4000.0 * epsilon),
                mean: customary,
                gap: 256.0,
            };
        }
        Self {
            noise: customary.min(4000.0 * epsilon).max(plan.rcond),
            zero: customary.clamp(1000.0 * epsilon, 20_000.0 * epsilon).max(plan.rcond),
            real: customary.max(20_000.0 * epsilon).max(plan.rcond),
            mean: customary,
            gap: 8192.0,
        }
    }
}

impl<T: Scalar> Factors<'_, T> {
    /// The numerical rank, as the diagonal shows it. Every process must ask.
    pub(crate) fn rank(&self, context: &mut Context<'_, T>, plan: &Plan) -> Rank {
        Rank::decide(plan, T::EPSILON, &self.record.diagonal, &mut |places| {
            self.independence(context, plan, places)
        })
    }
}

impl Rank {
    /// By the threshold `rcond` alone.
    ///
    /// Random pivots do not order the `diagonal` exactly, so the rank runs to its last entry above the threshold.
    /// Among columns that were not pivoted, it counts such entries.
    #[inline(never)]
    pub(crate) fn at(plan: &Plan, diagonal: &[f64], rcond: f64) -> Self {
        let threshold = rcond * largest(diagonal);
        let unpivoted = if plan.method.reveals_rank() { plan.fixed.len() } else { usize::MAX };
        let (unpivoted, pivoted) = diagonal.split_at(unpivoted.min(diagonal.len()));
        let count = unpivoted.iter().filter(|&&entry| entry > threshold).count()
            + pivoted.iter().rposition(|&entry| entry > threshold).map_or(0, |last| last + 1);
        Self { count, rcond, without_suspects: None, warning: None }
    }

    /// By the plan, at the precision `epsilon`. If there are suspects, it asks for the `independence` of some, given their places.
    pub(crate) fn decide(
        plan: &Plan,
        epsilon: f64,
        diagonal: &[f64],
        independence: &mut dyn FnMut(&[usize]) -> Vec<f64>,
    ) -> Self {
        let limits = &Limits::new(plan, epsilon);
        let with = Self::at(plan, diagonal, plan.rcond);
        let suspects = if plan.is_rcond_given { Vec::new() } else { suspects(limits, plan, diagonal) };
        let Some(&first) = suspects.first() else { return with };
        let judged = suspects.len().min(JUDGED);
        let places: Vec<usize> =
            (0..judged).map(|i| suspects[i * (suspects.len() - 1) / (judged - 1).max(1)]).collect();
        let sizes = independence(&places);
        if !sizes.iter().any(|&size| size <= limits.real) {
            return with;
        }

        let without = Self::at(plan, diagonal, 2.0 * diagonal[first] / largest(diagonal));
        let all_within = |limit: f64| sizes.iter().all(|&size| size <= limit);
        let without_suspects = Some(without.count);
        let (chosen, other_rcond) = if all_within(limits.zero) {
            (without, rounded(plan.rcond, f64::floor))
        } else {
            (with, rounded(without.rcond, f64::ceil))
        };
        let warning = (!all_within(limits.noise)).then(|| Warning::RankInDoubt {
            rank: chosen.count,
            other_rank: Self::at(plan, diagonal, other_rcond).count,
            rcond: other_rcond,
        });
        Self { without_suspects, warning, ..chosen }
    }
}

/// The places of the entries between the threshold and the lowest gap above it, largest first, if they are small.
fn suspects(limits: &Limits, plan: &Plan, diagonal: &[f64]) -> Vec<usize> {
    let most = (limits.real.max(limits.mean) * (diagonal.len() as f64).sqrt()).min(1.0 / limits.gap);
    let (threshold, ceiling) = (plan.rcond * largest(diagonal), most * largest(diagonal));
    if !diagonal.iter().any(|&entry| entry > threshold && entry <= ceiling) {
        return Vec::new();
    }
    let mut order = descending_order(diagonal);
    order.retain(|&j| diagonal[j] > threshold);
    let gap = order.windows(2).rposition(|pair| diagonal[pair[0]] >= limits.gap * diagonal[pair[1]]);
    gap.filter(|&gap| diagonal[order[gap + 1]] <= ceiling)
        .map_or_else(Vec::new, |gap| order.split_off(gap + 1))
}

/// A positive number with two digits, for the user to type.
fn rounded(x: f64, round: fn(f64) -> f64) -> f64 {
    let exponent = x.log10().floor() - 1.0;
    format!("{}e{exponent}", round(x / 10f64.powf(exponent))).parse().unwrap_or(x)
}
