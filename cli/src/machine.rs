//! What a measurement was made on.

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

/// The cores that this process may use.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, std::num::NonZero::get)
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
