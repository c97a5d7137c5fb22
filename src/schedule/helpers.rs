//! The threads of a team beside the caller's.

use std::sync::Arc;
use std::sync::mpsc::sync_channel;
use std::thread::JoinHandle;
use std::time::Duration;

use super::affinity::Thread;
use super::tree::{Gate, serve};
use crate::Error;
use crate::memory::require_shared_room;
use crate::platform::process_id;
use crate::tuning;

/// A new thread needs its stack, and a little more as it starts, at which point it cannot fail gracefully.
pub(super) const THREAD_BYTES: usize = 3 << 20;

/// Workers 1 and up.
pub(super) struct Helpers {
    /// One for each worker that there may be. Worker 0's is not used.
    pub(super) gates: Arc<[Gate]>,
    threads: Vec<JoinHandle<()>>,
    /// The process in which they run.
    process: u32,
}

impl Helpers {
    /// Room for a team of `size`. Spinning without a core of one's own only delays the thread that is waited for.
    pub(super) fn new(size: usize, have_cores: bool) -> Self {
        let gate = |_| Gate::new(if have_cores { tuning::PATIENCE } else { Duration::ZERO });
        Self { gates: (0..size).map(gate).collect(), threads: Vec::new(), process: process_id() }
    }

    /// Starts the next, pinned to `cpu` if there is one. Returns its thread, if it is pinned.
    pub(super) fn spawn(&mut self, cpu: Option<usize>) -> Result<Option<Thread>, Error> {
        require_shared_room(THREAD_BYTES).map_err(|_| Error::ThreadStart(std::io::ErrorKind::OutOfMemory))?;
        let (gates, worker) = (Arc::clone(&self.gates), self.threads.len() + 1);
        let (report, started) = sync_channel::<Option<Thread>>(1);
        let life = move || {
            if report.send(cpu.and_then(Thread::pin_for_good)).is_ok() {
                serve(&gates, worker);
            }
        };
        let thread = std::thread::Builder::new().name(format!("rqrcp-{worker}")).spawn(life);
        self.threads.push(thread.map_err(|error| Error::ThreadStart(error.kind()))?);
        // It must have taken its memory before the caller counts what is left.
        Ok(started.recv().unwrap_or(None))
    }

    pub(super) fn count(&self) -> usize {
        self.threads.len()
    }

    /// Whether this process has them from its parent. `fork` copies no threads.
    pub(super) fn are_inherited(&self) -> bool {
        self.process != process_id()
    }
}

impl Drop for Helpers {
    fn drop(&mut self) {
        let threads = std::mem::take(&mut self.threads);
        if self.are_inherited() {
            return std::mem::forget(threads);
        }
        self.gates.iter().for_each(Gate::close);
        for thread in threads {
            // Jobs catch their panics, so there is none to report.
            let _ = thread.join();
        }
    }
}
