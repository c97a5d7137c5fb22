//! Classical pivoting among a [`Shortlist`] of columns, which is what `auto` does on all but small matrices.
//!
//! The list's Gram matrix gives a block of pivots, and then serves to factor their panel. The last block
//! tells which list to try:
//!
//! - If its pivots were nearly orthogonal, the list is just the longest columns.
//!   Columns only shrink, so a pivot that is about as long as the list's rival is about the longest of all.
//! - Otherwise, or if that proves too few pivots, the list is longer and partly drawn at random. Its pivots
//!   are judged afterwards, by the [`TrailingNorms`].

use rqrcp_kernels::Scalar;
use rqrcp_kernels::cholesky::Cholesky;
use rqrcp_kernels::product::Rhs;

use super::norms::TrailingNorms;
use super::ranking::{by_gram, heavy_rows, of_scaled_copy, scale_for_squares};
use super::select::Selection;
use super::shortlist::Shortlist;
use super::{Pivoting, Pivots, tall};
use crate::Error;
use crate::meter::Phase;
use crate::plan::{Context, Plan};
use crate::qr::panel::Triangle;
use crate::qr::update::in_place::InPlace;
use crate::qr::update::{Block, Finished};
use crate::steps::permute::Swaps;
use crate::steps::sketch::Gaussian;
use crate::tuning;
use crate::tuning::Route;

pub(crate) struct Hybrid<'a> {
    plan: &'a Plan,
    norms: TrailingNorms,
    random: Gaussian,
    /// Whether the last block's pivots were about as orthogonal as random vectors are.
    is_orthogonal: bool,
    /// Whether it showed the need for a list of twice the usual length. The first block has one, since it matters most.
    needs_more_choice: bool,
    /// The share of the last long list's pivots that had been drawn. The next list draws as much.
    drawn_share: f64,
}

impl<'a> Hybrid<'a> {
    pub(crate) fn new(plan: &'a Plan, norms: TrailingNorms) -> Self {
        Self {
            plan,
            norms,
            random: plan.gaussian(),
            is_orthogonal: true,
            needs_more_choice: true,
            drawn_share: 0.5,
        }
    }

    /// The pivots that the longest columns prove to be good, if they fill half a block.
    fn by_short_list<T: Scalar>(
        &self,
        context: &mut Context<'_, T>,
        matrix: &mut InPlace<'_, T>,
        room: &Block,
    ) -> Option<Pivots<T>> {
        let (rows, cols) = (self.plan.rows - room.start, self.plan.cols - room.start);
        let is_one_block = cols <= self.plan.block && context.machine().takes_whole_gram::<T>(rows, cols);
        if is_one_block {
            let trailing = matrix.trailing(context, room.start);
            if !tall::looks_orthogonal(context, trailing, rows) {
                return None;
            }
        }
        let width = if is_one_block { cols } else { self.plan.widths.wide.min(cols) };
        let list = Shortlist::of_longest(
            &self.norms.as_slice()[room.start..],
            tuning::short_list(rows, cols, width),
        );
        let (most, trailing) = (width.min(room.len()), matrix.listed(context, room.start, &list.columns));
        let ranking =
            by_gram(context, Rhs::gather(trailing, &list.columns), most, list.rival / tuning::SLACK);
        (2 * ranking.order.len() >= most).then(|| {
            context.take(if is_one_block { Route::WholeGram } else { Route::ShortList });
            self.pivots(room, &list, Triangle::Cholesky(ranking))
        })
    }

