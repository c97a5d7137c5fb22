//! How a tile adds up its entries. Every shape of tile uses these steps, and so gives the same bits.

use core::mem::MaybeUninit;
use core::sync::atomic::{Ordering, compiler_fence};

use super::Mode;
use crate::Scalar;
use crate::tuning::UNROLL;
use crate::vector::Isa;

/// Adds a `column` of a strip times row `step` of the columns `rhs`.
///
/// # Safety
/// Both must exist.
#[inline(always)]
pub(super) unsafe fn accumulate<R: Scalar, S: Isa, const M: usize, const N: usize>(
    simd: S,
    sums: &mut [[R::Vector<S>; M]; N],
    column: *const R,
    rhs: &[*const R; N],
    step: usize,
) {
    // SAFETY: the caller promises the column, and any bits are a valid vector.
    let column = unsafe { column.cast::<[R::Vector<S>; M]>().read_unaligned() };
    for (sums, entries) in sums.iter_mut().zip(rhs) {
        // SAFETY: the caller promises the row.
        let entry = R::splat(simd, unsafe { entries.add(step).read() });
        for (sum, &vector) in sums.iter_mut().zip(&column) {
            *sum = R::fma(simd, vector, entry, *sum);
        }
    }
}

/// The same for the [`UNROLL`] columns of a `strip` from row `step`.
///
/// Where a lane of a register can serve as the factor, the rows of `rhs` are loaded a vector at a time. Those
/// vectors leave one or two registers for the strip, so it is loaded vector by vector.
///
/// # Safety
/// The columns and the rows must exist.
#[inline(always)]
pub(super) unsafe fn accumulate_turn<R: Scalar, S: Isa, const M: usize, const N: usize>(
    simd: S,
    sums: &mut [[R::Vector<S>; M]; N],
    strip: *const R,
    rhs: &[*const R; N],
    step: usize,
) {
    let lanes = R::lanes::<S>();
    if const { !S::MULTIPLIES_BY_LANE } {
        // The compiler would not unroll a loop over these for the largest tile.
        const { assert!(UNROLL == 4) };
        // SAFETY: the caller promises both.
        unsafe {
            accumulate(simd, sums, strip, rhs, step);
            accumulate(simd, sums, strip.add(M * lanes), rhs, step + 1);
            accumulate(simd, sums, strip.add(2 * M * lanes), rhs, step + 2);
            accumulate(simd, sums, strip.add(3 * M * lanes), rhs, step + 3);
        }
        return;
    }
    for first in 0..UNROLL / lanes {
        // The compiler would load the next rows early, and has no registers for them.
        compiler_fence(Ordering::SeqCst);
        let (mut rows, offset) =
            ([R::splat(simd, R::ZERO); N], opaque((step + first * lanes) * size_of::<R>()));
        for j in 0..N {
            // SAFETY: as above.
            rows[j] = unsafe { R::read::<S>(rhs[j].byte_add(offset)) };
        }
        for lane in 0..lanes {
            #[expect(clippy::needless_range_loop, reason = "`i` is the second index of `sums`")]
            for i in 0..M {
                // SAFETY: as above.
                let vector = unsafe { R::read::<S>(strip.add(((first * lanes + lane) * M + i) * lanes)) };
                for j in 0..N {
                    let entry = bytemuck::cast_slice(core::slice::from_ref(&rows[j]))[lane];
                    sums[j][i] = R::fma(simd, vector, R::splat(simd, entry), sums[j][i]);
                }
            }
        }
    }
}

/// The same `offset`, in a register that all the columns then share. The compiler would keep two counters for each.
#[inline(always)]
#[cfg_attr(not(target_arch = "aarch64"), expect(unused_mut, reason = "only NEON needs this"))]
fn opaque(mut offset: usize) -> usize {
    #[cfg(target_arch = "aarch64")]
    // SAFETY: there is no instruction.
    unsafe {
        core::arch::asm!("/* {} */", inout(reg) offset, options(pure, nomem, nostack, preserves_flags));
    }
    offset
}

/// Adds the sums of the `earlier` runs. Hiding those from the compiler keeps them out of the registers.
///
/// # Safety
/// They must have been written.
#[inline(always)]
pub(super) unsafe fn add_earlier<R: Scalar, S: Isa, const M: usize, const N: usize>(
    simd: S,
    sums: &mut [[R::Vector<S>; M]; N],
    earlier: &MaybeUninit<[[R::Vector<S>; M]; N]>,
) {
    // SAFETY: the caller promises it.
    let earlier = unsafe { core::hint::black_box(earlier).assume_init_ref() };
    for j in 0..N {
        for i in 0..M {
            sums[j][i] = R::add_lanes(simd, earlier[j][i], sums[j][i]);
        }
    }
}

/// What an `old` vector of the destination becomes.
#[inline(always)]
pub(super) fn combine<R: Scalar, S: Isa>(
    simd: S,
    mode: Mode,
    old: R::Vector<S>,
    sum: R::Vector<S>,
) -> R::Vector<S> {
    match mode {
        Mode::Set => sum,
        Mode::Add => R::add_lanes(simd, old, sum),
        Mode::Subtract => R::sub_lanes(simd, old, sum),
    }
}
