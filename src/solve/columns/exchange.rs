//! Exchanging chosen columns for other candidates, for as long as that lowers the error.
//!
//! Let `Z = Q·[R₁₁ R₁₂; 0 Ẑ]`, with the chosen columns first. Dropping chosen column `i` puts back one
//! row `w`: row `i` of `R₁₁⁻¹·[R₁₁ R₁₂]`, divided by the norm of row `i` of `R₁₁⁻¹`. Taking column `j` in
//! its place then changes the squared error by
//!
//! ```text
//! (‖w‖²·‖ẑⱼ‖² − ‖Ẑᴴ·ẑⱼ‖² − 2·Re(w̄ⱼ·w·Ẑᴴ·ẑⱼ)) / (‖ẑⱼ‖² + |wⱼ|²).
//! ```
//!
//! A few matrix products give that for every pair. Each round makes the best few exchanges, and
//! factors again to see whether they did help together.

use rqrcp_kernels::norms::norm;
use rqrcp_kernels::product::Lhs;
use rqrcp_kernels::{Mat, Scalar};

use crate::meter::Phase;
use crate::plan::{Context, Plan};
use crate::qr::factor_in_place;
use crate::solve::dense::mapped;
use crate::steps::solve::solve;
use crate::{Error, Method, tuning};

/// Improves the better of two choices among the first `candidates` columns of `z`. Returns the
/// columns, and the Frobenius norm of what they leave of `z`.
pub(super) fn improve<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    z: Mat<T>,
    candidates: usize,
    [first, second]: [Vec<usize>; 2],
) -> Result<(Vec<usize>, f64), Error> {
    let (z, count) = (compress(context, plan, z, candidates)?, first.len());
    let [first, second] = [Choice::new(context, plan, &z, first)?, Choice::new(context, plan, &z, second)?];
    let mut best = if second.error < first.error { second } else { first };

    let rounds = tuning::exchange_rounds(plan.rows, plan.cols, count);
    let (mut pairs, mut at_once) = (Vec::new(), count.div_ceil(8));
    for _ in 0..rounds {
        if pairs.is_empty() {
            pairs = best.helpful_exchanges(context, candidates)?;
        }
        at_once = at_once.min(pairs.len());
        if at_once == 0 {
            break;
        }
        let mut columns = best.order[..count].to_vec();
        pairs[..at_once].iter().for_each(|&(place, column)| columns[place] = column);
        let next = Choice::new(context, plan, &z, columns)?;
        if next.error < best.error {
            (best, pairs) = (next, Vec::new());
        } else {
            at_once /= 2;
        }
    }
    best.order.truncate(count);
    Ok((best.order, best.error))
}

/// Replaces the columns after the `candidates` by a square with the same `Z·Zᴴ`, and so the same errors.
fn compress<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    mut z: Mat<T>,
    candidates: usize,
) -> Result<Mat<T>, Error> {
    let (rows, others) = (z.rows(), z.cols() - candidates);
    if others > rows {
        let mut tall = context.adjoint(z.block(.., candidates..))?;
        let r = factor_in_place(context, &plan.unpivoted(others, rows), tall.as_mut())?.r(context)?;
        z.truncate_cols(candidates + rows);
        z.block_mut(.., candidates..).copy_adjoint_from(r.as_ref());
    }
    Ok(z)
}

/// The QR of `Z` on some of its columns.
struct Choice<T> {
    /// The columns of `Z`, the chosen ones first.
    order: Vec<usize>,
    count: usize,
    /// `[R₁₁ R₁₂; 0 Ẑ]`, with reflections in place of the zeros.
    factored: Mat<T>,
    /// `‖Ẑ‖`.
    error: f64,
}

impl<T: Scalar> Choice<T> {
    fn new(context: &mut Context<'_, T>, plan: &Plan, z: &Mat<T>, fixed: Vec<usize>) -> Result<Self, Error> {
        let (count, mut factored) = (fixed.len(), z.clone());
        let plan = Plan { method: Method::Qr, rank: count, fixed, ..plan.unpivoted(z.rows(), z.cols()) };
        let order = factor_in_place(context, &plan, factored.as_mut())?.record.permutation.into_vec();
        let error = norm(context.backend(), &context.column_norms(factored.block(count.., count..).into()));
        // The direction of a column that depends on the others is mere rounding error, and removes nothing.
        let is_dependent = |j: usize| {
            factored[(j, j)].modulus()
                <= plan.rounding_level::<T>() * norm(context.backend(), z.col(order[j]))
        };
        let error = if (0..count).any(is_dependent) { f64::INFINITY } else { error };
        Ok(Self { order, count, factored, error })
    }

    /// Pairs of a place among the chosen and a candidate to take it, which each lower the error. The
    /// best come first, and no two have a place or a candidate in common.
    fn helpful_exchanges(
        &self,
        context: &mut Context<'_, T>,
        candidates: usize,
    ) -> Result<Vec<(usize, usize)>, Error> {
        let (count, unit) = (self.count, 1.0 / self.error);
        let rest = mapped(self.factored.block(.., count..), |entry| entry.scaled(unit))?;
        let (r11, trailing) = (self.factored.block(..count, ..count), rest.block(count.., ..));

        // Row i of [R₁₁⁻¹ R₁₁⁻¹·R₁₂], and then w without the dropped column's own entry.
        let mut solved = Mat::identity(count, count + rest.cols());
        solved.block_mut(.., count..).copy_from(rest.block(..count, ..));
        solve(&mut context.executor, r11, false, solved.as_mut());
        context.enter(Phase::Select);
        let mut w = context.adjoint(solved.as_ref())?;
        let lengths = context.column_norms(w.block(..count, ..).into());
        for (column, length) in w.as_mut().columns_mut().zip(&lengths) {
            column.iter_mut().for_each(|entry| *entry = entry.scaled(1.0 / length));
        }
        let w = w.block(count.., ..);
        let own = context.column_norms(w.into()).into_iter().zip(&lengths);
        let restored: Vec<f64> =
            own.map(|(others, length)| others.hypot(unit / length)).map(|norm| norm * norm).collect();

        let gram = context.product(Lhs::new(trailing).adjoint(), trailing)?;
        let cross = context.product(gram.as_ref(), w)?;
        let reach = context.column_norms(gram.as_ref().into());

        let mut changes = Vec::new();
        for j in (0..trailing.cols()).filter(|&j| self.order[count + j] < candidates) {
            let square = gram[(j, j)].real();
            let change = |i: usize| {
                let shared = 2.0 * (w[(j, i)].conjugate() * cross[(j, i)]).real();
                (restored[i] * square - reach[j].powi(2) - shared) / (square + w[(j, i)].modulus_squared())
            };
            let helpful =
                (0..count).map(|i| (change(i), i, self.order[count + j])).filter(|pair| pair.0 < -1e-4);
            changes.extend(helpful.min_by(|a, b| a.0.total_cmp(&b.0)));
        }
        Ok(best_disjoint(changes, count))
    }
}

/// From the change in error, place and column of each exchange, the best for each of the `count` places, in order.
fn best_disjoint(mut changes: Vec<(f64, usize, usize)>, count: usize) -> Vec<(usize, usize)> {
    changes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut is_free = vec![true; count];
    changes.retain(|&(_, place, _)| std::mem::replace(&mut is_free[place], false));
    changes.into_iter().map(|(_, place, column)| (place, column)).collect()
}
