//! The micro-kernel: a tile of the product held in registers.
//!
//! A tile is a few vectors high and [`TILE_COLS`] wide. Each step loads one column of a packed
//! strip, broadcasts one entry from each column of the right factor, and does one fused
//! multiply-add for every register of the tile.
//!
//! | back end | tile (f64) | registers for sums |
//! |----------|-----------|--------------------|
//! | AVX-512  | 32 × 6    | 24 of 32           |
//! | AVX2     | 8 × 6     | 12 of 16           |
//! | NEON     | 8 × 6     | 24 of 32           |
//! | scalar   | 2 × 6     | 12 of 16           |

use core::mem::MaybeUninit;
use core::ops::Range;

use pulp::{Simd, WithSimd};

use super::pack::Strips;
use super::{Mode, Rhs};
use crate::prefetch::{CACHE_LINE, prefetch};
use crate::{Backend, MatMut, Scalar};

/// The width of a tile. Slabs of a multiple of this many columns have no ragged edge.
#[doc(hidden)]
pub const TILE_COLS: usize = 6;

/// The terms that are summed before the sum is added to the destination. The right factor's
/// share of them stays in the first-level cache while every strip passes over it.
pub(super) const TILE_DEPTH: usize = 256;

/// The terms that are summed in registers before the sum starts again from zero. Equal terms all
/// round the same way, so on a constant matrix the error grows in proportion to this.
const RUN: usize = 64;

/// The terms in one turn of the innermost loop.
const UNROLL: usize = 4;

/// The height of a full tile, in vectors.
pub(super) const fn tile_vectors<S: Simd>() -> usize {
    if S::REGISTER_COUNT >= 32 && !S::IS_SCALAR { 4 } else { 2 }
}

/// A real product with a packed left factor. The shapes must agree, and nothing may be empty.
pub struct Tiles<'a, R: Scalar> {
    pub(super) dst: MatMut<'a, R>,
    pub(super) mode: Mode,
    pub(super) lhs: &'a [R],
    pub(super) strips: Strips,
    pub(super) rhs: Rhs<'a, R>,
}

/// A real type. Through this trait the tiles are compiled once, in this crate, rather than in
/// every crate that uses a generic product.
#[doc(hidden)]
pub trait Tiled: Scalar {
    fn run(backend: Backend, tiles: Tiles<'_, Self>);
}

impl Tiled for f32 {
    #[inline(never)]
    fn run(backend: Backend, tiles: Tiles<'_, Self>) {
        backend.run(tiles);
    }
}

impl Tiled for f64 {
    #[inline(never)]
    fn run(backend: Backend, tiles: Tiles<'_, Self>) {
        backend.run(tiles);
    }
}

impl<R: Scalar> WithSimd for Tiles<'_, R> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let cols = self.dst.cols();
        for j in (0..cols).step_by(TILE_COLS) {
            match cols - j {
                1 => self.column_of_tiles::<S, 1>(simd, j),
                2 => self.column_of_tiles::<S, 2>(simd, j),
                3 => self.column_of_tiles::<S, 3>(simd, j),
                4 => self.column_of_tiles::<S, 4>(simd, j),
                5 => self.column_of_tiles::<S, 5>(simd, j),
                _ => self.column_of_tiles::<S, TILE_COLS>(simd, j),
            }
        }
    }
}

