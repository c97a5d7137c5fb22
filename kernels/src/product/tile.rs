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

use super::interior::{Interior, is_shallow};
use super::strips::{Strips, tile_vectors};
use super::sums::{RUN, TILE_DEPTH, UNROLL, accumulate, accumulate_turn, add_earlier, combine};
use super::{Mode, Rhs};
use crate::prefetch::{CACHE_LINE, prefetch};
use crate::processor::hides_stores_of_four_columns;
use crate::vector::{Isa, Kernel};
use crate::{Backend, MatMut, Scalar};

/// The width of a tile. Slabs of a multiple of this many columns have no ragged edge.
#[doc(hidden)]
pub const TILE_COLS: usize = 6;

/// A real product with a packed left factor. The shapes must agree, and nothing may be empty.
pub struct Tiles<'a, R: Scalar> {
    pub(super) dst: MatMut<'a, R>,
    pub(super) mode: Mode,
    pub(super) lhs: &'a [R],
    pub(super) strips: Strips,
    pub(super) rhs: Rhs<'a, R>,
    pub(super) triangle: Triangle,
    /// The real numbers in an element, and so the rows here for each row of the matrices.
    pub(super) parts: usize,
}

/// Which matrix, if any, is upper triangular, so that the tiles or terms below its diagonal are skipped.
///
/// Both such products go down a tall matrix band by band, and packing has just brought the band into
/// the cache. So they prefetch the next band, where other products prefetch the next columns.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Triangle {
    None,
    Destination,
    RightFactor,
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
        tiles.run_in_parts(backend);
    }
}

impl Tiled for f64 {
    #[inline(never)]
    fn run(backend: Backend, tiles: Tiles<'_, Self>) {
        tiles.run_in_parts(backend);
    }
}

impl<R: Scalar> Tiles<'_, R> {
    /// Computes the [`Interior`] if there is one, and then what lies below it and to its right.
    fn run_in_parts(mut self, backend: Backend) {
        let (rows, cols) = backend.run(WholeTiles(&mut self));
        let Self { dst, lhs, strips, rhs, .. } = self;
        let (left, right) = dst.split_at_col(cols);
        if rows < strips.rows && cols > 0 {
            backend.run(Tiles {
                dst: left.into_block(rows.., ..),
                lhs: &lhs[rows * strips.depth..],
                strips: Strips { rows: strips.rows - rows, padded: strips.padded - rows, ..strips },
                rhs: rhs.block(0..strips.depth, 0..cols),
                ..self
            });
        }
        if right.cols() > 0 {
            backend.run(Tiles { dst: right, rhs: rhs.block(0..strips.depth, cols..rhs.cols()), ..self });
        }
    }
}

/// Computes the [`Interior`] of a product, and gives its rows and columns.
struct WholeTiles<'t, 'a, R: Scalar>(&'t mut Tiles<'a, R>);

impl<R: Scalar> Kernel for WholeTiles<'_, '_, R> {
    type Output = (usize, usize);

    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) -> (usize, usize) {
        if const { S::MULTIPLIES_BY_LANE } {
            self.0.interior::<S, 4>(simd)
        } else if const { tile_vectors::<S>() == 2 && !S::IS_SCALAR } {
            self.0.interior::<S, 2>(simd)
        } else {
            (0, 0)
        }
    }
}

impl<R: Scalar> Tiles<'_, R> {
    /// The same for tiles that are `M` vectors high.
    #[inline(always)]
    fn interior<S: Isa, const M: usize>(&mut self, simd: S) -> (usize, usize) {
        let &mut Self {
            ref mut dst,
            mode,
            lhs,
            strips: Strips { rows, depth, height, .. },
            rhs,
            triangle,
            ..
        } = self;
        if triangle != Triangle::None || height != M * R::lanes::<S>() || rows < height {
            return (0, 0);
        }
        let is_shallow = is_shallow(mode, depth);
        let by_four = is_shallow && hides_stores_of_four_columns();
        // Fours leave the edge wide enough to keep the multipliers busy.
        let cols = match (by_four, dst.cols() % 4) {
            (true, 0 | 3) => dst.cols() / 4 * 4,
            (true, _) => dst.cols().saturating_sub(4) / 4 * 4,
            (false, _) => dst.cols() / TILE_COLS * TILE_COLS,
        };
        let rows = rows - rows % (M * R::lanes::<S>());
        let (dst, rhs) = (dst.block_mut(..rows, ..cols), rhs.block(0..depth, 0..cols));
        match (is_shallow, by_four) {
            (true, true) => Interior::<R, M, 4, false> { dst, mode, lhs, rhs }.run(simd),
            (true, false) => Interior::<R, M, TILE_COLS, false> { dst, mode, lhs, rhs }.run(simd),
            (false, _) => Interior::<R, M, TILE_COLS, true> { dst, mode, lhs, rhs }.run(simd),
        }
        (rows, cols)
    }
}

