//! The square root, which `core` lacks.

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
