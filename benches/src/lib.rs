//! What the benchmarks share: the kernels' workloads, and a clock that speaks in GFLOP/s.

pub mod rate;
pub mod workload;
