//! What a few evenly spaced rows tell of a tall matrix. They may mislead, so that costs time and nothing else.

use rqrcp_kernels::cholesky::{Accuracy, Cholesky};
use rqrcp_kernels::householder::factor_pivoted;
use rqrcp_kernels::norms::{column_norms, norm};
use rqrcp_kernels::product::Rhs;
use rqrcp_kernels::triangular::upper;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::factors::{Factors, List, Record, Storage};
use super::ranking::Ranking;
use super::{Context, Plan, tuning};
use crate::Method;
use crate::meter::{Cost, Phase};
use crate::phases::entrywise::largest;
use crate::phases::panel::{DISTORTION, Triangle, cholesky, invert};
use crate::phases::permute::Swaps;

/// Rows are taken in runs that fill cache lines.
const RUN: usize = 8;

/// The rows for each column that show whether columns are far from parallel, and those that rank them.
const ROWS_TO_JUDGE: usize = 4;
const ROWS_TO_RANK: usize = 32;

/// About `count` evenly spaced rows of a matrix that has `rows` rows in all, scaled to keep its norms.
fn some_rows<T: Scalar>(context: &mut Context<'_, T>, a: Rhs<'_, T>, rows: usize, count: usize) -> Mat<T> {
    let spacing = (rows / count.div_ceil(RUN)).max(RUN);
    let (mut some, factor) =
        (Mat::zeros(a.rows() / spacing * RUN, a.cols()), (spacing as f64 / RUN as f64).sqrt());
    // Each run is a miss in the cache.
    let workers = context.executor.workers_for(Cost::read(some.rows() * some.cols()).times(16));
    context.executor.for_columns(workers, some.as_mut(), &|worker, cols, mut part| {
        for (to, j) in part.columns_mut().zip(cols) {
            for (to, from) in to.chunks_mut(RUN).zip(a.col(j).chunks(spacing)) {
                to.iter_mut()
                    .zip(&from[(spacing - RUN) / 2..])
                    .for_each(|(to, from)| *to = from.scaled(factor));
            }
        }
        worker.count(Cost::write(part.rows() * part.cols()));
    });
    some
}

/// Whether the Gram matrix of all the columns of `a`, which has `rows` rows in all, is likely to be accurate.
/// Most matrices that fail do so in their first few columns already.
pub(super) fn looks_orthogonal<T: Scalar>(
    context: &mut Context<'_, T>,
    a: MatRef<'_, T>,
    rows: usize,
) -> bool {
    const FEW: usize = 16;
    (a.cols() > 4 * FEW).then_some(FEW).into_iter().chain([a.cols()]).all(|cols| {
        let some = some_rows(context, a.block(.., ..cols).into(), rows, (ROWS_TO_JUDGE * cols).max(16 * RUN));
        let factor = cholesky(&mut context.executor, context.processes, some.as_ref(), false);
        invert(&mut context.executor, &factor, cols).1 == Accuracy::Orthonormal
    })
}

/// Up to `most` pivots among the `listed` columns of `a`, from the pivoted QR of a sixteenth or less of its rows.
///
/// As in Melnichenko and others' CQRRPT, that `R` is a preconditioner: the pivots times its inverse are nearly
/// orthonormal, however ill conditioned they are themselves. The panel checks that, over all the rows. There is no
/// ranking if those rows do not even show the columns' `norms`.
pub(super) fn rank_by_some_rows<T: Scalar>(
    context: &mut Context<'_, T>,
    a: MatRef<'_, T>,
    listed: &[usize],
    norms: &[f64],
    most: usize,
) -> Option<Ranking<T>> {
    let count = ROWS_TO_RANK * most.max(RUN);
    if a.rows() < 16 * count || !context.processes.is_alone() {
        return None;
    }
    let mut some = some_rows(context, Rhs::gather(a, listed), a.rows(), count);
    let is_faithful = |(column, &j): (&[T], &usize)| {
        (norms[j] / DISTORTION..=norms[j] * DISTORTION).contains(&norm(context.backend(), column))
    };
    if !some.as_ref().columns().zip(listed).all(is_faithful) {
        return None;
    }
    // Their Gram matrix is quicker and can be shared out, but it resolves only half the digits.
    let (mut order, r) = match Ranking::by_gram(context, some.as_ref().into(), most, 0.0) {
        Ranking::Factored(Triangle::Cholesky(Cholesky { order, r, .. })) if order.len() == most => (order, r),
        _ => {
            let (mut order, mut tau): (Vec<usize>, Vec<T>) =
                ((0..listed.len()).collect(), vec![T::ZERO; most]);
            Swaps::new(0, factor_pivoted(context.backend(), some.as_mut(), &mut tau)).apply_to(&mut order);
            context.executor.leader().count(Cost::householder::<T>(some.rows(), some.cols(), most));
            (order, some)
        }
    };

    // Other columns' norms are known only to half the digits, so a block that leaves some must end sooner.
    let (longest, resolved): (f64, f64) = (largest(norms), 100.0 * T::EPSILON);
    let above = |share: f64| (0..most).take_while(|&j| r[(j, j)].modulus() > share * longest).count();
    let width = if above(resolved) == a.cols() { most } else { above(resolved.sqrt()) };
    order.truncate(width);
    Some(Ranking::Factored(Triangle::Estimate(order, upper(r.block(..width, ..width)))))
}

/// `R` and the pivots without any reflection, if `plan` allows that and the Gram matrix has them all.
///
/// They are good to about `ε` times the squared condition number, which the caller must judge.
pub(crate) fn triangle_alone<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    a: MatRef<'_, T>,
) -> Option<Factors<'static, T>> {
    let is_tall = plan.method == Method::Hybrid && tuning::is_tall::<T>(plan.rows, plan.cols);
    if !(is_tall && plan.is_full()) {
        return None;
    }
    context.enter(Phase::Select);
    // With few columns, a Gram matrix that turns out useless has cost little.
    if plan.cols > 64 && !looks_orthogonal(context, a, plan.rows) {
        return None;
    }
    let Cholesky { order, r, .. } = cholesky(&mut context.executor, context.processes, a, true);
    if order.len() < plan.cols {
        return None;
    }
    let mut lengths = vec![0.0; plan.cols];
    column_norms(context.backend(), r.as_ref(), &mut lengths);
    let diagonal: List<f64> = (0..plan.cols).map(|j| r[(j, j)].real()).collect();
    let record =
        Record::complete(plan, order.into(), diagonal, List::new(), norm(context.backend(), &lengths));
    plan.report_progress(context, plan.rank);
    Some(Factors { storage: Storage::Apart { y: Mat::zeros(0, plan.cols), r }, record })
}
