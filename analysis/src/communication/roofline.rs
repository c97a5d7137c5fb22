//! Each method's rate against its arithmetic intensity, under one core's measured roof.

use std::time::Instant;

use rqrcp::Mat;
use rqrcp_cli::generate::gaussian;
use rqrcp_cli::machine;
use rqrcp_kernels::Backend;
use serde::{Deserialize, Serialize};

use crate::args::Args;
use crate::plot::{self, Axis, Panel, Style};
use crate::statistics::Spread;
use crate::table::Table;

#[derive(Clone, Serialize, Deserialize)]
struct Row {
    method: String,
    order: usize,
    flops_per_byte: f64,
    gflops: f64,
    peak_gflops: f64,
    /// Reading the same matrix, from wherever beyond the core's own cache it lies.
    gigabytes_per_second: f64,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (mut table, order) = (Table::open(args, "communication-roofline")?, super::order(args));
    let mut panel = Panel::new(
        "One core",
        Axis::log("arithmetic intensity (flops per byte)"),
        Axis::log("rate (GFLOP/s)"),
    );
    for method in super::methods(args) {
        let row = &table.case(format!("{method} order {order}"), || {
            let (a, options) = (gaussian(order, order, 0)?, args.on_threads(1)?.rank(order / 4));
            let report = method.report(&options, &a)?;
            let seconds = Spread::measure(args.repeats(), || method.seconds(&options, 1, &a))?.least;
            Ok(vec![Row {
                method: method.to_string(),
                order,
                flops_per_byte: report.flops() as f64 / (8 * report.words()) as f64,
                gflops: report.flops() as f64 / seconds / 1e9,
                peak_gflops: machine::peak_gflops::<f64>(Backend::best()),
                gigabytes_per_second: bandwidth(&a),
            }])
        })?[0];
        panel.add(&row.method, Style::Points, row.flops_per_byte, row.gflops);
    }

    let best = |value: fn(&Row) -> f64| table.rows.iter().map(value).fold(0.0, f64::max);
    let (peak, bandwidth) = (best(|row| row.peak_gflops), best(|row| row.gigabytes_per_second));
    for intensity in [0.2, peak / bandwidth, 20.0] {
        panel.add("roof", Style::Dashed(""), intensity, peak.min(intensity * bandwidth));
    }
    let explanation = format!(
        "Order {order}, rank {}. Measured peak {peak:.1} GFLOP/s, and {bandwidth:.1} GB/s reading this matrix.",
        order / 4
    );
    plot::save(&args.out, "communication-roofline", "Roofline", &explanation, &[panel])
}

/// Several columns at a time, which one core needs to reach its limit.
fn bandwidth(a: &Mat<f64>) -> f64 {
    let (x, mut out) = (a.col(0).to_vec(), vec![0.0; a.cols()]);
    let once = |_| {
        let start = Instant::now();
        rqrcp_kernels::matvec::dots(Backend::best(), &x, a.as_ref(), &mut out);
        size_of_val(a.as_slice()) as f64 / start.elapsed().as_secs_f64() / 1e9
    };
    (0..10).map(once).fold(0.0, f64::max)
}
