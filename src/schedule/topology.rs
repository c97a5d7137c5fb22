//! What the operating system says about cores and caches.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The size assumed for a core's cache where the system does not tell.
const FALLBACK_CACHE_BYTES: usize = 512 << 10;

/// A hardware thread, and where it sits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Cpu {
    pub(super) id: usize,
    pub(super) socket: usize,
    /// Shared by the hardware threads of one core.
    pub(super) core: usize,
}

/// The hardware threads that the calling thread may run on.
pub(super) fn allowed_cpus() -> Vec<Cpu> {
    let describe = |core_affinity::CoreId { id }| {
        let number = |name| attribute(id, name)?.parse().ok();
        Cpu {
            id,
            socket: number("topology/physical_package_id").unwrap_or(0),
            core: number("topology/core_id").unwrap_or(id),
        }
    };
    core_affinity::get_core_ids().unwrap_or_default().into_iter().map(describe).collect()
}

/// The size of a core's second-level cache.
pub(crate) fn cache_bytes() -> usize {
    // No lock, which the child of a `fork` could inherit locked.
    static BYTES: AtomicUsize = AtomicUsize::new(0);
    let size_if_second_level = |index| {
        let read = |name| attribute(0, &format!("cache/index{index}/{name}"));
        (read("level")? == "2").then_some(read("size")?.strip_suffix('K')?.parse::<usize>().ok()? << 10)
    };
    if BYTES.load(Relaxed) == 0 {
        if super::require_room(4096).is_err() {
            // The call is about to fail for lack of memory, which it can do gracefully.
            return FALLBACK_CACHE_BYTES;
        }
        let found = (0..8).find_map(size_if_second_level).filter(|&bytes| bytes > 0);
        BYTES.store(found.unwrap_or(FALLBACK_CACHE_BYTES), Relaxed);
    }
    BYTES.load(Relaxed)
}

/// Linux describes the processor in pseudo-files. Other systems get the fallbacks.
fn attribute(cpu: usize, name: &str) -> Option<String> {
    let text = std::fs::read_to_string(format!("/sys/devices/system/cpu/cpu{cpu}/{name}")).ok()?;
    Some(text.trim().to_owned())
}
