//! Which worker runs on which hardware thread.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use rqrcp_kernels::named_enum;

use super::affinity::{Imposed, Mask, Thread, current_cpu};
use super::topology::{Cpu, allowed_cpus, count_cores};

named_enum! {
    /// How a team's workers are pinned to the hardware threads that the process may use.
    ///
    /// `Spread` and `Compact` give every physical core one worker before any gets a second, and pin the calling thread
    /// too, for the length of each call. With more workers than hardware threads, they start over from the first.
    #[derive(Default)]
    pub enum Pinning {
        /// The calling thread is never pinned. The others are spread if the team has one worker for each physical core in
        /// the caller's affinity mask, and are otherwise not pinned. Programs that each use a few of a machine's cores thus
        /// never all take the first ones.
        #[default]
        Auto = "auto",
        /// Far apart: taking the sockets, their memory nodes and their shared caches in turn.
        Spread = "spread",
        /// Close together: the cores of one shared cache, then the rest of its memory node, then the next node.
        Compact = "compact",
        /// Left to the operating system, which suits programs that share the machine.
        Off = "off",
    }
}

impl Pinning {
    /// The hardware threads that a team of so many `workers` is pinned to, if it is asked to be.
    #[doc(hidden)]
    pub fn cpus(self, workers: usize) -> Vec<usize> {
        let cpus = if self.pins_caller() { allowed_cpus() } else { Vec::new() };
        self.choose(&cpus, workers).iter().map(|cpu| cpu.id).collect()
    }

    pub(super) fn pins_caller(self) -> bool {
        matches!(self, Self::Spread | Self::Compact)
    }

    /// `Spread` or `Compact`, unless the team is not pinned. It may be so large that it `fills_mask`.
    fn resolve(self, fills_mask: bool) -> Option<Self> {
        Some(if self == Self::Auto && fills_mask { Self::Spread } else { self })
            .filter(|resolved| resolved.pins_caller())
    }

    /// The shared cache that each of so many `workers` would have among these `cpus`. It is empty if they would not be pinned.
    pub(super) fn caches(self, cpus: &[Cpu], workers: usize) -> Vec<usize> {
        let resolved = self.resolve(workers == count_cores(cpus));
        resolved.map_or(Vec::new(), |resolved| number_caches(&resolved.choose(cpus, workers)))
    }

    /// The hardware threads of so many `workers`. Workers with neighbouring numbers signal and steal from each other
    /// most, so they are as close together as the choice allows.
    pub(super) fn choose(self, cpus: &[Cpu], workers: usize) -> Vec<Cpu> {
        let mut cpus = cpus.to_vec();
        cpus.sort_by_key(|cpu| cpu.path());
        // The place of its socket in the machine, of its node in that socket, and so on down.
        let mut places: Vec<([usize; 5], Cpu)> = Vec::with_capacity(cpus.len());
        for &cpu in &cpus {
            let mut place: [usize; 5] = [0; 5];
            if let Some((before, last)) = places.last() {
                let level = (0..4).find(|&level| last.path()[level] != cpu.path()[level]).unwrap_or(4);
                place[..=level].copy_from_slice(&before[..=level]);
                place[level] += 1;
            }
            places.push((place, cpu));
        }
        places.sort_by_key(|&([socket, node, cache, core, sibling], _)| match self {
            Self::Compact => [sibling, socket, node, cache, core],
            _ => [sibling, core, cache, node, socket],
        });
        let mut chosen: Vec<Cpu> = places.into_iter().map(|(_, cpu)| cpu).cycle().take(workers).collect();
        chosen.sort_by_key(|cpu| cpu.path());
        chosen
    }
}

/// Where the workers of a pinned team are.
pub(super) struct Placement {
    /// `Spread` or `Compact`.
    pub(super) pinning: Pinning,
    pub(super) pins_caller: bool,
    allowed: Vec<Cpu>,
    /// That of each worker.
    cpus: Mutex<Vec<Cpu>>,
    /// Workers 1 and up.
    helpers: Vec<Thread>,
    /// Whether a caller has worker 0's core.
    is_taken: AtomicBool,
}

/// A caller's hold on worker 0's core.
pub(super) struct Seat {
    _pinned: Option<Imposed>,
    /// The shared cache of each worker. Those that are close together have neighbouring numbers.
    pub(super) caches: Vec<usize>,
    placement: Arc<Placement>,
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.placement.is_taken.store(false, Relaxed);
    }
}

impl Placement {
    /// What `pinning` means for so many `workers`, which may be so many that the team `fills_mask`.
    pub(super) fn new(pinning: Pinning, fills_mask: bool, allowed: Vec<Cpu>, workers: usize) -> Option<Self> {
        let resolved = pinning.resolve(fills_mask)?;
        let cpus = resolved.choose(&allowed, workers);
        let first = Mask::of([cpus.first()?.id]);
        Some(Self {
            pinning: resolved,
            pins_caller: pinning.pins_caller() && first.impose().is_some(),
            allowed,
            cpus: Mutex::new(cpus),
            helpers: Vec::new(),
            is_taken: AtomicBool::new(false),
        })
    }

    pub(super) fn cpu_of(&mut self, worker: usize) -> usize {
        self.cpus.get_mut().unwrap_or_else(PoisonError::into_inner)[worker].id
    }