impl<R: Scalar> Kernel for Tiles<'_, R> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Isa>(mut self, simd: S) {
        let Strips { rows, depth, height, padded } = self.strips;
        assert!((self.dst.rows(), self.rhs.rows(), self.rhs.cols()) == (rows, depth, self.dst.cols()));
        assert!(self.lhs.len() >= padded * depth && rows <= padded && padded < rows + R::lanes::<S>());
        let lines = depth.min(TILE_DEPTH).div_ceil(CACHE_LINE / size_of::<R>());
        let pacing =
            Pacing { whole: rows / height * height, rhs_lines: lines.div_ceil(rows.div_ceil(height)) };
        let whole = self.dst.cols() / TILE_COLS * TILE_COLS;
        for j in (0..whole).step_by(TILE_COLS) {
            self.column_of_tiles::<S, TILE_COLS>(simd, j, pacing);
        }
        match self.dst.cols() - whole {
            0 => {}
            1 => Edge::<R, 1>(self, pacing).run(simd),
            2 => Edge::<R, 2>(self, pacing).run(simd),
            3 => Edge::<R, 3>(self, pacing).run(simd),
            4 => Edge::<R, 4>(self, pacing).run(simd),
            _ => Edge::<R, 5>(self, pacing).run(simd),
        }
    }
}

/// The last `N` columns of a product, which fill no tile.
struct Edge<'a, R: Scalar, const N: usize>(Tiles<'a, R>, Pacing);

impl<R: Scalar, const N: usize> Edge<'_, R, N> {
    /// Not inlined, since one function with the tiles of every width takes far longer to compile.
    #[inline(never)]
    fn run<S: Isa>(self, simd: S) {
        simd.vectorize(self);
    }
}

impl<R: Scalar, const N: usize> Kernel for Edge<'_, R, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) {
        let Self(mut tiles, pacing) = self;
        tiles.column_of_tiles::<S, N>(simd, tiles.dst.cols() - N, pacing);
    }
}

/// What takes a division to find, and so is found once for all columns.
#[derive(Clone, Copy)]
struct Pacing {
    /// The rows in strips of full height.
    whole: usize,
    /// The lines of each next column of the right factor that one tile asks for. Memory could not
    /// keep up with a burst, so they are spread evenly over the tiles.
    rhs_lines: usize,
}

impl<R: Scalar> Tiles<'_, R> {
    /// Computes the `N` columns from `j`.
    #[inline(always)]
    fn column_of_tiles<S: Isa, const N: usize>(&mut self, simd: S, j: usize, pacing: Pacing) {
        let Strips { mut rows, depth, height, padded } = self.strips;
        let mut rhs: [*const R; N] = [core::ptr::null(); N];
        for (offset, column) in rhs.iter_mut().enumerate() {
            *column = self.rhs.col(j + offset).as_ptr();
        }
        let (dst_stride, rhs_stride) = (self.dst.as_ref().stride(), self.rhs.stored.stride());
        let (mut next_rhs, mut rhs_lines) = (self.rhs.guess_address(j + N), pacing.rhs_lines);
        let (diagonal, mut terms, mut dst_lead) = ((j + N) * self.parts, depth, N.wrapping_mul(dst_stride));
        match self.triangle {
            Triangle::None => {}
            Triangle::Destination => {
                rows = rows.min(diagonal.next_multiple_of(height));
                next_rhs = rhs[0].wrapping_add(depth);
                rhs_lines = (depth * size_of::<R>() / CACHE_LINE).div_ceil((rows / height).max(1));
            }
            Triangle::RightFactor => (terms, dst_lead) = (depth.min(diagonal), rows),
        }
        let whole = pacing.whole.min(rows);

        let mut first = 0;
        while first < terms {
            for (rows, height) in [(0..whole, height), (whole..rows, padded - whole)] {
                if rows.is_empty() {
                    continue;
                }
                let stack = Stack {
                    dst: self.dst.address(rows.start, j),
                    dst_stride,
                    rows: rows.len(),
                    mode: self.mode.for_terms_from(first),
                    lhs: self.lhs.as_ptr().wrapping_add(rows.start * depth + first * height),
                    depth,
                    rhs: rhs.map(|column| column.wrapping_add(first)),
                    steps: (terms - first).min(TILE_DEPTH),
                    fetches_dst: first == 0,
                    dst_lead,
                    next_rhs: next_rhs.wrapping_add(first),
                    rhs_stride,
                    rhs_lines: if rows.start == 0 { rhs_lines } else { 0 },
                };
                stack.multiply(simd, height / R::lanes::<S>());
            }
            first += TILE_DEPTH;
        }
    }
}

