//! The processor's own counts beside ours, by phase.

use std::path::Path;

use anyhow::Context;
use rqrcp::{HardwareCounts, Method, PhaseReport};
use rqrcp_formats::element_bytes;
use serde::{Deserialize, Serialize};

use crate::Part;
use crate::args::Args;
use crate::figure::{Body, Figure, like_last, number};
use crate::matrices::Matrices;
use crate::table::{self, Table};

pub const PART: Part = Part { name: "hardware", measure, draw };

const LINE_BYTES: u64 = 64;

#[derive(Clone, Serialize, Deserialize)]
struct Row {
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

fn measure(args: &Args) -> anyhow::Result<()> {
    if !args.counters && args.only.is_empty() {
        return Ok(());
    }
    if let Err(cause) = HardwareCounts::check_available() {
        eprintln!("communication-hardware: the processor's counters are left out: {cause}");
        return Ok(());
    }
    let mut table = Table::open(args, "communication-hardware")?;
    let (matrices, threads) = (Matrices::new(args, super::order(args), false)?, args.most_threads());
    for method in super::methods_or(args, &[Method::Qr, Method::Rqrcp, Method::Hybrid]) {
        table.case(
            format!("{method} {} {}x{} threads {threads}", matrices.name, matrices.shape.0, matrices.shape.1),
            || {
                let report = matrices
                    .of_shape(matrices.shape)?
                    .report(method, &args.on_threads(threads)?.counters(true))?;
                let row = |phase: &PhaseReport| {
                    let HardwareCounts { cycles, instructions, cache_misses, .. } = phase
                        .hardware
                        .context("a thread could not read the processor's counters throughout")?;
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
            },
        )?;
    }
    Ok(())
}

fn draw(dir: &Path) -> anyhow::Result<Vec<Figure>> {
    let all: Vec<Row> = table::read(dir, "communication-hardware")?;
    let rows: Vec<&Row> = like_last(&all, |row| (&row.matrix, row.order, row.threads));
    let Some(busiest) = rows.iter().max_by_key(|row| row.cycles) else { return Ok(Vec::new()) };
    let header = ["method", "phase", "flops", "lines counted", "cycles", "instructions", "cache misses"]
        .map(String::from)
        .to_vec();
    let cells = |row: &&Row| {
        let counts = [row.flops, row.lines, row.cycles, row.instructions, row.cache_misses]
            .map(|count| format!("{count:.2e}"));
        [row.method.clone(), row.phase.clone()].into_iter().chain(counts).collect()
    };
    Ok(vec![Figure {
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
        tables: &["communication-hardware"],
        body: Body::Table(std::iter::once(header).chain(rows.iter().map(cells)).collect()),
    }])
}
