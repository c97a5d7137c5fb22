//! A trailing matrix that is updated where it lies. `R` and the reflections take its place, as
//! in LAPACK.

use rqrcp_kernels::product::{Lhs, Mode, Rhs};
use rqrcp_kernels::{MatMut, MatRef, Scalar};

use super::trailing::{Block, Trailing};
use crate::Error;
use crate::meter::Phase;
use crate::phases::entrywise::{column_norms, copy, fill};
use crate::phases::panel::Panel;
use crate::phases::permute::Swaps;
use crate::phases::product::multiply;
use crate::phases::reflect::{inner_products, multiply_out, reflect_and_measure, vectors};
use crate::phases::residual::weighted_norms;
use crate::schedule::{Crew, Slot};

pub(super) struct InPlace<'a, T> {
    pub(super) a: MatMut<'a, T>,
    pub(super) permutation: Vec<usize>,
}

impl<'a, T: Scalar> InPlace<'a, T> {
    pub(super) fn new(a: MatMut<'a, T>) -> Self {
        Self { permutation: (0..a.cols()).collect(), a }
    }

    /// `Â`, after `done` columns.
    pub(super) fn trailing(&self, crew: &Crew<'_, T>, done: usize) -> MatRef<'_, T> {
        self.a.block(crew.processes.local(done).., done..)
    }

    /// Makes the panel's own exchanges in the rows above it, and splits the rows from its diagonal
    /// down into its reflections and the columns after them.
    fn split_at_panel(
        &mut self,
        crew: &mut Crew<'_, T>,
        block: &Block,
        panel: &Panel<T>,
    ) -> (MatMut<'_, T>, MatMut<'_, T>) {
        let (finished, active) = self.a.as_mut().split_at_row(crew.processes.local(block.start));
        panel.swaps.apply(crew, finished);
        panel.swaps.apply_to(&mut self.permutation);
        crew.enter(Phase::Update);
        active.into_block(.., block.start..).split_at_col(block.len())
    }
}

impl<T: Scalar> Trailing<T> for InPlace<'_, T> {
    fn cols(&self) -> usize {
        self.a.cols()
    }

    fn sketch(&self, crew: &mut Crew<'_, T>, omega: MatRef<'_, T>, done: usize, sample: MatMut<'_, T>) {
        multiply(crew, sample, Mode::Set, omega, self.trailing(crew, done));
    }

    fn stored(&self, crew: &Crew<'_, T>, done: usize) -> Option<MatRef<'_, T>> {
        Some(self.trailing(crew, done))
    }

    fn column_norms(&self, crew: &mut Crew<'_, T>, done: usize, columns: &[usize]) -> Vec<f64> {
        column_norms(crew, Rhs::gather(self.a.block(crew.processes.local(done).., ..), columns))
    }

    /// Earlier errors have become part of the matrix, so only the latest `Y·W` counts. `W` is gone,
    /// but `R₁₂` is about as large.
    fn subtracted_norms(&self, crew: &mut Crew<'_, T>, latest: &Block, columns: &[usize]) -> Vec<f64> {
        let rows = crew.processes.local(latest.start)..crew.processes.local(latest.end);
        let lengths = column_norms(crew, self.a.block(rows.end.., latest.clone()));
        let mut norms = weighted_norms(crew, &lengths, Rhs::gather(self.a.block(rows, ..), columns));
        crew.combine(&mut norms, f64::max);
        norms
    }

    fn zero_columns(&mut self, crew: &mut Crew<'_, T>, done: usize, columns: &[usize]) {
        for run in columns.chunk_by(|&j, &next| next == j + 1) {
            fill(crew, self.a.block_mut(crew.processes.local(done).., run[0]..run[0] + run.len()), T::ZERO);
        }
    }

    fn finish_with_zeros(&mut self, crew: &mut Crew<'_, T>, done: usize) -> Result<(), Error> {
        fill(crew, self.a.block_mut(crew.processes.local(done).., done..), T::ZERO);
        Ok(())
    }

    fn permute(&mut self, crew: &mut Crew<'_, T>, swaps: &Swaps) {
        swaps.apply(crew, self.a.as_mut());
        swaps.apply_to(&mut self.permutation);
    }

    fn panel(&mut self, crew: &mut Crew<'_, T>, block: &Block) -> Result<MatMut<'_, T>, Error> {
        Ok(self.a.block_mut(crew.processes.local(block.start).., block.clone()))
    }

    fn reflect(
        &mut self,
        crew: &mut Crew<'_, T>,
        block: &Block,
        panel: &Panel<T>,
        t: MatRef<'_, T>,
        measures: bool,
    ) -> Option<Vec<f64>> {
        let (y, trailing) = self.split_at_panel(crew, block, panel);
        reflect_and_measure(
            crew,
            vectors(crew, y.as_ref(), block.start),
            t.to_adjoint().as_ref(),
            trailing,
            measures,
        )
    }

    fn reflect_some(
        &mut self,
        crew: &mut Crew<'_, T>,
        block: &Block,
        panel: &Panel<T>,
        t: MatRef<'_, T>,
        count: impl FnOnce(MatRef<'_, T>) -> usize,
    ) -> Block {
        let ((y, trailing), width) = (self.split_at_panel(crew, block, panel), block.len());
        let y_adjoint = vectors(crew, y.as_ref(), block.start).adjoint();
        let w = inner_products(crew, y_adjoint, Some(t.to_adjoint().as_ref()), trailing.as_ref());

        let mut r12 = crew.take(Slot::InnerProducts, width, trailing.cols());
        if crew.processes.owns(block.start) {
            copy(crew, r12.as_mut(), trailing.block(..width, ..));
            multiply(crew, r12.as_mut(), Mode::Subtract, Lhs::reflectors(y.block(..width, ..)), w.as_ref());
        }
        let kept = count(crew.share_rows(r12.as_ref(), block.start, width).as_ref());
        crew.give_back(Slot::InnerProducts, r12);

        let applied = vectors(crew, y.block(.., ..kept), block.start);
        multiply(crew, trailing, Mode::Subtract, applied, w.block(..kept, ..));
        crew.give_back(Slot::Weights, w);
        let end = block.start + kept;
        if kept < width {
            let rest = self.a.block_mut(crew.processes.local(end).., end..block.end);
            multiply_out(crew, rest, end, t.block(kept.., kept..), panel.r11.block(kept.., kept..));
        }
        block.start..end
    }

    fn r12(&self, crew: &Crew<'_, T>, block: &Block) -> MatRef<'_, T> {
        self.a.block(crew.processes.local(block.start).., block.end..)
    }
}
