//! Which columns depend on those before them, when their order is given.

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::{Mat, Scalar};

use crate::meter::Phase;
use crate::plan::Context;
use crate::steps::solve::solve;
use crate::steps::sweep::eliminate;

/// The columns of `a` that do not depend on the independent ones before them, in order.
///
/// A column depends on others if a change of size `threshold` to the matrix would make it so. What
/// they leave of it can be much more than that if the combination has large coefficients, as when
/// a time stamp less its mean follows the stamp and a constant.
pub(super) fn independent_columns<T: Scalar>(
    context: &mut Context<'_, T>,
    mut a: Mat<T>,
    threshold: f64,
) -> Vec<usize> {
    let mut independent = Vec::new();
    for j in 0..a.cols() {
        let count = independent.len();
        let mut coefficients = a.block(..count, j..=j).to_mat();
        solve(&mut context.executor, a.block(..count, ..count), false, coefficients.as_mut());
        let growth = norm(context.backend(), coefficients.as_slice()).hypot(1.0);
        if norm(context.backend(), &a.col(j)[count..]) > threshold * growth {
            context.enter(Phase::Sweep);
            a.as_mut().swap_cols(count, j);
            eliminate(&mut context.executor, a.block_mut(count.., count..), None);
            independent.push(j);
        }
    }
    independent
}
