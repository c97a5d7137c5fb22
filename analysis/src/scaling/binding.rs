//! Binding threads that are not our library's to cores.

use rayon::{ThreadPool, ThreadPoolBuilder};
use rqrcp::Pinning;

/// Threads on the cores that a team of ours would have.
pub fn pool(threads: usize, pinning: Pinning) -> anyhow::Result<ThreadPool> {
    let cpus = pinning.cpus(threads);
    let bind = move |thread: usize| cpus.get(thread).copied().into_iter().for_each(system::bind_caller);
    Ok(ThreadPoolBuilder::new().num_threads(threads).start_handler(bind).build()?)
}

#[cfg(target_os = "linux")]
mod system {
    use rustix::thread::{CpuSet, Pid, sched_getaffinity, sched_setaffinity};

    /// Binds the calling thread, if the system allows.
    pub fn bind_caller(cpu: usize) {
        bind(None, cpu);
    }

    /// Gives each of the `cpus` that has no thread of this process yet to one that is unbound, the oldest first.
    pub fn bind_all(cpus: &[usize]) {
        let taken: Vec<usize> = threads().into_iter().filter_map(bound_to).collect();
        let unbound = threads().into_iter().filter(|&thread| bound_to(thread).is_none());
        unbound
            .zip(cpus.iter().filter(|cpu| !taken.contains(cpu)))
            .for_each(|(thread, &cpu)| bind(Some(thread), cpu));
    }

    /// Whether the threads of this process are all bound, each to another of the `cpus`.
    pub fn are_bound(cpus: &[usize]) -> bool {
        let mut free = cpus.to_vec();
        let mut take =
            |cpu: usize| free.iter().position(|&free| free == cpu).map(|place| free.swap_remove(place));
        threads().into_iter().all(|thread| bound_to(thread).and_then(&mut take).is_some())
    }

    fn threads() -> Vec<Pid> {
        let entries = std::fs::read_dir("/proc/self/task").into_iter().flatten().flatten();
        let mut numbers: Vec<i32> =
            entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect();
        numbers.sort_unstable();
        numbers.into_iter().filter_map(Pid::from_raw).collect()
    }

    fn bind(thread: Option<Pid>, cpu: usize) {
        let mut set = CpuSet::new();
        if cpu < CpuSet::MAX_CPU {
            set.set(cpu);
            // A refusal shows in `are_bound`.
            let _ = sched_setaffinity(thread, &set);
        }
    }

    fn bound_to(thread: Pid) -> Option<usize> {
        let set = sched_getaffinity(Some(thread)).ok().filter(|set| set.count() == 1)?;
        (0..CpuSet::MAX_CPU).find(|&cpu| set.is_set(cpu))
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn bind_caller(_cpu: usize) {}

    pub fn bind_all(_cpus: &[usize]) {}

    pub fn are_bound(_cpus: &[usize]) -> bool {
        false
    }
}

pub use system::{are_bound, bind_all};
