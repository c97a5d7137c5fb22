//! How time grows with size and shrinks with cores.

pub mod baseline;
mod binding;
mod cores;
mod entrant;
mod experiments;
mod node;
mod phases;
mod projection;
mod published;
mod replay;
mod timeline;
mod times;

pub const PARTS: &[crate::Part] = &[times::PART, cores::PART, projection::PART, timeline::PART];
