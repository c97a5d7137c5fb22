//! The method, the block size, and the routes to a block's pivots and its panel.

use rqrcp_kernels::householder::has_few_rows;
use rqrcp_kernels::selection::BATCH;
use rqrcp_kernels::{Scalar, Simd};

use super::{Machine, Route};
use crate::Method;

/// The rows of a sample beyond its pivots. It is the paper's own `p`.
pub(crate) const PADDING: usize = 8;

/// Two lengths within this factor are about the same. A random sample misjudges lengths by more.
pub(crate) const SLACK: f64 = 1.15;

/// The least and the most of a long list that is drawn at random, as shares.
pub(crate) const DRAWN_SHARES: [f64; 2] = [0.125, 0.75];

/// A block is steep if its last pivot is below this share of its first. What is left of a column then depends on just
/// which pivots came before, so the norms that a list goes by are soon out of date, and a tournament is of little use.
pub(crate) const STEEP: f64 = 0.1;

/// Rows that together have this share of a pivot's length change it by under 1%, and can be left out of a ranking.
pub(crate) const LIGHT: f64 = 0.125;

/// The rows of a tall matrix are sampled in runs of so many, which fill cache lines.
pub(crate) const SAMPLED_RUN: usize = 8;

/// The columns of a tall matrix that are tested first for being far from parallel. Most matrices that fail do so there.
pub(crate) const FIRST_TESTED: usize = 16;

/// The rows that a match of CARRQR copies at a time, so that they stay in cache: for a Gram matrix, and for a QR, which
/// has a triangle to factor with each band.
pub(crate) const MATCH_GRAM_BAND: usize = 128;
pub(crate) const MATCH_QR_BAND: usize = 512;

/// The pivots to take at a time: the paper's `b`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Widths {
    /// Where choosing them takes a sample or a long list.
    pub(crate) narrow: usize,
    /// Where the longest columns will do.
    pub(crate) wide: usize,
}

impl Machine {
    /// The widths for a `method`, and the widest block that it takes.
    ///
    /// Against the update of a matrix of order `n`, choosing and factoring a panel costs in proportion to
    /// `b/n`, and moving the matrix in proportion to its element's size over `b`. The sum is least where
    /// `b` goes as the root of `n` over that size. Twice the cost of choosing makes it `√2` times narrower.
    pub(crate) fn widths<T: Scalar>(self, method: Method, [rows, cols, rank]: [usize; 3]) -> (Widths, usize) {
        let (short, long) = (rows.min(cols) as f64, rows.max(cols) as f64);
        let order = (short * long.min(4.0 * short) * rank as f64).cbrt();
        // A block fills whole cache lines. It needs more of them once the matrix is far out of cache, and
        // AVX-512 outruns the caches sooner.
        let unit = (64 / size_of::<T>()).max(8);
        let caches = if self.backend.simd() == Simd::Avx512 { 1.0 } else { 8.0 };
        let is_near = short * long * size_of::<T>() as f64 <= caches * self.blocking.cache_bytes() as f64;
        let least = if is_near { 16 } else { 24 };
        let width = |square: f64| {
            let best = (square * order / size_of::<T>() as f64).sqrt();
            // A little more than one run of the tile's terms would cost it a second.
            let best = if (64.0..96.0).contains(&best) { (best / 32.0).round() * 32.0 } else { best };
            ((best / unit as f64).round() as usize * unit).clamp(least, 128).next_multiple_of(unit)
        };
        // A method that only reads the matrix gets half the flops out of each pass over it. And a matrix that outgrows the
        // shared cache costs up to twice as much to move, since all cores share the path to memory.
        let own = width(if method.only_reads() { 10.0 } else { 5.0 });
        let (narrow, wide) = (own.max(width(5.0 * (order / 3000.0).min(2.0)).min(96)), width(10.0));
        let listed = if self.takes_whole_gram::<T>(rows, cols) { cols } else { wide };
        (Widths { narrow, wide }, if method == Method::Hybrid { listed } else { narrow })
    }

    /// What [`Method::Auto`] stands for, when the first `rank` columns are wanted.
    pub(crate) fn fastest_method<T: Scalar>(self, rows: usize, cols: usize, rank: usize) -> Method {
        // The hybrid method has a faster kernel, if it is to finish all of a few rows.
        let finishes_few_rows = rank == rows && has_few_rows::<T>(rows, cols);
        // Starting on blocks has fixed costs too, and a sketch costs as much as three of classical pivoting's passes.
        if self.takes(Route::SmallKernel, is_small::<T>(rows, cols, 3.5)) || (rank <= 3 && !finishes_few_rows)
        {
            Method::QrcpUnblocked
        } else if 4 * rank <= rows.min(cols) {
            Method::Trqrcp
        } else {
            Method::Hybrid
        }
    }

