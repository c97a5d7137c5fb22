//! Packing: copying the left factor into the order in which the tile reads it.
//!
//! The rows are cut into strips, each a few vectors high. A strip is stored column after column,
//! and padded with zeros to whole vectors.
//!
//! A complex column `x` is stored twice, as `x` and `i·x`. Since `x·z = x·Re z + (i·x)·Im z`,
//! the complex product is then a real one on the interleaved parts, with no wasted flop, and the
//! real tile serves all four types. This is Van Zee's 1m method.

use super::strips::Strips;
use super::transpose::{group_cols, store_adjoint};
use super::{Lhs, Rhs};
use crate::element::Element;
use crate::matrix::Buffer;
use crate::prefetch::{CACHE_LINE, prefetch};
use crate::tuning::{PACKING_LEAD, tile_vectors};
use crate::vector::{Isa, Kernel};
use crate::{Backend, Scalar};

/// A packed left factor. It is sized to stay in the second-level cache, and meant to be reused.
#[derive(Debug)]
pub struct Packed<T> {
    buffer: Buffer<T>,
    pub(super) backend: Backend,
    pub(super) strips: Strips,
    /// What takes the place of the strips, for the `gemm` crate.
    #[cfg(feature = "gemm")]
    pub(super) plain: super::library::PlainLhs<T>,
}

impl<T> Default for Packed<T> {
    fn default() -> Self {
        Self {
            buffer: Buffer::default(),
            backend: Backend::SCALAR,
            strips: Strips::default(),
            #[cfg(feature = "gemm")]
            plain: Default::default(),
        }
    }
}

impl<T: Scalar> Packed<T> {
    /// Packs `lhs` for `backend`, in place of what was packed before.
    pub fn pack(&mut self, backend: Backend, lhs: Lhs<'_, T>) {
        self.pack_in_order(backend, lhs, None);
    }

    /// The same with only the stored columns that `order` lists, if there is one.
    pub(super) fn pack_in_order(&mut self, backend: Backend, lhs: Lhs<'_, T>, order: Option<&[usize]>) {
        let source = Rhs { stored: lhs.stored, picked: order };
        let (rows, cols) =
            if lhs.is_adjoint { (source.cols(), source.rows()) } else { (source.rows(), source.cols()) };
        self.backend = backend;
        #[cfg(feature = "gemm")]
        if backend.products() == crate::Products::Gemm {
            let height = rows * T::PARTS;
            self.strips = Strips { rows: height, depth: cols * T::PARTS, padded: rows, height };
            return self.plain.copy(lhs, source);
        }
        backend.run(Pack { packed: self, lhs, source, rows, cols });
    }

    /// The number of rows of the factor.
    pub fn rows(&self) -> usize {
        self.strips.rows / T::PARTS
    }

    /// The number of columns of the factor.
    pub fn cols(&self) -> usize {
        self.strips.depth / T::PARTS
    }

    /// The elements that the packed form takes up.
    #[doc(hidden)]
    pub fn words(&self) -> usize {
        self.strips.padded * self.cols()
    }

    pub(super) fn as_parts(&self) -> &[T::Real] {
        bytemuck::cast_slice(&self.buffer.as_slice()[..self.words()])
    }
}

struct Pack<'a, T: Scalar> {
    packed: &'a mut Packed<T>,
    lhs: Lhs<'a, T>,
    /// The stored columns of `lhs` that count, and the shape that it has with those.
    source: Rhs<'a, T>,
    rows: usize,
    cols: usize,
}

impl<T: Scalar> Kernel for Pack<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Isa>(self, simd: S) {
        let Self { packed, lhs, source, rows, cols } = self;
        let strips = Strips::new::<T, S>(rows, cols);
        packed.strips = Strips::default();
        packed.buffer.reserve(strips.padded, cols).unwrap_or_else(|error| error.panic());
        packed.strips = strips;
        let out = &mut packed.buffer.as_mut_slice()[..strips.padded * cols];
        if out.is_empty() {
            return;
        }

        if lhs.is_adjoint {
            copy_rows(simd, out, strips, source);
        } else {
            copy_columns(simd, out, strips, source);
        }
        if let Some(diagonal) = lhs.unit_diagonal {
            write_unit_triangle(out, strips, lhs, diagonal);
        }
        if lhs.factor != 1.0 {
            out.iter_mut().for_each(|x| *x = x.scaled(lhs.factor));
        }
        if T::IS_COMPLEX {
            write_imaginary_twins(simd, out, strips);
        }
    }
}

