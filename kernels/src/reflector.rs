//! Making one Householder reflection, by the conventions of [`householder`](crate::householder).

use crate::matvec::{scale, scale_with};
use crate::norms::{norm, safe_squares, sum_of_squares};
use crate::root::sqrt;
use crate::vector::Isa;
use crate::{Backend, Scalar};

/// Turns `x` into its reflection and returns `τ`: `x₀` becomes the real diagonal entry of `R`,
/// and the rest becomes `v` without its leading one.
pub fn make_reflector<T: Scalar>(backend: Backend, x: &mut [T]) -> T {
    let Some((first, tail)) = x.split_first_mut() else { return T::ZERO };
    let tail_norm = norm(backend, tail);
    if tail_norm == 0.0 && first.imag() == 0.0 {
        return T::ZERO;
    }
    let length = libm::hypot(first.modulus(), tail_norm);
    if length < T::MIN_POSITIVE / T::EPSILON {
        // The reciprocal below would overflow, or rest on a norm with few digits.
        let boost = 1.0 / (T::EPSILON * T::EPSILON);
        scale(backend, x, T::from_real(boost));
        let tau = make_reflector(backend, x);
        x[0] = x[0].scaled(1.0 / boost);
        return tau;
    }
    let (tau, factor) = reflect_onto_axis(first, length);
    scale(backend, tail, factor);
    tau
}

/// [`make_reflector`] inside a kernel, to which it leaves all but the usual case.
#[inline(always)]
pub(crate) fn make_reflector_with<T: Scalar, S: Isa>(simd: S, backend: Backend, x: &mut [T]) -> T {
    let tail_square = sum_of_squares::<T::Real, S>(simd, bytemuck::cast_slice(&x[1..]), None);
    let square = tail_square + x[0].modulus_squared();
    if !(safe_squares::<T>().contains(&tail_square) && safe_squares::<T>().contains(&square)) {
        return make_reflector(backend, x);
    }
    let (tau, factor) = reflect_onto_axis(&mut x[0], sqrt(square));
    scale_with(simd, &mut x[1..], factor);
    tau
}

/// Replaces the `first` entry of a vector of this `length` by the diagonal entry of `R`. Returns `τ`,
/// and the factor that turns the other entries into those of `v`.
#[inline(always)]
fn reflect_onto_axis<T: Scalar>(first: &mut T, length: f64) -> (T, T) {
    let beta = -length.copysign(first.real());
    let tau = T::from_parts((beta - first.real()) / beta, -first.imag() / beta);
    let factor = T::ONE.divided_by(*first - T::from_real(beta));
    *first = T::from_real(beta);
    (tau, factor)
}
