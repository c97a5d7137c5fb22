//! The interior of a product: its whole tiles, on AVX2 and NEON.
//!
//! Their tiles are soon done, and deciding on edges and on what to prefetch would take a tenth of their time.
//! So this loop has none of that. It adds up each entry exactly as [`super::tile`] does, which takes the edges.

use core::mem::MaybeUninit;

use super::sums::{RUN, TILE_DEPTH, UNROLL, accumulate, accumulate_turn, add_earlier, combine};
use super::{Mode, Rhs};
use crate::prefetch::prefetch;
use crate::vector::{Isa, Kernel};
use crate::{MatMut, Scalar};

/// A real product with a packed left factor, in tiles of `M` vectors by `N` columns. Unless it is `DEEP`, it [`is_shallow`].
pub(super) struct Interior<'a, R: Scalar, const M: usize, const N: usize, const DEEP: bool> {
    pub(super) dst: MatMut<'a, R>,
    pub(super) mode: Mode,
    pub(super) lhs: &'a [R],
    pub(super) rhs: Rhs<'a, R>,
}

/// Whether a product subtracts one run of terms, in whole turns, as the trailing update does.
pub(super) fn is_shallow(mode: Mode, depth: usize) -> bool {
    mode == Mode::Subtract && (1..=RUN).contains(&depth) && depth.is_multiple_of(UNROLL)
}

impl<R: Scalar, const M: usize, const N: usize, const DEEP: bool> Kernel for Interior<'_, R, M, N, DEEP> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) {
        let Self { mut dst, mode, lhs, rhs } = self;
        let (lanes, rows, depth) = (R::lanes::<S>(), dst.rows(), rhs.rows());
        let (height, stride) = (M * lanes, dst.as_ref().stride());
        assert!(rows.is_multiple_of(height) && dst.cols().is_multiple_of(N) && rhs.cols() == dst.cols());
        assert!(lhs.len() >= rows * depth && (DEEP || is_shallow(mode, depth)));
        let mut j: usize = 0;
        while j < dst.cols() {
            let mut columns: [*const R; N] = [core::ptr::null(); N];
            for (offset, column) in columns.iter_mut().enumerate() {
                *column = rhs.col(j + offset).as_ptr();
            }
            let mut first: usize = 0;
            while first < depth {
                let last = if DEEP { depth.min(first + TILE_DEPTH) } else { depth };
                let mode = if DEEP { mode.for_terms_from(first) } else { Mode::Subtract };
                let (mut tile, mut top): (*mut R, usize) = (dst.address(0, j), 0);
                let mut strip: *const R = lhs.as_ptr().wrapping_add(first * height);
                // A deep tile asks for two of the next columns of `rhs`, and a shallow one for its neighbour.
                let mut wanted: [*const R; 2] =
                    [0, 1].map(|k| rhs.guess_address(j + N).wrapping_add(k * rhs.stored.stride()));
                while top < rows {
                    if !DEEP {
                        (N..2 * N).for_each(|k| prefetch(tile.wrapping_add(k.wrapping_mul(stride))));
                    }
                    // SAFETY: the assertions found a strip of `depth` terms for each tile, and a place for it.
                    unsafe {
                        let sums: [[R::Vector<S>; M]; N] =
                            Self::sum(simd, strip, &columns, first, last, wanted);
                        for (k, sums) in sums.iter().enumerate() {
                            for (i, &sum) in sums.iter().enumerate() {
                                let to: *mut R = tile.add(k * stride + i * lanes);
                                R::write::<S>(to, combine::<R, S>(simd, mode, R::read::<S>(to), sum));
                            }
                        }
                    }
                    if DEEP && top < (N / 2 - 1) * height {
                        wanted =
                            wanted.map(|column| column.wrapping_add(rhs.stored.stride().wrapping_mul(2)));
                    }
                    (tile, strip, top) =
                        (tile.wrapping_add(height), strip.wrapping_add(depth * height), top + height);
                }
                first = last;
            }
            j += N;
        }
    }
}

impl<R: Scalar, const M: usize, const N: usize, const DEEP: bool> Interior<'_, R, M, N, DEEP> {
    /// Not inlined, since one function with every kind of tile takes far longer to compile.
    #[inline(never)]
    pub(super) fn run<S: Isa>(self, simd: S) {
        simd.vectorize(self);
    }

    /// One tile's sums over the terms from `first` to `last`, of which there must be some.
    ///
    /// # Safety
    /// The `columns` must have those terms, and `strip` must start at the first of them.
    #[inline(always)]
    unsafe fn sum<S: Isa>(
        simd: S,
        mut strip: *const R,
        columns: &[*const R; N],
        first: usize,
        last: usize,
        wanted: [*const R; 2],
    ) -> [[R::Vector<S>; M]; N] {
        let (mut earlier, mut step) = (MaybeUninit::<[[R::Vector<S>; M]; N]>::uninit(), first);
        loop {
            let (mut sums, start) = ([[R::splat(simd, R::ZERO); M]; N], step);
            let end = if DEEP { last.min(start + RUN) } else { last };
            let unrolled = if DEEP { end - (end - start) % UNROLL } else { end };
            // NEON is quickest with addresses that move on as they are used, and x86-64 with one index for all.
            let (mut columns_now, mut skipped): ([*const R; N], usize) = (*columns, 0);
            if const { DEEP && S::MULTIPLIES_BY_LANE } {
                (columns_now, skipped) =
                    (core::hint::black_box(columns.map(|column| column.wrapping_add(step))), step);
            }
            while step < unrolled {
                if DEEP {
                    wanted.iter().for_each(|column| prefetch(column.wrapping_add(step)));
                }
                // SAFETY: the turn ends by `last`.
                unsafe { accumulate_turn(simd, &mut sums, strip, &columns_now, step - skipped) };
                (strip, step) = (strip.wrapping_add(UNROLL * M * R::lanes::<S>()), step + UNROLL);
            }
            while DEEP && step < end {
                // SAFETY: as above.
                unsafe { accumulate(simd, &mut sums, strip, columns, step) };
                (strip, step) = (strip.wrapping_add(M * R::lanes::<S>()), step + 1);
            }
            if DEEP && start > first {
                // SAFETY: the last run wrote it.
                unsafe { add_earlier::<R, S, M, N>(simd, &mut sums, &earlier) };
            }
            if end == last {
                return sums;
            }
            earlier.write(sums);
        }
    }
}
