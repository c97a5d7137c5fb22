//! The tuned numbers of the kernels, and their choices of route. Each choice is a pure function of a shape.
//!
//! Each number comes with the reason for its size, and no sweep of one is on record. The gains of routes were measured
//! on a QR that is made of these kernels alone, in `f64`, on one core of an Ice Lake with AVX-512 and with AVX2. Only
//! the numbers under "Sums" and the routes that say so change the bits of a result. Limits that come from an analysis
//! of rounding errors stand beside that analysis.

use crate::prefetch::CACHE_LINE;
use crate::vector::Isa;
use crate::{Backend, Products, Scalar, Simd};

// Routes.

/// The most real numbers in a column of a matrix that has few rows. With more, blocks are quicker than a pass for each row.
pub(crate) const FEW_PARTS: usize = 24;

/// Whether [`factor_pivoted`](crate::householder::factor_pivoted) computes every norm outright on a matrix of this
/// shape, which changes the bits. Downdating a norm would cost as much as reflecting so short a column.
pub fn has_few_rows<T: Scalar>(rows: usize, cols: usize) -> bool {
    (1..=FEW_PARTS / T::PARTS).contains(&rows) && cols >= 4 * rows
}

/// The most columns of a narrow matrix. With more, a packed Gram matrix is about as fast.
pub(crate) const NARROW_COLS: usize = 32;

/// Whether the products in place read a matrix of `cols` columns without packing it, which changes the bits. At 4000 × 10,
/// packing takes 1.2 to 1.4 times as long. Complex entries take four times the arithmetic, which repays it.
pub(crate) fn is_narrow<T: Scalar>(backend: Backend, cols: usize) -> bool {
    !T::IS_COMPLEX && (1..=NARROW_COLS).contains(&cols) && backend.products() == Products::Own
}

/// The same for the Gram matrix, where packing takes 1.5 to 2.1 times as long. AVX-512 has registers for a tile that is
/// as quick as the packed one, and wastes less on the diagonal.
pub fn has_narrow_gram<T: Scalar>(backend: Backend, cols: usize) -> bool {
    is_narrow::<T>(backend, if backend.simd() == Simd::Avx512 { cols.div_ceil(4) } else { cols })
}

/// The most columns of a panel that is factored one column at a time. Halving a wider one changes the bits. Without
/// that, a panel of 10000 × 50 takes 1.5 times as long.
pub(crate) const UNBLOCKED_WIDTH: usize = 24;

/// The largest order of a triangle that is solved by substitution, with a column in registers.
/// Halving a larger one changes the bits.
pub(crate) const SUBSTITUTION_ORDER: usize = 8;

/// Whether the norms of columns of so many `rows` are summed several at a time, each in one chain of up to 16 vectors,
/// which changes the bits. Without that, a wide matrix of 4 to 16 rows takes 1.1 times as long.
#[inline(always)]
pub(crate) fn has_short_columns<T: Scalar, S: Isa>(rows: usize) -> bool {
    rows <= 16 * T::lanes::<S>()
}

/// Whether a product that has so many `rows` and `terms` prefetches its destination, and not its right factor. Both
/// stream past the tile, and the one with the longer columns is the less likely to be in cache.
pub(crate) fn prefetches_destination(rows: usize, terms: usize) -> bool {
    rows > terms
}

// Tiles. Each is as large as leaves registers for its operands.

/// The columns of a tile. Slabs of a multiple of this many columns have no ragged edge.
pub const TILE_COLS: usize = 6;

/// The height of a full tile, in vectors. Its sums take three quarters of the registers.
pub(crate) const fn tile_vectors<S: Isa>() -> usize {
    if S::REGISTER_COUNT >= 32 && !S::IS_SCALAR { 4 } else { 2 }
}

/// The terms in one turn of the tile's innermost loop, which is written out for so many. They fill whole vectors of NEON.
pub(crate) const UNROLL: usize = 4;

/// The columns on each side of a tile of a Gram matrix that is not packed. Its sums and their operands fit in the registers.
pub(crate) const fn gram_side<S: Isa>() -> usize {
    if S::REGISTER_COUNT >= 32 { 4 } else { 3 }
}

