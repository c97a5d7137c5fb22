//! The word counter against Valgrind's simulation of a cache of the same size.

use std::cmp::Ordering;

use rqrcp::Method;
use serde::{Deserialize, Serialize};

use super::valgrind::{self, Case};
use crate::args::Args;
use crate::figure::{Body, Figure, distinct, number, span};
use crate::part::Part;
use crate::plot::{Axis, Panel, Style};
use crate::statistics::quantile;
use crate::table::Table;

pub const PART: Part<Row> = Part { name: "validation", tables: &["communication-validation"], measure, draw };

/// Square, tall and wide, each with about as many entries.
const SHAPES: [(usize, usize); 3] = [(440, 440), (1900, 104), (104, 1900)];

#[derive(Serialize, Deserialize)]
pub struct Row {
    method: String,
    /// The rows of the matrix.
    order: usize,
    rank: usize,
    cache_bytes: usize,
    counted_words: u64,
    simulated_words: u64,
    ratio: f64,
    /// Tables of format 1 have only square matrices and default blocks, and not these columns.
    cols: Option<usize>,
    block: Option<usize>,
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    if !valgrind::is_installed() {
        eprintln!("communication-validation: left out, since valgrind is not installed");
        return Ok(());
    }
    let all: Vec<Method> = Method::ALL.iter().copied().filter(|&method| method != Method::Auto).collect();
    let own: &[Method] =
        if args.quick { &[Method::Hybrid, Method::Rqrcp, Method::Qrcp, Method::Trqrcp] } else { &all };

    // The sides' multiple, the block size, and the cache in KiB.
    let settings: &[(usize, usize, usize)] = args.preset(
        &[(1, 16, 256)],
        &[(1, 16, 256), (1, 8, 64), (1, 32, 128), (1, 48, 512), (1, 96, 128)],
        &[(1, 8, 64), (2, 32, 256), (3, 24, 1024), (3, 64, 1024)],
    );
    for &(multiple, block, kibibytes) in settings {
        for (rows, cols) in SHAPES.map(|(rows, cols)| (multiple * rows, multiple * cols)) {
            for method in args.metered_methods(own) {
                let case =
                    Case { method, rows, cols, rank: 96 * multiple, block, cache_bytes: kibibytes << 10 };
                table.case(case.to_string(), || Ok(vec![compare(args, case)?]))?;
            }
        }
    }
    Ok(())
}

fn compare(args: &Args, case: Case) -> anyhow::Result<Row> {
    let [counted_words, simulated_words] = case.simulate(args)?;
    let Case { method, rows: order, cols, rank, block, cache_bytes } = case;
    let (method, ratio) = (method.to_string(), counted_words as f64 / simulated_words as f64);
    let (cols, block) = (Some(cols), Some(block));
    Ok(Row { method, order, rank, cache_bytes, counted_words, simulated_words, ratio, cols, block })
}

fn draw(rows: &[Row]) -> Vec<Figure> {
    let methods: Vec<String> = distinct(rows, |row| row.method.clone());
    let mut panel =
        Panel::new("", Axis::linear("counted words over simulated ones"), Axis::names("", &methods));
    for row in rows {
        let (shape, offset) = match row.order.cmp(&row.cols.unwrap_or(row.order)) {
            Ordering::Greater => ("tall", 0.25),
            Ordering::Equal => ("square", 0.0),
            Ordering::Less => ("wide", -0.25),
        };
        let place = methods.iter().position(|name| *name == row.method).unwrap_or(0);
        panel.add(shape, Style::Points, row.ratio, place as f64 + offset);
    }
    for (name, x) in [("−15%", 0.85), ("+15%", 1.15)] {
        [-0.5, methods.len() as f64 - 0.5].into_iter().for_each(|y| panel.add(name, Style::Guide, x, y));
    }
    let close = rows.iter().filter(|row| (row.ratio - 1.0).abs() <= 0.15).count();
    vec![Figure {
        name: "communication-validation".to_owned(),
        title: "The word counter against Valgrind".to_owned(),
        about: "The library works its words out from its blocking. Valgrind instead simulates a cache of the same size, and sees every access. Each point is one shape, block size and cache.".to_owned(),
        outcome: format!("In the median the counter gives {} of Valgrind's words, and over all cases {}. {close} of {} are within 15%.", number(quantile(&Vec::from_iter(rows.iter().map(|row| row.ratio)), 0.5)), span(rows.iter().map(|row| row.ratio)), rows.len()),
        body: Body::Plot("Lines loaded and written back by a 16-way cache with least-recently-used replacement.".to_owned(), vec![panel]),
    }]
}
