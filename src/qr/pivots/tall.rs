//! What a few evenly spaced rows tell of a tall matrix. They may mislead, so that costs time and nothing else.

use rqrcp_kernels::cholesky::{Accuracy, Cholesky};
use rqrcp_kernels::householder::factor_pivoted;
use rqrcp_kernels::norms::{column_norms, norm};
use rqrcp_kernels::product::Rhs;
use rqrcp_kernels::triangular::upper;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::ranking::by_gram;
use crate::factors::{Factors, List, Record, Storage};
use crate::meter::{Cost, Phase};
use crate::plan::{Context, Plan};
use crate::qr::panel::{DISTORTION, Triangle, cholesky, invert};
use crate::steps::entrywise::largest;
use crate::steps::permute::Swaps;
use crate::tuning::Route;
use crate::{Method, tuning};

/// About `count` evenly spaced rows of a matrix that has `rows` rows in all, scaled to keep its norms.
fn some_rows<T: Scalar>(context: &mut Context<'_, T>, a: Rhs<'_, T>, rows: usize, count: usize) -> Mat<T> {
    let spacing = (rows / count.div_ceil(tuning::SAMPLED_RUN)).max(tuning::SAMPLED_RUN);
    let (mut some, factor) = (
        Mat::zeros(a.rows() / spacing * tuning::SAMPLED_RUN, a.cols()),
        (spacing as f64 / tuning::SAMPLED_RUN as f64).sqrt(),
    );
    // Each run is a miss in the cache.
    let workers = context.executor.workers_for(Cost::read(some.rows() * some.cols()).times(16));
    context.executor.for_columns(workers, some.as_mut(), &|worker, cols, mut part| {
        for (to, j) in part.columns_mut().zip(cols) {
            for (to, from) in to.chunks_mut(tuning::SAMPLED_RUN).zip(a.col(j).chunks(spacing)) {
                to.iter_mut()
                    .zip(&from[(spacing - tuning::SAMPLED_RUN) / 2..])
                    .for_each(|(to, from)| *to = from.scaled(factor));
            }
        }
        worker.count(Cost::write(part.rows() * part.cols()));
    });
    some
}

/// Whether the Gram matrix of all the columns of `a`, which has `rows` rows in all, is likely to be accurate.
pub(crate) fn looks_orthogonal<T: Scalar>(
    context: &mut Context<'_, T>,
    a: MatRef<'_, T>,
    rows: usize,
) -> bool {
    (a.cols() > 4 * tuning::FIRST_TESTED).then_some(tuning::FIRST_TESTED).into_iter().chain([a.cols()]).all(
        |cols| {
            let some = some_rows(context, a.block(.., ..cols).into(), rows, tuning::rows_to_judge(cols));
            let factor = cholesky(&mut context.executor, context.processes, some.as_ref(), false);
            invert(&mut context.executor, &factor, cols).1 == Accuracy::Orthonormal
        },
    )
}

/// Up to `most` pivots among the `listed` columns of `a`, from the pivoted QR of some of its rows.
///
/// As in Melnichenko and others' CQRRPT, that `R` is a preconditioner: the pivots times its inverse are nearly
/// orthonormal, however ill conditioned they are themselves. The panel checks that, over all the rows. There is no
/// ranking if those rows do not even show the columns' `norms`.
pub(crate) fn rank_by_some_rows<T: Scalar>(
    context: &mut Context<'_, T>,
    a: MatRef<'_, T>,
    listed: &[usize],
    norms: &[f64],
    most: usize,
) -> Option<Triangle<T>> {
    let count = context.machine().rows_to_rank(a.rows(), most).filter(|_| context.processes.is_alone())?;
    let mut some = some_rows(context, Rhs::gather(a, listed), a.rows(), count);
    let is_faithful = |(column, &j): (&[T], &usize)| {
        (norms[j] / DISTORTION..=norms[j] * DISTORTION).contains(&norm(context.backend(), column))
    };
    if !some.as_ref().columns().zip(listed).all(is_faithful) {
        return None;
    }
    // Their Gram matrix is quicker and can be shared out, but it resolves only half the digits.
    let (mut order, r) = match by_gram(context, some.as_ref().into(), most, 0.0) {
        Cholesky { order, r, .. } if order.len() == most => (order, r),
        _ => {
            let (mut order, mut tau): (Vec<usize>, Vec<T>) =
                ((0..listed.len()).collect(), vec![T::ZERO; most]);
            Swaps::new(0, factor_pivoted(context.backend(), some.as_mut(), &mut tau)).apply_to(&mut order);
            context.executor.leader().count(Cost::householder::<T>(some.rows(), some.cols(), most));
            (order, some)
        }
    };

    // Other columns' norms are known only to half the digits, so a block that leaves some must end sooner.
    let (longest, resolved) = (largest(norms), 100.0 * T::EPSILON);
    let above = |share: f64| (0..most).take_while(|&j| r[(j, j)].modulus() > share * longest).count();
    let width = if above(resolved) == a.cols() { most } else { above(resolved.sqrt()) };
    context.take(Route::SomeRows);
    order.truncate(width);
    Some(Triangle::Estimate(order, upper(r.block(..width, ..width))))
}

/// `R` and the pivots without any reflection, if `plan` allows that and the Gram matrix has them all.
///
/// They are good to about `ε` times the squared condition number, which the caller must judge.
pub(crate) fn triangle_alone<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    a: MatRef<'_, T>,
) -> Option<Factors<'static, T>> {
    if !(plan.machine().tries_semi_normal::<T>(plan.rows, plan.cols, plan.method == Method::Hybrid)
        && plan.is_full())
    {
        return None;
    }
    context.enter(Phase::Select);
    // With few columns, a Gram matrix that turns out useless has cost little.
    if plan.cols > 4 * tuning::FIRST_TESTED && !looks_orthogonal(context, a, plan.rows) {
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
