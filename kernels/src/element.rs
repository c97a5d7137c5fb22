//! The vector operations of each element type, under the names that kernels call them by.

use bytemuck::Pod;

use crate::vector::{Isa, Lanes};
use crate::{c32, c64};

/// The vector operations of an element type. Nothing outside the crate can name this trait,
/// which seals [`Scalar`](crate::Scalar).
#[doc(hidden)]
pub trait Element: Pod + Send + Sync {
    /// The real numbers in one element.
    const PARTS: usize;

    /// The type of the same kind in single precision.
    type Single: crate::Scalar;

    /// A register full of elements.
    type Vector<S: Isa>: Lanes<Self, S>;

    #[inline(always)]
    fn splat<S: Isa>(simd: S, x: Self) -> Self::Vector<S> {
        <Self::Vector<S> as Lanes<Self, S>>::splat(simd, x)
    }

    /// `a + b`
    #[inline(always)]
    fn add_lanes<S: Isa>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S> {
        <Self::Vector<S> as Lanes<Self, S>>::add(simd, a, b)
    }

    /// `a − b`
    #[inline(always)]
    fn sub_lanes<S: Isa>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S> {
        <Self::Vector<S> as Lanes<Self, S>>::sub(simd, a, b)
    }

    /// `a·b + c`
    #[inline(always)]
    fn fma<S: Isa>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>, c: Self::Vector<S>) -> Self::Vector<S> {
        <Self::Vector<S> as Lanes<Self, S>>::fma(simd, a, b, c)
    }

    /// `conj(a)·b + c`
    #[inline(always)]
    fn conj_fma<S: Isa>(
        simd: S,
        a: Self::Vector<S>,
        b: Self::Vector<S>,
        c: Self::Vector<S>,
    ) -> Self::Vector<S> {
        <Self::Vector<S> as Lanes<Self, S>>::conj_fma(simd, a, b, c)
    }

    /// Loads less than a vector, and fills it up with zeros.
    #[inline(always)]
    fn load_partial<S: Isa>(simd: S, from: &[Self]) -> Self::Vector<S> {
        <Self::Vector<S> as Lanes<Self, S>>::load_partial(simd, from)
    }

    /// Stores less than a vector.
    #[inline(always)]
    fn store_partial<S: Isa>(simd: S, to: &mut [Self], a: Self::Vector<S>) {
        <Self::Vector<S> as Lanes<Self, S>>::store_partial(simd, to, a)
    }

    #[inline(always)]
    fn lanes<S: Isa>() -> usize {
        size_of::<Self::Vector<S>>() / size_of::<Self>()
    }

    /// Loads a vector with no check.
    ///
    /// # Safety
    /// A whole vector must be readable at `from`. It need not be aligned.
    #[inline(always)]
    unsafe fn read<S: Isa>(from: *const Self) -> Self::Vector<S> {
        // SAFETY: the caller promises the memory, and any bits are a valid vector.
        unsafe { from.cast::<Self::Vector<S>>().read_unaligned() }
    }

    /// Stores a vector with no check.
    ///
    /// # Safety
    /// A whole vector must be writable at `to`. It need not be aligned.
    #[inline(always)]
    unsafe fn write<S: Isa>(to: *mut Self, a: Self::Vector<S>) {
        // SAFETY: the caller promises the memory.
        unsafe { to.cast::<Self::Vector<S>>().write_unaligned(a) }
    }

    /// Loads the first elements of `from`, which must fill a vector.
    #[inline(always)]
    fn load<S: Isa>(_simd: S, from: &[Self]) -> Self::Vector<S> {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&from[..Self::lanes::<S>()]))
    }

    /// Stores to the first elements of `to`, which must hold a vector.
    #[inline(always)]
    fn store<S: Isa>(_simd: S, to: &mut [Self], a: Self::Vector<S>) {
        bytemuck::cast_slice_mut(&mut to[..Self::lanes::<S>()]).copy_from_slice(bytemuck::bytes_of(&a));
    }

    /// Loads the first elements of `from`, with zeros for those that it lacks.
    #[inline(always)]
    fn load_padded<S: Isa>(simd: S, from: &[Self]) -> Self::Vector<S> {
        if from.len() >= Self::lanes::<S>() { Self::load(simd, from) } else { Self::load_partial(simd, from) }
    }

    /// Stores as many elements as `to` has room for.
    #[inline(always)]
    fn store_clipped<S: Isa>(simd: S, to: &mut [Self], a: Self::Vector<S>) {
        if to.len() >= Self::lanes::<S>() {
            Self::store(simd, to, a)
        } else {
            Self::store_partial(simd, to, a)
        }
    }
}

impl Element for f32 {
    const PARTS: usize = 1;
    type Single = f32;
    type Vector<S: Isa> = S::F32s;
}

impl Element for f64 {
    const PARTS: usize = 1;
    type Single = f32;
    type Vector<S: Isa> = S::F64s;
}

impl Element for c32 {
    const PARTS: usize = 2;
    type Single = c32;
    type Vector<S: Isa> = S::C32s;
}

impl Element for c64 {
    const PARTS: usize = 2;
    type Single = c32;
    type Vector<S: Isa> = S::C64s;
}
