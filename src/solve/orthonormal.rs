//! Making the columns of a tall matrix orthonormal.

use rqrcp_kernels::{Mat, MatMut, Scalar};

use crate::Error;
use crate::plan::{Context, Plan};
use crate::qr::factor_in_place;

/// Overwrites `z`, which is this process's part of `rows` rows, with its `Q`, and returns its `R`.
pub(super) fn orthonormalize<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    rows: usize,
    z: MatMut<'_, T>,
) -> Result<Mat<T>, Error> {
    let mut qr = factor_in_place(context, &plan.unpivoted(rows, z.cols()), z)?;
    let r = qr.replicated_r(context)?;
    qr.expand_q(context)?;
    Ok(r)
}
