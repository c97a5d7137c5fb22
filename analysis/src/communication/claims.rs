//! The paper's claims about communication and multiplication, put to the counters.

use rqrcp::{Method, Phase, Report};
use rqrcp_cli::generate::gaussian;
use serde::{Deserialize, Serialize};

use super::model::Model;
use crate::args::Args;
use crate::contender::Contender;
use crate::table::Table;

/// A claim holds if the count is within this share of it.
const LEEWAY: f64 = 0.15;

#[derive(Clone, Serialize, Deserialize)]
struct Row {
    claim: String,
    order: usize,
    rank: usize,
    claimed: f64,
    counted: f64,
    holds: bool,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (mut table, order) = (Table::open(args, "communication-claims")?, super::order(args));
    // The paper's truncated experiments start at a fortieth of the order, and mostly use a tenth.
    for rank in [order / 40, order / 10, order / 2] {
        for row in table.case(format!("order {order} rank {rank}"), || judge(args, order, rank))? {
            let verdict = if row.holds { "holds" } else { "does not hold" };
            println!(
                "At rank {rank} of {order}, {}: claimed {:.2}, counted {:.2}. It {verdict}.",
                row.claim, row.claimed, row.counted
            );
        }
    }
    Ok(())
}

fn judge(args: &Args, order: usize, rank: usize) -> anyhow::Result<Vec<Row>> {
    let (a, options) = (gaussian(order, order, 0)?, args.on_threads(1)?.rank(rank).block(32));
    let run = |method| Contender::Qr(method).report(&options, &a);
    let (classical, redrawn, updated, deferred) =
        (run(Method::Qrcp)?, run(Method::Rsrqrcp)?, run(Method::Rqrcp)?, run(Method::Trqrcp)?);
    let swept = classical.phase(Phase::Sweep).map_or(0, |phase| phase.words()) as f64;
    let entries = Model { n: order as f64, k: rank as f64, b: 32.0, cache: 0.0 }.trailing_entries();

    let unsampled = |report: &Report| {
        let others = report
            .phases
            .iter()
            .filter(|phase| ![Phase::Sketch, Phase::Select, Phase::SampleUpdate].contains(&phase.phase));
        others.map(|phase| phase.flops() as f64).sum::<f64>()
    };

    let claims = [
        ("QRCP's passes over the trailing matrix for each pivot", 1.0, swept / entries),
        ("RQRCP's multiplication over RSRQRCP's", 2.0 / 3.0, updated.flops() as f64 / redrawn.flops() as f64),
        ("TRQRCP's multiplication over RQRCP's", 0.5, deferred.flops() as f64 / updated.flops() as f64),
        ("the same without the sample, which both pay for", 0.5, unsampled(&deferred) / unsampled(&updated)),
    ];
    let row = |(claim, claimed, counted): (&str, f64, f64)| Row {
        claim: claim.to_owned(),
        order,
        rank,
        claimed,
        counted,
        holds: (counted / claimed - 1.0).abs() <= LEEWAY,
    };
    Ok(claims.map(row).to_vec())
}
