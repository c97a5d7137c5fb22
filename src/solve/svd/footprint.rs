//! The memory of the SVD: that of the largest route that its [costs](crate::tuning::svd) allow.

use rqrcp_kernels::Scalar;

use super::rounding::PROBES;
use super::{Goal, core, gram};
use crate::Options;
use crate::solve::footprint::Sizes;
use crate::steps::Demand;
use crate::tuning::svd::{spare_words, words_of_iteration};

/// The most bytes that it holds at once.
pub(in crate::solve) fn footprint<T: Scalar>(sizes: Sizes<'_, '_, T>, options: &Options) -> f64 {
    let (Sizes { context, plan }, [m, n, k]) = (sizes, sizes.shape());
    let of_core = |order: usize| core::footprint::<T>(&context.executor, order, order);
    // A mean is held as the sum of two numbers, and a matrix whose means are large is shifted by them.
    let means = if options.is_centred { sizes.entries(6.0 * n + 2.0 * m) + 80.0 * n } else { 0.0 };
    if options.iterations.is_some() {
        return means + sizes.of_tuxv() + of_core(plan.sure_rank());
    }

    let goal = Goal { rank: plan.sure_rank().min(Goal::new(plan, options).rank), ..Goal::new(plan, options) };
    let (long, short) = (plan.rows.max(plan.cols), plan.rows.min(plan.cols));
    let (square, iterates) = (short as f64 * short as f64, goal.fits_within(short));
    let allowed = spare_words::<T>().max(words_of_iteration(goal, long as f64 + short as f64));
    let vectors = sizes.entries((m + n) * k);

    let search = if plan.limits.is_none() { 0.0 } else { plan.footprint(context, false) };
    let krylov = iterates.then(|| {
        let capacity = goal.capacity(short);
        sizes.entries((m + n + m.max(n) / 2.0) * capacity as f64)
            + sizes.of_orthonormal(goal.block())
            + of_core(capacity)
    });
    let gram = (2 * goal.rank <= short && 10.0 * square <= allowed).then(|| {
        let demand = Demand::of_gram::<T>(context.backend(), long, short, plan.is_dense());
        let widening = if gram::is_widened::<T>(context.processes, plan.is_dense()) { 2.5 } else { 1.0 };
        widening * demand.bytes(&context.executor)
            + of_core(short)
            + vectors
            + sizes.of_orthonormal(goal.rank)
    });
    let pivoted = (!iterates || (plan.is_dense() && long as f64 * short as f64 + 10.0 * square <= allowed))
        .then(|| {
            // One process factors the adjoint of a wide matrix, which it may first have to make dense.
            let is_adjoint = plan.rows < plan.cols && context.processes.is_alone();
            let (rows, cols) = if is_adjoint { (long, short) } else { (plan.rows, plan.cols) };
            let copies = if is_adjoint && (options.is_centred || !plan.is_dense()) { 2.0 } else { 1.0 };
            let row_space = cols as f64 * (short as f64 + k);
            sizes.entries(copies * m * n + row_space)
                + sizes.of_pivoted(rows, cols)
                + of_core(short)
                + 2.0 * vectors
        });
    // The sizes of the rows and columns are measured beside the vectors, and kept for sorting. Each worker sorts a column at a time.
    let probes = vectors
        + sizes.entries((m + n) * PROBES as f64)
        + Demand::of_blocks(long, short, 0).bytes(&context.executor);
    let scales =
        16.0 * (m + n) + sizes.entries(long as f64 * context.executor.threads.workers().min(short) as f64);
    means + scales + [krylov, gram, pivoted].into_iter().flatten().fold(search.max(probes), f64::max)
}
