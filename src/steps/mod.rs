//! The parallel steps from which the algorithms are built.
//!
//! Each function here takes an [`Executor`], cuts its work into tasks for the single-threaded kernels, and
//! counts what they cost. Tall matrices are cut by rows and others by columns.
//!
//! Only a function that also takes the [`Processes`](crate::processes::Processes) can send a message. A matrix
//! argument holds this process's rows only, and `first` names the row of the whole matrix at which they start.

mod demand;
pub(crate) mod entrywise;
mod executor;
pub(crate) mod gram;
pub(crate) mod permute;
pub(crate) mod product;
pub(crate) mod reflect;
pub(crate) mod residual;
pub(crate) mod shared;
pub(crate) mod sketch;
pub(crate) mod solve;
pub(crate) mod sweep;
pub(crate) mod tiles;
mod worker;
mod workspace;

pub(crate) use demand::Demand;
pub(crate) use executor::Executor;
pub(crate) use worker::Worker;
pub(crate) use workspace::Slot;
pub use workspace::Workspace;
