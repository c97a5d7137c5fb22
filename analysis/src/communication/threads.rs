//! Words, shared words and barriers against the number of workers. It needs only rehearsals.

use rqrcp::{Method, PhaseReport};
use rqrcp_formats::element_bytes;
use serde::{Deserialize, Serialize};

use super::model::Model;
use crate::args::Args;
use crate::figure::{Body, Figure, joined, like_last, number};
use crate::matrices::Matrices;
use crate::part::Part;
use crate::plot::{Axis, Panel, Style, add_each};
use crate::scaling::entrant::Ours;
use crate::table::Table;

pub const PART: Part<Row> = Part { name: "threads", tables: &["communication-threads"], measure, draw };

#[derive(Serialize, Deserialize)]
pub struct Row {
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
    /// For the workers that are used, and only for a full factorization of a square matrix.
    lower_bound_words: Option<f64>,
    lower_bound_shared_words: Option<f64>,
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    let matrices = Matrices::new(args, super::order(args), args.as_published)?;
    for method in Ours::metered(args, &[Method::Qr, Method::Rqrcp, Method::Hybrid]) {
        for workers in args.threads_or(&[2, 3, 6, 12, 24, 48, 96]) {
            let case = format!("{method} {matrices} workers {workers}");
            table.case(case, || Ok(vec![count(args, &matrices, method, workers)?]))?;
        }
    }
    Ok(())
}

fn count(args: &Args, matrices: &Matrices, method: Ours, workers: usize) -> anyhow::Result<Row> {
    let report = matrices.report(method, &args.rehearsing(workers)?)?;
    let ((rows, cols), rank, bytes) =
        (matrices.shape, method.algorithm.usual_rank(matrices.shape), element_bytes(matrices.dtype));
    let model = (rows == rank && cols == rank).then(|| Model::full(rank, report.cache_bytes / bytes));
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
        lower_bound_words: model.map(|model| model.lower_bound(report.workers as f64)),
        lower_bound_shared_words: model
            .filter(|_| report.workers > 1)
            .map(|model| model.shared_bound(report.workers as f64)),
    })
}

fn draw(all: &[Row]) -> Vec<Figure> {
    let rows = like_last(all, |row| (&row.matrix, row.rows, row.cols));
    let last = rows[rows.len() - 1];
    let entries = last.rows as f64 * last.cols as f64;
    let mut panels = [
        ("Words", "over the matrix's entries"),
        ("Shared words", "over the matrix's entries"),
        ("Barriers", "parallel steps"),
        ("Arithmetic intensity", "flops per byte"),
    ]
    .map(|(title, unit)| Panel::new(title, Axis::log("workers"), Axis::log(unit)));
    for row in &rows {
        let [words, shared] = [row.words, row.shared_words].map(|words| words as f64 / entries);
        let counts = [words, shared, row.barriers as f64, row.flops_per_byte];
        add_each(&mut panels, &row.method, Style::Measured, row.workers as f64, &counts);
    }
    for row in &rows {
        let bounds =
            [row.lower_bound_words, row.lower_bound_shared_words].map(|words| Some(words? / entries));
        add_each(&mut panels, "lower bound", Style::Dashed(""), row.workers as f64, &bounds);
    }
    let used = rows.iter().map(|row| row.workers_used).max().unwrap_or(1);
    let mut remarks = String::new();
    if rows.iter().any(|row| row.workers > used) {
        remarks += &format!(" A matrix of this size is given to no more than {used} of the workers.");
    }
    if rows.iter().any(|row| row.lower_bound_words == Some(entries)) {
        remarks += " Where the bound on words is flat, it is one reading of the matrix.";
    }
    vec![Figure {
        name: "communication-threads".to_owned(),
        title: "Communication against the number of workers (counted)".to_owned(),
        about: "The counts are sums over the workers, each of which has a cache of its own. Shared words are those that one worker writes and another reads. Their bound is that of Ballard, Demmel, Holtz, Lipshitz and Schwartz, with its constant taken as 1. It grows as the cube root of the workers. Our workers own whole columns and each reads all the reflections, so our count grows in proportion to those that are used.".to_owned(),
        outcome: outcome(&rows),
        body: Body::Plot(
            format!("Matrix: {}, {} × {}. Each worker has {} KiB. From rehearsals.{remarks}", last.matrix, last.rows, last.cols, last.cache_bytes >> 10),
            panels.into(),
        ),
    }]
}

/// Each method on the most workers, against itself on one and against unpivoted QR.
fn outcome(rows: &[&Row]) -> String {
    let most = rows.iter().map(|row| row.workers).max().unwrap_or(1);
    let find =
        |method: &str, workers: usize| rows.iter().find(|row| row.method == method && row.workers == workers);
    let unpivoted = find("qr", most).or(find("published qr", most));
    let result = |row: &&Row| {
        let times = |count: u64, base: Option<f64>, what: &str| {
            Some(format!("{} times {what}", number(count as f64 / base.filter(|&base| base > 0.0)?)))
        };
        let unpivoted = unpivoted.filter(|base| base.method != row.method && base.rank == row.rank);
        let facts = [
            times(row.words, find(&row.method, 1).map(|alone| alone.words as f64), "its words on one"),
            times(row.shared_words, row.lower_bound_shared_words, "the bound on shared words"),
            times(row.barriers, unpivoted.map(|base| base.barriers as f64), "the barriers of qr"),
        ];
        let used =
            if row.workers_used < most { format!(" uses {} and", row.workers_used) } else { String::new() };
        format!("{}{used} has {}", row.method, joined(facts.into_iter().flatten(), ", "))
    };
    format!("On {most} workers, {}.", joined(rows.iter().filter(|row| row.workers == most).map(result), "; "))
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;
    use crate::algorithm::Algorithm;

    #[test]
    fn the_published_algorithm_is_counted_and_named() {
        let args = Args::parse_from(["", "communication", "--out=."]);
        let matrices = Matrices::new(&args, 300, true).unwrap();
        let [usual, published] = [false, true].map(|is_published| {
            count(&args, &matrices, Ours::new(Algorithm::Qr(Method::Rqrcp), is_published), 4).unwrap()
        });
        assert_eq!([usual.method, published.method], ["rqrcp", "published rqrcp"]);
        assert_ne!(usual.words, published.words);
    }

    #[test]
    fn workers_that_are_not_used_raise_no_bound() {
        let args = Args::parse_from(["", "communication", "--out=."]);
        let (matrices, qr) =
            (Matrices::new(&args, 40, true).unwrap(), Ours::new(Algorithm::Qr(Method::Qr), false));
        let rows = [1, 96].map(|workers| count(&args, &matrices, qr, workers).unwrap());
        assert_eq!(draw(&rows)[0].outcome, "On 96 workers, qr uses 1 and has 1.00 times its words on one.");
    }
}
