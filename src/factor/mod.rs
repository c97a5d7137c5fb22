//! The paper's algorithms.
//!
//! Most are the one loop in [`blocked`] with two choices: a [`pivoting`] rule, and a [`trailing`]
//! matrix that is either updated in place or left implicit. [`algorithms`] pairs them up. The
//! [`classical`] methods have a loop over single columns instead. [`stopping`] tells them all
//! when to stop.

mod algorithms;
mod apply;
mod block_factors;
mod blocked;
mod centred;
mod classical;
mod condition;
mod context;
mod deferred;
mod demand;
mod driver;
mod entry;
mod factorization;
mod factors;
mod hidden;
mod hybrid;
mod in_place;
mod limits;
mod monitor;
mod noise;
mod norms;
mod operand;
mod pivoting;
mod plan;
mod published;
mod rank;
mod ranking;
mod residual;
mod rounding;
mod sample;
pub(crate) mod scan;
mod shortlist;
mod small;
mod stopping;
mod strong;
mod tall;
mod trailing;
mod tuning;

pub(crate) use centred::Centred;
pub(crate) use condition::Condition;
pub(crate) use context::{Context, Setup};
pub use entry::QrParts;
pub(crate) use entry::{factor_in_place, factor_input, restore, working_copy};
pub(crate) use factorization::Factorization;
pub(crate) use factors::Factors;
pub(crate) use hidden::Verdict;
pub(crate) use limits::{Limits, ScaledNorm};
#[cfg(feature = "svd")]
pub(crate) use monitor::Monitor;
pub(crate) use operand::sparse_product;
pub(crate) use plan::Plan;
pub(crate) use rank::Rank;
pub(crate) use residual::Residual;
pub(crate) use tall::triangle_alone;
