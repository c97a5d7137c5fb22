//! What each route to the SVD should cost, as the flops that a large matrix product would do in that time.
//!
//! The numbers are fitted to the times of the benchmark `svd-race`, which also checks the choices that follow from them.

use rqrcp_kernels::Scalar;

use super::{Machine, Route};

/// The passes that the iteration adds once its goal is met, if they would give full accuracy.
pub(crate) const EXTRA_PASSES: usize = 12;

/// Given only a rank, a pivoted QR keeps so many more rows. They cost little, and make small problems exact.
pub(crate) const SPARE_ROWS: usize = 32;

/// The bidiagonal reduction takes so many bytes of columns at a time, which stay in the first cache.
pub(crate) const GROUP_BYTES: usize = 16 << 10;

/// Workers share its passes in slabs of at least so many words, and at most so many slabs. Each gives a partial sum, so
/// they depend on the shape alone.
pub(crate) const SLAB_WORDS: usize = 1 << 15;
pub(crate) const MOST_SLABS: usize = 24;

/// Its reflections are applied so many together.
pub(crate) const REFLECTIONS: usize = 32;

/// The rows that are read at a time to be widened, so that they stay in the first cache.
pub(crate) const WIDENED_ROWS: usize = 32;

/// Jacobi's method takes the columns in groups of so many, of which two stay in cache.
pub(crate) const JACOBI_GROUP: usize = 16;

/// Reading an entry from memory takes as long as so many flops, and writing it to fresh memory as long as so many.
const READING: f64 = 24.0;
const WRITING: f64 = 96.0;

/// Centring an entry of a dense matrix, in a copy, takes as long as so many more.
const CENTRING: f64 = 64.0;

/// Iteration usually takes about so many passes to meet its goal, and so many if it goes on to full accuracy.
const PASSES: f64 = 7.0;
const EAGER_PASSES: f64 = 11.0;

/// A route may take so many bytes, or as many as iteration would if that is more.
const SPARE_BYTES: f64 = 256e6;

/// Below this cost the pivoted QR is always taken, since it loses no digits.
const TRIFLING: f64 = 2e7;

/// What to find.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    /// The most values that are wanted. The plan's limits may leave fewer.
    pub(crate) rank: usize,
    pub(crate) oversampling: usize,
    pub(crate) accuracy: f64,
    /// Whether to go on to full accuracy where that is cheap.
    pub(crate) is_eager: bool,
    pub(crate) max_passes: usize,
}

impl Goal {
    /// The vectors in a block of the iteration: 8 more than the rank and the oversampling.
    pub(crate) fn block(self) -> usize {
        self.rank.saturating_add(self.oversampling).saturating_add(8)
    }

    /// Whether a space of this dimension leaves room beyond a basis of four blocks.
    pub(crate) fn fits_within(self, dimension: usize) -> bool {
        self.block().saturating_mul(5) <= dimension
    }

    /// The most vectors in a basis for such a space. Narrow blocks would restart too often with only four.
    pub(crate) fn capacity(self, dimension: usize) -> usize {
        (4 * self.block()).max(96.min(dimension - self.block()))
    }
}

/// The rank to which the search for that of a sparse matrix goes at first, and its growth each time that is too low. A search
/// to a high rank takes wide blocks, whose memory would be several times that of a low one's iteration.
pub(crate) const FIRST_SEARCH: usize = 32;
pub(crate) const SEARCH_GROWTH: usize = 3;

/// Above this rank, a pass that may lower it is repaid by the narrower blocks of the iteration.
pub(crate) const SHARPENED_RANK: usize = 8;

/// Whether a QR before the bidiagonal reduction repays. Its flops are some four times as fast.
pub(crate) fn repays_first_qr(rows: usize, cols: usize) -> bool {
    4 * rows > 5 * cols
}

/// The bands of rows whose sums give the means. A large team needs some, and their sums are small beside one column.
pub(crate) fn mean_bands(rows: usize, cols: usize) -> usize {
    (rows / cols.saturating_mul(8).max(4096)).clamp(1, 48)
}

