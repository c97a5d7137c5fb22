//! The calls that a user makes. They are generic and thin: each converts its arguments, and passes them to
//! one of the [`compiled`](crate::compiled) routines.

mod applicable;
mod batch;
pub mod distributed;
mod footprint;
mod least_squares;
mod low_rank;
mod qr;
mod sparse;

pub use batch::Batch;
pub use least_squares::{LeastSquares, lstsq};
pub use qr::{Qr, qr};
