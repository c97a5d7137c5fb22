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

use super::strips::Strips;
use super::sums::{accumulate, accumulate_turn, add_earlier, combine};
use super::{Mode, Rhs};
use crate::prefetch::prefetch;
use crate::tuning::{RUN, TILE_COLS, TILE_DEPTH, UNROLL, prefetches_destination, tile_vectors};
use crate::vector::{Isa, Kernel};
use crate::{Backend, MatMut, Scalar};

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
        backend.run(tiles);
    }
}

impl Tiled for f64 {
    #[inline(never)]
    fn run(backend: Backend, tiles: Tiles<'_, Self>) {
        backend.run(tiles);
    }
}

impl<R: Scalar> Kernel for Tiles<'_, R> {
    type Output = ();

    /// Takes [`TILE_COLS`] columns at a time. For each share of their terms, it runs one [`Stack`] down the strips of
    /// full height, and another over any lower strip at the bottom.
    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) {
        let Self { mut dst, mode, lhs, strips, rhs, triangle, parts } = self;
        let Strips { rows, depth, height, padded } = strips;
        assert!((dst.rows(), rhs.rows(), rhs.cols()) == (rows, depth, dst.cols()));
        assert!(lhs.len() >= padded * depth && rows <= padded && padded < rows + R::lanes::<S>());
        let (whole, tiles) = (padded / height * height, rows.div_ceil(height));
        let (dst_stride, rhs_stride) = (dst.as_ref().stride(), rhs.stored.stride());
        let fetches_dst = prefetches_destination(rows, depth);
        let pace = Ahead::<R>::pace(if fetches_dst { rows } else { depth }, tiles, depth);

        for j in (0..dst.cols()).step_by(TILE_COLS) {
            let width = (dst.cols() - j).min(TILE_COLS);
            let columns: [*const R; TILE_COLS] =
                core::array::from_fn(|k| rhs.col(j + k.min(width - 1)).as_ptr());
            let (diagonal, mut rows, mut terms) = ((j + width) * parts, rows, depth);
            let mut ahead = match triangle {
                Triangle::None if fetches_dst => Ahead::new(dst.address(0, j + width), dst_stride, pace),
                // In a gathered list, most columns follow their predecessors too.
                Triangle::None => Ahead::new(columns[width - 1].wrapping_add(rhs_stride), rhs_stride, pace),
                Triangle::Destination => {
                    rows = rows.min(diagonal.next_multiple_of(height));
                    let pace = Ahead::<R>::pace(depth, rows.div_ceil(height), depth);
                    Ahead::new(columns[0].wrapping_add(depth), rhs_stride, pace)
                }
                Triangle::RightFactor => {
                    terms = depth.min(diagonal);
                    Ahead::new(dst.address(rows, j), dst_stride, Ahead::<R>::pace(rows, tiles, terms))
                }
            };
            for first in (0..terms).step_by(TILE_DEPTH) {
                for (top, bottom, height) in [(0, whole.min(rows), height), (whole, rows, padded - whole)] {
                    if top < bottom {
                        let stack = Stack {
                            dst: dst.address(top, j),
                            dst_stride,
                            rows: bottom - top,
                            mode: mode.for_terms_from(first),
                            lhs: lhs.as_ptr().wrapping_add(top * depth + first * height),
                            depth,
                            rhs: &columns,
                            first,
                            last: terms.min(first + TILE_DEPTH),
                            ahead,
                        };
                        ahead = stack.multiply(simd, height / R::lanes::<S>(), width);
                    }
                }
            }
        }
    }
}

/// The columns that later tiles will need. Memory could not keep up with a burst, so each turn of the innermost loop
/// asks for one place in half of them. The addresses are hints, and need not be valid.
#[derive(Clone, Copy)]
struct Ahead<R> {
    /// The place in the first column of the half whose turn it is.
    next: *const R,
    /// The bytes from there to the place in the other half. It alternates between two values.
    jump: usize,
    /// The bits in which those differ. Any other way to alternate takes one register more than AVX2's tile can spare.
    flip: usize,
    /// The bytes from one column to the next.
    stride: usize,
}

