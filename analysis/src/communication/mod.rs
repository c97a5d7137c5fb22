//! Flops, words, barriers and messages, beside their models.

mod bound;
mod claims;
mod counts;
mod hardware;
mod messages;
mod model;
mod network;
mod roofline;
mod threads;
pub mod valgrind;
mod validation;

use rqrcp::Method;

use crate::algorithm::Algorithm;
use crate::args::Args;
use crate::scaling::entrant::Ours;

pub const PARTS: &[&dyn crate::part::AnyPart] = &[
    &counts::PART,
    &bound::PART,
    &threads::PART,
    &hardware::PART,
    &roofline::PART,
    &claims::PART,
    &validation::PART,
    &messages::PART,
    &network::PART,
];

fn methods(args: &Args) -> Vec<Algorithm> {
    args.metered_methods(&[Method::Qr, Method::Rqrcp, Method::Rsrqrcp, Method::Qrcp, Method::Trqrcp])
}

/// The same `methods`, as published if that is asked for.
fn variants(args: &Args, methods: Vec<Algorithm>) -> impl Iterator<Item = Ours> {
    methods.into_iter().map(|method| Ours::new(method, args.as_published))
}

/// Counts do not need the paper's sizes, only a matrix well beyond the cache.
fn order(args: &Args) -> usize {
    args.order(1200, 3000, 6000)
}
