//! Strong and weak scaling on the cores that the machine has.

use rqrcp::Pinning;
use serde::{Deserialize, Serialize};

use super::entrant::{self, Entrant, Ours, PLACEMENT, label};
use crate::args::Args;
use crate::figure::{Body, Figure, groups, joined, like_last, number};
use crate::flops::householder_flops;
use crate::matrices::Matrices;
use crate::part::Part;
use crate::plot::{Axis, Panel, Style};
use crate::statistics::Spread;
use crate::table::Table;
use crate::timing::{self, Timing};

pub const PART: Part<Row> = Part { name: "cores", tables: &["scaling-cores"], measure, draw };

#[derive(Serialize, Deserialize)]
pub struct Row {
    /// `strong` keeps the matrix, and `weak` keeps the flops for each thread.
    scaling: String,
    /// As it was asked for.
    pinning: String,
    /// The rows.
    order: usize,
    threads: usize,
    median_seconds: f64,
    least_seconds: f64,
    most_seconds: f64,
    method: String,
    matrix: String,
    cols: Option<usize>,
    rank: Option<usize>,
    variant: String,
    /// The flops of unpivoted QR, over the median.
    gflops: Option<f64>,
    disturbed: bool,
    /// Whether the pinning took effect.
    pinned: Option<bool>,
    placement: String,
}

impl Row {
    fn label(&self) -> String {
        label(&self.method, &self.variant)
    }

    /// The order that its series has on one thread.
    fn first_order(&self) -> f64 {
        self.order as f64 / growth(&self.scaling, self.threads)
    }

    fn is_disturbed(&self) -> bool {
        let spread =
            Spread { least: self.least_seconds, median: self.median_seconds, most: self.most_seconds };
        self.disturbed || timing::is_scattered(spread)
    }

    /// In GFLOP/s, at its median.
    fn rate(&self) -> f64 {
        self.gflops.unwrap_or(4.0 / 3.0 * (self.order as f64).powi(3) / self.median_seconds / 1e9)
    }

    /// Its rate over that of one thread among the `rows`, and whether either timing was disturbed.
    fn speed_up(&self, rows: &[&Self]) -> (f64, bool) {
        let key = |row: &Self| (row.scaling.clone(), row.label(), row.pinning.clone());
        let base = rows.iter().rfind(|base| base.threads == 1 && key(base) == key(self));
        base.map_or((f64::NAN, false), |base| {
            (self.rate() / base.rate(), self.is_disturbed() || base.is_disturbed())
        })
    }
}

/// How much longer each side of the matrix is than on one thread.
fn growth(scaling: &str, threads: usize) -> f64 {
    if scaling == "weak" { (threads as f64).cbrt() } else { 1.0 }
}

fn measure(args: &Args, table: &Table<Row>) -> anyhow::Result<()> {
    let matrices = Matrices::new(args, super::order(args), args.as_published)?;
    let entrants = entrant::entrants(args, Ours::with_phases(args), &["geqrf", "geqp3"])?;
    let names = entrant::names(&entrants);
    let differ = |&threads: &usize| Pinning::Spread.cpus(threads) != Pinning::Compact.cpus(threads);
    let compact = args.real_threads().iter().any(differ).then_some(Pinning::Compact);
    let pinnings = Vec::from_iter(std::iter::once(Pinning::Spread).chain(compact));

    for scaling in ["strong", "weak"] {
        for threads in args.real_threads() {
            let grown = |side: usize| (side as f64 * growth(scaling, threads)) as usize;
            let (rows, cols) = (grown(matrices.shape.0), grown(matrices.shape.1));
            for &pinning in pinnings.iter().filter(|_| matrices.has((rows, cols))) {
                let (matrix, how) = (&matrices.name, pinning.name());
                let case = format!("{scaling} {matrix} {rows}x{cols} threads {threads} {how} {names}");
                table.case(case, || {
                    time(args, &matrices, &entrants, scaling, (rows, cols), (threads, pinning))
                })?;
            }
        }
    }
    Ok(())
}

