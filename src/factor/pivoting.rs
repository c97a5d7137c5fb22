//! Rules for choosing a block of pivots. The randomized one is in [`super::sample`].

use rqrcp_kernels::{MatRef, Scalar};

use super::in_place::InPlace;
use super::trailing::Block;
use crate::phases::panel::Panel;
use crate::phases::permute::Swaps;
use crate::phases::tournament::tournament;
use crate::schedule::Crew;

/// A rule that works on a trailing matrix of type `M`.
pub(super) trait Pivoting<T: Scalar, M> {
    /// The exchanges that bring the block's pivots to the front.
    fn choose(&mut self, crew: &mut Crew<'_, T>, matrix: &M, block: &Block) -> Swaps;

    /// Learns the block's rows of `R`, when another block may follow.
    fn advance(&mut self, _crew: &mut Crew<'_, T>, _block: &Block, _panel: &Panel<T>, _r12: MatRef<'_, T>) {}

    /// A rough Frobenius norm of the trailing matrix, if the rule has one at hand.
    fn trailing_norm(&self) -> Option<f64> {
        None
    }
}

/// Takes the columns as they come.
pub(super) struct InOrder;

impl<T: Scalar, M> Pivoting<T, M> for InOrder {
    fn choose(&mut self, _: &mut Crew<'_, T>, _: &M, _: &Block) -> Swaps {
        Swaps::default()
    }
}

/// Holds a tournament among the columns of the trailing matrix.
pub(super) struct Tournament;

impl<T: Scalar> Pivoting<T, InPlace<'_, T>> for Tournament {
    fn choose(&mut self, crew: &mut Crew<'_, T>, matrix: &InPlace<'_, T>, block: &Block) -> Swaps {
        let winners = tournament(crew, matrix.trailing(crew, block.start), block.len());
        Swaps::bringing_forward(block.start, &winners)
    }
}
