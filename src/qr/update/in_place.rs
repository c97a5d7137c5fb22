//! A trailing matrix that is updated where it lies. `R` and the reflections take its place, as
//! in LAPACK.

use rqrcp_kernels::product::{Lhs, Mode, Rhs};
use rqrcp_kernels::{MatMut, MatRef, Scalar};

use super::Count;
use super::noise::{Suspect, confirm};
use super::{Ahead, Apply, Block, FactorPanel, Trailing};
use crate::Error;
use crate::meter::Phase;
use crate::plan::Context;
use crate::processes::LocalRows;
use crate::qr::panel::Panel;
use crate::steps::Slot;
use crate::steps::entrywise::{copy, fill};
use crate::steps::permute::Swaps;
use crate::steps::reflect::look_ahead::Postponed;
use crate::steps::reflect::{Extras, multiply_out, update, vectors, weights};
use crate::steps::residual::weighted_norms;
use crate::tuning;

pub(crate) struct InPlace<'a, T> {
    pub(crate) a: LocalRows<MatMut<'a, T>>,
    pub(crate) permutation: Vec<usize>,
    /// What is left to do of the last update.
    postponed: Option<Postponed<T>>,
}

impl<'a, T: Scalar> InPlace<'a, T> {
    pub(crate) fn new(a: LocalRows<MatMut<'a, T>>) -> Self {
        Self { permutation: (0..a.cols()).collect(), a, postponed: None }
    }

    /// `Â`, after `done` columns.
    pub(crate) fn trailing(&mut self, context: &mut Context<'_, T>, done: usize) -> MatRef<'_, T> {
        self.finish_update(context);
        self.a.block(done.., done..)
    }

    /// The same, but only its `listed` columns need be up to date.
    pub(crate) fn listed(
        &mut self,
        context: &mut Context<'_, T>,
        done: usize,
        listed: &[usize],
    ) -> MatRef<'_, T> {
        if let Some(postponed) = &mut self.postponed {
            let (first_row, (width, _)) = (self.a.local.rows() - postponed.rows(), postponed.shape());
            let (y, rest) = self.a.block_mut(first_row.., done - width..).split_at_col(width);
            postponed.update_columns(&mut context.executor, y.as_ref(), rest, listed);
        }
        self.a.block(done.., done..)
    }

    /// Makes the panel's own exchanges in the rows above it, and splits the rows from its diagonal
    /// down into its reflections and the columns after them.
    fn split_at_panel(
        &mut self,
        context: &mut Context<'_, T>,
        block: &Block,
        panel: &Panel<T>,
    ) -> (MatMut<'_, T>, MatMut<'_, T>) {
        let (finished, active) = self.a.split_at_row(block.start);
        panel.swaps.apply(&mut context.executor, finished);
        panel.swaps.apply_to(&mut self.permutation);
        context.enter(Phase::Update);
        active.into_block(.., block.start..).split_at_col(block.len())
    }
}

