//! Every number that is tuned for speed, and every choice of a [`Route`], as pure functions of a shape and a [`Machine`].
//!
//! The code that does the work says only whether a route is valid, and asks here whether it pays. No number here can make
//! a result wrong. Those that can, such as the thresholds of rank, stand beside the analysis that gives them.
//!
//! A time is given in flops: those that a large matrix product would do meanwhile. A word is one element. A number whose
//! comment neither derives it nor names a source is empirical, and `docs/performance.md` names the processors.

mod qr;
mod route;
mod solve;
mod steps;
#[cfg(feature = "svd")]
pub(crate) mod svd;
mod team;

pub(crate) use qr::*;
pub(crate) use route::Overrides;
pub use route::Route;
use rqrcp_kernels::Backend;
use rqrcp_kernels::product::Blocking;
pub(crate) use solve::*;
pub(crate) use steps::*;
pub(crate) use team::*;

/// What a choice depends on besides the shape.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Machine {
    pub(crate) backend: Backend,
    pub(crate) blocking: Blocking,
    pub(crate) overrides: Overrides,
}

impl Machine {
    fn takes(self, route: Route, pays: bool) -> bool {
        self.overrides.takes(route, pays)
    }

    /// Whether to take a `route` that pays wherever it is valid.
    pub(crate) fn allows(self, route: Route) -> bool {
        self.takes(route, true)
    }
}

/// The words of data that one worker's cache holds. The code and the stack take about 12 KiB of it.
pub(crate) fn cache_words<T>(blocking: Blocking) -> usize {
    blocking.cache_bytes().saturating_sub(12 << 10) / size_of::<T>()
}
