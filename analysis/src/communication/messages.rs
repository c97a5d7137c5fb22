//! The messages across processes, beside RQRCP's model.
//!
//! Threads stand in for the processes. The library builds its collective operations from
//! point-to-point messages itself, so these are the very messages that go over MPI.

use rqrcp::distributed::{Channels, Distribution};
use rqrcp::{Mat, Method, PhaseReport, Products, Report};
use rqrcp_formats::generate::gaussian;
use serde::{Deserialize, Serialize};

use super::model::Model;
use crate::algorithm::Algorithm;
use crate::args::Args;
use crate::figure::{Body, Figure, groups, joined, like_last, number};
use crate::part::Part;
use crate::plot::{Axis, Panel, Style, add_each};
use crate::table::Table;

pub const PART: Part<Row> = Part { name: "messages", tables: &["communication-messages"], measure, draw };

/// Means over the processes.
#[derive(Serialize, Deserialize)]
pub struct Row {
    order: usize,
    processes: usize,
    /// Or `total`, which alone has the model.
    phase: String,
    messages: f64,
    bytes: f64,
    model_messages: Option<f64>,
    model_bytes: Option<f64>,
    method: String,
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    let order = super::order(args);
    for method in args.metered_methods(&[Method::Rqrcp]) {
        let Algorithm::Qr(method) = method else {
            eprintln!("communication-messages: {method} is left out, since it runs in one process only");
            continue;
        };
        for processes in [2, 4, 8, 16] {
            table.case(format!("{method} order {order} processes {processes}"), || {
                count(args, method, order, processes)
            })?;
        }
    }
    Ok(())
}

fn draw(all: &[Row]) -> Vec<Figure> {
    let rows = like_last(all, |row| row.order);
    let order = rows[0].order;
    let mut panels: Vec<Panel> = Vec::new();
    for (method, own) in groups(rows.iter().copied(), |row| &row.method) {
        let title = |what| format!("{method}: {what} sent by each process");
        let mut two = ["messages", "bytes"]
            .map(|what| Panel::new(title(what), Axis::log("processes"), Axis::log(what)));
        for row in own {
            let x = row.processes as f64;
            add_each(&mut two, &row.phase, Style::Measured, x, &[row.messages, row.bytes]);
            add_each(&mut two, &row.phase, Style::Dashed("model"), x, &[row.model_messages, row.model_bytes]);
        }
        panels.extend(two);
    }
    let most = rows.iter().map(|row| row.processes).max().unwrap_or(1);
    let result = |row: &&Row| {
        let against = row.model_messages.zip(row.model_bytes).map_or(String::new(), |(messages, bytes)| {
            let [messages, bytes] = [row.messages / messages, row.bytes / bytes].map(number);
            format!(", which is {messages} and {bytes} times the closed forms")
        });
        let Row { messages, bytes, method, .. } = row;
        format!("{messages:.0} messages and {} MB with {method}{against}", number(bytes / 1e6))
    };
    let results =
        joined(rows.iter().filter(|row| row.processes == most && row.phase == "total").map(result), "; ");
    vec![Figure {
        name: "communication-messages".to_owned(),
        title: "Messages across processes (counted)".to_owned(),
        about: "The rows of the matrix are dealt out among the processes. These are the messages and bytes that each sends, by phase.".to_owned(),
        outcome: format!("Each of {most} processes sends {results}."),
        body: Body::Plot(format!("Order {order}."), panels),
    }]
}

/// It has no rows for a method that cannot run across processes.
fn count(args: &Args, method: Method, order: usize, processes: usize) -> anyhow::Result<Vec<Row>> {
    let (block, rank) = (args.block_and_padding().0, Algorithm::Qr(method).usual_rank((order, order)));
    let a = gaussian::<f64>(order, order, 0)?;
    let options = args.on_threads(1)?.method(method).rank(rank).block(block).products(Products::Own);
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

    let model = Model::new(order, order, args.block_and_padding(), 0);
    let traffic = (method == Method::Rqrcp).then(|| model.traffic(processes as f64));
    let mean = |name: &str, phases: &[PhaseReport], model: Option<(f64, f64)>| Row {
        order,
        processes,
        phase: name.to_owned(),
        messages: phases.iter().map(|phase| phase.messages).sum::<u64>() as f64 / processes as f64,
        bytes: phases.iter().map(|phase| phase.message_bytes).sum::<u64>() as f64 / processes as f64,
        model_messages: model.map(|(messages, _)| messages),
        model_bytes: model.map(|(_, words)| 8.0 * words),
        method: method.to_string(),
    };
    let sending = all.phases.iter().filter(|phase| phase.messages > 0);
    let phases = sending.map(|phase| mean(phase.phase.name(), std::slice::from_ref(phase), None));
    Ok(std::iter::once(mean("total", &all.phases, traffic)).chain(phases).collect())
}