/// Packs a stored matrix as it stands, reading each of its columns once from top to bottom.
///
/// The columns of a block are too short for the processor to find them in time, so a later one
/// is asked for meanwhile.
#[inline(always)]
fn copy_columns<T: Scalar, S: Isa>(simd: S, out: &mut [T], strips: Strips, source: Rhs<'_, T>) {
    let (out, source) = (bytemuck::cast_slice_mut::<T, T::Real>(out), source.as_parts());
    let lanes = T::Real::lanes::<S>();
    let lead = (PACKING_LEAD / size_of::<T::Real>()).div_ceil(strips.rows);
    // The rows in strips of a full tile's height, which is a constant, go faster.
    let (full, line) = (tile_vectors::<S>() * lanes, CACHE_LINE / size_of::<T::Real>());
    let whole = if strips.height == full { strips.rows / full * full } else { 0 };
    for j in 0..source.cols() {
        let (column, later) = (source.col(j), source.col((j + lead).min(source.cols() - 1)));
        let lead = later.as_ptr().addr().wrapping_sub(column.as_ptr().addr());
        for (to, from) in out.chunks_exact_mut(full * strips.depth).zip(column[..whole].chunks_exact(full)) {
            to[j * T::PARTS * full..][..full].copy_from_slice(from);
            (0..full)
                .step_by(line)
                .for_each(|i| prefetch(from.as_ptr().wrapping_add(i).wrapping_byte_add(lead)));
        }
        for strip in strips.iter_from(whole) {
            let to = &mut out[strip.start * strips.depth + j * T::PARTS * strip.len()..][..strip.len()];
            for (to, from) in to.chunks_exact_mut(lanes).zip(column[strip.start..].chunks(lanes)) {
                prefetch(from.as_ptr().wrapping_byte_add(lead));
                T::Real::store(simd, to, T::Real::load_padded(simd, from));
            }
        }
    }
}

/// Packs the conjugate transpose of a stored matrix, a few columns of it at a time.
#[inline(always)]
fn copy_rows<T: Scalar, S: Isa>(simd: S, out: &mut [T], strips: Strips, source: Rhs<'_, T>) {
    let group = group_cols::<T, S>();
    for strip in strips.iter() {
        let out = &mut out[strip.start * source.rows()..strip.end * source.rows()];
        for offset in (0..strip.len() / T::PARTS).step_by(group) {
            let first = source.cols().min(strip.start / T::PARTS + offset);
            let columns = source.block(0..source.rows(), first..source.cols().min(first + group));
            store_adjoint(simd, columns, &mut out[offset..], strip.len());
        }
    }
}

/// Overwrites what lay on and above the diagonal of stored reflectors.
#[inline(always)]
fn write_unit_triangle<T: Scalar>(out: &mut [T], strips: Strips, lhs: Lhs<'_, T>, diagonal: isize) {
    for strip in strips.iter() {
        let out = &mut out[strip.start * lhs.cols()..strip.end * lhs.cols()];
        let (first, height) = ((strip.start / T::PARTS) as isize, strip.len() / T::PARTS);
        if !lhs.is_adjoint && first >= diagonal + lhs.cols() as isize {
            return;
        }
        for (p, column) in out.chunks_exact_mut(strip.len()).enumerate() {
            let one = if lhs.is_adjoint { p as isize - diagonal } else { p as isize + diagonal } - first;
            let split = one.clamp(0, height as isize) as usize;
            if lhs.is_adjoint {
                if split == height {
                    break;
                }
                column[split..height].fill(T::ZERO);
            } else {
                column[..split].fill(T::ZERO);
            }
            if (0..height as isize).contains(&one) {
                column[split] = T::ONE;
            }
        }
    }
}

/// Follows each complex column `x` of each strip with `i·x`.
#[inline(always)]
fn write_imaginary_twins<T: Scalar, S: Isa>(simd: S, out: &mut [T], strips: Strips) {
    let (lanes, cols) = (T::lanes::<S>(), strips.depth / T::PARTS);
    let (i, zero) = (T::splat(simd, T::from_parts(0.0, 1.0)), T::splat(simd, T::ZERO));
    for strip in strips.iter() {
        for pair in out[strip.start * cols..strip.end * cols].chunks_exact_mut(strip.len()) {
            let (column, twin) = pair.split_at_mut(strip.len() / T::PARTS);
            for (x, ix) in column.chunks_exact(lanes).zip(twin.chunks_exact_mut(lanes)) {
                T::store(simd, ix, T::fma(simd, T::load(simd, x), i, zero));
            }
        }
    }
}