/// That of the Gram matrix of a dense matrix. It takes twice as long if it `is_widened` to double precision.
pub(crate) fn dense_gram(rows: usize, cols: usize, is_widened: bool) -> f64 {
    rows as f64 * cols as f64 * (1.3 * rows.min(cols) as f64 + 40.0) * if is_widened { 2.0 } else { 1.0 }
}

/// That of a sparse one, whose short lines have these `lengths`. Each term takes 100 flops.
pub(crate) fn sparse_gram(lengths: impl Iterator<Item = usize>) -> f64 {
    50.0 * lengths.map(|len| (len as f64 + 1.0).powi(2)).sum::<f64>()
}

#[derive(Clone, Copy)]
pub(crate) struct Costs {
    machine: Machine,
    /// The longer and the shorter side.
    long: f64,
    short: f64,
    /// The rows that a pivoted QR would leave for the core.
    depth: f64,
    /// That of a product with one vector, and that of the Gram matrix if it is to be had.
    product: f64,
    gram: Option<f64>,
    /// What centring adds to each pass.
    centring: f64,
    /// The time of a flop in double precision, in which every core is decomposed.
    double: f64,
    is_dense: bool,
    spare_words: f64,
}

/// That of the dense SVD of a core. Much of it is not in matrix products.
pub(crate) fn of_core(rows: usize, cols: usize) -> f64 {
    core(rows as f64, cols as f64)
}

fn core(rows: f64, cols: f64) -> f64 {
    (10.0 * rows + 3.0 * cols + 3000.0) * cols * cols
}

impl Costs {
    /// For a matrix of this shape that stores so many `entries` if it is sparse, and whose Gram matrix may have a cost.
    pub(crate) fn new<T: Scalar>(
        machine: Machine,
        [rows, cols]: [usize; 2],
        [is_dense, is_centred]: [bool; 2],
        entries: Option<usize>,
        gram: Option<f64>,
    ) -> Self {
        let (long, short) = (rows.max(cols) as f64, rows.min(cols) as f64);
        let product =
            entries.map_or(2.0 * long * short, |entries| 16.0 * entries as f64 + 256.0 * (long + short));
        let centring = if is_dense && is_centred { CENTRING * long * short } else { 0.0 };
        let (gram, double) =
            (gram.filter(|_| machine.allows(Route::GramSvd)), (8 / size_of::<T::Real>()) as f64);
        Self {
            machine,
            long,
            short,
            depth: short,
            product,
            gram,
            centring,
            double,
            is_dense,
            spare_words: spare_words::<T>(),
        }
    }

    /// Foresees how far a QR must go for vectors within some `angle`, from the `diagonal` of one that has met its limits.
    pub(crate) fn learn_decay(&mut self, diagonal: &[f64], angle: f64) {
        let count = diagonal.len();
        if count >= 4 {
            let decay = (diagonal[count / 2] / diagonal[count - 1]).ln().max(0.0) / (count / 2) as f64;
            self.depth = self.short.min(count as f64 + (10.0 / angle).ln() / decay);
        }
    }

    pub(crate) fn rule_out(&mut self, route: Route) {
        self.gram = self.gram.filter(|_| route != Route::GramSvd);
    }

    /// Whether to look for the rank that the limits come to. Without that there is no iterating.
    pub(crate) fn repays_search(&self, goal: Goal) -> bool {
        let few = Goal { rank: goal.rank.min(16), ..goal };
        few.fits_within(self.short as usize) && self.budget(few) > 2.0 * self.of_iteration(few)
    }

    /// The rank at which a search may stop, since iteration would not be chosen for one so high.
    pub(crate) fn futile_rank(&self, goal: Goal) -> usize {
        let is_useful = |&rank: &usize| {
            let goal = Goal { rank, ..goal };
            goal.fits_within(self.short as usize) && self.of_iteration(goal) < self.budget(goal)
        };
        (1..=goal.rank).rfind(is_useful).map_or(1, |rank| rank + 1)
    }

