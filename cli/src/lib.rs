//! The parts of the `rqrcp` command. The MPI command shares its arguments and its report.
//!
//! This library is internal to those two programs. Their arguments and files are stable; it is not.

#![doc(hidden)]

pub mod args;
pub mod commands;
mod missing;
mod overwrite;
mod pairing;
mod progress;
pub mod repeat;
mod storage;
pub mod summary;
pub mod usage;
mod warning;
