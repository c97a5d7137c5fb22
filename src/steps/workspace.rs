//! Memory that is reused from step to step, and from call to call.

use std::fmt;

use rqrcp_kernels::product::PackedLhs;
use rqrcp_kernels::update::PackedReflection;
use rqrcp_kernels::{Mat, Scalar};

use super::Worker;

/// The scratch memory of a factorization: O((m + n)·b) for blocks of b columns.
///
/// It starts empty and grows to fit. Passing the same one to many calls of
/// [`Options::qr_in_place`](crate::Options::qr_in_place) saves allocating it each time.
pub struct Workspace<T> {
    pub(crate) matrices: [Mat<T>; Slot::COUNT],
    /// Copies of the left factors that all workers read.
    pub(crate) packed: Vec<PackedReflection<T>>,
    pub(crate) postponed: [PackedLhs<T>; 2],
    #[expect(
        clippy::vec_box,
        reason = "look-ahead lends some of them, and each must stay in its own core's cache"
    )]
    pub(crate) workers: Vec<Box<Worker<T>>>,
}

/// The large temporaries.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Slot {
    /// `Ω`
    Random,
    /// `B`, or a copy of a shortlist.
    Sample,
    /// The copy of that which selection passes over.
    Candidates,
    /// The Gram matrix of a shortlist.
    Gram,
    /// The matrix, folded into fewer rows.
    Folded,
    /// `Yᴴ·A`
    InnerProducts,
    /// `W = Tᴴ·Yᴴ·A`
    Weights,
    /// The dense factor of a sparse product, with a column for each row of the sparse one.
    Transposed,
    /// The partial sums of a product that is split along its terms.
    Partials,
}

impl Slot {
    pub(crate) const COUNT: usize = Self::Partials as usize + 1;
}

impl<T: Scalar> Workspace<T> {
    /// An empty workspace.
    #[inline(never)]
    pub fn new() -> Self {
        Self {
            matrices: Default::default(),
            packed: Vec::new(),
            postponed: Default::default(),
            workers: Vec::new(),
        }
    }
}

impl<T: Scalar> Default for Workspace<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Workspace<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspace").finish_non_exhaustive()
    }
}
