//! The paper's claims about communication and multiplication, put to the counters.

use rqrcp::{Method, Phase, Report};
use rqrcp_formats::generate::gaussian;
use serde::{Deserialize, Serialize};

use super::model::Model;
use super::valgrind::{self, Case};
use crate::algorithm::Algorithm;
use crate::args::Args;
use crate::figure::{Body, Figure};
use crate::part::Part;
use crate::table::Table;

pub const PART: Part<Row> = Part { name: "claims", tables: &["communication-claims"], measure, draw };

/// A claim holds if the count is within this share of it.
const LEEWAY: f64 = 0.15;

#[derive(Serialize, Deserialize)]
pub struct Row {
    claim: String,
    order: usize,
    rank: usize,
    claimed: f64,
    counted: f64,
    holds: bool,
}

impl Row {
    fn new(claim: &str, (order, rank): (usize, usize), claimed: f64, counted: f64) -> Self {
        let holds = (counted / claimed - 1.0).abs() <= LEEWAY;
        Self { claim: claim.to_owned(), order, rank, claimed, counted, holds }
    }
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    let order = args.order(1500, 3000, 12_000);
    if valgrind::is_installed() {
        table.case("classical pivoting under valgrind".to_owned(), || Ok(vec![classical_passes(args)?]))?;
    }
    // The paper's truncated experiments start at a fortieth of the order, and mostly use a tenth.
    for rank in [order / 40, order / 10] {
        table.case(format!("order {order} rank {rank}"), || multiplication(args, order, rank))?;
    }
    Ok(())
}

/// Our own counter takes one pass for each pivot for granted, so only a simulated cache can test it.
fn classical_passes(args: &Args) -> anyhow::Result<Row> {
    let (order, rank) = (600, 128);
    let case = Case {
        method: Algorithm::Qr(Method::Qrcp),
        rows: order,
        cols: order,
        rank,
        block: 32,
        cache_bytes: 256 << 10,
    };
    let entries = Model::new(order, rank, (32, 0), 0).trailing_entries();
    let claim = "QRCP's passes over the trailing matrix for each pivot, by Valgrind";
    let [_, simulated] = case.simulate(args)?;
    Ok(Row::new(claim, (order, rank), 1.0, simulated as f64 / entries))
}

/// The block size and the padding shrink with the order, from 32 and 8 at the paper's 12000. The ratios
/// of flops are then those of the paper's own sizes, however small the run.
fn multiplication(args: &Args, order: usize, rank: usize) -> anyhow::Result<Vec<Row>> {
    let (block, padding) = ((32 * order).div_ceil(12_000), (8 * order).div_ceil(12_000));
    let a = gaussian::<f64>(order, order, 0)?;
    let options = args.on_most_threads()?.rank(rank).block(block).padding(padding);
    let run = |method: Method| Algorithm::Qr(method).report(&options.clone().as_published(true), &a);
    let (redrawn, updated, deferred) = (run(Method::Rsrqrcp)?, run(Method::Rqrcp)?, run(Method::Trqrcp)?);
    let unsampled = |report: &Report| {
        let others = report
            .phases
            .iter()
            .filter(|phase| ![Phase::Sketch, Phase::Select, Phase::SampleUpdate].contains(&phase.phase));
        others.map(|phase| phase.flops() as f64).sum::<f64>()
    };
    let claims = [
        ("RQRCP's multiplication over RSRQRCP's", 2.0 / 3.0, updated.flops() as f64 / redrawn.flops() as f64),
        ("TRQRCP's multiplication over RQRCP's", 0.5, deferred.flops() as f64 / updated.flops() as f64),
        ("the same without the sample, which both pay for", 0.5, unsampled(&deferred) / unsampled(&updated)),
    ];
    Ok(claims.map(|(claim, claimed, counted)| Row::new(claim, (order, rank), claimed, counted)).into())
}

fn draw(rows: &[Row]) -> Vec<Figure> {
    let cells = rows.iter().map(|Row { claim, order, rank, claimed, counted, holds }| {
        let verdict = if *holds { "yes" } else { "no" };
        let [claimed, counted] = [claimed, counted].map(|value| format!("{value:.2}"));
        vec![claim.clone(), order.to_string(), rank.to_string(), claimed, counted, verdict.to_owned()]
    });
    vec![Figure {
        name: "communication-claims".to_owned(),
        title: "The paper's claims".to_owned(),
        about: "Classical pivoting should read the trailing matrix once for each pivot. Updating the sample should save a third of the multiplication. Skipping the trailing update should save nearly half of the rest, provided that the rank is small.".to_owned(),
        outcome: format!("{} of {} counts are within 15% of the claim.", rows.iter().filter(|row| row.holds).count(), rows.len()),
        body: Body::Table(&["quantity", "order", "rank", "claimed", "found", "within 15%"], cells.collect()),
    }]
}
