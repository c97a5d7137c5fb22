//! What the operating system says about cores, caches and memory nodes.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::affinity::Mask;

#[cfg(test)]
pub(super) mod recorded;
#[allow(unsafe_code)]
mod system;

/// More threads than this are surely a mistake.
pub(super) const MOST_THREADS: usize = 4096;

/// The size assumed for a core's cache where the system does not tell.
const FALLBACK_CACHE_BYTES: usize = 512 << 10;

/// A hardware thread, and where it sits. Each part of the machine is named by the first hardware thread in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Cpu {
    pub(super) id: usize,
    pub(super) socket: usize,
    /// Its memory node.
    pub(super) node: usize,
    /// Its third-level cache, or its socket if it has none.
    pub(super) cache: usize,
    /// Its physical core.
    pub(super) core: usize,
}

impl Cpu {
    /// The parts that it is in, from the largest down.
    pub(super) fn path(self) -> [usize; 5] {
        [self.socket, self.node, self.cache, self.core, self.id]
    }
}

/// Gives the text of a file under `/sys/devices/system`, where Linux describes the machine.
type Files<'a> = &'a dyn Fn(&str) -> Option<String>;

#[cfg(windows)]
use system::read;

#[cfg(not(windows))]
fn read(path: &str) -> Option<String> {
    Some(std::fs::read_to_string(format!("/sys/devices/system/{path}")).ok()?.trim().to_owned())
}

/// The numbers in a list such as `0-3,8`.
fn parse_list(list: &str) -> Option<Vec<usize>> {
    let mut numbers = Vec::new();
    for run in list.split(',') {
        let (first, last) = run.split_once('-').unwrap_or((run, run));
        numbers.extend(first.parse::<usize>().ok()?..=last.parse::<u16>().ok()?.into());
    }
    Some(numbers)
}

/// Finds out where each of these hardware threads sits. Without the `files`, each is a core, and they share the rest.
fn describe(ids: &[usize], files: Files<'_>) -> Vec<Cpu> {
    let list = |path: String| parse_list(&files(&path)?);
    // A part's list names all its hardware threads, so it is read only once.
    let firsts = |part: &dyn Fn(usize) -> Option<Vec<usize>>| {
        let mut firsts = BTreeMap::new();
        for id in ids {
            if let Some(members) = (!firsts.contains_key(id)).then(|| part(*id)).flatten() {
                firsts.extend(members.iter().map(|&member| (member, members[0])));
            }
        }
        firsts
    };
    let numbers: Vec<usize> = list("node/online".to_owned()).unwrap_or_default();
    let lists: Vec<Vec<usize>> =
        numbers.iter().filter_map(|node| list(format!("node/node{node}/cpulist"))).collect();
    let [sockets, nodes, caches, cores] = [
        firsts(&|id| list(format!("cpu/cpu{id}/topology/core_siblings_list"))),
        firsts(&|id| lists.iter().find(|members| members.contains(&id)).cloned()),
        firsts(&|id| list(format!("cpu/cpu{id}/cache/index3/shared_cpu_list"))),
        firsts(&|id| list(format!("cpu/cpu{id}/topology/thread_siblings_list"))),
    ];
    let cpu = |&id: &usize| {
        let first =
            |parts: &BTreeMap<usize, usize>, otherwise: usize| parts.get(&id).copied().unwrap_or(otherwise);
        let socket = first(&sockets, 0);
        Cpu {
            id,
            socket,
            node: first(&nodes, socket),
            cache: first(&caches, socket),
            core: first(&cores, id),
        }
    };
    ids.iter().map(cpu).collect()
}

/// Those of a machine of so many `sockets`, whose `cores` each have one and share a cache.
pub(super) fn described(sockets: usize, cores: usize) -> Vec<Cpu> {
    let cpu = |id: usize| Cpu {
        id,
        socket: id / cores * cores,
        node: id / cores * cores,
        cache: id / cores * cores,
        core: id,
    };
    (0..sockets * cores).map(cpu).collect()
}

/// The hardware threads that the calling thread may run on.
pub(super) fn allowed_cpus() -> Vec<Cpu> {
    cpus_in(&Mask::of_caller())
}

/// Those in a `mask`.
pub(super) fn cpus_in(mask: &Mask) -> Vec<Cpu> {
    describe(&Vec::from_iter(mask.cpus()), &read)
}

/// The physical cores among them.
pub(super) fn count_cores(cpus: &[Cpu]) -> usize {
    cpus.iter().map(|cpu| cpu.core).collect::<BTreeSet<usize>>().len()
}

/// How many of the hardware threads that the caller is `allowed` its quota lets it use.
pub(super) fn hardware_among(allowed: &[Cpu]) -> usize {
    let quota = std::thread::available_parallelism().map_or(1, NonZero::get).min(MOST_THREADS);
    if allowed.is_empty() { quota } else { quota.min(allowed.len()) }
}

