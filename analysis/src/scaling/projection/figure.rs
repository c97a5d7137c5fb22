//! The figure of the projection.

use super::Row;
use crate::figure::{Body, Figure, groups, joined, like_last};
use crate::plot::{Axis, Panel, Style, add_each};
use crate::scaling::entrant::label;
use crate::timing;

impl Row {
    fn speed_up(&self) -> f64 {
        self.projected_efficiency * self.workers as f64
    }
}

pub fn draw(all: &[Row]) -> Vec<Figure> {
    let rows = like_last(all, |row| (&row.matrix, row.order));
    let Row { matrix, order, .. } = rows[rows.len() - 1];
    let (panels, results): (Vec<[Panel; 2]>, Vec<String>) =
        groups(rows.iter().copied(), |row| label(&row.method, &row.variant))
            .map(|(method, own)| (panels(&method, &own), outcome(&method, &own)))
            .unzip();
    let model = if rows.iter().all(|row| row.variant.is_empty()) {
        "Each phase is taken to last as long as its most loaded worker's total, by an earlier release's model."
    } else {
        "Its tasks are then replayed as if each worker had a core."
    };
    vec![Figure {
        name: "scaling-projection".to_owned(),
        title: "More cores: a PROJECTION, not a measurement".to_owned(),
        about: format!(
            "One thread plays each worker's part of the real schedule in turn. {model} Each dashed curve adds the limit of one node's memory bandwidth and shared cache. The cost of another socket's memory and changes of clock are left out."
        ),
        outcome: results.join(" ") + &timing::caveat(rows.iter().map(|row| row.disturbed)),
        body: Body::Plot(
            format!("Matrix: {matrix}, with {order} rows. Dashed curves are projections, and may coincide."),
            panels.into_iter().flatten().collect(),
        ),
    }]
}

fn panels(method: &str, rows: &[&Row]) -> [Panel; 2] {
    let panel = |(what, unit)| {
        Panel::new(format!("{method}: {what}"), Axis::linear("cores"), Axis::linear(unit).reaching_zero())
    };
    let mut panels =
        [("speed-up", "one core's time over the time"), ("efficiency", "speed-up per core (%)")].map(panel);
    for row in rows {
        let cores = row.workers as f64;
        let mut add =
            |name, style, gain| add_each(&mut panels, name, style, cores, &[gain, 100.0 * gain / cores]);
        add("ideal", Style::Guide, cores);
        add(&row.node, Style::Dashed(""), row.speed_up());
        if let Some(measured) = row.measured_seconds.filter(|_| row.workers > 1) {
            add("measured here", Style::Points, row.speed_up() * row.projected_seconds / measured);
        }
        if row.disturbed {
            add("disturbed", Style::Ring, row.speed_up());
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
