//! How RQRCP's pivots depend on the block size and the padding.

use rqrcp::Method;
use serde::{Deserialize, Serialize};

use super::{NOISE, Subject, label, sources};
use crate::args::Args;
use crate::plot::{self, Axis, Panel, Style};
use crate::statistics::quantile;
use crate::table::Table;

/// The error over classical pivoting's, over all ranks and seeds.
#[derive(Clone, Serialize, Deserialize)]
struct Row {
    matrix: String,
    varied: String,
    block: usize,
    padding: usize,
    median_ratio: f64,
    ratio_at_95_percent: f64,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let mut table = Table::open(args, "quality-parameters")?;
    for source in sources(args)? {
        table.case(source.to_string(), || measure(args, &label(&source), &Subject::load(&source)?))?;
    }
    let mut panels = Vec::new();
    for varied in ["block", "padding"] {
        let mut pair = ["Median", "95th percentile"].map(|what| {
            Panel::new(
                format!("{what} against {varied}"),
                Axis::linear(varied),
                Axis::linear("error over QRCP's"),
            )
        });
        for row in table.rows.iter().filter(|row| row.varied == varied) {
            let x = if varied == "block" { row.block } else { row.padding } as f64;
            pair[0].add(&row.matrix, Style::Measured, x, row.median_ratio);
            pair[1].add(&row.matrix, Style::Measured, x, row.ratio_at_95_percent);
        }
        panels.extend(pair);
    }
    let explanation =
        format!("Over all ranks and {} seeds. Unless varied: blocks of 32, padding of 8.", args.repeats());
    plot::save(
        &args.out,
        "quality-parameters",
        "RQRCP's error over classical pivoting's",
        &explanation,
        &panels,
    )
}

fn measure(args: &Args, name: &str, subject: &Subject) -> anyhow::Result<Vec<Row>> {
    let options = args.on_threads(args.most_threads())?;
    let (classical, _) = subject.factor(&options.clone().method(Method::Qrcp))?;
    let blocks = [4, 8, 16, 32, 64, 128].map(|block| ("block", block, 8));
    let paddings = [0, 2, 4, 8, 16, 32].map(|padding| ("padding", 32, padding));

    let row = |(varied, block, padding): (&str, usize, usize)| {
        let mut ratios = Vec::new();
        for seed in (u64::from(args.seed)..).take(args.repeats()) {
            let (errors, _) = subject
                .factor(&options.clone().method(Method::Rqrcp).block(block).padding(padding).seed(seed))?;
            ratios.extend(
                errors
                    .iter()
                    .zip(&classical)
                    .filter(|(_, theirs)| **theirs > NOISE)
                    .map(|(ours, theirs)| ours / theirs),
            );
        }
        Ok(Row {
            matrix: name.to_owned(),
            varied: varied.to_owned(),
            block,
            padding,
            median_ratio: quantile(&ratios, 0.5),
            ratio_at_95_percent: quantile(&ratios, 0.95),
        })
    };
    blocks.into_iter().chain(paddings).map(row).collect()
}
