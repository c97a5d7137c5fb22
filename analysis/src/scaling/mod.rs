//! How time grows with size and shrinks with cores.

pub mod baseline;
mod binding;
mod cores;
pub mod entrant;
mod experiments;
mod node;
mod phases;
mod product;
mod projection;
mod published;
mod timeline;
mod times;

pub const PARTS: &[&dyn crate::part::AnyPart] =
    &[&times::PART, &cores::PART, &phases::PART, &projection::PART, &timeline::PART];

/// The order that the paper's timings keep fixed while something else varies.
fn order(args: &crate::args::Args) -> usize {
    args.order(720, 2400, 12_000)
}
