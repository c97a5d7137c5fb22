//! A trailing matrix that is never formed: the paper's section 5.1.
//!
//! With all reflections so far in `Y`, and their inner products in `W = Tᴴ·Yᴴ·A·P`, the reflected
//! matrix is `A·P − Y·W`. Each step forms from that only its own columns and its own rows, which
//! halves the large products and leaves `A` untouched.

use rqrcp_kernels::householder::expansion;
use rqrcp_kernels::matvec::subtract_combination;
use rqrcp_kernels::product::{Lhs, Mode, Rhs};
use rqrcp_kernels::{AllocError, Mat, MatMut, MatRef, Scalar};

use super::Count;
use super::noise::confirm;
use super::{Apply, Block, FactorPanel, Trailing};
use crate::Error;
use crate::meter::{Cost, Phase};
use crate::operand::{Operand, Part};
use crate::plan::{Context, Plan};
use crate::processes::{LocalRows, Processes};
use crate::qr::panel::Panel;
use crate::schedule::partition;
use crate::steps::Slot;
use crate::steps::entrywise::{copy, fill, touch_pages};
use crate::steps::permute::Swaps;
use crate::steps::reflect::{Extras, vectors};
use crate::steps::residual::weighted_norms;
use crate::steps::sketch::Gaussian;
use crate::tuning;

pub(crate) struct Deferred<'a, T: Scalar> {
    a: &'a Operand<'a, T>,
    /// Scales `A` wherever it is read.
    factor: f64,
    pub(crate) permutation: Vec<usize>,
    pub(crate) y: LocalRows<Mat<T>>,
    pub(crate) w: Mat<T>,
    pub(crate) r: LocalRows<Mat<T>>,
    /// For each column of `A`, whether what is left of it counts as zero.
    is_zero: Vec<bool>,
    /// The size of each entry on the diagonal of `R`, which every process has.
    pivots: Vec<f64>,
    /// The columns factored so far, and the most that there will be.
    done: usize,
    limit: usize,
    /// The columns to make room for at first. A tolerance may be met long before the limit.
    first_capacity: usize,
}

impl<'a, T: Scalar> Deferred<'a, T> {
    pub(crate) fn new(processes: Processes<'_>, a: &'a Operand<'a, T>, factor: f64, plan: &Plan) -> Self {
        let (rows, cols) = a.shape();
        let [y, r] = [Mat::zeros(rows, 0), Mat::zeros(0, cols)].map(|rows| LocalRows::new(processes, rows));
        Self {
            a,
            factor,
            permutation: (0..cols).collect(),
            y,
            w: Mat::zeros(0, cols),
            r,
            is_zero: vec![false; cols],
            pivots: Vec::new(),
            done: 0,
            limit: plan.rank,
            first_capacity: plan.sure_rank(),
        }
    }

    /// Makes room for `count` reflections in `Y`, `W` and `R`, by doubling.
    fn reserve(&mut self, context: &mut Context<'_, T>, count: usize) -> Result<(), Error> {
        if count <= self.y.cols() {
            return Ok(());
        }
        let grown = self.grow(context, (2 * self.y.cols()).max(self.first_capacity).clamp(count, self.limit));
        context.agree(grown)
    }

    fn grow(&mut self, context: &mut Context<'_, T>, capacity: usize) -> Result<(), AllocError> {
        let ((rows, cols), r_rows) = (self.a.shape(), context.processes.local(capacity));
        for (old, rows, cols) in [
            (&mut self.y.local, rows, capacity),
            (&mut self.w, capacity, cols),
            (&mut self.r.local, r_rows, cols),
        ] {
            let mut new = Mat::try_zeros(rows, cols)?;
            touch_pages(&mut context.executor, new.as_mut());
            copy(&mut context.executor, new.block_mut(..old.rows(), ..old.cols()), old.as_ref());
            *old = new;
        }
        context.executor.recheck_headroom()
    }

