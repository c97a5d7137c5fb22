//! How RQRCP's pivots depend on the block size and the padding.

use rqrcp::Method;
use serde::{Deserialize, Serialize};

use super::subject::{NOISE, Subject, ratios_to};
use crate::args::Args;
use crate::figure::{Body, Figure, groups, joined, number};
use crate::part::Part;
use crate::plot::{Axis, Panel, Style, add_each};
use crate::statistics::quantile;
use crate::table::Table;

pub const PART: Part<Row> = Part::new("parameters", &["quality-parameters"], measure, draw);

/// The error over classical pivoting's, over all ranks and seeds.
#[derive(Serialize, Deserialize)]
pub struct Row {
    matrix: String,
    varied: String,
    block: usize,
    padding: usize,
    median_ratio: f64,
    ratio_at_95_percent: f64,
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    super::for_each_subject(args, table, "", compare)
}

fn draw(rows: &[Row]) -> Vec<Figure> {
    let (block, padding) = (rows[rows.len() - 1].block, rows[0].padding);
    let (mut panels, mut trends) = (Vec::new(), Vec::new());
    for (varied, own) in groups(rows, |row| row.varied.as_str()) {
        let value = |row: &&Row| if varied == "block" { row.block } else { row.padding };
        let (x, y) = (Axis::linear(varied), Axis::linear("error over QRCP's"));
        let mut pair = ["Median", "95th percentile"]
            .map(|what| Panel::new(format!("{what} against {varied}"), x.clone(), y.clone()));
        for row in &own {
            let ratios = [row.median_ratio, row.ratio_at_95_percent];
            add_each(&mut pair, &row.matrix, Style::Measured, value(row) as f64, &ratios);
        }
        panels.extend(pair);
        let worst = |at: usize| {
            let ratio =
                own.iter().filter(|row| value(row) == at).map(|row| row.median_ratio).fold(0.0, f64::max);
            format!("{} with a {varied} of {at}", number(ratio))
        };
        let ends = [own.iter().map(value).min(), own.iter().map(value).max()];
        trends.push(joined(ends.into_iter().flatten().map(worst), " and "));
    }
    vec![Figure {
        name: "quality-parameters".to_owned(),
        title: "The block size and the padding".to_owned(),
        about: "RQRCP's error over classical pivoting's, as the block size or the sample's extra rows vary."
            .to_owned(),
        outcome: format!("On the worst matrix, the median ratio is {}.", trends.join(". It is ")),
        body: Body::Plot(
            format!("Over all ranks and seeds. Unless varied: blocks of {block}, padding of {padding}."),
            panels,
        ),
    }]
}

fn compare(args: &Args, name: &str, subject: &Subject) -> anyhow::Result<Vec<Row>> {
    let options = args.on_most_threads()?;
    let classical = subject.classical_errors(&options)?;
    let (usual_block, usual_padding) = args.block_and_padding();
    let blocks = [4, 8, 16, 32, 64, 128].map(|block| ("block", block, usual_padding));
    let paddings = [0, 2, 4, 8, 16, 32].map(|padding| ("padding", usual_block, padding));

    let row = |(varied, block, padding): (&str, usize, usize)| {
        let mut ratios = Vec::new();
        for seed in args.seeds() {
            let (errors, _) = subject
                .factor(&options.clone().method(Method::Rqrcp).block(block).padding(padding).seed(seed))?;
            ratios.extend(ratios_to(&errors, &classical, NOISE));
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
