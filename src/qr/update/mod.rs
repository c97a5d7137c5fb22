//! The matrix under factorization, as the loop sees it.
//!
//! After `j` columns, `A·P = Q·[R₁₁ R₁₂; 0 Â]`. The paper's RQRCP keeps the trailing matrix `Â`
//! in memory, and its TRQRCP keeps only the means to form any part of it.

pub(super) mod deferred;
pub(super) mod in_place;
pub(super) mod noise;

use std::ops::Range;

use rqrcp_kernels::{MatMut, MatRef, Scalar};

use super::panel::Panel;
use crate::Error;
use crate::plan::Context;
use crate::steps::Executor;
use crate::steps::permute::Swaps;
use crate::steps::reflect::Extras;

/// The columns of one step, and equally the rows of `R` that it finishes.
pub(crate) type Block = Range<usize>;

/// The rows of `R` that a block has finished, as every process has them.
pub(crate) struct Finished<'a, T: Scalar> {
    pub(crate) block: Block,
    pub(crate) r11: MatRef<'a, T>,
    pub(crate) r12: MatRef<'a, T>,
    /// The column norms of `r12`, if they are known already.
    pub(crate) r12_norms: Option<Vec<f64>>,
}

/// Work that a few workers can do while the others go on with the last block's update.
pub(crate) type Ahead<'f, T> = dyn FnMut(&mut Executor<'_, T>) + 'f;

/// The same for factoring a panel.
pub(crate) type FactorPanel<'f, T> = dyn FnMut(&mut Executor<'_, T>, MatMut<'_, T>) -> Panel<T> + 'f;

/// Sets a sample to `Ω` times some columns, in a way of its own.
pub(crate) type Apply<'f, T> =
    dyn Fn(&mut Executor<'_, T>, MatRef<'_, T>, MatMut<'_, T>) -> Result<(), Error> + 'f;

/// Says how many reflections to apply, given the `R₁₂` that all would give.
pub(crate) type Count<'f, T> = dyn FnMut(&mut Context<'_, T>, MatRef<'_, T>) -> usize + 'f;

/// With [look-ahead](crate::steps::reflect::look_ahead), part of the last update may be undone. A method that reads
/// `Â` does first what it needs of that.
pub(crate) trait Trailing<T: Scalar> {
    /// Which column of `A` each one is.
    fn permutation(&self) -> &[usize];

    /// How many rows of `Â` this process has, after `done` columns.
    fn rows_from(&self, done: usize) -> usize;

    /// `sample = Ω·Â` over this process's rows, after `done` columns.
    fn sketch(
        &mut self,
        context: &mut Context<'_, T>,
        omega: MatRef<'_, T>,
        done: usize,
        sample: MatMut<'_, T>,
    );

    /// The same for an `Ω` that is not written out.
    fn sketch_by(
        &mut self,
        context: &mut Context<'_, T>,
        apply: &Apply<'_, T>,
        done: usize,
        sample: MatMut<'_, T>,
    ) -> Result<(), Error>;

    /// This process's rows of `Â` after `done` columns, behind the same rows of `Y`, if `Â` is kept in memory.
    fn stored(&mut self, context: &mut Context<'_, T>, done: usize) -> Option<MatRef<'_, T>>;

    /// The norms that these `columns` of `A·P` have in `Â`, after `done` columns.
    fn column_norms(&mut self, context: &mut Context<'_, T>, done: usize, columns: &[usize]) -> Vec<f64>;

    /// For the same columns, the size of the terms that were subtracted to give them. Their rounding
    /// error is `ε` times that. `latest` has the last reflections, or all of them.
    fn subtracted_norms(&self, context: &mut Context<'_, T>, latest: &Block, columns: &[usize]) -> Vec<f64>;

    /// Sets those of the `suspects` to zero of which only [`noise`] is left after `done` columns, and
    /// returns them.
    fn drop_noise(&mut self, context: &mut Context<'_, T>, done: usize, suspects: &[usize]) -> Vec<usize>;

    /// Takes all of `Â` to be zero, and so all further reflections and rows of `R`.
    fn finish_with_zeros(&mut self, context: &mut Context<'_, T>, done: usize) -> Result<(), Error>;

    /// Exchanges columns of `Â`, of the finished rows of `R`, and of `P`.
    fn permute(&mut self, context: &mut Context<'_, T>, swaps: &Swaps);

    /// Does `work` that has no need of `Â`, beside some of the last update if that is not finished.
    fn meanwhile(&mut self, context: &mut Context<'_, T>, work: &mut Ahead<'_, T>) {
        work(&mut context.executor);
    }

    /// Finishes the last update.
    fn finish_update(&mut self, _context: &mut Context<'_, T>) {}

    /// Has `factor` overwrite the leading columns of `Â` with reflections, beside the rest of the last update.
    fn factor_panel(
        &mut self,
        context: &mut Context<'_, T>,
        block: &Block,
        factor: &mut FactorPanel<'_, T>,
    ) -> Result<Panel<T>, Error>;

    /// This process's rows of that panel, if a shorter block would give `Â` [smaller errors](super::light_rows).
    fn panel(&self, _block: &Block) -> Option<MatRef<'_, T>> {
        None
    }

    /// Applies those reflections, which finishes the block's rows of `R`. It may return
    /// the column norms of `R₁₂` as a by-product, if the `extras` ask for them.
    fn reflect(
        &mut self,
        context: &mut Context<'_, T>,
        block: &Block,
        panel: &Panel<T>,
        t: MatRef<'_, T>,
        extras: Extras,
    ) -> Option<Vec<f64>>;

    /// Shows `count` the `R₁₂` that all those reflections would give, and applies only as many as it
    /// returns. The panel's other columns go back into `Â`. Returns the block that is finished.
    fn reflect_some(
        &mut self,
        context: &mut Context<'_, T>,
        block: &Block,
        panel: &Panel<T>,
        t: MatRef<'_, T>,
        count: &mut Count<'_, T>,
    ) -> Block;

    /// A view with the block's `R₁₂` at its top, if this process owns those rows.
    fn r12(&self, block: &Block) -> MatRef<'_, T>;
}
