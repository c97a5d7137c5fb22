//! The parts of the `rqrcp` command. The MPI command and the studies share its arguments and its report.
//!
//! This library is internal to those programs. Their arguments and files are stable; it is not.

#![doc(hidden)]

pub mod approximation;
pub mod args;
pub mod commands;
pub mod footprint;
pub mod machine;
mod missing;
mod progress;
pub mod reading;
pub mod repeat;
pub mod source;
mod storage;
pub mod summary;
mod warning;
