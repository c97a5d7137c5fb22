//! The library, through its public interface. Every test is seeded, and none is timed.

#[macro_use]
mod support;

mod awkward;
mod batch;
mod cancel;
mod distributed;
#[cfg(feature = "gemm")]
mod gemm;
mod hard_inputs;
mod hybrid;
mod implicit;
mod interface;
mod invariants;
mod least_squares;
mod limits;
mod low_rank;
mod meter;
mod operations;
mod own;
mod pivots;
mod properties;
mod published;
mod regressions;
mod rounding;
mod routes;
mod row_major;
mod scaled;
mod selection;
mod shapes;
mod singular;
mod sparse;
mod statistics;
#[cfg(feature = "svd")]
mod svd;
#[cfg(feature = "svd")]
mod svd_routes;
#[cfg(feature = "svd")]
mod svd_values;
mod threads;
mod truncation;
mod tuxv;
