//! Strong and weak scaling of RQRCP on the cores that the machine has, and where the time goes.

use std::path::Path;

use rqrcp::{Mat, Method, Options, PhaseReport, Pinning, Team};
use rqrcp_formats::generate::gaussian;
use serde::{Deserialize, Serialize};

use super::entrant::Entrant;
use crate::Part;
use crate::algorithm::Algorithm;
use crate::args::Args;
use crate::figure::{Body, Figure, like_last, span};
use crate::plot::{Axis, Panel, Style};
use crate::statistics::Spread;
use crate::table::{self, Table};

pub const PART: Part = Part { name: "cores", measure, draw };

const RQRCP: Algorithm = Algorithm::Qr(Method::Rqrcp);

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
    /// Tables of format 1 have only RQRCP, and no such column.
    #[serde(default = "rqrcp")]
    method: String,
}

fn rqrcp() -> String {
    RQRCP.to_string()
}

impl Timing {
    /// The order that its series has on one thread.
    fn first_order(&self) -> f64 {
        self.order as f64 / if self.scaling == "weak" { (self.threads as f64).cbrt() } else { 1.0 }
    }

    fn rate_per_thread(&self, seconds: f64) -> f64 {
        (self.order as f64).powi(3) / seconds / self.threads as f64
    }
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

fn measure(args: &Args) -> anyhow::Result<()> {
    let ours = [(Pinning::Spread, "spread"), (Pinning::Compact, "compact")]
        .map(|(pinning, name)| (Entrant::Ours(RQRCP), pinning, name));
    let theirs = Entrant::of_libraries(args, &["geqrf", "geqp3"])?
        .into_iter()
        .map(|entrant| (entrant, Pinning::Off, "its own"));
    let mut table: Table<Timing> = Table::open(args, "scaling-cores")?;
    for (entrant, pinning, name) in ours.into_iter().chain(theirs) {
        for (scaling, threads) in ["strong", "weak"]
            .into_iter()
            .flat_map(|scaling| args.real_threads().into_iter().map(move |threads| (scaling, threads)))
        {
            let order: usize = (args.order() as f64
                * if scaling == "weak" { (threads as f64).cbrt() } else { 1.0 })
                as usize;
            table.case(format!("{scaling} {entrant} {name} order {order} threads {threads}"), || {
                let (options, a): (Options, Mat<f64>) = (
                    args.on_team(Team::builder().threads(threads).pinning(pinning))?,
                    gaussian(order, order, 0)?,
                );
                let Spread { least, median, most } =
                    Spread::measure(args.repeats(), || entrant.seconds(&options, threads, &a, order))?;
                let (scaling, pinning, method) = (scaling.to_owned(), name.to_owned(), entrant.to_string());
                Ok(vec![Timing {
                    scaling,
                    pinning,
                    order,
                    threads,
                    median_seconds: median,
                    least_seconds: least,
                    most_seconds: most,
                    method,
                }])
            })?;
        }
    }
    let mut table: Table<Breakdown> = Table::open(args, "scaling-phases")?;
    for threads in args.real_threads() {
        table.case(format!("order {} threads {threads}", args.order()), || break_down(args, threads))?;
    }
    Ok(())
}

fn break_down(args: &Args, threads: usize) -> anyhow::Result<Vec<Breakdown>> {
    let order: usize = args.order();
    let row = |phase: &PhaseReport| {
        let busy_seconds: f64 =
            phase.workers.iter().map(|worker| worker.busy_seconds).sum::<f64>() / threads as f64;
        let &PhaseReport { seconds, serial_seconds, barriers, .. } = phase;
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
    Ok(RQRCP
        .report(&args.on_threads(threads)?, &gaussian(order, order, 0)?)?
        .phases
        .iter()
        .map(row)
        .collect())
}

fn draw(dir: &Path) -> anyhow::Result<Vec<Figure>> {
    let (timings, phases): (Vec<Timing>, Vec<Breakdown>) =
        (table::read(dir, "scaling-cores")?, table::read(dir, "scaling-phases")?);
    let Some(order) = timings.iter().rfind(|row| row.threads == 1).map(|row| row.order) else {
        return Ok(Vec::new());
    };
    let rows: Vec<&Timing> =
        timings.iter().filter(|row| (row.first_order() - order as f64).abs() < 1.0).collect();
    let efficiency = |row: &Timing, seconds: f64| {
        let is_base = |base: &&&Timing| {
            (base.threads, &base.scaling, &base.method, &base.pinning)
                == (1, &row.scaling, &row.method, &row.pinning)
        };
        rows.iter().rfind(is_base).map_or(f64::NAN, |base| {
            100.0 * row.rate_per_thread(seconds) / base.rate_per_thread(base.median_seconds)
        })
    };

    let mut panels: Vec<Panel> = Vec::new();
    for scaling in ["strong", "weak"] {
        let mut panel: Panel = Panel::new(
            format!("Efficiency of {scaling} scaling"),
            Axis::linear("threads"),
            Axis::linear("rate per thread over one thread's (%)"),
        );
        for row in rows.iter().filter(|row| row.scaling == scaling) {
            let [least, median, most] = [row.most_seconds, row.median_seconds, row.least_seconds]
                .map(|seconds| efficiency(row, seconds));
            let name: &str = if row.pinning == "compact" { "rqrcp, compact" } else { &row.method };
            panel.add(name, Style::Measured, row.threads as f64, Spread { least, median, most });
            panel.add("ideal", Style::Dashed(""), row.threads as f64, 100.0);
        }
        panels.push(panel);
    }
    panels.extend(breakdown_panels(&like_last(&phases, |row| row.order)));

    let most: usize = rows.iter().map(|row| row.threads).max().unwrap_or(1);
    let ours = rows
        .iter()
        .filter(|row| row.threads == most && row.method == rqrcp())
        .map(|row| efficiency(row, row.median_seconds));
    Ok(vec![Figure {
        name: "scaling-cores".to_owned(),
        title: "RQRCP on the machine's own cores (measured)".to_owned(),
        about: "Strong scaling keeps the matrix as threads are added, and weak scaling keeps the flops for each thread. The bars show where the threads' time goes.".to_owned(),
        outcome: format!("On {most} threads, each does {}% of what one thread does alone.", span(ours)),
        tables: &["scaling-cores", "scaling-phases"],
        body: Body::Plot(format!("Order {order} on one thread. Only thread counts that each have a physical core are run."), panels),
    }])
}

/// The time of all workers together, by phase: all of it, and the waiting alone.
fn breakdown_panels(rows: &[&Breakdown]) -> [Panel; 2] {
    let [mut all, mut waiting] =
        ["Work by phase, and waiting", "Waiting at barriers, by phase"].map(|title| {
            Panel::new(title, Axis::linear("threads"), Axis::linear("time summed over threads (s)"))
        });
    for row in rows {
        let count: f64 = row.threads as f64;
        all.add(&row.phase, Style::Stacked, count, count * row.busy_seconds);
        waiting.add(&row.phase, Style::Stacked, count, count * row.waiting_seconds);
    }
    for run in rows.chunk_by(|a, b| a.threads == b.threads) {
        let count: f64 = run[0].threads as f64;
        all.add(
            "waiting",
            Style::Stacked,
            count,
            count * run.iter().map(|row| row.waiting_seconds).sum::<f64>(),
        );
    }
    [all, waiting]
}
