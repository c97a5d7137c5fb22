//! The routes of least squares, and the effort that goes into refined columns.

use super::qr::is_tall;
use super::{Machine, Route};

/// With more right-hand sides than this, a residual in twice the precision costs more than the factorization.
pub(crate) const FEW_SIDES: usize = 16;

/// The columns of the equations for a shortest solution that are transposed together.
pub(crate) const TRANSPOSED_COLS: usize = 64;

/// The columns of `R⁻¹` that are solved for together, without the zeros above them.
pub(crate) const INVERTED_COLS: usize = 192;

/// The rows whose sizes one task measures, which then stay in the first cache.
pub(crate) const SIZED_ROWS: usize = 1024;

/// The rounds in which columns are chosen greedily, and the candidates in a round for each column that it is to choose.
pub(crate) const GREEDY_ROUNDS: usize = 12;
pub(crate) const GREEDY_CANDIDATES: usize = 8;

impl Machine {
    /// Whether to try for `R` alone, from a Gram matrix. `is_blocked` says that the method would take blocks from one anyway.
    pub(crate) fn tries_semi_normal<T>(self, rows: usize, cols: usize, is_blocked: bool) -> bool {
        rows >= cols && cols > 0 && self.takes(Route::SemiNormal, is_blocked && is_tall::<T>(rows, cols))
    }

    /// For one side, or a few of a well-conditioned matrix, refinement costs little beside the factorization.
    pub(crate) fn skips_refinement(self, sides: usize, is_ill_conditioned: bool) -> bool {
        self.takes(Route::Unrefined, sides > FEW_SIDES || (sides > 1 && is_ill_conditioned))
    }

    /// Forming `Q` costs as much as applying it to half as many sides as it has columns, and halves the cost of each.
    pub(crate) fn forms_q(self, sides: usize, rank: usize) -> bool {
        self.takes(Route::FormedQ, sides >= rank)
    }
}

/// The sides to solve for together: 512 KiB of them, which stay in cache, but two for each column of `A`, which is read each time.
pub(crate) fn sides_per_group<T>(rows: usize, cols: usize) -> usize {
    ((512 << 10) / size_of::<T>() / rows.max(1)).max(2 * cols).max(FEW_SIDES)
}

/// The rows of the sketch on which `count` of `rank` refined columns are chosen: `count` more than the rank. At a low rank
/// so few would miss too much, so there are twice as many more, up to 40.
pub(crate) fn sketch_rows(rank: usize, count: usize) -> usize {
    rank + count.max((2 * count).min(40))
}

/// The rounds of exchanges among `count` chosen columns. Each costs about 100·k³ flops, and together they may cost as much as one pivoted QR.
pub(crate) fn exchange_rounds(rows: usize, cols: usize, count: usize) -> usize {
    (rows * cols / (50 * count * count)).clamp(1, 8)
}
