//! `Q` as a product of block reflections: applying it, and forming its columns.

use std::ops::Range;

use rqrcp_kernels::householder::{block_factor_from_gram, unit_lower};
use rqrcp_kernels::product::{Lhs, Mode};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use crate::Error;
use crate::meter::{Cost, Phase};
use crate::plan::Context;
use crate::processes::Processes;
use crate::steps::entrywise;
use crate::steps::gram::gram;
use crate::steps::reflect::{multiply_out, reflect, vectors};

/// The compact WY factors of a factorization's blocks, side by side.
#[derive(Clone, Debug)]
pub(crate) struct BlockFactors<T: Scalar> {
    t: Mat<T>,
    /// Where each block that has been filled in ends. A block may be shorter than the others.
    ends: Vec<usize>,
}

impl<T: Scalar> BlockFactors<T> {
    /// None, and no room for any.
    pub(crate) fn empty() -> Self {
        Self { t: Mat::default(), ends: Vec::new() }
    }

    /// Zeros, which stand for the identity, for `count` reflections in blocks of `block`.
    pub(crate) fn new(block: usize, count: usize) -> Result<Self, rqrcp_kernels::AllocError> {
        Ok(Self { t: Mat::try_zeros(block, count)?, ends: Vec::new() })
    }

    /// The factors of all the reflections in `y`: these, and new ones for the reflections after them,
    /// which were made one at a time. The new blocks are `block` wide.
    pub(crate) fn completed(
        &self,
        context: &mut Context<'_, T>,
        y: MatRef<'_, T>,
        tau: &[T],
        block: usize,
    ) -> Self {
        context.enter(Phase::BlockFactor);
        let mut factors = Self { t: Mat::zeros(block, tau.len()), ends: self.ends.clone() };
        factors.t.block_mut(..self.block(), ..self.filled()).copy_from(self.t.block(.., ..self.filled()));
        for block in factors.blocks(context.processes, tau.len()).split_off(self.ends.len()) {
            let top = unit_lower(y.block(block.clone(), block.clone()));
            let mut gram =
                gram(&mut context.executor, context.processes, y.block(block.end.., block.clone()).into());
            let worker = context.executor.leader();
            worker.multiply(gram.as_mut(), Mode::Add, Lhs::new(top.as_ref()).adjoint(), top.as_ref().into());
            block_factor_from_gram(
                worker.backend(),
                gram.as_ref(),
                &tau[block.clone()],
                factors.of_mut(&block),
            );
            worker.count(Cost::flops::<T>([block.len(), block.len(), block.len()]));
            factors.ends.push(block.end);
        }
        factors
    }

    /// The reflections whose factors are filled in.
    pub(crate) fn filled(&self) -> usize {
        self.ends.last().copied().unwrap_or(0)
    }

    /// The size of a whole block.
    pub(crate) fn block(&self) -> usize {
        self.t.rows()
    }

    /// The blocks of the first `count` reflections.
    fn blocks(&self, processes: Processes<'_>, count: usize) -> Vec<Range<usize>> {
        let (mut blocks, mut ends, mut start) = (Vec::new(), self.ends.iter(), 0);
        while start < count {
            let size = ends.next().map_or(self.block(), |end| end - start);
            let block = processes.block_within(start..count, size);
            start = block.end;
            blocks.push(block);
        }
        blocks
    }

    /// The factor of a block. That of its first few reflections is the leading square of it.
    pub(crate) fn of(&self, block: &Range<usize>) -> MatRef<'_, T> {
        self.t.block(..block.len(), block.clone())
    }

    pub(crate) fn of_mut(&mut self, block: &Range<usize>) -> MatMut<'_, T> {
        self.t.block_mut(..block.len(), block.clone())
    }

    /// Takes note that the next block is filled in, and keeps only its reflections before `end`.
    pub(crate) fn finish_block(&mut self, block: &Range<usize>, end: usize) {
        self.t.block_mut(.., end..block.end).fill(T::ZERO);
        self.ends.push(end);
    }

    /// The first `count` values of `τ`.
    pub(crate) fn tau(&self, count: usize) -> Vec<T> {
        let blocks = self.blocks(Processes::ALONE, count).into_iter();
        blocks.flat_map(|block| block.enumerate().map(|place| self.t[place])).collect()
    }

    /// `C ← Q·C` or `C ← Qᴴ·C`, where `Q` is the product of the reflections stored in `y`.
    pub(crate) fn apply(
        &self,
        context: &mut Context<'_, T>,
        y: MatRef<'_, T>,
        adjoint: bool,
        mut c: MatMut<'_, T>,
    ) {
        context.enter(Phase::ApplyQ);
        let mut blocks = self.blocks(context.processes, y.cols());
        if !adjoint {
            blocks.reverse();
        }
        for block in blocks {
            let top = context.processes.local(block.start);
            let t = if adjoint { self.of(&block).to_adjoint() } else { self.of(&block).to_mat() };
            let y = vectors(context.processes, y.block(top.., block.clone()), block.start);
            reflect(&mut context.executor, context.processes, y, t.as_ref(), c.block_mut(top.., ..));
        }
    }

    /// Overwrites `count` stored reflections with the first columns of their product. Any further
    /// columns of `q` must hold those of the identity, and become the next columns of `Q`.
    ///
    /// It goes from the last block to the first, so each block meets only the rows and columns
    /// that the later ones have filled: half the work of applying `Q` to the identity.
    pub(crate) fn expand(
        &self,
        context: &mut Context<'_, T>,
        mut q: MatMut<'_, T>,
        count: usize,
    ) -> Result<(), Error> {
        context.enter(Phase::ApplyQ);
        for block in self.blocks(context.processes, count).into_iter().rev() {
            context.checkpoint()?;
            let (executor, processes) = (&mut context.executor, context.processes);
            let (width, t) = (block.len(), self.of(&block));
            let (above, below) = q.block_mut(.., block.start..).split_at_row(processes.local(block.start));
            let (y, later) = below.split_at_col(width);
            reflect(executor, processes, vectors(processes, y.as_ref(), block.start), t, later);
            multiply_out(executor, processes, y, block.start, t, Mat::identity(width, width).as_ref());
            entrywise::fill(executor, above.into_block(.., ..width), T::ZERO);
        }
        Ok(())
    }
}