/// The same for their physical cores.
pub(super) fn cores_among(allowed: &[Cpu]) -> usize {
    let cores = if allowed.is_empty() { system::cores() } else { Some(count_cores(allowed)) };
    hardware_among(allowed).min(cores.unwrap_or(usize::MAX))
}

/// The share of its second-level cache that the core of a hardware thread has.
fn cache_share(cpu: usize, files: Files<'_>) -> Option<usize> {
    let file = |name: &str| files(&format!("cpu/cpu{cpu}/{name}"));
    let count = |name: &str| Some(parse_list(&file(name)?)?.len());
    let cache = (0..8)
        .map(|index| format!("cache/index{index}"))
        .find(|cache| file(&format!("{cache}/level")).as_deref() == Some("2"))?;
    let bytes = file(&format!("{cache}/size"))?.strip_suffix('K')?.parse::<usize>().ok()? << 10;
    let cores =
        || count(&format!("{cache}/shared_cpu_list"))?.checked_div(count("topology/thread_siblings_list")?);
    Some(bytes / cores().unwrap_or(1).max(1))
}

/// That of the first core that the process may use.
pub(crate) fn cache_bytes() -> usize {
    // No lock, which the child of a `fork` could inherit locked.
    static BYTES: AtomicUsize = AtomicUsize::new(0);
    if BYTES.load(Relaxed) == 0 {
        if crate::memory::require_room(4096).is_err() {
            // The call is about to fail for lack of memory, which it can do gracefully.
            return FALLBACK_CACHE_BYTES;
        }
        let first = Mask::of_process().cpus().next().unwrap_or(0);
        let found = cache_share(first, &read).or_else(system::cache_bytes).filter(|&bytes| bytes > 0);
        BYTES.store(found.unwrap_or(FALLBACK_CACHE_BYTES), Relaxed);
    }
    BYTES.load(Relaxed)
}

/// The physical cores that this process may use. Hardware threads of one core count once.
pub fn cores() -> usize {
    cores_among(&cpus_in(&Mask::of_process()))
}

/// The size of the last cache, which cores share, where the system tells.
pub fn shared_cache_bytes() -> Option<usize> {
    let size = |index| read(&format!("cpu/cpu0/cache/index{index}/size"))?.strip_suffix('K')?.parse().ok();
    (0..8).filter_map(size).max().map(|kibibytes: usize| kibibytes << 10)
}

/// The memory nodes of the machine, where the system tells.
pub fn memory_nodes() -> usize {
    read("node/online").and_then(|list| parse_list(&list)).map_or(1, |nodes| nodes.len())
}

#[cfg(test)]
mod tests {
    use super::recorded::{DELL_R710, EPYC_7451, METEOR_LAKE};
    use super::*;

    #[test]
    fn real_machines_have_their_sockets_nodes_caches_and_cores() {
        for (machine, counts) in
            [(DELL_R710, [2, 2, 2, 8, 16]), (EPYC_7451, [2, 8, 16, 48, 96]), (METEOR_LAKE, [1, 1, 1, 16, 22])]
        {
            let cpus = machine.cpus();
            let count =
                |level: usize| cpus.iter().map(|cpu| cpu.path()[level]).collect::<BTreeSet<_>>().len();
            assert_eq!([0, 1, 2, 3, 4].map(count), counts);
        }
        assert_eq!(EPYC_7451.cpus()[82].path(), [24, 30, 33, 34, 82]);
    }

    #[test]
    fn the_hardware_threads_of_a_mask_count_once_for_each_core() {
        let cores = |ids: &[usize]| count_cores(&describe(ids, &|path| METEOR_LAKE.file(path)));
        assert_eq!([cores(&[0, 5]), cores(&[0, 1]), cores(&[2, 4, 5, 12, 13])], [1, 2, 5]);
    }

    #[test]
    fn cores_divide_a_second_level_cache_but_the_threads_of_one_do_not() {
        // The fast cores have 2 MiB each, and the others have as much for each four.
        let share = |cpu: usize, sharers: &str| {
            cache_share(cpu, &|path| match path.split_once("cache/index2/") {
                Some((_, "level")) => Some("2".to_owned()),
                Some((_, "size")) => Some("2048K".to_owned()),
                Some((_, "shared_cpu_list")) => Some(sharers.to_owned()),
                _ => METEOR_LAKE.file(path),
            })
        };
        assert_eq!(
            [share(0, "0,5"), share(12, "12-15"), share(12, "")],
            [2048, 512, 2048].map(|size| Some(size << 10))
        );
    }

    #[test]
    fn a_system_that_tells_nothing_has_one_core_for_each_hardware_thread() {
        for text in [None, Some(""), Some("-1"), Some("0-99999999999")] {
            assert_eq!(count_cores(&describe(&[0, 1, 2], &|_| text.map(str::to_owned))), 3);
        }
    }
}
