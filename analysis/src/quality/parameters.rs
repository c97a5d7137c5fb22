//! How RQRCP's pivots depend on the block size and the padding.

use std::path::Path;

use rqrcp::Method;
use serde::{Deserialize, Serialize};

use super::subject::{NOISE, Subject};
use super::{label, sources};
use crate::Part;
use crate::args::Args;
use crate::figure::{Body, Figure, number};
use crate::plot::{Axis, Panel, Style};
use crate::statistics::quantile;
use crate::table::{self, Table};

pub const PART: Part = Part { name: "parameters", measure, draw };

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

fn measure(args: &Args) -> anyhow::Result<()> {
    let mut table = Table::open(args, "quality-parameters")?;
    for source in sources(args)? {
        table.case(table::file_cell(&source), || compare(args, &label(&source), &Subject::load(&source)?))?;
    }
    Ok(())
}

fn draw(dir: &Path) -> anyhow::Result<Vec<Figure>> {
    let rows: Vec<Row> = table::read(dir, "quality-parameters")?;
    let (Some(first), Some(last)) = (rows.first(), rows.last()) else { return Ok(Vec::new()) };
    let mut panels = Vec::new();
    for varied in ["block", "padding"] {
        let mut pair = ["Median", "95th percentile"].map(|what| {
            Panel::new(
                format!("{what} against {varied}"),
                Axis::linear(varied),
                Axis::linear("error over QRCP's"),
            )
        });
        for row in rows.iter().filter(|row| row.varied == varied) {
            let x = if varied == "block" { row.block } else { row.padding } as f64;
            pair[0].add(&row.matrix, Style::Measured, x, row.median_ratio);
            pair[1].add(&row.matrix, Style::Measured, x, row.ratio_at_95_percent);
        }
        panels.extend(pair);
    }
    let trend = |varied: &str| {
        let own = || rows.iter().filter(|row| row.varied == varied);
        let value = |row: &&Row| if varied == "block" { row.block } else { row.padding };
        let worst = |at: usize| {
            let ratio = own().filter(|row| value(row) == at).map(|row| row.median_ratio).fold(0.0, f64::max);
            format!("{} with a {varied} of {at}", number(ratio))
        };
        Vec::from_iter(
            [own().map(|row| value(&row)).min(), own().map(|row| value(&row)).max()]
                .into_iter()
                .flatten()
                .map(worst),
        )
        .join(" and ")
    };
    Ok(vec![Figure {
        name: "quality-parameters".to_owned(),
        title: "The block size and the padding".to_owned(),
        about: "RQRCP's error over classical pivoting's, as the block size or the sample's extra rows vary."
            .to_owned(),
        outcome: format!(
            "On the worst matrix, the median ratio is {}. It is {}.",
            trend("block"),
            trend("padding")
        ),
        tables: &["quality-parameters"],
        body: Body::Plot(
            format!(
                "Over all ranks and seeds. Unless varied: blocks of {}, padding of {}.",
                last.block, first.padding
            ),
            panels,
        ),
    }])
}

fn compare(args: &Args, name: &str, subject: &Subject) -> anyhow::Result<Vec<Row>> {
    let options = args.on_threads(args.most_threads())?;
    let (classical, _) = subject.factor(&options.clone().method(Method::Qrcp))?;
    let (usual_block, usual_padding) = args.block_and_padding();
    let blocks = [4, 8, 16, 32, 64, 128].map(|block| ("block", block, usual_padding));
    let paddings = [0, 2, 4, 8, 16, 32].map(|padding| ("padding", usual_block, padding));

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
