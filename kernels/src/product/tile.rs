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

use pulp::{Simd, WithSimd};

use super::pack::Strips;
use super::{Mode, Rhs};
use crate::simd::{prefetch_far, prefetch_near};
use crate::{Backend, MatMut, Scalar};

/// The width of a tile. Slabs of a multiple of this many columns have no ragged edge.
pub const TILE_COLS: usize = 6;

/// The terms summed in registers before the sum is added to the destination. The right factor's
/// share of them stays in the first-level cache while every strip passes over it.
pub(super) const TILE_DEPTH: usize = 256;

const CACHE_LINE: usize = 64;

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
    /// Computes the `N` columns from `j`, and meanwhile fetches the next ones of whichever
    /// operand is streamed from memory: the one whose columns lie further apart.
    #[inline(always)]
    fn column_of_tiles<S: Simd, const N: usize>(&mut self, simd: S, j: usize) {
        let Strips { rows, depth, .. } = self.strips;
        let line = CACHE_LINE / size_of::<R>();
        let mut columns = [core::ptr::null(); N];
        for (offset, column) in columns.iter_mut().enumerate() {
            *column = self.rhs.col(j + offset).as_ptr();
        }
        let streams_dst = self.dst.as_ref().stride() > self.rhs.stored.stride();
        let next_rhs = self.rhs.guess_address(j + N);

        for first in (0..depth).step_by(TILE_DEPTH) {
            let steps = TILE_DEPTH.min(depth - first);
            let mode = self.mode.for_terms_from(first);
            for strip in self.strips.iter() {
                let ahead = if streams_dst {
                    let start = self.dst.address(strip.start, j + N).cast_const();
                    Ahead { start, stride: self.dst.as_ref().stride(), lines: strip.len().div_ceil(line) }
                } else {
                    let lines = if strip.start == 0 { steps.div_ceil(line) } else { 0 };
                    Ahead { start: next_rhs.wrapping_add(first), stride: self.rhs.stored.stride(), lines }
                };
                let tile = Tile {
                    dst: self.dst.block_mut(strip.start..strip.end.min(rows), j..j + N),
                    mode,
                    lhs: &self.lhs[strip.start * depth + first * strip.len()..][..steps * strip.len()],
                    rhs: columns,
                    first,
                    ahead,
                };
                // SAFETY: each column of the right factor has `depth ≥ first + steps` entries,
                // and the strip is as many vectors high as the arm says.
                unsafe {
                    match strip.len() / R::lanes::<S>() {
                        1 => tile.compute::<S, 1>(simd),
                        2 => tile.compute::<S, 2>(simd),
                        3 if tile_vectors::<S>() > 2 => tile.compute::<S, 3>(simd),
                        4 if tile_vectors::<S>() > 2 => tile.compute::<S, 4>(simd),
                        _ => unreachable!("no strip is higher than a tile"),
                    }
                }
            }
        }
    }
}

/// Memory to prefetch during a tile: `lines` cache lines in each of the columns from `start`.
/// The addresses are hints, and need not be valid.
struct Ahead<R> {
    start: *const R,
    stride: usize,
    lines: usize,
}

struct Tile<'a, R, const N: usize> {
    dst: MatMut<'a, R>,
    mode: Mode,
    lhs: &'a [R],
    rhs: [*const R; N],
    /// The row of the right factor that meets the first column of `lhs`.
    first: usize,
    ahead: Ahead<R>,
}

impl<R: Scalar, const N: usize> Tile<'_, R, N> {
    /// # Safety
    /// `lhs` must hold whole columns of `M` vectors, and each pointer of `rhs` must be readable
    /// for `first` plus that many entries.
    #[inline(always)]
    unsafe fn compute<S: Simd, const M: usize>(mut self, simd: S) {
        let lanes = R::lanes::<S>();
        let line = CACHE_LINE / size_of::<R>();
        let steps = self.lhs.len() / (M * lanes);
        let mut sums = [[R::splat(simd, R::ZERO); M]; N];

        for j in 0..N {
            for i in 0..(M * lanes).div_ceil(line) {
                prefetch_near(self.dst.address(i * line, j));
            }
        }

        const UNROLL: usize = 4;
        let mut step = 0;
        for fetched in 0..self.ahead.lines.min(steps / UNROLL) {
            for j in 0..N {
                prefetch_far(
                    self.ahead
                        .start
                        .wrapping_add(j.wrapping_mul(self.ahead.stride).wrapping_add(fetched * line)),
                );
            }
            for _ in 0..UNROLL {
                // SAFETY: `step < steps`, by the bound of the outer loop.
                unsafe { self.accumulate(simd, &mut sums, step) };
                step += 1;
            }
        }
        while step < steps {
            // SAFETY: `step < steps`.
            unsafe { self.accumulate(simd, &mut sums, step) };
            step += 1;
        }
        self.write(simd, &sums);
    }

    /// Adds column `step` of the strip times row `first + step` of the right factor.
    ///
    /// # Safety
    /// Both must exist.
    #[inline(always)]
    unsafe fn accumulate<S: Simd, const M: usize>(
        &self,
        simd: S,
        sums: &mut [[R::Vector<S>; M]; N],
        step: usize,
    ) {
        // SAFETY: the caller promises the column, and any bits are a valid vector.
        let column = unsafe { self.lhs.as_ptr().cast::<[R::Vector<S>; M]>().add(step).read_unaligned() };
        for j in 0..N {
            // SAFETY: the caller promises the row.
            let entry = R::splat(simd, unsafe { *self.rhs[j].add(self.first + step) });
            for i in 0..M {
                sums[j][i] = R::fma(simd, column[i], entry, sums[j][i]);
            }
        }
    }

    /// Writes the sums out. Only the last vector of a column can be ragged.
    #[inline(always)]
    fn write<S: Simd, const M: usize>(&mut self, simd: S, sums: &[[R::Vector<S>; M]; N]) {
        let lanes = R::lanes::<S>();
        let sign = R::splat(simd, if self.mode == Mode::Subtract { -R::ONE } else { R::ONE });
        if self.dst.rows() == M * lanes {
            for j in 0..N {
                let column = self.dst.col_mut(j);
                for i in 0..M {
                    let to = &mut column[i * lanes..];
                    let value = if self.mode == Mode::Set {
                        sums[j][i]
                    } else {
                        R::fma(simd, sign, sums[j][i], R::load(simd, to))
                    };
                    R::store(simd, to, value);
                }
            }
        } else {
            let spilled = core::hint::black_box(*sums);
            for (column, sums) in self.dst.columns_mut().zip(&spilled) {
                for (to, &sum) in column.chunks_mut(lanes).zip(sums) {
                    let value = if self.mode == Mode::Set {
                        sum
                    } else {
                        R::fma(simd, sign, sum, R::load_padded(simd, to))
                    };
                    R::store_clipped(simd, to, value);
                }
            }
        }
    }
}
