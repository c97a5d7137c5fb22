//! Randomized QR with column pivoting.

pub mod distributed;
mod error;
mod factor;
mod input;
mod meter;
mod method;
mod options;
mod phases;
mod schedule;
mod solve;

pub use error::Error;
pub use factor::Qr;
pub use input::Input;
pub use meter::{Phase, PhaseReport, Report, WorkerReport};
pub use method::Method;
pub use options::{Options, Progress};
pub use rqrcp_kernels::{AllocError, Mat, MatMut, MatRef, Scalar, ShapeError, Simd, c32, c64};
pub use schedule::{Pinning, Team, TeamBuilder, Workspace};
#[cfg(feature = "svd")]
pub use solve::Svd;
pub use solve::Tuxv;

/// Factors `A·P = Q·R` with the default [`Options`].
pub fn qr<'a, T: Scalar>(a: impl Into<Input<'a, T>>) -> Result<Qr<'static, T>, Error> {
    Options::new().qr(a)
}
