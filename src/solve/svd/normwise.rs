//! A dense SVD in the matrix's own precision, with errors of `ε` times the largest value, as LAPACK's has.
//!
//! That suffices to compare the values with a threshold, and takes half the time of a [core](super::core) in single precision.

use rqrcp_kernels::{Mat, Scalar};

use super::core::{CoreSvd, Errors, decompose_as};
use crate::error::refuse;
use crate::operand::Operand;
use crate::plan::Plan;
use crate::processes::Processes;
use crate::qr::factor_input;
use crate::{Error, Workspace, tuning};

/// `U`, the singular values and `V`.
pub(crate) type Decomposed<T> = (Mat<T>, Vec<f64>, Mat<T>);

/// That of a dense matrix that is no taller than wide, with so many `wanted` vectors on each side.
pub(crate) fn normwise_svd<T: Scalar>(
    plan: &Plan,
    a: &Operand<'_, T>,
    wanted: usize,
) -> Result<Decomposed<T>, Error> {
    let (mut workspace, (rows, cols)) = (Workspace::new(), a.shape());
    refuse(&[(rows > cols || wanted > rows, "wanted", "at most the rows, and those at most the columns")])?;
    let context = &mut plan.context(Processes::ALONE, &mut workspace);
    let stored = a.borrowed().column_major(context)?;
    let mut x = context.adjoint(stored.as_ref())?;
    let mut qr = None;
    if tuning::svd::repays_first_qr(cols, rows) {
        let factors = factor_input(context, &plan.unpivoted(cols, rows), x.into())?;
        x = factors.r(context)?;
        qr = Some(factors);
    }
    let CoreSvd { u: mut v, s, v: u } = decompose_as::<T, T>(context, x.as_ref(), wanted, Errors::Normwise)?;
    if let Some(qr) = qr {
        v = qr.q_times(context, v.as_ref())?;
    }
    Ok((u, s, v))
}
