//! The threads that a call runs on.

use std::cell::RefCell;
use std::sync::{Arc, Weak};

use pyo3::prelude::*;
use rqrcp::thread_count::Limits;
use rqrcp::{Error, Pinning, Team, TeamBuilder};

use crate::call::exception;

/// The keywords `threads`, `pin`, `rehearse` and `machine`.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Request {
    pub(crate) threads: Option<usize>,
    pub(crate) pinning: Option<Pinning>,
    pub(crate) rehearse: bool,
    pub(crate) machine: Option<(usize, usize)>,
}

/// A team that was started for a request, in this process or in the parent of a `fork`.
struct Started {
    request: Request,
    limits: Limits,
    process: u32,
    team: Weak<Team>,
}

thread_local! {
    /// A factorization keeps its team, so those that one thread makes share them. Different threads do not, since
    /// their calls may run at the same time.
    static STARTED: RefCell<Vec<Started>> = const { RefCell::new(Vec::new()) };
}

impl Request {
    pub(crate) fn team(self) -> Result<Arc<Team>, Error> {
        if self == Self::default() {
            return Ok(Arc::new(Team::shared()));
        }
        let (limits, process) = (Limits::now(), std::process::id());
        STARTED.with_borrow_mut(|started| {
            started.retain(|entry| {
                entry.process == process && entry.limits == limits && entry.team.strong_count() > 0
            });
            if let Some(team) =
                started.iter().filter(|entry| entry.request == self).find_map(|entry| entry.team.upgrade())
            {
                return Ok(team);
            }
            let team = Arc::new(self.builder().build()?);
            started.push(Started { request: self, limits, process, team: Arc::downgrade(&team) });
            Ok(team)
        })
    }

    fn builder(self) -> TeamBuilder {
        let builder = Team::builder()
            .allow_fewer(true)
            .rehearse(self.rehearse)
            .pinning(self.pinning.unwrap_or_default());
        let builder = self
            .machine
            .into_iter()
            .fold(builder, |builder, (sockets, cores)| builder.machine(sockets, cores));
        match self.threads {
            Some(threads) => builder.threads(threads),
            None => builder,
        }
    }
}

#[pyfunction]
pub(crate) fn set_num_threads(py: Python<'_>, threads: usize) -> PyResult<()> {
    rqrcp::set_num_threads(threads).map_err(|error| exception(py, &error))
}

#[pyfunction]
pub(crate) fn get_num_threads() -> usize {
    rqrcp::get_num_threads()
}

/// threadpoolctl tells libraries apart by the symbols that they export.
#[allow(unsafe_code)]
// SAFETY: no other library has a symbol of this name.
#[unsafe(no_mangle)]
static RQRCP_PYTHON_MODULE: u8 = 0;
