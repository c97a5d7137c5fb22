//! What a measurement was made on.

use std::time::{Duration, Instant};

use rqrcp::Scalar;
pub use rqrcp::topology::{cores, shared_cache_bytes};
use rqrcp_kernels::{Backend, peak};

use crate::statistics::seconds;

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

/// That name, and the number of cores.
pub fn description() -> String {
    format!("{}, {} cores", processor(), cores())
}

/// One core's rate of multiply-adds in GFLOP/s: the best of many runs of a few milliseconds,
/// over long enough to outlast a slow spell of a shared machine.
pub fn peak_gflops<T: Scalar>(backend: Backend) -> f64 {
    let (start, mut best) = (Instant::now(), 0.0);
    while start.elapsed() < Duration::from_millis(500) {
        let (time, flops) = seconds(|| peak::multiply_adds::<T>(backend, 500_000));
        best = f64::max(best, flops as f64 / time / 1e9);
    }
    best
}
