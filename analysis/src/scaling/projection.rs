//! A projection of RQRCP to more cores than the machine has.
//!
//! One thread plays every worker's part in the real schedule, and each part is timed. A phase is
//! projected to take its serial time, plus its most loaded worker's time, plus its barriers. Memory
//! bandwidth, NUMA and changes of clock are left out, and so is the help that idle workers give.

use rqrcp::{Method, PhaseReport, Report};
use rqrcp_cli::generate::gaussian;
use rqrcp_cli::machine;
use serde::{Deserialize, Serialize};

use crate::args::Args;
use crate::contender::Contender;
use crate::plot::{self, Axis, Panel, Style};
use crate::statistics::Spread;
use crate::table::Table;

const RQRCP: Contender = Contender::Qr(Method::Rqrcp);

/// The paper's RQRCP at order 12000: cores, and seconds.
const PAPER: [(f64, f64); 5] = [(1.0, 140.7), (3.0, 51.71), (6.0, 29.45), (12.0, 16.24), (24.0, 9.12)];

#[derive(Clone, Serialize, Deserialize)]
struct Row {
    order: usize,
    workers: usize,
    projected_seconds: f64,
    /// The three parts of that.
    serial_seconds: f64,
    parallel_seconds: f64,
    barrier_seconds: f64,
    /// The work of all workers in the same run, over `workers` times the projection. Unlike a ratio
    /// to another run on one thread, it is free of the machine's drift, but misses that smaller
    /// tasks run slower.
    projected_balance: f64,
    /// Only where each worker has a core.
    measured_seconds: Option<f64>,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (mut table, order) =
        (Table::open(args, "scaling-projection")?, args.order_or(args.preset(1800, 4800, 12_000)));
    for workers in args.threads() {
        table
            .case(format!("order {order} workers {workers}"), || Ok(vec![project(args, order, workers)?]))?;
    }

    let mut speedup =
        Panel::new("Speed-up", Axis::linear("cores"), Axis::linear("one core's time over the time"));
    let mut efficiency =
        Panel::new("Efficiency", Axis::linear("cores"), Axis::linear("speed-up per core (%)"));
    let mut add = |name: &str, style: Style, cores: f64, gain: f64| {
        speedup.add(name, style, cores, gain);
        efficiency.add(name, style, cores, 100.0 * gain / cores);
    };
    let alone = table.rows[0].projected_seconds;
    for row in &table.rows {
        add("rqrcp", Style::Dashed("projection"), row.workers as f64, alone / row.projected_seconds);
        add(
            "measured",
            Style::Points,
            row.workers as f64,
            row.measured_seconds.map_or(f64::NAN, |seconds| alone / seconds),
        );
        add("ideal", Style::Dashed(""), row.workers as f64, row.workers as f64);
    }
    PAPER.iter().for_each(|&(cores, seconds)| {
        add("the paper, measured", Style::Measured, cores, PAPER[0].1 / seconds)
    });
    let explanation = format!(
        "Order {order}, from the real schedule and measured rates. It leaves out memory bandwidth and NUMA. The paper's curve is for order 12000."
    );
    plot::save(
        &args.out,
        "scaling-projection",
        "RQRCP on more cores: a PROJECTION, not a measurement",
        &explanation,
        &[speedup, efficiency],
    )
}

fn project(args: &Args, order: usize, workers: usize) -> anyhow::Result<Row> {
    let (a, rehearsal) = (gaussian(order, order, 0)?, args.rehearsing(workers)?);
    let per_helper = barrier_seconds(args)?;
    let (mut rows, mut measured) = (Vec::new(), Vec::new());
    for _ in 0..args.repeats() {
        let report = RQRCP.report(&rehearsal, &a)?;
        let sum = |term: fn(&PhaseReport) -> f64| report.phases.iter().map(term).sum::<f64>();
        let (serial_seconds, parallel_seconds) = (sum(|phase| phase.serial_seconds), sum(most_loaded));
        // The leader serves its helpers one after another.
        let barrier_seconds = sum(|phase| phase.handoffs as f64) * per_helper;
        let projected_seconds = serial_seconds + parallel_seconds + barrier_seconds;
        let projected_balance = sum(|phase| phase.workers.iter().map(|worker| worker.busy_seconds).sum())
            / (workers as f64 * projected_seconds);
        rows.push(Row {
            order,
            workers,
            projected_seconds,
            serial_seconds,
            parallel_seconds,
            barrier_seconds,
            projected_balance,
            measured_seconds: None,
        });
        if (2..=machine::cores()).contains(&workers) {
            measured.push(RQRCP.seconds(&args.on_threads(workers)?, workers, &a)?);
        }
    }
    rows.sort_by(|a, b| a.projected_seconds.total_cmp(&b.projected_seconds));
    let row = rows.swap_remove(rows.len() / 2);
    let measured_seconds = if workers == 1 {
        Some(row.projected_seconds)
    } else {
        (!measured.is_empty()).then(|| Spread::of(&measured).median)
    };
    Ok(Row { measured_seconds, ..row })
}

/// The most time that one worker spent in a phase's parallel steps.
fn most_loaded(phase: &PhaseReport) -> f64 {
    let serial = std::iter::once(phase.serial_seconds).chain(std::iter::repeat(0.0));
    phase.workers.iter().zip(serial).map(|(worker, serial)| worker.busy_seconds - serial).fold(0.0, f64::max)
}

/// What a barrier with one helper costs: the time of a real run that is on no worker's account.
fn barrier_seconds(args: &Args) -> anyhow::Result<f64> {
    let (a, options) = (gaussian(300, 3000, 0)?, args.on_threads(2)?);
    let unaccounted = |report: Report| {
        (report.seconds - report.phases.iter().map(|phase| phase.span_seconds).sum::<f64>())
            / report.barriers() as f64
    };
    Ok(Spread::measure(5, || RQRCP.report(&options, &a).map(unaccounted))?.median)
}
