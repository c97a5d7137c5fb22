//! Summing the lanes of several vectors at once.
//!
//! Each level adds the upper half of a vector's partial sums to the lower half. That frees half of its lanes, which
//! another vector's sums then take. So eight vectors of eight lanes need 7 additions and not 24. Every sum is formed in the
//! same order, however many share the call.

use bytemuck::{cast_slice, cast_slice_mut};

use crate::Scalar;
use crate::vector::Isa;

/// The sum of the lanes of each of `N` vectors. `N` is a power of two.
#[inline(always)]
pub(crate) fn sum_each<T: Scalar, S: Isa, const N: usize>(simd: S, mut vectors: [T::Vector<S>; N]) -> [T; N] {
    const { assert!(N.is_power_of_two() && size_of::<T::Vector<S>>() <= 16 * size_of::<T>()) };
    halve::<T, S, N, 8>(simd, &mut vectors);
    halve::<T, S, N, 4>(simd, &mut vectors);
    halve::<T, S, N, 2>(simd, &mut vectors);
    halve::<T, S, N, 1>(simd, &mut vectors);
    let (lanes, mut sums) = (T::lanes::<S>(), [T::ZERO; N]);
    let (left, all): (usize, &[T]) = (N.div_ceil(lanes), cast_slice(&vectors));
    for (j, sum) in sums.iter_mut().enumerate() {
        *sum = all[j % left * lanes + j * lanes / N];
    }
    sums
}

/// The level that adds lanes which are `APART` places apart, if a vector has so many.
#[inline(always)]
fn halve<T: Scalar, S: Isa, const N: usize, const APART: usize>(simd: S, vectors: &mut [T::Vector<S>; N]) {
    if const { APART * size_of::<T>() < size_of::<T::Vector<S>>() } {
        let pairs = N * APART / T::lanes::<S>();
        for j in 0..pairs.max(1) {
            let (pair, mut mixed) = ([vectors[j], vectors[j + pairs]], [vectors[j]; 2]);
            let (from, to, lanes): (&[T], &mut [T], _) =
                (cast_slice(&pair), cast_slice_mut(&mut mixed), T::lanes::<S>());
            for i in 0..lanes {
                let first = if i & APART == 0 { i } else { lanes + i - APART };
                (to[i], to[lanes + i]) = (from[first], from[first + APART]);
            }
            vectors[j] = T::add_lanes(simd, mixed[0], mixed[1]);
        }
    }
}
