//! The figure of the projection.

use std::path::Path;

use super::Row;
use crate::figure::{Body, Figure, groups, like_last};
use crate::plot::{Axis, Panel, Style};
use crate::scaling::entrant::label;
use crate::{table, timing};

impl Row {
    fn speed_up(&self) -> f64 {
        self.projected_efficiency * self.workers as f64
    }
}

pub fn draw(dir: &Path) -> anyhow::Result<Vec<Figure>> {
    let all: Vec<Row> = table::read(dir, "scaling-projection")?;
    let rows: Vec<&Row> = like_last(&all, |row| (&row.matrix, row.order));
    let Some(Row { matrix, order, .. }) = rows.last() else { return Ok(Vec::new()) };
    let (panels, results): (Vec<[Panel; 2]>, Vec<String>) =
        groups(rows.iter().copied(), |row| label(&row.method, &row.variant))
            .map(|(method, own)| (panels(&method, &own), outcome(&method, &own)))
            .unzip();
    let model = if rows.iter().all(|row| row.variant.is_empty()) {
        "Each phase is taken to last as long as its most loaded worker's total, by an earlier release's model."
    } else {
        "Its tasks are then replayed as if each worker had a core."
    };
    Ok(vec![Figure {
        name: "scaling-projection".to_owned(),
        title: "More cores: a PROJECTION, not a measurement".to_owned(),
        about: format!(
            "One thread plays each worker's part of the real schedule in turn. {model} Each dashed curve adds the limit of one node's memory bandwidth and shared cache. The cost of another socket's memory and changes of clock are left out."
        ),
        outcome: results.join(" ") + &timing::caveat(rows.iter().map(|row| row.disturbed)),
        tables: &["scaling-projection"],
        body: Body::Plot(
            format!("Matrix: {matrix}, with {order} rows. Dashed curves are projections, and may coincide."),
            panels.into_iter().flatten().collect(),
        ),
    }])
}

fn panels(method: &str, rows: &[&Row]) -> [Panel; 2] {
    let [mut speed_up, mut efficiency] =
        [("speed-up", "one core's time over the time"), ("efficiency", "speed-up per core (%)")].map(
            |(what, unit)| {
                Panel::new(
                    format!("{method}: {what}"),
                    Axis::linear("cores"),
                    Axis::linear(unit).reaching_zero(),
                )
            },
        );
    let mut add = |name: &str, style: Style, cores: usize, gain: f64| {
        speed_up.add(name, style, cores as f64, gain);
        efficiency.add(name, style, cores as f64, 100.0 * gain / cores as f64);
    };
    for row in rows {
        add("ideal", Style::Guide, row.workers, row.workers as f64);
        add(&row.node, Style::Dashed(""), row.workers, row.speed_up());
        if let Some(measured) = row.measured_seconds.filter(|_| row.workers > 1) {
            add(
                "measured here",
                Style::Points,
                row.workers,
                row.speed_up() * row.projected_seconds / measured,
            );
        }
        if row.disturbed {
            add("disturbed", Style::Ring, row.workers, row.speed_up());
        }
    }
    [speed_up, efficiency]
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
    let results: Vec<String> = groups(rows.iter().copied(), |row| &row.node).filter_map(result).collect();
    let measured =
        rows.iter().filter(|row| row.workers > 1).filter_map(|row| Some((row, row.measured_seconds?)));
    let error = measured.max_by_key(|(row, _)| row.workers).map_or(String::new(), |(row, seconds)| {
        format!(
            " On {} real cores the projected time is off by {:+.0}%.",
            row.workers,
            100.0 * (row.projected_seconds / seconds - 1.0)
        )
    });
    format!("The projected speed-up of {method} on {most} cores is {}.{error}", results.join(", and "))
}