impl<T: Scalar> Trailing<T> for InPlace<'_, T> {
    fn permutation(&self) -> &[usize] {
        &self.permutation
    }

    fn rows_from(&self, done: usize) -> usize {
        self.a.block(done.., ..).rows()
    }

    fn sketch(
        &mut self,
        context: &mut Context<'_, T>,
        omega: MatRef<'_, T>,
        done: usize,
        sample: MatMut<'_, T>,
    ) {
        let trailing = self.trailing(context, done);
        context.multiply(sample, Mode::Set, omega, trailing);
    }

    fn sketch_by(
        &mut self,
        context: &mut Context<'_, T>,
        apply: &Apply<'_, T>,
        done: usize,
        sample: MatMut<'_, T>,
    ) -> Result<(), Error> {
        let trailing = self.trailing(context, done);
        apply(&mut context.executor, trailing, sample)
    }

    fn stored(&mut self, context: &mut Context<'_, T>, done: usize) -> Option<MatRef<'_, T>> {
        self.finish_update(context);
        Some(self.a.block(done.., ..))
    }

    fn column_norms(&mut self, context: &mut Context<'_, T>, done: usize, columns: &[usize]) -> Vec<f64> {
        self.finish_update(context);
        context.column_norms(Rhs::gather(self.a.block(done.., ..), columns))
    }

    /// Earlier errors have become part of the matrix, so only the latest `Y·W` counts. `W` is gone,
    /// but `R₁₂` is about as large.
    fn subtracted_norms(&self, context: &mut Context<'_, T>, latest: &Block, columns: &[usize]) -> Vec<f64> {
        let lengths = context.column_norms(self.a.block(latest.end.., latest.clone()).into());
        let own = latest.clone().zip(lengths).filter(|&(i, _)| context.processes.owns(i));
        let weights: Vec<f64> = own.map(|(_, length)| length).collect();
        let r12 = Rhs::gather(self.a.block(latest.clone(), ..), columns);
        let mut norms = weighted_norms(&mut context.executor, &weights, r12);
        context.combine(&mut norms, f64::hypot);
        norms
    }

    fn drop_noise(&mut self, context: &mut Context<'_, T>, done: usize, suspects: &[usize]) -> Vec<usize> {
        self.finish_update(context);
        let (r, below) = (self.a.block(..done, ..), self.a.block(done.., ..));
        let mut noise = Vec::new();
        let is_alone = context.processes.is_alone();
        for group in suspects.chunks(if is_alone { suspects.len() } else { tuning::SHARED_COLS }) {
            let shared = (!is_alone).then(|| context.replicate_rows(Rhs::gather(r, group), done));
            let suspect = |(place, &j): (usize, &usize)| {
                (below.col(j), shared.as_ref().map_or(r.col(j), |shared| shared.col(place)))
            };
            let columns: Vec<Suspect<'_, T>> = group.iter().enumerate().map(suspect).collect();
            let verdicts = confirm(context, below.block(.., ..done), &columns);
            noise.extend(group.iter().zip(verdicts).filter_map(|(&j, is_noise)| is_noise.then_some(j)));
        }
        for run in noise.chunk_by(|&j, &next| next == j + 1) {
            fill(&mut context.executor, self.a.block_mut(done.., run[0]..run[0] + run.len()), T::ZERO);
        }
        noise
    }

    fn finish_with_zeros(&mut self, context: &mut Context<'_, T>, done: usize) -> Result<(), Error> {
        self.finish_update(context);
        fill(&mut context.executor, self.a.block_mut(done.., done..), T::ZERO);
        Ok(())
    }

    fn permute(&mut self, context: &mut Context<'_, T>, swaps: &Swaps) {
        swaps.apply(&mut context.executor, self.a.block_mut(.., ..));
        swaps.apply_to(&mut self.permutation);
        if let Some(postponed) = &mut self.postponed {
            postponed.permute(swaps, self.a.cols() - postponed.shape().1);
        }
    }

    fn meanwhile(&mut self, context: &mut Context<'_, T>, work: &mut Ahead<'_, T>) {
        let Some(postponed) = &mut self.postponed else { return work(&mut context.executor) };
        let (rows, cols) = (self.a.local.rows() - postponed.rows(), self.a.cols() - postponed.shape().1);
        postponed.update_beside(&mut context.executor, self.a.block_mut(rows.., cols..), false, Some(work));
    }

    fn finish_update(&mut self, context: &mut Context<'_, T>) {
        let Some(mut postponed) = self.postponed.take() else { return };
        let (rows, cols) = (self.a.local.rows() - postponed.rows(), self.a.cols() - postponed.shape().1);
        postponed.update_beside(&mut context.executor, self.a.block_mut(rows.., cols..), true, None);
        postponed.release(&mut context.executor);
    }

    fn factor_panel(
        &mut self,
        context: &mut Context<'_, T>,
        block: &Block,
        factor: &mut FactorPanel<'_, T>,
    ) -> Result<Panel<T>, Error> {
        self.listed(context, block.start, &Vec::from_iter(0..block.len()));
        let (mut columns, rest) = self.a.block_mut(block.start.., block.start..).split_at_col(block.len());
        let Some(mut postponed) = self.postponed.take() else {
            return Ok(factor(&mut context.executor, columns));
        };
        let (first_row, mut panel) = (rest.rows() - postponed.rows(), None);
        let ahead: &mut Ahead<'_, T> = &mut |executor| panel = Some(factor(executor, columns.as_mut()));
        postponed.update_beside(&mut context.executor, rest.into_block(first_row.., ..), true, Some(ahead));
        postponed.release(&mut context.executor);
        Ok(panel.expect("it has been factored"))
    }

    fn panel(&self, block: &Block) -> Option<MatRef<'_, T>> {
        (block.end < self.a.cols()).then(|| self.a.block(block.start.., block.clone()))
    }

    fn reflect(
        &mut self,
        context: &mut Context<'_, T>,
        block: &Block,
        panel: &Panel<T>,
        t: MatRef<'_, T>,
        extras: Extras,
    ) -> Option<Vec<f64>> {
        let (y, trailing) = self.split_at_panel(context, block, panel);
        let (r12_norms, postponed) = update(
            &mut context.executor,
            context.processes,
            vectors(context.processes, y.as_ref(), block.start),
            t.to_adjoint().as_ref(),
            trailing,
            extras,
        );
        self.postponed = postponed;
        r12_norms
    }

    fn reflect_some(
        &mut self,
        context: &mut Context<'_, T>,
        block: &Block,
        panel: &Panel<T>,
        t: MatRef<'_, T>,
        count: &mut Count<'_, T>,
    ) -> Block {
        let holds_r12 = self.a.holds(block.start);
        let ((y, trailing), width) = (self.split_at_panel(context, block, panel), block.len());
        let vectors = vectors(context.processes, y.as_ref(), block.start);
        let w = weights(
            &mut context.executor,
            context.processes,
            vectors,
            t.to_adjoint().as_ref(),
            trailing.as_ref(),
        );

        let mut r12 = context.executor.take(Slot::InnerProducts, width, trailing.cols());
        if holds_r12 {
            copy(&mut context.executor, r12.as_mut(), trailing.block(..width, ..));
            context.multiply(r12.as_mut(), Mode::Subtract, Lhs::reflectors(y.block(..width, ..)), w.as_ref());
        }
        let shared = context.share_rows(r12.as_ref(), block.start, width);
        let kept = count(context, shared.as_ref());

        context.enter(Phase::Update);
        let finished = if holds_r12 { kept } else { 0 };
        let (top, below) = trailing.split_at_row(finished);
        copy(&mut context.executor, top, r12.block(..finished, ..));
        context.executor.give_back(Slot::InnerProducts, r12);
        let y_below = y.block(finished.., ..kept);
        context.multiply(below, Mode::Subtract, y_below, w.block(..kept, ..));
        context.executor.give_back(Slot::Weights, w);
        let end = block.start + kept;
        if kept < width {
            let rest = self.a.block_mut(end.., end..block.end);
            multiply_out(
                &mut context.executor,
                context.processes,
                rest,
                end,
                t.block(kept.., kept..),
                panel.r11.block(kept.., kept..),
            );
        }
        block.start..end
    }

    fn r12(&self, block: &Block) -> MatRef<'_, T> {
        self.a.block(block.start.., block.end..)
    }
}
