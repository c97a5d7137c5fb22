//! The scheduler: a team of pinned threads that runs one parallel step at a time.
//!
//! The thread that calls the library runs the algorithm and is worker 0. At each parallel step
//! it releases the other workers through their [`barrier`] gates, does its own share, and waits
//! for them at the same gates. A [`Team`] owns the threads; a [`Context`] is the use that one call
//! makes of them, with its scratch space and its meter.
//!
//! Which worker does a task never changes a bit of the result: tasks write disjoint memory, and
//! wherever results are added up, the pieces and their order depend on the shape alone.

#[allow(unsafe_code)]
mod affinity;
#[allow(unsafe_code)]
mod barrier;
mod channels;
mod collectives;
mod context;
#[allow(unsafe_code)]
mod headroom;
#[allow(unsafe_code)]
mod host;
mod link;
mod local_rows;
pub(crate) mod partition;
mod placement;
mod processes;
#[allow(unsafe_code)]
mod shared_team;
#[allow(unsafe_code)]
mod tasks;
#[allow(unsafe_code)]
mod team;
mod topology;
mod workspace;

pub use channels::Channels;
pub(crate) use context::{Context, Setup, Worker};
pub use headroom::require_room;
pub use host::find_symbol;
pub use link::{Link, RowLayout};
pub(crate) use local_rows::LocalRows;
pub use placement::Pinning;
pub(crate) use processes::Processes;
pub use shared_team::SharedTeam;
pub use team::{Team, TeamBuilder};
pub(crate) use topology::cache_bytes;
pub(crate) use workspace::Slot;
pub use workspace::Workspace;
