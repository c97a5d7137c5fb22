//! Finding the rank that some limits come to, which iteration must know beforehand.

use rqrcp_kernels::Scalar;

use super::core::{Errors, core_svd};
use crate::Error;
use crate::factors::Factors;
use crate::operand::Operand;
use crate::plan::{Context, Plan};
use crate::qr::factor_input;
use crate::solve::tuxv::{Bases, residual_of};
use crate::tuning::svd::{FIRST_SEARCH, SEARCH_GROWTH};

/// A pivoted QR to the limits of the `plan`. Unless the matrix is dense, narrow blocks and low ranks are tried first.
pub(super) fn factor<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    a: &Operand<'_, T>,
) -> Result<Factors<'static, T>, Error> {
    let mut rank = if a.is_dense() { plan.rank } else { FIRST_SEARCH };
    while rank < plan.rank {
        let narrow =
            Plan { rank, given_block: plan.given_block.or(Some(plan.block.min(rank / 2))), ..plan.clone() };
        let qr = factor_input(context, &narrow.with_blocks::<T>(context.processes), a.borrowed())?;
        if qr.factored() < rank {
            return Ok(qr);
        }
        rank *= SEARCH_GROWTH;
    }
    factor_input(context, plan, a.borrowed())
}

/// A lower rank that should meet the tolerance of the `plan`, as such a `qr` has.
///
/// Columns of a sparse matrix hold far less of it than singular vectors do. One step of TUXV gives values that are close to the
/// true ones, and never above them.
pub(super) fn sharpened<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    a: &Operand<'_, T>,
    qr: Factors<'_, T>,
) -> Result<usize, Error> {
    let most = qr.factored();
    let Bases { x, size, .. } = Bases::from_qr(context, &Plan { iterations: 1, ..plan.clone() }, a, qr, 0.0)?;
    let residual = residual_of::<T>(plan, size, &core_svd(context, x.as_ref(), 0, Errors::Normwise)?.s, None);
    // Iteration stops short of the true values too, so one more is to spare.
    Ok(if residual.is_in_doubt() { most } else { most.min(residual.finish(most).0 + 1) })
}
