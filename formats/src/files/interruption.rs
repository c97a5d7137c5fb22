//! Putting off Ctrl-C, and other requests to end, until the temporary files are gone.

use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use signal_hook::consts::signal;
use signal_hook::{flag, low_level};

#[cfg(unix)]
const SIGNALS: [i32; 3] = [signal::SIGINT, signal::SIGTERM, signal::SIGHUP];
#[cfg(not(unix))]
const SIGNALS: [i32; 2] = [signal::SIGINT, signal::SIGTERM];

struct State {
    /// The delays that there are, and whether there are none. A signal then ends the process at once.
    delays: Mutex<usize>,
    is_idle: Arc<AtomicBool>,
    /// The signal that has come, or zero.
    pending: Arc<AtomicUsize>,
}

static STATE: LazyLock<State> = LazyLock::new(|| {
    let state = State { delays: Mutex::new(0), is_idle: Arc::new(true.into()), pending: Arc::default() };
    for signal in SIGNALS.into_iter().filter(|&signal| !is_ignored(signal)) {
        // Without a handler the signal acts as it always has, and at worst leaves a hidden folder.
        let _ = flag::register_conditional_default(signal, Arc::clone(&state.is_idle))
            .and_then(|_| flag::register_usize(signal, Arc::clone(&state.pending), signal as usize));
    }
    state
});

/// Whether the process was started to ignore this signal, as `nohup` does. Only Linux tells.
fn is_ignored(signal: i32) -> bool {
    let status: String = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok())
        .is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}

/// While one of these lives, a signal only makes [`check`] fail. It ends the process when the last is dropped.
#[derive(Debug)]
pub(super) struct Delay(());

impl Delay {
    pub(super) fn new() -> Self {
        let mut delays = STATE.delays.lock().unwrap_or_else(PoisonError::into_inner);
        *delays += 1;
        STATE.is_idle.store(false, SeqCst);
        Self(())
    }
}

impl Drop for Delay {
    fn drop(&mut self) {
        let mut delays = STATE.delays.lock().unwrap_or_else(PoisonError::into_inner);
        *delays -= 1;
        STATE.is_idle.store(*delays == 0, SeqCst);
        if let (0, signal @ 1..) = (*delays, STATE.pending.load(SeqCst)) {
            // It returns only for a signal that it does not know.
            let _ = low_level::emulate_default_handler(signal as i32);
        }
    }
}

/// Fails once a signal has come, so that the caller gives up and drops its files.
pub(super) fn check() -> io::Result<()> {
    if STATE.pending.load(SeqCst) == 0 { Ok(()) } else { Err(io::Error::other("interrupted")) }
}

/// A writer that stops when a signal has come.
pub(super) struct Interruptible<W>(pub(super) W);

impl<W: io::Write> io::Write for Interruptible<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const PIECE: usize = 4 << 20;
        check().and_then(|()| self.0.write(&bytes[..bytes.len().min(PIECE)]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
