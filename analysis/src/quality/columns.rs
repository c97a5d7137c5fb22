//! What refining the columns of an ID gains over classical pivoting, and what it costs.

use rqrcp::Options;
use rqrcp_formats::with_mat;
use serde::{Deserialize, Serialize};

use super::subject::{NOISE, Subject, ratio};
use crate::args::Args;
use crate::figure::{Body, Figure, groups, number};
use crate::part::Part;
use crate::plot::{Axis, Panel, Style};
use crate::statistics::quantile;
use crate::table::Table;
use crate::timing::{self, Timing};

pub const PART: Part<Row> = Part { name: "columns", tables: &["quality-columns"], measure, draw };

/// The ranks are so many steps up to a quarter of the columns that are above rounding error.
const POINTS: usize = 8;

/// Medians over the seeds.
#[derive(Serialize, Deserialize)]
pub struct Row {
    matrix: String,
    rank: usize,
    classical_error: f64,
    plain_error: f64,
    refined_error: f64,
    plain_seconds: f64,
    refined_seconds: f64,
    /// Whether either timing was.
    disturbed: bool,
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    super::for_each_subject(args, table, "", compare)
}

fn draw(rows: &[Row]) -> Vec<Figure> {
    let mut panels = Vec::new();
    for (name, rows) in groups(rows, |row| row.matrix.as_str()) {
        let mut errors =
            Panel::new(format!("Error on {name}"), Axis::linear("rank"), Axis::linear("error over QRCP's"));
        let mut times =
            Panel::new(format!("Time on {name}"), Axis::linear("rank"), Axis::log("milliseconds"));
        for row in rows {
            let both = [
                ("id", row.plain_error, row.plain_seconds),
                ("id --refine", row.refined_error, row.refined_seconds),
            ];
            for (method, error, seconds) in both {
                errors.add(method, Style::Measured, row.rank as f64, ratio(error, row.classical_error));
                times.add_timing(method, Style::Measured, row.rank as f64, 1e3 * seconds, row.disturbed);
            }
        }
        panels.extend([errors, times]);
    }
    let median = |ratio: fn(&Row) -> f64| number(quantile(&Vec::from_iter(rows.iter().map(ratio)), 0.5));
    vec![Figure {
        name: "quality-columns".to_owned(),
        title: "Columns chosen for the error that they remove".to_owned(),
        about: "The error and time of an interpolative decomposition, with pivoted columns and with refined ones.".to_owned(),
        outcome: format!(
            "In the median, refined columns have {} times classical pivoting's error, where plain ones have {}. They take {} times as long.",
            median(|row| ratio(row.refined_error, row.classical_error)), median(|row| ratio(row.plain_error, row.classical_error)), median(|row| row.refined_seconds / row.plain_seconds)
        ) + &timing::caveat(rows.iter().map(|row| row.disturbed)),
        body: Body::Plot("Medians over the seeds. Below 1, the columns are better than classical pivoting's.".to_owned(), panels),
    }]
}

fn compare(args: &Args, name: &str, subject: &Subject) -> anyhow::Result<Vec<Row>> {
    let options: Options = args.on_most_threads()?;
    let classical = subject.classical_errors(&options)?;
    let last = classical.iter().rposition(|&error| error > NOISE).unwrap_or(0).div_ceil(4).max(1);
    let mut ranks: Vec<usize> = (1..=POINTS).map(|point| (point * last).div_ceil(POINTS)).collect();
    ranks.dedup();

    // Each run has the next seed, and a repeated attempt has the same ones again.
    let medians = |options: Options| -> anyhow::Result<(f64, Timing)> {
        let (seeds, mut errors) = (Vec::from_iter(args.seeds()), Vec::new());
        let timing = timing::repeat(seeds.len(), args.most_threads(), || {
            let options = options.clone().seed(seeds[errors.len() % seeds.len()]);
            let (error, seconds) =
                with_mat!(&subject.0, a => options.id(a).map(|id| (id.error, id.report.seconds)))?;
            errors.push(error);
            Ok(seconds)
        })?;
        Ok((quantile(&errors[..seeds.len()], 0.5), timing))
    };
    let row = |rank: usize| {
        let (plain_error, plain) = medians(options.clone().rank(rank))?;
        let (refined_error, refined) = medians(options.clone().rank(rank).refine(true))?;
        Ok(Row {
            matrix: name.to_owned(),
            rank,
            classical_error: classical[rank],
            plain_error,
            refined_error,
            plain_seconds: plain.spread.median,
            refined_seconds: refined.spread.median,
            disturbed: plain.is_disturbed || refined.is_disturbed,
        })
    };
    ranks.into_iter().map(row).collect()
}
