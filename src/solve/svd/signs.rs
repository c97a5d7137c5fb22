//! The signs of the singular vectors, which the matrix leaves open.

use rqrcp_kernels::{Mat, Scalar};

use crate::SvdMethod;
use crate::plan::Plan;

/// Turns each pair of vectors until the largest entry of the right one is real and positive.
///
/// Symmetry often makes several entries equally large, and the errors in the vector must not choose among them. So the first
/// of those that differ by no more than such errors is taken, and is made the largest.
pub(super) fn fix<T: Scalar>(plan: &Plan, method: SvdMethod, u: &mut Mat<T>, v: &mut Mat<T>) {
    let rounding = 64.0 * plan.rounding_error::<T>();
    let margin = if method == SvdMethod::BlockKrylov { T::EPSILON.powf(2.0 / 3.0) } else { rounding };
    for j in 0..v.cols() {
        let (left, right) = (u.col_mut(j), v.col_mut(j));
        let most = right.iter().fold(0.0, |most: f64, entry| most.max(entry.modulus_squared()));
        let tied = most * (1.0 - margin);
        let Some(place) = right.iter().position(|entry| entry.modulus_squared() >= tied) else { continue };
        let turn = right[place].conjugate().divided_by(T::from_real(right[place].modulus()));
        if turn != T::ONE {
            left.iter_mut().chain(right.iter_mut()).for_each(|entry| *entry = *entry * turn);
        }
        let is_tied = right.iter().filter(|entry| entry.modulus_squared() >= tied).count() > 1;
        // Turning a complex entry may have rounded it upwards.
        let raise = if T::IS_COMPLEX && is_tied { 1.0 + 2.0 * T::EPSILON } else { 1.0 };
        right[place] = T::from_real(raise * most.sqrt());
    }
}