/// Tiles of `N` columns, one below the other, over at most [`TILE_DEPTH`] terms. Only the last vector
/// of the last one can be ragged.
///
/// Only [`Tiles`] makes one, from views whose shapes it has checked. So `dst` has `rows` rows, which
/// are its alone, `lhs` has a strip for each tile, and the strips and `rhs` have `steps` terms.
struct Stack<R, const N: usize> {
    dst: *mut R,
    dst_stride: usize,
    rows: usize,
    mode: Mode,
    /// The first strip from the first term on. Each strip has `depth` terms in all.
    lhs: *const R,
    depth: usize,
    rhs: [*const R; N],
    steps: usize,
    /// What to prefetch for later tiles. The addresses are hints, and need not be valid.
    fetches_dst: bool,
    dst_lead: usize,
    next_rhs: *const R,
    rhs_stride: usize,
    rhs_lines: usize,
}

impl<R: Scalar, const N: usize> Stack<R, N> {
    /// Runs the kernel for tiles that are so many `vectors` high. The compiler makes only the kernels on the
    /// side of an `if const` that holds.
    #[inline(always)]
    fn multiply<S: Isa>(&self, simd: S, vectors: usize) {
        if const { tile_vectors::<S>() > 2 } {
            match vectors {
                3 => return simd.vectorize(StackOf::<R, 3, N>(self)),
                4 => return simd.vectorize(StackOf::<R, 4, N>(self)),
                _ => {}
            }
        }
        match vectors {
            1 => simd.vectorize(StackOf::<R, 1, N>(self)),
            2 => simd.vectorize(StackOf::<R, 2, N>(self)),
            _ => unreachable!("no strip is higher than a tile"),
        }
    }
}

/// A stack whose tiles are `M` vectors high.
struct StackOf<'a, R, const M: usize, const N: usize>(&'a Stack<R, N>);

/// Lines to prefetch, at the same place in each of a tile's columns.
struct Wanted<R> {
    next: *const R,
    stride: usize,
    lines: usize,
}

impl<R: Scalar, const M: usize, const N: usize> Kernel for StackOf<'_, R, M, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) {
        let &Stack { dst, dst_stride, rows, mode, depth, steps, rhs_stride, .. } = self.0;
        let (height, line) = (M * R::lanes::<S>(), CACHE_LINE / size_of::<R>());
        let dst_lines = if self.0.fetches_dst { height.div_ceil(line) } else { 0 };
        let (mut next_rhs, mut rhs_lines_left) = (self.0.next_rhs, steps.div_ceil(line));

        let mut top = 0;
        while top < rows {
            let (strip, tile) = (self.0.lhs.wrapping_add(top * depth), dst.wrapping_add(top));
            let rhs_lines = self.0.rhs_lines.min(rhs_lines_left);
            let mut wanted = [
                Wanted {
                    next: tile.wrapping_add(self.0.dst_lead).cast_const(),
                    stride: dst_stride,
                    lines: dst_lines,
                },
                Wanted { next: next_rhs, stride: rhs_stride, lines: rhs_lines },
            ];
            (next_rhs, rhs_lines_left) =
                (next_rhs.wrapping_add(rhs_lines * line), rhs_lines_left - rhs_lines);

            let mut earlier = MaybeUninit::<[[R::Vector<S>; M]; N]>::uninit();
            let mut first = 0;
            let sums = loop {
                let run = first..steps.min(first + RUN);
                // SAFETY: the strip and the columns have `steps` terms.
                let mut sums = unsafe { self.sum(simd, strip, run.clone(), &mut wanted) };
                if first > 0 {
                    // SAFETY: the last run wrote it.
                    unsafe { add_earlier::<R, S, M, N>(simd, &mut sums, &earlier) };
                }
                if run.end == steps {
                    break sums;
                }
                earlier.write(sums);
                first = run.end;
            };

            let last = rows - top - (height - R::lanes::<S>());
            // SAFETY: the tile has `last` rows from the start of its last vector.
            unsafe {
                match mode {
                    Mode::Set => self.write(simd, &sums, tile, last, Mode::Set),
                    Mode::Add => self.write(simd, &sums, tile, last, Mode::Add),
                    Mode::Subtract => self.write(simd, &sums, tile, last, Mode::Subtract),
                }
            }
            top += height;
        }
    }
}

