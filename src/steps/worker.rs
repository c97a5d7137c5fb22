//! What a task is given to work with.

use rqrcp_kernels::product::{Blocking, Lhs, Mode, Multiplier, Rhs};
use rqrcp_kernels::{Backend, Mat, MatMut, Scalar};

use crate::meter::{Cost, Tally};

/// One worker's memory and counters.
#[repr(align(128))]
pub(crate) struct Worker<T> {
    /// Its place in the team.
    pub(crate) number: usize,
    pub(crate) multiplier: Multiplier<T>,
    /// A small matrix for the task's own use.
    pub(crate) scratch: Mat<T>,
    pub(crate) tally: Tally,
}

impl<T: Scalar> Worker<T> {
    pub(crate) fn new(number: usize, backend: Backend, blocking: Blocking) -> Self {
        Self {
            number,
            multiplier: Multiplier::new(backend, blocking),
            scratch: Mat::default(),
            tally: Tally::new(false),
        }
    }

    pub(crate) fn backend(&self) -> Backend {
        self.multiplier.backend()
    }

    /// The scratch matrix, with arbitrary entries. Put it back to save the next allocation.
    pub(crate) fn take_scratch(&mut self, rows: usize, cols: usize) -> Mat<T> {
        self.scratch.try_reshape(rows, cols).unwrap_or_else(|error| error.panic());
        std::mem::take(&mut self.scratch)
    }

    /// Adds to this worker's counters for the current phase.
    pub(crate) fn count(&mut self, cost: Cost) {
        self.tally.add(cost);
    }

    /// A product on this worker alone, counted.
    pub(crate) fn multiply(&mut self, dst: MatMut<'_, T>, mode: Mode, lhs: Lhs<'_, T>, rhs: Rhs<'_, T>) {
        self.count(Cost::product::<T>(self.multiplier.blocking(), lhs.rows(), lhs.cols(), dst.cols()));
        self.multiplier.multiply(dst, mode, lhs, rhs);
    }
}
