//! Extending an orthonormal basis by a block of vectors.

use rqrcp_kernels::cholesky::{Accuracy, Cholesky};
use rqrcp_kernels::norms::norm;
use rqrcp_kernels::product::{Lhs, Mode};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use crate::Error;
use crate::meter::{Cost, Phase};
use crate::plan::{Context, Plan};
use crate::processes::Processes;
use crate::qr::panel::invert;
use crate::solve::orthonormal::orthonormalize;
use crate::steps::gram::{divide_by_triangle, gram};
use crate::steps::product::multiply_by_triangle;
use crate::steps::sketch::Gaussian;

/// Overwrites `z` with the `Q` of what is left of it outside the orthonormal columns of `basis`, and
/// returns the `R`. Both have `rows` rows in all. `Q` is orthogonal to `basis` even if nothing is left.
///
/// This is block Gram-Schmidt, repeated until a round changes little. Twice is nearly always enough,
/// and the first round may be rough, so both go by the Gram matrix if they can. The first round takes out
/// only the last `coupled` vectors of the basis, since `z` has mere rounding errors along the others.
pub(super) fn orthonormalize_against<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    rows: usize,
    basis: MatRef<'_, T>,
    coupled: usize,
    mut z: MatMut<'_, T>,
    gaussian: &mut Gaussian,
) -> Result<Mat<T>, Error> {
    const MOST_ROUNDS: usize = 12;
    let width = z.cols();
    let mut r = Mat::identity(width, width);
    let mut overlaps = context.zeros(basis.cols(), width)?;
    let mut is_orthonormal = false;
    for round in 0..MOST_ROUNDS {
        context.enter(Phase::Orthogonalize);
        let known = basis.block(.., if round == 0 { basis.cols() - coupled } else { 0 }..);
        overlaps.try_reshape(known.cols(), width)?;
        context.multiply(overlaps.as_mut(), Mode::Set, Lhs::new(known).adjoint(), z.as_ref());
        context.sum(overlaps.as_mut_slice());
        context.multiply(z.as_mut(), Mode::Subtract, known, overlaps.as_ref());
        if is_orthonormal && norm(context.backend(), overlaps.as_slice()).powi(2) <= T::EPSILON {
            return Ok(r);
        }

        let gram = gram(&mut context.executor, context.processes, z.as_ref().into());
        context.executor.leader().count(Cost::flops::<T>([width, width, width]));
        let cholesky = Cholesky::new(context.backend(), gram.as_ref(), false, width, 0.0);
        let (inverse, accuracy) = invert(&mut context.executor, &cholesky, width);
        is_orthonormal = round == 0 && accuracy == Accuracy::Orthonormal;
        let mut triangle = cholesky.r;
        match accuracy {
            Accuracy::Orthonormal => {
                multiply_by_triangle(&mut context.executor, z.as_mut(), &cholesky.order, inverse.as_ref())
            }
            Accuracy::WellConditioned => {
                let (order, any) = (&cholesky.order, f64::INFINITY);
                divide_by_triangle(
                    &mut context.executor,
                    Processes::ALONE,
                    z.as_mut(),
                    order,
                    triangle.as_ref(),
                    any,
                );
            }
            Accuracy::Useless => triangle = orthonormalize(context, plan, rows, z.as_mut())?,
        }
        let so_far = r.clone();
        context.multiply(r.as_mut(), Mode::Set, triangle.as_ref(), so_far.as_ref());

        let change = |j: usize| {
            (0..width)
                .map(|i| (gram[(i.min(j), i.max(j))] - T::from_real(f64::from(i == j))).modulus())
                .sum::<f64>()
        };
        if round > 0 && (0..width).all(|j| change(j) <= 0.5) {
            return Ok(r);
        }
        if round > 0 {
            // A column with nothing left has been given a unit vector, which may lie in the basis.
            gaussian.perturb(&mut context.executor, context.processes, z.as_mut(), rows, 4.0 * T::EPSILON)?;
        }
    }
    Err(Error::NoConvergence)
}
