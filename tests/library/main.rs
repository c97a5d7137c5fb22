//! The library, through its public interface. Every test is seeded, and none is timed.

#[macro_use]
mod support;

mod distributed;
mod hard_inputs;
mod interface;
mod meter;
mod pivots;
mod properties;
#[cfg(feature = "svd")]
mod svd;
mod threads;
mod truncation;
mod tuxv;
