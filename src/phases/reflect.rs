//! Block reflections `H = I − Y·T·Yᴴ`: applying them, and multiplying them out into `Q`.

use std::ops::Range;

use rqrcp_kernels::householder::{block_factor_from_gram, expansion, unit_lower};
use rqrcp_kernels::product::{Lhs, Mode};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::entrywise;
use super::panel::gram;
use super::product::{multiply, multiply_in_place};
use crate::meter::{Cost, Phase};
use crate::schedule::{Crew, Slot, partition};

/// The vectors of a block whose diagonal starts in row `first`, as a left factor. Only the owner
/// of that row has their triangle of ones and zeros.
pub(crate) fn vectors<'a, T: Scalar>(crew: &Crew<'_, T>, y: MatRef<'a, T>, first: usize) -> Lhs<'a, T> {
    if crew.processes.owns(first) { Lhs::reflectors(y) } else { Lhs::new(y) }
}

/// `C ← (I − Y·T·Yᴴ)·C`, charging the inner products and the update to the two `phases`.
/// Pass the adjoint of `T` to apply `Hᴴ`.
pub(crate) fn reflect<T: Scalar>(
    crew: &mut Crew<'_, T>,
    y: Lhs<'_, T>,
    t: MatRef<'_, T>,
    c: MatMut<'_, T>,
    phases: [Phase; 2],
) {
    if c.cols() == 0 {
        return;
    }
    crew.enter(phases[0]);
    let mut w = crew.take(Slot::Weights, y.cols(), c.cols());
    // T multiplies whichever is smaller: Y, or the inner products.
    let between = if c.rows() <= c.cols() {
        let mut y_t = crew.take(Slot::InnerProducts, c.rows(), y.cols());
        multiply(crew, y_t.as_mut(), Mode::Set, y, t.to_adjoint().as_ref());
        multiply(crew, w.as_mut(), Mode::Set, Lhs::new(y_t.as_ref()).adjoint(), c.as_ref());
        y_t
    } else {
        let mut inner = crew.take(Slot::InnerProducts, y.cols(), c.cols());
        multiply(crew, inner.as_mut(), Mode::Set, y.adjoint(), c.as_ref());
        multiply(crew, w.as_mut(), Mode::Set, t, inner.as_ref());
        inner
    };
    crew.sum(&mut w);

    crew.enter(phases[1]);
    multiply(crew, c, Mode::Subtract, y, w.as_ref());
    crew.give_back(Slot::InnerProducts, between);
    crew.give_back(Slot::Weights, w);
}

/// The compact WY factors of a factorization's blocks, side by side.
#[derive(Clone, Debug)]
pub(crate) struct BlockFactors<T: Scalar> {
    t: Mat<T>,
}

impl<T: Scalar> BlockFactors<T> {
    /// Zeros, which stand for the identity, for `count` reflections in blocks of `block`.
    pub(crate) fn new(block: usize, count: usize) -> Result<Self, rqrcp_kernels::AllocError> {
        Ok(Self { t: Mat::try_zeros(block, count)? })
    }

    /// Builds them for reflections that were made one at a time.
    pub(crate) fn of_reflections(crew: &mut Crew<'_, T>, y: MatRef<'_, T>, tau: &[T], block: usize) -> Self {
        crew.enter(Phase::BlockFactor);
        let mut factors = Self { t: Mat::zeros(block, tau.len()) };
        for block in factors.blocks(tau.len()) {
            let top = unit_lower(y.block(block.clone(), block.clone()));
            let mut gram = gram(crew, y.block(block.end.., block.clone()));
            let worker = crew.leader();
            worker.multiply(gram.as_mut(), Mode::Add, Lhs::new(top.as_ref()).adjoint(), top.as_ref());
            block_factor_from_gram(
                worker.backend(),
                gram.as_ref(),
                &tau[block.clone()],
                factors.of_mut(&block),
            );
            worker.count(Cost::flops::<T>(block.len().pow(3)));
        }
        factors
    }

    /// The size of a whole block.
    pub(crate) fn block(&self) -> usize {
        self.t.rows()
    }

    /// The blocks of the first `count` reflections.
    fn blocks(&self, count: usize) -> Vec<Range<usize>> {
        partition::fixed(count, self.t.rows())
    }

    /// The factor of a block. That of its first few reflections is the leading square of it.
    pub(crate) fn of(&self, block: &Range<usize>) -> MatRef<'_, T> {
        self.t.block(..block.len(), block.clone())
    }

    pub(crate) fn of_mut(&mut self, block: &Range<usize>) -> MatMut<'_, T> {
        self.t.block_mut(..block.len(), block.clone())
    }

    /// The first `count` values of `τ`.
    pub(crate) fn tau(&self, count: usize) -> Vec<T> {
        (0..count).map(|j| self.t[(j % self.t.rows(), j)]).collect()
    }

    /// `C ← Q·C` or `C ← Qᴴ·C`, where `Q` is the product of the reflections stored in `y`.
    pub(crate) fn apply(
        &self,
        crew: &mut Crew<'_, T>,
        y: MatRef<'_, T>,
        adjoint: bool,
        mut c: MatMut<'_, T>,
    ) {
        let mut blocks = self.blocks(y.cols());
        if !adjoint {
            blocks.reverse();
        }
        for block in blocks {
            let top = crew.processes.local(block.start);
            let t = if adjoint { self.of(&block).to_adjoint() } else { self.of(&block).to_mat() };
            let y = vectors(crew, y.block(top.., block.clone()), block.start);
            reflect(crew, y, t.as_ref(), c.block_mut(top.., ..), [Phase::ApplyQ; 2]);
        }
    }

    /// Overwrites `count` stored reflections with the first columns of their product. Any further
    /// columns of `q` must hold those of the identity, and become the next columns of `Q`.
    ///
    /// It goes from the last block to the first, so each block meets only the rows and columns
    /// that the later ones have filled: half the work of applying `Q` to the identity.
    pub(crate) fn expand(&self, crew: &mut Crew<'_, T>, mut q: MatMut<'_, T>, count: usize) {
        crew.enter(Phase::ApplyQ);
        for block in self.blocks(count).into_iter().rev() {
            let (width, t) = (block.len(), self.of(&block));
            let (above, below) =
                q.block_mut(.., block.start..).split_at_row(crew.processes.local(block.start));
            let (mut y, later) = below.split_at_col(width);
            reflect(crew, vectors(crew, y.as_ref(), block.start), t, later, [Phase::ApplyQ; 2]);

            let y1 = crew.share_rows(y.as_ref(), block.start, width);
            let (top, m) = expansion(
                &mut crew.leader().multiplier,
                y1.as_ref(),
                t,
                Mat::identity(width, width).as_ref(),
            );
            crew.leader().count(Cost::flops::<T>(6 * width.pow(3)));
            if crew.processes.owns(block.start) {
                y.block_mut(..width, ..).copy_from(top.as_ref());
                y = y.into_block(width.., ..);
            }
            multiply_in_place(crew, y, m.as_ref());
            entrywise::fill(crew, above.into_block(.., ..width), T::ZERO);
        }
    }
}
