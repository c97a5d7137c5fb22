//! The scheduler: a team of threads that runs the parallel steps of an algorithm.
//!
//! The thread that calls the library runs the algorithm and is worker 0. At each parallel [`step`], the signal to
//! start goes down a [`tree`] of [`barrier`] gates, every worker does its tasks, and the signal that they are done comes
//! back up. For look-ahead, a step can be left to most of the workers while the others go on. A [`Team`] owns
//! the threads, and a [`Lease`] is the use that one call makes of them.
//!
//! Which worker does a task never changes a bit of the result: tasks write disjoint memory, and
//! wherever results are added up, the pieces and their order depend on the shape alone.

#[allow(unsafe_code)]
mod affinity;
mod barrier;
#[allow(unsafe_code)]
mod float_mode;
mod helpers;
#[allow(unsafe_code)]
mod host;
#[allow(unsafe_code)]
mod lease;
mod owners;
pub(crate) mod partition;
mod placement;
mod rehearsal;
#[allow(unsafe_code)]
mod shared_team;
mod step;
mod team;
pub mod thread_count;
pub mod topology;
mod tree;

use std::sync::atomic::AtomicU8;
use std::sync::{Condvar, Mutex};

pub use float_mode::without_traps;
pub use host::find_symbol;
pub(crate) use lease::{Leader, Lease, as_guest, overlap};
pub(crate) use owners::{Deal, Dealt, Holders, Owners, Slab};
pub use placement::Pinning;
pub use shared_team::SharedTeam;
pub use team::{Team, TeamBuilder};
pub use thread_count::{get_num_threads, set_num_threads};
pub(crate) use topology::cache_bytes;

use crate::meter::Mark;

use crate::tuning::FAN_OUT;
