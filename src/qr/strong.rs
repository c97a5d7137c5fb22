//! Strong pivoting: Xiao, Gu and Langou's spectrum-revealing check, and its repair.
//!
//! Let `R̂` be the leading triangle of order k + 1, and `α` its last entry. Moving column `i` of it
//! to the end divides `α` by `g = |α|·‖row i of R̂⁻¹‖`, and multiplies the determinant of the first
//! k columns by as much. If no `g` is large, the first k pivots reveal the spectrum. Otherwise that
//! column is moved out, and the check is repeated. A small sketch of `R̂⁻¹` estimates every `g`.
//!
//! The exchanges are made on a copy of `R`, with plane rotations. If there were any, `A` is then
//! factored again with the new first columns, so that `Q` is still a product of k reflections.

use rqrcp_kernels::norms::{column_norms, norm};
use rqrcp_kernels::{Mat, MatRef, Scalar};

use super::driver::factor_weakly;
use crate::Error;
use crate::factors::{Factors, Storage};
use crate::meter::{Cost, Phase};
use crate::plan::{Context, Plan};
use crate::schedule::partition;
use crate::steps::entrywise;
use crate::steps::entrywise::{gather, largest};
use crate::steps::sketch::Gaussian;
use crate::steps::solve::solve;
use crate::steps::sweep::eliminate;
use crate::tuning::Route;

/// The columns of the sketch. With 16, an estimate is rarely off by a factor of 2.
const PROBES: usize = 16;

/// A column is suspected if its estimated `g` is above the first, and moved if its true `g` is
/// above the second. Each move so enlarges the determinant, which bounds their number.
const SUSPECT: f64 = 3.0;
const GUILTY: f64 = 1.5;

/// Factors `a` as `plan` says, and again if its pivots fail the check.
pub(crate) fn factor<T: Scalar>(
    context: &mut Context<'_, T>,
    plan: &Plan,
    a: MatRef<'_, T>,
) -> Result<Factors<'static, T>, Error> {
    if !plan.method.reveals_rank() {
        return Err(Error::UnsuitableMethod { method: plan.method, need: "be made strong" });
    }
    let first = factor_weakly(context, plan, a.into())?;
    let mut triangle = Triangle::new(context, plan, a, &first)?;
    let Some((mut fixed, r11)) = triangle.reveal(context, plan, &first) else { return Ok(first) };
    context.take(Route::StrongRepair);
    drop((first, triangle));

    // The exchanges have left the first columns out of order, and so their diagonal.
    let sorting = plan.pivoted::<T>(r11.rows(), r11.cols());
    let order = factor_weakly(context, &sorting, r11.into())?.record.permutation;
    let free = fixed.split_off(plan.fixed.len());
    fixed.extend(order.into_iter().map(|j| free[j]));
    factor_weakly(context, &Plan { fixed, progress: None, ..plan.clone() }, a.into())
}

/// `Qᴴ·A·P` for some unitary `Q` that is not kept: triangular as far as it has been factored.
struct Triangle<T> {
    r: Mat<T>,
    order: Vec<usize>,
    /// The first columns, which may not move.
    fixed: usize,
    gaussian: Gaussian,
}

impl<T: Scalar> Triangle<T> {
    #[inline(never)]
    fn new(
        context: &mut Context<'_, T>,
        plan: &Plan,
        a: MatRef<'_, T>,
        qr: &Factors<'_, T>,
    ) -> Result<Self, Error> {
        context.enter(Phase::Repair);
        let (mut r, order, factor) =
            (Mat::try_zeros(a.rows(), a.cols())?, qr.record.permutation.to_vec(), qr.record.factor);
        let reflections = if let Storage::Owned(stored) = &qr.storage {
            gather(
                &mut context.executor,
                r.as_mut(),
                stored.as_ref(),
                &(0..a.cols()).collect::<Vec<_>>(),
                factor,
            );
            qr.record.reached
        } else {
            gather(&mut context.executor, r.as_mut(), a, &order, factor);
            qr.apply_q(context, true, r.as_mut());
            qr.factored()
        };
        (0..reflections).for_each(|j| r.col_mut(j)[j + 1..].fill(T::ZERO));
        Ok(Self { r, order, fixed: plan.fixed.len(), gaussian: Gaussian::new(!plan.setup.seed) })
    }

