//! Flops, words, barriers and messages, beside their models.

mod claims;
mod counts;
mod messages;
mod model;
mod roofline;
pub mod valgrind;
mod validation;

use rqrcp::Method;

use crate::algorithm::Algorithm::{self, Qr};
use crate::args::Args;

pub const PARTS: &[crate::Part] =
    &[counts::PART, roofline::PART, claims::PART, validation::PART, messages::PART];

/// The methods that have counters.
fn methods(args: &Args) -> Vec<Algorithm> {
    let mut methods = args.methods(&[
        Qr(Method::Qr),
        Qr(Method::Rqrcp),
        Qr(Method::Rsrqrcp),
        Qr(Method::Qrcp),
        Qr(Method::Trqrcp),
    ]);
    methods.retain(|&method| method != Algorithm::DenseSvd);
    methods
}

/// Counts do not need the paper's sizes, only a matrix well beyond the cache.
fn order(args: &Args) -> usize {
    args.order_or(args.preset(1200, 3000, 6000))
}
