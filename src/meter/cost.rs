//! The cost model: what each kind of operation counts as.
//!
//! Fast memory is one worker's second-level cache. A word is one element, and it counts when it is
//! loaded into fast memory and again when it is written back. `docs/communication.md` has the
//! model in full.

use crate::tuning;
use crate::tuning::cache_words;
use std::ops::{Add, AddAssign};

use rqrcp_kernels::householder::has_few_rows;
use rqrcp_kernels::product::{Blocking, TILE_COLS, has_narrow_gram};
use rqrcp_kernels::{Backend, Scalar};

/// Memory moves in lines of this many bytes.
const LINE_BYTES: usize = 64;

/// The words that move when `len` consecutive ones are used.
pub(crate) fn whole_lines<T>(len: usize) -> usize {
    len.next_multiple_of(LINE_BYTES / size_of::<T>())
}

/// The work of an operation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cost {
    pub(crate) flops: u64,
    pub(crate) words: u64,
    pub(crate) shared_words: u64,
}

impl Cost {
    /// As many operations on elements as the product of some `factors`, which may not fit a `usize`. One on complex
    /// elements counts as four flops.
    pub(crate) fn flops<T: Scalar>(factors: impl AsRef<[usize]>) -> Self {
        let each: u64 = if T::IS_COMPLEX { 4 } else { 1 };
        Self {
            flops: factors.as_ref().iter().fold(each, |count, &factor| count.saturating_mul(factor as u64)),
            ..Self::default()
        }
    }

    /// This, so many times.
    pub(crate) fn times(self, count: usize) -> Self {
        let [flops, words, shared_words] =
            [self.flops, self.words, self.shared_words].map(|each| each * count as u64);
        Self { flops, words, shared_words }
    }

    /// Words that are loaded and not changed.
    pub(crate) fn read(words: usize) -> Self {
        Self { words: words as u64, ..Self::default() }
    }

    /// Words that are loaded, changed, and written back. Overwriting loads them too.
    pub(crate) fn write(words: usize) -> Self {
        Self::read(words).times(2)
    }

    /// Words that a worker reads after another has written them.
    pub(crate) fn shared(words: usize) -> Self {
        Self { shared_words: words as u64, ..Self::default() }
    }

    /// One pass over some words, with a multiplication and an addition for each.
    pub(crate) fn pass<T: Scalar>(words: usize) -> Self {
        Self::flops::<T>([2, words]) + Self::read(words)
    }

    /// Householder QR of the first `steps` columns of a matrix, in flops.
    pub(crate) fn householder<T: Scalar>(rows: usize, cols: usize, steps: usize) -> Self {
        (0..steps).map(|j| Self::flops::<T>([4, rows - j, cols - j])).fold(Self::default(), Add::add)
    }

    /// The words of QR a column at a time. The matrix moves once, and again for each column while the cache cannot hold what is left.
    pub(crate) fn column_passes<T>(blocking: Blocking, rows: usize, cols: usize) -> Self {
        let left = (0..rows.min(cols)).map(|j| (rows - j) * (cols - j));
        left.map(|words| Self::write(words).if_evicted::<T>(blocking, words))
            .fold(Self::write(rows * cols), Add::add)
    }

    /// The flops of the kernel that pivots and factors a whole matrix. It computes every norm outright
    /// if there are few rows.
    pub(crate) fn pivoted_kernel<T: Scalar>(rows: usize, cols: usize) -> Self {
        let passes = if has_few_rows::<T>(rows, cols) { rows + 1 } else { 0 };
        Self::householder::<T>(rows, cols, rows.min(cols)) + Self::flops::<T>([passes, rows, cols])
    }

    /// That kernel as a whole call: the norms and the reflections, on a matrix that is loaded and written back once.
    pub(crate) fn small_kernel<T: Scalar>(rows: usize, cols: usize) -> Self {
        Self::flops::<T>([2, rows, cols]) + Self::pivoted_kernel::<T>(rows, cols) + Self::write(rows * cols)
    }

