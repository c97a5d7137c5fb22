//! The processor's own counts beside ours, by phase.

use anyhow::Context;
use rqrcp::{HardwareCounts, Method, PhaseReport};
use rqrcp_formats::element_bytes;
use serde::{Deserialize, Serialize};

use crate::args::Args;
use crate::figure::{Body, Figure, like_last, number};
use crate::matrices::Matrices;
use crate::part::Part;
use crate::scaling::entrant::Ours;
use crate::table::Table;

pub const PART: Part<Row> = Part { name: "hardware", tables: &["communication-hardware"], measure, draw };

const LINE_BYTES: u64 = 64;

#[derive(Serialize, Deserialize)]
pub struct Row {
    method: String,
    matrix: String,
    /// The rows.
    order: usize,
    threads: usize,
    phase: String,
    flops: u64,
    words: u64,
    /// The same in cache lines.
    lines: u64,
    cycles: u64,
    instructions: u64,
    cache_misses: u64,
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    if !args.counters && args.only.is_empty() {
        return Ok(());
    }
    if let Err(cause) = HardwareCounts::check_available() {
        eprintln!("communication-hardware: the processor's counters are left out: {cause}");
        return Ok(());
    }
    let (matrices, threads) =
        (Matrices::new(args, super::order(args), args.as_published)?, args.most_threads());
    for method in Ours::metered(args, &[Method::Qr, Method::Rqrcp, Method::Hybrid]) {
        table.case(format!("{method} {matrices} threads {threads}"), || {
            let report = matrices.report(method, &args.on_threads(threads)?.counters(true))?;
            let row = |phase: &PhaseReport| {
                let HardwareCounts { cycles, instructions, cache_misses, .. } =
                    phase.hardware.context("a thread could not read the processor's counters throughout")?;
                Ok(Row {
                    method: method.to_string(),
                    matrix: matrices.name.clone(),
                    order: matrices.shape.0,
                    threads,
                    phase: phase.phase.to_string(),
                    flops: phase.flops(),
                    words: phase.words(),
                    lines: phase.words() * element_bytes(matrices.dtype) as u64 / LINE_BYTES,
                    cycles,
                    instructions,
                    cache_misses,
                })
            };
            report.phases.iter().map(row).collect()
        })?;
    }
    Ok(())
}

fn draw(all: &[Row]) -> Vec<Figure> {
    let rows = like_last(all, |row| (&row.matrix, row.order, row.threads));
    let Some(busiest) = rows.iter().max_by_key(|row| row.cycles) else { return Vec::new() };
    let header = &["method", "phase", "flops", "lines counted", "cycles", "instructions", "cache misses"];
    let cells = |row: &&Row| {
        let counts = [row.flops, row.lines, row.cycles, row.instructions, row.cache_misses]
            .map(|count| format!("{count:.2e}"));
        [row.method.clone(), row.phase.clone()].into_iter().chain(counts).collect()
    };
    vec![Figure {
        name: "communication-hardware".to_owned(),
        title: "The processor's own counters".to_owned(),
        about: format!(
            "The first two counts are ours, and the others are the processor's. Our lines include those written back, and are those that pass the second-level cache. Linux reports the misses of that cache on AMD's processors, and of the last on Intel's. The matrix is {}, with {} rows, on {} threads.",
            busiest.matrix, busiest.order, busiest.threads
        ),
        outcome: format!(
            "The longest phase is {}'s {}. It does {} flops in each cycle, and has {} misses for each line that we count.",
            busiest.method,
            busiest.phase,
            number(busiest.flops as f64 / busiest.cycles as f64),
            number(busiest.cache_misses as f64 / busiest.lines as f64)
        ),
        body: Body::Table(header, rows.iter().map(cells).collect()),
    }]
}
