//! The parallel steps from which the algorithms are built.
//!
//! Each function here takes a [`Context`](crate::schedule::Context), cuts its work into tasks for the
//! single-threaded kernels, and counts what they cost. Tall matrices are cut by rows and others by
//! columns. A matrix argument holds this process's rows only, and `first` names the row of the
//! whole matrix at which they start.

pub(crate) mod block_factors;
pub(crate) mod entrywise;
pub(crate) mod fold;
mod implicit;
pub(crate) mod operand;
pub(crate) mod panel;
pub(crate) mod permute;
pub(crate) mod product;
pub(crate) mod reflect;
pub(crate) mod residual;
mod row_major;
pub(crate) mod scan;
pub(crate) mod select;
mod shared;
pub(crate) mod sketch;
pub(crate) mod solve;
pub(crate) mod sparse;
mod sparse_distance;
pub(crate) mod sweep;
pub(crate) mod tournament;
mod tsqr;
pub(crate) mod update_sample;

/// A matrix with this many rows for each column is cut by rows.
const TALL: usize = 8;
