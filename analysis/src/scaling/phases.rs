//! Where the threads' time goes: work and waiting, by phase.

use rqrcp::{PhaseReport, Report, WorkerReport};
use serde::{Deserialize, Serialize};

use super::entrant::{Ours, label};
use crate::args::Args;
use crate::figure::{Body, Figure, distinct, groups, like_last};
use crate::matrices::Matrices;
use crate::part::Part;
use crate::plot::{Axis, DISTURBED, Panel, Style, add_each};
use crate::table::Table;
use crate::timing;

pub const PART: Part<Row> = Part { name: "cores", tables: &["scaling-phases"], measure, draw };

#[derive(Serialize, Deserialize)]
pub struct Row {
    order: usize,
    threads: usize,
    phase: String,
    seconds: f64,
    /// The means over the workers.
    busy_seconds: f64,
    waiting_seconds: f64,
    serial_seconds: f64,
    barriers: u64,
    method: String,
    variant: String,
    matrix: String,
    disturbed: bool,
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    let matrices = Matrices::new(args, super::order(args), args.as_published)?;
    for method in Ours::with_phases(args) {
        for threads in args.real_threads() {
            let case = format!("{method} {matrices} threads {threads}");
            table.case(case, || break_down(args, &matrices, method, threads))?;
        }
    }
    Ok(())
}

/// The phases of the fastest run.
fn break_down(args: &Args, matrices: &Matrices, method: Ours, threads: usize) -> anyhow::Result<Vec<Row>> {
    let options = args.on_threads(threads)?;
    // The matrix is made before the clock starts.
    matrices.of_shape(matrices.shape)?;
    let mut reports: Vec<Report> = Vec::new();
    let timing = timing::repeat(args.repeats(), threads, || {
        reports.push(matrices.report(method, &options)?);
        Ok(reports[reports.len() - 1].seconds)
    })?;
    let row = |phase: &PhaseReport| {
        let mean =
            |time: fn(&WorkerReport) -> f64| phase.workers.iter().map(time).sum::<f64>() / threads as f64;
        Row {
            order: matrices.shape.0,
            threads,
            phase: phase.phase.to_string(),
            seconds: phase.seconds,
            busy_seconds: mean(|worker| worker.busy_seconds),
            waiting_seconds: mean(|worker| worker.waiting_seconds),
            serial_seconds: phase.serial_seconds,
            barriers: phase.barriers,
            method: method.algorithm.to_string(),
            variant: method.variant().to_owned(),
            matrix: matrices.name.clone(),
            disturbed: timing.is_disturbed,
        }
    };
    let fastest = reports.iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds));
    Ok(fastest.into_iter().flat_map(|report| &report.phases).map(row).collect())
}

fn draw(all: &[Row]) -> Vec<Figure> {
    let rows = like_last(all, |row| (&row.matrix, row.order));
    let Row { matrix, order, .. } = rows[rows.len() - 1];
    let (panels, results): (Vec<[Panel; 2]>, Vec<String>) =
        groups(rows.iter().copied(), |row| label(&row.method, &row.variant))
            .map(|(method, own)| (panels(&method, &own), outcome(&method, &own)))
            .unzip();
    let runs = groups(rows.iter().copied(), |row| (&row.method, &row.variant, row.threads));
    vec![Figure {
        name: "scaling-phases".to_owned(),
        title: "Where the threads' time goes (measured)".to_owned(),
        about: "Each bar is the time of all the threads together, so with perfect scaling the bars on the left would be equally high. A phase is what the first thread is doing.".to_owned(),
        outcome: results.join(" ") + &timing::caveat(runs.map(|(_, own)| own[0].disturbed)),
        body: Body::Plot(format!("Matrix: {matrix}, with {order} rows. The fastest of the runs."), panels.into_iter().flatten().collect()),
    }]
}

/// All the time, and the waiting alone.
fn panels(method: &str, rows: &[&Row]) -> [Panel; 2] {
    let mut counts = distinct(rows.iter().copied(), |row| row.threads);
    counts.sort_unstable();
    let names: Vec<String> = counts.iter().map(usize::to_string).collect();
    let (x, y) = (Axis::names("threads", &names), Axis::linear("time summed over threads (s)"));
    let mut panels = ["work and waiting", "waiting alone"]
        .map(|title| Panel::new(format!("{method}: {title}"), x.clone(), y.clone()));
    let own = |count: usize| rows.iter().filter(move |row| row.threads == count);
    for (place, &count) in counts.iter().enumerate() {
        for row in own(count) {
            let times = [row.busy_seconds, row.waiting_seconds].map(|seconds| count as f64 * seconds);
            add_each(&mut panels, &row.phase, Style::Stacked, place as f64, &times);
        }
    }
    for (place, &count) in counts.iter().enumerate() {
        let waiting: f64 = own(count).map(|row| row.waiting_seconds).sum();
        panels[0].add("waiting", Style::Stacked, place as f64, count as f64 * waiting);
        if own(count).any(|row| row.disturbed) {
            let busy: f64 = own(count).map(|row| row.busy_seconds).sum();
            let tops = [busy + waiting, waiting].map(|seconds| count as f64 * seconds);
            add_each(&mut panels, DISTURBED, Style::Ring, place as f64, &tops);
        }
    }
    panels
}

fn outcome(method: &str, rows: &[&Row]) -> String {
    let most = rows.iter().map(|row| row.threads).max().unwrap_or(1);
    let own = || rows.iter().filter(|row| row.threads == most);
    let share = own().map(|row| row.waiting_seconds).sum::<f64>() / own().map(|row| row.seconds).sum::<f64>();
    let worst =
        own().max_by(|a, b| a.waiting_seconds.total_cmp(&b.waiting_seconds)).map_or("", |row| &row.phase);
    format!(
        "With {method}, {most} threads wait for {:.0}% of their time, most of all in the phase {worst}{}.",
        100.0 * share,
        timing::mark(own().any(|row| row.disturbed))
    )
}