impl<R> Ahead<R> {
    const HALF: usize = TILE_COLS / 2;

    /// The columns from `next` on, which are `stride` entries apart. Every two turns move on by `pace` bytes.
    #[inline(always)]
    fn new(next: *const R, stride: usize, pace: usize) -> Self {
        let stride = stride.wrapping_mul(size_of::<R>());
        let jump = stride.wrapping_mul(Self::HALF);
        Self { next, jump, flip: jump ^ pace.wrapping_sub(jump), stride }
    }

    /// The pace at which so many `tiles` of so many `terms` get through columns of this `length`.
    #[inline(always)]
    fn pace(length: usize, tiles: usize, terms: usize) -> usize {
        (length * size_of::<R>() * 2 * UNROLL).div_ceil(tiles * terms)
    }

    #[inline(always)]
    fn ask(&mut self) {
        (0..Self::HALF).for_each(|j| prefetch(self.next.wrapping_byte_add(j.wrapping_mul(self.stride))));
        self.next = self.next.wrapping_byte_add(self.jump);
        self.jump ^= self.flip;
    }
}

/// Tiles of one height, one below the other, over the terms from `first` to `last`. Only the last vector
/// of the last one can be ragged.
///
/// Only [`Tiles`] makes one, from views whose shapes it has checked. So `dst` has `rows` rows, which
/// are its alone, `lhs` has a strip for each tile, and the strips and `rhs` have those terms.
struct Stack<'a, R> {
    dst: *mut R,
    dst_stride: usize,
    rows: usize,
    mode: Mode,
    /// The first strip from the first term on. Each strip has `depth` terms in all.
    lhs: *const R,
    depth: usize,
    rhs: &'a [*const R; TILE_COLS],
    first: usize,
    last: usize,
    ahead: Ahead<R>,
}

impl<R: Scalar> Stack<'_, R> {
    /// Runs the kernel for tiles of so many `vectors` and this `width`. Returns how far it has asked [`Ahead`].
    #[inline(always)]
    fn multiply<S: Isa>(&self, simd: S, vectors: usize, width: usize) -> Ahead<R> {
        // The compiler makes only the kernels on the side of an `if const` that holds.
        if const { tile_vectors::<S>() > 2 } {
            match vectors {
                3 => return self.multiply_at_height::<S, 3>(simd, width),
                4 => return self.multiply_at_height::<S, 4>(simd, width),
                _ => {}
            }
        }
        match vectors {
            1 => self.multiply_at_height::<S, 1>(simd, width),
            2 => self.multiply_at_height::<S, 2>(simd, width),
            _ => unreachable!("no strip is higher than a tile"),
        }
    }

    /// Not inlined, so that each shape of tile is a function of its own, with all the registers.
    #[inline(never)]
    fn multiply_at_height<S: Isa, const M: usize>(&self, simd: S, width: usize) -> Ahead<R> {
        match width {
            1 => simd.vectorize(StackOf::<R, M, 1>(self)),
            2 => simd.vectorize(StackOf::<R, M, 2>(self)),
            3 => simd.vectorize(StackOf::<R, M, 3>(self)),
            4 => simd.vectorize(StackOf::<R, M, 4>(self)),
            5 => simd.vectorize(StackOf::<R, M, 5>(self)),
            _ => simd.vectorize(StackOf::<R, M, TILE_COLS>(self)),
        }
    }
}

/// A stack whose tiles have `M` vectors and `N` columns.
struct StackOf<'a, R, const M: usize, const N: usize>(&'a Stack<'a, R>);

