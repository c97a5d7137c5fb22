//! What a measurement was made on.

use std::collections::BTreeSet;
use std::time::Instant;

use rqrcp::Scalar;
use rqrcp_kernels::{Backend, peak};

/// The processor's name, with its family and model where the system gives them.
pub fn processor() -> String {
    let info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        info.lines()
            .filter_map(|line| line.split_once(':'))
            .find(|(key, _)| key.trim() == name)
            .map(|(_, value)| value.trim())
    };
    match (field("model name"), field("cpu family"), field("model")) {
        (Some(name), Some(family), Some(model)) => format!("{name} (family {family} model {model})"),
        (name, ..) => name.unwrap_or(std::env::consts::ARCH).to_owned(),
    }
}

/// The physical cores that this process may use. Hardware threads of one core count once.
pub fn cores() -> usize {
    let threads: usize = std::thread::available_parallelism().map_or(1, std::num::NonZero::get);
    let status: String = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let allowed: &str = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap_or("");
    count_cores(allowed, |cpu| cpu_attribute(cpu, "topology/thread_siblings_list"))
        .map_or(threads, |cores| cores.min(threads))
}

/// The distinct sets of `siblings` among hardware threads that are listed as in `0-3,8`.
fn count_cores(list: &str, siblings: impl Fn(usize) -> Option<String>) -> Option<usize> {
    let mut cores: BTreeSet<String> = BTreeSet::new();
    for run in list.trim().split(',') {
        let (first, last): (&str, &str) = run.split_once('-').unwrap_or((run, run));
        for cpu in first.parse().ok()?..=last.parse().ok()? {
            cores.insert(siblings(cpu)?);
        }
    }
    Some(cores.len()).filter(|&count| count > 0)
}

/// The size of the last cache, which cores share, where the system tells.
pub fn shared_cache_bytes() -> Option<usize> {
    let size = |index: usize| {
        cpu_attribute(0, &format!("cache/index{index}/size"))?.trim().strip_suffix('K')?.parse::<usize>().ok()
    };
    (0..8).filter_map(size).max().map(|kibibytes| kibibytes << 10)
}

fn cpu_attribute(cpu: usize, name: &str) -> Option<String> {
    std::fs::read_to_string(format!("/sys/devices/system/cpu/cpu{cpu}/{name}")).ok()
}

/// The memory nodes of the machine, where the system tells.
pub fn memory_nodes() -> usize {
    let entries = std::fs::read_dir("/sys/devices/system/node").into_iter().flatten().flatten();
    let is_node = |name: &str| name.strip_prefix("node").is_some_and(|number| number.parse::<u32>().is_ok());
    entries.filter(|entry| entry.file_name().to_str().is_some_and(is_node)).count().max(1)
}

/// One core's rate of multiply-adds in GFLOP/s: the best of many runs of a few milliseconds,
/// over long enough to outlast a slow spell of a shared machine.
pub fn peak_gflops<T: Scalar>(backend: Backend) -> f64 {
    let once = |_| {
        let start = Instant::now();
        peak::multiply_adds::<T>(backend, 500_000) as f64 / start.elapsed().as_secs_f64() / 1e9
    };
    (0..400).map(once).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hardware_threads_of_one_core_count_once() {
        let siblings = |cpu: usize| Some(format!("{},{}", cpu % 4, cpu % 4 + 4));
        assert_eq!(
            ["0-7", "0,4", "\t0-1,5-6\n", ""].map(|list| count_cores(list, siblings)),
            [Some(4), Some(1), Some(3), None]
        );
    }
}