    /// Beyond 512 KiB, the costs of workers and phases are lost in the arithmetic. Up to 48 KiB, the kernel is even faster
    /// than a route that `could_do_less`, by stopping at a limit or by keeping no norms.
    pub(crate) fn takes_small_kernel<T>(self, words: usize, could_do_less: bool) -> bool {
        self.takes(
            Route::SmallKernel,
            words <= if could_do_less { 48 << 10 } else { 512 << 10 } / size_of::<T>(),
        )
    }

    /// Whether a factor of so many `words` is formed on the calling thread, a column at a time. Workers and blocks take 5 µs to set up.
    pub(crate) fn forms_directly<T>(self, words: usize) -> bool {
        self.takes(Route::SmallKernel, words <= (16 << 10) / size_of::<T>())
    }

    /// Blocks cost twice as much to choose and to factor, unless their columns are nearly orthogonal. With few rows they
    /// also end early, and then cost up to five times as much.
    pub(crate) fn takes_kernel_finish<T: Scalar>(
        self,
        rows: usize,
        cols: usize,
        is_orthogonal: bool,
    ) -> bool {
        let is_small = is_small::<T>(rows, cols, if is_orthogonal { 1.0 } else { 2.0 });
        let are_few = has_few_rows::<T>(rows, cols) && (!is_orthogonal || rows * T::PARTS <= 8);
        self.takes(Route::KernelFinish, is_small || are_few)
    }

    /// It seldom proves enough pivots unless the last block's were nearly orthogonal.
    pub(crate) fn tries_short_list(self, is_orthogonal: bool) -> bool {
        self.takes(Route::ShortList, is_orthogonal)
    }

    pub(crate) fn takes_whole_gram<T>(self, rows: usize, cols: usize) -> bool {
        rows >= cols && self.takes(Route::WholeGram, is_tall::<T>(rows, cols))
    }

    /// The entrants to a tournament for the long list, or none. Most columns of a wide matrix are never chosen, so the
    /// choice is worth a quarter of the update's time, or as much as passes over 2¹⁶ words in cache take.
    /// The passes read only so many of the `rows` as are `ranked`.
    pub(crate) fn list_entrants(self, rows: usize, ranked: usize, cols: usize) -> usize {
        let entrants = ((cols / 8).saturating_mul(rows).max(1 << 16) / ranked.max(1)).min(cols);
        if self.takes(Route::ListTournament, is_wide(rows, cols)) { entrants } else { 0 }
    }

    /// The rows on which to rank a list for so many `pivots`, if they are a sixteenth or less of all.
    pub(crate) fn rows_to_rank(self, rows: usize, pivots: usize) -> Option<usize> {
        let count = rows_to_rank(pivots);
        (rows >= count && self.takes(Route::SomeRows, rows >= 16 * count)).then_some(count)
    }

    /// The most leading rows on which to rank a list for so many `pivots`. With over half, the panel's extra work is not repaid.
    pub(crate) fn most_heavy_rows(self, rows: usize, pivots: usize) -> Option<usize> {
        let most = if self.takes(Route::HeavyRows, false) { rows } else { rows / 2 };
        (pivots < most && self.allows(Route::HeavyRows)).then_some(most)
    }

    /// The rows into which a matrix is folded before it meets an `Ω` of some `height`, if they are at most half of all.
    pub(crate) fn folded_rows(self, rows: usize, height: usize) -> Option<usize> {
        let folded = (rows / 8).min(2048).max(height.saturating_mul(8));
        (rows >= folded && self.takes(Route::Fold, rows / 2 >= folded)).then_some(folded)
    }

    /// Choosing `count` pivots by passes that read fewer than 600000 words in all is quicker than a round.
    pub(crate) fn holds_sample_tournament(self, rows: usize, cols: usize, count: usize) -> bool {
        let are_many =
            2 * cols >= 3 * group_len(rows, count) && (rows * count).saturating_mul(cols) >= 600_000;
        self.takes(Route::SampleTournament, are_many)
    }

    /// The passes are bound by the cache. But scores in single precision must be computed afresh whenever they shrink a
    /// few hundred times, which does not pay if a block's pivots `fall` that far. It matters on many workers, which wait for the passes.
    pub(crate) fn passes_in_single(self, fall: f64) -> bool {
        self.takes(Route::SinglePasses, fall >= 0.01)
    }

    /// Whether a panel is too short to share, or to repay reconstructing its reflections.
    pub(crate) fn takes_householder_panel(self, rows: usize, width: usize) -> bool {
        self.takes(Route::HouseholderPanel, rows < (3 * width).max(64))
    }
}

