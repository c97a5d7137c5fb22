//! The memory of the machines that the projection is made for. Their cores are like this one's.

use std::sync::{Mutex, PoisonError};

use crate::machine;
use rayon::BroadcastContext;
use rqrcp::Pinning;
use rqrcp_kernels::Backend;

use super::binding;
use crate::args::Args;
use crate::statistics::least_seconds;

pub const THIS_MACHINE: &str = "this machine";
pub const UNLIMITED: &str = "unlimited bandwidth";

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
    pub fn all(args: &Args) -> anyhow::Result<[Self; 3]> {
        let own_cache = machine::shared_cache_bytes().unwrap_or(32 << 20);
        let own = Self {
            name: THIS_MACHINE,
            gigabytes_per_second: bandwidth(own_cache)?,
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
        Ok([own, other, Self { name: UNLIMITED, gigabytes_per_second: f64::INFINITY, shared_cache_bytes: 0 }])
    }
}

/// The rate in GB/s at which all cores together read and write back far more than their caches hold. Each thread is
/// bound to its core before it first touches its memory, so that this lies on its own socket.
fn bandwidth(shared_cache_bytes: usize) -> anyhow::Result<f64> {
    let pool = binding::pool(machine::cores(), Pinning::Spread)?;
    // A processor may have a shared cache for each few cores.
    let entries = (shared_cache_bytes / 2).clamp(1 << 22, 1 << 24);
    let memories = pool.broadcast(|_| Mutex::new(vec![1.0; entries]));
    let pass = |thread: BroadcastContext<'_>| {
        let mut own = memories[thread.index()].lock().unwrap_or_else(PoisonError::into_inner);
        rqrcp_kernels::matvec::scale(Backend::best(), &mut own, -1.0);
    };
    Ok((2 * machine::cores() * entries * size_of::<f64>()) as f64
        / least_seconds(8, || pool.broadcast(pass))
        / 1e9)
}
