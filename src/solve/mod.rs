//! What is built on a pivoted QR.

mod balance;
mod columns;
mod cur;
mod dense;
mod determinant;
mod equilibrate;
mod footprint;
mod independent;
mod interpolative;
mod inverse;
mod least_squares;
mod orthonormal;
mod subspaces;
#[cfg(feature = "svd")]
pub(crate) mod svd;
mod tuxv;
mod uneven;

pub(crate) use cur::cur;
pub use footprint::Call;
pub(crate) use footprint::footprint;
pub(crate) use interpolative::id;
pub(crate) use least_squares::{Precision, Solver};
pub(crate) use tuxv::tuxv;
pub(crate) use uneven::Uneven;
