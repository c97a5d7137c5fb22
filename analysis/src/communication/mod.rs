//! Flops, words, barriers and messages, beside their models.

mod bound;
mod claims;
mod counts;
mod hardware;
mod messages;
mod model;
mod roofline;
mod threads;
pub mod valgrind;
mod validation;

use rqrcp::Method;

use crate::algorithm::Algorithm::{self, Qr};
use crate::args::Args;

pub const PARTS: &[crate::Part] = &[
    counts::PART,
    bound::PART,
    threads::PART,
    hardware::PART,
    roofline::PART,
    claims::PART,
    validation::PART,
    messages::PART,
];

/// Those of `--methods` that have counters, or else a part's `own`.
fn methods_or(args: &Args, own: &[Method]) -> Vec<Algorithm> {
    let mut methods = args.methods(&Vec::from_iter(own.iter().copied().map(Qr)));
    methods.retain(|&method| method != Algorithm::DenseSvd);
    methods
}

fn methods(args: &Args) -> Vec<Algorithm> {
    methods_or(args, &[Method::Qr, Method::Rqrcp, Method::Rsrqrcp, Method::Qrcp, Method::Trqrcp])
}

/// Counts do not need the paper's sizes, only a matrix well beyond the cache.
fn order(args: &Args) -> usize {
    args.order_or(args.preset(1200, 3000, 6000))
}
