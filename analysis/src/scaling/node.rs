//! The memory of the machines that the projection is made for. Their cores are like this one's.

use std::sync::Barrier;
use std::time::Instant;

use crate::machine;
use rqrcp::Pinning;
use rqrcp_kernels::Backend;

use super::binding;
use crate::args::Args;

pub const THIS_MACHINE: &str = "this machine";

/// What a projection needs to know of a machine.
#[derive(Clone)]
pub struct Node {
    pub name: &'static str,
    /// Of all cores together, reading and writing memory.
    pub gigabytes_per_second: f64,
    pub shared_cache_bytes: usize,
}

impl Node {
    /// This machine, the one that the options describe, and one whose memory always keeps up.
    pub fn all(args: &Args) -> [Self; 3] {
        let own_cache = machine::shared_cache_bytes().unwrap_or(32 << 20);
        let own = Self {
            name: THIS_MACHINE,
            gigabytes_per_second: bandwidth(own_cache),
            shared_cache_bytes: own_cache,
        };
        let other = match (args.memory_bandwidth, args.shared_cache) {
            // Half the nominal rate of twelve channels of DDR5-4800.
            (None, None) => {
                Self { name: "a current node", gigabytes_per_second: 230.0, shared_cache_bytes: 128 << 20 }
            }
            (rate, mebibytes) => Self {
                name: "the given node",
                gigabytes_per_second: rate.unwrap_or(own.gigabytes_per_second),
                shared_cache_bytes: mebibytes.map_or(own_cache, |size| size << 20),
            },
        };
        [
            own,
            other,
            Self { name: "unlimited bandwidth", gigabytes_per_second: f64::INFINITY, shared_cache_bytes: 0 },
        ]
    }
}

/// The rate in GB/s at which all cores together read and write back far more than their caches hold. Each thread is
/// bound to its core before it first touches its memory, so that this lies on its own socket.
fn bandwidth(shared_cache_bytes: usize) -> f64 {
    let cpus = Pinning::Spread.cpus(machine::cores());
    // A processor may have a shared cache for each few cores.
    let (entries, together) =
        ((shared_cache_bytes / 2).clamp(1 << 22, 1 << 24), Barrier::new(machine::cores()));
    let fastest_pass = |thread: usize| {
        cpus.get(thread).copied().into_iter().for_each(binding::bind_caller);
        let mut own = vec![1.0; entries];
        let mut pass = || {
            together.wait();
            let start = Instant::now();
            rqrcp_kernels::matvec::scale(Backend::best(), &mut own, -1.0);
            together.wait();
            start.elapsed().as_secs_f64()
        };
        (0..8).map(|_| pass()).fold(f64::INFINITY, f64::min)
    };
    let seconds = std::thread::scope(|scope| {
        let threads: Vec<_> =
            (0..machine::cores()).map(|thread| scope.spawn(move || fastest_pass(thread))).collect();
        threads.into_iter().filter_map(|thread| thread.join().ok()).fold(0.0, f64::max)
    });
    (2 * machine::cores() * entries * size_of::<f64>()) as f64 / seconds / 1e9
}
