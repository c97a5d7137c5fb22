//! Each worker's tasks in one run, by phase, with the critical path.

use std::ops::Range;

use crate::machine;
use anyhow::Context;
use rqrcp::{Task, Trace};
use serde::{Deserialize, Serialize};

use super::entrant::{Ours, label};
use crate::args::Args;
use crate::figure::{Body, Figure, groups, joined, like_last, number};
use crate::matrices::Matrices;
use crate::part::Part;
use crate::plot::{Axis, Panel, Style};
use crate::table::Table;
use crate::timing;

pub const PART: Part<Row> = Part { name: "timeline", tables: &["scaling-timeline"], measure, draw };

/// Like tasks of one worker become one row, unless it waits longer than these seconds between them.
const LEAST_WAIT: f64 = 2e-6;

/// The share of a run that is also drawn enlarged.
const ENLARGED: Range<f64> = 0.3..0.4;

#[derive(Serialize, Deserialize)]
pub struct Row {
    method: String,
    variant: String,
    matrix: String,
    /// The rows.
    order: usize,
    workers: usize,
    /// Whether the times are those of a rehearsal's replay.
    replayed: bool,
    disturbed: bool,
    worker: usize,
    phase: String,
    start_seconds: f64,
    end_seconds: f64,
    critical: bool,
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    let matrices = Matrices::new(args, args.order(1000, 2000, 6000), args.as_published)?;
    let mut counts = vec![args.most_threads(), args.threads().last().copied().unwrap_or(1)];
    counts.dedup();
    for method in Ours::with_phases(args) {
        for &workers in &counts {
            let case = format!("{method} {matrices} workers {workers}");
            table.case(case, || record(args, &matrices, method, workers))?;
        }
    }
    Ok(())
}

/// The fastest run, which is real if each worker can have a core.
fn record(args: &Args, matrices: &Matrices, method: Ours, workers: usize) -> anyhow::Result<Vec<Row>> {
    // The matrix is made before the clock starts.
    matrices.of_shape(matrices.shape)?;
    let replayed = workers > machine::cores();
    let options = if replayed { args.rehearsing_in_place(workers)? } else { args.on_threads(workers)? };
    let (options, mut fastest) = (options.trace(true), Trace::default());
    let run = || {
        let mut trace = matrices.report(method, &options)?.trace.context("it left no trace")?;
        if replayed {
            trace.keep_least_times(&fastest);
            trace.replay();
        }
        let seconds = trace.seconds();
        if replayed || fastest.tasks.is_empty() || seconds < fastest.seconds() {
            fastest = trace;
        }
        Ok(seconds)
    };
    let timing = timing::repeat(args.repeats(), workers, run)?;

    let mut tasks = Vec::from_iter(fastest.tasks.iter().map(|task| (task, false)));
    fastest.critical_path().into_iter().for_each(|place| tasks[place].1 = true);
    tasks.sort_by_key(|(task, _)| task.worker);
    let are_alike = |&(a, a_is_critical): &(&Task, bool), &(b, b_is_critical): &(&Task, bool)| {
        (a.worker, a.phase, a_is_critical) == (b.worker, b.phase, b_is_critical)
            && b.start - a.end() < LEAST_WAIT
    };
    let nanoseconds = |seconds: f64| (1e9 * seconds).round() / 1e9;
    let row = |alike: &[(&Task, bool)]| {
        let ((first, critical), (last, _)) = (alike[0], alike[alike.len() - 1]);
        Row {
            method: method.algorithm.to_string(),
            variant: method.variant().to_owned(),
            matrix: matrices.name.clone(),
            order: matrices.shape.0,
            workers,
            replayed,
            disturbed: timing.is_disturbed,
            worker: first.worker,
            phase: first.phase.to_string(),
            start_seconds: nanoseconds(first.start),
            end_seconds: nanoseconds(last.end()),
            critical,
        }
    };
    Ok(tasks.chunk_by(are_alike).map(row).collect())
}

fn draw(all: &[Row]) -> Vec<Figure> {
    let rows = like_last(all, |row| (&row.matrix, row.order));
    let run_of = |row: &Row| (label(&row.method, &row.variant), row.workers);
    groups(rows.iter().copied(), run_of).map(|((method, _), rows)| figure(&method, &rows)).collect()
}

fn figure(method: &str, rows: &[&Row]) -> Figure {
    let &Row { ref matrix, order, workers, replayed, disturbed, .. } = rows[0];
    let seconds = rows.iter().map(|row| row.end_seconds).fold(0.0, f64::max);
    let mut path: Vec<&Row> = rows.iter().copied().filter(|row| row.critical).collect();
    path.sort_by(|a, b| a.start_seconds.total_cmp(&b.start_seconds));

    let panel = |(title, shares): (&str, Range<f64>)| {
        let mut panel = Panel::new(title, Axis::linear("time (ms)"), Axis::lanes("worker"));
        let mut add = |name: &str, style: Style, row: &Row| {
            let from = row.start_seconds.max(shares.start * seconds);
            let to = row.end_seconds.min(shares.end * seconds);
            if from < to {
                [from, to].into_iter().for_each(|time| panel.add(name, style, 1e3 * time, row.worker as f64));
            }
        };
        rows.iter().for_each(|row| add(&row.phase, Style::Spans, row));
        path.iter().for_each(|row| add("critical path", Style::Path, row));
        // A worker that only waits still has its lane.
        for worker in [0, 0, workers.saturating_sub(1), workers.saturating_sub(1)] {
            panel.add(&rows[0].phase, Style::Spans, 1e3 * shares.start * seconds, worker as f64);
        }
        panel
    };

    let share = |rows: &mut dyn Iterator<Item = &&Row>| {
        100.0 * rows.map(|row| row.end_seconds - row.start_seconds).sum::<f64>() / seconds
    };
    let mut phases: Vec<(f64, &String)> = groups(path.iter().copied(), |row| &row.phase)
        .map(|(phase, rows)| (share(&mut rows.iter()), phase))
        .collect();
    phases.sort_by(|a, b| b.0.total_cmp(&a.0));
    let phases =
        joined(phases.iter().take(3).map(|(share, phase)| format!("{phase} with {share:.0}%")), ", ");
    let (kind, takes) = if replayed {
        ("a REPLAY, not a measurement", "is projected to take")
    } else {
        ("measured", "takes")
    };
    Figure {
        name: format!("scaling-timeline-{method}-{workers}"),
        title: format!("Timeline of {method} on {workers} workers ({kind})"),
        about: "Each lane is one worker, coloured by the phase of its task and white while it waits. The line is the critical path: the chain of tasks, each waiting for the one before, that sets the time.".to_owned(),
        outcome: format!(
            "It {takes} {} ms{}, in which the workers are busy for {:.0}% of the time. The largest parts of the critical path are {phases}.",
            number(1e3 * seconds), timing::mark(disturbed), share(&mut rows.iter()) / workers as f64
        ),
        body: Body::Plot(
            format!("Matrix: {matrix}, with {order} rows. The fastest of the runs{}.", timing::mark(disturbed)),
            [("The whole run", 0.0..1.0), ("A tenth of it", ENLARGED)].map(panel).into(),
        ),
    }
}
