//! Randomized QR with column pivoting over MPI.
//!
//! The algorithms are those of [`rqrcp::distributed`]. This crate carries their messages.
//!
//! ```no_run
//! use rqrcp::{Mat, Options};
//! use rqrcp_mpi::{MpiLink, mpi};
//!
//! let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
//! let link = MpiLink::new(&universe.world());
//! let distribution = link.distribute(1000)?;
//!
//! // Each process makes its own rows.
//! let rows: Vec<usize> = distribution.layout().runs(1000).flatten().collect();
//! let local = Mat::from_fn(rows.len(), 300, |i, j| (rows[i] + j) as f64);
//! let qr = distribution.qr(&Options::new(), local)?;
//! assert_eq!(qr.rank(), 2);
//! # Ok::<(), rqrcp::Error>(())
//! ```

pub use mpi;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};
use rqrcp::Error;
use rqrcp::distributed::{Distribution, Link};

/// The rows dealt out at a time by [`MpiLink::distribute`]. Every default block size divides it.
const ROW_BLOCK: usize = 96;

/// MPI counts in 32 bits, so longer messages go in pieces of this many bytes.
const LONGEST_MESSAGE: usize = 1 << 30;

/// The processes of a communicator, as the library needs them. Drop it before MPI is finalized.
///
/// Only the thread that calls the library calls MPI, so `MPI_THREAD_FUNNELED` is enough.
pub struct MpiLink {
    communicator: SimpleCommunicator,
}

impl MpiLink {
    /// Duplicates `communicator`, so that our messages cannot meet the caller's. It is collective.
    pub fn new(communicator: &impl Communicator) -> Self {
        Self { communicator: communicator.duplicate() }
    }

    /// Deals out the rows of a matrix, in blocks that suit the defaults. It is collective.
    /// [`Distribution::new`] takes any other block, such as the `MB` of a ScaLAPACK matrix on a P×1 grid.
    pub fn distribute(&self, rows: usize) -> Result<Distribution<'_>, Error> {
        Distribution::new(self, rows, ROW_BLOCK)
    }
}

impl Link for MpiLink {
    fn processes(&self) -> usize {
        self.communicator.size() as usize
    }

    fn index(&self) -> usize {
        self.communicator.rank() as usize
    }

    fn exchange(&self, peer: usize, outgoing: &[u8], incoming: &mut [u8]) {
        let peer = self.communicator.process_at_rank(peer as mpi::Rank);
        for pieces in in_pieces(outgoing, incoming, LONGEST_MESSAGE) {
            match pieces {
                (Some(outgoing), Some(incoming)) => {
                    _ = mpi::point_to_point::send_receive_into(outgoing, &peer, incoming, &peer)
                }
                (Some(outgoing), None) => peer.send(outgoing),
                (None, Some(incoming)) => _ = peer.receive_into(incoming),
                (None, None) => {}
            }
        }
    }
}

impl std::fmt::Debug for MpiLink {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "MpiLink({} of {})", self.index(), self.processes())
    }
}

/// Both messages in pieces, side by side, until the longer one ends.
fn in_pieces<'a>(
    outgoing: &'a [u8],
    incoming: &'a mut [u8],
    longest: usize,
) -> impl Iterator<Item = (Option<&'a [u8]>, Option<&'a mut [u8]>)> {
    let (mut outgoing, mut incoming) = (outgoing.chunks(longest), incoming.chunks_mut(longest));
    std::iter::repeat_with(move || (outgoing.next(), incoming.next()))
        .take_while(|pieces| !matches!(pieces, (None, None)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pieces_of_two_peers_match() {
        let lengths = |outgoing: usize, incoming: usize| -> Vec<_> {
            in_pieces(&vec![0; outgoing], &mut vec![0; incoming], 4)
                .map(|(a, b)| (a.map(<[u8]>::len), b.map(|b| b.len())))
                .collect()
        };
        assert_eq!(lengths(9, 4), [(Some(4), Some(4)), (Some(4), None), (Some(1), None)]);
        assert_eq!(lengths(4, 9), [(Some(4), Some(4)), (None, Some(4)), (None, Some(1))]);
        assert_eq!(lengths(0, 0), []);
    }
}
