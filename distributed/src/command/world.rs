//! The processes of a run: failing together, and sharing a node's cores.

use rqrcp::{Pinning, Team};
use rqrcp_cli::args::Common;
use rqrcp_mpi::MpiLink;
use rqrcp_mpi::mpi::collective::SystemOperation;
use rqrcp_mpi::mpi::topology::SimpleCommunicator;
use rqrcp_mpi::mpi::traits::{Communicator, CommunicatorCollectives, Root};

/// Every process has learnt of a failure, and one has said why.
#[derive(Debug)]
pub struct Failed;

/// All its methods but [`is_first`](Self::is_first) are collective.
pub struct World {
    communicator: SimpleCommunicator,
    pub link: MpiLink,
}

impl World {
    /// From here on a panic ends every process, so that none waits for one that has gone.
    pub fn new(communicator: SimpleCommunicator) -> Self {
        let print = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            print(panic);
            std::process::exit(101);
        }));
        Self { link: MpiLink::new(&communicator), communicator }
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
        match outcome {
            Ok(value) if first == i32::MAX => return Ok(value),
            Err(error) if first == claim && own == 0 => eprintln!("rqrcp-mpi: {error:#}"),
            Err(error) if first == claim => eprintln!("rqrcp-mpi: on process {own}: {error:#}"),
            _ => {}
        }
        Err(Failed)
    }

    /// The first process's bytes, on all.
    pub fn broadcast(&self, mut bytes: Vec<u8>) -> Vec<u8> {
        let (first, mut len) = (self.communicator.process_at_rank(0), bytes.len() as u64);
        first.broadcast_into(&mut len);
        bytes.resize(len as usize, 0);
        first.broadcast_into(&mut bytes[..]);
        bytes
    }

    /// Runs `job` from a common start.
    pub fn together<V>(&self, job: impl FnOnce() -> V) -> V {
        self.communicator.barrier();
        job()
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

    /// A team on the cores that MPI has bound this process to. If it has bound others there too,
    /// the team takes its share of them, and is not pinned.
    pub fn team(&self, common: &Common) -> Result<Team, rqrcp::Error> {
        let first_core = core_affinity::get_core_ids()
            .and_then(|cores| cores.first().map(|core| core.id as u64))
            .unwrap_or(0);
        let node = self.communicator.split_shared(0);
        let mut first_cores = vec![0; node.size() as usize];
        node.all_gather_into(&first_core, &mut first_cores[..]);
        let sharers = first_cores.iter().filter(|&&core| core == first_core).count();

        let threads = common.threads.map_or((rqrcp_cli::machine::cores() / sharers).max(1), usize::from);
        Team::builder().threads(threads).pinning(if sharers > 1 { Pinning::Off } else { common.pin }).build()
    }
}
