//! The messages across processes, beside RQRCP's model, and a projection from that.
//!
//! Threads stand in for the processes. The library builds its collective operations from
//! point-to-point messages itself, so these are the very messages that go over MPI.

use std::path::Path;

use rqrcp::distributed::{Channels, Distribution};
use rqrcp::{Mat, Method, Phase, Products, Report};
use rqrcp_formats::generate::gaussian;
use serde::{Deserialize, Serialize};

use super::model::Model;
use crate::Part;
use crate::algorithm::Algorithm;
use crate::args::Args;
use crate::figure::{Body, Figure, groups, like_last, number};
use crate::plot::{Axis, Panel, Style};
use crate::table::{self, Table};

pub const PART: Part = Part { name: "messages", measure, draw };

/// Means over the processes.
#[derive(Clone, Serialize, Deserialize)]
struct Count {
    order: usize,
    processes: usize,
    /// Or `total`, which alone has the model.
    phase: String,
    messages: f64,
    bytes: f64,
    model_messages: Option<f64>,
    model_bytes: Option<f64>,
    /// Tables of formats 1 and 2 have only RQRCP.
    #[serde(default = "crate::algorithm::rqrcp")]
    method: String,
}

#[derive(Clone, Serialize, Deserialize)]
struct Projected {
    rows: usize,
    cols: usize,
    processes: usize,
    /// The large products, which the processes share.
    projected_shared_seconds: f64,
    /// Selection and the sample update, which each repeats.
    projected_replicated_seconds: f64,
    projected_network_seconds: f64,
    projected_efficiency: f64,
}

fn measure(args: &Args) -> anyhow::Result<()> {
    let (mut table, order) = (Table::open(args, "communication-messages")?, super::order(args));
    for method in super::methods_or(args, &[Method::Rqrcp]) {
        let Algorithm::Qr(method) = method else { continue };
        for processes in [2, 4, 8, 16] {
            table.case(format!("{method} order {order} processes {processes}"), || {
                count(args, method, order, processes)
            })?;
        }
    }
    project(args, order)
}

fn model(args: &Args, order: usize) -> Model {
    let (block, padding) = args.block_and_padding();
    Model { n: order as f64, k: order as f64, b: block as f64, p: padding as f64, cache: 0.0 }
}

fn draw(dir: &Path) -> anyhow::Result<Vec<Figure>> {
    let (counts, projected): (Vec<Count>, Vec<Projected>) =
        (table::read(dir, "communication-messages")?, table::read(dir, "communication-projection")?);
    Ok(counts_figure(&like_last(&counts, |row| row.order))
        .into_iter()
        .chain(projection_figure(&projected))
        .collect())
}

fn counts_figure(rows: &[&Count]) -> Option<Figure> {
    let order = rows.last()?.order;
    let mut panels: Vec<Panel> = Vec::new();
    for (method, own) in groups(rows.iter().copied(), |row| &row.method) {
        let mut two = ["messages", "bytes"].map(|what| {
            Panel::new(
                format!("{method}: {what} sent by each process"),
                Axis::log("processes"),
                Axis::log(what),
            )
        });
        for row in own {
            for (panel, (counted, modelled)) in
                two.iter_mut().zip([(row.messages, row.model_messages), (row.bytes, row.model_bytes)])
            {
                panel.add(&row.phase, Style::Measured, row.processes as f64, counted);
                panel.add(
                    &row.phase,
                    Style::Dashed("model"),
                    row.processes as f64,
                    modelled.unwrap_or(f64::NAN),
                );
            }
        }
        panels.extend(two);
    }
    let most = rows.iter().map(|row| row.processes).max()?;
    let result = |row: &&Count| {
        let against = row.model_messages.zip(row.model_bytes).map_or(String::new(), |(messages, bytes)| {
            format!(
                ", which is {} and {} times the closed forms",
                number(row.messages / messages),
                number(row.bytes / bytes)
            )
        });
        format!(
            "{:.0} messages and {} MB with {}{against}",
            row.messages,
            number(row.bytes / 1e6),
            row.method
        )
    };
    let results: Vec<String> =
        rows.iter().filter(|row| row.processes == most && row.phase == "total").map(result).collect();
    Some(Figure {
        name: "communication-messages".to_owned(),
        title: "Messages across processes (counted)".to_owned(),
        about: "The rows of the matrix are dealt out among the processes. These are the messages and bytes that each sends, by phase.".to_owned(),
        outcome: format!("Each of {most} processes sends {}.", results.join("; ")),
        tables: &["communication-messages"],
        body: Body::Plot(format!("Order {order}."), panels),
    })
}

