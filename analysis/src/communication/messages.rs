//! The messages of RQRCP across processes, beside their model, and a projection from that.
//!
//! Threads stand in for the processes. The library builds its collective operations from
//! point-to-point messages itself, so these are the very messages that go over MPI.

use rqrcp::distributed::{Channels, Distribution};
use rqrcp::{Mat, Method, Phase, Report};
use rqrcp_cli::generate::gaussian;
use serde::{Deserialize, Serialize};

use super::model::Model;
use crate::args::Args;
use crate::contender::Contender;
use crate::plot::{self, Axis, Panel, Style};
use crate::table::Table;

const BLOCK: usize = 32;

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

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (mut table, order) = (Table::open(args, "communication-messages")?, super::order(args));
    let mut panels = ["messages", "bytes"].map(|what| {
        Panel::new(format!("{what} sent by each process"), Axis::log("processes"), Axis::log(what))
    });
    for processes in [2, 4, 8, 16] {
        for row in
            table.case(format!("order {order} processes {processes}"), || count(args, order, processes))?
        {
            for (panel, (counted, modelled)) in
                panels.iter_mut().zip([(row.messages, row.model_messages), (row.bytes, row.model_bytes)])
            {
                panel.add(&row.phase, Style::Measured, processes as f64, counted);
                panel.add(&row.phase, Style::Dashed("model"), processes as f64, modelled.unwrap_or(f64::NAN));
            }
        }
    }
    plot::save(
        &args.out,
        "communication-messages",
        "Messages of RQRCP on dealt-out rows (counted)",
        &format!("Order {order}, blocks of {BLOCK}."),
        &panels,
    )?;
    project(args, order)
}

fn count(args: &Args, order: usize, processes: usize) -> anyhow::Result<Vec<Count>> {
    let (a, options) =
        (gaussian::<f64>(order, order, 0)?, args.on_threads(1)?.method(Method::Rqrcp).block(BLOCK));
    let reports = Channels::run(processes, |link| {
        let distribution = Distribution::new(link, order, BLOCK)?;
        let rows: Vec<usize> = distribution.layout().runs(order).flatten().collect();
        let local = Mat::from_fn(rows.len(), order, |i, j| a[(rows[i], j)]);
        distribution.qr(&options, local.as_ref()).map(|qr| qr.report().clone())
    });
    let mut reports = reports.into_iter().collect::<Result<Vec<Report>, _>>()?;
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
        }
    };
    let (messages, words) =
        Model { n: order as f64, k: order as f64, b: BLOCK as f64, cache: 0.0 }.traffic(processes as f64);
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
    Ok(std::iter::once(Count { model_messages: Some(messages), model_bytes: Some(8.0 * words), ..total })
        .chain(phases)
        .collect())
}

/// One core for each process, at the rates of a run on this machine, on the network of the options.
fn project(args: &Args, order: usize) -> anyhow::Result<()> {
    let mut table = Table::open(args, "communication-projection")?;
    table.case(
        format!("rates at order {order}, latency {} us, bandwidth {} GB/s", args.latency, args.bandwidth),
        || {
            let report = Contender::Qr(Method::Rqrcp)
                .report(&args.on_threads(1)?.block(BLOCK), &gaussian(order, order, 0)?)?;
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

    let mut panel =
        Panel::new("Efficiency on a P×1 grid", Axis::log("processes"), Axis::linear("efficiency (%)"));
    for row in &table.rows {
        panel.add(
            &format!("{:e} × {:e}", row.rows, row.cols),
            Style::Dashed(""),
            row.processes as f64,
            100.0 * row.projected_efficiency,
        );
    }
    let explanation = format!(
        "This core's rates, {} µs of latency and {} GB/s. Below 50%, a 2-D grid is needed: it would divide the sample and the broadcasts too.",
        args.latency, args.bandwidth
    );
    plot::save(
        &args.out,
        "communication-projection",
        "RQRCP on many processes: a PROJECTION, not a measurement",
        &explanation,
        &[panel],
    )
}

fn projected(args: &Args, report: &Report, (rows, cols): (usize, usize), processes: usize) -> Projected {
    let seconds_per_flop =
        |phase| report.phase(phase).map_or(0.0, |phase| phase.seconds / phase.flops() as f64);
    let (m, n, p) = (rows as f64, cols as f64, processes as f64);
    let model = Model { n, k: n, b: BLOCK as f64, cache: 0.0 };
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