    /// `product = lhs·(A·P − Y·W)` on the columns from `first`, and the rows and reflections that
    /// `done` columns leave. The result covers this process's rows.
    fn multiply_trailing(
        &self,
        context: &mut Context<'_, T>,
        mut product: MatMut<'_, T>,
        lhs: Lhs<'_, T>,
        done: usize,
        first: usize,
    ) {
        let mut overlap = Mat::zeros(lhs.rows(), done);
        let part = Part::new(done, &self.permutation[first..], self.factor);
        let outcome = self.a.multiply_from_left(context, product.as_mut(), lhs, part);
        or_zeros(context, outcome, product.as_mut());
        context.multiply(overlap.as_mut(), Mode::Set, lhs, self.y.block(done.., ..done));
        context.multiply(product, Mode::Subtract, overlap.as_ref(), self.w.block(..done, first..));
    }
}

impl<T: Scalar> Trailing<T> for Deferred<'_, T> {
    fn permutation(&self) -> &[usize] {
        &self.permutation
    }

    fn rows_from(&self, done: usize) -> usize {
        self.y.block(done.., ..).rows()
    }

    fn sketch(
        &mut self,
        context: &mut Context<'_, T>,
        omega: MatRef<'_, T>,
        done: usize,
        sample: MatMut<'_, T>,
    ) {
        self.multiply_trailing(context, sample, omega.into(), done, done);
    }

    /// `Ω·Â = Ω·A·P − (Ω·Y)·W`. Columns that do not lie ready are copied, a batch at a time.
    fn sketch_by(
        &mut self,
        context: &mut Context<'_, T>,
        apply: &Apply<'_, T>,
        done: usize,
        mut sample: MatMut<'_, T>,
    ) -> Result<(), Error> {
        if let Some(a) = self.stored(context, done) {
            return apply(&mut context.executor, a, sample);
        }
        let mut copy =
            context.executor.zeros(self.rows_from(done), sample.cols().min(tuning::OWN_SKETCH_BATCH))?;
        for cols in partition::fixed(sample.cols(), tuning::OWN_SKETCH_BATCH) {
            let mut batch = copy.block_mut(.., ..cols.len());
            self.a.gather(
                context,
                batch.as_mut(),
                Part::new(done, &self.permutation[done..][cols.clone()], self.factor),
            )?;
            apply(&mut context.executor, batch.as_ref(), sample.block_mut(.., cols))?;
        }
        let mut overlap = Mat::zeros(sample.rows(), done);
        apply(&mut context.executor, self.y.block(done.., ..done), overlap.as_mut())?;
        context.multiply(sample, Mode::Subtract, overlap.as_ref(), self.w.block(..done, done..));
        Ok(())
    }

    /// Until a column is factored, `Â` is `A`.
    fn stored(&mut self, _: &mut Context<'_, T>, done: usize) -> Option<MatRef<'_, T>> {
        match self.a {
            Operand::Dense(a) if done == 0 && self.factor == 1.0 => Some(a.as_ref()),
            _ => None,
        }
    }

    /// For all the columns, this costs as much as the factorization so far.
    fn column_norms(&mut self, context: &mut Context<'_, T>, done: usize, columns: &[usize]) -> Vec<f64> {
        let is_zero = |j: usize| self.is_zero[self.permutation[j]];
        let places: Vec<usize> = columns.iter().copied().filter(|&j| !is_zero(j)).collect();
        let originals: Vec<usize> = places.iter().map(|&j| self.permutation[j]).collect();
        let (y, w) = (self.y.block(done.., ..done), Rhs::gather(self.w.block(..done, ..), &places));
        let outcome = self.a.difference_norms(context, Part::new(done, &originals, self.factor), y, w);
        let mut norms = outcome.map_err(|error| context.monitor.fail(error)).unwrap_or_default().into_iter();
        let norms = Vec::from_iter(
            columns.iter().map(|&j| if is_zero(j) { 0.0 } else { norms.next().unwrap_or(0.0) }),
        );
        columns.iter().zip(&norms).for_each(|(&j, &norm)| self.is_zero[self.permutation[j]] = norm == 0.0);
        norms
    }

    /// A column is formed from `A` each time, so every reflection so far counts.
    fn subtracted_norms(&self, context: &mut Context<'_, T>, latest: &Block, columns: &[usize]) -> Vec<f64> {
        let lengths = context.column_norms(self.y.block(latest.end.., ..latest.end).into());
        weighted_norms(&mut context.executor, &lengths, Rhs::gather(self.w.block(..latest.end, ..), columns))
    }

    /// Forming every suspect would cost too much if `A` is sparse or implicit. So they are judged all together, by
    /// one random combination. `W` has errors of its own, which only the pivots bound, so the test is by rows.
    fn drop_noise(&mut self, context: &mut Context<'_, T>, done: usize, suspects: &[usize]) -> Vec<usize> {
        let (mut shares, mut x) = (Mat::zeros(suspects.len(), 1), Mat::zeros(self.permutation.len(), 1));
        Gaussian::new(0).fill(&mut context.executor, Processes::ALONE, shares.as_mut());
        suspects.iter().zip(shares.col(0)).for_each(|(&j, &share)| x[(self.permutation[j], 0)] = share);
        let mut combined = LocalRows::new(context.processes, Mat::zeros(self.a.shape().0, 1));
        if let Err(error) = self.a.multiply(context, combined.local.as_mut(), self.factor, x.as_ref()) {
            context.monitor.fail(error);
        }
        let mut multiples = vec![T::ZERO; done];
        for (&j, &share) in suspects.iter().zip(shares.col(0)) {
            subtract_combination(context.backend(), &mut multiples, self.w.block(..done, j..=j), &[-share]);
        }
        let (y, mut left) = (self.y.block(done.., ..done), combined.block_mut(done.., ..));
        context.multiply(left.as_mut(), Mode::Subtract, y, MatRef::from_column(&multiples));

        let length = Gaussian::expected_norm::<T>(suspects.len());
        for (multiple, pivot) in multiples.iter_mut().zip(&self.pivots) {
            *multiple = T::from_real(multiple.modulus() + length * pivot);
        }
        let noise = if confirm(context, y, &[(left.col(0), &multiples)])[0] { suspects } else { &[] };
        noise.iter().for_each(|&j| self.is_zero[self.permutation[j]] = true);
        noise.to_vec()
    }

    fn finish_with_zeros(&mut self, context: &mut Context<'_, T>, done: usize) -> Result<(), Error> {
        self.reserve(context, self.limit)?;
        fill(&mut context.executor, self.y.block_mut(.., done..), T::ZERO);
        fill(&mut context.executor, self.r.block_mut(done.., ..), T::ZERO);
        self.is_zero.fill(true);
        Ok(())
    }

    fn permute(&mut self, context: &mut Context<'_, T>, swaps: &Swaps) {
        swaps.apply_to(&mut self.permutation);
        swaps.apply(&mut context.executor, self.w.block_mut(..self.done, ..));
        swaps.apply(&mut context.executor, self.r.block_mut(..self.done, ..));
    }

    fn factor_panel(
        &mut self,
        context: &mut Context<'_, T>,
        block: &Block,
        factor: &mut FactorPanel<'_, T>,
    ) -> Result<Panel<T>, Error> {
        context.enter(Phase::Update);
        self.reserve(context, block.end)?;
        let (earlier, mut panel) = self.y.block_mut(block.start.., ..block.end).split_at_col(block.start);
        self.a.gather(
            context,
            panel.as_mut(),
            Part::new(block.start, &self.permutation[block.clone()], self.factor),
        )?;
        context.multiply(
            panel.as_mut(),
            Mode::Subtract,
            earlier.as_ref(),
            self.w.block(..block.start, block.clone()),
        );
        for (column, &j) in panel.columns_mut().zip(&self.permutation[block.clone()]) {
            if self.is_zero[j] {
                column.fill(T::ZERO);
            }
        }
        Ok(factor(&mut context.executor, panel))
    }

    fn reflect(
        &mut self,
        context: &mut Context<'_, T>,
        block: &Block,
        panel: &Panel<T>,
        t: MatRef<'_, T>,
        _: Extras,
    ) -> Option<Vec<f64>> {
        self.permute(context, &panel.swaps);
        self.done = block.end;
        self.pivots.truncate(block.start);
        self.pivots.extend((0..block.len()).map(|j| panel.r11[(j, j)].modulus()));

        // W₂ = T₂ᴴ·(Y₂ᴴ·A − (Y₂ᴴ·Y₁)·W₁)
        context.enter(Phase::InnerProducts);
        let y2 = vectors(context.processes, self.y.block(block.start.., block.clone()), block.start);
        let mut inner =
            context.executor.take(Slot::InnerProducts, block.len(), self.permutation.len() - block.end);
        self.multiply_trailing(context, inner.as_mut(), y2.adjoint(), block.start, block.end);
        context.sum(inner.as_mut_slice());
        context.multiply(
            self.w.block_mut(block.clone(), block.end..),
            Mode::Set,
            Lhs::new(t).adjoint(),
            inner.as_ref(),
        );
        context.executor.give_back(Slot::InnerProducts, inner);

        // The new rows of R, from A − Y·W.
        context.enter(Phase::Update);
        if self.r.holds(block.start) {
            let (mut r11, mut r12) = self.r.block_mut(block.clone(), block.start..).split_at_col(block.len());
            r11.copy_from(panel.r11.as_ref());
            let part = Part::new(block.start, &self.permutation[block.end..], self.factor);
            let outcome = self.a.gather(context, r12.as_mut(), part);
            or_zeros(context, outcome, r12.as_mut());
            let y = Lhs::reflectors_from(self.y.block(block.clone(), ..block.end), block.start);
            context.multiply(r12, Mode::Subtract, y, self.w.block(..block.end, block.end..));
        }
        None
    }

    /// Reflecting writes only to `W` and `R`, whose last rows are simply dropped.
    fn reflect_some(
        &mut self,
        context: &mut Context<'_, T>,
        block: &Block,
        panel: &Panel<T>,
        t: MatRef<'_, T>,
        count: &mut Count<'_, T>,
    ) -> Block {
        self.reflect(context, block, panel, t, Extras::default());
        let r12 = context.share_rows(self.r12(block), block.start, block.len());
        self.done = block.start + count(context, r12.as_ref());
        if self.done < block.end {
            // The panel's own columns need their inner products too, which are −T·Y₁ᴴ·R₁₁.
            let y = self.y.block(block.start.., block.clone());
            let y1 = context.share_rows(y, block.start, block.len());
            let (_, w) =
                expansion(&mut context.executor.leader().multiplier, y1.as_ref(), t, panel.r11.as_ref());
            context.executor.leader().count(Cost::flops::<T>([6, block.len(), block.len(), block.len()]));
            self.w.block_mut(block.clone(), block.clone()).copy_from(w.as_ref());
        }
        block.start..self.done
    }

    fn r12(&self, block: &Block) -> MatRef<'_, T> {
        self.r.block(block.start.., block.end..)
    }
}

/// The loop cannot return an error from just anywhere. So a step that has failed gives zeros as its `result`, and leaves the
/// error with the monitor, where the loop finds it before its next block.
fn or_zeros<T: Scalar>(context: &mut Context<'_, T>, outcome: Result<(), Error>, result: MatMut<'_, T>) {
    if let Err(error) = outcome {
        context.monitor.fail(error);
        fill(&mut context.executor, result, T::ZERO);
    }
}
