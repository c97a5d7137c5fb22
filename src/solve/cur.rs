//! Approximating a matrix by some of its own columns and rows.

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::product::Mode;
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::dense::{identity, require_finite};
use super::interpolative::{Skeleton, build_on_id};
use crate::factors::Rank;
use crate::limits::ScaledNorm;
use crate::meter::Phase;
use crate::operand::Operand;
use crate::plan::{Context, Plan};
use crate::qr::factor_input;
use crate::steps::entrywise::column_norms;
use crate::steps::residual::weighted_norms;
use crate::steps::solve::solve;
use crate::{Cur, Error, Id, Options};

pub(crate) fn cur<T: Scalar>(options: &Options, a: Operand<'_, T>) -> Result<Cur<T>, Error> {
    let (Id { columns, error, warnings, report, .. }, (rows, core)) = build_on_id(
        options,
        &a,
        |sizes| sizes.require(sizes.plan.rows.max(sizes.plan.cols), |sizes| sizes.of_cur()),
        rows_and_core,
    )?;
    Ok(Cur { columns, rows, core: require_finite(core)?, error, warnings, report })
}

/// The rows and the core that go with the columns of a `skeleton`, which takes on their error.
fn rows_and_core<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    a: &Operand<'_, T>,
    skeleton: &mut Skeleton<T>,
) -> Result<(Vec<usize>, Mat<T>), Error> {
    let ScaledNorm { factor, norm } = skeleton.size;
    let coefficients = std::mem::take(&mut skeleton.coefficients);
    let c = a.columns(context, &skeleton.columns, factor)?;
    let rows = best_rows(context, plan, c.as_ref())?;
    let r = a.rows(context, &rows, factor)?;
    let (mut core, floor) = best_core(context, plan, c.as_ref(), coefficients.as_ref(), r.as_ref())?;

    context.enter(Phase::Residual);
    let mut core_r = coefficients;
    context.multiply(core_r.as_mut(), Mode::Set, core.as_ref(), r.as_ref());
    let error = a.distance(context, factor, c.as_ref(), core_r.as_ref())?;
    skeleton.error = if error > 0.0 { error / norm } else { 0.0 };
    skeleton.is_rounding |= 2.0 * floor >= error;
    core.as_mut_slice().iter_mut().for_each(|entry| *entry = entry.scaled(factor));
    Ok((rows, core))
}

/// As many rows of `c` as it has columns, or all of them.
fn best_rows<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    c: MatRef<'_, T>,
) -> Result<Vec<usize>, Error> {
    let c_adjoint = context.adjoint(c)?.into();
    let qr = factor_input(context, &plan.pivoted::<T>(c.cols(), c.rows()), c_adjoint)?;
    Ok(qr.record.permutation[..qr.factored()].to_vec())
}

/// With the chosen columns `C` and rows `R`, the best core is `C⁺·A·R⁺`, and `C⁺·A` is the ID's
/// `coefficients`. That is a least-squares problem, which uses only the [useful](useful_rows) rows. It also
/// returns the error that rounding forces on the result.
fn best_core<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    c: MatRef<'_, T>,
    coefficients: MatRef<'_, T>,
    r: MatRef<'_, T>,
) -> Result<(Mat<T>, f64), Error> {
    let (mut sides, r_adjoint) = (context.adjoint(coefficients)?, context.adjoint(r)?.into());
    let plan = plan.pivoted::<T>(r.cols(), r.rows());
    let qr = factor_input(context, &plan, r_adjoint)?;
    let rank = Rank::at(&plan, &qr.record.diagonal, plan.rcond).count.min(qr.record.invertible(&plan));
    qr.apply_q(context, true, sides.as_mut());
    let (used, floor) =
        useful_rows(context, c, qr.stored_r().block(..rank, ..rank), sides.block(..rank, ..))?;
    solve(&mut context.executor, qr.stored_r().block(..used, ..used), false, sides.block_mut(..used, ..));

    let mut core = Mat::try_zeros(c.cols(), r.rows())?;
    for (place, &row) in qr.record.permutation[..used].iter().enumerate() {
        core.block_mut(.., row..=row).copy_adjoint_from(sides.block(place..=place, ..));
    }
    Ok((core, floor))
}

/// How many rows of the core's adjoint `R₁₁⁻¹·Z` to solve for, and the error that is then to be expected.
///
/// Each further row takes `‖C·zᴴ‖` off the error, for its row `z` of `Z`. But it adds a term of the size `z/rⱼⱼ` to
/// the core, whose rounding error does not cancel when the three factors are multiplied. On a smooth spectrum
/// the second outweighs the first from about `√ε` on.
fn useful_rows<T: Scalar>(
    context: &mut Context<'_, T>,
    c: MatRef<'_, T>,
    r11: MatRef<'_, T>,
    z: MatRef<'_, T>,
) -> Result<(usize, f64), Error> {
    let (order, directions) = (r11.rows(), context.adjoint(z)?);
    let (images, mut inverse) = (context.product(c, directions.as_ref())?, identity(order)?);
    let executor = &mut context.executor;
    solve(executor, r11, false, inverse.as_mut());

    let gains = column_norms(executor, images.as_ref().into());
    let column_lengths = column_norms(executor, c.into());
    let row_lengths: Vec<f64> = (0..order).map(|j| norm(executor.backend(), &r11.col(j)[..=j])).collect();
    let left = weighted_norms(executor, &column_lengths, directions.as_ref().into());
    let right = weighted_norms(executor, &row_lengths, inverse.as_ref().into());

    let mut errors: Vec<f64> = vec![0.0; order + 1];
    (0..order).rev().for_each(|j| errors[j] = errors[j + 1].hypot(gains[j]));
    let (mut best, mut rounding): ((usize, f64), f64) = ((0, errors[0]), 0.0);
    for j in 0..order {
        rounding = rounding.hypot(T::EPSILON / 2.0 * left[j] * right[j]);
        if errors[j + 1].hypot(rounding) <= best.1 {
            best = (j + 1, errors[j + 1].hypot(rounding));
        }
    }
    Ok(best)
}
