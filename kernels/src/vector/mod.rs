//! The vector operations that kernels are written in, and each instruction set's version of them.
//!
//! Every kernel is written once, for any [`Isa`]. Those of x86-64 and the scalar one are [`portable`] ones, from the crate
//! pulp. NEON has a few lines of its own.

#[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
pub(crate) mod neon;
mod portable;

use bytemuck::Pod;

use crate::{c32, c64};

/// An instruction set. A value is proof that this processor has it.
pub trait Isa: Copy {
    /// Its vector registers.
    const REGISTER_COUNT: usize;
    /// Whether a register holds only one number.
    const IS_SCALAR: bool;
    /// Whether it can multiply by one lane of a register as cheaply as by a whole one.
    const MULTIPLIES_BY_LANE: bool;

    type F32s: Lanes<f32, Self>;
    type F64s: Lanes<f64, Self>;
    type C32s: Lanes<c32, Self>;
    type C64s: Lanes<c64, Self>;

    /// The square root of each lane.
    fn sqrt(self, squares: Self::F64s) -> Self::F64s;

    /// Runs `kernel` in a function that is compiled for it.
    fn vectorize<K: Kernel>(self, kernel: K) -> K::Output;
}

/// Code to be compiled for each instruction set, together with its arguments.
pub trait Kernel {
    type Output;

    /// Only code that is inlined into this gets the instructions, so all of it is `#[inline(always)]`.
    fn with_simd<S: Isa>(self, simd: S) -> Self::Output;
}

/// A register of the instruction set `S`, full of elements `T`.
pub trait Lanes<T, S>: Pod {
    fn splat(simd: S, x: T) -> Self;
    fn add(simd: S, a: Self, b: Self) -> Self;
    fn sub(simd: S, a: Self, b: Self) -> Self;
    /// `a·b + c`
    fn fma(simd: S, a: Self, b: Self, c: Self) -> Self;
    /// `conj(a)·b + c`
    fn conj_fma(simd: S, a: Self, b: Self, c: Self) -> Self;
    /// Loads less than a vector, and fills it up with zeros.
    fn load_partial(simd: S, from: &[T]) -> Self;
    /// Stores less than a vector.
    fn store_partial(simd: S, to: &mut [T], a: Self);
}

/// Copies fewer than 32 bytes of whole elements, with a move for each bit of their number. A plain copy would
/// call a routine. One of the slices is a whole vector of so many `bytes`.
#[inline(always)]
fn copy_in_pieces<E>(to: &mut [u8], from: &[u8], bytes: usize) {
    let (len, mut done) = (to.len().min(from.len()), 0);
    for piece in [16, 8, 4] {
        if (size_of::<E>()..bytes).contains(&piece) && len & piece != 0 {
            to[done..done + piece].copy_from_slice(&from[done..done + piece]);
            done += piece;
        }
    }
}