impl<R: Scalar> Tiles<'_, R> {
    /// Computes the `N` columns from `j`.
    #[inline(always)]
    fn column_of_tiles<S: Simd, const N: usize>(&mut self, simd: S, j: usize) {
        let Strips { rows, depth, height, padded } = self.strips;
        let whole = rows / height * height;
        for first in (0..depth).step_by(TILE_DEPTH) {
            let terms = first..depth.min(first + TILE_DEPTH);
            if whole > 0 {
                self.stack::<S, N>(simd, 0..whole, height, terms.clone(), j);
            }
            if whole < rows {
                self.stack::<S, N>(simd, whole..rows, padded - whole, terms, j);
            }
        }
    }

    /// Computes the tiles in `rows`, whose strips are all `height` high, over some of the terms.
    #[inline(always)]
    fn stack<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        rows: Range<usize>,
        height: usize,
        terms: Range<usize>,
        j: usize,
    ) {
        let depth = self.strips.depth;
        let mut rhs: [&[R]; N] = [&[]; N];
        for (offset, column) in rhs.iter_mut().enumerate() {
            *column = &self.rhs.col(j + offset)[terms.clone()];
        }
        let (next_rhs, rhs_stride) =
            (self.rhs.guess_address(j + N).wrapping_add(terms.start), self.rhs.stored.stride());
        let ahead =
            Ahead { next_rhs, rhs_stride, fetches_rhs: rows.start == 0, fetches_dst: terms.start == 0 };
        let lhs = &self.lhs[rows.start * depth + terms.start * height..];
        let (mode, dst) = (self.mode.for_terms_from(terms.start), self.dst.block_mut(rows, j..j + N));
        match height / R::lanes::<S>() {
            1 => simd.vectorize(Stack::<R, 1, N> { dst, mode, lhs, depth, rhs, ahead }),
            2 => simd.vectorize(Stack::<R, 2, N> { dst, mode, lhs, depth, rhs, ahead }),
            3 if tile_vectors::<S>() > 2 => {
                simd.vectorize(Stack::<R, 3, N> { dst, mode, lhs, depth, rhs, ahead })
            }
            4 if tile_vectors::<S>() > 2 => {
                simd.vectorize(Stack::<R, 4, N> { dst, mode, lhs, depth, rhs, ahead })
            }
            _ => unreachable!("no strip is higher than a tile"),
        }
    }
}

/// What to prefetch for the next column of tiles. The addresses are hints, and need not be valid.
#[derive(Clone, Copy)]
struct Ahead<R> {
    next_rhs: *const R,
    rhs_stride: usize,
    fetches_rhs: bool,
    fetches_dst: bool,
}

/// Tiles of `M` vectors by `N` columns, one below the other. Only the last can be ragged.
struct Stack<'a, R, const M: usize, const N: usize> {
    dst: MatMut<'a, R>,
    mode: Mode,
    /// The strips, each of `depth` columns, from the first term on.
    lhs: &'a [R],
    depth: usize,
    /// The terms of each column of the right factor.
    rhs: [&'a [R]; N],
    ahead: Ahead<R>,
}

impl<R: Scalar, const M: usize, const N: usize> WithSimd for Stack<'_, R, M, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (height, line, steps) = (M * R::lanes::<S>(), CACHE_LINE / size_of::<R>(), self.rhs[0].len());
        assert!(self.dst.cols() == N && self.rhs.iter().all(|column| column.len() == steps));
        let rows = self.dst.rows();

        // The next columns are asked for a line at a time, spread evenly over all the tiles. Memory
        // could not keep up with a burst.
        let Ahead { mut next_rhs, rhs_stride, fetches_rhs, fetches_dst } = self.ahead;
        let dst_lines = if fetches_dst { height.div_ceil(line) } else { 0 };
        let mut rhs_lines_left = if fetches_rhs { steps.div_ceil(line) } else { 0 };
        let rhs_lines = rhs_lines_left.div_ceil(rows.div_ceil(height));
        let pace = UNROLL * (4 * line / height).clamp(1, 4);

        let mut top = 0;
        while top < rows {
            let strip = self.lhs[top * self.depth..][..steps * height].as_ptr();
            let (next_dst, dst_stride) = (self.dst.address(top, N).cast_const(), self.dst.as_ref().stride());
            let rhs_lines = rhs_lines.min(rhs_lines_left);
            let mut wanted = [(next_dst, dst_stride, dst_lines), (next_rhs, rhs_stride, rhs_lines)];
            (next_rhs, rhs_lines_left) =
                (next_rhs.wrapping_add(rhs_lines * line), rhs_lines_left - rhs_lines);

            let mut earlier = MaybeUninit::<[[R::Vector<S>; M]; N]>::uninit();
            let mut first = 0;
            let sums = loop {
                let run = first..steps.min(first + RUN);
                // SAFETY: the strip and the columns have `steps` terms.
                let mut sums = unsafe { self.sum(simd, strip, run.clone(), &mut wanted, pace) };
                if first > 0 {
                    // SAFETY: the last run wrote it.
                    let earlier = unsafe { core::hint::black_box(&earlier).assume_init_ref() };
                    for j in 0..N {
                        for i in 0..M {
                            sums[j][i] = R::add_lanes(simd, earlier[j][i], sums[j][i]);
                        }
                    }
                }
                if run.end == steps {
                    break sums;
                }
                earlier.write(sums);
                first = run.end;
            };

            if top + height <= rows {
                match self.mode {
                    Mode::Set => self.write(simd, &sums, top, Mode::Set),
                    Mode::Add => self.write(simd, &sums, top, Mode::Add),
                    Mode::Subtract => self.write(simd, &sums, top, Mode::Subtract),
                }
            } else {
                self.write_ragged(simd, &core::hint::black_box(sums), top);
            }
            top += height;
        }
    }
}

