//! Making the columns of a tall matrix orthonormal.

use rqrcp_kernels::{Mat, MatMut, Scalar};

use crate::Error;
use crate::factor::{Plan, factor_in_place};
use crate::schedule::Crew;

/// Overwrites `z`, which is this process's part of `rows` rows, with its `Q`, and returns its `R`.
pub(super) fn orthonormalize<T: Scalar>(
    crew: &mut Crew<'_, T>,
    plan: &Plan,
    rows: usize,
    z: MatMut<'_, T>,
) -> Result<Mat<T>, Error> {
    let mut qr = factor_in_place(crew, &plan.unpivoted(rows, z.cols()), z)?;
    let r = qr.replicated_r(crew)?;
    qr.expand_q(crew);
    Ok(r)
}