fn time(
    args: &Args,
    matrices: &Matrices,
    entrants: &[Entrant<'_>],
    scaling: &str,
    shape: (usize, usize),
    (threads, pinning): (usize, Pinning),
) -> anyhow::Result<Vec<Row>> {
    let timings = entrant::time_all(args, entrants, &*matrices.of_shape(shape)?, None, (threads, pinning))?;
    let row = |(entrant, (rank, timing)): (&Entrant<'_>, (usize, Timing))| Row {
        scaling: scaling.to_owned(),
        pinning: pinning.name().to_owned(),
        order: shape.0,
        threads,
        median_seconds: timing.spread.median,
        least_seconds: timing.spread.least,
        most_seconds: timing.spread.most,
        method: entrant.method.clone(),
        matrix: matrices.name.clone(),
        cols: Some(shape.1),
        rank: Some(rank),
        variant: entrant.variant.to_owned(),
        gflops: Some(householder_flops(shape, rank, matrices.dtype) / timing.spread.median / 1e9),
        disturbed: timing.is_disturbed,
        pinned: Some(timing.is_pinned),
        placement: PLACEMENT.to_owned(),
    };
    Ok(entrants.iter().zip(timings).map(row).collect())
}

fn draw(all: &[Row]) -> Vec<Figure> {
    let mut rows: Vec<&Row> = like_last(all, |row| &row.matrix);
    let Some(&first) = rows.iter().rfind(|row| row.threads == 1) else { return Vec::new() };
    rows.retain(|row| (row.first_order() - first.order as f64).abs() < 1.0);

    let mut panels: Vec<Panel> = Vec::new();
    for ((scaling, is_compact), own) in
        groups(rows.iter().copied(), |row| (row.scaling.as_str(), row.pinning == "compact"))
    {
        let pinning = if is_compact { ", compact pinning" } else { "" };
        let panel = |what: &str, unit: &str| {
            let title = format!("{what}, {scaling} scaling{pinning}");
            Panel::new(title, Axis::linear("threads"), Axis::linear(unit).reaching_zero())
        };
        let mut rates = panel("Rate", "GFLOP/s");
        let mut efficiency = panel("Efficiency", "speed-up per thread (%)");
        for row in own {
            let (x, (gain, is_disturbed)) = (row.threads as f64, row.speed_up(&rows));
            let spread = |median: f64| Spread {
                least: median * row.median_seconds / row.most_seconds,
                median,
                most: median * row.median_seconds / row.least_seconds,
            };
            rates.add_timing(&row.label(), Style::Measured, x, spread(row.rate()), row.is_disturbed());
            efficiency.add_timing(&row.label(), Style::Measured, x, spread(100.0 * gain / x), is_disturbed);
            efficiency.add("ideal", Style::Guide, x, 100.0);
        }
        panels.extend([rates, efficiency]);
    }

    let most = rows.iter().map(|row| row.threads).max().unwrap_or(1);
    let strongest = rows
        .iter()
        .copied()
        .filter(|row| row.threads == most && row.scaling == "strong" && row.pinning != "compact");
    let result = |(name, own): (String, Vec<&Row>)| {
        let (gain, is_disturbed) = own.last()?.speed_up(&rows);
        Some(format!("{} for {name}{}", number(gain), timing::mark(is_disturbed)))
    };
    let results = joined(groups(strongest, Row::label).filter_map(result), ", ");
    vec![Figure {
        name: "scaling-cores".to_owned(),
        title: "Scaling on the machine's own cores (measured)".to_owned(),
        about: "Strong scaling keeps the matrix as threads are added, and weak scaling keeps the flops for each thread. A rate is the flops of unpivoted QR to the same rank, over the time. The matrix product has as many flops, and its rate is the limit for a full factorization with our products.".to_owned(),
        outcome: format!(
            "On the same matrix, the speed-up of {most} threads over one is {results}.{}",
            timing::caveat(rows.iter().map(|row| row.is_disturbed()))
        ),
        body: Body::Plot(
            format!("Matrix: {}, {} × {} on one thread. Each thread has a physical core.", first.matrix, first.order, first.cols.unwrap_or(first.order)),
            panels,
        ),
    }]
}
