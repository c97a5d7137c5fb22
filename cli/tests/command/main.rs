//! The `rqrcp` binary, run as a user runs it.

mod guide;
mod inputs;
mod qr;
mod replay;
mod solvers;
mod sparse;
mod support;
mod svd;
mod usage;
