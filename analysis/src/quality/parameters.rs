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

pub const PART: Part<Row> = Part { name: "parameters", tables: &["quality-parameters"], measure, draw };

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
        let trend = |(matrix, rows): (&str, Vec<&Row>)| {
            let [first, last] = [rows[0], rows[rows.len() - 1]].map(|row| number(row.median_ratio));
            format!("from {first} to {last} on {matrix}")
        };
        let each = joined(groups(own.iter().copied(), |row| row.matrix.as_str()).map(trend), ", ");
        let [least, most] = [&own[0], &own[own.len() - 1]].map(value);
        trends.push(format!("As the {varied} grows from {least} to {most}, the median ratio goes {each}."));
    }
    vec![Figure {
        name: "quality-parameters".to_owned(),
        title: "The block size and the padding".to_owned(),
        about: "RQRCP's error over classical pivoting's, as the block size or the sample's extra rows vary. More padding tends to bring the ratio nearer to 1. It can do the opposite where columns tie, as all of Kahan's do, since classical pivoting's own error then depends on how it breaks the first tie."
            .to_owned(),
        outcome: trends.join(" "),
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_matrix_has_a_trend_of_its_own() {
        let rows =
            [("a", 0, 1.3), ("a", 32, 1.1), ("b", 0, 1.0), ("b", 32, 1.2)].map(|(name, padding, ratio)| {
                let [matrix, varied] = [name, "padding"].map(String::from);
                Row { matrix, varied, block: 32, padding, median_ratio: ratio, ratio_at_95_percent: ratio }
            });
        assert!(draw(&rows)[0].outcome.ends_with("from 1.30 to 1.10 on a, from 1.00 to 1.20 on b."));
    }
}
