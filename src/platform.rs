//! The clock and the process, on targets that have them. WebAssembly without a system has neither.

#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
pub(crate) use std::{process::id as process_id, time::Instant};

#[cfg(all(target_family = "wasm", target_os = "unknown"))]
pub(crate) use bare::{Instant, process_id};

#[cfg(all(target_family = "wasm", target_os = "unknown"))]
mod bare {
    use std::time::Duration;

    /// A clock that stands still, so that every time in a report is zero.
    #[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
    pub(crate) struct Instant;

    impl Instant {
        pub(crate) fn now() -> Self {
            Self
        }

        pub(crate) fn elapsed(self) -> Duration {
            Duration::ZERO
        }
    }

    impl std::ops::Sub for Instant {
        type Output = Duration;

        fn sub(self, _: Self) -> Duration {
            Duration::ZERO
        }
    }

    pub(crate) fn process_id() -> u32 {
        0
    }
}