/// Whether pivoting a column at a time costs less than the fixed costs of blocks, taken so many `times`.
fn is_small<T: Scalar>(rows: usize, cols: usize, times: f64) -> bool {
    rows as f64 * cols as f64 <= times * if T::IS_COMPLEX { 88.0 * 88.0 } else { 112.0 * 112.0 }
}

/// Whether one Gram matrix of all the columns fits in any cache, and repays the serial work of factoring it.
pub(super) fn is_tall<T>(rows: usize, cols: usize) -> bool {
    rows / 64 >= cols && cols <= ((512 << 10) / size_of::<T>()).isqrt()
}

/// Whether few of the columns can become pivots.
fn is_wide(rows: usize, cols: usize) -> bool {
    cols / 4 >= rows
}

/// The columns that a Gram matrix can rank for a thirtieth of the flops of updating all `cols` with `width`
/// reflections. Fewer than two for each pivot would leave too little choice.
pub(crate) fn long_list(cols: usize, width: usize) -> usize {
    (width.saturating_mul(cols) / 8).isqrt().max(width.saturating_mul(2)).next_multiple_of(8).min(cols)
}

/// How much longer than a pivot a column must be to end a block there, with so many pivots `lost`. A matrix's worst ranks
/// are at the ends of blocks whose list has run out, and that is also where ending one wastes least.
pub(crate) fn worthwhile_excess(lost: usize) -> f64 {
    1.4 + lost as f64 / 20.0
}

/// The columns on a short list. With few rows, each pivot takes much off every column, so it needs others to turn to.
pub(crate) fn short_list(rows: usize, cols: usize, width: usize) -> usize {
    if is_wide(rows, cols) && rows < 8 * width { long_list(cols, width) } else { width }
}

/// How many of `count` pivots to keep, so that their block ends at a multiple of 8 and columns stay aligned to vectors.
/// That gains 3%, and is not worth more than a seventh of the block, since one that ends early undoes it.
pub(crate) fn aligned_block(rows: usize, done: usize, count: usize) -> usize {
    let aligned = ((done + count) / 8 * 8).saturating_sub(done);
    if rows > 64 && 7 * aligned > 6 * count { aligned } else { count }
}

/// Whether a panel should put its own columns in order as it reads them. The `done` rows above it then move twice.
pub(crate) fn panel_orders_itself(rows: usize, done: usize) -> bool {
    rows > 8 * done
}

/// The rows that show whether so many `cols` are far from parallel.
pub(crate) fn rows_to_judge(cols: usize) -> usize {
    (4 * cols).max(16 * SAMPLED_RUN)
}

/// The rows that rank a list for so many `pivots`, and give their lengths to within about a quarter.
pub(crate) fn rows_to_rank(pivots: usize) -> usize {
    32 * pivots.max(SAMPLED_RUN)
}

/// The columns in a group of a tournament for `count` pivots. With 8192 words, a pass outweighs the other work for a pivot.
pub(crate) fn group_len(rows: usize, count: usize) -> usize {
    (4 * count).max(8192 / rows.max(1)).max(2 * BATCH).next_multiple_of(BATCH)
}

/// The winners that each of some `groups` sends on: half of `count`, or less if they are many, since all will have some.
pub(crate) fn group_winners(groups: usize, count: usize) -> usize {
    (2 * count / groups).clamp(count.div_ceil((groups / 8 + 1).clamp(2, 4)), count)
}

/// The rows in a band of TSQR. Each band has a fixed cost, so they grow once there are 48 for a large team, up to the
/// 384 KiB that any second-level cache holds.
pub(crate) fn tsqr_band<T>(rows: usize, width: usize) -> usize {
    (rows / 48).min((384 << 10) / (width * size_of::<T>()).max(1)).max(8 * width).max(384)
}

/// The columns that one call of the user's sketch is given, of a `rows × cols` matrix. There are about a hundred
/// calls for a team to share, unless each would then have under 2¹⁴ entries. It is an estimate, and not measured.
pub(crate) fn own_sketch_width(rows: usize, cols: usize) -> usize {
    cols.div_ceil(96).max((1 << 14) / rows.max(1)).next_multiple_of(8).max(8)
}

/// The columns that are copied at a time for that sketch, where they do not lie side by side. Likewise an estimate.
pub(crate) const OWN_SKETCH_BATCH: usize = 192;

/// The columns of rounding error that are tried first, to see whether the plain bound on their entries will do.
pub(crate) const TRIED_SUSPECTS: usize = 16;

/// Whether the fuller bound can pay for so many `suspects`. It costs about as much as applying the `reflections` to half as many columns.
pub(crate) fn may_spread_errors(suspects: usize, reflections: usize) -> bool {
    suspects >= (2 * reflections).max(TRIED_SUSPECTS)
}
