//! The square root, which `core` lacks.

use crate::element::Element;
use crate::vector::Isa;

/// `√x`, correctly rounded.
///
/// On x86-64, `libm` has it as an SSE instruction in assembly. Amid AVX code that takes as long as a
/// hundred others on some processors. The intrinsic is encoded as the code around it is.
#[inline(always)]
pub(crate) fn sqrt(x: f64) -> f64 {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    // SAFETY: the target has SSE2.
    return unsafe {
        use core::arch::x86_64::{_mm_cvtsd_f64, _mm_set_sd, _mm_sqrt_pd};
        _mm_cvtsd_f64(_mm_sqrt_pd(_mm_set_sd(x)))
    };
    #[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
    libm::sqrt(x)
}

/// The same for each of `N` numbers, which fill whole vectors.
#[inline(always)]
pub(crate) fn sqrt_each<S: Isa, const N: usize>(simd: S, mut x: [f64; N]) -> [f64; N] {
    const { assert!(size_of::<[f64; N]>().is_multiple_of(size_of::<S::F64s>())) };
    for part in x.chunks_exact_mut(f64::lanes::<S>()) {
        f64::store(simd, part, simd.sqrt(f64::load(simd, part)));
    }
    x
}
