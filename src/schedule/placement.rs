//! Which worker runs on which hardware thread.

use super::topology::Cpu;

/// How a team's workers are pinned to the hardware threads that the process may use.
///
/// A team with more workers than there are such threads is not pinned, and a worker that the
/// system refuses to pin carries on unpinned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pinning {
    /// Far apart: one worker to a core, alternating sockets, before any core gets a second.
    #[default]
    Spread,
    /// Close together: all the threads of a core, then the next core, then the next socket.
    Compact,
    /// Left to the operating system, which suits programs that share the machine.
    Off,
}

impl Pinning {
    /// The hardware threads of workers 0, 1, and so on.
    pub(super) fn order(self, cpus: &[Cpu]) -> Vec<usize> {
        let mut compact = cpus.to_vec();
        compact.sort_by_key(|cpu| (cpu.socket, cpu.core, cpu.id));
        let mut keyed = Vec::with_capacity(cpus.len());
        for socket in compact.chunk_by(|a, b| a.socket == b.socket) {
            for (place, core) in socket.chunk_by(|a, b| a.core == b.core).enumerate() {
                keyed.extend(
                    core.iter().enumerate().map(|(sibling, cpu)| ((sibling, place, cpu.socket), cpu.id)),
                );
            }
        }
        match self {
            Self::Spread => keyed.sort_unstable(),
            Self::Compact => {}
            Self::Off => keyed.clear(),
        }
        keyed.into_iter().map(|(_, id)| id).collect()
    }
}

/// Pins the calling thread for good, if the system allows it.
pub(super) fn pin(cpu: usize) -> bool {
    core_affinity::set_for_current(core_affinity::CoreId { id: cpu })
}

/// Keeps the calling thread pinned while it lives, and then gives it back its own affinity.
pub(super) struct Pinned {
    #[cfg(target_os = "linux")]
    before: libc::cpu_set_t,
}

#[cfg(target_os = "linux")]
impl Pinned {
    /// Pins nothing if `cpu` is one that the thread has been told to stay off.
    pub(super) fn new(cpu: usize) -> Option<Self> {
        // SAFETY: a CPU set is plain bits, the call is given its true size, and `cpu` is tested
        // only once it is known to lie inside it.
        let (before, allowed) = unsafe {
            let mut set: libc::cpu_set_t = std::mem::zeroed();
            let known = libc::sched_getaffinity(0, size_of_val(&set), &mut set) == 0;
            (set, known && cpu < 8 * size_of_val(&set) && libc::CPU_ISSET(cpu, &set))
        };
        (allowed && pin(cpu)).then(|| Self { before })
    }
}

#[cfg(target_os = "linux")]
impl Drop for Pinned {
    fn drop(&mut self) {
        // SAFETY: the call only reads the set, and is given its true size.
        unsafe { libc::sched_setaffinity(0, size_of_val(&self.before), &self.before) };
    }
}

#[cfg(not(target_os = "linux"))]
impl Pinned {
    /// There is no way here to undo pinning, so the caller's thread is left alone.
    pub(super) fn new(_cpu: usize) -> Option<Self> {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn orders_two_sockets_of_two_cores_with_siblings() {
        // Linux numbers all the first siblings before the second ones.
        let cpus: Vec<_> = (0..8).map(|id| Cpu { id, socket: id / 2 % 2, core: id % 2 }).collect();
        assert_eq!(Pinning::Compact.order(&cpus), [0, 4, 1, 5, 2, 6, 3, 7]);
        assert_eq!(Pinning::Spread.order(&cpus), [0, 2, 1, 3, 4, 6, 5, 7]);
        assert_eq!(Pinning::Off.order(&cpus), []);
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn the_caller_gets_its_affinity_back() {
        use crate::schedule::topology::allowed_cpus;
        let before = allowed_cpus();
        let last = before[before.len() - 1];
        let pinned = Pinned::new(last.id).unwrap();
        assert_eq!(allowed_cpus(), [last]);
        drop(pinned);
        assert_eq!(allowed_cpus(), before);
    }
}
