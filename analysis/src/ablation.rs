//! From the paper's Algorithm 4 to the default, one departure at a time: what each gains.

use rqrcp::{Departures, Mat, Method, Products};
use rqrcp_formats::generate::{Kind, Recipe, gaussian};
use serde::{Deserialize, Serialize};

use crate::algorithm::Algorithm;
use crate::args::Args;
use crate::figure::{Body, Figure, distinct, like_last, number, span};
use crate::part::Part;
use crate::plot::{Axis, Panel, Style};
use crate::quality::subject::{NOISE, Subject, ratios_to};
use crate::statistics::quantile;
use crate::table::Table;
use crate::timing::{self, Run};

pub const PART: Part<Row> = Part { name: "departures", tables: &["ablation"], measure, draw };

/// Each step keeps the changes before it.
const STEPS: [(&str, Method, Products, Departures); 6] = [
    ("as published, on gemm", Method::Rqrcp, Products::Gemm, Departures::None),
    ("our products", Method::Rqrcp, Products::Own, Departures::None),
    ("Gram or TSQR panels", Method::Rqrcp, Products::Own, Departures::Panels),
    ("panels pivoted again", Method::Rqrcp, Products::Own, Departures::PanelPivoting),
    ("guarded sample", Method::Rqrcp, Products::Own, Departures::All),
    ("hybrid pivots", Method::Hybrid, Products::Own, Departures::All),
];

const MATRICES: [&str; 4] = ["Gaussian", "tall Gaussian", "decaying", "graded rows"];

#[derive(Serialize, Deserialize)]
pub struct Row {
    matrix: String,
    order: usize,
    threads: usize,
    step: String,
    least_seconds: f64,
    /// The error over classical pivoting's, over all ranks and seeds.
    median_ratio: f64,
    worst_ratio: f64,
    /// The most by which an entry on the diagonal of `R` exceeds an earlier one.
    rise: f64,
    disturbed: bool,
}

fn generate(name: &str, order: usize) -> anyhow::Result<Mat<f64>> {
    Ok(match name {
        "tall Gaussian" => gaussian(20 * order, order.div_ceil(8), 0)?,
        "decaying" => {
            Recipe { kind: Kind::Decaying, rows: order, cols: order, dtype: "f64" }.generate()?.convert()?
        }
        "graded rows" => {
            let (a, step): (Mat<f64>, f64) = (gaussian(order, order, 0)?, -60.0 / order as f64);
            Mat::from_fn(order, order, |i, j| a[(i, j)] * 10f64.powf(step * i as f64))
        }
        _ => gaussian(order, order, 0)?,
    })
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    let order = args.order(600, 2000, 6000);
    for name in MATRICES {
        let case = format!("{name} order {order} threads {}", args.most_threads());
        table.case(case, || compare(args, name, order))?;
    }
    Ok(())
}

/// The steps take turns for their times, and are then judged with each seed.
fn compare(args: &Args, name: &str, order: usize) -> anyhow::Result<Vec<Row>> {
    let (a, threads) = (generate(name, order)?, args.most_threads());
    let (options, subject) = (args.on_threads(threads)?, Subject(a.clone().into()));
    let classical = subject.classical_errors(&options)?;
    // Grading keeps small errors meaningful, where otherwise they would be rounding.
    let floor = if name == "graded rows" { 0.0 } else { NOISE };

    let steps = STEPS.map(|(_, method, products, departures)| {
        (Algorithm::Qr(method), options.clone().method(method).products(products).departures(departures))
    });
    let timings = timing::take_turns(steps.len(), args.repeats(), |step| {
        let (method, options) = &steps[step];
        Run::watch(threads, || Ok(method.report(options, &a)?.seconds))
    })?;
    let row = |step: usize| {
        let (mut ratios, mut rise) = (Vec::new(), 1.0);
        for seed in args.seeds() {
            let (errors, diagonal) = subject.factor(&steps[step].1.clone().seed(seed))?;
            ratios.extend(ratios_to(&errors, &classical, floor));
            let mut least = f64::INFINITY;
            for entry in diagonal {
                least = least.min(entry);
                rise = f64::max(rise, entry / least);
            }
        }
        Ok(Row {
            matrix: name.to_owned(),
            order,
            threads,
            step: STEPS[step].0.to_owned(),
            least_seconds: timings[step].spread.least,
            median_ratio: quantile(&ratios, 0.5),
            worst_ratio: quantile(&ratios, 1.0),
            rise,
            disturbed: timings[step].is_disturbed,
        })
    };
    (0..steps.len()).map(row).collect()
}

fn draw(all: &[Row]) -> Vec<Figure> {
    let rows = like_last(all, |row| (row.order, row.threads));
    let (first, last) = (&rows[0], &rows[rows.len() - 1]);
    let mut steps = distinct(rows.iter().copied(), |row| row.step.clone());
    steps.reverse();
    let base = |row: &Row| rows.iter().find(|base| base.matrix == row.matrix).unwrap_or(first);
    let share = |row: &Row| row.least_seconds / base(row).least_seconds;

    let mut panels = [
        ("Time", Axis::linear("over the first step's")),
        ("Error at the median rank", Axis::linear("over classical pivoting's")),
        ("Error at the worst rank", Axis::log("over classical pivoting's")),
        ("Rise of the diagonal of R", Axis::log("an entry over an earlier one")),
    ]
    .map(|(title, x)| Panel::new(title, x, Axis::names("", &steps)));
    for row in &rows {
        let place = steps.iter().position(|step| *step == row.step).unwrap_or(0) as f64;
        let is_disturbed = row.disturbed || base(row).disturbed;
        panels[0].add_timing(&row.matrix, Style::Measured, share(row), place, is_disturbed);
        for (panel, x) in panels[1..].iter_mut().zip([row.median_ratio, row.worst_ratio, row.rise]) {
            panel.add(&row.matrix, Style::Measured, x, place);
        }
    }
    let worst = |step: &str| {
        number(rows.iter().filter(|row| row.step == step).map(|row| row.worst_ratio).fold(0.0, f64::max))
    };
    vec![Figure {
        name: "ablation".to_owned(),
        title: "From the paper's algorithm to the default".to_owned(),
        about: "The top step is Algorithm 4 exactly as listed, on a general library's matrix products. Each step below adds one of our departures, and keeps those above it.".to_owned(),
        outcome: format!(
            "Together they bring the time to {} of the first step's. The error at the worst rank goes from {} to {} times that of classical pivoting.",
            span(rows.iter().filter(|row| row.step == last.step).map(|row| share(row))), worst(&first.step), worst(&last.step)
        ) + &timing::caveat(rows.iter().map(|row| row.disturbed)),
        body: Body::Plot(format!("Order {}, {} threads. The tall matrix has 20 times the rows and an eighth of the columns.", last.order, last.threads), panels.into()),
    }]
}
