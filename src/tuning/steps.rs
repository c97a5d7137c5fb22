//! How the parallel steps cut their work, and the routes of the update.

use std::ops::Range;

use rqrcp_kernels::product::TILE_COLS;

use super::{Machine, Route, cache_words};

/// A matrix with this many rows for each column is cut by rows.
pub(crate) const TALL: usize = 8;

/// A task is not cut finer than this many flops.
pub(crate) const SMALLEST_TASK: usize = 1 << 20;

/// Bands of rows are cut at multiples of this, which every tile's height divides.
pub(crate) const BAND_UNIT: usize = 32;

/// A task that only passes over its part of a matrix takes so many rows or columns.
pub(crate) const PASSED_LINES: usize = 256;

/// The rows of a result whose partial sums are added up at a time.
pub(crate) const SUMMED_ROWS: usize = 32;

/// The columns of `R` that processes put together at a time.
pub(crate) const SHARED_COLS: usize = 64;

/// The rows over which a norm is taken before such norms are combined.
pub(crate) const NORM_BAND: usize = 8192;

/// The tracked norms that a worker takes at a time, and the time to follow one, in flops.
pub(crate) const NORM_CHUNK: usize = 256;
pub(crate) const FLOPS_PER_NORM: usize = 400;

/// The time to draw a Gaussian number, in flops.
pub(crate) const FLOPS_PER_NUMBER: usize = 128;

/// The columns that Algorithm 2's step takes at a time, which stay in cache for its several passes.
pub(crate) const SWEPT_COLS: usize = 32;

/// A sweep's slabs are cut at multiples of the columns that the kernels take at once.
pub(crate) const SWEPT_UNIT: usize = 4;

/// The right-hand sides that a triangular solve takes together, so that short ones stay in cache.
pub(crate) const SOLVED_COLS: usize = 64 * TILE_COLS;

/// The rows that are transposed at a time, to be multiplied by `Q` from the right.
pub(crate) const TRANSPOSED_BAND: usize = 512;

/// The rows of a row-major matrix that are gathered at a time, so that the lines read and written stay in the first cache.
pub(crate) const GATHERED_ROWS: usize = 16;

/// A tile of a matrix that is formed as it is read has so many terms of each sum, and is so long the other way.
pub(crate) const TILE_TERMS: usize = 256;
pub(crate) const TILE_LENGTH: usize = 192;

/// The columns of a sparse or implicit matrix that are made dense at a time.
pub(crate) const FORMED_COLS: usize = 32;

/// The most entries in one sum of a sparse product, and the columns of it that stay in the first cache until they are stored.
pub(crate) const SPARSE_SEGMENT: usize = 1024;
pub(crate) const SPARSE_BATCH: usize = 64;

/// The tasks of a sparse product for each worker, so that one that is done early can help the others.
pub(crate) const SPARSE_TASKS: usize = 8;

/// The rows in a group of a Gram matrix that is not tall: one or two runs of the tile.
pub(crate) const GRAM_RUN: usize = 64;

/// Those in a group that is first divided by a triangle. Each group prepares the triangle anew, so none is very short.
pub(crate) const DIVIDED_BAND: usize = 256;

/// The columns in a slab of the update: as many as fit in half the cache, within these limits.
const SLAB_COLS: Range<usize> = 8 * TILE_COLS..24 * TILE_COLS;

/// On `w` workers, the next block of `b` columns and `m` rows takes `b²·(selection + panel + shared·m/w)` flops.
const SELECTION_FLOPS: f64 = 10_000.0;
const PANEL_FLOPS: f64 = 2200.0;
const SHARED_FLOPS: f64 = 8.0;

impl Machine {
    /// The inner products of a tall matrix are better shared out by rows.
    pub(crate) fn updates_by_slabs(self, rows: usize, cols: usize) -> bool {
        self.takes(Route::SlabUpdate, rows < TALL * cols)
    }

    /// Whether `Y` is so much smaller than the inner products that `T` should multiply it instead.
    pub(crate) fn merges_factor(self, rows: usize, cols: usize) -> bool {
        self.takes(Route::MergedFactor, 2 * rows <= cols)
    }

    /// The columns in a slab, and whether it stays in cache. If not, it has the most, over which to spread reading `Y` again.
    pub(crate) fn slab_cols<T>(self, rows: usize) -> (usize, bool) {
        let fit = self.blocking.cache_bytes() / 2 / size_of::<T>() / rows.max(1);
        if fit >= SLAB_COLS.start { (fit.min(SLAB_COLS.end), true) } else { (SLAB_COLS.end, false) }
    }

    /// The [`most_copies`] of a left factor, unless that route is forced or avoided.
    pub(crate) fn most_copies(self, width: usize, cols: usize) -> usize {
        let most = most_copies(width, cols);
        if self.takes(Route::CacheCopies, false) {
            most.max(3)
        } else if self.allows(Route::CacheCopies) {
            most
        } else {
            1
        }
    }

