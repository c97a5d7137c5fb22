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

use crate::args::Args;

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

const METHODS: &[Method] = &[Method::Qr, Method::Rqrcp, Method::Rsrqrcp, Method::Qrcp, Method::Trqrcp];

/// Counts do not need the paper's sizes, only a matrix well beyond the cache.
fn order(args: &Args) -> usize {
    args.order(1200, 3000, 6000)
}
