//! Words, shared words and barriers against the number of workers. It needs only rehearsals.

use std::path::Path;

use rqrcp::{Method, PhaseReport};
use rqrcp_formats::element_bytes;
use serde::{Deserialize, Serialize};

use super::model::Model;
use crate::Part;
use crate::algorithm::Algorithm;
use crate::args::Args;
use crate::figure::{Body, Figure, like_last, number};
use crate::matrices::Matrices;
use crate::plot::{Axis, Panel, Style};
use crate::table::{self, Table};

pub const PART: Part = Part { name: "threads", measure, draw };

#[derive(Clone, Serialize, Deserialize)]
struct Row {
    method: String,
    matrix: String,
    rows: usize,
    cols: usize,
    rank: usize,
    workers: usize,
    /// A small job does not use them all.
    workers_used: usize,
    block: usize,
    cache_bytes: usize,
    flops_per_byte: f64,
    /// These are the sums over all workers.
    words: u64,
    shared_words: u64,
    barriers: u64,
    /// Only for a full factorization of a square matrix.
    lower_bound_words: Option<f64>,
    lower_bound_shared_words: Option<f64>,
}

fn measure(args: &Args) -> anyhow::Result<()> {
    let mut table = Table::open(args, "communication-threads")?;
    let matrices = Matrices::new(args, super::order(args), false)?;
    for method in super::methods_or(args, &[Method::Qr, Method::Rqrcp, Method::Hybrid]) {
        for workers in args.threads_or(&[2, 3, 6, 12, 24, 48, 96]) {
            let case = format!(
                "{method} {} {}x{} workers {workers}",
                matrices.name, matrices.shape.0, matrices.shape.1
            );
            table.case(case, || Ok(vec![count(args, &matrices, method, workers)?]))?;
        }
    }
    Ok(())
}

fn count(args: &Args, matrices: &Matrices, method: Algorithm, workers: usize) -> anyhow::Result<Row> {
    let report = matrices.of_shape(matrices.shape)?.report(method, &args.rehearsing(workers)?)?;
    let ((rows, cols), rank, bytes) =
        (matrices.shape, method.usual_rank(matrices.shape), element_bytes(matrices.dtype));
    let model = (rows == rank && cols == rank).then(|| Model {
        n: rank as f64,
        k: rank as f64,
        b: 1.0,
        p: 0.0,
        cache: (report.cache_bytes / bytes) as f64,
    });
    Ok(Row {
        method: method.to_string(),
        matrix: matrices.name.clone(),
        rows,
        cols,
        rank,
        workers,
        workers_used: report.workers,
        block: report.block,
        cache_bytes: report.cache_bytes,
        flops_per_byte: report.flops() as f64 / (bytes as f64 * report.words() as f64),
        words: report.words(),
        shared_words: report.phases.iter().map(PhaseReport::shared_words).sum(),
        barriers: report.barriers(),
        lower_bound_words: model.map(|model| model.lower_bound(workers as f64)),
        lower_bound_shared_words: model
            .filter(|_| workers > 1)
            .map(|model| model.shared_bound(workers as f64)),
    })
}

fn draw(dir: &Path) -> anyhow::Result<Vec<Figure>> {
    let all: Vec<Row> = table::read(dir, "communication-threads")?;
    let rows: Vec<&Row> = like_last(&all, |row| (&row.matrix, row.rows, row.cols));
    let Some(last) = rows.last() else { return Ok(Vec::new()) };
    let entries = last.rows as f64 * last.cols as f64;
    let mut panels = [
        ("Words", "over the matrix's entries"),
        ("Shared words", "over the matrix's entries"),
        ("Barriers", "parallel steps"),
        ("Arithmetic intensity", "flops per byte"),
    ]
    .map(|(title, unit)| Panel::new(title, Axis::log("workers"), Axis::log(unit)));
    for row in &rows {
        let counts = [
            row.words as f64 / entries,
            row.shared_words as f64 / entries,
            row.barriers as f64,
            row.flops_per_byte,
        ];
        let x = row.workers as f64;
        panels
            .iter_mut()
            .zip(counts)
            .for_each(|(panel, count)| panel.add(&row.method, Style::Measured, x, count));
    }
    for row in &rows {
        for (panel, bound) in panels.iter_mut().zip([row.lower_bound_words, row.lower_bound_shared_words]) {
            panel.add(
                "lower bound",
                Style::Dashed(""),
                row.workers as f64,
                bound.unwrap_or(f64::NAN) / entries,
            );
        }
    }
    Ok(vec![Figure {
        name: "communication-threads".to_owned(),
        title: "Communication against the number of workers (counted)".to_owned(),
        about: "The counts are sums over the workers, each of which has a cache of its own. Shared words are those that one worker writes and another reads. Their bound is that of Ballard, Demmel, Holtz, Lipshitz and Schwartz, with its constant taken as 1. It grows as the cube root of the workers. Our workers own whole columns and each reads all the reflections, so our count grows in proportion to them.".to_owned(),
        outcome: outcome(&rows),
        tables: &["communication-threads"],
        body: Body::Plot(
            format!("Matrix: {}, {} × {}. Each worker has {} KiB. From rehearsals.", last.matrix, last.rows, last.cols, last.cache_bytes >> 10),
            panels.into(),
        ),
    }])
}

/// Each method on the most workers, against itself on one and against unpivoted QR.
fn outcome(rows: &[&Row]) -> String {
    let most = rows.iter().map(|row| row.workers).max().unwrap_or(1);
    let find =
        |method: &str, workers: usize| rows.iter().find(|row| row.method == method && row.workers == workers);
    let result = |row: &&Row| {
        let times = |count: u64, base: Option<f64>, what: &str| {
            Some(format!("{} times {what}", number(count as f64 / base.filter(|&base| base > 0.0)?)))
        };
        let unpivoted = find("qr", most).filter(|base| base.method != row.method && base.rank == row.rank);
        let facts = [
            times(row.words, find(&row.method, 1).map(|alone| alone.words as f64), "its words on one"),
            times(row.shared_words, row.lower_bound_shared_words, "the bound on shared words"),
            times(row.barriers, unpivoted.map(|base| base.barriers as f64), "the barriers of qr"),
        ];
        format!("{} has {}", row.method, Vec::from_iter(facts.into_iter().flatten()).join(", "))
    };
    format!(
        "On {most} workers, {}.",
        Vec::from_iter(rows.iter().filter(|row| row.workers == most).map(result)).join("; ")
    )
}
