//! Each method's rate against its arithmetic intensity, under one core's measured roof.

use crate::machine;
use rqrcp::Mat;
use rqrcp_formats::generate::gaussian;
use rqrcp_kernels::Backend;
use serde::{Deserialize, Serialize};

use crate::args::Args;
use crate::figure::{Body, Figure, joined, like_last};
use crate::part::Part;
use crate::plot::{Axis, Panel, Style};
use crate::statistics::least_seconds;
use crate::table::Table;
use crate::timing;

pub const PART: Part<Row> = Part { name: "roofline", tables: &["communication-roofline"], measure, draw };

#[derive(Serialize, Deserialize)]
pub struct Row {
    method: String,
    order: usize,
    flops_per_byte: f64,
    gflops: f64,
    peak_gflops: f64,
    /// Reading the same matrix, from wherever beyond the core's own cache it lies.
    gigabytes_per_second: f64,
    disturbed: bool,
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    let order = super::order(args);
    for method in args.metered_methods(super::METHODS) {
        table.case(format!("{method} order {order}"), || {
            let (a, options) = (gaussian::<f64>(order, order, 0)?, args.on_threads(1)?.rank(order / 4));
            let report = method.report(&options, &a)?;
            let timing = timing::repeat(args.repeats(), 1, || Ok(method.report(&options, &a)?.seconds))?;
            Ok(vec![Row {
                method: method.to_string(),
                order,
                flops_per_byte: report.flops() as f64 / (8 * report.words()) as f64,
                gflops: report.flops() as f64 / timing.spread.least / 1e9,
                peak_gflops: machine::peak_gflops::<f64>(Backend::best()),
                gigabytes_per_second: bandwidth(&a),
                disturbed: timing.is_disturbed,
            }])
        })?;
    }
    Ok(())
}

fn draw(all: &[Row]) -> Vec<Figure> {
    let rows = like_last(all, |row| row.order);
    let &Row { order, .. } = rows[0];
    let best = |value: fn(&Row) -> f64| rows.iter().copied().map(value).fold(0.0, f64::max);
    let (peak, bandwidth) = (best(|row| row.peak_gflops), best(|row| row.gigabytes_per_second));
    let roof = |intensity: f64| peak.min(intensity * bandwidth);

    let mut panel = Panel::new(
        "One core",
        Axis::log("arithmetic intensity (flops per byte)"),
        Axis::log("rate (GFLOP/s)"),
    );
    rows.iter().for_each(|row| {
        panel.add_timing(&row.method, Style::Points, row.flops_per_byte, row.gflops, row.disturbed)
    });
    [0.2, peak / bandwidth, best(|row| 1.5 * row.flops_per_byte).max(20.0)]
        .into_iter()
        .for_each(|intensity| panel.add("roof", Style::Dashed(""), intensity, roof(intensity)));
    let share = |row: &&Row| {
        let percent = 100.0 * row.gflops / roof(row.flops_per_byte);
        format!("{percent:.0}% for {}{}", row.method, timing::mark(row.disturbed))
    };
    let (shares, caveat) =
        (joined(rows.iter().map(share), ", "), timing::caveat(rows.iter().map(|row| row.disturbed)));
    vec![Figure {
        name: "communication-roofline".to_owned(),
        title: "Roofline".to_owned(),
        about: "No method can run above the roof. Under its slope a method waits for memory, and under its flat part for arithmetic.".to_owned(),
        outcome: format!("The share of the roof that is reached is {shares}.{caveat}"),
        body: Body::Plot(format!("Order {order}, rank {}. Measured peak {peak:.1} GFLOP/s, and {bandwidth:.1} GB/s reading this matrix.", order / 4), vec![panel]),
    }]
}

/// Several columns at a time, which one core needs to reach its limit.
fn bandwidth(a: &Mat<f64>) -> f64 {
    let (x, mut out) = (a.col(0).to_vec(), vec![0.0; a.cols()]);
    let seconds =
        least_seconds(10, || rqrcp_kernels::matvec::dots(Backend::best(), &x, a.as_ref(), &mut out));
    size_of_val(a.as_slice()) as f64 / seconds / 1e9
}
