//! The studies of rqrcp. Each part measures into tidy CSV tables, and the report is then drawn from the tables
//! alone. `docs/studies.md` says what each shows.
//!
//! [`Studies`] runs them from a program of your own, with your methods beside ours. The hidden modules are shared
//! with the race against other libraries, and may change.

#![allow(missing_docs)]

mod ablation;
mod algorithm;
mod args;
mod bias;
mod communication;
mod figure;
#[doc(hidden)]
pub mod flops;
mod folder;
#[allow(unsafe_code)]
#[doc(hidden)]
pub mod lapack;
#[doc(hidden)]
pub mod machine;
mod matrices;
#[doc(hidden)]
pub mod parsers;
mod part;
#[doc(hidden)]
pub mod plot;
mod quality;
mod report;
mod scaling;
mod setup;
#[doc(hidden)]
pub mod statistics;
mod studies;
mod table;
mod timing;

pub use studies::Studies;
