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
//! let team = link.team().build()?;
//! let qr = distribution.qr(&Options::new().team(&team), local)?;
//! assert_eq!(qr.rank(), 2);
//! # Ok::<(), rqrcp::Error>(())
//! ```

#[allow(unsafe_code)]
mod reduction;

pub use mpi;
use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Root, Source};
use rqrcp::distributed::{Distribution, Link, Traffic};
use rqrcp::{Error, Pinning, Team, TeamBuilder};

/// The rows dealt out at a time by [`MpiLink::distribute`]. Every default block size divides it.
const ROW_BLOCK: usize = 96;

/// MPI counts in 32 bits, so longer messages go in pieces of this many bytes.
const LONGEST_MESSAGE: usize = 1 << 30;

/// A reduction works on a copy, and so takes at most this many bytes at a time.
const LONGEST_REDUCTION: usize = 4 << 20;

/// The processes of a communicator, as the library needs them. Drop it before MPI is finalized.
///
/// Only the thread that calls the library calls MPI, so `MPI_THREAD_FUNNELED` is enough. Sums and
/// broadcasts are MPI's own collectives. Its messages cannot be seen, so each collective counts as one message
/// with this process's data, or in a broadcast as one from the root.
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

    /// Describes threads for this process that leave room for the others on its node. It is collective.
    ///
    /// Processes that MPI has bound to the same cores divide those among them, and are not pinned. A number from
    /// [`rqrcp::set_num_threads`] or from the environment comes first.
    pub fn team(&self) -> TeamBuilder {
        let sharers = self.sharers();
        let threads = rqrcp::thread_count::Limits::now().threads_among(sharers);
        Team::builder().threads(threads).pinning(if sharers > 1 { Pinning::Off } else { Pinning::Auto })
    }

    /// The processes whose cores start with the same one as this one's, itself included. It is collective.
    #[doc(hidden)]
    pub fn sharers(&self) -> usize {
        let first_core = Pinning::Compact.cpus(1).first().map_or(0, |&cpu| cpu as u64);
        let node = self.communicator.split_shared(0);
        let mut first_cores: Vec<u64> = vec![0; node.size() as usize];
        node.all_gather_into(&first_core, &mut first_cores[..]);
        first_cores.iter().filter(|&&core| core == first_core).count()
    }

    fn sum<E: Equivalence + Clone>(&self, data: &mut [E]) -> Traffic {
        self.reduce_in_pieces(data, 1, |own, all| {
            self.communicator.all_reduce_into(own, all, SystemOperation::sum())
        })
    }

    /// Lets `reduce` combine pieces of `data` from a copy. They are cut at multiples of `unit`.
    fn reduce_in_pieces<E: Clone>(
        &self,
        data: &mut [E],
        unit: usize,
        reduce: impl Fn(&[E], &mut [E]),
    ) -> Traffic {
        let (longest, mut own) = ((LONGEST_REDUCTION / size_of::<E>()).next_multiple_of(unit), Vec::new());
        for piece in data.chunks_mut(longest) {
            piece.clone_into(&mut own);
            reduce(&own, piece);
        }
        Traffic::new(data.len().div_ceil(longest) as u64, size_of_val(data) as u64)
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

    fn broadcast(&self, root: usize, data: &mut [u8]) -> Traffic {
        let sender = self.communicator.process_at_rank(root as mpi::Rank);
        data.chunks_mut(LONGEST_MESSAGE).for_each(|piece| sender.broadcast_into(piece));
        let sent = if root == self.index() { data.len() } else { 0 };
        Traffic::new(sent.div_ceil(LONGEST_MESSAGE) as u64, sent as u64)
    }

    fn sum_f32(&self, data: &mut [f32]) -> Traffic {
        self.sum(data)
    }

    fn sum_f64(&self, data: &mut [f64]) -> Traffic {
        self.sum(data)
    }

    fn all_reduce(&self, data: &mut [u8], size: usize, operation: &dyn Fn(&[u8], &mut [u8])) -> Traffic {
        self.reduce_in_pieces(data, size, |own, all| {
            reduction::all_reduce(&self.communicator, own, all, size, operation)
        })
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
