//! The signs of the singular vectors, which the matrix leaves open.

use rqrcp_kernels::{Mat, Scalar};

use crate::SvdMethod;
use crate::plan::Plan;

/// Turns each pair of vectors until the largest entry of the right one is real and positive.
///
/// Symmetry often makes several entries equally large, and the errors in the vector must not choose among them. So the first
/// of those that differ by no more than such errors is taken, and is made the largest. Those errors depend on the gaps between
/// the `values`, of which the last is a bound on any that have no vectors.
pub(super) fn fix<T: Scalar>(plan: &Plan, method: SvdMethod, values: &[f64], u: &mut Mat<T>, v: &mut Mat<T>) {
    for j in 0..v.cols() {
        let gap = values[j.saturating_sub(1)..j + 2]
            .windows(2)
            .fold(f64::INFINITY, |gap, pair| gap.min(pair[0] - pair[1]));
        let rounding = 4.0 * plan.rounding_error::<T>() * (values[0] / gap.max(0.0)).min(16.0);
        let margin = if method == SvdMethod::BlockKrylov { T::EPSILON.powf(2.0 / 3.0) } else { rounding };
        let (left, right) = (u.col_mut(j), v.col_mut(j));
        let most = right.iter().fold(0.0, |most: f64, entry| most.max(entry.modulus_squared()));
        let tied = most * (1.0 - margin);
        let Some(&first) = right.iter().find(|entry| entry.modulus_squared() >= tied) else { continue };
        // The largest of those with its sign gives the same vector, and needs the least change.
        let alike = (0..right.len())
            .rev()
            .filter(|&i| (right[i] - first).modulus_squared() <= margin * margin * most);
        let place = alike
            .max_by(|&i, &k| right[i].modulus_squared().total_cmp(&right[k].modulus_squared()))
            .unwrap_or(0);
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
