//! NEON, in the architecture's own vector types.
//!
//! pulp's types for it are plain structs of numbers. The compiler keeps each number of such a struct in a register of
//! its own, so a tile's sums no longer fit, and are joined and split again around every instruction.

use core::arch::aarch64::*;

use bytemuck::{Pod, bytes_of, bytes_of_mut, cast, cast_slice, cast_slice_mut};

use super::{Isa, Kernel, Lanes, copy_in_pieces};
use crate::{c32, c64};

/// The target has it, so there is nothing to detect.
#[derive(Clone, Copy, Debug)]
pub struct Neon;

/// Calls intrinsics.
macro_rules! neon {
    ($call:expr) => {
        // SAFETY: this module is compiled only for targets with NEON, and none of its intrinsics takes a pointer.
        unsafe { $call }
    };
}

impl Isa for Neon {
    const REGISTER_COUNT: usize = 32;
    const IS_SCALAR: bool = false;
    const MULTIPLIES_BY_LANE: bool = true;

    type F32s = float32x4_t;
    type F64s = float64x2_t;
    type C32s = float32x4_t;
    type C64s = float64x2_t;

    #[inline(always)]
    fn sqrt(self, squares: float64x2_t) -> float64x2_t {
        neon!(vsqrtq_f64(squares))
    }

    /// As with the other instruction sets, each kernel is a function of its own, with all the registers.
    #[inline(never)]
    fn vectorize<K: Kernel>(self, kernel: K) -> K::Output {
        kernel.with_simd(self)
    }
}

#[inline(always)]
fn load_partial<T: Pod, V: Pod>(from: &[T]) -> V {
    let mut vector: V = V::zeroed();
    copy_in_pieces::<T>(bytes_of_mut(&mut vector), cast_slice(from), size_of::<V>());
    vector
}

/// The operations that the four types spell alike, and then `$own`.
macro_rules! impl_lanes {
    ($type:ty, $vector:ty, $add:ident, $sub:ident, { $($own:item)* }) => {
        impl Lanes<$type, Neon> for $vector {
            #[inline(always)]
            fn add(_: Neon, a: Self, b: Self) -> Self {
                neon!($add(a, b))
            }
            #[inline(always)]
            fn sub(_: Neon, a: Self, b: Self) -> Self {
                neon!($sub(a, b))
            }
            #[inline(always)]
            fn load_partial(_: Neon, from: &[$type]) -> Self {
                load_partial(from)
            }
            #[inline(always)]
            fn store_partial(_: Neon, to: &mut [$type], a: Self) {
                copy_in_pieces::<$type>(cast_slice_mut(to), bytes_of(&a), size_of::<Self>());
            }
            $(#[inline(always)] $own)*
        }
    };
}

impl_lanes!(f32, float32x4_t, vaddq_f32, vsubq_f32, {
    fn splat(_: Neon, x: f32) -> Self {
        neon!(vdupq_n_f32(x))
    }
    fn fma(_: Neon, a: Self, b: Self, c: Self) -> Self {
        neon!(vfmaq_f32(c, a, b))
    }
    fn conj_fma(_: Neon, a: Self, b: Self, c: Self) -> Self {
        neon!(vfmaq_f32(c, a, b))
    }
});

impl_lanes!(f64, float64x2_t, vaddq_f64, vsubq_f64, {
    fn splat(_: Neon, x: f64) -> Self {
        neon!(vdupq_n_f64(x))
    }
    fn fma(_: Neon, a: Self, b: Self, c: Self) -> Self {
        neon!(vfmaq_f64(c, a, b))
    }
    fn conj_fma(_: Neon, a: Self, b: Self, c: Self) -> Self {
        neon!(vfmaq_f64(c, a, b))
    }
});

// A complex product is `a·(re, re) + swapped(a)·(−im, im)`, for the parts of `b`. Most kernels use one `b`
// many times, so the compiler prepares those two factors once. In dot products that is `a`, so there the roles are reversed.

impl_lanes!(c32, float32x4_t, vaddq_f32, vsubq_f32, {
    fn splat(_: Neon, x: c32) -> Self {
        cast([x; 2])
    }
    fn fma(_: Neon, a: Self, b: Self, c: Self) -> Self {
        neon!(vfmaq_f32(vfmaq_f32(c, a, vtrn1q_f32(b, b)), vrev64q_f32(a), vtrn2q_f32(vnegq_f32(b), b)))
    }
    fn conj_fma(_: Neon, a: Self, b: Self, c: Self) -> Self {
        neon!(vfmaq_f32(vfmaq_f32(c, b, vtrn1q_f32(a, a)), vrev64q_f32(b), vtrn2q_f32(a, vnegq_f32(a))))
    }
});

impl_lanes!(c64, float64x2_t, vaddq_f64, vsubq_f64, {
    fn splat(_: Neon, x: c64) -> Self {
        cast(x)
    }
    fn fma(_: Neon, a: Self, b: Self, c: Self) -> Self {
        neon!(vfmaq_f64(vfmaq_laneq_f64::<0>(c, a, b), vextq_f64::<1>(a, a), vtrn2q_f64(vnegq_f64(b), b)))
    }
    fn conj_fma(_: Neon, a: Self, b: Self, c: Self) -> Self {
        neon!(vfmaq_f64(vfmaq_laneq_f64::<0>(c, b, a), vextq_f64::<1>(b, b), vtrn2q_f64(a, vnegq_f64(a))))
    }
});
