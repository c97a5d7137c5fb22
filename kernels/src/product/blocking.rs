//! How a large left factor is cut into blocks that stay in cache.

use core::ops::Range;

use crate::Scalar;
use crate::tuning::{DEFAULT_CACHE_BYTES, ROW_UNIT, TILE_DEPTH};

/// The cache that products are blocked for. It changes their speed, and never their bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blocking {
    cache_bytes: usize,
}

impl Blocking {
    /// Blocks for a core with a second-level cache of this size.
    pub fn for_cache(cache_bytes: usize) -> Self {
        Self { cache_bytes }
    }

    /// The size of that cache.
    pub fn cache_bytes(self) -> usize {
        self.cache_bytes
    }

    /// The rows and columns of one block of a `rows × cols` left factor.
    ///
    /// Packed, it takes half the cache and leaves the rest to the operands that stream past it.
    /// Its columns are whole runs of the tile, so that sums are grouped alike for any cache.
    #[doc(hidden)]
    pub fn block_shape<T: Scalar>(self, rows: usize, cols: usize) -> (usize, usize) {
        let words = self.cache_bytes / 2 / (size_of::<T>() * T::PARTS);
        let run = TILE_DEPTH / T::PARTS;
        let block_cols = ((words / rows.max(1) / run).max(1) * run).min(cols.max(1));
        let most_rows = (words / block_cols).max(ROW_UNIT);
        let block_rows = rows.div_ceil(rows.div_ceil(most_rows).max(1)).max(1).next_multiple_of(ROW_UNIT);
        (block_rows, block_cols)
    }

    /// The rows and columns of each block, in the order of multiplying them. Blocks shrink along
    /// the factor's longer side, if they can, until there is one for each of `packers` threads.
    /// A factor with no columns still has blocks, since its product is zero.
    #[doc(hidden)]
    pub fn blocks<T: Scalar>(
        self,
        rows: usize,
        cols: usize,
        packers: usize,
    ) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        let (mut block_rows, mut block_cols) = self.block_shape::<T>(rows, cols);
        let share = rows.max(cols).div_ceil(packers.max(1)).max(1);
        if rows > cols {
            block_rows = block_rows.min(share.next_multiple_of(4 * ROW_UNIT));
        } else {
            block_cols = block_cols.min(share.next_multiple_of(TILE_DEPTH));
        }
        (0..rows).step_by(block_rows).flat_map(move |i| {
            (0..cols.max(1))
                .step_by(block_cols)
                .map(move |j| (i..rows.min(i + block_rows), j..cols.min(j + block_cols)))
        })
    }
}

impl Default for Blocking {
    /// Blocks for 512 KiB, which suits most processors tolerably.
    fn default() -> Self {
        Self::for_cache(DEFAULT_CACHE_BYTES)
    }
}
