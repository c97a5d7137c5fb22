//! Running a call of the library: without the interpreter's lock, open to Ctrl-C, and with Python's errors.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyMemoryError, PyOverflowError, PyRuntimeError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use rqrcp::{Error, Progress};

pyo3::import_exception!(numpy.linalg, LinAlgError);

/// The time between two looks for signals. Each takes the lock, which another thread may hold for milliseconds.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

thread_local! {
    /// When this thread's call began, or last looked for signals.
    static LAST_LOOK: Cell<Instant> = Cell::new(Instant::now());
    /// What a signal's handler has raised during that call.
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

/// Runs `job` while other Python threads go on.
pub(crate) fn call<V: Send>(py: Python<'_>, job: impl FnOnce() -> Result<V, Error> + Send) -> PyResult<V> {
    LAST_LOOK.set(Instant::now());
    let result = py.detach(job);
    match RAISED.take() {
        Some(raised) => Err(raised),
        None => result.map_err(|error| exception(py, &error)),
    }
}

/// The progress callback of every call. It cancels the call once a signal's handler has raised an exception.
pub(crate) fn check_signals(_: Progress) -> ControlFlow<()> {
    let is_raised = || RAISED.with_borrow(Option::is_some);
    if !is_raised() && LAST_LOOK.get().elapsed() >= SIGNAL_INTERVAL {
        RAISED.set(Python::try_attach(|py| py.check_signals()).and_then(Result::err));
        LAST_LOOK.set(Instant::now());
    }
    if is_raised() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}

/// The exception that Python's own libraries would raise.
pub(crate) fn exception(py: Python<'_>, error: &Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Operator(failure) => match failure.cause().downcast_ref::<PyErr>() {
            Some(raised) => raised.clone_ref(py),
            None => PyRuntimeError::new_err(message),
        },
        Error::OutOfMemory(_) => PyMemoryError::new_err(message),
        Error::Overflow { .. } | Error::ResultOverflow => PyOverflowError::new_err(message),
        Error::NoConvergence => LinAlgError::new_err(message),
        Error::NotDense => PyTypeError::new_err(message),
        Error::ThreadStart(_) | Error::Cancelled => PyRuntimeError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}