fn projection_figure(rows: &[Projected]) -> Option<Figure> {
    let name = |row: &Projected| format!("{:e} × {:e}", row.rows, row.cols);
    let mut panel =
        Panel::new("Efficiency on a P×1 grid", Axis::log("processes"), Axis::linear("efficiency (%)"));
    rows.iter().for_each(|row| {
        panel.add(&name(row), Style::Dashed(""), row.processes as f64, 100.0 * row.projected_efficiency)
    });
    let reach = |(shape, rows): (String, Vec<&Projected>)| {
        let efficient = rows.iter().filter(|row| row.projected_efficiency >= 0.5);
        format!("{} processes for {shape}", efficient.map(|row| row.processes).max().unwrap_or(1))
    };
    let reaches: Vec<String> = groups(rows, name).map(reach).collect();
    (!rows.is_empty()).then(|| Figure {
        name: "communication-projection".to_owned(),
        title: "RQRCP on many processes: a PROJECTION, not a measurement".to_owned(),
        about: "The closed forms, with one core's measured rates and the latency and bandwidth that the table names.".to_owned(),
        outcome: format!("Among the counts drawn, the projected efficiency is at least 50% up to {}.", reaches.join(", ")),
        tables: &["communication-projection"],
        body: Body::Plot("Below 50%, a 2-D grid is needed: it would divide the sample and the broadcasts too.".to_owned(), vec![panel]),
    })
}

/// It has no rows for a method that cannot run across processes.
fn count(args: &Args, method: Method, order: usize, processes: usize) -> anyhow::Result<Vec<Count>> {
    let (block, rank) = (args.block_and_padding().0, Algorithm::Qr(method).usual_rank((order, order)));
    let (a, options) = (
        gaussian::<f64>(order, order, 0)?,
        args.on_threads(1)?.method(method).rank(rank).block(block).products(Products::Own),
    );
    let reports = Channels::run(processes, |link| {
        let distribution = Distribution::new(link, order, block)?;
        let rows: Vec<usize> = distribution.layout().runs(order).flatten().collect();
        let local = Mat::from_fn(rows.len(), order, |i, j| a[(rows[i], j)]);
        distribution.qr(&options, local.as_ref()).map(|qr| qr.report().clone())
    });
    let mut reports: Vec<Report> = match reports.into_iter().collect() {
        Err(rqrcp::Error::UnsuitableMethod { .. }) => return Ok(Vec::new()),
        reports => reports?,
    };
    let mut all = reports.remove(0);
    reports.iter().for_each(|report| all.absorb(report));

    let mean = |phase: &str, messages: u64, bytes: u64| {
        let [messages, bytes] = [messages, bytes].map(|sum| sum as f64 / processes as f64);
        Count {
            order,
            processes,
            phase: phase.to_owned(),
            messages,
            bytes,
            model_messages: None,
            model_bytes: None,
            method: method.to_string(),
        }
    };
    let (model_messages, words) =
        (method == Method::Rqrcp).then(|| model(args, order).traffic(processes as f64)).unzip();
    let total = mean(
        "total",
        all.phases.iter().map(|phase| phase.messages).sum(),
        all.phases.iter().map(|phase| phase.message_bytes).sum(),
    );
    let phases = all
        .phases
        .iter()
        .filter(|phase| phase.messages > 0)
        .map(|phase| mean(phase.phase.name(), phase.messages, phase.message_bytes));
    Ok(std::iter::once(Count { model_messages, model_bytes: words.map(|words| 8.0 * words), ..total })
        .chain(phases)
        .collect())
}

/// One core for each process, at the rates of a run on this machine, on the network of the options.
fn project(args: &Args, order: usize) -> anyhow::Result<()> {
    let mut table = Table::open(args, "communication-projection")?;
    table.case(
        format!("rates at order {order}, latency {} us, bandwidth {} GB/s", args.latency, args.bandwidth),
        || {
            let report = Algorithm::Qr(Method::Rqrcp).report(
                &args.on_threads(1)?.block(args.block_and_padding().0),
                &gaussian::<f64>(order, order, 0)?,
            )?;
            let shapes = [(12_000, 12_000), (100_000, 100_000), (1_000_000, 10_000), (10_000_000, 1000)];
            Ok(shapes
                .into_iter()
                .flat_map(|shape| {
                    [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]
                        .map(|processes| projected(args, &report, shape, processes))
                })
                .collect())
        },
    )?;
    Ok(())
}

fn projected(args: &Args, report: &Report, (rows, cols): (usize, usize), processes: usize) -> Projected {
    let seconds_per_flop =
        |phase| report.phase(phase).map_or(0.0, |phase| phase.seconds / phase.flops() as f64);
    let (m, n, p) = (rows as f64, cols as f64, processes as f64);
    let model = model(args, cols);
    let (l, columns) = (model.sample_rows(), model.trailing_columns());

    let products = (2.0 * m * n * n - 2.0 / 3.0 * n.powi(3) + (2.0 * l + 2.0 * model.b) * m * n)
        * seconds_per_flop(Phase::Update);
    let replicated =
        2.0 * l * columns * (seconds_per_flop(Phase::Select) + seconds_per_flop(Phase::SampleUpdate));
    // On the critical path a broadcast takes log P hops, where the average process sends one.
    let ((messages, words), more_hops) = (model.traffic(p), p.log2() - (1.0 - 1.0 / p));
    let network = (messages + 2.0 * more_hops * n / model.b) * args.latency * 1e-6
        + 8.0 * (words + more_hops * columns) / (args.bandwidth * 1e9);
    Projected {
        rows,
        cols,
        processes,
        projected_shared_seconds: products / p,
        projected_replicated_seconds: replicated,
        projected_network_seconds: network,
        projected_efficiency: (products + replicated) / (products + p * (replicated + network)),
    }
}
