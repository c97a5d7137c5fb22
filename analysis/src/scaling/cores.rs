//! Strong and weak scaling of RQRCP on the cores that the machine has, and where the time goes.

use rqrcp::{Method, Options, Pinning, Team};
use rqrcp_cli::generate::gaussian;
use serde::{Deserialize, Serialize};

use crate::args::Args;
use crate::contender::Contender;
use crate::plot::{self, Axis, Panel, Style};
use crate::statistics::Spread;
use crate::table::Table;

const RQRCP: Contender = Contender::Qr(Method::Rqrcp);

#[derive(Clone, Serialize, Deserialize)]
struct Timing {
    /// `strong` keeps the matrix, and `weak` keeps the flops for each thread.
    scaling: String,
    pinning: String,
    order: usize,
    threads: usize,
    median_seconds: f64,
    least_seconds: f64,
    most_seconds: f64,
}

#[derive(Clone, Serialize, Deserialize)]
struct Breakdown {
    order: usize,
    threads: usize,
    phase: String,
    seconds: f64,
    /// The means over the workers.
    busy_seconds: f64,
    waiting_seconds: f64,
    serial_seconds: f64,
    barriers: u64,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let mut table = Table::open(args, "scaling-cores")?;
    let mut panels = vec![efficiency(args, &mut table, "strong")?, efficiency(args, &mut table, "weak")?];
    panels.extend(breakdown(args)?);
    let explanation =
        format!("Order {} on one thread. Only thread counts that each have a core are run.", args.order());
    plot::save(
        &args.out,
        "scaling-cores",
        "RQRCP on the cores of this machine (measured)",
        &explanation,
        &panels,
    )
}

fn efficiency(args: &Args, table: &mut Table<Timing>, scaling: &str) -> anyhow::Result<Panel> {
    let mut panel = Panel::new(
        format!("Efficiency of {scaling} scaling"),
        Axis::linear("threads"),
        Axis::linear("rate per thread over one thread's (%)"),
    );
    for (pinning, name) in [(Pinning::Spread, "spread"), (Pinning::Compact, "compact")] {
        let mut alone = None;
        for threads in args.real_threads() {
            let order = if scaling == "weak" {
                (args.order() as f64 * (threads as f64).cbrt()) as usize
            } else {
                args.order()
            };
            let row = &table.case(format!("{scaling} {name} order {order} threads {threads}"), || {
                let options = Options::new()
                    .seed(args.seed.into())
                    .team(&Team::builder().threads(threads).pinning(pinning).build()?);
                let a = gaussian(order, order, 0)?;
                let Spread { least, median, most } =
                    Spread::measure(args.repeats(), || RQRCP.seconds(&options, threads, &a))?;
                let (scaling, pinning) = (scaling.to_owned(), name.to_owned());
                Ok(vec![Timing {
                    scaling,
                    pinning,
                    order,
                    threads,
                    median_seconds: median,
                    least_seconds: least,
                    most_seconds: most,
                }])
            })?[0];
            let rate = |seconds: f64| (order as f64).powi(3) / seconds / threads as f64;
            let alone = *alone.get_or_insert(rate(row.median_seconds));
            let [least, median, most] = [row.most_seconds, row.median_seconds, row.least_seconds]
                .map(|seconds| 100.0 * rate(seconds) / alone);
            panel.add(name, Style::Measured, threads as f64, Spread { least, median, most });
            panel.add("ideal", Style::Dashed(""), threads as f64, 100.0);
        }
    }
    Ok(panel)
}

/// The time of all workers together, by phase: all of it, and the waiting alone.
fn breakdown(args: &Args) -> anyhow::Result<[Panel; 2]> {
    let (mut table, order) = (Table::open(args, "scaling-phases")?, args.order());
    let panel =
        |title| Panel::new(title, Axis::linear("threads"), Axis::linear("time summed over threads (s)"));
    let (mut all, mut waiting) =
        (panel("Work by phase, and waiting"), panel("Waiting at barriers, by phase"));
    for threads in args.real_threads() {
        let rows = table.case(format!("order {order} threads {threads}"), || {
            let report = RQRCP.report(&args.on_threads(threads)?, &gaussian(order, order, 0)?)?;
            let row = |phase: &rqrcp::PhaseReport| {
                let busy_seconds =
                    phase.workers.iter().map(|worker| worker.busy_seconds).sum::<f64>() / threads as f64;
                let (seconds, serial_seconds, barriers) =
                    (phase.seconds, phase.serial_seconds, phase.barriers);
                Breakdown {
                    order,
                    threads,
                    phase: phase.phase.to_string(),
                    seconds,
                    busy_seconds,
                    waiting_seconds: seconds - busy_seconds,
                    serial_seconds,
                    barriers,
                }
            };
            Ok(report.phases.iter().map(row).collect())
        })?;
        let count = threads as f64;
        for row in rows {
            all.add(&row.phase, Style::Stacked, count, count * row.busy_seconds);
            waiting.add(&row.phase, Style::Stacked, count, count * row.waiting_seconds);
        }
        all.add(
            "waiting",
            Style::Stacked,
            count,
            count * rows.iter().map(|row| row.waiting_seconds).sum::<f64>(),
        );
    }
    Ok([all, waiting])
}
