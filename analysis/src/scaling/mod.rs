//! How time grows with size and shrinks with cores.

mod cores;
mod projection;
mod published;
mod times;

pub const PARTS: [crate::Part; 3] =
    [("times", times::run), ("cores", cores::run), ("projection", projection::run)];
