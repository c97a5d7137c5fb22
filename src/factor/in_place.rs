//! A trailing matrix that is updated where it lies. `R` and the reflections take its place, as
//! in LAPACK.

use rqrcp_kernels::product::Mode;
use rqrcp_kernels::{MatMut, MatRef, Scalar};

use super::trailing::{Block, Trailing};
use crate::Error;
use crate::meter::Phase;
use crate::phases::entrywise::{self, largest};
use crate::phases::panel::Panel;
use crate::phases::permute::Swaps;
use crate::phases::product::multiply;
use crate::phases::reflect::{reflect, vectors};
use crate::schedule::Crew;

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
}

impl<T: Scalar> Trailing<T> for InPlace<'_, T> {
    fn sketch(&self, crew: &mut Crew<'_, T>, omega: MatRef<'_, T>, done: usize, sample: MatMut<'_, T>) {
        multiply(crew, sample, Mode::Set, omega, self.trailing(crew, done));
    }

    fn column_norms(&self, crew: &mut Crew<'_, T>, done: usize) -> Vec<f64> {
        entrywise::column_norms(crew, self.trailing(crew, done))
    }

    fn permute(&mut self, crew: &mut Crew<'_, T>, swaps: &Swaps) {
        swaps.apply(crew, self.a.as_mut());
        swaps.apply_to(&mut self.permutation);
    }

    fn panel(&mut self, crew: &mut Crew<'_, T>, block: &Block) -> Result<MatMut<'_, T>, Error> {
        Ok(self.a.block_mut(crew.processes.local(block.start).., block.clone()))
    }

    fn reflect(&mut self, crew: &mut Crew<'_, T>, block: &Block, panel: &Panel<T>, t: MatRef<'_, T>) {
        let (finished, active) = self.a.as_mut().split_at_row(crew.processes.local(block.start));
        panel.swaps.apply(crew, finished);
        panel.swaps.apply_to(&mut self.permutation);

        crew.enter(Phase::Update);
        let (y, trailing) = active.into_block(.., block.start..).split_at_col(block.len());
        let y = vectors(crew, y.as_ref(), block.start);
        reflect(crew, y, t.to_adjoint().as_ref(), trailing);
    }

    fn r12(&self, crew: &Crew<'_, T>, block: &Block) -> MatRef<'_, T> {
        self.a.block(crew.processes.local(block.start).., block.end..)
    }

    /// Past the rank of a matrix like all ones, each block leaves rounding errors of the last
    /// one's rounding errors. Once they are subnormal they shrink no further and are slow.
    fn flush_if_underflowed(&mut self, crew: &mut Crew<'_, T>, done: usize) -> bool {
        crew.enter(Phase::Residual);
        let has_underflowed = largest(&self.column_norms(crew, done)) < T::MIN_POSITIVE;
        if has_underflowed {
            entrywise::fill(crew, self.a.block_mut(crew.processes.local(done).., done..), T::ZERO);
        }
        has_underflowed
    }
}