    /// The best pivots in a list that is as long as [`tuning`] can afford.
    fn by_long_list<T: Scalar>(
        &mut self,
        context: &mut Context<'_, T>,
        matrix: &mut InPlace<'_, T>,
        room: &Block,
    ) -> Pivots<T> {
        context.take(Route::LongList);
        let (rows, cols) = (self.plan.rows - room.start, self.plan.cols - room.start);
        let len =
            (tuning::long_list(cols, self.plan.widths.narrow) << u8::from(self.needs_more_choice)).min(cols);
        let (most, offset) = (self.plan.widths.narrow.min(room.len()), self.random.uniform());
        let norms = &self.norms.as_slice()[room.start..];
        let list = if context.machine().list_entrants(rows, rows, cols) > len && context.processes.is_alone()
        {
            context.take(Route::ListTournament);
            let (trailing, some) =
                (matrix.trailing(context, room.start), Vec::from_iter((0..cols).step_by(cols.div_ceil(len))));
            let ranked = heavy_rows(context, Rhs::gather(trailing, &some), most).unwrap_or(rows);
            let selection = Selection {
                columns: trailing.block(..ranked, ..),
                norms,
                longest: self.norms.longest(),
                sample_norms: None,
                count: most,
                // It stops where a Gram matrix would, since the norms that judge a block have no more digits.
                least_share: 1000.0 * T::EPSILON,
                fall: self.norms.fall(),
            };
            let sizes = [context.machine().list_entrants(rows, ranked, cols), len];
            Shortlist::of_winners(&mut context.executor, &selection, sizes, self.drawn_share, offset)
        } else {
            Shortlist::new(norms, len, self.drawn_share, offset)
        };

        let trailing = matrix.listed(context, room.start, &list.columns);
        let (most, factor) = (most.min(list.columns.len()), scale_for_squares::<T>(self.norms.longest()));
        let ranking = if factor != 1.0 {
            context.take(Route::ScaledList);
            Triangle::Order(of_scaled_copy(context, trailing, &list.columns, factor, most))
        } else if let Some(heavy) = heavy_rows(context, Rhs::gather(trailing, &list.columns), most) {
            context.take(Route::HeavyRows);
            let Cholesky { order, r, .. } =
                by_gram(context, Rhs::gather(trailing.block(..heavy, ..), &list.columns), most, 0.0);
            Triangle::Estimate(order, r)
        } else {
            tall::rank_by_some_rows(context, trailing, &list.columns, norms, most).unwrap_or_else(|| {
                Triangle::Cholesky(by_gram(context, Rhs::gather(trailing, &list.columns), most, 0.0))
            })
        };
        // Only norms that were far off could leave no pivot at all.
        let ranking = if ranking.order().is_empty() { Triangle::Order(vec![0]) } else { ranking };
        let from_draws = ranking.order().iter().filter(|&&place| place >= list.longest).count();
        self.drawn_share =
            (from_draws as f64 / most as f64).clamp(tuning::DRAWN_SHARES[0], tuning::DRAWN_SHARES[1]);
        self.pivots(room, &list, ranking)
    }

    /// The block that a `ranking` of a `list` makes.
    fn pivots<T: Scalar>(&self, room: &Block, list: &Shortlist, ranking: Triangle<T>) -> Pivots<T> {
        let (rows, found) = (self.plan.rows - room.start, ranking.order().len());
        let count = if found < room.len() { tuning::aligned_block(rows, room.start, found) } else { found };
        let mut chosen: Vec<usize> =
            ranking.order()[..count].iter().map(|&place| list.columns[place]).collect();

        let swaps = if tuning::panel_orders_itself(rows, room.start) {
            Swaps::gathering(room.start, &mut chosen)
        } else {
            Swaps::bringing_forward(room.start, &std::mem::replace(&mut chosen, (0..count).collect()))
        };
        Pivots { block: room.start..room.start + count, swaps, known: Some(ranking.placed(chosen)) }
    }
}

impl<'m, T: Scalar> Pivoting<T, InPlace<'m, T>> for Hybrid<'_> {
    fn choose(
        &mut self,
        context: &mut Context<'_, T>,
        matrix: &mut InPlace<'m, T>,
        room: Block,
    ) -> Result<Pivots<T>, Error> {
        let (plan, processes) = (self.plan, context.processes);
        let ends = |is_orthogonal: bool| {
            plan.finishes_unblocked::<T>(processes, room.start, is_orthogonal)
                .then(|| Pivots::in_place(room.start..room.start))
        };
        if let Some(none) = ends(self.is_orthogonal) {
            return Ok(none);
        }
        context.enter(Phase::Select);
        let pivots = context
            .machine()
            .tries_short_list(self.is_orthogonal)
            .then(|| self.by_short_list(context, matrix, &room))
            .flatten()
            .or_else(|| ends(false))
            .unwrap_or_else(|| self.by_long_list(context, matrix, &room));
        self.norms.permute(&pivots.swaps);
        Ok(pivots)
    }

    fn reorder(&mut self, _: &mut Context<'_, T>, swaps: &Swaps) {
        self.norms.permute(swaps);
    }

    fn norms(&self) -> Option<&TrailingNorms> {
        Some(&self.norms)
    }

    fn downdate(&mut self, context: &mut Context<'_, T>, rows: &Finished<'_, T>) {
        let height = (self.plan.rows - rows.block.start) as f64;
        let keeps_its_share = |(i, &norm): (usize, &f64)| {
            tuning::SLACK * rows.r11[(i, i)].modulus() >= norm * (1.0 - i as f64 / height).sqrt()
        };
        self.is_orthogonal =
            self.norms.as_slice()[rows.block.clone()].iter().enumerate().all(keeps_its_share);
        let last = rows.block.len() - 1;
        let (pivot, whole) = (rows.r11[(last, last)].modulus(), self.norms.as_slice()[rows.block.end - 1]);
        self.norms.downdate(context, rows);
        // If a column that is left exceeds the last pivot by half of their fall, the list had run out.
        self.needs_more_choice = pivot < tuning::STEEP * whole
            || self.norms.longest() > pivot * tuning::SLACK.max(1.0 / self.norms.fall().sqrt());
    }

    fn refresh(&mut self, context: &mut Context<'_, T>, matrix: &mut InPlace<'m, T>, block: &Block) {
        self.norms.refresh(context, matrix, block);
    }
}
