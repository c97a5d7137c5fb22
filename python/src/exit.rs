//! Calling back into Python safely while the interpreter exits.
//!
//! At its exit Python ends a daemon thread wherever that next wants the lock. If the thread is then in a callback,
//! with Rust's frames below it, the process aborts. So an exit hook refuses new callbacks and awaits the others.

use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use pyo3::exceptions::PySystemExit;
use pyo3::prelude::*;

/// How long the exit waits, since a callback may be blocked for good.
const PATIENCE: Duration = Duration::from_secs(10);

/// The thread that runs the exit hooks, once they have begun.
static EXITING: OnceLock<ThreadId> = OnceLock::new();
/// The callbacks under way. The interpreter's lock orders its changes with those of `EXITING`.
static CALLBACKS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// Those of them that are this thread's.
    static OWN_CALLBACKS: Cell<usize> = const { Cell::new(0) };
}

/// Runs `callback` with the interpreter's lock, or raises `SystemExit`, which ends a thread quietly.
pub(crate) fn call_back(callback: impl FnOnce(Python<'_>) -> PyResult<()>) -> PyResult<()> {
    let is_refused = || EXITING.get().is_some_and(|&id| id != thread::current().id());
    let counted = |py: Python<'_>| {
        if is_refused() {
            return None;
        }
        CALLBACKS.fetch_add(1, Ordering::Relaxed);
        OWN_CALLBACKS.set(OWN_CALLBACKS.get() + 1);
        let result = callback(py);
        OWN_CALLBACKS.set(OWN_CALLBACKS.get() - 1);
        CALLBACKS.fetch_sub(1, Ordering::Relaxed);
        Some(result)
    };
    Python::try_attach(counted).flatten().unwrap_or_else(|| Err(PySystemExit::new_err(())))
}

/// The hook for the child of a `fork`, which has none of its parent's other threads to wait for.
#[pyfunction]
pub(crate) fn forget_other_threads() {
    CALLBACKS.store(OWN_CALLBACKS.get(), Ordering::Relaxed);
}

/// The exit hook.
#[pyfunction]
pub(crate) fn finish_callbacks(py: Python<'_>) {
    EXITING.get_or_init(|| thread::current().id());
    let start = Instant::now();
    while CALLBACKS.load(Ordering::Relaxed) > OWN_CALLBACKS.get() && start.elapsed() < PATIENCE {
        py.detach(|| thread::sleep(Duration::from_millis(1)));
    }
}
