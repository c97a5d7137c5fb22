//! Flops, words, barriers and messages, beside their models.

mod claims;
mod counts;
mod messages;
mod model;
mod roofline;
pub mod validation;

use rqrcp::Method;

use crate::args::Args;
use crate::contender::Contender::{self, Qr};

pub const PARTS: [crate::Part; 5] = [
    ("counts", counts::run),
    ("roofline", roofline::run),
    ("claims", claims::run),
    ("validation", validation::run),
    ("messages", messages::run),
];

/// The methods that have counters.
fn methods(args: &Args) -> Vec<Contender> {
    let mut methods = args.methods(&[
        Qr(Method::Qr),
        Qr(Method::Rqrcp),
        Qr(Method::Rsrqrcp),
        Qr(Method::Qrcp),
        Qr(Method::Trqrcp),
    ]);
    methods.retain(|&method| method != Contender::DenseSvd);
    methods
}

/// Counts do not need the paper's sizes, only a matrix well beyond the cache.
fn order(args: &Args) -> usize {
    args.order_or(args.preset(1200, 3000, 6000))
}