    /// A `rows × terms` matrix times a `terms × cols` one, on one worker.
    ///
    /// The left factor is read once. The right one is read again for each band of its blocks, and
    /// the destination for each block in a band, unless it fits beside the block in the cache.
    pub(crate) fn product<T: Scalar>(blocking: Blocking, rows: usize, terms: usize, cols: usize) -> Self {
        let (block_rows, block_terms) = blocking.block_shape::<T>(rows, terms);
        let (room, bands) = (cache_words::<T>(blocking) / 4, rows.div_ceil(block_rows));
        let passes = |words: usize, blocks: usize| if words <= room { 1 } else { blocks };
        Self::flops::<T>([2, rows, terms, cols])
            + Self::read(rows * terms)
            + Self::read(terms * cols).times(passes(terms * cols, bands))
            + Self::write(rows * cols).times(passes(rows.min(block_rows) * cols, terms.div_ceil(block_terms)))
            + Self::packing::<T>(blocking, rows * terms, rows / bands.max(1) * block_terms, cols)
    }

    /// The flops in the upper triangle of `Aᴴ·A`.
    pub(crate) fn gram<T: Scalar>(rows: usize, cols: usize) -> Self {
        Self::flops::<T>([rows, cols, cols + 1])
    }

    /// The words that `Aᴴ·A` moves. It takes a band of rows at a time, and packs it unless `A` is narrow.
    pub(crate) fn gram_words<T: Scalar>(
        backend: Backend,
        blocking: Blocking,
        rows: usize,
        cols: usize,
    ) -> Self {
        let (words, band) = (rows * cols, rows.min(blocking.block_shape::<T>(usize::MAX, rows).1) * cols);
        if has_narrow_gram::<T>(backend, cols) {
            Self::read(words) + Self::rereading::<T>(blocking, words, band, cols)
        } else {
            Self::read(words) + Self::packing::<T>(blocking, words, band, cols)
        }
    }

    /// What it adds to pack `words`, a `block` of them at a time, and to multiply them by `cols` columns.
    /// It is nothing while a block and its source fit in the cache together.
    fn packing<T>(blocking: Blocking, words: usize, block: usize, cols: usize) -> Self {
        Self::write(words).if_evicted::<T>(blocking, 2 * block)
            + Self::rereading::<T>(blocking, words, block, cols)
    }

    /// A packed `block` that exceeds the cache is read again for each tile of the `cols` columns.
    pub(crate) fn rereading<T>(blocking: Blocking, words: usize, block: usize, cols: usize) -> Self {
        Self::read(words).times(cols.div_ceil(TILE_COLS)).if_evicted::<T>(blocking, block + block / 8)
    }

    /// These words, if the `working_set` that is used between two visits to them pushes them out of the
    /// cache. A cache is not fully associative, so that begins before it is full.
    #[inline(never)]
    pub(crate) fn if_evicted<T>(self, blocking: Blocking, working_set: usize) -> Self {
        let fullness = working_set as f64 / cache_words::<T>(blocking).max(1) as f64;
        let share = ((fullness - 0.8) / 0.4).clamp(0.0, 1.0);
        Self { words: (share * self.words as f64) as u64, ..self }
    }

    /// What so many `workers` move to read a factor of some `words` that they have packed together. If the
    /// `working_set` evicts it, each task counts it anyway.
    pub(crate) fn shared_factor<T>(
        blocking: Blocking,
        words: usize,
        workers: usize,
        working_set: usize,
    ) -> Self {
        let all = Self::read(words).times(workers - 1);
        let counted = all.if_evicted::<T>(blocking, working_set).words;
        Self { flops: 0, words: all.words - counted, shared_words: all.words }
    }

    /// Roughly the time it takes, in flops, for deciding how many workers to use.
    pub(crate) fn weight(self) -> u64 {
        self.flops + tuning::FLOPS_PER_WORD * self.words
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_packed_gram_matrix_pays_for_its_copy() {
        // The cache holds a band of these matrices, but not its packed copy as well.
        let (backend, blocking) =
            (Backend::new(rqrcp_kernels::Simd::Scalar).unwrap(), Blocking::for_cache(112 << 10));
        let words = |cols| Cost::gram_words::<f64>(backend, blocking, 4096, cols).words;
        assert_eq!(words(32), 4096 * 32);
        assert_eq!(words(33), 3 * 4096 * 33);
    }
}
