//! The paper's algorithms.
//!
//! Most are the one loop in [`blocked`], which repeats three stages: choose [`pivots`], factor their [`panel`], and
//! [`update`] the trailing matrix. Each of those folders has a file for each way of doing it, and [`algorithms`] puts
//! a method together from them. The [`classical`] methods have a loop over single columns instead. [`stopping`] tells
//! them all when to stop.

mod algorithms;
mod blocked;
mod classical;
mod demand;
mod driver;
mod entry;
mod hidden;
mod light_rows;
pub(crate) mod lost_rows;
pub(crate) mod panel;
mod pivots;
mod small;
mod stopping;
mod strong;
mod update;

pub use entry::QrParts;
pub(crate) use entry::{factor_in_place, factor_input, restore, working_copy};
pub(crate) use pivots::tall::triangle_alone;
