//! What the library needs to know of the processes that share a matrix.

use super::collectives;
use crate::Error;
use crate::error::refuse;
use crate::meter::Traffic;

/// Messages among the processes that share a matrix.
///
/// A link needs only point-to-point messages. The collective operations are built from those by default,
/// and a link that has better ones of its own overrides them. Every process calls them in the same order,
/// with data of the same length, and must get the same bits. Each returns what this process has sent.
///
/// Messages between two processes must arrive in order. The library calls these methods only from
/// the thread that called it. It cannot recover from a lost message, so a link that loses one should
/// end the job, as MPI does by default.
pub trait Link {
    /// The number of processes.
    fn processes(&self) -> usize;

    /// This process's number, from zero.
    fn index(&self) -> usize;

    /// Sends `outgoing` to `peer` while filling `incoming` from it. The peer makes the matching
    /// call, with the lengths exchanged. An empty slice means that there is no such message.
    fn exchange(&self, peer: usize, outgoing: &[u8], incoming: &mut [u8]);

    /// Overwrites `data` with that of process `root`.
    fn broadcast(&self, root: usize, data: &mut [u8]) -> Traffic {
        collectives::broadcast(self, root, data)
    }

    /// Replaces each number by the sum of all the processes' numbers in its place.
    fn sum_f32(&self, data: &mut [f32]) -> Traffic {
        collectives::combine(self, data, |a, b| a + b)
    }

    /// The same in double precision.
    fn sum_f64(&self, data: &mut [f64]) -> Traffic {
        collectives::combine(self, data, |a, b| a + b)
    }

    /// Replaces each element of `size` bytes by the combination of all the processes' elements in its place.
    /// `operation` combines a run of elements into another, and is commutative.
    fn all_reduce(&self, data: &mut [u8], size: usize, operation: &dyn Fn(&[u8], &mut [u8])) -> Traffic {
        collectives::all_reduce(self, data, size, operation)
    }
}

/// How rows are dealt out: in blocks, to each process in turn. This is ScaLAPACK's P×1 grid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RowLayout {
    pub(super) block: usize,
    pub(super) processes: usize,
    pub(super) index: usize,
}

impl RowLayout {
    /// One process with all the rows.
    pub(super) const WHOLE: Self = Self { block: usize::MAX, processes: 1, index: 0 };

    /// The rows of `link`'s own process, when they are dealt out `block` at a time.
    pub(crate) fn new(link: &dyn Link, block: usize) -> Result<Self, Error> {
        let (processes, index) = (link.processes(), link.index());
        refuse(&[
            (block == 0, "block", "at least 1"),
            (index >= processes, "link", "numbered below its process count"),
        ])?;
        Ok(Self { block, processes, index })
    }

    /// The rows dealt out at a time.
    pub fn block(self) -> usize {
        self.block
    }

    /// How many of the matrix's first `rows` rows this process holds.
    #[inline(never)]
    pub fn local_rows(self, rows: usize) -> usize {
        let (blocks, rest) = (rows / self.block, rows % self.block);
        let whole = (blocks + self.processes - 1 - self.index) / self.processes;
        whole * self.block + if blocks % self.processes == self.index { rest } else { 0 }
    }

    /// The runs of consecutive rows that this process holds, among the first `rows`.
    pub fn runs(self, rows: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
        (0..rows)
            .step_by(self.block)
            .skip(self.index)
            .step_by(self.processes)
            .map(move |start| start..start + self.block.min(rows - start))
    }

    #[inline(never)]
    pub(super) fn owner(self, row: usize) -> usize {
        row / self.block % self.processes
    }
}