/// The height of a strip, in vectors. Two columns of sums then leave half of 16 registers for their terms.
pub(crate) const STRIP_VECTORS: usize = 4;

/// The columns, or vectors of rows, in flight at once in a kernel without tiles: enough to hide the latency of the adder.
pub(crate) const GROUP: usize = 4;

/// The columns of few rows that are reflected together.
pub(crate) const FEW_ROWS_GROUP: usize = 8;

/// The most columns that are transposed together. With more, the compiler no longer shuffles each vector in one step.
pub(crate) const TRANSPOSED_COLS: usize = 8;

/// The directions of a basis come in multiples of this, which fill whole vectors, or half ones of `f32` in AVX-512.
pub(crate) const DIRECTION_GROUP: usize = 8;

// Sums. Equal terms all round the same way, so on a constant matrix the error grows in proportion to a run.

/// The terms that a product sums in registers before it starts again from zero. Without runs, a constant matrix has an
/// error of 170 ε.
pub(crate) const RUN: usize = 64;

/// The terms that are summed before the sum is added to the destination. The right factor's share of them stays in the
/// first-level cache while every strip passes over it.
pub(crate) const TILE_DEPTH: usize = 256;

/// The vectors in a run of a dot product, and in one of a norm. These runs are added with compensation.
pub(crate) const DOT_RUN: usize = 64;
pub(crate) const NORM_RUN: usize = 128;

/// The rows of a narrow matrix whose Gram matrix is summed before it is added to the destination.
pub const GRAM_BAND: usize = 512;

/// The terms in a run of a sparse product.
pub(crate) const SPARSE_RUN: usize = 32;

// Blocks that stay in cache.

/// The bytes of second-level cache that are assumed if none are given. A Zen 3 has so many.
pub(crate) const DEFAULT_CACHE_BYTES: usize = 512 << 10;

/// The rows of a packed block are a multiple of this, which every full tile's height divides.
pub(crate) const ROW_UNIT: usize = 64;

/// The rows and the columns that a product with one vector takes at a time. The processor can follow so few columns.
pub(crate) const VECTOR_BLOCK: (usize, usize) = (2048, 8);

/// The rows that a compensated residual and a transposed copy take at a time, so that they stay in the first-level cache.
pub(crate) const COMPENSATED_ROWS: usize = 256;
pub(crate) const COPIED_ROWS: usize = 16;

/// The short columns whose norms are taken together. Their sums fill whole vectors, and half of 16 registers.
pub(crate) const NORM_BATCH: usize = 8;

/// The short columns that are scored or reflected together, while their products are in the first-level cache.
pub const BATCH: usize = 64;

/// The columns whose scores are computed afresh at a time, in whole tiles.
pub(crate) const RECOMPUTED_BATCH: usize = 16 * TILE_COLS;

/// The columns of a sample that are updated at a time, so that they are in cache when their norms are taken.
pub(crate) const UPDATED_BATCH: usize = 96 * TILE_COLS;

/// The listed columns that are copied at a time for the `gemm` crate.
#[cfg(feature = "gemm")]
pub(crate) const GATHERED_COLS: usize = 192;

// Prefetching, where the runs of memory are too short or too many for the processor to find.

/// The least bytes that are read between asking for an entry and packing it.
pub(crate) const PACKING_LEAD: usize = 2048;

/// The bytes ahead in each column that is transposed.
pub(crate) const TRANSPOSING_LEAD: usize = 8 * CACHE_LINE;

/// The strips ahead in a triangular solve.
pub(crate) const SOLVING_LEAD: usize = 4;

/// The short columns ahead when their norms are taken.
pub(crate) const NORM_LEAD: usize = 16;

/// The columns ahead in a band of a compensated residual.
pub(crate) const COMPENSATED_LEAD: usize = 2;

/// The entries of a sparse matrix ahead, each of which names a dense column.
pub(crate) const SPARSE_LEAD: usize = 8;
