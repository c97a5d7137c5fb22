//! Which worker runs on which hardware thread.

use super::topology::Cpu;

/// How a team's workers are pinned to the hardware threads that the process may use.
///
/// With more workers than there are such threads, an explicit choice starts over from the first. A worker
/// that the system refuses to pin carries on unpinned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pinning {
    /// Far apart: one worker to a core, alternating sockets, before any core gets a second.
    Spread,
    /// Close together: all the threads of a core, then the next core, then the next socket.
    Compact,
    /// Left to the operating system, which suits programs that share the machine.
    Off,
    /// `Spread` if the team has a worker for every hardware thread in the caller's affinity mask, and
    /// otherwise `Off`. Programs that are each limited to a few of a machine's cores thus never all take
    /// the first ones.
    #[default]
    Auto,
}

impl Pinning {
    /// `"spread"`, `"compact"`, `"off"` or `"auto"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Spread => "spread",
            Self::Compact => "compact",
            Self::Off => "off",
            Self::Auto => "auto",
        }
    }

    /// What it means for a team that `fills_mask`, or does not.
    pub(super) fn resolved(self, fills_mask: bool) -> Self {
        match self {
            Self::Auto if fills_mask => Self::Spread,
            Self::Auto => Self::Off,
            chosen => chosen,
        }
    }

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
            Self::Spread | Self::Auto => keyed.sort_unstable(),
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
}
