//! The `rqrcp` binary, run as a user runs it.

mod qr;
mod support;
mod svd;
mod usage;
