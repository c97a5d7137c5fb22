//! Rules for choosing a block of pivots. The randomized one is in [`super::sample`].

use rqrcp_kernels::{MatRef, Scalar};

use super::in_place::InPlace;
use super::trailing::Block;
use crate::phases::permute::Swaps;
use crate::phases::tournament::tournament;
use crate::schedule::Crew;

/// A rule that works on a trailing matrix of type `M`.
pub(super) trait Pivoting<T: Scalar, M> {
    /// The exchanges that bring the block's pivots to the front.
    fn choose(&mut self, crew: &mut Crew<'_, T>, matrix: &M, block: &Block) -> Swaps;

    /// Learns how the panel ordered those pivots among themselves.
    fn reorder(&mut self, _crew: &mut Crew<'_, T>, _swaps: &Swaps) {}

    /// Whether the panel's `R₁₁` alone shows all the pivots to be good enough.
    fn accepts_all(&self, _block: &Block, _r11: MatRef<'_, T>) -> bool {
        true
    }

    /// If it does not: how many of the first pivots are good enough, and at least one.
    fn count_accepted(&self, block: &Block, _r11: MatRef<'_, T>, _r12: MatRef<'_, T>) -> usize {
        block.len()
    }

    /// Takes a finished block's rows of `R` out of what it knows, when another block may follow.
    fn downdate(
        &mut self,
        _crew: &mut Crew<'_, T>,
        _block: &Block,
        _r11: MatRef<'_, T>,
        _r12: MatRef<'_, T>,
    ) {
    }

    /// Goes back to the matrix for whatever that has spoiled.
    fn refresh(&mut self, _crew: &mut Crew<'_, T>, _matrix: &mut M, _block: &Block) {}

    /// A rough Frobenius norm of the trailing matrix, if the rule has one at hand. It is zero only
    /// if that matrix is.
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
