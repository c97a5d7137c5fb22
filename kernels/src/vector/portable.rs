//! The instruction sets that pulp provides.

use pulp::Simd;

use super::{Isa, Kernel, Lanes, copy_in_pieces};
use crate::{c32, c64};

impl<S: Simd> Isa for S {
    const REGISTER_COUNT: usize = <S as Simd>::REGISTER_COUNT;
    const IS_SCALAR: bool = <S as Simd>::IS_SCALAR;
    const MULTIPLIES_BY_LANE: bool = false;

    type F32s = S::f32s;
    type F64s = S::f64s;
    type C32s = S::c32s;
    type C64s = S::c64s;

    #[inline(always)]
    fn sqrt(self, squares: S::f64s) -> S::f64s {
        self.sqrt_f64s(squares)
    }

    #[inline(always)]
    fn vectorize<K: Kernel>(self, kernel: K) -> K::Output {
        Simd::vectorize(self, ForPulp(kernel))
    }
}

struct ForPulp<K>(K);

impl<K: Kernel> pulp::WithSimd for ForPulp<K> {
    type Output = K::Output;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> K::Output {
        self.0.with_simd(simd)
    }
}

/// A mask for the 32-bit words of a slice. With a bare mask pulp uses one instruction, where it would
/// otherwise call a routine for each length.
#[inline(always)]
fn mask_for<E, S: Simd>(simd: S, slice: &[E]) -> pulp::MemMask<S::m32s> {
    pulp::MemMask::new(simd.mask_between_m32s(0, (size_of_val(slice) / 4) as u32).mask())
}

macro_rules! impl_lanes {
    ($type:ty, $vector:ident: $splat:ident, $add:ident, $sub:ident, $fma:ident, $conj_fma:ident) => {
        impl<S: Simd> Lanes<$type, S> for S::$vector {
            #[inline(always)]
            fn splat(simd: S, x: $type) -> Self {
                simd.$splat(x)
            }
            #[inline(always)]
            fn add(simd: S, a: Self, b: Self) -> Self {
                simd.$add(a, b)
            }
            #[inline(always)]
            fn sub(simd: S, a: Self, b: Self) -> Self {
                simd.$sub(a, b)
            }
            #[inline(always)]
            fn fma(simd: S, a: Self, b: Self, c: Self) -> Self {
                simd.$fma(a, b, c)
            }
            #[inline(always)]
            fn conj_fma(simd: S, a: Self, b: Self, c: Self) -> Self {
                simd.$conj_fma(a, b, c)
            }
            #[inline(always)]
            fn load_partial(simd: S, from: &[$type]) -> Self {
                if size_of::<Self>() == size_of::<$type>() {
                    return bytemuck::Zeroable::zeroed();
                }
                // SAFETY: the mask covers only the words of `from`.
                let words = unsafe { simd.mask_load_ptr_u32s(mask_for(simd, from), from.as_ptr().cast()) };
                bytemuck::pod_read_unaligned(bytemuck::bytes_of(&words))
            }
            #[inline(always)]
            fn store_partial(simd: S, to: &mut [$type], a: Self) {
                // AVX2's masked store is slow on AMD's processors.
                if size_of::<Self>() == 64 {
                    let words = bytemuck::pod_read_unaligned(bytemuck::bytes_of(&a));
                    // SAFETY: the mask covers only the words of `to`.
                    unsafe { simd.mask_store_ptr_u32s(mask_for(simd, to), to.as_mut_ptr().cast(), words) };
                } else {
                    copy_in_pieces::<$type>(
                        bytemuck::cast_slice_mut(to),
                        bytemuck::bytes_of(&a),
                        size_of::<Self>(),
                    );
                }
            }
        }
    };
}

impl_lanes!(f32, f32s: splat_f32s, add_f32s, sub_f32s, mul_add_e_f32s, mul_add_e_f32s);
impl_lanes!(f64, f64s: splat_f64s, add_f64s, sub_f64s, mul_add_e_f64s, mul_add_e_f64s);
impl_lanes!(c32, c32s: splat_c32s, add_c32s, sub_c32s, mul_add_e_c32s, conj_mul_add_e_c32s);
impl_lanes!(c64, c64s: splat_c64s, add_c64s, sub_c64s, mul_add_e_c64s, conj_mul_add_e_c64s);
