//! The signs of the singular vectors, which the matrix leaves open.

use rqrcp_kernels::{Mat, Scalar};

use crate::plan::Plan;

/// Turns each pair of vectors until the largest entry of the right one is real and positive.
///
/// Symmetry often makes several entries equally large, and rounding must not choose among them. So the first of those is
/// taken. It is then made the largest, if that changes it only by rounding error.
pub(super) fn fix<T: Scalar>(plan: &Plan, u: &mut Mat<T>, v: &mut Mat<T>) {
    // An iteration leaves more than one rounding error in a vector.
    let (margin, most_raised) = (T::EPSILON.powf(2.0 / 3.0), 1.0 + 32.0 * plan.rounding_error::<T>());
    for j in 0..v.cols() {
        let (left, right) = (u.col_mut(j), v.col_mut(j));
        let most = right.iter().fold(0.0, |most: f64, entry| most.max(entry.modulus_squared()));
        let tied = most * (1.0 - margin);
        let Some(place) = right.iter().position(|entry| entry.modulus_squared() >= tied) else { continue };
        let turn = right[place].conjugate().divided_by(T::from_real(right[place].modulus()));
        if turn != T::ONE {
            left.iter_mut().chain(right.iter_mut()).for_each(|entry| *entry = *entry * turn);
        }
        let rival = right[place + 1..]
            .iter()
            .filter(|entry| entry.modulus_squared() >= tied)
            .map(|entry| entry.modulus())
            .filter(|&rival| rival <= most_raised * right[place].modulus());
        let rival = rival.fold(0.0, f64::max) * if T::IS_COMPLEX { 1.0 + 2.0 * T::EPSILON } else { 1.0 };
        right[place] = T::from_real(right[place].modulus().max(rival));
    }
}
