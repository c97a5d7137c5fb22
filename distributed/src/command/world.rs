//! The processes of a run: failing together, and sharing a node's cores.

use rqrcp::Team;
use rqrcp_cli::args::Common;
use rqrcp_mpi::MpiLink;
use rqrcp_mpi::mpi::Threading;
use rqrcp_mpi::mpi::collective::SystemOperation;
use rqrcp_mpi::mpi::topology::SimpleCommunicator;
use rqrcp_mpi::mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

/// Every process has learnt of a failure, and one has said why.
#[derive(Debug)]
pub struct Failed;

/// All its methods but [`is_first`](Self::is_first) and [`abort`](Self::abort) are collective.
pub struct World {
    communicator: SimpleCommunicator,
    pub link: MpiLink,
    /// What the MPI library lets a process do with threads.
    threading: Threading,
}

impl World {
    pub fn new(communicator: SimpleCommunicator, threading: Threading) -> Self {
        Self { link: MpiLink::new(&communicator), communicator, threading }
    }

    /// Ends every process, with the status of a panic.
    pub fn abort(&self) -> ! {
        self.communicator.abort(101)
    }

    pub fn is_first(&self) -> bool {
        self.communicator.rank() == 0
    }

    /// Goes on only if every process has succeeded. Otherwise the first that knows a cause says it.
    pub fn agree<V>(&self, outcome: anyhow::Result<V>) -> Result<V, Failed> {
        let (own, count) = (self.communicator.rank(), self.communicator.size());
        let claim = match &outcome {
            Ok(_) => i32::MAX,
            Err(error) if matches!(error.downcast_ref(), Some(rqrcp::Error::OtherProcess { .. })) => {
                count + own
            }
            Err(_) => own,
        };
        let mut first = claim;
        self.communicator.all_reduce_into(&claim, &mut first, SystemOperation::min());
        match outcome.map_err(|error| rqrcp_formats::printable(&format!("{error:#}"))) {
            Ok(value) if first == i32::MAX => return Ok(value),
            Err(error) if first == claim && own == 0 => eprintln!("rqrcp-mpi: {error}"),
            Err(error) if first == claim => eprintln!("rqrcp-mpi: on process {own}: {error}"),
            _ => {}
        }
        Err(Failed)
    }

    /// Every process's `own` bytes, in their order, on the first. The others get nothing.
    pub fn gather(&self, own: &[u8]) -> Vec<Vec<u8>> {
        if !self.is_first() {
            self.communicator.process_at_rank(0).synchronous_send(own);
            return Vec::new();
        }
        let others =
            (1..self.communicator.size()).map(|rank| self.communicator.process_at_rank(rank).receive_vec().0);
        std::iter::once(own.to_vec()).chain(others).collect()
    }

    pub fn barrier(&self) {
        self.communicator.barrier();
    }

    pub fn largest(&self, own: f64) -> f64 {
        let mut largest = own;
        self.communicator.all_reduce_into(&own, &mut largest, SystemOperation::max());
        largest
    }

    /// The sum over the processes on this node, which share its memory.
    pub fn sum_on_node(&self, own: f64) -> f64 {
        let mut sum = own;
        self.communicator.split_shared(0).all_reduce_into(&own, &mut sum, SystemOperation::sum());
        sum
    }

    /// A team on the cores that MPI has bound this process to, and a warning if it is smaller than it should
    /// be. If MPI has bound others there too, the team takes its share of them, and is not pinned.
    pub fn team(&self, common: &Common) -> Result<(Team, Option<String>), rqrcp::Error> {
        let (builder, is_sharing) = (self.link.team(), self.link.sharers() > 1);
        let builder = if is_sharing { builder } else { builder.pinning(common.pin) };
        let started = common.start_team(builder)?;
        if started.0.threads() > 1 && !common.rehearse && self.threading < Threading::Funneled {
            let warning =
                "this MPI library allows no threads, so each process runs on one; start more processes";
            return Ok((Team::new(1)?, Some(warning.to_owned())));
        }
        Ok(started)
    }
}
