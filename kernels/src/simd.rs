//! Run-time choice of an instruction set, and the vector operations that kernels are written in.

use core::fmt;

use bytemuck::Pod;
use pulp::WithSimd;

use crate::{c32, c64};

/// An instruction set that the kernels are written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Simd {
    /// No vector instructions. Available everywhere.
    Scalar,
    /// AVX2 with FMA: 16 registers of 256 bits.
    Avx2,
    /// AVX-512: 32 registers of 512 bits.
    Avx512,
    /// Arm NEON: 32 registers of 128 bits.
    Neon,
}

impl Simd {
    /// Every instruction set, whether or not this processor has it, slowest first.
    pub const ALL: &'static [Self] = &[Self::Scalar, Self::Neon, Self::Avx2, Self::Avx512];

    /// `"scalar"`, `"avx2"`, `"avx512"` or `"neon"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
            Self::Neon => "neon",
        }
    }

    /// Whether this processor has it.
    pub fn is_available(self) -> bool {
        Backend::new(self).is_some()
    }
}

impl fmt::Display for Simd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Proof that this processor has an instruction set. Every kernel takes one.
#[derive(Clone, Copy, Debug)]
pub struct Backend(Token);

#[derive(Clone, Copy, Debug)]
enum Token {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
}

impl Backend {
    pub(crate) const SCALAR: Self = Self(Token::Scalar);

    /// The back end for `simd`, if this processor has it.
    pub fn new(simd: Simd) -> Option<Self> {
        let token = match simd {
            Simd::Scalar => Token::Scalar,
            #[cfg(target_arch = "x86_64")]
            Simd::Avx2 => Token::Avx2(pulp::x86::V3::try_new()?),
            #[cfg(target_arch = "x86_64")]
            Simd::Avx512 => Token::Avx512(pulp::x86::V4::try_new()?),
            #[cfg(target_arch = "aarch64")]
            Simd::Neon => Token::Neon(pulp::aarch64::Neon::try_new()?),
            _ => return None,
        };
        Some(Self(token))
    }

    /// The back ends of this processor, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        Simd::ALL.iter().filter_map(|&simd| Self::new(simd))
    }

    /// The fastest back end of this processor.
    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::SCALAR)
    }

    /// The instruction set.
    pub fn simd(self) -> Simd {
        match self.0 {
            Token::Scalar => Simd::Scalar,
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(_) => Simd::Avx2,
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(_) => Simd::Avx512,
            #[cfg(target_arch = "aarch64")]
            Token::Neon(_) => Simd::Neon,
        }
    }

    /// Runs `kernel` compiled for this instruction set. Only code that is inlined into
    /// `with_simd` gets the instructions, so all of it is `#[inline(always)]`.
    #[inline(always)]
    pub(crate) fn run<K: WithSimd>(self, kernel: K) -> K::Output {
        match self.0 {
            Token::Scalar => pulp::Simd::vectorize(pulp::Scalar::new(), kernel),
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(simd) => pulp::Simd::vectorize(simd, kernel),
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(simd) => pulp::Simd::vectorize(simd, kernel),
            #[cfg(target_arch = "aarch64")]
            Token::Neon(simd) => pulp::Simd::vectorize(simd, kernel),
        }
    }
}

/// The vector operations of an element type. Nothing outside the crate can name this trait,
/// which seals [`Scalar`](crate::Scalar).
#[doc(hidden)]
pub trait Element: Pod + Send + Sync {
    /// The real numbers in one element.
    const PARTS: usize;

    /// A register full of elements.
    type Vector<S: pulp::Simd>: Pod;

    fn splat<S: pulp::Simd>(simd: S, x: Self) -> Self::Vector<S>;
    /// `a + b`
    fn add_lanes<S: pulp::Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    /// `a − b`
    fn sub_lanes<S: pulp::Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    /// `a·b + c`
    fn fma<S: pulp::Simd>(
        simd: S,
        a: Self::Vector<S>,
        b: Self::Vector<S>,
        c: Self::Vector<S>,
    ) -> Self::Vector<S>;
    /// `conj(a)·b + c`
    fn conj_fma<S: pulp::Simd>(
        simd: S,
        a: Self::Vector<S>,
        b: Self::Vector<S>,
        c: Self::Vector<S>,
    ) -> Self::Vector<S>;
    fn sum_lanes<S: pulp::Simd>(simd: S, a: Self::Vector<S>) -> Self;
    /// Loads less than a vector, and fills it up with zeros.
    fn load_partial<S: pulp::Simd>(simd: S, from: &[Self]) -> Self::Vector<S>;
    /// Stores less than a vector.
    fn store_partial<S: pulp::Simd>(simd: S, to: &mut [Self], a: Self::Vector<S>);

    #[inline(always)]
    fn lanes<S: pulp::Simd>() -> usize {
        size_of::<Self::Vector<S>>() / size_of::<Self>()
    }

    /// Loads a vector with no check.
    ///
    /// # Safety
    /// A whole vector must be readable at `from`. It need not be aligned.
    #[inline(always)]
    unsafe fn read<S: pulp::Simd>(from: *const Self) -> Self::Vector<S> {
        // SAFETY: the caller promises the memory, and any bits are a valid vector.
        unsafe { from.cast::<Self::Vector<S>>().read_unaligned() }
    }