    /// Repairs the cut at the numerical rank, and then moves the cut up for as long as a repair
    /// shows that what lies beyond it is negligible. If columns had to move, returns those before
    /// the last cut, and the triangle of the ones among them that are not fixed.
    fn reveal(
        &mut self,
        context: &mut Context<'_, T>,
        plan: &Plan,
        qr: &Factors<'_, T>,
    ) -> Option<(Vec<usize>, Mat<T>)> {
        let record = &qr.record;
        let threshold = plan.rcond * record.factor * largest(&record.diagonal);
        let allowed = plan.limits.relative_error(record.size()).unwrap_or(0.0) * record.scaled_norm;
        let rank = record
            .diagonal
            .iter()
            .rposition(|entry| entry * record.factor > threshold)
            .map_or(0, |last| last + 1);
        let rank = rank.min(record.invertible(plan));
        let (mut repaired, mut has_moved) = (None, false);
        for cut in (self.fixed..=rank).rev().filter(|&cut| cut < plan.rows.min(plan.cols)) {
            has_moved |= self.repair(context, cut);
            let beyond = self.norms_beyond(context, cut);
            if cut < rank && largest(&beyond) > threshold && norm(context.backend(), &beyond) > allowed {
                break;
            }
            if has_moved {
                let free = self.fixed..cut;
                repaired = Some((self.order[..cut].to_vec(), self.r.block(free.clone(), free).to_mat()));
            }
        }
        repaired
    }

    /// Exchanges columns across the cut until the check passes. Says whether it had to.
    #[inline(never)]
    fn repair(&mut self, context: &mut Context<'_, T>, cut: usize) -> bool {
        let mut has_moved = false;
        // In exact arithmetic the determinant ends this loop. The limit is for rounding errors.
        for _ in 0..self.r.cols() {
            self.extend(context, cut);
            let Some(column) = self.worst_column(context, cut) else { break };
            self.move_to_end(context, self.fixed + column, cut);
            has_moved = true;
        }
        has_moved
    }

    fn norms_beyond(&self, context: &mut Context<'_, T>, cut: usize) -> Vec<f64> {
        context.enter(Phase::Repair);
        entrywise::column_norms(&mut context.executor, self.r.block(cut.., cut..).into())
    }

    /// One step of classical pivoting, which gives `α`.
    #[inline(never)]
    fn extend(&mut self, context: &mut Context<'_, T>, cut: usize) {
        let norms = self.norms_beyond(context, cut);
        let longest = largest(&norms);
        let pivot = cut + norms.iter().position(|&norm| norm == longest).unwrap_or(0);
        self.r.as_mut().swap_cols(cut, pivot);
        self.order.swap(cut, pivot);
        eliminate(&mut context.executor, self.r.block_mut(cut.., cut..), None);
        self.r.col_mut(cut)[cut + 1..].fill(T::ZERO);
    }