    /// If an update by `width` reflections is to look ahead: the workers that do, and the rows that the others go on with
    /// during selection and during the panel. The next block `selects` without the matrix, or else only factors its panel.
    pub(crate) fn look_ahead<T>(
        self,
        workers: usize,
        selects: bool,
        [rows, width, cols]: [usize; 3],
    ) -> Option<(usize, [usize; 2])> {
        let serial = if selects { SELECTION_FLOPS } else { 0.0 } + PANEL_FLOPS;
        let next_block =
            |ahead: usize| (width as f64).powi(2) * (serial + SHARED_FLOPS * (rows / ahead) as f64);
        let row_flops = 2.0 * width as f64 * cols as f64;
        let wanted = |ahead: usize| ((workers - ahead) as f64 * next_block(ahead) / row_flops) as usize;
        // Those ahead wait for their leader most of the time, so they are few, if there is enough to do meanwhile.
        let most = (workers / 3).max(1);
        let ahead = (1..most).find(|&ahead| wanted(ahead) <= rows / 2).unwrap_or(most);
        let updated = rows.saturating_sub(wanted(ahead)).max(width).next_multiple_of(BAND_UNIT);
        let postponed = rows.checked_sub(updated).filter(|&left| left > 0 && workers > 1)?;

        // Its extra steps are repaid if a large team would otherwise wait for seven million flops, and each worker has a
        // million to go on with.
        let repays = (width as f64).powi(2) * serial * (1.0 - 1.0 / workers as f64) >= 7e6
            && postponed as f64 * row_flops >= 1e6 * workers as f64
            && cols >= 8 * width;
        // The postponed rows are read twice. That moves more words only if a slab stays in cache, and a share does not.
        let moves_more =
            self.slab_cols::<T>(rows).1 && rows * cols / workers > cache_words::<T>(self.blocking);
        let first = if selects { postponed * 3 / 4 / BAND_UNIT * BAND_UNIT } else { 0 };
        self.takes(Route::LookAhead, repays && !moves_more).then_some((ahead, [first, postponed - first]))
    }
}

/// Whether the left factor of a product is thin and the result wide, so that it is packed once for all workers.
pub(crate) fn shares_left_factor(rows: usize, terms: usize, cols: usize) -> bool {
    rows.max(terms) < TALL * cols && 2 * rows.min(terms) <= cols
}

/// The most copies of such a factor. Packing takes as long as multiplying some 15 columns, so there is one for each 300.
/// Copies of a factor that is wider than any default block would take too much memory.
pub(crate) fn most_copies(width: usize, cols: usize) -> usize {
    if width <= 128 { 1 + cols / 300 } else { 1 }
}

/// The columns in that product's tasks, up to the `most`, if each worker has a `share` of them.
/// Each task reads the whole factor, so narrow ones are only for the end of a share that is much wider than it.
pub(crate) fn task_sizes(flops_per_column: usize, share: usize, width: usize, most: usize) -> Range<usize> {
    let tiles = if share >= 8 * width { 3 } else { 8 };
    (SMALLEST_TASK / flops_per_column.max(1)).max(tiles * TILE_COLS)..most
}

/// The fewest terms in a group of a long sum. It has four for each line along the result's longer `side`, so that the
/// partial sums are small beside the left factor. There are up to 192 groups, unless those would exceed 4096 terms.
pub(crate) fn least_group(side: usize, terms: usize) -> usize {
    side.saturating_mul(4).max((terms / 192).min(4096))
}

/// The number of such groups. It has many divisors. Most teams then divide them evenly and as they divide bands of rows,
/// so that the rows that a worker sums over are the ones that it goes on to update.
pub(crate) fn term_groups(side: usize, terms: usize) -> usize {
    match terms / least_group(side, terms).next_multiple_of(256) {
        few @ 0..24 => 1 << few.max(1).ilog2(),
        24..48 => 24,
        many => many / 48 * 48,
    }
}

/// Whether the norms of `cols` columns of a sparse `S − Y·W` come sooner from the Gram matrix of `Y` than by forming them.
pub(crate) fn measures_by_gram(cols: usize, reflections: usize) -> bool {
    cols > 8 * reflections
}

/// The pieces into which each of a few `groups` of terms is cut, so that all `workers` get the same number of tasks.
pub(crate) fn pieces_per_group(groups: usize, workers: usize, cols: usize) -> usize {
    let is_even = |pieces: &usize| (pieces * groups).is_multiple_of(workers);
    let pieces = if groups >= 4 * workers { 1 } else { (1..workers).find(is_even).unwrap_or(workers) };
    pieces.min(cols / (4 * TILE_COLS)).max(1)
}
