//! What the studies share with the race against other libraries. It is internal to this workspace.

#![allow(missing_docs)]

pub mod flops;
#[allow(unsafe_code)]
pub mod lapack;
pub mod machine;
pub mod parsers;
pub mod plot;
pub mod statistics;
