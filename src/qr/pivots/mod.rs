//! Rules for choosing a block of pivots. The main ones are in [`sample`] and [`hybrid`].

mod fold;
pub(super) mod hybrid;
pub(super) mod norms;
mod own;
pub(super) mod published;
mod ranking;
pub(super) mod sample;
mod select;
mod shortlist;
pub(super) mod tall;
mod tournament;
mod update_sample;

use rqrcp_kernels::Scalar;

use self::norms::TrailingNorms;
use self::tournament::tournament;
use super::panel::Triangle;
use super::update::in_place::InPlace;
use super::update::{Block, Finished};
use crate::Error;
use crate::plan::Context;
use crate::steps::permute::Swaps;
use crate::steps::reflect::look_ahead::LookAhead;

/// The pivots of one block.
pub(crate) struct Pivots<T: Scalar> {
    /// The columns that they will have.
    pub(crate) block: Block,
    /// The exchanges that bring them there.
    pub(crate) swaps: Swaps,
    /// Their `R`, if choosing them gave it.
    pub(crate) known: Option<Triangle<T>>,
}

impl<T: Scalar> Pivots<T> {
    /// The columns that are in `block` already.
    pub(crate) fn in_place(block: Block) -> Self {
        Self { block, swaps: Swaps::default(), known: None }
    }

    /// The columns `chosen`, counted from `first`.
    pub(crate) fn listed(first: usize, chosen: &[usize]) -> Self {
        Self {
            block: first..first + chosen.len(),
            swaps: Swaps::bringing_forward(first, chosen),
            known: None,
        }
    }
}

/// A rule that works on a trailing matrix of type `M`.
pub(crate) trait Pivoting<T: Scalar, M> {
    /// Pivots for `block`, or for a first part of it. An empty part leaves the rest of the matrix to
    /// whatever follows the blocks.
    fn choose(
        &mut self,
        context: &mut Context<'_, T>,
        matrix: &mut M,
        block: Block,
    ) -> Result<Pivots<T>, Error>;

    /// What can be done beside the last block's update. Choosing can, if it does not read the matrix.
    fn look_ahead(&self) -> LookAhead {
        LookAhead::Panel
    }

    /// Learns how the panel ordered those pivots among themselves.
    fn reorder(&mut self, _context: &mut Context<'_, T>, _swaps: &Swaps) {}

    /// The column norms of the trailing matrix, if the rule follows them. Pivots that they show to be
    /// too short are then put back.
    fn norms(&self) -> Option<&TrailingNorms> {
        None
    }

    /// Takes a finished block's rows of `R` out of what it knows, when another block may follow.
    fn downdate(&mut self, _context: &mut Context<'_, T>, _rows: &Finished<'_, T>) {}

    /// Goes back to the matrix for whatever that has spoiled.
    fn refresh(&mut self, _context: &mut Context<'_, T>, _matrix: &mut M, _block: &Block) {}

    /// The first column, if any, whose pivot came from a sample that could no longer be trusted.
    fn breakdown(&self) -> Option<usize> {
        None
    }
}

/// Takes the columns as they come.
pub(crate) struct InOrder;

impl<T: Scalar, M> Pivoting<T, M> for InOrder {
    fn choose(&mut self, _: &mut Context<'_, T>, _: &mut M, block: Block) -> Result<Pivots<T>, Error> {
        Ok(Pivots::in_place(block))
    }
}

/// Holds a tournament among the columns of the trailing matrix.
pub(crate) struct Tournament;

impl<T: Scalar> Pivoting<T, InPlace<'_, T>> for Tournament {
    fn choose(
        &mut self,
        context: &mut Context<'_, T>,
        matrix: &mut InPlace<'_, T>,
        block: Block,
    ) -> Result<Pivots<T>, Error> {
        let trailing = matrix.trailing(context, block.start);
        let winners = tournament(&mut context.executor, trailing, block.len());
        Ok(Pivots::listed(block.start, &winners))
    }
}
