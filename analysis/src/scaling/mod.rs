//! How time grows with size and shrinks with cores.

mod cores;
pub mod entrant;
mod node;
mod projection;
mod published;
mod times;

pub const PARTS: &[crate::Part] = &[times::PART, cores::PART, projection::PART];