impl<R: Scalar, const M: usize, const N: usize> Stack<'_, R, M, N> {
    /// One tile's sums over the terms in `run`. Every `pace` terms it asks for another line of each
    /// column in `wanted`, which lists addresses with their strides and the lines still to fetch.
    ///
    /// # Safety
    /// The strip and the right factor must have those terms.
    #[inline(always)]
    unsafe fn sum<S: Simd>(
        &self,
        simd: S,
        strip: *const R,
        run: Range<usize>,
        wanted: &mut [(*const R, usize, usize); 2],
        pace: usize,
    ) -> [[R::Vector<S>; M]; N] {
        let (mut sums, mut step) = ([[R::splat(simd, R::ZERO); M]; N], run.start);
        for (next, stride, lines) in wanted {
            while *lines > 0 && step + pace <= run.end {
                for j in 0..N {
                    prefetch(next.wrapping_add(j.wrapping_mul(*stride)));
                }
                (*next, *lines) = (next.wrapping_byte_add(CACHE_LINE), *lines - 1);
                for _ in 0..pace / UNROLL {
                    for _ in 0..UNROLL {
                        // SAFETY: `step` lies in the run.
                        unsafe { self.accumulate(simd, &mut sums, strip, step) };
                        step += 1;
                    }
                }
            }
        }
        while step + UNROLL <= run.end {
            for _ in 0..UNROLL {
                // SAFETY: as above.
                unsafe { self.accumulate(simd, &mut sums, strip, step) };
                step += 1;
            }
        }
        while step < run.end {
            // SAFETY: as above.
            unsafe { self.accumulate(simd, &mut sums, strip, step) };
            step += 1;
        }
        sums
    }

    /// Adds column `step` of a strip times row `step` of the right factor.
    ///
    /// # Safety
    /// Both must exist.
    #[inline(always)]
    unsafe fn accumulate<S: Simd>(
        &self,
        simd: S,
        sums: &mut [[R::Vector<S>; M]; N],
        strip: *const R,
        step: usize,
    ) {
        // SAFETY: the caller promises the column, and any bits are a valid vector.
        let column = unsafe { strip.cast::<[R::Vector<S>; M]>().add(step).read_unaligned() };
        for (sums, entries) in sums.iter_mut().zip(self.rhs) {
            // SAFETY: the caller promises the row.
            let entry = R::splat(simd, unsafe { *entries.get_unchecked(step) });
            for (sum, &vector) in sums.iter_mut().zip(&column) {
                *sum = R::fma(simd, vector, entry, *sum);
            }
        }
    }

    /// Writes a whole tile, from row `top`.
    #[inline(always)]
    fn write<S: Simd>(&mut self, simd: S, sums: &[[R::Vector<S>; M]; N], top: usize, mode: Mode) {
        for (j, sums) in sums.iter().enumerate() {
            let column = &mut self.dst.col_mut(j)[top..top + M * R::lanes::<S>()];
            for (i, &sum) in sums.iter().enumerate() {
                let to = &mut column[i * R::lanes::<S>()..];
                let value = combine::<R, S>(simd, mode, R::load(simd, to), sum);
                R::store(simd, to, value);
            }
        }
    }

    /// Writes as much of a tile as there are rows from `top`. The caller has spilled the sums, so
    /// that this loop need not be unrolled.
    #[inline(always)]
    fn write_ragged<S: Simd>(&mut self, simd: S, sums: &[[R::Vector<S>; M]; N], top: usize) {
        for (column, sums) in self.dst.columns_mut().zip(sums) {
            for (to, &sum) in column[top..].chunks_mut(R::lanes::<S>()).zip(sums) {
                let value = combine::<R, S>(simd, self.mode, R::load_padded(simd, to), sum);
                R::store_clipped(simd, to, value);
            }
        }
    }
}

#[inline(always)]
fn combine<R: Scalar, S: Simd>(simd: S, mode: Mode, old: R::Vector<S>, sum: R::Vector<S>) -> R::Vector<S> {
    match mode {
        Mode::Set => sum,
        Mode::Add => R::add_lanes(simd, old, sum),
        Mode::Subtract => R::sub_lanes(simd, old, sum),
    }
}
