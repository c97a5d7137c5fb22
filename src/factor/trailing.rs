//! The matrix under factorization, as the loop sees it.
//!
//! After `j` columns, `A·P = Q·[R₁₁ R₁₂; 0 Â]`. The paper's RQRCP keeps the trailing matrix `Â`
//! in memory, and its TRQRCP keeps only the means to form any part of it.

use std::ops::Range;

use rqrcp_kernels::{MatMut, MatRef, Scalar};

use crate::Error;
use crate::phases::panel::Panel;
use crate::phases::permute::Swaps;
use crate::schedule::Crew;

/// The columns of one step, and equally the rows of `R` that it finishes.
pub(super) type Block = Range<usize>;

pub(super) trait Trailing<T: Scalar> {
    /// `sample = Ω·Â` over this process's rows, after `done` columns.
    fn sketch(&self, crew: &mut Crew<'_, T>, omega: MatRef<'_, T>, done: usize, sample: MatMut<'_, T>);

    /// The column norms of `Â`, after `done` columns.
    fn column_norms(&self, crew: &mut Crew<'_, T>, done: usize) -> Vec<f64>;

    /// Exchanges columns of `Â`, of the finished rows of `R`, and of `P`.
    fn permute(&mut self, crew: &mut Crew<'_, T>, swaps: &Swaps);

    /// The leading columns of `Â`, to be overwritten with reflections.
    fn panel(&mut self, crew: &mut Crew<'_, T>, block: &Block) -> Result<MatMut<'_, T>, Error>;

    /// Applies those reflections, which finishes the block's rows of `R`.
    fn reflect(&mut self, crew: &mut Crew<'_, T>, block: &Block, panel: &Panel<T>, t: MatRef<'_, T>);

    /// A view with the block's `R₁₂` at its top, if this process owns those rows.
    fn r12(&self, crew: &Crew<'_, T>, block: &Block) -> MatRef<'_, T>;

    /// Sets `Â` to zero if all of it has underflowed, and says whether it did.
    fn flush_if_underflowed(&mut self, _crew: &mut Crew<'_, T>, _done: usize) -> bool {
        false
    }
}
