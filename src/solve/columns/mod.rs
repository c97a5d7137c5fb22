//! Choosing columns for the error that they remove, which is what `refine` asks for.
//!
//! 1. A pivoted QR to twice the rank gives `R`, a sketch of `A` with 2k rows.
//! 2. Two sets of k columns are chosen on the sketch: by the [`greedy`] rule, which is far the better
//!    on most data, and by classical pivoting, which is on a spectrum that falls geometrically.
//! 3. A QR of `A` on both sets together gives the true error of any choice among them.
//! 4. The better set is improved by [`exchange`]s with the other, for as long as the error falls.

mod exchange;
mod greedy;
pub(super) mod volume;

use greedy::Score;
use rqrcp_kernels::norms::norm;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use crate::factors::Factors;
use crate::meter::Phase;
use crate::operand::Operand;
use crate::plan::{Context, Plan};
use crate::qr::factor_input;
use crate::{Error, tuning};

/// The columns to factor `a` by, starting with the plan's fixed ones. Their error is at most that of
/// the pivots they are compared with.
pub(super) fn refined<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    a: &Operand<'_, T>,
) -> Result<Vec<usize>, Error> {
    let rank =
        if plan.limits.is_none() { plan.rank } else { factor_input(context, plan, a.borrowed())?.factored() };
    let (kept, count) = (plan.fixed_count(), rank - plan.fixed_count());
    let wide = plan.at_rank::<T>(tuning::sketch_rows(rank, count));
    let qr = factor_input(context, &wide, a.borrowed())?;
    let pivots = &qr.record.permutation;
    if count == 0 || qr.rank(context, &wide).count <= rank {
        // Nothing is left to choose, or only rounding error to remove.
        return Ok(pivots[..rank].to_vec());
    }

    let sketch = free_part(&qr, kept)?;
    let plain_error = error_beyond(context, &qr, sketch.block(count.., ..));
    let outside = norms_outside(context, a, &qr, kept)?;
    let classical = greedy::choose(context, Score::Length, sketch.clone(), &outside, count)?;
    let mut candidates = greedy::choose(context, Score::Removed, sketch, &outside, count)?;
    let starts =
        [(0..count).collect(), classical.into_iter().map(|j| place_in(&mut candidates, j)).collect()];

    let fixed: Vec<usize> =
        pivots[..kept].iter().copied().chain(candidates.iter().map(|&j| pivots[kept + j])).collect();
    let both = Plan { fixed: fixed.clone(), ..plan.at_rank::<T>(fixed.len()) };
    let plain = pivots[..rank].to_vec();
    drop(qr);
    let qr = factor_input(context, &both, a.borrowed())?;
    let (chosen, left) = exchange::improve(context, plan, free_part(&qr, kept)?, candidates.len(), starts)?;
    if qr.record.error.hypot(left) >= plain_error {
        return Ok(plain);
    }
    Ok(fixed[..kept].iter().copied().chain(chosen.into_iter().map(|j| fixed[kept + j])).collect())
}

/// `R` beyond the first `kept` rows and columns, in units of `‖A‖`.
fn free_part<T: Scalar>(qr: &Factors<'_, T>, kept: usize) -> Result<Mat<T>, Error> {
    let (r, record) = (qr.stored_r().block(kept..qr.factored(), kept..), &qr.record);
    let entry = |i: usize, j: usize| r[(i, j)].scaled(record.factor).scaled(1.0 / record.scaled_norm);
    Ok(Mat::try_from_fn(r.rows(), r.cols(), |i, j| if i <= j { entry(i, j) } else { T::ZERO })?)
}

/// The relative error of a factorization without these last `rows` of its `R`.
fn error_beyond<T: Scalar>(context: &mut Context<'_, T>, qr: &Factors<'_, T>, rows: MatRef<'_, T>) -> f64 {
    qr.record.error.hypot(norm(context.backend(), &context.column_norms(rows.into())))
}

/// What `R` leaves of each column after the `kept` ones, in units of `‖A‖`, or zero where
/// cancellation hides it.
fn norms_outside<T: Scalar>(
    context: &mut Context<'_, T>,
    a: &Operand<'_, T>,
    qr: &Factors<'_, T>,
    kept: usize,
) -> Result<Vec<f64>, Error> {
    context.enter(Phase::Norms);
    let (record, r) = (&qr.record, qr.r(context)?);
    let (whole, inside) = (a.column_norms(context)?, context.column_norms(r.as_ref().into()));
    let outside = |(&j, inside): (&usize, &f64)| {
        let share = 1.0 - (inside / whole[j]).powi(2);
        if share > 100.0 * T::EPSILON {
            share.sqrt() * whole[j] * record.factor / record.scaled_norm
        } else {
            0.0
        }
    };
    Ok(record.permutation.iter().zip(&inside).skip(kept).map(outside).collect())
}

/// The place of `column` in a list, to which it is added if it is new.
fn place_in(list: &mut Vec<usize>, column: usize) -> usize {
    list.iter().position(|&known| known == column).unwrap_or_else(|| {
        list.push(column);
        list.len() - 1
    })
}