    /// The routes to try before the pivoted QR, which always works.
    pub(crate) fn routes(&self, goal: Goal, is_rank_known: bool) -> Vec<Route> {
        let goal =
            if is_rank_known { goal } else { Goal { rank: goal.rank.min(self.short as usize / 4), ..goal } };
        let iteration =
            (is_rank_known && goal.fits_within(self.short as usize) && self.machine.allows(Route::KrylovSvd))
                .then(|| self.of_iteration(goal));
        let mut routes: Vec<(Route, f64)> =
            [(Route::GramSvd, self.of_gram(goal)), (Route::KrylovSvd, iteration)]
                .into_iter()
                .filter_map(|(route, cost)| Some((route, cost?)))
                .filter(|&(_, cost)| self.of_qr(goal).is_none_or(|qr| cost < qr && qr > TRIFLING))
                .collect();
        routes.sort_by(|a, b| a.1.total_cmp(&b.1));
        routes.into_iter().map(|(route, _)| route).collect()
    }

    /// The cost of the cheapest other route. Iteration gives up when it has spent that, and so at most doubles it.
    pub(crate) fn budget(&self, goal: Goal) -> f64 {
        self.of_gram(goal).into_iter().chain(self.of_qr(goal)).fold(f64::INFINITY, f64::min)
    }

    /// That of one pass of the iteration, with making its result orthonormal.
    pub(crate) fn of_pass(&self, goal: Goal) -> f64 {
        let block = goal.block() as f64;
        (block + READING / 2.0) * self.product
            + self.centring
            + (self.long + self.short) / 2.0 * block * (16.0 * block + 8.0 * WRITING)
    }

    fn of_iteration(&self, goal: Goal) -> f64 {
        let block = goal.block() as f64;
        let passes = if goal.is_eager { EAGER_PASSES } else { PASSES };
        passes * self.of_pass(goal)
            + [2.0, 3.0, 4.0].map(|blocks| self.of_square_core(blocks * block)).iter().sum::<f64>()
    }

    fn of_square_core(&self, order: f64) -> f64 {
        self.double * core(order, order)
    }

    fn of_gram(&self, goal: Goal) -> Option<f64> {
        let (Self { long, short, product, .. }, rank) = (*self, goal.rank as f64);
        let vectors = (rank + READING / 2.0) * product
            + long * rank * (8.0 * rank + 2.0 * WRITING)
            + self.of_square_core(rank);
        let is_worth = 2.0 * rank <= short && self.affords(goal, 10.0 * short * short);
        Some(self.gram.filter(|_| is_worth)? + 2.0 * self.centring + self.of_square_core(short) + vectors)
    }

    /// Whether the pivoted QR is to be had where no other route is accurate enough.
    pub(crate) fn allows_copy(&self, goal: Goal) -> bool {
        self.is_dense || self.affords(goal, self.long * self.short)
    }

    /// None if the matrix is not to be copied.
    fn of_qr(&self, goal: Goal) -> Option<f64> {
        let (Self { long, short, depth, .. }, rank) = (*self, goal.rank as f64);
        let qr = long * short * (3.0 * WRITING + 4.0 * depth) - 2.0 * (long + short) * depth * depth
            + 4.0 / 3.0 * depth.powi(3);
        let vectors = long * rank * (4.0 * depth + WRITING) + 4.0 * (short - depth) * depth * depth;
        let words = long * short + 10.0 * depth * depth;
        let may_copy =
            if self.is_dense { self.affords(goal, words) } else { qr + core(depth, depth) < TRIFLING };
        (may_copy && self.machine.allows(Route::PivotedSvd))
            .then(|| 1.5 * qr + self.centring + self.of_square_core(depth) + vectors)
    }

    fn affords(&self, goal: Goal, words: f64) -> bool {
        words <= self.spare_words.max(words_of_iteration(goal, self.long + self.short))
    }
}

/// The words that any route may take.
pub(crate) fn spare_words<T>() -> f64 {
    SPARE_BYTES / size_of::<T>() as f64
}

/// About those that iteration takes, on a matrix with so many rows and columns together.
pub(crate) fn words_of_iteration(goal: Goal, sides: f64) -> f64 {
    6.0 * sides * goal.block().max(24) as f64
}
