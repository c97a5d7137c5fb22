//! A projection of RQRCP to many processes. Each has one core like this machine's, on the network of the options.

use rqrcp::{Method, Phase, Report};
use rqrcp_formats::generate::gaussian;
use serde::{Deserialize, Serialize};

use super::model::Model;
use crate::algorithm::Algorithm;
use crate::args::Args;
use crate::figure::{Body, Figure, groups, joined, like_last, round_size};
use crate::part::Part;
use crate::plot::{Axis, Panel, Style};
use crate::table::Table;

pub const PART: Part<Row> = Part { name: "messages", tables: &["communication-projection"], measure, draw };

const SHAPES: [(usize, usize); 4] =
    [(12_000, 12_000), (100_000, 100_000), (1_000_000, 10_000), (10_000_000, 1000)];
const PROCESSES: [usize; 10] = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000];

#[derive(Serialize, Deserialize)]
pub struct Row {
    rows: usize,
    cols: usize,
    processes: usize,
    /// The large products, which the processes share.
    projected_shared_seconds: f64,
    /// Selection and the sample update, which each repeats.
    projected_replicated_seconds: f64,
    projected_network_seconds: f64,
    projected_efficiency: f64,
    /// The table's own column, which names the network.
    #[serde(skip_serializing)]
    case: String,
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    let (order, Args { latency, bandwidth, .. }) = (super::order(args), args);
    table.case(format!("rates at order {order}, latency {latency} us, bandwidth {bandwidth} GB/s"), || {
        let options = args.on_threads(1)?.block(args.block_and_padding().0);
        let report = Algorithm::Qr(Method::Rqrcp).report(&options, &gaussian::<f64>(order, order, 0)?)?;
        let rows = |shape| PROCESSES.map(|processes| projected(args, &report, shape, processes));
        Ok(SHAPES.into_iter().flat_map(rows).collect())
    })
}

fn projected(args: &Args, report: &Report, (rows, cols): (usize, usize), processes: usize) -> Row {
    let seconds_per_flop =
        |phase| report.phase(phase).map_or(0.0, |phase| phase.seconds / phase.flops() as f64);
    let (m, n, p) = (rows as f64, cols as f64, processes as f64);
    let model = Model::new(cols, cols, args.block_and_padding(), 0);
    let (l, columns) = (model.sample_rows(), model.trailing_columns());

    let products = (2.0 * m * n * n - 2.0 / 3.0 * n.powi(3) + (2.0 * l + 2.0 * model.b) * m * n)
        * seconds_per_flop(Phase::Update);
    let replicated =
        2.0 * l * columns * (seconds_per_flop(Phase::Select) + seconds_per_flop(Phase::SampleUpdate));
    // On the critical path a broadcast takes log P hops, where the average process sends one.
    let ((messages, words), more_hops) = (model.traffic(p), p.log2() - (1.0 - 1.0 / p));
    let network = (messages + 2.0 * more_hops * n / model.b) * args.latency * 1e-6
        + 8.0 * (words + more_hops * columns) / (args.bandwidth * 1e9);
    Row {
        rows,
        cols,
        processes,
        projected_shared_seconds: products / p,
        projected_replicated_seconds: replicated,
        projected_network_seconds: network,
        projected_efficiency: (products + replicated) / (products + p * (replicated + network)),
        case: String::new(),
    }
}

fn draw(all: &[Row]) -> Vec<Figure> {
    let rows = like_last(all, |row| &row.case);
    let name = |row: &Row| format!("{} × {}", round_size(row.rows as f64), round_size(row.cols as f64));
    let mut panel =
        Panel::new("Efficiency on a P×1 grid", Axis::log("processes"), Axis::linear("efficiency (%)"));
    rows.iter().for_each(|row| {
        panel.add(&name(row), Style::Dashed(""), row.processes as f64, 100.0 * row.projected_efficiency)
    });
    let reach = |(shape, rows): (String, Vec<&Row>)| {
        let efficient = rows.iter().filter(|row| row.projected_efficiency >= 0.5);
        format!("{} processes for {shape}", efficient.map(|row| row.processes).max().unwrap_or(1))
    };
    let reaches = joined(groups(rows.iter().copied(), name).map(reach), ", ");
    vec![Figure {
        name: "communication-projection".to_owned(),
        title: "RQRCP on many processes: a PROJECTION, not a measurement".to_owned(),
        about: "The closed forms, with one core's measured rates and an assumed latency and bandwidth."
            .to_owned(),
        outcome: format!("Among the counts drawn, the projected efficiency is at least 50% up to {reaches}."),
        body: Body::Plot(
            format!(
                "From {}. Below 50%, a 2-D grid is needed: it would divide the sample and the broadcasts too.",
                rows[0].case
            ),
            vec![panel],
        ),
    }]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_result_is_that_of_the_network_that_is_drawn() {
        let row = |(case, processes, projected_efficiency): (&str, usize, f64)| Row {
            rows: 1_000_000,
            cols: 12_000,
            processes,
            projected_shared_seconds: 0.0,
            projected_replicated_seconds: 0.0,
            projected_network_seconds: 0.0,
            projected_efficiency,
            case: case.to_owned(),
        };
        let rows = [("fast", 100, 0.9), ("slow", 10, 0.6), ("slow", 100, 0.1)].map(row);
        assert!(draw(&rows)[0].outcome.ends_with("up to 10 processes for 10⁶ × 12000."));
    }
}
