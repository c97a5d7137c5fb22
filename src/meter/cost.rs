//! The cost model: what each kind of operation counts as.
//!
//! Fast memory is one worker's second-level cache. A word is one element, and it counts when it is
//! loaded into fast memory and again when it is written back. `docs/communication.md` has the
//! model in full.

use std::ops::{Add, AddAssign};

use rqrcp_kernels::Scalar;
use rqrcp_kernels::product::Blocking;

/// Moving a word takes about as long as this many flops in a tile.
const FLOPS_PER_WORD: u64 = 8;

/// The work of an operation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cost {
    pub(crate) flops: u64,
    pub(crate) words: u64,
    pub(crate) shared_words: u64,
}

impl Cost {
    /// So many operations on elements. One on complex elements counts as four flops.
    pub(crate) fn flops<T: Scalar>(count: usize) -> Self {
        Self { flops: count as u64 * if T::IS_COMPLEX { 4 } else { 1 }, ..Self::default() }
    }

    /// Words that are loaded and not changed.
    pub(crate) fn read(words: usize) -> Self {
        Self { words: words as u64, ..Self::default() }
    }

    /// Words that are loaded, changed, and written back. Overwriting loads them too.
    pub(crate) fn write(words: usize) -> Self {
        Self::read(2 * words)
    }

    /// Words that a worker reads after another has written them.
    pub(crate) fn shared(words: usize) -> Self {
        Self { shared_words: words as u64, ..Self::default() }
    }

    /// One pass over some words, with a multiplication and an addition for each.
    pub(crate) fn pass<T: Scalar>(words: usize) -> Self {
        Self::flops::<T>(2 * words) + Self::read(words)
    }

    /// Householder QR of the first `steps` columns of a matrix that stays in cache.
    pub(crate) fn householder<T: Scalar>(rows: usize, cols: usize, steps: usize) -> Self {
        Self::flops::<T>((0..steps).map(|j| 4 * (rows - j) * (cols - j)).sum())
    }

    /// A `rows × terms` matrix times a `terms × cols` one, on one worker.
    ///
    /// The left factor is read once. The right one is read again for each band of its blocks, and
    /// the destination for each block in a band, unless it fits beside the block in the cache.
    pub(crate) fn product<T: Scalar>(blocking: Blocking, rows: usize, terms: usize, cols: usize) -> Self {
        let (block_rows, block_terms) = blocking.block_shape::<T>(rows, terms);
        let room = blocking.cache_bytes() / 4 / size_of::<T>();
        let passes = |words: usize, blocks: usize| if words <= room { 1 } else { blocks };
        Self::flops::<T>(2 * rows * terms * cols)
            + Self::read(rows * terms)
            + Self::read(terms * cols * passes(terms * cols, rows.div_ceil(block_rows)))
            + Self::write(rows * cols * passes(rows.min(block_rows) * cols, terms.div_ceil(block_terms)))
    }

    /// The same work on data that is in cache already.
    pub(crate) fn cached(self) -> Self {
        Self { words: 0, ..self }
    }

    /// Roughly the time it takes, in flops, for deciding how many workers to use.
    pub(crate) fn weight(self) -> u64 {
        self.flops + FLOPS_PER_WORD * self.words
    }
}

impl Add for Cost {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            flops: self.flops + other.flops,
            words: self.words + other.words,
            shared_words: self.shared_words + other.shared_words,
        }
    }
}

impl AddAssign for Cost {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
