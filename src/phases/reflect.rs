//! Block reflections `H = I − Y·T·Yᴴ`: applying them, and multiplying them out into `Q`.

use std::ops::Range;

use rqrcp_kernels::householder::{block_factor_from_gram, expansion, unit_lower};
use rqrcp_kernels::product::{Lhs, Mode, TILE_COLS};
use rqrcp_kernels::{Mat, MatMut, MatRef, Scalar};

use super::panel::gram;
use super::product::{multiply, multiply_in_place};
use super::shared::{self, with_shared};
use super::{TALL, entrywise};
use crate::meter::{Cost, Phase};
use crate::schedule::{Crew, Slot, partition};

/// The width of a slab: as much as fits in half the cache, within these limits. If not even the
/// least does, it takes the most, over which to spread reading `Y` again.
const SLAB_COLS: Range<usize> = 8 * TILE_COLS..24 * TILE_COLS;

/// The vectors of a block whose diagonal starts in row `first`, as a left factor. Only the owner
/// of that row has their triangle of ones and zeros.
pub(crate) fn vectors<'a, T: Scalar>(crew: &Crew<'_, T>, y: MatRef<'a, T>, first: usize) -> Lhs<'a, T> {
    if crew.processes.owns(first) { Lhs::reflectors(y) } else { Lhs::new(y) }
}

/// `C ← (I − Y·T·Yᴴ)·C`. Pass the adjoint of `T` to apply `Hᴴ`.
pub(crate) fn reflect<T: Scalar>(crew: &mut Crew<'_, T>, y: Lhs<'_, T>, t: MatRef<'_, T>, c: MatMut<'_, T>) {
    let (rows, cols) = (c.rows(), c.cols());
    if cols == 0 {
        return;
    }
    // T multiplies whichever is much the smaller: Y, or the inner products.
    let y_t = (2 * rows <= cols).then(|| {
        let mut y_t = crew.take(Slot::InnerProducts, rows, y.cols());
        multiply(crew, y_t.as_mut(), Mode::Set, y, t.to_adjoint().as_ref());
        y_t
    });
    let (inner, t) =
        y_t.as_ref().map_or((y.adjoint(), Some(t)), |y_t| (Lhs::new(y_t.as_ref()).adjoint(), None));
    if crew.processes.is_alone() && rows < TALL * cols {
        reflect_by_slabs(crew, inner, t, y, c);
    } else {
        reflect_in_two_passes(crew, inner, t, y, c);
    }
    if let Some(y_t) = y_t {
        crew.give_back(Slot::InnerProducts, y_t);
    }
}

/// `C −= Y·(T·(inner·C))` for a tall or distributed `C`, whose inner products need all its rows.
fn reflect_in_two_passes<T: Scalar>(
    crew: &mut Crew<'_, T>,
    inner: Lhs<'_, T>,
    t: Option<MatRef<'_, T>>,
    y: Lhs<'_, T>,
    c: MatMut<'_, T>,
) {
    let mut w = crew.take(Slot::Weights, y.cols(), c.cols());
    if let Some(t) = t {
        let mut products = crew.take(Slot::InnerProducts, y.cols(), c.cols());
        multiply(crew, products.as_mut(), Mode::Set, inner, c.as_ref());
        multiply(crew, w.as_mut(), Mode::Set, t, products.as_ref());
        crew.give_back(Slot::InnerProducts, products);
    } else {
        multiply(crew, w.as_mut(), Mode::Set, inner, c.as_ref());
    }
    crew.sum(&mut w);
    multiply(crew, c, Mode::Subtract, y, w.as_ref());
    crew.give_back(Slot::Weights, w);
}

/// The same in one step: each slab of columns is updated right after its inner products, while it
/// is still in the second- or third-level cache.
fn reflect_by_slabs<T: Scalar>(
    crew: &mut Crew<'_, T>,
    inner: Lhs<'_, T>,
    t: Option<MatRef<'_, T>>,
    y: Lhs<'_, T>,
    c: MatMut<'_, T>,
) {
    let (rows, width, half_cache) = (y.rows(), y.cols(), crew.blocking().cache_bytes() / 2 / size_of::<T>());
    let flops_per_column = 4 * rows * width + if t.is_some() { 2 * width * width } else { 0 };
    let workers = crew.workers_for(Cost::flops::<T>(flops_per_column * c.cols()));
    let tasks = shared::slabs(c.cols(), workers, flops_per_column);
    let slab_fits = rows * SLAB_COLS.start <= half_cache;
    let slab_cols = if slab_fits { (half_cache / rows.max(1)).min(SLAB_COLS.end) } else { SLAB_COLS.end };

    with_shared(crew, [inner, t.map_or(y.block(0..0, 0..0), Lhs::new), y], |crew, [inner, packed_t, y]| {
        crew.run(workers, &mut partition::cols(c, &tasks), |worker, (cols, part)| {
            let slabs = partition::even(cols.len(), cols.len().div_ceil(slab_cols), TILE_COLS);
            for (_, slab) in partition::cols(part.as_mut(), &slabs) {
                let mut scratch = worker.take_scratch(width, 2 * slab.cols());
                let (mut products, mut w) = scratch.as_mut().split_at_col(slab.cols());
                inner.multiply(products.as_mut(), Mode::Set, slab.as_ref().into());
                packed_t.multiply(w.as_mut(), Mode::Set, products.as_ref().into());
                y.multiply(slab, Mode::Subtract, if t.is_some() { w } else { products }.as_ref().into());
                worker.scratch = scratch;
            }
            let (words, packed) = (rows * cols.len(), 2 * rows * width);
            worker.count(
                Cost::flops::<T>(flops_per_column * cols.len())
                    + Cost::write(words)
                    + Cost::shared(packed - packed / workers),
            );
            worker.count(Cost::read(if slab_fits && packed <= half_cache {
                packed
            } else {
                words + packed * slabs.len()
            }));
        });
    });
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
        crew.enter(Phase::ApplyQ);
        let mut blocks = self.blocks(y.cols());
        if !adjoint {
            blocks.reverse();
        }
        for block in blocks {
            let top = crew.processes.local(block.start);
            let t = if adjoint { self.of(&block).to_adjoint() } else { self.of(&block).to_mat() };
            let y = vectors(crew, y.block(top.., block.clone()), block.start);
            reflect(crew, y, t.as_ref(), c.block_mut(top.., ..));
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
            reflect(crew, vectors(crew, y.as_ref(), block.start), t, later);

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