    /// Stores a vector with no check.
    ///
    /// # Safety
    /// A whole vector must be writable at `to`. It need not be aligned.
    #[inline(always)]
    unsafe fn write<S: pulp::Simd>(to: *mut Self, a: Self::Vector<S>) {
        // SAFETY: the caller promises the memory.
        unsafe { to.cast::<Self::Vector<S>>().write_unaligned(a) }
    }

    /// Loads the first elements of `from`, which must fill a vector.
    #[inline(always)]
    fn load<S: pulp::Simd>(_simd: S, from: &[Self]) -> Self::Vector<S> {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&from[..Self::lanes::<S>()]))
    }

    /// Stores to the first elements of `to`, which must hold a vector.
    #[inline(always)]
    fn store<S: pulp::Simd>(_simd: S, to: &mut [Self], a: Self::Vector<S>) {
        bytemuck::cast_slice_mut(&mut to[..Self::lanes::<S>()]).copy_from_slice(bytemuck::bytes_of(&a));
    }

    /// Loads the first elements of `from`, with zeros for those that it lacks.
    #[inline(always)]
    fn load_padded<S: pulp::Simd>(simd: S, from: &[Self]) -> Self::Vector<S> {
        if from.len() >= Self::lanes::<S>() { Self::load(simd, from) } else { Self::load_partial(simd, from) }
    }

    /// Stores as many elements as `to` has room for.
    #[inline(always)]
    fn store_clipped<S: pulp::Simd>(simd: S, to: &mut [Self], a: Self::Vector<S>) {
        if to.len() >= Self::lanes::<S>() {
            Self::store(simd, to, a)
        } else {
            Self::store_partial(simd, to, a)
        }
    }
}

macro_rules! impl_element {
    ($type:ty, $parts:literal, $vector:ident: $splat:ident, $add:ident, $sub:ident, $fma:ident, $conj_fma:ident, $sum:ident, $load:ident, $store:ident) => {
        impl Element for $type {
            const PARTS: usize = $parts;
            type Vector<S: pulp::Simd> = S::$vector;

            #[inline(always)]
            fn splat<S: pulp::Simd>(simd: S, x: Self) -> S::$vector {
                simd.$splat(x)
            }
            #[inline(always)]
            fn add_lanes<S: pulp::Simd>(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                simd.$add(a, b)
            }
            #[inline(always)]
            fn sub_lanes<S: pulp::Simd>(simd: S, a: S::$vector, b: S::$vector) -> S::$vector {
                simd.$sub(a, b)
            }
            #[inline(always)]
            fn fma<S: pulp::Simd>(simd: S, a: S::$vector, b: S::$vector, c: S::$vector) -> S::$vector {
                simd.$fma(a, b, c)
            }
            #[inline(always)]
            fn conj_fma<S: pulp::Simd>(simd: S, a: S::$vector, b: S::$vector, c: S::$vector) -> S::$vector {
                simd.$conj_fma(a, b, c)
            }
            #[inline(always)]
            fn sum_lanes<S: pulp::Simd>(simd: S, a: S::$vector) -> Self {
                simd.$sum(a)
            }
            #[inline(always)]
            fn load_partial<S: pulp::Simd>(simd: S, from: &[Self]) -> S::$vector {
                if Self::lanes::<S>() == 1 {
                    return bytemuck::Zeroable::zeroed();
                }
                // As real parts, since pulp's complex version asks more alignment than `c32` has.
                bytemuck::pod_read_unaligned(bytemuck::bytes_of(&simd.$load(bytemuck::cast_slice(from))))
            }
            #[inline(always)]
            fn store_partial<S: pulp::Simd>(simd: S, to: &mut [Self], a: S::$vector) {
                if Self::lanes::<S>() > 1 {
                    simd.$store(
                        bytemuck::cast_slice_mut(to),
                        bytemuck::pod_read_unaligned(bytemuck::bytes_of(&a)),
                    );
                }
            }
        }
    };
}

impl_element!(f32, 1, f32s: splat_f32s, add_f32s, sub_f32s, mul_add_e_f32s, mul_add_e_f32s, reduce_sum_f32s, partial_load_f32s, partial_store_f32s);
impl_element!(f64, 1, f64s: splat_f64s, add_f64s, sub_f64s, mul_add_e_f64s, mul_add_e_f64s, reduce_sum_f64s, partial_load_f64s, partial_store_f64s);
impl_element!(c32, 2, c32s: splat_c32s, add_c32s, sub_c32s, mul_add_e_c32s, conj_mul_add_e_c32s, reduce_sum_c32s, partial_load_f32s, partial_store_f32s);
impl_element!(c64, 2, c64s: splat_c64s, add_c64s, sub_c64s, mul_add_e_c64s, conj_mul_add_e_c64s, reduce_sum_c64s, partial_load_f64s, partial_store_f64s);

/// The bytes of a cache line.
pub(crate) const CACHE_LINE: usize = 64;

/// Asks for a cache line that will be needed soon. Any address will do.
#[inline(always)]
pub(crate) fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 processor has the instruction.
    unsafe {
        core::arch::x86_64::_mm_prefetch::<{ core::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults and changes no state.
    unsafe {
        core::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}

/// The same for a line that will be written. Another core that holds it then gives it up at once,
/// rather than sharing it first.
#[inline(always)]
pub(crate) fn prefetch_to_write<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: it never faults and changes no state. Processors from before it take it as a no-op.
    unsafe {
        core::arch::asm!("prefetchw [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults and changes no state.
    unsafe {
        core::arch::asm!("prfm pstl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}