    /// The column before the cut with the largest `g`, if that is large, counted from the first that
    /// is not fixed.
    ///
    /// With `R̂ = [R₁₁ r; 0 α]`, those rows of `α·R̂⁻¹` are `R₁₁⁻¹·[α·I, −r]`, even if `α` is zero.
    #[inline(never)]
    fn worst_column(&mut self, context: &mut Context<'_, T>, cut: usize) -> Option<usize> {
        let (free, cut) = (self.r.block(self.fixed.., self.fixed..), cut - self.fixed);
        let (r11, r, alpha) = (free.block(..cut, ..cut), &free.col(cut)[..cut], free[(cut, cut)]);
        let mut omega = Mat::zeros(cut + 1, PROBES);
        self.gaussian.fill(&mut context.executor, context.processes, omega.as_mut());
        let mut sketch = Mat::from_fn(cut, PROBES, |i, j| alpha * omega[(i, j)] - r[i] * omega[(cut, j)]);
        solve(&mut context.executor, r11, false, sketch.as_mut());

        let mut estimates = vec![0.0; cut];
        column_norms(context.backend(), sketch.as_ref().to_adjoint().as_ref(), &mut estimates);
        // The solve runs upwards, so of the rows that overflowed, only the last did so by itself.
        if let Some(overflowed) = estimates.iter().rposition(|estimate| !estimate.is_finite()) {
            return Some(overflowed);
        }
        let expected = Gaussian::expected_norm::<T>(PROBES);
        let worst = (0..cut)
            .max_by(|&i, &j| estimates[i].total_cmp(&estimates[j]))
            .filter(|&i| estimates[i] > SUSPECT * expected)?;

        let unit = r11[(worst, worst)];
        let mut row = Mat::from_fn(cut, 1, |i, _| if i == worst { unit.conjugate() } else { T::ZERO });
        solve(&mut context.executor, r11, true, row.as_mut());
        let last = row.col(0).iter().zip(r).fold(T::ZERO, |sum, (&z, &r)| sum + z.conjugate() * r);
        let g =
            (alpha.modulus() * norm(context.backend(), row.col(0))).hypot(last.modulus()) / unit.modulus();
        (g > GUILTY).then_some(worst)
    }

    /// Moves a column to place `cut`, and rotates away the subdiagonal that this leaves.
    #[inline(never)]
    fn move_to_end(&mut self, context: &mut Context<'_, T>, column: usize, cut: usize) {
        context.enter(Phase::Repair);
        self.order[column..=cut].rotate_left(1);
        let mut top = self.r.block_mut(..=cut, ..);
        (column..cut).for_each(|j| top.swap_cols(j, j + 1));

        let (mut hessenberg, rest) = top.into_block(column.., column..).split_at_col(cut - column);
        let mut rotations = Vec::with_capacity(cut - column);
        for (j, entries) in hessenberg.columns_mut().enumerate() {
            rotate(&rotations, entries);
            rotations.push(Rotation::onto_first(entries[j], entries[j + 1]));
            rotate(&rotations[j..], &mut entries[j..]);
            entries[j + 1] = T::ZERO;
        }
        let cost =
            |cols: usize| Cost::flops::<T>([6, rotations.len(), cols]) + Cost::write(rotations.len() * cols);
        context.executor.leader().count(cost(rotations.len() / 2));
        let workers = context.executor.workers_for(cost(rest.cols()));
        let slabs = partition::even(rest.cols(), workers, 1);
        context.executor.run(workers, &mut partition::cols(rest, &slabs), |worker, (cols, slab)| {
            slab.columns_mut().for_each(|entries| rotate(&rotations, entries));
            worker.count(cost(cols.len()));
        });
    }
}

/// The unitary matrix `[c̄ s̄; −s c]`.
struct Rotation<T> {
    c: T,
    s: T,
}

impl<T: Scalar> Rotation<T> {
    /// The rotation that turns `(x, y)` into `(‖(x, y)‖, 0)`.
    fn onto_first(x: T, y: T) -> Self {
        let length = T::from_real(x.modulus().hypot(y.modulus()));
        if length == T::ZERO {
            Self { c: T::ONE, s: T::ZERO }
        } else {
            Self { c: x.divided_by(length), s: y.divided_by(length) }
        }
    }
}

/// Applies rotation `j` to entries `j` and `j + 1`, for each `j` in turn.
fn rotate<T: Scalar>(rotations: &[Rotation<T>], entries: &mut [T]) {
    for (j, &Rotation { c, s }) in rotations.iter().enumerate() {
        let (x, y) = (entries[j], entries[j + 1]);
        (entries[j], entries[j + 1]) = (c.conjugate() * x + s.conjugate() * y, c * y - s * x);
    }
}