    /// The same with the next helper, which has been pinned.
    pub(super) fn with(mut self, helper: Thread) -> Self {
        self.helpers.push(helper);
        self
    }

    /// Gives the calling thread a core to itself, unless another caller has that. A thread that is to be pinned
    /// moves there, unless it has been told to stay off it. Any other stays where it is, and a helper makes way.
    pub(super) fn seat_caller(this: &Arc<Self>) -> Option<Seat> {
        if this.is_taken.swap(true, Relaxed) {
            return None;
        }
        let mut cpus = this.cpus.lock().unwrap_or_else(PoisonError::into_inner);
        let mut pinned: Option<Imposed> = None;
        if this.pins_caller {
            let core = Mask::of([cpus[0].id]);
            pinned = Mask::of_caller().covers(&core).then(|| core.impose()).flatten();
        } else if let Some(here) = current_cpu().and_then(|id| this.allowed.iter().find(|cpu| cpu.id == id))
            && let Some(worker) =
                cpus.iter().position(|cpu| cpu.core == here.core).filter(|&worker| worker > 0)
            && this.helpers.get(worker - 1).is_some_and(|helper| helper.move_to(cpus[0].id))
        {
            cpus.swap(0, worker);
        }
        Some(Seat { _pinned: pinned, caches: number_caches(&cpus), placement: Arc::clone(this) })
    }
}

/// The place of each hardware thread's shared cache among those of them all. A cache that spans nodes counts once for each.
fn number_caches(cpus: &[Cpu]) -> Vec<usize> {
    let cache = |cpu: &Cpu| [cpu.socket, cpu.node, cpu.cache];
    let mut caches: Vec<[usize; 3]> = cpus.iter().map(cache).collect();
    caches.sort_unstable();
    caches.dedup();
    cpus.iter().map(|cpu| caches.partition_point(|&other| other < cache(cpu))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::schedule::topology::recorded::{DELL_R710, EPYC_7451, METEOR_LAKE, Machine};

    fn ids(pinning: Pinning, machine: &Machine, workers: usize) -> Vec<usize> {
        pinning.choose(&machine.cpus(), workers).iter().map(|cpu| cpu.id).collect()
    }

    #[test]
    fn compact_fills_the_cores_of_a_node_and_takes_siblings_last() {
        assert_eq!(ids(Pinning::Compact, &DELL_R710, 5), [0, 2, 4, 6, 1]);
        assert_eq!(ids(Pinning::Compact, &DELL_R710, 9), [0, 8, 2, 4, 6, 1, 3, 5, 7]);
        assert_eq!(ids(Pinning::Compact, &EPYC_7451, 24), Vec::from_iter(0..24));
        assert_eq!(ids(Pinning::Compact, &METEOR_LAKE, 8), [0, 1, 3, 6, 8, 10, 12, 13]);
    }

    #[test]
    fn spread_takes_sockets_then_nodes_then_caches_in_turn() {
        assert_eq!(ids(Pinning::Spread, &DELL_R710, 4), [0, 2, 1, 3]);
        assert_eq!(ids(Pinning::Spread, &EPYC_7451, 4), [0, 6, 24, 30]);
        assert_eq!(ids(Pinning::Spread, &EPYC_7451, 16), Vec::from_iter((0..48).step_by(3)));
        assert_eq!(ids(Pinning::Spread, &EPYC_7451, 48), Vec::from_iter(0..48));
    }

    #[test]
    fn workers_know_which_cache_they_share() {
        let caches = |pinning: Pinning, machine: &Machine| number_caches(&pinning.choose(&machine.cpus(), 7));
        assert_eq!(caches(Pinning::Spread, &DELL_R710), [0, 0, 0, 0, 1, 1, 1]);
        assert_eq!(caches(Pinning::Compact, &EPYC_7451), [0, 0, 0, 1, 1, 1, 2]);
        assert_eq!(caches(Pinning::Spread, &METEOR_LAKE), [0; 7]);
    }

    #[test]
    fn a_described_machine_is_filled_as_a_real_one_is() {
        let caches =
            |pinning: Pinning, workers| pinning.caches(&crate::schedule::topology::described(2, 3), workers);
        assert_eq!([caches(Pinning::Spread, 4), caches(Pinning::Compact, 4)], [[0, 0, 1, 1], [0, 0, 0, 1]]);
        assert_eq!(caches(Pinning::Auto, 6), [0, 0, 0, 1, 1, 1]);
        assert!(caches(Pinning::Auto, 4).is_empty() && caches(Pinning::Off, 6).is_empty());
    }

    #[test]
    fn too_many_workers_start_over() {
        let ids = ids(Pinning::Spread, &DELL_R710, 18);
        assert_eq!([0, 1, 2].map(|cpu| ids.iter().filter(|&&id| id == cpu).count()), [2, 2, 1]);
    }

    #[test]
    fn one_caller_at_a_time_is_seated() {
        let placement = Arc::new(Placement::new(Pinning::Auto, true, DELL_R710.cpus(), 8).unwrap());
        let first = Placement::seat_caller(&placement);
        assert!(first.is_some() && Placement::seat_caller(&placement).is_none());
        drop(first);
        assert!(Placement::seat_caller(&placement).is_some());
    }
}