impl<R: Scalar, const M: usize, const N: usize> Kernel for StackOf<'_, R, M, N> {
    type Output = Ahead<R>;

    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) -> Ahead<R> {
        let &Stack { dst, dst_stride, rows, mode, lhs, depth, rhs, first, last, mut ahead } = self.0;
        let (rhs, lanes) = (core::array::from_fn(|j| rhs[j]), R::lanes::<S>());
        // The `room` is the rows from the start of a tile's last vector to the bottom of the stack.
        let (mut strip, mut tile, mut room) = (lhs, dst, rows - (M - 1) * lanes);
        loop {
            // SAFETY: the strip and the columns have these terms, and the tile has that room.
            unsafe {
                let sums = Self::sum(simd, strip, &rhs, first, last, &mut ahead);
                match mode {
                    Mode::Set => Self::write(simd, &sums, tile, dst_stride, room, Mode::Set),
                    Mode::Add => Self::write(simd, &sums, tile, dst_stride, room, Mode::Add),
                    Mode::Subtract => Self::write(simd, &sums, tile, dst_stride, room, Mode::Subtract),
                }
            }
            if room <= lanes {
                return ahead;
            }
            (strip, tile) = (strip.wrapping_add(M * lanes * depth), tile.wrapping_add(M * lanes));
            room -= M * lanes;
        }
    }
}

impl<R: Scalar, const M: usize, const N: usize> StackOf<'_, R, M, N> {
    /// One tile's sums over the terms from `first` to `last`, in runs.
    ///
    /// # Safety
    /// The columns `rhs` must have those terms, and `strip` must start at the first of them.
    #[inline(always)]
    unsafe fn sum<S: Isa>(
        simd: S,
        mut strip: *const R,
        rhs: &[*const R; N],
        first: usize,
        last: usize,
        ahead: &mut Ahead<R>,
    ) -> [[R::Vector<S>; M]; N] {
        let (mut earlier, mut step) = (MaybeUninit::<[[R::Vector<S>; M]; N]>::uninit(), first);
        loop {
            let (mut sums, start, end) = ([[R::splat(simd, R::ZERO); M]; N], step, last.min(step + RUN));
            let unrolled = end - (end - start) % UNROLL;
            while step < unrolled {
                ahead.ask();
                // SAFETY: the turn ends by `last`.
                unsafe { accumulate_turn(simd, &mut sums, strip, rhs, step) };
                (strip, step) = (strip.wrapping_add(UNROLL * M * R::lanes::<S>()), step + UNROLL);
            }
            while step < end {
                // SAFETY: as above.
                unsafe { accumulate(simd, &mut sums, strip, rhs, step) };
                (strip, step) = (strip.wrapping_add(M * R::lanes::<S>()), step + 1);
            }
            if start > first {
                // SAFETY: the last run wrote it.
                unsafe { add_earlier::<R, S, M, N>(simd, &mut sums, &earlier) };
            }
            if end == last {
                return sums;
            }
            earlier.write(sums);
        }
    }

    /// Writes a tile, of whose last vector there is `room` for only so many entries if that is fewer.
    ///
    /// # Safety
    /// So much of each column must be writable at `tile`.
    #[inline(always)]
    unsafe fn write<S: Isa>(
        simd: S,
        sums: &[[R::Vector<S>; M]; N],
        tile: *mut R,
        stride: usize,
        room: usize,
        mode: Mode,
    ) {
        let lanes = R::lanes::<S>();
        // SAFETY: the caller promises the memory.
        unsafe {
            if room >= lanes {
                for (j, sums) in sums.iter().enumerate() {
                    Self::write_vectors(simd, sums, tile.add(j * stride), mode);
                }
            } else {
                for (j, sums) in sums.iter().enumerate() {
                    Self::write_vectors(simd, &sums[..M - 1], tile.add(j * stride), mode);
                    let to = core::slice::from_raw_parts_mut(tile.add(j * stride + (M - 1) * lanes), room);
                    let value = combine::<R, S>(simd, mode, R::load_partial(simd, to), sums[M - 1]);
                    R::store_partial(simd, to, value);
                }
            }
        }
    }

    /// # Safety
    /// A whole vector for each of the `sums` must be writable at `column`.
    #[inline(always)]
    unsafe fn write_vectors<S: Isa>(simd: S, sums: &[R::Vector<S>], column: *mut R, mode: Mode) {
        for (i, &sum) in sums.iter().enumerate() {
            let to = column.wrapping_add(i * R::lanes::<S>());
            // SAFETY: the caller promises the vector.
            unsafe { R::write::<S>(to, combine::<R, S>(simd, mode, R::read::<S>(to), sum)) };
        }
    }
}
