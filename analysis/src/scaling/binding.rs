//! Binding threads that are not our library's to cores.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use rayon::{ThreadPool, ThreadPoolBuilder};
use rqrcp::Pinning;

/// The number that stands for the calling thread.
const CALLER: i32 = 0;

/// Threads on the cores that a team of ours would have.
pub fn pool(threads: usize, pinning: Pinning) -> anyhow::Result<ThreadPool> {
    let cpus = pinning.cpus(threads);
    let start = move |thread: usize| cpus.get(thread).into_iter().for_each(|&cpu| bind(CALLER, cpu));
    Ok(ThreadPoolBuilder::new().num_threads(threads).start_handler(start).build()?)
}

/// Gives each of the `cpus` that has no thread of this process yet to one that is unbound, the oldest first.
pub fn bind_all(cpus: &[usize]) {
    let threads = threads();
    let free = cpus.iter().filter(|&&cpu| !threads.values().any(|&taken| taken == Some(cpu)));
    let unbound = threads.iter().filter(|(_, cpu)| cpu.is_none());
    unbound.zip(free).for_each(|((&thread, _), &cpu)| bind(thread, cpu));
}

/// Whether the threads of this process are all bound, each to another of the `cpus`.
pub fn are_bound(cpus: &[usize]) -> bool {
    let threads = threads();
    let taken = BTreeSet::from_iter(threads.values().flatten().filter(|cpu| cpus.contains(cpu)));
    !threads.is_empty() && taken.len() == threads.len()
}

/// The number of each thread of this process, with its CPU if it is bound to one. Only Linux lists them.
fn threads() -> BTreeMap<i32, Option<usize>> {
    let thread = |entry: fs::DirEntry| {
        let status = fs::read_to_string(entry.path().join("status")).ok()?;
        let cpus = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:"))?;
        Some((entry.file_name().to_str()?.parse().ok()?, cpus.trim().parse().ok()))
    };
    fs::read_dir("/proc/self/task").into_iter().flatten().flatten().filter_map(thread).collect()
}

#[cfg(target_os = "linux")]
fn bind(thread: i32, cpu: usize) {
    use rustix::thread::{CpuSet, Pid, sched_setaffinity};
    let mut set = CpuSet::new();
    if cpu < CpuSet::MAX_CPU {
        set.set(cpu);
        // A refusal shows in `are_bound`.
        let _ = sched_setaffinity(Pid::from_raw(thread), &set);
    }
}

#[cfg(not(target_os = "linux"))]
fn bind(_thread: i32, _cpu: usize) {}