impl<R: Scalar, const M: usize, const N: usize> StackOf<'_, R, M, N> {
    /// One tile's sums over the terms in `run`. Every few terms it asks for more of what is `wanted`.
    ///
    /// # Safety
    /// The strip and the right factor must have those terms.
    #[inline(always)]
    unsafe fn sum<S: Isa>(
        &self,
        simd: S,
        strip: *const R,
        run: Range<usize>,
        wanted: &mut [Wanted<R>; 2],
    ) -> [[R::Vector<S>; M]; N] {
        let column = |step: usize| strip.wrapping_add(step * M * R::lanes::<S>());
        let turns = (4 * CACHE_LINE / (M * size_of::<R::Vector<S>>())).clamp(1, 4);
        let (mut sums, mut step) = ([[R::splat(simd, R::ZERO); M]; N], run.start);
        for Wanted { next, stride, lines } in wanted {
            while *lines > 0 && step + turns * UNROLL <= run.end {
                for j in 0..N {
                    prefetch(next.wrapping_add(j.wrapping_mul(*stride)));
                }
                (*next, *lines) = (next.wrapping_byte_add(CACHE_LINE), *lines - 1);
                for _ in 0..turns {
                    // SAFETY: the turn lies in the run.
                    unsafe { accumulate_turn(simd, &mut sums, column(step), &self.0.rhs, step) };
                    step += UNROLL;
                }
            }
        }
        while step + UNROLL <= run.end {
            // SAFETY: as above.
            unsafe { accumulate_turn(simd, &mut sums, column(step), &self.0.rhs, step) };
            step += UNROLL;
        }
        while step < run.end {
            // SAFETY: as above.
            unsafe { accumulate(simd, &mut sums, column(step), &self.0.rhs, step) };
            step += 1;
        }
        sums
    }

    /// Writes a tile, of whose last vector there is room for only `last` entries if that is fewer.
    ///
    /// # Safety
    /// So much of each column must be writable at `tile`.
    #[inline(always)]
    unsafe fn write<S: Isa>(
        &self,
        simd: S,
        sums: &[[R::Vector<S>; M]; N],
        tile: *mut R,
        last: usize,
        mode: Mode,
    ) {
        let (lanes, stride) = (R::lanes::<S>(), self.0.dst_stride);
        // SAFETY: the caller promises the memory.
        unsafe {
            for (j, sums) in sums.iter().enumerate() {
                for (i, &sum) in sums[..M - 1].iter().enumerate() {
                    let to = tile.add(j * stride + i * lanes);
                    R::write::<S>(to, combine::<R, S>(simd, mode, R::read::<S>(to), sum));
                }
            }
            if last >= lanes {
                for (j, sums) in sums.iter().enumerate() {
                    let to = tile.add(j * stride + (M - 1) * lanes);
                    R::write::<S>(to, combine::<R, S>(simd, mode, R::read::<S>(to), sums[M - 1]));
                }
            } else {
                for (j, sums) in sums.iter().enumerate() {
                    let to = core::slice::from_raw_parts_mut(tile.add(j * stride + (M - 1) * lanes), last);
                    let value = combine::<R, S>(simd, mode, R::load_partial(simd, to), sums[M - 1]);
                    R::store_partial(simd, to, value);
                }
            }
        }
    }
}
