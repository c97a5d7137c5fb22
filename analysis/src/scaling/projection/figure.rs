//! The figure of the projection.

use super::Row;
use crate::figure::{Body, Figure, groups, joined, like_last};
use crate::plot::{Axis, DISTURBED, Panel, Style, add_each};
use crate::scaling::entrant::label;
use crate::scaling::node::UNLIMITED;
use crate::timing;

impl Row {
    fn label(&self) -> String {
        label(&self.method, &self.variant)
    }

    /// For long enough to be seen in a plot.
    fn waits_for_memory(&self) -> bool {
        self.memory_seconds.is_some_and(|seconds| seconds > 0.01 * self.projected_seconds)
    }

    fn speed_up(&self) -> f64 {
        self.projected_efficiency * self.workers as f64
    }
}

pub fn draw(all: &[Row]) -> Vec<Figure> {
    let rows = like_last(all, |row| (&row.matrix, row.order));
    let Row { matrix, order, .. } = rows[rows.len() - 1];
    let results = groups(rows.iter().copied(), Row::label).map(|(method, own)| outcome(&method, &own));
    let (limited, free): (Vec<_>, Vec<_>) = groups(rows.iter().copied(), |row| row.node.as_str())
        .partition(|(_, own)| own.iter().any(|row| row.waits_for_memory()));
    // The nodes whose memory keeps up have the same curves, and the last reaches furthest.
    let shared = free.last().map(|(node, _)| panels("memory keeps up", node, &rows));
    let own = limited.iter().map(|(node, _)| panels(node, node, &rows));
    let keeping_up =
        match joined(free.iter().map(|(node, _)| node).filter(|node| **node != UNLIMITED), ", and on ") {
            nodes if nodes.is_empty() => nodes,
            nodes => format!(" Memory keeps up on {nodes}."),
        };
    let model = if rows.iter().all(|row| row.variant.is_empty()) {
        "Each phase is taken to last as long as its most loaded worker's total, by an earlier release's model."
    } else {
        "Its tasks are then replayed as if each worker had a core."
    };
    vec![Figure {
        name: "scaling-projection".to_owned(),
        title: "More cores: a PROJECTION, not a measurement".to_owned(),
        about: format!(
            "One thread plays each worker's part of the real schedule in turn. {model} A node has its own row of panels if its memory bandwidth and shared cache slow a method by more than 1%. The cost of another socket's memory and changes of clock are left out."
        ),
        outcome: joined(results, " ") + &timing::caveat(rows.iter().map(|row| row.disturbed)),
        body: Body::Plot(
            format!(
                "Matrix: {matrix}, with {order} rows. Dashed curves are projections, even where they are ringed, and markers are measured on this machine.{keeping_up}"
            ),
            shared.into_iter().chain(own).flatten().collect(),
        ),
    }]
}

/// The projections for one `node`, beside all that is measured.
fn panels(title: &str, node: &str, rows: &[&Row]) -> [Panel; 2] {
    let panel = |(what, unit)| {
        Panel::new(format!("{what}: {title}"), Axis::linear("cores"), Axis::linear(unit).reaching_zero())
    };
    let mut panels =
        [("Speed-up", "one core's time over the time"), ("Efficiency", "speed-up per core (%)")].map(panel);
    for row in rows {
        let (cores, method) = (row.workers as f64, row.label());
        let mut add = |name: &str, style: Style, gain: f64| {
            let values = [gain, 100.0 * gain / cores];
            add_each(&mut panels, name, style, cores, &values);
            if row.disturbed && style != Style::Guide {
                add_each(&mut panels, DISTURBED, Style::Ring, cores, &values);
            }
        };
        if row.node == node {
            add("ideal", Style::Guide, cores);
            add(&method, Style::Dashed("projected"), row.speed_up());
        }
        if let Some(measured) = row.measured_seconds.filter(|_| row.workers > 1) {
            add(&method, Style::Points, row.speed_up() * row.projected_seconds / measured);
        }
    }
    panels
}

fn outcome(method: &str, rows: &[&Row]) -> String {
    let most = rows.iter().map(|row| row.workers).max().unwrap_or(1);
    let result = |(node, rows): (&String, Vec<&Row>)| {
        let row = rows.iter().rfind(|row| row.workers == most)?;
        let limit = row
            .gigabytes_per_second
            .map_or(format!("with {node}"), |rate| format!("on {node} at {rate:.0} GB/s"));
        Some(format!("{:.1} {limit}{}", row.speed_up(), timing::mark(row.disturbed)))
    };
    let results = joined(groups(rows.iter().copied(), |row| &row.node).filter_map(result), ", and ");
    let measured =
        rows.iter().filter(|row| row.workers > 1).filter_map(|row| Some((row, row.measured_seconds?)));
    let error = measured.max_by_key(|(row, _)| row.workers).map_or(String::new(), |(row, seconds)| {
        let percent = 100.0 * (row.projected_seconds / seconds - 1.0);
        format!(" On {} real cores the projected time is off by {percent:+.0}%.", row.workers)
    });
    format!("The projected speed-up of {method} on {most} cores is {results}.{error}")
}
