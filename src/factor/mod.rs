//! The paper's algorithms.
//!
//! Most are the one loop in [`blocked`] with two choices: a [`pivoting`] rule, and a [`trailing`]
//! matrix that is either updated in place or left implicit. [`algorithms`] pairs them up. The
//! [`classical`] methods have a loop over single columns instead. [`stopping`] tells them all
//! when to stop.

mod algorithms;
mod apply;
mod blocked;
mod classical;
mod condition;
mod deferred;
mod entry;
mod factors;
mod hybrid;
mod in_place;
mod norms;
mod pivoting;
mod plan;
mod published;
mod qr;
mod residual;
mod sample;
mod shortlist;
mod small;
mod stopping;
mod strong;
mod tall;
mod trailing;
mod tuning;

pub(crate) use condition::Condition;
pub(crate) use entry::{factor_in_place, factor_input};
pub(crate) use factors::Factors;
pub(crate) use plan::Plan;
pub use qr::Qr;
pub(crate) use residual::Residual;
pub(crate) use tall::triangle_alone;
